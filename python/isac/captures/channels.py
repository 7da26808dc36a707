# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels of several recordings as one stream, of the samples that all of them hold."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from ..native import Complex, InputError
from .recording import Recording
from .samples import Samples
from .timeline import Gap, Timeline, whole_samples_apart

_COMPARED_SAMPLES = 1 << 14  # chance then gives a correlation of about 0.01
_FEWEST_COMPARED = 1 << 10  # a shorter stretch is compared only if there is no other
_CLEARLY_BETTER = 1.5  # a ratio of correlations, by which the samples overrule the stamps
_CHANCE_SIGMAS = 4  # noise passes this once in ten million times


class Stretch(NamedTuple):
    """Samples with no gap between them."""

    time: int  # in samples, from the first recording's start
    length: int
    firsts: tuple[int, ...]  # where it starts in each file


class Stream(Protocol):
    """Channels in step, in whose samples `gaps` and `jumps` count. A gap at 0 is a late start."""

    count: int
    length: int
    gaps: list[Gap]
    jumps: list[int]

    def read(self, first: int, count: int, room: Complex | None = None) -> Complex:
        """[channels, count], which may be the start of `room` [values] if that is given."""


def _stretches(length: int, gaps: Sequence[Gap], start: int = 0) -> list[Stretch]:
    inside = [gap for gap in gaps if gap.sample < length]
    edges = pairwise([0, *(gap.sample for gap in inside), length])
    lost = accumulate([start, *(gap.lost for gap in inside)])
    return [
        Stretch(first + later, end - first, (first,))
        for (first, end), later in zip(edges, lost, strict=True)
        if first < end
    ]


def _common(ours: Sequence[Stretch], theirs: Sequence[Stretch]) -> list[Stretch]:
    common, i, j = [], 0, 0
    while i < len(ours) and j < len(theirs):
        a, b = ours[i], theirs[j]
        time, end = max(a.time, b.time), min(a.time + a.length, b.time + b.length)
        if time < end:
            firsts = (first + time - stretch.time for stretch in (a, b) for first in stretch.firsts)
            common.append(Stretch(time, end - time, tuple(firsts)))
        i, j = (i + 1, j) if end == a.time + a.length else (i, j + 1)
    return common


def _correlation(first: Samples, second: Samples, stretches: Sequence[Stretch]) -> float:
    """Of two files over their last common samples, or 0 if chance would give as much."""
    if not stretches:
        return 0
    stretch = next(
        (stretch for stretch in reversed(stretches) if stretch.length >= _FEWEST_COMPARED),
        stretches[-1],
    )
    count = min(stretch.length, _COMPARED_SAMPLES)
    a, b = (
        np.nan_to_num(file.read(start, count)[0], posinf=0, neginf=0).astype(complex)
        for file, start in zip((first, second), stretch.firsts, strict=True)
    )
    a, b = a - a.mean(), b - b.mean()
    match = abs(np.vdot(a, b)) / (np.linalg.norm(a) * np.linalg.norm(b) or 1)
    return float(match) if match > _CHANCE_SIGMAS / np.sqrt(count) else 0


def _place(
    files: Sequence[Samples], timelines: Sequence[Timeline]
) -> tuple[list[list[Stretch]], list[str]]:
    """Each file's stretches on one clock, and notes.

    A recorder may mark a gap on one channel for all of them, or stamp each file as it opens it.
    So where the stamps of two files differ, the samples themselves decide.
    """
    lead = max(range(len(files)), key=lambda i: len(timelines[i].gaps))
    leading = _stretches(files[lead].length, timelines[lead].gaps)
    placed, notes = [], []
    for file, timeline in zip(files, timelines, strict=True):
        later = whole_samples_apart(timelines[lead], timeline)
        stamped = _stretches(file.length, timeline.gaps, later or 0)
        alike = _stretches(file.length, timelines[lead].gaps)
        if (
            None not in (timeline.start, timelines[lead].start)
            and later is None
            and timeline.start != timelines[lead].start
        ):
            notes.append(
                "the files' start times differ, but are not exact to a sample: they are not used, "
                "and the channels are taken to start together"
            )
        if stamped != alike:
            as_stamped, as_lead = (
                _correlation(files[lead], file, _common(leading, stretches))
                for stretches in (stamped, alike)
            )
            if as_lead > _CLEARLY_BETTER * as_stamped:
                stamped = alike
                notes.append(
                    f"the time stamps of {files[lead].name} are used for the other files too, as "
                    "their samples keep step with it"
                )
            else:
                notes.append(
                    "the channels start at different times, or lost different samples: only the "
                    "samples that all of them hold are used"
                )
        placed.append(stamped)
    return placed, notes


class Channels:
    """All channels as one `Stream`."""

    def __init__(self, recordings: Sequence[Recording], rate_hz: float) -> None:
        self._files = [each.samples for each in recordings]
        self._phasors = [
            np.complex64(np.exp(-1j * np.radians(r.phase_offset_deg))) for r in recordings
        ]
        self.count = sum(file.channels for file in self._files)
        timelines = [each.clock.timeline(rate_hz) for each in recordings]
        placed, self.notes = _place(self._files, timelines)
        self._stretches = placed[0]
        for stretches in placed[1:]:
            self._stretches = _common(self._stretches, stretches)
        if all(placed) and not self._stretches:
            raise InputError(
                "by their time stamps, the channels were not recorded at the same time"
            )
        self._starts = [0, *accumulate(stretch.length for stretch in self._stretches)]
        self.length = self._starts[-1]
        ends = [stretch.time + stretch.length for stretch in self._stretches]
        befores = [placed[0][0].time, *ends] if ends else []
        self.gaps = [
            Gap(start, stretch.time - before)
            for start, stretch, before in zip(self._starts, self._stretches, befores, strict=False)
            if stretch.time > before
        ]

        self.jumps = sorted(
            {
                at
                for file, timeline in enumerate(timelines)
                for at in self._in_stream(file, timeline.jumps)
            }
            - {0, self.length}
        )

    def _in_stream(self, file: int, samples: Sequence[int]) -> Iterator[int]:
        firsts = [stretch.firsts[file] for stretch in self._stretches]
        for sample in samples:
            if (index := bisect_right(firsts, sample) - 1) >= 0:
                yield self._starts[index] + min(
                    sample - firsts[index], self._stretches[index].length
                )

    def read(self, first: int, count: int, room: Complex | None = None) -> Complex:
        size = self.count * count
        out = (np.empty(size, np.complex64) if room is None else room[:size]).reshape(
            self.count, -1
        )
        done = 0
        while done < count:
            index = bisect_right(self._starts, first + done) - 1
            end = min(count, self._starts[index + 1] - first)
            row = 0
            for file, start, phasor in zip(
                self._files, self._stretches[index].firsts, self._phasors, strict=True
            ):
                part = out[row : (row := row + file.channels), done:end]
                file.read_into(start + first + done - self._starts[index], part)
                if phasor != 1:
                    part *= phasor
            done = end
        return out
