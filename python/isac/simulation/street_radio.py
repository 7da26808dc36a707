# SPDX-License-Identifier: GPL-3.0-or-later
"""What an array in the street receives of any signal."""

import math
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..native import SPEED_OF_LIGHT, Complex, InputError, Parameters, Real, kernel
from .faults import TransmitKeywords
from .street import FURTHEST_M, Places, Street

#: Of a car at 40 m in one symbol. A dwell of the manual's radio adds 37 dB to that.
SNR_DB = 8.0
#: Over that car, which puts the leakage 33 dB over the noise of a sample.
LEAKAGE_DB = 55.0

_DELAY_SAMPLES = 61.4  # through the radio's converters and filters
_PASSBAND = 0.46  # cycles a sample, from where those filters fall to nothing at 0.5
_DELAY_STEPS = 64  # in a sample; rounding to them moves an echo by at most 1/128 cell
# In the 43 µs that are left of this at 20 MS/s, a car's echo turns by 0.1 rad.
_FILTERED_SAMPLES = 1024
_HOPS_AT_ONCE = 32  # their responses stay in the cache
_HEADROOM_DB = 15  # from the leakage to the converters' full scale, for the peaks of OFDM
_GAIN_SPREAD_DB = 1.5  # either way, between the channels


def street_gains(params: Parameters, seed: int) -> tuple[Complex, Complex]:
    """The two ends of κ, [M] and [N]: gains that differ a little, and arbitrary phases."""
    rng = np.random.default_rng([seed, 2])

    def drawn(count: int) -> Complex:
        gains = 10 ** (rng.uniform(-1, 1, count) * _GAIN_SPREAD_DB / 20)
        ends = gains / np.sqrt(np.mean(gains**2)) * np.exp(2j * np.pi * rng.uniform(size=count))
        return np.array(ends, np.complex64)

    receivers = drawn(params.receivers)
    alone = params.transmitters == 1
    return np.ones(1, np.complex64) if alone else drawn(params.transmitters), receivers


def street_kappa(params: Parameters, seed: int) -> Complex:
    return np.outer(*street_gains(params, seed)).ravel()


def to_full_scale(params: Parameters, leakage_db: float) -> float:
    return float(10 ** (-(leakage_db + _HEADROOM_DB) / 20) / math.sqrt(params.transmitters))


