# SPDX-License-Identifier: GPL-3.0-or-later
"""An array's geometry as files state it."""

import math
from typing import Any

import numpy as np

from .. import arrays
from ..native import SPEED_OF_LIGHT, Parameters, Real

_SAME_PLACE_WAVELENGTHS = 1e-3  # it turns a phase by 0.36°
_SAME_SPACING = 1e-3  # relative; it allows for a spacing that is rounded to four digits


def positions_of(params: Parameters) -> Real | None:
    """[N, 3] metres, for a uniform line too. None if that takes a carrier that is not known."""
    if params.element_positions_m is not None:
        return np.array(params.element_positions_m)
    if params.carrier_hz is None:
        return None
    wavelength = SPEED_OF_LIGHT / params.carrier_hz
    return arrays.line(params.elements, params.element_spacing_m or wavelength / 2)


def same_places(first: Real, second: Real, carrier_hz: float) -> bool:
    """Whether two arrays, each [N, 3] metres, differ by no more than a shift."""
    apart = first - second
    furthest_m = np.linalg.norm(apart - apart.mean(axis=0), axis=1).max()
    return bool(furthest_m * carrier_hz / SPEED_OF_LIGHT <= _SAME_PLACE_WAVELENGTHS)


def same_spacing(first_m: float, second_m: float) -> bool:
    return math.isclose(first_m, second_m, rel_tol=_SAME_SPACING)


def described(positions: Real, carrier_hz: float | None) -> dict[str, Any]:
    """The keyword of `parameters` for these positions: the spacing, if they are a uniform line."""
    if len(positions) == 1:  # its place bears on nothing
        return {}
    spacing = float(positions[0, 1] - positions[-1, 1]) / (len(positions) - 1)
    if carrier_hz and 0 < spacing < np.inf:
        with np.errstate(all="ignore"):
            if same_places(positions, arrays.line(len(positions), spacing), carrier_hz):
                return {"element_spacing_m": spacing}
    return {"element_positions_m": positions}
