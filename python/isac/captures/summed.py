# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored frames, summed as the receiver sums symbols."""

from collections.abc import Iterator

import numpy as np

from ..frames import Frames
from ..native import InputError, kernel
from .capture import Capture, Joined
from .options import Options


class Summed(Joined):
    """The frames of `inner` on the grid that the options' fastest speed and dwell ask for."""

    def __init__(self, inner: Capture, options: Options) -> None:
        super().__init__([inner])
        if not inner.params.frame_interval_s:
            raise InputError("speeds need the time between frames: give --frame-interval")
        self.grid = grid = kernel.frame_grid(
            inner.params,
            max_speed_mps=options.max_speed_mps,
            dwell_s=options.dwell_s,
            spacing_s=inner.params.frame_interval_s,
        )
        self.params = inner.params.replace(frame_interval_s=grid.interval_s)
        self.frames = inner.frames // grid.symbols
        self._symbols = grid.symbols

    def batches(self) -> Iterator[Frames]:
        if self._symbols == 1:
            yield from super().batches()
            return
        sums, held = kernel.frame_sum(self.params, self._symbols), 0
        for batch in map(Frames.expanded, super().batches()):
            whole = np.isfinite(batch.y).all(axis=(1, 2)) & np.isfinite(batch.x).all(axis=1)
            if whole.all():
                y, x, slopes = sums.add(batch.y, batch.x)
            else:
                y, x, slopes = sums.add(
                    np.where(whole[:, None, None], batch.y, 0), np.where(whole[:, None], batch.x, 0)
                )
            last_of_each = batch.sectors[self._symbols - 1 - held :: self._symbols]
            held = (held + len(batch)) % self._symbols
            if len(y):
                yield Frames(y, x, last_of_each.copy(), None, batch.has_sectors, slopes)
