# SPDX-License-Identifier: GPL-3.0-or-later
"""The default learner; its kernel is `kernel::em_learner`."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ..calibration import Calibration
from ..frames import Frames
from ..native import Complex, Pair, Parameters, Rows, kernel
from .learner import CouplingChanges, Learner, line_spacing


class EmLearner(Learner):
    """Learns κ by expectation-maximisation (EM), in one pass and in bounded memory.

    Each echo gives one snapshot z of the N channels, at its range and perhaps its Doppler shift::

        z = γ·κ ⊙ a(θ) + noise

    The E-step estimates the echo's amplitude γ and angle θ with the present κ̂. The M-step takes
    both out of the snapshots and averages those, counting each scatterer once. The learner starts
    again when the array changes.

    Args:
        params: The array, the waveform and the range window. The sector comes with the frames.
        memory: The time constant with which old echoes fade, in frames that hold an echo. With
            `math.inf` nothing fades.
        anchor: The range in metres and the angle in degrees of a reflector that stays in the
            scene. It fixes the phase slope.
        integrate: The number of frames in a run in which movers are sought; 1 seeks none. By
            default a length is chosen if the parameters have a frame interval or a cyclic prefix,
            and otherwise no movers are sought.
        coupling: Whether to learn the coupling between the elements as well.
    """

    def __init__(
        self,
        params: Parameters,
        *,
        memory: float = kernel.DEFAULT_MEMORY,
        anchor: Pair | None = None,
        integrate: int | None = None,
        coupling: bool = False,
    ) -> None:
        self._kernel = kernel.em_learner(params, memory, anchor)
        self._kernel.set_coupling(coupling)
        self._spacing, self._transmitters = line_spacing(params), params.transmitters
        if integrate:
            self._kernel.set_integrate(integrate)

    def learn(self, frames: Frames) -> Complex:
        return self._kernel.learn(*frames.arrays)

    def learn_for(
        self, frames: Frames, queue: kernel.projection_queue | None, first: int
    ) -> Complex:
        """Learns as `learn` does, and leaves the frames' range profiles for a detector block.

        Args:
            frames: The next frames, with Y as `[frames, N, S]`.
            queue: The queue that the detector takes the profiles from, or None to leave none.
            first: The number of the first of `frames` in the detector's stream.

        Returns:
            κ̂ as it stood before each frame, complex64 `[frames, N]`.
        """
        return self._kernel.learn(*frames.arrays, queue, first)

    def coupling_changes(self) -> CouplingChanges:
        return self._kernel.coupling_changes()

    def misfit_changes(self) -> list[tuple[int, float]]:
        return self._kernel.misfit_changes()

    def set_run_length(self, frames: int) -> None:
        """Says how often κ̂ is read, so that a converged learner can skip frames in between.

        Args:
            frames: The number of frames from one reading to the next, which is the `integrate` of
                the detector that uses κ̂.
        """
        self._kernel.set_run_length(frames)

    def learn_and_detect(self, frames: Frames, search: kernel.detector) -> Rows:
        """Learns from frames and searches them, each with the κ̂ from the frames before it.

        That is faster than `learn` and then `detect`, since each frame's range profiles are
        computed once. It also sets the run length to the detector's.

        Args:
            frames: The next frames, with Y as `[frames, N, S]`, in whole runs of the detector.
            search: A `kernel.detector` with the same parameters.

        Returns:
            A structured array `[detections]` of `DETECTION`.
        """
        return search.learn_and_detect(self._kernel, *frames.arrays)

    def finish(self) -> None:
        self._kernel.finish()

    def fit(self, batches: Callable[[], Iterable[Frames]]) -> None:
        for batch in batches():
            self.learn(batch)
        self.finish()

    def reset(self, guess: Calibration | None = None) -> None:
        if guess:
            guess.check_transmitters(self._transmitters)
        self._kernel.reset(guess)

    def set_anchor(self, anchor: Pair | None) -> None:
        self._kernel.set_anchor(anchor)

    def set_known_angle(self, angle_deg: float | None) -> None:
        self._kernel.set_known_angle(angle_deg)

    def set_memory(self, memory: float) -> None:
        """Changes how fast old echoes fade.

        Args:
            memory: The time constant, in frames that hold an echo. With `math.inf` nothing fades.
        """
        self._kernel.set_memory(memory)

    def set_parameters(self, params: Parameters) -> None:
        self._kernel.set_parameters(params)
        self._spacing = line_spacing(params)

    def calibration(self) -> Calibration:
        return Calibration(
            method="em",
            transmitters=self._transmitters,
            spacing_in_wavelengths=self._spacing,
            **self._kernel.current(),
        )

    @property
    def revision(self) -> int:
        return self._kernel.revision
