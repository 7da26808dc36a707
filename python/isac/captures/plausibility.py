# SPDX-License-Identifier: GPL-3.0-or-later
"""Refuses values that no radar has, which are nearly always in the wrong unit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..native import SPEED_OF_LIGHT, InputError, Pair, Parameters

# Each span is a thousandfold, so that only one prefix can bring a value into it.
_USUAL_CARRIER_HZ = (3e8, 3e11)
_USUAL_BANDWIDTH_HZ = (2e6, 2e9)
_CARRIER_HZ = (1e6, 1e15)  # from medium wave to light
_BANDWIDTH_HZ = (1e5, 1e12)  # a range cell of 1.5 km, and of 0.15 mm
_SPACING_WAVELENGTHS = (0.01, 20)  # a half that is typed in mm, or cm, as metres lies outside
_USUAL_SPACING_WAVELENGTHS = (0.2, 2)  # tenfold, so that only one unit can bring a value into it
_LARGEST_COORDINATE_M = 1e100  # its square is still finite
_SHORTEST_INTERVAL_SYMBOLS = 0.99  # one, with 1 % for rounding


def _likely_prefix(value_hz: float, usual: Pair) -> str | None:
    factors = {"k": 1e3, "M": 1e6, "G": 1e9}
    return next(
        (p for p, factor in factors.items() if usual[0] <= value_hz * factor < usual[1]), None
    )


def is_carrier(frequency_hz: float, bandwidth_hz: float) -> bool:
    """A band cannot reach below 0 Hz."""
    return max(_CARRIER_HZ[0], bandwidth_hz / 2) <= frequency_hz <= _CARRIER_HZ[1]


def _check_bandwidth(spacing_hz: float, subcarriers: int, range_m: Pair | None) -> None:
    bandwidth = spacing_hz * subcarriers
    cell_m = SPEED_OF_LIGHT / (2 * bandwidth)
    # A range window that reaches past one such cell shows that so narrow a band is meant.
    meant = range_m is not None and range_m[1] > cell_m
    if bandwidth > _BANDWIDTH_HZ[1] or (bandwidth < _BANDWIDTH_HZ[0] and not meant):
        prefix = _likely_prefix(bandwidth, _USUAL_BANDWIDTH_HZ)
        likely = (
            f"; a rate of {bandwidth:g}{prefix} or a spacing of {spacing_hz:g}{prefix} is usual"
        )
        raise InputError(
            f"a sample rate of {bandwidth:g} Hz, or a subcarrier spacing of {spacing_hz:g} Hz, "
            f"makes a range cell {cell_m / 1e3:,.6g} km long: both are in hertz"
            + (likely if prefix else "")
        )


def _check_spacing(spacing_m: float, carrier_hz: float) -> None:
    wavelengths = spacing_m * carrier_hz / SPEED_OF_LIGHT
    if _SPACING_WAVELENGTHS[0] <= wavelengths <= _SPACING_WAVELENGTHS[1]:
        return
    least, most = _USUAL_SPACING_WAVELENGTHS
    units = [u for u, size in (("cm", 1e-2), ("mm", 1e-3)) if least <= wavelengths * size < most]
    raise InputError(
        f"an element spacing of {spacing_m:g} m is {wavelengths:.3g} wavelengths at a carrier of "
        f"{carrier_hz:g} Hz: lengths are in metres, and the carrier in hertz"
        + "".join(f"; {spacing_m:g}{unit} is usual" for unit in units)
    )


def _usual_spacing(positions: Any, elements: int) -> float | None:
    """The median distance to the nearest neighbour, or None for what `parameters` will refuse."""
    points = np.asarray(positions)
    if (
        points.shape not in ((elements, 2), (elements, 3))
        or not (abs(points) < _LARGEST_COORDINATE_M).all()
    ):
        return None
    distances = np.linalg.norm(points[:, None] - points[None], axis=-1)
    return float(np.median(np.where(distances > 0, distances, np.inf).min(axis=1)))


def check(
    values: Mapping[str, Any], elements: int, subcarriers: int, trusted: Parameters | None = None
) -> None:
    """`values` are keywords of `parameters`. Those that `trusted` has too are taken as meant."""

    def positive(key: str) -> float:
        value = values.get(key)
        return float(value) if value is not None and 0 < value < math.inf else 0.0

    def doubted(key: str) -> float:
        meant = trusted is not None and math.isclose(positive(key), getattr(trusted, key) or 0)
        return 0.0 if meant else positive(key)

    spacing, carrier = positive("subcarrier_spacing_hz"), positive("carrier_hz")
    if doubted("subcarrier_spacing_hz"):
        _check_bandwidth(spacing, subcarriers, values.get("range_m"))
    if doubted("carrier_hz") and not is_carrier(carrier, spacing * subcarriers):
        prefix = _likely_prefix(carrier, _USUAL_CARRIER_HZ)
        raise InputError(
            f"a carrier of {carrier:g} Hz cannot carry a band of {spacing * subcarriers:g} Hz: the "
            "carrier is in hertz" + (f"; {carrier:g}{prefix}Hz is usual" if prefix else "")
        )
    if carrier and doubted("element_spacing_m"):
        _check_spacing(values["element_spacing_m"], carrier)
    positions = values.get("element_positions_m")
    if carrier and trusted is None and positions is not None:
        nearest = _usual_spacing(positions, elements)
        if nearest is not None and nearest < math.inf:
            _check_spacing(nearest, carrier)
    if spacing and 0 < doubted("frame_interval_s") * spacing < _SHORTEST_INTERVAL_SYMBOLS:
        raise InputError(
            f"a frame interval of {values['frame_interval_s']:g} s is shorter than one symbol, "
            f"which lasts {1 / spacing:g} s at a subcarrier spacing of {spacing:g} Hz"
        )
