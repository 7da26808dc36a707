# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrogram of a track's signal, and the stretch of it that a display keeps."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..native import SPEED_OF_LIGHT, InputError, Real
from ..tracking.signals import LIMBS_MPS, Signal, joined

DEPTH_DB = 40  # of a colour scale: limbs are 10 to 30 dB under the torso
_LIMBS_MPS2 = 10.0  # about the acceleration of a walker's hands and feet
_OVERSAMPLING = 4  # points in a Doppler cell, for a smooth picture
_MOST_COLUMNS = 600  # about a pixel each
_BODY_PERCENTILES = (10, 90)  # of the strongest speed, which noise sets where the echo fades
_REPORTED_S, _MOST_REPORTED = 6.0, 8  # more would blur the steps, and fill the page


class Spectrogram(NamedTuple):
    """The power of a track's signal over time and speed.

    Attributes:
        power: `[times, velocities]`, in the squared units of the signal.
        time_s: The middle of each window, `[times]`.
        velocities_mps: Half the rate at which the path grows, `[velocities]`, from low to high.
    """

    power: Real
    time_s: Real
    velocities_mps: Real


def micro_doppler(signal: Signal, window_s: float | None = None) -> Spectrogram:
    """Takes the short-time Fourier transform of a track's signal, under Hann's window.

    It covers the speeds within 3.5 m/s of the target's own, and has at most 600 times.

    Args:
        signal: From `track_signals` or `read_signals`. Its gaps count as zeros.
        window_s: The window's length. The default, √(2λ/a) for a = 10 m/s², is the sharpest for a
            walker's limbs: 0.1 s at 5.8 GHz.

    Returns:
        The power and its two axes.

    Raises:
        InputError: If the signal has fewer than two times in order, or the window is not positive.
    """
    steps_s = np.diff(signal.time_s)
    if len(steps_s) == 0 or not (steps_s > 0).all():
        raise InputError("a spectrogram needs a signal of two frames or more, in order")
    wavelength_m, interval_s = SPEED_OF_LIGHT / signal.carrier_hz, float(np.median(steps_s))
    window_s = math.sqrt(2 * wavelength_m / _LIMBS_MPS2) if window_s is None else window_s
    if not 0 < window_s < math.inf:
        raise InputError(f"the window must be positive, not {window_s:g} s")
    places = np.r_[0, np.cumsum(np.round(steps_s / interval_s).astype(int))]
    even = np.zeros(places[-1] + 1, np.complex64)
    even[places] = signal.values
    longest = 2 * len(even) // 3  # which leaves a short signal several columns
    length = min(max(round(window_s / interval_s), 2), longest)
    hop = max(length // 8, math.ceil((len(even) - length + 1) / _MOST_COLUMNS))
    taper = np.hanning(length + 2)[1:-1]
    size = 1 << (_OVERSAMPLING * length // 2).bit_length()
    # A phase that falls is a target that recedes, so the transform's sign is that of an inverse.
    spectra = np.fft.ifft(sliding_window_view(even, length)[::hop] * taper, size) * size
    power = np.fft.fftshift(abs(spectra / taper.sum()) ** 2, axes=1)
    velocities = np.fft.fftshift(np.fft.fftfreq(size, interval_s)) * wavelength_m / 2
    strongest = velocities[power.argmax(axis=1)][power.any(axis=1) | (not power.any())]
    slowest, fastest = np.percentile(strongest, _BODY_PERCENTILES)
    shown = (slowest - LIMBS_MPS <= velocities) & (velocities <= fastest + LIMBS_MPS)
    times = signal.time_s[0] + (np.arange(len(power)) * hop + (length - 1) / 2) * interval_s
    return Spectrogram(power[:, shown], times, velocities[shown])


class RecentSignals:
    """Keeps the last `seconds` of each track's signal.

    Of the tracks that have ended, it keeps the `ended` that have the most frames.
    """

    def __init__(self, seconds: float, ended: int = 0) -> None:
        self._seconds, self._ended = seconds, ended
        self._pieces: dict[int, deque[Signal]] = {}

    @classmethod
    def for_report(cls) -> "RecentSignals":
        return cls(_REPORTED_S, _MOST_REPORTED)

    def add(self, signals: Mapping[int, Signal]) -> None:
        """Takes one dwell's pieces."""
        for track, piece in signals.items():
            pieces = self._pieces.setdefault(track, deque())
            if pieces and pieces[-1].time_s[-1] >= piece.time_s[0]:  # the clock was set back
                pieces.clear()
            pieces.append(piece)
            while pieces[0].time_s[-1] < piece.time_s[-1] - self._seconds:
                pieces.popleft()
        gone = [track for track in self.longest_first() if track not in signals]
        for track in gone[self._ended :]:
            del self._pieces[track]

    def longest_first(self) -> list[int]:
        return sorted(self._pieces, key=lambda track: (-len(self._pieces[track]), track))

    def pieces(self) -> dict[int, tuple[Signal, ...]]:
        """A copy, for another thread."""
        return {track: tuple(pieces) for track, pieces in self._pieces.items()}

    def longest(self) -> dict[int, Signal]:
        """As many as a report shows, in the order of their numbers."""
        tracks = sorted(self.longest_first()[:_MOST_REPORTED])
        return {track: joined(self._pieces[track]) for track in tracks}
