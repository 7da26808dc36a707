# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's samples lie in time, from its time stamps or sample counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

# A radio's clock ticks in whole samples. A stamp further off one than this is a computer's.
_OFF_TICK_SAMPLES = 0.05
_FURTHEST = 2**62  # samples; a jump must fit in 64 bits


class Stamp(NamedTuple):
    sample: int  # in the file
    reading: Fraction  # in seconds or in samples, as its `Clock` says


class Gap(NamedTuple):
    sample: int  # the first one after it, in the file
    lost: int


@dataclass(frozen=True)
class Timeline:
    """The breaks that a `Clock` shows."""

    gaps: tuple[Gap, ...] = ()
    #: The samples at which time jumps back, or by an amount that cannot be counted.
    jumps: tuple[int, ...] = ()
    #: The clock's reading at the first sample, in samples, and whether it is exact to one.
    start: Fraction | None = None
    exact: bool = False


@dataclass(frozen=True)
class Clock:
    """A recording's time stamps or sample counts."""

    stamps: Sequence[Stamp] = ()
    counts_samples: bool = False  # or else seconds
    #: Of stamps that were written as text, and may be a computer's. None for a radio's own.
    resolution_s: float | None = None

    def start_s(self, rate_hz: float | None) -> float | None:
        if not self.stamps or self.counts_samples:
            return None
        sample, reading = self.stamps[0]
        return float(reading) - (sample / rate_hz if rate_hz else 0)

    def timeline(self, rate_hz: float) -> Timeline:
        if not self.stamps:
            return Timeline()
        scale = 1 if self.counts_samples else Fraction(rate_hz)
        ahead = [(sample, reading * scale - sample) for sample, reading in self.stamps]
        steps = [(sample, now - before) for (_, before), (sample, now) in pairwise(ahead)]
        resolution_samples = (self.resolution_s or 0) * rate_hz
        exact = self.resolution_s is None or (
            resolution_samples <= 1 + _OFF_TICK_SAMPLES
            and all(
                abs(step - round(step)) <= max(resolution_samples, _OFF_TICK_SAMPLES)
                for _, step in steps
            )
        )
        gaps, jumps, total = [], [], 0
        for sample, step in steps:
            if exact and 0 < round(step) < _FURTHEST - total:
                gaps.append(Gap(sample, round(step)))
                total += round(step)
            elif abs(step) > max(resolution_samples, 1):
                jumps.append(sample)
        return Timeline(tuple(gaps), tuple(jumps), ahead[0][1], exact)


def whole_samples_apart(first: Timeline, second: Timeline) -> int | None:
    """How much later `second` starts, if both clocks are exact enough to tell."""
    if first.start is None or second.start is None or not (first.exact and second.exact):
        return None
    later = second.start - first.start
    on_tick = abs(later - round(later)) <= _OFF_TICK_SAMPLES and abs(later) < _FURTHEST
    return round(later) if on_tick else None
