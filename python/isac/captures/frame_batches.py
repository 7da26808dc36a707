# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a receiver's frames in batches of one size."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..frames import Frames, PassbandDoubt
from ..native import Parameters, kernel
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

    def _new_room(self) -> Frames:
        shape = (self._length, self._params.elements, self._params.subcarriers)
        return Frames(
            np.empty(shape, np.complex64),
            np.empty(shape[::2], np.complex64),
            np.array([self._params.sector_deg], float),
            slopes=np.empty(shape, np.complex64) if self._has_slopes else None,
        )

    def take(self, to_the_last: bool) -> Iterator[Frames]:
        """The batches that are full, and with `to_the_last` the frames after those too."""
        while True:
            free = self._room[self._filled :]
            self._filled += self._demodulator.fill(free.y, free.x, free.slopes)
            if self._filled < self._length and not (to_the_last and self._filled):
                return
            batch, seen = self._room[: self._filled], self._demodulator.report()
            if seen.passband_doubt_db is not None:
                doubt = PassbandDoubt(seen.passband_doubt_db, seen.blind_range_m or 0)
                batch = replace(batch, passband_doubt=doubt)
            self._room, self._filled = self._new_room(), 0
            yield replace(batch, direct_path=direct_path_of(seen))
