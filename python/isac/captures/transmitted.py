# SPDX-License-Identifier: GPL-3.0-or-later
"""What each transmitter sent, from files of any length or from cabled channels."""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from ..layout import LOOKED_AT
from ..native import Complex, InputError, Parameters, kernel
from .channels import Stream
from .dc_offset import DC_BLOCK, without_offset
from .options import agree
from .recording import Recording
from .samples import Samples, read_looped

#: A file of up to this many samples, or 8 MiB, is held in memory.
LONGEST_LOOP = 1 << 20
_BEGUN = 0.01  # of the power that follows; a cabled channel has less before the transmitter starts
_LONGEST_WAIT = 1 << 22  # samples, for every transmitter's first turn: 32 MiB of each
_SAME_RECORDING = 0.9  # of the longest file; sinks that are stopped together differ far less


def check_waveform(sent: Recording, rate_hz: float | None = None) -> None:
    file = sent.samples
    if file.channels != 1 or file.spare_bytes or file.length == 0:
        raise InputError(
            f"the transmit waveform {file.name} must be one channel of whole {file.datatype} "
            "samples"
        )
    own = sent.stated.get("sample_rate_hz")
    if own and rate_hz and not agree(own, rate_hz):
        raise InputError(
            f"the transmit waveform {file.name} has a sample rate of {own:g} Hz, and not "
            f"{rate_hz:g} Hz: resample it"
        )


def common_length(lengths: Sequence[int]) -> int:
    """Of the transmitters' files. A shorter loop repeats, and long recordings are cut alike."""
    shortest, longest = min(lengths), max(lengths)
    if not any(longest % each for each in lengths):
        return longest
    if shortest > max(_SAME_RECORDING * longest, LOOKED_AT):
        return shortest
    raise InputError(
        f"the transmit waveforms have {', '.join(map(str, lengths))} samples, so they would not "
        "repeat together: pad each with the silence that was sent"
    )


def first_sent(rows: Sequence[tuple[Samples, int]], length: int) -> Complex:
    """[M, samples] of these files' rows: from where the signal begins, and until all have sent."""

    def read(first: int, count: int) -> Complex:
        count = min(count, length - first)
        return np.stack([read_looped(file, first, count)[row] for file, row in rows])

    if length == 0:
        return np.empty((len(rows), 0), np.complex64)
    for first in range(0, length, LOOKED_AT // 2):
        with np.errstate(all="ignore"):
            samples = read(first, LOOKED_AT)
            early, late = (np.mean(abs(half) ** 2) for half in np.array_split(samples, 2, axis=1))
        if early > _BEGUN * late or first + LOOKED_AT >= length:
            break
    return samples if len(rows) == 1 or samples.any(axis=1).all() else read(first, _LONGEST_WAIT)


def _with_gaps_as_silence(file: Stream, first: int, count: int) -> Complex:
    """So that the samples after a gap keep their times."""
    if not file.gaps:
        return file.read(first, count)
    lost = [0, *accumulate(gap.lost for gap in file.gaps)]
    edges = [0, *(gap.sample for gap in file.gaps), file.length]
    times = [edge + later for edge, later in zip(edges, lost, strict=False)]
    samples = np.zeros((file.count, count), np.complex64)
    for stretch in range(bisect_right(times, first) - 1, bisect_right(times, first + count)):
        begin = max(first, times[stretch])
        stop = min(first + count, edges[stretch + 1] + lost[stretch])
        if begin < stop:
            samples[:, begin - first : stop - first] = file.read(
                begin - lost[stretch], stop - begin
            )
    return samples


def _duration(file: Stream) -> int:
    return file.length + sum(gap.lost for gap in file.gaps)


def loop_demodulator(params: Parameters, loop: Complex, **settings: Any) -> kernel.demodulator:
    """For a `loop` of [samples] or [M, samples], with the keywords of `kernel.demodulator`."""
    with suppress(InputError):  # it may still be bursts, or have prefixes of two lengths
        return kernel.demodulator(params, loop, **settings)
    return kernel.demodulator.reading(
        params, loop.shape[-1], lambda first, count: loop[..., first : first + count], **settings
    )


@dataclass(frozen=True)
class References:
    """Either a file for each transmitter, or the `cabled` rows of one stream."""

    files: Sequence[Stream]
    cabled: Sequence[int] = ()
    conjugated: bool = False
    steadied: bool = False  #: whether a DC offset is taken out
    pause: int = 0  #: the samples of silence that follow the files before they repeat

    @property
    def length(self) -> int:
        return common_length([_duration(file) for file in self.files]) + self.pause

    def _stored(self, first: int, count: int) -> Complex:
        if self.cabled:
            return np.take(_with_gaps_as_silence(self.files[0], first, count), self.cabled, axis=0)
        rows = np.zeros((len(self.files), count), np.complex64)
        stop = min(first + count, self.length - self.pause)
        for row, file in zip(rows, self.files, strict=True):
            at, duration = first, _duration(file)
            while (taken := min(stop - at, duration - at % duration)) > 0:
                row[at - first :][:taken] = _with_gaps_as_silence(file, at % duration, taken)[0]
                at += taken
        return rows

    def read(self, first: int, count: int) -> Complex:
        """[M, count], which must not pass `length`."""
        if self.steadied:  # with a block to spare, so that the result is the same however it is cut
            begin = max(first // DC_BLOCK - 1, 0) * DC_BLOCK
            end = min(((first + count) // DC_BLOCK + 2) * DC_BLOCK, self.length)
            rows = without_offset(self._stored(begin, end - begin))[:, first - begin :][:, :count]
        else:
            rows = self._stored(first, count)
        return rows.conj() if self.conjugated else rows

    def read_looped(self, first: int, count: int) -> Complex:
        """As `read`, going on from the start after the last sample."""
        parts: list[Complex] = []
        while count:
            parts.append(self.read(at := first % self.length, min(count, self.length - at)))
            first, count = first + parts[-1].shape[1], count - parts[-1].shape[1]
        return np.hstack(parts)

    def demodulator(self, params: Parameters, **settings: Any) -> kernel.demodulator:
        """For the first `params.transmitters` of them, with the keywords of the kernel's."""
        used = slice(params.transmitters) if params.transmitters > 1 else 0
        unbroken = not (self.cabled or any(file.gaps for file in self.files))
        if unbroken and self.length <= LONGEST_LOOP:
            return loop_demodulator(params, self.read(0, self.length)[used], **settings)
        return kernel.demodulator.reading(
            params, self.length, lambda first, count: self.read(first, count)[used], **settings
        )
