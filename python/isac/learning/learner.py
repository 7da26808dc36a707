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
    """A recording whose strongest echo comes from a known angle, at any range.

    It fixes the phase slope in `calibrate`, as an anchor does.

    Attributes:
        batches: A function that gives the recording's `Frames` anew at each call, such as the
            `batches` of a `Capture`.
        angle_deg: The echo's azimuth in degrees. It is taken to be on the horizon.
        params: The recording's parameters, if they are not those of the main recording. N and S
            must be the same.
    """

    batches: Callable[[], Iterable[Frames]]
    angle_deg: float
    params: Parameters | None = None


class Learner(Protocol):
    """What every learner of κ can do. `make_learner` makes one."""

    def learn(self, frames: Frames) -> Complex:
        """Learns from the next frames. The result does not depend on how they are batched.

        Args:
            frames: The frames, with Y as `[frames, N, S]`. Their own `sectors` are searched, so
                make them with `Frames.of(y, x, params)` to use the sector of the parameters.

        Returns:
            κ̂ as it stood before each frame, complex64 `[frames, N]`.
        """

    def coupling_changes(self) -> CouplingChanges:
        """Gives the couplings that go with the κ̂ that the last `learn` returned.

        Returns:
            Pairs of a frame's index in that call and the coupling from that frame on, which is
            complex64 `[N, N]` or None. The first pair is for index 0.
        """

    def misfit_changes(self) -> list[tuple[int, float]]:
        """Gives the misfits that go with the κ̂ that the last `learn` returned.

        Returns:
            Pairs of a frame's index in that call and the misfit in dB from that frame on, which is
            0 while it is not known. The first pair is for index 0.
        """
        return [(0, 0.0)]

    def finish(self) -> None:
        """Uses the echoes that are waiting for the next update. Call it after the last frame."""

    def fit(self, batches: Callable[[], Iterable[Frames]]) -> None:
        """Learns from a whole recording, and finishes.

        Args:
            batches: A function that gives the recording's `Frames` anew at each call. The EM
                learner reads them once, and Algorithm 1 as often as its iterations need.
        """

    def reset(self, guess: Calibration | None = None) -> None:
        """Forgets all that was learned.

        Args:
            guess: A calibration to start from. By default κ̂ starts at all ones.
        """

    def set_anchor(self, anchor: Pair | None) -> None:
        """Sets the reflector that fixes the phase slope.

        Args:
            anchor: Its range in metres and its angle in degrees, or None for no anchor.
        """

    def set_known_angle(self, angle_deg: float | None) -> None:
        """Says where the strongest echo of each frame comes from, until further notice.

        Args:
            angle_deg: Its azimuth in degrees, which fixes the phase slope. None says that it is
                no longer known.
        """

    def set_parameters(self, params: Parameters) -> None:
        """Changes the parameters from the next frame on, for example the range window.

        Args:
            params: The new parameters, with the same N and S.
        """

    def calibration(self) -> Calibration:
        """Gives the present estimate.

        Returns:
            κ̂ as `[N]`, and how far it can be trusted.
        """

    @property
    def revision(self) -> int:
        """A count that goes up whenever κ̂ or its state changes."""


def learn_known(learner: Learner, known: Known) -> None:
    """Fixes the phase slope of what `learner` has learned so far, with a known angle."""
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
