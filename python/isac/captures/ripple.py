# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a waveform in samples by the ripple of its power.

Neither a carrier offset nor the phases of the channels change that ripple, so it shows a waveform
where the receiver cannot. It needs a path that brings about half of the received power or more.
"""

import numpy as np
import scipy.fft

from ..native import Complex, Real
from .transmitted import LONGEST_LOOP, References

POINTS = 2  # for each sample, since the power has twice the signal's bandwidth
SMOOTHED = 16  # samples; the power's mean over these is no ripple, and shows a pause
PIECE = 512  # samples; a rate that is 0.2 % off slips by only one in it
HEARD = 1 << 16  # samples of a recording that are compared
_SENT = 1 << 18  # samples of a long reference in which they are sought
# Over a piece, chance gives correlations of up to 0.3, and a path with half of the power 0.5.
AGREE = 0.4
CLEARLY_BETTER = 1.5  # a ratio of correlations; each fault that is sought costs 1.7 or more
QUIET = 0.05  # of a loud piece's power; 16 samples of OFDM are under it once in 10¹⁴
_ROUNDING = 1e-6  # relative, of a correlation
_TINY = np.finfo(float).tiny


def mean_over(values: Real, window: int) -> Real:
    sums = np.concatenate([[0], np.cumsum(values, dtype=float)])
    return np.asarray((sums[window:] - sums[:-window]) / window)


def spreads(rows: Complex) -> Real:
    """The power of each, without its DC offset."""
    with np.errstate(all="ignore"):
        return np.asarray(np.nan_to_num(rows.var(axis=1), posinf=0), float)


def normalised(rows: Complex) -> Complex:
    """Each with no DC offset and the same power."""
    values = np.where(np.isfinite(rows), rows, 0).astype(complex)
    values -= values.mean(axis=1, keepdims=True)
    return np.asarray(values / np.maximum(values.std(axis=1, keepdims=True), 1e-30), np.complex64)


def between_samples(spectrum: np.ndarray, points: int) -> np.ndarray:
    """The inverse FFT, at that many points for each sample."""
    size = len(spectrum)
    return np.asarray(scipy.fft.ifft(np.insert(spectrum, size // 2, np.zeros((points - 1) * size))))


def power_of(rows: Complex) -> Real:
    """[POINTS·samples], summed over the rows."""
    size, power = scipy.fft.next_fast_len(rows.shape[1]), np.zeros(POINTS * rows.shape[1])
    for row in normalised(rows):
        power += abs(between_samples(scipy.fft.fft(row, size), POINTS)[: len(power)]) ** 2
    return power


def ripple_of(power: Real) -> Real:
    window = POINTS * SMOOTHED + 1
    return power - mean_over(np.pad(power, window // 2, "edge"), window)


def sent_power(sent: References) -> Real:
    """Of its start, after `HEARD` samples of room for a recording that begins earlier."""
    if sent.length > LONGEST_LOOP:
        return np.pad(power_of(sent.read(0, _SENT)), (POINTS * HEARD, 0))
    loop = np.roll(power_of(sent.read(0, sent.length)), POINTS * HEARD)
    return np.resize(loop, POINTS * (sent.length + 2 * HEARD))


def correlations(piece: Real, whole: Real) -> Real:
    """The coefficient of `piece` at each place within `whole`."""
    piece = piece[: len(whole)]
    size = scipy.fft.next_fast_len(len(whole), real=True)
    spectrum = scipy.fft.rfft(whole, size) * scipy.fft.rfft(piece, size).conj()
    products = scipy.fft.irfft(spectrum, size)[: len(whole) - len(piece) + 1]
    powers = mean_over(whole**2, len(piece))
    powers = np.maximum(powers, QUIET**2 * powers.max())  # silence resembles nothing
    return np.asarray(products / np.maximum(np.sqrt(powers * len(piece) * (piece @ piece)), _TINY))


def peak_of(values: Real) -> float:
    """The place of the highest, between the points. Of a loop's repeats it is the first."""
    at = int(np.argmax(values >= values.max() * (1 - _ROUNDING)))
    if not 0 < at < len(values) - 1:
        return at
    before, highest, after = values[at - 1 : at + 2]
    return float(at + (after - before) / ((4 * highest - 2 * before - 2 * after) or np.inf))


def pauses_in(power: Real) -> tuple[int, float]:
    """Their number, and their share of the time."""
    loud = mean_over(power, min(POINTS * PIECE, len(power))).max()
    quiet = mean_over(power, POINTS * SMOOTHED) < QUIET * loud
    return int(np.count_nonzero(quiet[1:] > quiet[:-1])), float(quiet.mean())
