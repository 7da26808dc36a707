# SPDX-License-Identifier: GPL-3.0-or-later
"""What every learner can do."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from ..calibration import Calibration, is_uniform_line
from ..frames import Frames
from ..native import Complex, InputError, Pair, Parameters

CouplingChanges = list[tuple[int, Complex | None]]


def line_spacing(params: Parameters) -> float | None:
    """What a calibration records of a uniform line, in wavelengths; None for other arrays."""
    return params.spacing_in_wavelengths if is_uniform_line(params) else None


class Known(NamedTuple):
    """A recording whose strongest echo comes from `angle_deg`, whatever its range."""

    batches: Callable[[], Iterable[Frames]]
    angle_deg: float
    params: Parameters | None = None  # if they are not those of the main recording


class Learner(Protocol):
    def learn(self, frames: Frames) -> Complex:
        """Returns [frames, N]: κ̂ as it stood before each frame, however they are batched."""

    def coupling_changes(self) -> CouplingChanges:
        """The coupling [N, N] that goes with κ̂ in the last `learn`, from each such frame on."""

    def finish(self) -> None:
        """Uses what is waiting for the next update."""

    def fit(self, batches: Callable[[], Iterable[Frames]]) -> None:
        """Learns all it can from a recording, which `batches` gives anew at each call."""

    def reset(self, guess: Calibration | None = None) -> None:
        """Starts again, from all ones or from `guess`."""

    def set_anchor(self, anchor: Pair | None) -> None:
        """Range (m) and angle (°) of a reflector that fixes the phase slope."""

    def set_known_angle(self, angle_deg: float | None) -> None:
        """From now on each frame's strongest echo comes from this angle; None ends that."""

    def set_parameters(self, params: Parameters) -> None:
        """For frames of the same shape."""

    def calibration(self) -> Calibration:
        """κ̂ as it stands, and its quality."""

    @property
    def revision(self) -> int:
        """Goes up whenever κ̂ or its state changes."""


def learn_known(learner: Learner, known: Known) -> None:
    """Fixes the slope of what `learner` has learned so far."""
    if known.params is not None:
        learner.set_parameters(known.params)
    before = learner.calibration()
    learner.set_known_angle(known.angle_deg)
    for batch in known.batches():
        learner.learn(batch)
    learner.finish()
    learner.set_known_angle(None)
    after = learner.calibration()
    if after.changes > before.changes:
        raise InputError(
            f"the capture at the known angle of {known.angle_deg:g}° does not fit the others: "
            "the array changed between them"
        )
    if after.frames_used == before.frames_used:
        raise InputError(
            f"no echo stands out in the capture at the known angle of {known.angle_deg:g}°"
        )
