# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels of several recordings as one stream, of the samples that all of them hold."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..native import Complex, InputError
from .recording import Recording
from .samples import Samples
from .timeline import Gap, Timeline, whole_samples_apart

_COMPARED_SAMPLES = 1 << 14
_CLEARLY_BETTER = 1.5  # as a ratio of correlations
_CHANCE_SIGMAS = 4


class Run(NamedTuple):
    """Samples with no gap between them."""

    time: int  # in samples, from the first recording's start
    length: int
    firsts: tuple[int, ...]  # where it starts in each file


def _runs(length: int, gaps: Sequence[Gap], start: int = 0) -> list[Run]:
    inside = [gap for gap in gaps if gap.sample < length]
    edges = pairwise([0, *(gap.sample for gap in inside), length])
    lost = accumulate([start, *(gap.lost for gap in inside)])
    return [
        Run(first + later, end - first, (first,))
        for (first, end), later in zip(edges, lost, strict=True)
        if first < end
    ]


def _common(ours: Sequence[Run], theirs: Sequence[Run]) -> list[Run]:
    common, i, j = [], 0, 0
    while i < len(ours) and j < len(theirs):
        a, b = ours[i], theirs[j]
        time, end = max(a.time, b.time), min(a.time + a.length, b.time + b.length)
        if time < end:
            firsts = (first + time - run.time for run in (a, b) for first in run.firsts)
            common.append(Run(time, end - time, tuple(firsts)))
        i, j = (i + 1, j) if end == a.time + a.length else (i, j + 1)
    return common


def _correlation(first: Samples, second: Samples, runs: Sequence[Run]) -> float:
    """Of two files over their last common samples, or 0 if chance would give as much."""
    if not runs:
        return 0
    run = next((run for run in reversed(runs) if run.length >= _COMPARED_SAMPLES // 16), runs[-1])
    count = min(run.length, _COMPARED_SAMPLES)
    a, b = (
        np.nan_to_num(file.read(start, count)[0], posinf=0, neginf=0).astype(complex)
        for file, start in zip((first, second), run.firsts, strict=True)
    )
    a, b = a - a.mean(), b - b.mean()
    match = abs(np.vdot(a, b)) / (np.linalg.norm(a) * np.linalg.norm(b) or 1)
    return float(match) if match > _CHANCE_SIGMAS / np.sqrt(count) else 0


def _place(
    files: Sequence[Samples], timelines: Sequence[Timeline]
) -> tuple[list[list[Run]], list[str]]:
    """Each file's runs on one clock, and notes.

    A recorder may mark a gap on one channel for all of them, or stamp each file as it opens it.
    So where the stamps of two files differ, the samples themselves are asked.
    """
    lead = max(range(len(files)), key=lambda i: len(timelines[i].gaps))
    leading = _runs(files[lead].length, timelines[lead].gaps)
    placed, notes = [], []
    for file, timeline in zip(files, timelines, strict=True):
        later = whole_samples_apart(timelines[lead], timeline)
        stamped = _runs(file.length, timeline.gaps, later or 0)
        alike = _runs(file.length, timelines[lead].gaps)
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
                _correlation(files[lead], file, _common(leading, runs)) for runs in (stamped, alike)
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
    """`gaps` and `jumps` count the samples of this stream. A gap at 0 is a late start."""

    def __init__(self, recordings: Sequence[Recording], rate_hz: float) -> None:
        self._files = [each.samples for each in recordings]
        self._turns = [
            np.complex64(np.exp(-1j * np.radians(r.phase_offset_deg))) for r in recordings
        ]
        self.count = sum(file.channels for file in self._files)
        timelines = [each.clock.timeline(rate_hz) for each in recordings]
        placed, self.notes = _place(self._files, timelines)
        self._runs = placed[0]
        for runs in placed[1:]:
            self._runs = _common(self._runs, runs)
        if all(placed) and not self._runs:
            raise InputError(
                "by their time stamps, the channels were not recorded at the same time"
            )
        self._starts = [0, *accumulate(run.length for run in self._runs)]
        self.length = self._starts[-1]
        ends = [run.time + run.length for run in self._runs]
        befores = [placed[0][0].time, *ends] if ends else []
        self.gaps = [
            Gap(start, run.time - before)
            for start, run, before in zip(self._starts, self._runs, befores, strict=False)
            if run.time > before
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
        firsts = [run.firsts[file] for run in self._runs]
        for sample in samples:
            if (index := bisect_right(firsts, sample) - 1) >= 0:
                yield self._starts[index] + min(sample - firsts[index], self._runs[index].length)

    def read(self, first: int, count: int) -> Complex:
        """[channels, count]"""
        parts, end = [], first + count
        while first < end:
            index = bisect_right(self._starts, first) - 1
            taken = min(end, self._starts[index + 1]) - first
            rows = []
            for file, start, turn in zip(
                self._files, self._runs[index].firsts, self._turns, strict=True
            ):
                samples = file.read(start + first - self._starts[index], taken)
                rows.append(samples if turn == 1 else samples * turn)
            parts.append(np.concatenate(rows) if len(rows) > 1 else rows[0])
            first += taken
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
