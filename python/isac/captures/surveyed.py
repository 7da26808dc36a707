# SPDX-License-Identifier: GPL-3.0-or-later
"""A capture whose first frames have been checked for faults."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..frames import Frames, first_frames
from ..native import Real, kernel
from . import faults
from .capture import Capture

_SURVEYED_SAMPLES = 1 << 18
_LARGEST_SURVEYED_FRAME = 1 << 19  # of a larger one, some of the elements will do


class Surveyed(Capture):
    def __init__(self, inner: Capture) -> None:
        inner.check_start()
        self._inner = inner
        self.params, self.frames = inner.params, inner.frames
        self.description, self.has_sectors = inner.description, inner.has_sectors
        self.start_time_s = inner.start_time_s
        self._leakage: float | None = None
        self._notes = faults.wide_spacing(self.params)

        if inner.timing():  # the receiver has been over these
            return
        start = first_frames(inner.batches(), max(1, _SURVEYED_SAMPLES // self.params.frame_length))
        if start is None:
            return
        usable = np.isfinite(start.y).all(axis=(1, 2)) & np.isfinite(start.x).all(axis=1)
        if usable.any():
            self._survey(Frames(start.y[usable], start.x[usable], start.sectors[usable]))

    def first_frame_s(self) -> float:
        return self._inner.first_frame_s()

    def _survey(self, start: Frames) -> None:
        self._notes += faults.dead_channels(start)
        step = -(-self.params.frame_length // _LARGEST_SURVEYED_FRAME)
        start = replace(start, y=np.ascontiguousarray(start.y[:, ::step]))
        params = self.params.replace(
            elements=start.y.shape[1],
            element_positions_m=None,
            element_spacing_m=None,
            sector_deg=None,
        )
        profiles = faults.range_profiles(start)
        powers = (abs(profiles) ** 2).sum(axis=1)
        self._notes += faults.skewed_channels(start, params)
        self._notes += faults.wandering_delay(profiles, powers, params)
        self._notes += faults.mirrored_ranges(start, powers, params)
        self._notes += faults.unshifted_subcarriers(start)
        self._find_leakage(powers)

    def _find_leakage(self, powers: Real) -> None:
        """A steady path at zero range, 20 dB over all else."""
        mean = powers.mean(axis=0)
        cells = np.fft.fftfreq(len(mean), 1 / self.params.subcarriers)
        top = int(mean.argmax())
        others = mean[np.abs(cells) > 3].max(initial=0)
        steady = powers[:, top].min() > 0.25 * mean[top]
        if abs(cells[top]) > 0.75 or mean[top] <= 100 * others or not steady:
            return
        clear_m = faults.BLIND_CELLS * self.params.range_resolution_m
        if self.params.range_m[0] < clear_m:
            self._notes.append(
                "the strongest echo is at zero range; if that is direct leakage and no target, "
                f"start --range beyond {clear_m:.3g} m and it is removed"
            )
            return
        before, peak, after = np.log(mean[[top - 1, top, (top + 1) % len(mean)]])
        self._leakage = (
            cells[top]
            + (after - before) / (4 * peak - 2 * before - 2 * after) / faults.POINTS_PER_CELL
        )
        self._notes.append("direct leakage at zero range is removed")

    def batches(self) -> Iterator[Frames]:
        if self._leakage is None:
            yield from self._inner.batches()
            return
        canceller = kernel.leakage_canceller(self.params, self._leakage)
        for batch in self._inner.batches():
            yield replace(batch, y=canceller.apply(batch.y, batch.x))

    def timing(self) -> dict[str, str]:
        return self._inner.timing()

    def notes(self) -> list[str]:
        return self._inner.notes() + self._notes

    def checksum_faults(self) -> list[str]:
        return self._inner.checksum_faults()
