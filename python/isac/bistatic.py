# SPDX-License-Identifier: GPL-3.0-or-later
"""The geometry of a transmitter at T, which is at the origin unless it stands apart.

An echo from X is late by the path p = |X| + |X − T| − |T|. Delays, maps and range cells are all in
terms of p/2, which is the range if T is 0. Places are x + jy, in metres.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .native import Pair, Parameters, Real, kernel

Places = NDArray[np.complex128]


def transmitter_of(params: Parameters) -> Real:
    """T as `[3]`."""
    return np.array(params.transmitter_m or (0, 0, 0), float)


def blind_zone(params: Parameters) -> Places:
    """The outline of where echoes are within half a range cell of the direct path.

    The direct path's main lobe covers them there, and their Doppler shifts shrink towards 0.
    """
    return outline(params.range_resolution_m / 2, transmitter_of(params))


def is_bistatic(params: Parameters) -> bool:
    return any(params.transmitter_m or ())


def half_path_m(places: ArrayLike, transmitter: Real, height_m: ArrayLike = 0) -> Real:
    """p/2 for targets at that height over the `places`."""
    x, y, z = transmitter
    back = np.hypot(np.abs(places), height_m)
    out = np.hypot(np.abs(np.subtract(places, x + 1j * y)), np.subtract(height_m, z))
    return np.asarray((back + out - np.linalg.norm(transmitter)) / 2)


def range_m(half_path: Any, towards: ArrayLike, transmitter: Real, sine: ArrayLike = 0) -> Real:
    """|X| for a positive p/2, in the direction whose level part is `towards` and whose z is `sine`.

    `transmitter` is `[3]`, or `[3, ...]` with one for each direction.
    """
    x, y, z = transmitter
    baseline = np.sqrt(x**2 + y**2 + z**2)
    aside = baseline - np.real(towards) * x - np.imag(towards) * y - sine * z
    return np.asarray(2 * half_path * (half_path + baseline) / (2 * half_path + aside))


def outline(half_path: float, transmitter: Real) -> Places:
    """The places on the ground that have that p/2. It is an ellipse round array and transmitter."""
    level = complex(*transmitter[:2])
    steps = np.linspace(-1, 1, 361)
    # The points crowd towards the transmitter, where the range changes fastest.
    towards = np.exp(1j * (np.angle(level) + np.pi * steps * np.abs(steps)))
    return np.asarray(range_m(half_path, towards, transmitter) * towards)


def searched_m(params: Parameters) -> Pair:
    """The least and the greatest p/2 that are searched."""
    return kernel.monostatic_equivalent(params).range_m


def delay_axis(params: Parameters) -> str:
    """The name of an axis of p/2."""
    return "path / 2 (m)" if is_bistatic(params) else "range (m)"


def speed_axis(params: Parameters) -> str:
    """The name of the speed that a Doppler shift gives."""
    return "path rate / 2" if is_bistatic(params) else "radial velocity"
