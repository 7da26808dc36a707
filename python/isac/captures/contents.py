# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that Y holds received subcarriers, and x the symbols that were sent on them."""

import numpy as np

from ..frames import Frames
from .faults import clear_peak_ratio, range_profiles

_MOST_ELEMENTS = 8  # to look at; more would only add to the cost
_FEWEST_SUBCARRIERS = 32  # in use; among fewer, an echo's peak is hardly over those of noise
_SHARED_SIGNAL = 0.25  # the squared correlation of two elements that one signal at 0 dB SNR gives
_FEW_BINS = 1 / 16  # of the subcarriers: the main lobes of a few echoes in a range profile
_CLEARER = 1.3  # in peak power over mean power; noise gives a clear echo far less


def unexpected(frames: Frames) -> list[str]:
    """A sentence on the first sign that Y or x holds something else."""
    y = frames.y[:, :_MOST_ELEMENTS].astype(complex)
    x = np.broadcast_to(frames.x, (len(y), y.shape[2]))
    if not y.imag.any() and y.real.std() > 0:
        return ["Y has no imaginary part, so each echo has a mirror image in range and angle"]
    levels = np.unique(x)
    if (
        len(levels) > 2
        and levels[0] in (0, 1)
        and np.array_equal(levels, levels[0] + np.arange(len(levels)))
    ):
        return ["x holds whole numbers in a row: it must be the symbols, and not their indices"]
    if (x != 0).any(axis=0).sum() < _FEWEST_SUBCARRIERS:
        return []
    return _range_profiles_as_y(y, x) or _wrong_symbols(y, x)


def _range_profiles_as_y(y: np.ndarray, x: np.ndarray) -> list[str]:
    powers = np.sort((abs(y) ** 2).sum(axis=(0, 1)))
    few = int(_FEW_BINS * len(powers))
    if (x != 1).any() or powers[-few:].sum() <= powers[:-few].sum():
        return []
    return [
        f"over half of Y's power is in {few} of its {len(powers)} subcarriers. If that is no stray "
        "tone, and Y holds range profiles or impulse responses, save their FFT instead"
    ]


def _powers(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """[frames, delays]"""
    return np.asarray((abs(range_profiles(Frames(y, x, np.empty((0, 2))))) ** 2).sum(axis=1))


def _sharpness(y: np.ndarray, x: np.ndarray) -> float:
    powers = _powers(y, x)
    return float(powers.max(axis=1).mean() / (powers.mean() or 1))


def _shows_echoes(y: np.ndarray, x: np.ndarray) -> bool:
    """In at least half of the frames."""
    powers = _powers(y, x)
    clear = powers.max(axis=1) > clear_peak_ratio(y.shape[2]) * np.median(powers, axis=1)
    return bool(clear.mean() >= 0.5)


def _frames_with_a_signal(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Those whose elements are correlated, which they are whatever x is."""
    rows = y * (x != 0)[:, None]
    rows /= np.maximum(np.linalg.norm(rows, axis=2, keepdims=True), np.finfo(float).tiny)
    correlations = abs(rows @ rows.conj().transpose(0, 2, 1)) ** 2
    first, second = np.triu_indices(y.shape[1], 1)
    return np.flatnonzero(correlations[:, first, second].mean(axis=1) > _SHARED_SIGNAL)


def _wrong_symbols(y: np.ndarray, x: np.ndarray) -> list[str]:
    """A strong signal that x does not turn into echoes. A remedy is named only if it works."""
    strong = _frames_with_a_signal(y, x)
    if len(strong) == 0:
        return []
    used = (x != 0).astype(complex)
    without = "without x, as if Y had it taken out already: give --variable x="
    if _shows_echoes(y[strong], x[strong]):
        clearer = _sharpness(y[strong], used[strong]) > _CLEARER * _sharpness(y[strong], x[strong])
        return [f"the echoes are clearer {without}"] if clearer else []
    spectra = np.fft.fft(y)
    remedies = {
        without: (y, used),
        "with the conjugate of x": (y, x.conj()),
        "with fftshift applied to x": (y, np.fft.fftshift(x, axes=1)),
        "with fftshift applied to Y": (np.fft.fftshift(y, axes=2), x),
        "with x one frame earlier": (y, np.roll(x, -1, axis=0)),
        "with x one frame later": (y, np.roll(x, 1, axis=0)),
        "after an FFT of Y, which seems to hold time-domain symbols": (spectra, x),
        "after an FFT and fftshift of Y, which seems to hold time-domain symbols": (
            np.fft.fftshift(spectra, axes=2),
            x,
        ),
    }
    fault = "the elements share a strong signal, but it is no echo at any range"
    for remedy, (other_y, other_x) in remedies.items():
        if _shows_echoes(other_y[strong], other_x[strong]):
            return [f"{fault}. There are echoes {remedy}"]
    cause = "the symbols x are missing" if (x == used).all() else "x is not what was sent"
    return [f"{fault}: either it is interference, or {cause}"]
