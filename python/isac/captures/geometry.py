# SPDX-License-Identifier: GPL-3.0-or-later
"""An array's geometry as files state it."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arrays
from ..array_file import in_space
from ..native import SPEED_OF_LIGHT, InputError, Parameters, Real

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


def _step_along(receivers: Real, spacing_m: float, carrier_hz: float) -> Real:
    """From each receiver of a uniform line, in any direction, to the next. One has `spacing_m`."""
    if len(receivers) == 1:
        return np.array([0, -spacing_m, 0])
    step: Real = (receivers[-1] - receivers[0]) / (len(receivers) - 1)
    if not (
        step.any() and same_places(receivers, np.outer(range(len(receivers)), step), carrier_hz)
    ):
        raise InputError(
            "the receivers form no uniform line for the transmitters to stand along: give the "
            "transmitters' positions with --tx-array"
        )
    return step


def of_pairs(
    counts: tuple[int, int],
    carrier_hz: float | None,
    *,
    element_spacing_m: float | None,
    element_positions_m: ArrayLike | None,
    tx_spacing_m: float | None,
    tx_positions_m: ArrayLike | None,
) -> dict[str, Any]:
    """The keywords of `parameters` for the virtual array of `counts` transmitters and receivers.

    The elements' positions are the receivers', or else those of all pairs already.
    """
    transmitters, count = counts
    placed = tx_spacing_m is not None or tx_positions_m is not None
    if element_positions_m is None and not placed:
        return {"element_spacing_m": element_spacing_m}
    if not carrier_hz or not 0 < carrier_hz < np.inf:
        raise InputError("positions and spacings in metres need the carrier too")
    spacing_m = SPEED_OF_LIGHT / carrier_hz / 2 if element_spacing_m is None else element_spacing_m
    receivers = arrays.line(count, spacing_m)
    if element_positions_m is not None:
        receivers = in_space(element_positions_m)
        if len(receivers) not in (count, transmitters * count):
            raise InputError(f"{len(receivers)} positions are given for {count} receivers")
        if len(receivers) > count and not placed:
            return described(receivers, carrier_hz)
        receivers = receivers[:count]
    if tx_positions_m is None:
        step = _step_along(receivers, spacing_m, carrier_hz)
        if tx_spacing_m is not None and not 0 < tx_spacing_m < np.inf:
            raise InputError(f"the transmitters' spacing must be positive, not {tx_spacing_m}")
        steps = count if tx_spacing_m is None else tx_spacing_m / np.linalg.norm(step)
        tx_positions_m = np.outer(range(transmitters), steps * step)
    positions = arrays.pairs(tx_positions_m, receivers)
    if len(positions) != transmitters * count:
        raise InputError(
            f"{len(positions) // count} positions are given for {transmitters} transmitters"
        )
    return described(positions, carrier_hz)


def ends_of(params: Parameters) -> tuple[Real, Real]:
    """The positions of the transmitters, from the first, and of the receivers, as `params` pair."""
    pairs = np.array(params.element_positions_m)
    transmitters, receivers = pairs[:: params.receivers] - pairs[0], pairs[: params.receivers]
    if not same_places(pairs, arrays.pairs(transmitters, receivers), params.carrier_hz or 0):
        raise InputError("the elements' positions are not each a transmitter's plus a receiver's")
    return transmitters, receivers
