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
from .options import agree
from .recording import Recording
from .samples import Samples

#: A file of up to this many samples, or 8 MiB, is held in memory, if it is a loop of whole symbols.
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


def read_looped(file: Samples, first: int, count: int) -> Complex:
    """[channels, count], going on from the start after the last sample."""
    first %= file.length
    rows = file.read(first, min(count, file.length - first))
    if (missing := count - rows.shape[1]) > 0:
        start = file.read(0, min(missing, file.length))
        rows = np.hstack([rows, start[:, np.arange(missing) % file.length]])
    return rows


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


@dataclass(frozen=True)
class References:
    """Either a file for each transmitter, or the `cabled` rows of one stream."""

    files: Sequence[Stream]
    cabled: Sequence[int] = ()
    conjugated: bool = False
    pause: int = 0  #: the samples of silence that follow the files before they repeat

    @property
    def length(self) -> int:
        return common_length([_duration(file) for file in self.files]) + self.pause

    def read(self, first: int, count: int) -> Complex:
        """[M, count], which must not pass `length`."""
        if self.cabled:
            rows = _with_gaps_as_silence(self.files[0], first, count)[list(self.cabled)]
        else:
            rows = np.zeros((len(self.files), count), np.complex64)
            stop = min(first + count, self.length - self.pause)
            for row, file in zip(rows, self.files, strict=True):
                at, duration = first, _duration(file)
                while (taken := min(stop - at, duration - at % duration)) > 0:
                    row[at - first :][:taken] = _with_gaps_as_silence(file, at % duration, taken)[0]
                    at += taken
        return rows.conj() if self.conjugated else rows

    def demodulator(self, params: Parameters, **settings: Any) -> Any:
        """For the first `params.transmitters` of them, with the keywords of the kernel's."""
        used = slice(params.transmitters) if params.transmitters > 1 else 0
        unbroken = not (self.cabled or any(file.gaps for file in self.files))
        if unbroken and self.length <= LONGEST_LOOP:
            with suppress(InputError):  # it may still be bursts, or a recording
                return kernel.demodulator(params, self.read(0, self.length)[used], **settings)
        return kernel.demodulator.reading(
            params, self.length, lambda first, count: self.read(first, count)[used], **settings
        )
