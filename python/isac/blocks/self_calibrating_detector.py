# SPDX-License-Identifier: GPL-3.0-or-later
"""Learner and detector, ready wired."""

from typing import Any

from gnuradio import gr

from ..calibration import Calibration
from ..files import PathLike
from ..native import Pair, Parameters, detector, kernel
from .learner import em_learner


class self_calibrating_detector(gr.hier_block2):
    """Inputs: Y and x. Messages: "control" in; "detections", "status", "scans" and "views" out.

    Further keywords are the detector's settings. Its parts are `learner` and `detector`.
    """

    def __init__(
        self,
        params: Parameters,
        *,
        memory: float = kernel.DEFAULT_MEMORY,
        anchor: Pair | None = None,
        learning: bool = True,
        load: PathLike | None = None,
        save: PathLike | None = None,
        **settings: Any,
    ) -> None:
        size = gr.sizeof_gr_complex
        gr.hier_block2.__init__(
            self,
            "self_calibrating_detector",
            gr.io_signature.makev(2, 2, [size * params.frame_length, size * params.subcarriers]),
            gr.io_signature(0, 0, 0),
        )
        self.learner = em_learner(
            params, memory=memory, anchor=anchor, learning=learning, load=load, save=save
        )
        if not learning:  # otherwise the learner hands it over with each frame
            settings.setdefault("misfit_db", self.calibration().misfit_db or 0)
        self.detector = detector(params, **settings)
        self.learner.work_for(self.detector, settings.get("integrate", 1))
        for port in (0, 1):
            self.connect((self, port), (self.learner, port))
            self.connect((self, port), (self.detector, port))
        self.connect(self.learner, (self.detector, 2))

        self.message_port_register_hier_in("control")
        self.msg_connect(self, "control", self.learner, "control")
        for name in ("detections", "status", "scans", "views"):
            block = self.learner if name == "status" else self.detector
            self.message_port_register_hier_out(name)
            self.msg_connect(block, name, self, name)

    def set_parameters(self, params: Parameters) -> None:
        self.learner.set_parameters(params)
        self.detector.set_parameters(params)

    def set_pfa(self, pfa: float) -> None:
        self.detector.set_pfa(pfa)

    def set_max_targets(self, max_targets: int) -> None:
        self.detector.set_max_targets(max_targets)

    def set_learning(self, learning: bool) -> None:
        self.learner.set_learning(learning)

    def set_anchor(self, anchor: Pair | None) -> None:
        self.learner.set_anchor(anchor)

    def set_memory(self, memory: float) -> None:
        self.learner.set_memory(memory)

    def calibration(self) -> Calibration:
        return self.learner.calibration()
