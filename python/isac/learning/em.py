# SPDX-License-Identifier: GPL-3.0-or-later
"""The default learner; its kernel is `kernel::em_learner`."""

from collections.abc import Callable, Iterable
from typing import Any

from ..calibration import Calibration
from ..frames import Frames
from ..native import Complex, Pair, Parameters, Rows, kernel
from .learner import CouplingChanges, line_spacing


class EmLearner:
    """Expectation-maximisation in one pass. `memory` is in frames that hold an echo.

    `integrate` is the length of the runs of frames in which movers are found: 1 for none, and by
    default a length that suits the frame interval, if there is one. With `coupling`, it learns
    that between the elements too. The methods are those of `Learner`.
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
        self._spacing = line_spacing(params)
        if integrate:
            self._kernel.set_integrate(integrate)

    def learn(self, frames: Frames) -> Complex:
        kappas: Complex = self._kernel.learn(*frames.arrays)
        return kappas

    def learn_for(self, frames: Frames, queue: Any, first: int) -> Complex:
        """As `learn`, leaving the frames' profiles in a `kernel.projection_queue`."""
        kappas: Complex = self._kernel.learn(*frames.arrays, queue, first)
        return kappas

    def coupling_changes(self) -> CouplingChanges:
        return self._kernel.coupling_changes()

    def set_run_length(self, frames: int) -> None:
        """κ̂ is read once in so many frames, so once converged it is updated about that often."""
        self._kernel.set_run_length(frames)

    def learn_and_detect(self, frames: Frames, search: Any) -> Rows:
        """As `learn`, and then a `kernel.detector` with that κ̂, but sharing their work."""
        found: Rows = search.learn_and_detect(self._kernel, *frames.arrays)
        return found

    def finish(self) -> None:
        self._kernel.finish()

    def fit(self, batches: Callable[[], Iterable[Frames]]) -> None:
        for batch in batches():
            self.learn(batch)
        self.finish()

    def reset(self, guess: Calibration | None = None) -> None:
        self._kernel.reset(guess)

    def set_anchor(self, anchor: Pair | None) -> None:
        self._kernel.set_anchor(anchor)

    def set_known_angle(self, angle_deg: float | None) -> None:
        self._kernel.set_known_angle(angle_deg)

    def set_memory(self, memory: float) -> None:
        self._kernel.set_memory(memory)

    def set_parameters(self, params: Parameters) -> None:
        self._kernel.set_parameters(params)
        self._spacing = line_spacing(params)

    def calibration(self) -> Calibration:
        return Calibration(
            method="em", spacing_in_wavelengths=self._spacing, **self._kernel.current()
        )

    @property
    def revision(self) -> int:
        return int(self._kernel.revision)
