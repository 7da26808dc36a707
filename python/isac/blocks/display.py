# SPDX-License-Identifier: GPL-3.0-or-later
"""The console for flowgraphs that feed it streams."""

from typing import NamedTuple

import numpy as np
import pmt

from ..frames import Frames
from ..native import Complex, Parameters, Rows, kernel
from ..views.console.picture import Fields, Maps, Picture
from .base import python_block
from .console import make_widget
from .failure import guarded
from .learner import STATUS
from .streams import FrameReader, frame_ports, kappa_port, read_truth


class _Sample(NamedTuple):
    number: int
    frame: Frames
    truth: Rows | None
    kappas: list[Complex]


class display(python_block):
    """Inputs: Y, x, κ̂, and with `true_kappa` that too. Message: a learner's "status".

    It has the window of `console`, but no detector feeds it: it searches one frame for each
    picture, in the widget's thread, so it never holds the stream up. `widget` is what to dock.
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
        self._pfa, self._max_targets = pfa, max_targets
        self._renew_search()
        self._sample: _Sample | None = None
        self._status = pmt.make_dict()
        self.widget = make_widget(params, title, self._next_picture, interval_s, from_above)
        self.message_port_register_in(STATUS)
        self.set_msg_handler(STATUS, self._keep_status)

    def set_parameters(self, params: Parameters) -> None:
        self._reader.params.check_same_shape(params)
        self._reader.params = params
        self._renew_search()

    def set_pfa(self, pfa: float) -> None:
        self._pfa = pfa
        self._renew_search()

    def set_max_targets(self, max_targets: int) -> None:
        self._max_targets = max_targets
        self._renew_search()

    def _renew_search(self) -> None:
        self._search = kernel.detector(
            self._reader.params, pfa=self._pfa, max_targets=self._max_targets
        )

    def _keep_status(self, message: pmt.pmt_base) -> None:
        self._status = message

    @guarded
    def work(self, inputs: list[Complex], _: list[Complex]) -> int:
        frames = self._reader.read(self, *inputs[:2])
        if self._sample is None:
            end = self.nitems_read(0) + len(frames)
            self._sample = _Sample(
                end - 1,
                Frames.joined([frames[-1:]]),
                read_truth(self, end - 1, end),
                [each[-1].copy() for each in inputs[2:]],
            )
        return len(frames)

    @guarded
    def _next_picture(self) -> Picture | None:
        sample, self._sample = self._sample, None
        if sample is None:
            return None
        number, frame, truth, (kappa, *true) = sample
        search = self._search
        search.request_view()
        found = search.detect(*frame.arrays, kappa[None])
        view = search.take_view()
        status = pmt.to_python(self._status)
        return Picture(
            self._reader.params,
            _maps(view) if view else None,
            {"frame": number, "sector_deg": frame.sectors[0], "detections": _fields(found)},
            learner={**(status if isinstance(status, dict) else {}), "kappa": kappa},
            truth=[] if truth is None else _fields(truth),
            true_kappa=true[0] if true else None,
        )


def _maps(view: kernel.search_view) -> Maps:
    (left, right), (near, far) = view.sector_deg, view.range_m
    return Maps((left, right), (near, far), view.range_angle)


def _fields(rows: Rows) -> list[Fields]:
    return [dict(zip(rows.dtype.names or (), row, strict=True)) for row in np.ravel(rows).tolist()]
