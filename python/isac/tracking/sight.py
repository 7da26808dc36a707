# SPDX-License-Identifier: GPL-3.0-or-later
"""How an echo's measurements change with its target's place, wherever the transmitter stands.

Half the path is h = (|X| + |X − T| − |T|)/2, and the measured velocity is ∇h·V. With T at the array
these are the range and the radial velocity. Vectors in the horizontal plane are x + jy.
"""

from typing import Any

import numpy as np

from ..native import Real

NEAREST_M = 0.1  # a direction means nothing at the array or at the transmitter
_LEAST_SLOPE = 1e-3  # of h along the line of sight, which is 0 on the baseline


def dot(a: Any, b: Any) -> Any:
    return (a.conjugate() * b).real


class Sight:
    """The two legs of the path of a target at `place` and `height_m`, or of several targets.

    Attributes:
        legs: The level parts of the unit vectors from the array and from the transmitter.
        lengths: Those of the two legs, in metres.
        gradient: ∇h. Its length is the cosine of half the angle between the legs.
        rise: The derivative of h by the height.
    """

    def __init__(self, place: Any, height_m: Any, transmitter: Real) -> None:
        x, y, z = transmitter
        self.place, outward = place, place - (x + 1j * y)
        self.lengths = back, out = (
            np.maximum(np.hypot(abs(place), height_m), NEAREST_M),
            np.maximum(np.hypot(abs(outward), height_m - z), NEAREST_M),
        )
        self.legs = place / back, outward / out
        self.gradient = (self.legs[0] + self.legs[1]) / 2
        self.rise = (height_m / back + (height_m - z) / out) / 2

    def steps(self) -> tuple[Any, Any]:
        """How the place moves with h at a fixed azimuth, and with the azimuth at a fixed h."""
        away = self.place / abs(self.place)
        further = away / np.maximum(dot(self.gradient, away), _LEAST_SLOPE)
        return further, 1j * self.place - dot(self.gradient, 1j * self.place) * further

    def bend(self, step: Any) -> Any:
        """How the gradient changes with a `step` of the place."""
        back, out = (
            (step - leg * dot(leg, step)) / length
            for leg, length in zip(self.legs, self.lengths, strict=True)
        )
        return (back + out) / 2
