# SPDX-License-Identifier: GPL-3.0-or-later
"""The console for flowgraphs that feed it streams."""

from typing import NamedTuple

import pmt

from ..frames import Frames
from ..native import Complex, Parameters, Rows, kernel
from ..views.console.picture import Maps, Picture, fields_of
from .base import python_block
from .console import make_widget
from .failure import guarded
from .learner import STATUS
from .streams import FrameReader, frame_ports, kappa_port, read_truth


class _KeptFrame(NamedTuple):
    number: int
    frame: Frames
    truth: Rows | None
    kappas: list[Complex]


class display(python_block):
    """The window of `console`, fed with streams in place of a detector's results.

    It searches one frame for each picture by itself, in the widget's thread, so it never holds the
    stream up. It shows no Doppler and no tracks.

    Inputs, with one item for each frame:

    - Y, complex `[N·S]`, element by element. Its `sector` tags replace the parameters' sector, and
      the targets in its `truth` tags are marked.
    - x, complex `[S]`.
    - κ̂, complex `[N]`.
    - With `true_kappa`, the true κ, complex `[N]`.

    The message port `status` takes a learner's status.

    Args:
        params: The array, the waveform, the sector and the range window.
        title: A heading for the window.
        pfa: The probability that noise alone gives a detection in one picture.
        max_targets: The most detections in a picture.
        from_above: Whether the view from above is the large one, in place of the range-angle map.
        true_kappa: Whether there is an input for the true κ, which is drawn beside κ̂.
        interval_s: The time between two pictures, from 0.01 to 3,600 seconds.

    Attributes:
        widget: The Qt widget, for the flowgraph's window.

    Raises:
        InputError: If PyQt5 or pyqtgraph is missing, or there is no Qt application.
    """

    def __init__(
        self,
        params: Parameters,
        *,
        title: str = "",
        pfa: float = 1e-3,
        max_targets: int = 4,
        from_above: bool = False,
        true_kappa: bool = False,
        interval_s: float = 0.1,
    ) -> None:
        kappas = [kappa_port(params)] * (2 if true_kappa else 1)
        super().__init__(frame_ports(params) + kappas)
        self._reader = FrameReader(params)
        self._renew_search(params, pfa, max_targets)
        self._kept: _KeptFrame | None = None
        self._status = pmt.make_dict()
        self.widget = make_widget(params, title, self._next_picture, interval_s, from_above)
        self.message_port_register_in(STATUS)
        self.set_msg_handler(STATUS, self._keep_status)

    def set_parameters(self, params: Parameters) -> None:
        """Changes the range window, the sector or the carrier while running.

        Args:
            params: The new parameters, with the same N and S.
        """
        self._reader.params.check_same_shape(params)
        self._renew_search(params, self._pfa, self._max_targets)
        self._reader.params = params

    def set_pfa(self, pfa: float) -> None:
        """Changes the threshold.

        Args:
            pfa: The probability that noise alone gives a detection in one search.
        """
        self._renew_search(self._reader.params, pfa, self._max_targets)

    def set_max_targets(self, max_targets: int) -> None:
        """Changes how many targets are sought.

        Args:
            max_targets: The most detections in a search.
        """
        self._renew_search(self._reader.params, self._pfa, max_targets)

    def _renew_search(self, params: Parameters, pfa: float, max_targets: int) -> None:
        """A setting that the kernel refuses changes nothing."""
        self._search = kernel.detector(params, pfa=pfa, max_targets=max_targets)
        self._pfa, self._max_targets = pfa, max_targets

    def _keep_status(self, message: pmt.pmt_base) -> None:
        self._status = message

    @guarded
    def work(self, inputs: list[Complex], _: list[Complex]) -> int:
        frames = self._reader.read(self, *inputs[:2])
        if self._kept is None:
            end = self.nitems_read(0) + len(frames)
            self._kept = _KeptFrame(
                end - 1,
                Frames.joined([frames[-1:]]),
                read_truth(self, end - 1, end),
                [each[-1].copy() for each in inputs[2:]],
            )
        return len(frames)

    @guarded
    def _next_picture(self) -> Picture | None:
        kept, self._kept = self._kept, None
        if kept is None:
            return None
        number, frame, truth, (kappa, *true) = kept
        search = self._search
        search.request_view()
        found = search.detect(*frame.arrays, kappa[None])
        view = search.take_view()
        status = pmt.to_python(self._status)
        return Picture(
            self._reader.params,
            _maps(view) if view else None,
            {"frame": number, "sector_deg": frame.sectors[0], "detections": fields_of(found)},
            learner={**(status if isinstance(status, dict) else {}), "kappa": kappa},
            truth=fields_of(truth),
            true_kappa=true[0] if true else None,
        )


def _maps(view: kernel.search_view) -> Maps:
    (left, right), (near, far) = view.sector_deg, view.range_m
    return Maps((left, right), (near, far), view.range_angle)
