# SPDX-License-Identifier: GPL-3.0-or-later
"""The live display."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pmt

from ..frames import Frames
from ..native import Complex, InputError, Parameters, Rows, kernel
from ..optional import need
from ..processing import map_with_axes
from .base import python_block
from .failure import guarded
from .learner import STATUS
from .streams import FrameReader, frame_ports, kappa_port, read_truth

if TYPE_CHECKING:
    from ..views.live import Picture

_GRID = (360, 240)


class _Sample(NamedTuple):
    frame: Frames
    truth: Rows | None
    kappas: list[Complex]


class display(python_block):
    """Inputs: Y, x, κ̂, and with `true_kappa` that too. Message: a learner's "status".

    `widget` is what to dock. The stream only hands over a frame when the widget asks for
    one; the widget's thread then searches that frame, so it never holds the stream up.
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
        if need("PyQt5", "the display") and not _application():
            raise InputError("the display needs a Qt application: generate the flowgraph as QT GUI")
        need("pyqtgraph", "the display")
        from ..views.live import LiveView  # Qt is optional

        if not 0.01 <= interval_s <= 3600:
            raise InputError(f"the update interval must be 0.01 to 3600 s, not {interval_s}")
        self._reader = FrameReader(params)
        self._search = kernel.detector(params, pfa=pfa, max_targets=max_targets, grid=_GRID)
        self._sample: _Sample | None = None
        self._status = pmt.make_dict()
        self.widget = LiveView(title, self._next_picture, interval_s, from_above)
        self.message_port_register_in(STATUS)
        self.set_msg_handler(STATUS, self._keep_status)

    def _keep_status(self, message: Any) -> None:
        self._status = message

    @guarded
    def work(self, inputs: list[Complex], _: list[Complex]) -> int:
        frames = self._reader.read(self, *inputs[:2])
        if self._sample is None:
            end = self.nitems_read(0) + len(frames)
            self._sample = _Sample(
                Frames.joined([frames[-1:]]),
                read_truth(self, end - 1, end),
                [each[-1].copy() for each in inputs[2:]],
            )
        return len(frames)

    @guarded
    def _next_picture(self) -> "Picture | None":
        from ..views.live import Picture

        sample, self._sample = self._sample, None
        if sample is None:
            return None
        frame, truth, (kappa, *true) = sample
        power = np.empty((1, *_GRID), np.float32)
        found = self._search.detect(*frame.arrays, kappa[None], power)
        status = pmt.to_python(self._status)
        return Picture(
            map_with_axes(power[0], frame, self._reader.params),
            found,
            truth,
            kappa,
            true[0] if true else None,
            status if isinstance(status, dict) else {},
        )


def _application() -> Any:
    from PyQt5.QtWidgets import QApplication

    return QApplication.instance()
