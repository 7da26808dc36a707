# SPDX-License-Identifier: GPL-3.0-or-later
"""A capture whose first frames have been checked for faults."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..frames import Frames, first_frames
from ..native import Complex, Real, kernel
from . import contents, faults
from .capture import Capture

_SURVEYED_SAMPLES = 1 << 18  # a few hundredths of a second of work
_LARGEST_SURVEYED_FRAME = 1 << 19  # of a larger one, some of the elements will do

# Leakage is a steady path at zero range that stands far over all else.
_LEAKAGE_WITHIN_CELLS = 0.75  # of zero range
_MAIN_LOBE_CELLS = 3  # the Hann taper's 2, either side of a peak that may be a cell off zero
_LEAKAGE_OVER_ECHOES = 100  # 20 dB, so that no near target is taken for it
_STEADY_LEAKAGE = 0.25  # the least share of its mean power that it has in any frame
#: Taking it out disturbs this many range cells, here and in a receiver with a smooth passband.
BLIND_CELLS = 2.5
_REMOVED = "direct leakage at zero range is removed"


class Surveyed(Capture):
    """Adds notes on the faults that it finds, and removes leakage from stored frames."""

    def __init__(self, inner: Capture) -> None:
        inner.check_layout()
        inner.check_start()
        self._inner = inner
        self.params, self.frames = inner.params, inner.frames
        self.description, self.has_sectors = inner.description, inner.has_sectors
        self.start_time_s, self.grid = inner.start_time_s, inner.grid
        self._leakage_cells: float | None = None
        self._notes = faults.wide_spacing(self.params) + faults.narrow_search(self.params)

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

    def direct_path(self) -> Complex | None:
        return self._inner.direct_path()

    def _survey(self, start: Frames) -> None:
        self._notes += faults.dead_channels(start)
        step = -(-self.params.frame_length // _LARGEST_SURVEYED_FRAME)
        start = replace(start, y=np.ascontiguousarray(start.y[:, ::step]))
        params = self.params.replace(
            elements=start.y.shape[1],
            element_positions_m=None,
            element_spacing_m=None,
            sector_deg=None,
            transmitters=1,
        )
        profiles = faults.range_profiles(start)
        powers = (abs(profiles) ** 2).sum(axis=1)
        self._notes += faults.skewed_channels(start, params)
        self._notes += faults.wandering_delay(profiles, powers, params)
        unexpected = contents.unexpected(start)
        self._notes += unexpected or faults.mirrored_ranges(powers, params)
        self._notes += faults.unshifted_subcarriers(start)
        self._find_leakage(powers)

    def _find_leakage(self, powers: Real) -> None:
        mean = powers.mean(axis=0)
        cells = np.fft.fftfreq(len(mean), 1 / self.params.subcarriers)
        peak = int(mean.argmax())
        others = mean[np.abs(cells) > _MAIN_LOBE_CELLS].max(initial=0)
        steady = powers[:, peak].min() > _STEADY_LEAKAGE * mean[peak]
        at_zero = abs(cells[peak]) <= _LEAKAGE_WITHIN_CELLS
        if not (at_zero and steady and mean[peak] > _LEAKAGE_OVER_ECHOES * others):
            return
        clear_m = BLIND_CELLS * self.params.range_resolution_m
        if self.params.range_m[0] < clear_m:
            self._notes.append(
                "the strongest echo is at zero range; if that is direct leakage and no target, "
                f"start --range beyond {clear_m:.3g} m and it is removed"
            )
            return
        # A parabola through three levels gives the peak between the points.
        before, highest, after = np.log(mean[[peak - 1, peak, (peak + 1) % len(mean)]])
        self._leakage_cells = (
            cells[peak]
            + (after - before) / (4 * highest - 2 * before - 2 * after) / faults.POINTS_PER_CELL
        )
        self._notes.append(_REMOVED)

    def batches(self) -> Iterator[Frames]:
        if self._leakage_cells is None:
            yield from self._inner.batches()
            return
        canceller = kernel.leakage_canceller(self.params, self._leakage_cells)
        for batch in self._inner.batches():
            yield replace(batch, y=canceller.apply(batch.y, batch.x))

    def timing(self) -> dict[str, str]:
        return self._inner.timing()

    def notes(self) -> list[str]:
        return self._inner.notes() + self._notes

    def corrections(self) -> list[str]:
        return self._inner.corrections() + [_REMOVED] * (self._leakage_cells is not None)

    def checksum_faults(self) -> list[str]:
        return self._inner.checksum_faults()
