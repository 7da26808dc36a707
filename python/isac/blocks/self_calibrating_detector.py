# SPDX-License-Identifier: GPL-3.0-or-later
"""Learner and detector, ready wired."""

import warnings

from gnuradio import gr
from numpy.typing import ArrayLike

from ..calibration import Calibration
from ..files import PathLike
from ..native import Pair, Parameters, detector, kernel
from .learner import em_learner


class self_calibrating_detector(gr.hier_block2):
    """An `em_learner` and a `detector` in one block, which finds targets while it learns κ.

    Each frame is searched as by `detect`, with the κ̂ that was learned from earlier frames only.

    Inputs, with one item for each frame:

    - Y, complex `[N·S]`, element by element.
    - x, complex `[S]`.

    Tags that it reads on Y:

    - `sector`, the least and the greatest azimuth in degrees, replaces the parameters' sector.
    - `rx_time` sets the time of the detections.
    - `rx_freq` is the carrier in hertz. A retune starts the learning again.

    A `frame_interval` tag on x, in seconds, replaces that of the parameters.

    Message ports:

    - `control` takes the commands of `em_learner`, and `status` gives that block's status.
    - `detections` gives a dictionary for each target, with the fields of `DETECTION`.
    - `scans` gives a dictionary for each search, also an empty one, as `tracker` takes them.
    - `views` gives a search's maps up to ten times a second, as `console` takes them.

    Args:
        params: The array, the waveform, the sector and the range window.
        memory: The time constant with which old echoes fade, in frames that hold an echo.
        anchor: The range in metres and the angle in degrees of a reflector that stays in the
            scene. It fixes the phase slope.
        learning: False freezes κ̂. A frozen κ̂ is still checked against the echoes.
        load: A calibration file to start from.
        save: A file for the calibration. It is written when the flowgraph stops, unless a block
            failed or there were too few echoes.
        pfa: The probability that noise alone gives a detection in one search.
        threshold: The paper's η, in the squared units of Y. It replaces `pfa`.
        max_targets: The most detections in a search.
        grid: The numbers of angles and of ranges. By default there are four points to a cell.
        refine: Whether to estimate positions between the points of the grid.
        posterior_mean: Whether to report a lone target's mean position over the map, in place of
            its peak.
        integrate: The number of frames that a search processes coherently. More than 1 gives gain
            and Doppler.
        remove_clutter: Whether to subtract what stays the same over those frames.
        threads: The number of threads that share the search.
        range_taper: "none", "hann" or "blackman", to lower the sidelobes in range.
        doppler_taper: The same for the sidelobes in Doppler.
        misfit_db: The array gain in dB that echoes lose even with the best κ. It raises the
            threshold beside a stronger target. The learner's takes the place of a smaller one.
        kappa: Not used, and warned of, since the learner's κ̂ takes its place. Use `load`.
        coupling: Whether to learn the coupling between the elements as well.

    Attributes:
        learner: The `em_learner` inside.
        detector: The `detector` inside.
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
        if kappa is not None:
            warnings.warn(
                "kappa is not used, since the detector takes the learner's: to start from it, "
                "save it as a calibration and give that file as load",
                stacklevel=2,
            )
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
        """Changes the range window, the sector or the carrier while running.

        Args:
            params: The new parameters, with the same N and S.
        """
        self.learner.set_parameters(params)
        self.detector.set_parameters(params)

    def set_pfa(self, pfa: float) -> None:
        """Changes the threshold.

        Args:
            pfa: The probability that noise alone gives a detection in one search.
        """
        self.detector.set_pfa(pfa)

    def set_max_targets(self, max_targets: int) -> None:
        """Changes how many targets are sought.

        Args:
            max_targets: The most detections in a search.
        """
        self.detector.set_max_targets(max_targets)

    def set_learning(self, learning: bool) -> None:
        """Freezes or unfreezes κ̂.

        Args:
            learning: False holds κ̂ as it is, and True goes on learning.
        """
        self.learner.set_learning(learning)

    def set_anchor(self, anchor: Pair | None) -> None:
        """Sets the reflector that fixes the phase slope.

        Args:
            anchor: Its range in metres and its angle in degrees, or None for no anchor.
        """
        self.learner.set_anchor(anchor)

    def set_memory(self, memory: float) -> None:
        """Changes how fast old echoes fade.

        Args:
            memory: The time constant, in frames that hold an echo.
        """
        self.learner.set_memory(memory)

    def calibration(self) -> Calibration:
        """Gives the present estimate.

        Returns:
            κ̂ as `[N]`, and how far it can be trusted. The state is "changed" if a frozen κ̂ no
            longer fits the echoes.
        """
        return self.learner.calibration()