class Echoes:
    """The leakage and the street's echoes, filtered out of what was sent by overlap-save.

    The street's time follows from the samples, unless the parameters have a frame interval. It then
    moves on by that with each symbol, as if the silence between symbols were left out.
    The transmitters have their end of κ and the given `faults`.

    Attributes:
        hop: The samples over which the street stands still. `of` takes whole hops.
        hop_s: The time by which it moves on after each.
    """

    def __init__(
        self,
        params: Parameters,
        street: Street,
        seed: int,
        leakage_db: float,
        faults: TransmitKeywords,
    ) -> None:
        if not params.carrier_hz:
            raise InputError("the street needs parameters with a carrier")
        if params.unambiguous_range_m < FURTHEST_M:
            raise InputError(
                f"the street is {FURTHEST_M:g} m long, but these parameters are only "
                f"unambiguous to {params.unambiguous_range_m:.4g} m"
            )
        self._street, self._cell_m = street, params.range_resolution_m
        self._wavelength_m = SPEED_OF_LIGHT / params.carrier_hz
        if params.element_positions_m is None:  # the antennas are x + jy, in wavelengths
            pairs = -1j * params.spacing_in_wavelengths * np.arange(params.elements)
        else:
            x, y = np.transpose(params.element_positions_m)[:2] / self._wavelength_m
            pairs = x + 1j * y
        self._receivers = pairs[: params.receivers]
        self._senders = pairs[:: params.receivers] - pairs[0]
        self._baseline_m = math.hypot(*params.transmitter_m or ())

        latest = max(FURTHEST_M, street.anchor[0]) / self._cell_m + 1
        kept = math.ceil(2 * _DELAY_SAMPLES + latest)
        least = params.symbol_length + kept if params.frame_interval_s else 2 * kept
        size = 1 << math.ceil(
            math.log2(max(least, 0 if params.frame_interval_s else _FILTERED_SAMPLES))
        )
        self.hop = params.symbol_length if params.frame_interval_s else size - kept
        self.hop_s = params.frame_interval_s or self.hop / params.sample_rate_hz
        frequencies = np.fft.fftfreq(size, 1.0)
        edge = np.clip((abs(frequencies) - _PASSBAND) / (0.5 - _PASSBAND), 0, 1)
        delays = _DELAY_SAMPLES + np.arange(math.ceil(latest * _DELAY_STEPS)) / _DELAY_STEPS
        ramps = np.cos(np.pi / 2 * edge) ** 2 * np.exp(-2j * np.pi * np.outer(delays, frequencies))
        self._ramps = ramps.astype(np.complex64)
        if params.transmitter_m and self._baseline_m:
            towards = np.array([complex(*params.transmitter_m[:2])]) / self._baseline_m
            turns = self._cycles(-towards, towards)
        else:  # coupling inside a radio is no plane wave
            turns = np.random.default_rng([seed, 4]).uniform(size=(params.elements, 1))
        leakage = 10 ** (leakage_db / 20) * np.exp(2j * np.pi * turns) * ramps[0]
        self._still = (leakage + self._responses(*street.still())).astype(np.complex64)
        self._history: Complex = np.zeros((params.transmitters, size - self.hop), np.complex64)
        gains = street_gains(params, seed)[0]
        self._chain = kernel.transmit_chain(params, size, seed, transmitter_kappa=gains, **faults)
        self._hops = 0

    def _cycles(self, leaving: Places, towards: Places) -> Real:
        """[..., M·N, paths] from the directions [..., paths] at the transmitters and the array."""
        sent = (self._senders.conj()[:, None, None] * leaving[..., None, None, :]).real
        both = sent + (self._receivers.conj()[:, None] * towards[..., None, None, :]).real
        cycles: Real = both.reshape(*towards.shape[:-1], -1, towards.shape[-1])
        return cycles

    def _responses(self, places: Places, amplitudes: Places) -> Complex:
        """[..., M·N, frequencies] from [..., scatterers]."""
        ranges = abs(places)
        leaving, distances = self._street.from_transmitter(places)
        half_paths = (ranges + distances - self._baseline_m) / 2
        cycles = self._cycles(leaving, places / ranges)
        cycles -= 2 * half_paths[..., None, :] / self._wavelength_m
        weights = amplitudes[..., None, :] * np.exp(2j * np.pi * cycles)
        steps = np.rint(half_paths / self._cell_m * _DELAY_STEPS).astype(int)
        responses: Complex = weights.astype(np.complex64) @ self._ramps[steps]
        return responses

    def of(self, sent: Complex) -> Complex:
        """[N, samples], from the next whole hops that were sent, [samples] or [M, samples]."""
        senders, kept = self._history.shape
        hops, receivers = sent.shape[-1] // self.hop, len(self._receivers)
        samples = np.hstack([self._history, np.atleast_2d(sent)])
        self._history = samples[:, -kept:]
        windows = sliding_window_view(samples, kept + self.hop, 1)[:, :: self.hop].swapaxes(0, 1)
        places, amplitudes = self._street.moving((self._hops + np.arange(hops)) * self.hop_s)
        self._hops += hops
        received = np.empty((receivers, hops, self.hop), np.complex64)
        for first in range(0, hops, _HOPS_AT_ONCE):
            some = slice(first, first + _HOPS_AT_ONCE)
            spectra = self._responses(places[some], amplitudes[some])
            spectra += self._still
            pairs = spectra.reshape(len(spectra), senders, receivers, -1)
            pairs *= scipy.fft.fft(self._chain.apply(windows[some]), overwrite_x=True)[:, :, None]
            echoes = scipy.fft.ifft(reduce(np.add, pairs.swapaxes(0, 1)), overwrite_x=True)
            received[:, some] = echoes[..., kept:].transpose(1, 0, 2)
        return received.reshape(receivers, -1)


def record_street(
    params: Parameters,
    sent: Iterable[Complex],
    seed: int,
    snr_db: float,
    transmitters: TransmitKeywords | None = None,
    **radio: Any,
) -> Iterator[Complex]:
    """[N, samples] as a radio records them. `radio` has the keywords of `kernel.radio`."""
    leakage_db = LEAKAGE_DB + SNR_DB - snr_db
    echoes = Echoes(params, Street(params, seed), seed, leakage_db, transmitters or {})
    faults = kernel.radio(params, snr_db=snr_db, seed=seed, **radio)
    gains = street_gains(params, seed)[1][:, None] * np.float32(to_full_scale(params, leakage_db))
    waiting = np.empty((params.transmitters, 0), np.complex64)
    for piece in sent:
        waiting = np.hstack([waiting, np.atleast_2d(piece)])
        if (count := waiting.shape[1]) >= _HOPS_AT_ONCE * echoes.hop:
            whole, waiting = np.hsplit(waiting, [count - count % echoes.hop])
            faults.push(echoes.of(whole))
            yield gains * faults.pull(2 * count)
    count = waiting.shape[1]
    padded = np.pad(waiting, ((0, 0), (0, echoes.hop - count % echoes.hop)))
    faults.push(echoes.of(padded)[:, :count])
    faults.finish()
    yield gains * faults.pull(2 * (count + _FILTERED_SAMPLES + params.symbol_length))
