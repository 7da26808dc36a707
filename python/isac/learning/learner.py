# SPDX-License-Identifier: GPL-3.0-or-later
"""What every learner can do."""

from collections.abc import Callable, Iterable
from typing import Protocol

from ..calibration import Calibration
from ..frames import Frames
from ..native import Complex, Pair, Parameters


class Learner(Protocol):
    def learn(self, frames: Frames) -> Complex:
        """Returns [frames, N]: κ̂ as it stood before each frame, however they are batched."""

    def finish(self) -> None:
        """Uses what is waiting for the next update."""

    def fit(self, batches: Callable[[], Iterable[Frames]]) -> None:
        """Learns all it can from a recording, which `batches` gives anew at each call."""

    def reset(self, guess: Calibration | None = None) -> None:
        """Starts again, from all ones or from `guess`."""

    def set_anchor(self, anchor: Pair | None) -> None:
        """Range (m) and angle (°) of a reflector that fixes the phase slope."""

    def set_parameters(self, params: Parameters) -> None:
        """For frames of the same shape."""

    def calibration(self) -> Calibration: ...

    @property
    def revision(self) -> int:
        """Goes up whenever κ̂ or its state changes."""
