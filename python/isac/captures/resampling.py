# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples at another rate, of any ratio, read a span at a time."""

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise

import numpy as np
import scipy.fft

from ..native import Complex, InputError
from .channels import Stream
from .samples import Samples, read_looped
from .timeline import Gap

MOST_RATIO = 16  # between two rates; more is a mistake of units

# The filter's edge is a Gaussian step, in cycles a sample of the lower rate. It is flat to 0.48,
# and its response falls by 100 dB within the guard.
_EDGE, _EDGE_WIDTH = 0.49, 0.003
_GUARD = 256  # samples of the lower rate
_GUARDS_IN_BLOCK = 32  # so that the two guards cost 6 % of the work


class _Resampler:
    """Evaluates the spectrum of each block at the new times, with SciPy's chirp z-transform.

    `ratio` is the number of old samples for each new one.
    """

    def __init__(self, ratio: float) -> None:
        from scipy.signal import CZT  # slow to import
        from scipy.special import ndtr

        if not 1 / MOST_RATIO <= ratio <= MOST_RATIO:
            raise InputError(
                f"the sample rates of the capture and of the transmit waveform differ "
                f"{max(ratio, 1 / ratio):.3g}-fold: both are in hertz"
            )
        narrowing = max(ratio, 1)
        self._ratio, self._guard = ratio, math.ceil(_GUARD * narrowing)
        self._block = scipy.fft.next_fast_len(_GUARDS_IN_BLOCK * self._guard // 2) * 2
        self._made = int((self._block - 2 * self._guard - 1) / ratio)
        self._cycles = np.arange(self._block) / self._block - 0.5
        self._filter = ndtr((_EDGE - abs(self._cycles) * narrowing) / _EDGE_WIDTH) / self._block
        self._transform = CZT(self._block, self._made, np.exp(2j * np.pi * ratio / self._block))
        self._centring = np.exp(-1j * np.pi * ratio * np.arange(self._made))

    def fill(self, out: Complex, read: Callable[[int, int], Complex], start: float) -> None:
        """`out` is [channels, count], from the old time `start` on. NaN stays where it was."""
        for done in range(0, out.shape[1], self._made):
            time = start + done * self._ratio
            first = math.floor(time) - self._guard
            old = read(first, self._block)
            valid = np.isfinite(old)
            spectra = scipy.fft.fftshift(scipy.fft.fft(np.where(valid, old, 0)), axes=1)
            shift = np.exp(2j * np.pi * (time - first) * self._cycles)
            part = out[:, done : done + self._made]
            with np.errstate(all="ignore"):
                new = self._transform(spectra * (self._filter * shift)) * self._centring
                part[:] = new[:, : part.shape[1]]
            if not valid.all():
                rows, places = np.nonzero(~valid)
                places = np.round((first + places - time) / self._ratio).astype(int)
                inside = (places >= 0) & (places < part.shape[1])
                part[rows[inside], places[inside]] = np.nan


class ResampledLoop(Samples):
    """A transmit waveform, whose end joins its start."""

    def __init__(self, file: Samples, ratio: float) -> None:
        self.name, self.datatype, self.channels = file.name, file.datatype, file.channels
        self.length = max(round(file.length / ratio), 1)
        self._file, self._ratio, self._resampler = file, ratio, _Resampler(ratio)

    def read(self, first: int, count: int) -> Complex:
        out = np.empty((self.channels, max(min(count, self.length - first), 0)), np.complex64)
        self._resampler.fill(out, partial(read_looped, self._file), first * self._ratio)
        return out


class Resampled:
    """A `Stream` at another rate. The samples after a gap stay on the same grid of time."""

    def __init__(self, stream: Stream, ratio: float) -> None:
        self._stream, self._ratio, self._resampler = stream, ratio, _Resampler(ratio)
        self.count = stream.count
        self._edges = [0, *(gap.sample for gap in stream.gaps), stream.length]
        lost = [0, *accumulate(gap.lost for gap in stream.gaps)]
        spans = [
            (math.ceil((first + later) / ratio), math.ceil((end + later) / ratio))
            for (first, end), later in zip(pairwise(self._edges), lost, strict=True)
        ]
        self._starts = [0, *accumulate(end - first for first, end in spans)]
        #: For each stretch, the old sample at which its first new one lies.
        self._origins = [
            first * ratio - later for (first, _), later in zip(spans, lost, strict=True)
        ]
        self.length = self._starts[-1]
        self.gaps = [
            Gap(start, after[0] - before[1])
            for start, (before, after) in zip(self._starts[1:], pairwise(spans), strict=False)
        ]
        self.jumps = [round(sample / ratio) for sample in stream.jumps]

    def _read_within(self, stretch: int, first: int, count: int) -> Complex:
        """With zeros for what lies outside that stretch."""
        old = np.zeros((self.count, count), np.complex64)
        begin, end = max(first, self._edges[stretch]), min(first + count, self._edges[stretch + 1])
        if begin < end:
            old[:, begin - first : end - first] = self._stream.read(begin, end - begin)
        return old

    def read(self, first: int, count: int, room: Complex | None = None) -> Complex:
        out, done = np.empty((self.count, count), np.complex64), 0
        while done < count:
            stretch = bisect_right(self._starts, first + done) - 1
            end = min(count, self._starts[stretch + 1] - first)
            start = self._origins[stretch] + (first + done - self._starts[stretch]) * self._ratio
            self._resampler.fill(out[:, done:end], partial(self._read_within, stretch), start)
            done = end
        return out
