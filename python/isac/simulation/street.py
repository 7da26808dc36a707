# SPDX-License-Identifier: GPL-3.0-or-later
"""A street with a crossing, its houses and its traffic, as a radar in the road sees them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..native import Pair, Parameters, Real

HALF_WIDTH_M = 11.0  # from the middle of a road to its houses
CROSSING_M = 60.0  # to the middle of the side road
FURTHEST_M = 110.0  # no car gets this far

Places = NDArray[np.complex128]  # x + jy, in metres

_PAVEMENT_M = -7.5  # the y of the anchor
_NEAREST_ANCHOR_M = 15.0
_ANCHOR_CELLS = 4  # of range, which keeps it out of the receiver's blind zone
_FILTER_CELLS = 3  # by which several transmitters' own filters lengthen that zone
_ANCHOR_DB = 12.0  # levels are over that of a car at the reference range
_REFERENCE_M = 40.0
_NEAREST_M = 1.0  # keeps the echo finite of a car that drives through the transmitter
_FACADE_ECHOES = 20
_FACADE_M = (18.0, 105.0)  # where the houses begin beyond the anchor, and where they end
_FACADE_DB = (3, 4)  # the mean and the deviation of their levels, at the reference range


class _Body(NamedTuple):
    """Where a target reflects, in metres ahead of its centre and to its left."""

    offsets: Places
    amplitudes: Real  # each is drawn between 0.6 and 1.4 times this
    #: [parts, 2]: at the phase φ of a stride, each moves at 1 + a·cos φ + b·cos 2φ times the speed.
    swings: Real


_CAR = _Body(
    np.array([2 + 0.6j, 0.7 - 0.8j, -0.9 + 0.8j, -2.1 - 0.5j]),
    np.full(4, 0.5),
    np.zeros((4, 2)),
)
# A trunk, two shins, two forearms and two feet. That is about 1 m² beside a car's 20. The trunk
# surges with each step, and a foot rests for half a stride and then reaches thrice the speed.
_WALKER = _Body(
    np.array([0, 0.1j, -0.1j, 0.25j, -0.25j, 0.12j, -0.12j]),
    np.array([0.2, 0.05, 0.05, 0.03, 0.03, 0.02, 0.02]),
    np.array(
        [[0, -0.06], [0.85, 0.15], [-0.85, 0.15], [-0.6, 0], [0.6, 0], [1.5, 0.5], [-1.5, 0.5]]
    ),
)
_STRIDE_M = 1.5  # two steps


class _Route(NamedTuple):
    body: _Body
    start: complex  # x + jy, in metres
    velocity: complex  # in m/s
    moving_s: float  # for which a target is on it
    period_s: float  # until the next one takes it
    head_start_s: float  # how long the first one has moved at time 0


_CARS = (
    _Route(_CAR, 24 - 3j, 11, 7, 11, 0),
    _Route(_CAR, 100 + 3j, -8, 9.5, 14, 0.5),
    _Route(_CAR, CROSSING_M - 32j, 9j, 7, 12, -3.5),
)
_WALKERS = (
    _Route(_WALKER, 18 + 9j, 1.4, 20, 24, 0),
    _Route(_WALKER, 48 - 9j, -1.2, 20, 26, 0),
)
#: What each of `movers` is.
KINDS = ("car",) * len(_CARS) + ("walker",) * len(_WALKERS)


def anchor(params: Parameters) -> Pair:
    """The range (m) and angle (degrees) of a corner reflector on the pavement, as surveyed."""
    cells = _ANCHOR_CELLS + _FILTER_CELLS * (params.transmitters > 1)
    range_m = max(_NEAREST_ANCHOR_M, round(cells * params.range_resolution_m))
    return float(range_m), round(math.degrees(math.asin(_PAVEMENT_M / range_m)), 1)


def movers(time_s: ArrayLike) -> Real:
    """[..., routes, 4]: x, y, vx and vy of each centre, or NaN while its route is empty."""
    states = []
    for _, start, velocity, moving_s, period_s, head_start_s in (*_CARS, *_WALKERS):
        moved_s = (np.asarray(time_s, float) + head_start_s) % period_s
        place = start + velocity * moved_s
        state = np.stack(
            np.broadcast_arrays(place.real, place.imag, velocity.real, velocity.imag), -1
        )
        states.append(np.where((moved_s < moving_s)[..., None], state, np.nan))
    return np.stack(states, -2)


class Street:
    """What reflects, with amplitudes over that of a car at 40 m from both ends of the radar."""

    def __init__(self, params: Parameters, seed: int, *, walkers: bool = True) -> None:
        self.anchor = anchor(params)
        self._seed = seed
        x, y, z = params.transmitter_m or (0, 0, 0)
        self._transmitter, self._height_m = complex(x, y), z
        routes = (*_CARS, *_WALKERS) if walkers else _CARS
        self._routes = np.repeat(range(len(routes)), [len(each.body.offsets) for each in routes])
        self._offsets, amplitudes, self._swings = map(
            np.concatenate, zip(*(each.body for each in routes), strict=True)
        )
        turns, sizes = np.random.default_rng([seed, 1]).uniform(size=(len(amplitudes), 2)).T
        self._gains = amplitudes * (0.6 + 0.8 * sizes) * np.exp(2j * np.pi * turns)

    def from_transmitter(self, places: Places) -> tuple[Places, Real]:
        """The level part of the direction from the transmitter to each place, and the distance."""
        offsets = places - self._transmitter
        distances = np.maximum(np.hypot(abs(offsets), self._height_m), _NEAREST_M)
        return offsets / distances, distances

    def _spreading(self, places: Places) -> Real:
        return _REFERENCE_M**2 / (abs(places) * self.from_transmitter(places)[1])

    def still(self) -> tuple[Places, Places]:
        """The places and the amplitudes of the anchor and of the houses."""
        rng, (range_m, angle_deg) = np.random.default_rng([self._seed, 0]), self.anchor
        along = np.arange(min(range_m + _FACADE_M[0], _FACADE_M[1] - 1), _FACADE_M[1], 0.1)
        along = rng.choice(along[abs(along - CROSSING_M) > HALF_WIDTH_M], _FACADE_ECHOES)
        places = along + 1j * HALF_WIDTH_M * rng.choice([-1, 1], _FACADE_ECHOES)
        levels = rng.normal(*_FACADE_DB, _FACADE_ECHOES) + 20 * np.log10(self._spreading(places))
        return (
            np.append(places, range_m * np.exp(1j * np.radians(angle_deg))),
            10 ** (np.append(levels, _ANCHOR_DB) / 20) + 0j,
        )

    def moving(self, time_s: Real) -> tuple[Places, Places]:
        """The same for each part of each mover, as [times, parts]."""
        states = movers(time_s)[:, self._routes]
        there = ~np.isnan(states[..., 0])
        # The mover of an empty route gets any finite state, and no amplitude.
        centres, velocities = np.moveaxis(
            np.ascontiguousarray(np.nan_to_num(states, nan=_REFERENCE_M)).view(complex), -1, 0
        )
        headings, (once, twice) = velocities / abs(velocities), self._swings.T
        phases = 2 * np.pi * (centres / headings).real / _STRIDE_M
        ahead = _STRIDE_M / (2 * np.pi) * np.sin(phases) * (once + twice * np.cos(phases))
        places = centres + (self._offsets + ahead) * headings
        return places, there * self._gains * self._spreading(places)
