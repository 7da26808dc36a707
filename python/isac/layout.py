# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the FFT size and the cyclic prefixes of an OFDM signal from its samples."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .native import Complex, InputError, Real

#: The samples that are looked at: 25 of DVB-T's longest symbols, or 17 ms of LTE at 15.36 MS/s.
LOOKED_AT = 1 << 18

_SIZES = (16, 1 << 15)  # DVB-T2 has the largest FFT in use
# With the phase tripled, a copy still correlates in full, but pilots give ρ³ in place of ρ.
_PHASE_POWER = 3
_SHORTEST_WINDOW = 3  # samples of a prefix; one or two match by chance in every symbol
_FEWEST_SYMBOLS = 3  # two give a spacing, and a third can contradict it
_WORST_MISMATCH = 0.2  # that of a prefix at an SNR of 6 dB; unrelated samples give 1
_LEAST_MISMATCH = 1e-6  # rounding to 12 bits leaves more
_ROUNDING = 1e-4  # of the RMS value, which is far over that of float32
_LONGEST_PATTERN = 112  # symbols: 5G NR at 240 kHz has one long prefix in so many
_PERIOD_STEPS = 8  # tried in each cycle that a wrong period slips by over all the samples

# These limits are from trial, on the standard signals of the tests.
_TRIED_SIZES = 12  # a loop's own length, and Wi-Fi's training fields, can correlate better
_BETTER = 0.5  # of the mismatch; the size plus a loop's length matches as well, but for chance
# Of the prefix that the correlation suggests, which training fields make up to a third too long.
_WINDOW_SHARE = 0.7
_MOST_CHANCE = 0.02  # that unrelated samples match as well somewhere in a symbol
_MOST_EXCESS = 4  # of the prefixes' share over their correlation; a chirp matches by chance alone
_SILENT_SHARE = 1e-4  # of the mean power
_LEAST_COVERED = 0.5  # of the energy, which must lie in the symbols that are found
_LEAST_ON_GRID = 0.8  # of the symbols, for them to count as evenly spaced


class Layout(NamedTuple):
    """How an OFDM signal's symbols are laid out in time.

    Attributes:
        subcarriers: S, the length of the FFT.
        cyclic_prefix: The shortest prefix, in samples.
        mean_prefix: The mean of all prefixes if some are longer, as in LTE and 5G NR, or else None.
    """

    subcarriers: int
    cyclic_prefix: int
    mean_prefix: float | None = None

    def __str__(self) -> str:
        words = f"{self.subcarriers} subcarriers and a prefix of {self.cyclic_prefix} samples"
        return words + (f", or {self.mean_prefix:.2f} on average" if self.mean_prefix else "")


class _Prefixes(NamedTuple):
    """The stretches of a signal that come again `size` samples later."""

    size: int
    ends: Real  # the sample after each
    length: int  # the usual one
    mismatch: float  # the usual share of their energy that differs
    turn: float  # the phase by which they lead their copies


def _running(values: Real, window: int) -> Real:
    sums = np.concatenate([[0], np.cumsum(values, dtype=float)])
    result: Real = sums[window:] - sums[:-window]
    return result


def _lowest_apart(values: Real, low: np.ndarray, distance: int) -> np.ndarray:
    """Of the places `low`, that of the lowest value in each cluster."""
    firsts = np.flatnonzero(np.diff(low, prepend=-distance - 1) > distance)
    clusters = np.searchsorted(firsts, np.arange(len(low)), side="right")
    return np.array(low[np.lexsort((values[low], clusters))[firsts]])


