# SPDX-License-Identifier: GPL-3.0-or-later
"""Learner and detector, ready wired."""

from gnuradio import gr
from numpy.typing import ArrayLike

from ..calibration import Calibration
from ..files import PathLike
from ..native import Pair, Parameters, detector, kernel
from .learner import em_learner


class self_calibrating_detector(gr.hier_block2):
    """Inputs: Y and x. Messages: "control" in; "detections", "status", "scans" and "views" out.

    `memory`, `anchor`, `learning`, `load`, `save` and `coupling` are as for `em_learner`, and the
    other keywords as for `detect`. Its parts are `learner` and `detector`.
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
        pfa: float = 0.01,
        threshold: float | None = None,
        max_targets: int = 1,
        grid: tuple[int, int] | None = None,
        refine: bool = True,
        posterior_mean: bool = False,
        integrate: int = 1,
        remove_clutter: bool = False,
        threads: int = 1,
        range_taper: str = "none",
        doppler_taper: str = "none",
        misfit_db: float | None = None,
        kappa: ArrayLike | None = None,
        coupling: bool = False,
    ) -> None:
        size = gr.sizeof_gr_complex
        gr.hier_block2.__init__(
            self,
            "self_calibrating_detector",
            gr.io_signature.makev(2, 2, [size * params.frame_length, size * params.subcarriers]),
            gr.io_signature(0, 0, 0),
        )
        self.learner = em_learner(
            params,
            memory=memory,
            anchor=anchor,
            learning=learning,
            load=load,
            save=save,
            coupling=coupling,
        )
        if misfit_db is None and not learning:  # otherwise it comes with each frame
            misfit_db = self.calibration().misfit_db
        self.detector = detector(
            params,
            kappa,
            pfa=pfa,
            threshold=threshold,
            max_targets=max_targets,
            grid=grid,
            refine=refine,
            posterior_mean=posterior_mean,
            integrate=integrate,
            remove_clutter=remove_clutter,
            threads=threads,
            range_taper=range_taper,
            doppler_taper=doppler_taper,
            misfit_db=misfit_db or 0,
        )
        self.learner.work_for(self.detector, integrate)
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
