# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives a receiver its samples, and takes its frames in batches of one size."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..frames import Frames, PassbandDoubt
from ..native import Complex, Parameters, kernel
from .reception import direct_path_of


class FrameBatches:
    """The receiver writes straight into each batch, which is a whole dwell if there is one."""

    def __init__(
        self, demodulator: kernel.demodulator, params: Parameters, grid: kernel.frame_grid
    ) -> None:
        self._demodulator, self._params = demodulator, params
        self._length = grid.dwell_frames if grid.dwell_frames > 1 else params.buffer_frames
        self._has_slopes = grid.symbols > 1
        self._room, self._filled = self._new_room(), 0
        self._given = 0
        self.reception = demodulator.report()  #: as of the last batch, or of the last call's end

    def _new_room(self) -> Frames:
        shape = (self._length, self._params.elements, self._params.subcarriers)
        return Frames(
            np.empty(shape, np.complex64),
            np.empty(shape[::2], np.complex64),
            np.array([self._params.sector_deg], float),
            slopes=np.empty(shape, np.complex64) if self._has_slopes else None,
        )

    def push(self, samples: Complex) -> Iterator[Frames]:
        """The batches that these samples [N, count] fill."""
        self._demodulator.push(samples)
        return self.take(to_the_last=False)

    def pause(self) -> Iterator[Frames]:
        """All frames that are left, where the samples end or break off."""
        self._demodulator.pause()
        return self.take(to_the_last=True)

    def resume(self, lost: int | None) -> None:
        self._demodulator.resume(lost)

    def take(self, to_the_last: bool) -> Iterator[Frames]:
        """The batches that are full, and with `to_the_last` the frames after those too."""
        while True:
            free = self._room[self._filled :]
            self._filled += self._demodulator.fill(free.y, free.x, free.slopes)
            self.reception = seen = self._demodulator.report()
            if self._filled < self._length and not (to_the_last and self._filled):
                return
            batch = self._room[: self._filled]
            if seen.passband_doubt_db is not None:
                doubt = PassbandDoubt(seen.passband_doubt_db, seen.blind_range_m or 0)
                batch = replace(batch, passband_doubt=doubt)
            self._room, self._filled = self._new_room(), 0
            breaks = {each - self._given for each in seen.breaks}
            self._given += len(batch)
            edges = sorted({0, len(batch), *(each for each in breaks if 0 < each < len(batch))})
            for first, end in pairwise(edges):
                yield replace(
                    batch[first:end], direct_path=direct_path_of(seen), after_break=first in breaks
                )