def _prefixes(samples: np.ndarray, size: int, share: float, turn: float) -> _Prefixes | None:
    """`share` is that of the samples that come again, prefix / (size + prefix), roughly."""
    if not 0 < share <= 0.5:  # else the prefix would be longer than the symbol
        return None
    window = max(round(_WINDOW_SHARE * size * share / (1 - share)), _SHORTEST_WINDOW)
    first, again = samples[:-size], samples[size:] * np.complex64(np.exp(1j * turn))
    differences, powers = abs(first - again) ** 2, abs(first) ** 2 + abs(again) ** 2
    energies = _running(powers, window)
    sent = energies > _SILENT_SHARE * energies.mean()
    mismatches = np.where(sent, _running(differences, window) / np.where(sent, energies, 1), 1)
    by_chance = (_MOST_CHANCE / size) ** (1 / window) / 2
    low = np.flatnonzero(mismatches < min(by_chance, _WORST_MISMATCH))
    starts = _lowest_apart(mismatches, low, size // 4)
    if len(starts) * (size + window) * energies[starts].sum() <= (
        _LEAST_COVERED * len(starts) * energies.sum()
    ):
        return None
    if len(starts) < _FEWEST_SYMBOLS or np.median(np.diff(starts)) <= size:
        return None
    mismatch = max(float(np.median(mismatches[starts])), _LEAST_MISMATCH)

    # A stretch ends where the log-likelihood ratio of "a copy" against "unrelated" is greatest.
    def reach(direction: int) -> np.ndarray:
        steps = np.arange(1, min(size, 3 * window) + 1)
        places = np.clip(starts[:, None] + window // 2 + direction * steps, 0, len(powers) - 1)
        unlike = differences[places] / (energies[starts, None] / window)
        ratios = -math.log(mismatch) - unlike * (1 / mismatch - 1)
        return np.array(np.pad(ratios, ((0, 0), (1, 0))).cumsum(axis=1).argmax(axis=1))

    after = reach(+1) + 1
    length = int(np.median(after + reach(-1)))
    middles = starts + window // 2
    turn += float(np.median(np.angle(first[middles] * again[middles].conj())))
    return _Prefixes(size, middles + after, length, mismatch, turn)


def _correlations(samples: np.ndarray) -> np.ndarray:
    spectrum = scipy.fft.fft(samples, scipy.fft.next_fast_len(len(samples) + _SIZES[1] + 2))
    correlations = scipy.fft.ifft(abs(spectrum) ** 2)[: min(len(samples), _SIZES[1] + 2)]
    return np.array(correlations / correlations[0].real)


def _best_size(samples: np.ndarray, size: int | None) -> _Prefixes | None:
    plain = _correlations(samples)
    tripled = _correlations(abs(samples) * np.exp(1j * _PHASE_POWER * np.angle(samples)))
    sizes, heights = np.arange(_SIZES[0], len(plain) - 1), abs(tripled)
    peaks = sizes[(heights[sizes] > heights[sizes - 1]) & (heights[sizes] >= heights[sizes + 1])]
    peaks = peaks[heights[peaks] <= 0.5]
    tried = [size] if size else peaks[np.argsort(-heights[peaks])[:_TRIED_SIZES]]
    best = None
    for each in (int(each) for each in tried if each < len(plain)):
        turn = np.angle(plain[each])
        turn += np.angle(tripled[each] * np.exp(-1j * _PHASE_POWER * turn)) / _PHASE_POWER
        least, most = sorted([abs(plain[each]), heights[each]])
        found = _prefixes(samples, each, least, turn)
        if not found or (share := found.length / (each + found.length)) > _MOST_EXCESS * most:
            continue
        found = _prefixes(samples, each, share, found.turn)  # the first share and turn were rough
        if found and (best is None or found.mismatch < _BETTER * best.mismatch):
            best = found
        if best and best.mismatch * _BETTER < _LEAST_MISMATCH:
            break
    return best


def _of_whole_symbols(samples: np.ndarray, size: int | None) -> Layout | None:
    """That of a loop with exact prefixes, which may have too few symbols for any statistics."""
    lengths = np.arange(_SIZES[0] + 1, len(samples) + 1)
    for length in lengths[len(samples) % lengths == 0]:
        symbols = samples.reshape(-1, length)
        alike = (abs(symbols - symbols[:, :1]) < _ROUNDING).all(axis=0)
        for each in np.flatnonzero(alike[: length + 1 - _SHORTEST_WINDOW])[:_TRIED_SIZES]:
            prefixes = symbols[:, : length - each]
            if (
                2 * each >= length
                and size in (None, each)
                and abs(prefixes - symbols[:, each:]).max() < _ROUNDING
                and abs(np.diff(prefixes)).max() > _ROUNDING
            ):
                return Layout(int(each), int(length - each))
    return None


def _mean_prefix(ends: Real, size: int, prefix: int) -> float | None:
    """That of the even grid which all symbols keep to within half a prefix, if it is longer."""
    shortest, times = size + prefix, ends - ends[0]
    step = shortest**2 / max(times[-1], 1) / _PERIOD_STEPS
    periods = shortest + np.arange(0, prefix / 4, step)  # LTE and 5G NR add a seventieth
    fits = [abs(np.exp(2j * np.pi * times / each).sum()) for each in periods]
    places = np.round(times / periods[np.argmax(fits)])
    if len(set(places)) < _FEWEST_SYMBOLS:
        return None
    period, start = np.polyfit(places, times, 1)
    errors = times - start - period * places
    if np.mean(abs(errors) <= prefix / 2) < _LEAST_ON_GRID:
        return None
    usual = abs(errors) <= max(3 * float(np.median(abs(errors))), 1)  # two deviations
    period, start = np.polyfit(places[usual], times[usual], 1)
    errors = (times - start - period * places)[usual]
    # The simplest fraction within three standard errors, and the tilt that its own pattern gives.
    step = max(float(errors.std()), 1) / places[-1]
    for length in range(1, _LONGEST_PATTERN + 1):
        exact = Fraction(period).limit_denominator(length)
        if abs(exact - period) <= step * (
            3 * math.sqrt(12 / len(errors)) + 4 * length / places[-1]
        ):
            break
    return float(exact - size) if exact > shortest else None


def find_layout(samples: ArrayLike, subcarriers: int | None = None) -> Layout:
    """Finds how a transmitted signal is made of OFDM symbols.

    Each cyclic prefix comes again S samples later. So S is the lag at which short stretches repeat
    most exactly, and the spacing of those stretches gives the prefixes. The signal may have pauses,
    training fields and symbols that are partly filled.

    Args:
        samples: What was sent, complex `[samples]`, of which the first 2¹⁸ are used.
        subcarriers: S, if it is known.

    Returns:
        The length of the FFT and of the prefixes.

    Raises:
        InputError: If most of the signal is no OFDM symbols with a cyclic prefix.
    """
    signal = np.ravel(samples)[:LOOKED_AT]
    with np.errstate(all="ignore"):
        signal = np.nan_to_num(signal.astype(complex), posinf=0, neginf=0)
        signal = (signal - signal.mean()) / signal.std() if len(signal) else signal
    found = None
    if len(signal) and np.isfinite(signal).all():
        if len(signal) < LOOKED_AT and (layout := _of_whole_symbols(signal, subcarriers)):
            return layout
        found = _best_size(signal.astype(np.complex64), subcarriers)
    if found is None:
        raise InputError(
            "the transmit waveform shows no OFDM symbols with a cyclic prefix"
            + (f" before {subcarriers} subcarriers" if subcarriers else "")
            + ": check it and its sample format, or give --subcarriers and --cp"
        )
    # Filters and shaping shorten the stretches, but leave their spacing as it is.
    spacings = np.diff(found.ends) - found.size
    adjacent = spacings[(spacings > 0) & (spacings <= min(3 * found.length, found.size))]
    prefix = int(np.median(adjacent)) if len(adjacent) else found.length
    ends = found.ends[: -1 if len(found.ends) > _FEWEST_SYMBOLS else None]  # the last is cut off
    return Layout(found.size, prefix, _mean_prefix(ends, found.size, prefix))


def mean_prefix_of(samples: ArrayLike, subcarriers: int, prefix: int) -> float | None:
    """The mean prefix of a signal whose shortest one is known, if some are longer."""
    try:
        found = find_layout(samples, subcarriers)
    except InputError:  # the receiver says what is wrong
        return None
    return found.mean_prefix if found.cyclic_prefix == prefix else None


def symbol_starts(samples: Complex, layout: Layout) -> np.ndarray:
    """For each symbol that is sent, where a window of S samples lies wholly within it."""
    size, prefix = layout.subcarriers, layout.cyclic_prefix
    found = None
    if len(samples) > _FEWEST_SYMBOLS * (size + prefix):
        found = _prefixes(samples, size, prefix / (size + prefix), 0)
    if found is None:  # as in a short loop, which begins with a prefix
        return np.arange(prefix, len(samples) - size + 1, size + prefix)
    starts = found.ends.astype(int) - found.length // 2
    return np.array(starts[(starts >= 0) & (starts + size <= len(samples))])
