# SPDX-License-Identifier: GPL-3.0-or-later
"""A street with a crossing, its houses and its traffic, as a radar in the road sees them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..native import SPEED_OF_LIGHT, Complex, InputError, Pair, Parameters, Real, parameters

#: A corner reflector on the pavement, at a range (m) and an angle (degrees) that were surveyed.
#: As an anchor should, it has a range that no traffic crosses.
ANCHOR: Pair = (15.0, -30.0)
HALF_WIDTH_M = 11.0  # from the middle of a road to its houses
CROSSING_M = 60.0  # to the middle of the side road

_ANCHOR_DB = 12.0  # levels are over that of a car at the reference range
_REFERENCE_M = 40.0
_FACADE_ECHOES = 20
_FACADE_M = (33.0, 105.0)  # where the houses begin and end, along the road
_FACADE_DB = (3, 4)  # the mean and the deviation of their levels, at the reference range
_BODY_AMPLITUDES = (0.3, 0.7)  # so that the four scatterers of a car add up to about 0 dB
#: Where a car reflects, in metres ahead of its centre and to its left.
_BODY = np.array([2.0 + 0.6j, 0.7 - 0.8j, -0.9 + 0.8j, -2.1 - 0.5j])
_DELAY_STEPS = 64  # in a sample; rounding to them moves an echo by at most 1/128 cell
_FURTHEST_M = 110.0  # no car gets this far


class _Route(NamedTuple):
    start: complex  # x + jy, in metres
    velocity: complex  # in m/s
    driving_s: float  # for which a car is on it
    period_s: float  # until the next car takes it
    head_start_s: float  # how long the first car has driven at time 0


_ROUTES = (
    _Route(24 - 3j, 11, 7, 11, 0),
    _Route(100 + 3j, -8, 9.5, 14, 0.5),
    _Route(CROSSING_M - 32j, 9j, 7, 12, -3.5),
)


def street_parameters() -> Parameters:
    """A four-channel radio at 5.8 GHz and 40 MS/s, which sends a symbol every half millisecond."""
    return parameters(
        4,
        256,
        40e6 / 256,
        carrier_hz=5.8e9,
        range_m=(12, 110),
        frame_interval_s=5e-4,
        cyclic_prefix=32,
    )


def cars(time_s: ArrayLike) -> Real:
    """[..., routes, 4]: x, y, vx and vy of each car's centre, or NaN while its route is empty."""
    states = []
    for start, velocity, driving_s, period_s, head_start_s in _ROUTES:
        driven_s = (np.asarray(time_s, float) + head_start_s) % period_s
        place = start + velocity * driven_s
        state = np.stack(
            np.broadcast_arrays(place.real, place.imag, velocity.real, velocity.imag), -1
        )
        states.append(np.where((driven_s < driving_s)[..., None], state, np.nan))
    return np.stack(states, -2)


def still_echoes(seed: int) -> list[tuple[float, float, float]]:
    """Range (m), angle (degrees) and level (dB) of the anchor and of the houses."""
    rng = np.random.default_rng([seed, 0])
    along = rng.uniform(_FACADE_M[0], _FACADE_M[1] - 2 * HALF_WIDTH_M, _FACADE_ECHOES)
    along += 2 * HALF_WIDTH_M * (along > CROSSING_M - HALF_WIDTH_M)
    places = along + 1j * HALF_WIDTH_M * rng.choice([-1, 1], _FACADE_ECHOES)
    levels = rng.normal(*_FACADE_DB, _FACADE_ECHOES) - 40 * np.log10(abs(places) / _REFERENCE_M)
    return [
        (*ANCHOR, _ANCHOR_DB),
        *zip(abs(places), np.angle(places, deg=True), levels, strict=True),
    ]


class Traffic:
    """The cars' echoes of a stream of symbols, which come back `delay` samples late at zero range.

    The cars move on by one frame interval with each symbol, or by its own length if none is
    stated. Their echoes are filtered out of what was sent by overlap-save, a symbol at a time.
    """

    def __init__(self, params: Parameters, seed: int, delay: float) -> None:
        if not params.carrier_hz:
            raise InputError("the street needs parameters with a carrier")
        if params.unambiguous_range_m < _FURTHEST_M:
            raise InputError(
                f"the street is {_FURTHEST_M:g} m long, but these parameters are only "
                f"unambiguous to {params.unambiguous_range_m:.4g} m"
            )
        self._params = params
        self.interval_s = params.frame_interval_s or params.symbol_length / params.sample_rate_hz
        self._wavelength_m = SPEED_OF_LIGHT / params.carrier_hz
        if params.element_positions_m is None:  # the elements are x + jy, in wavelengths
            self._elements = -1j * params.spacing_in_wavelengths * np.arange(params.elements)
        else:
            x, y = np.transpose(params.element_positions_m)[:2] / self._wavelength_m
            self._elements = x + 1j * y
        rng = np.random.default_rng([seed, 1])
        turns = rng.uniform(size=(len(_ROUTES), len(_BODY)))
        self._gains = np.exp(2j * np.pi * turns) * rng.uniform(*_BODY_AMPLITUDES, turns.shape)

        latest_samples = _FURTHEST_M / params.range_resolution_m
        size = 1 << math.ceil(math.log2(params.symbol_length + 2 * delay + latest_samples))
        delays_samples = delay + np.arange(math.ceil(latest_samples * _DELAY_STEPS)) / _DELAY_STEPS
        ramps = np.exp(-2j * np.pi * delays_samples[:, None] * np.fft.fftfreq(size, 1.0))
        self._ramps = ramps.astype(np.complex64)
        self._history: Complex = np.zeros(size - params.symbol_length, np.complex64)
        self._symbols = 0

    def echoes(self, sent: Complex) -> Complex:
        """[N, samples], from the samples of the next whole symbols."""
        length, kept = self._params.symbol_length, len(self._history)
        count = len(sent) // length
        states = cars((self._symbols + np.arange(count)) * self.interval_s)
        self._symbols += count
        # The car of an empty route gets any finite state, and no gain.
        driving = ~np.isnan(states[..., :1])
        centres, velocities = np.moveaxis(
            np.where(driving, states, _REFERENCE_M).view(complex), -1, 0
        )
        places = centres[..., None] + _BODY * (velocities / abs(velocities))[..., None]
        places, gains = places.reshape(count, 1, -1), (driving * self._gains).reshape(count, 1, -1)
        ranges = abs(places)
        cycles = (self._elements.conj()[:, None] * places / ranges).real
        cycles -= 2 * ranges / self._wavelength_m
        weights = gains * (_REFERENCE_M / ranges) ** 2 * np.exp(2j * np.pi * cycles)
        steps = np.rint(ranges[:, 0] / self._params.range_resolution_m * _DELAY_STEPS).astype(int)
        responses = weights.astype(np.complex64) @ self._ramps[steps]

        samples = np.concatenate([self._history, sent])
        self._history = samples[-kept:]
        windows = np.lib.stride_tricks.sliding_window_view(samples, kept + length)[::length]
        received = np.fft.ifft(responses * np.fft.fft(windows)[:, None])[..., kept:]
        return received.transpose(1, 0, 2).astype(np.complex64).reshape(len(self._elements), -1)
