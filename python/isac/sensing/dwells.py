# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a stream of frames into dwells."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..frames import Frames


class Dwells:
    """Gathers `length` frames at a time, and leaves out a dwell in which nothing was received.

    After half a dwell with nothing in it, the next frame that holds something begins a new dwell,
    as does one after a break. So a radio that delivers its samples in runs is used whole. The
    receiver keeps to the same rule, since it changes its model of the radio only between dwells.
    """

    def __init__(self, length: int) -> None:
        self.frames = 0  #: all that were taken
        self._length = length
        self._room: Frames | None = None
        self._held = 0
        self._empty = 0  # frames in a row, up to the last one taken

    def add(self, frames: Frames) -> Iterator[tuple[int, Frames]]:
        """Yields each dwell with the number of its first frame. It is valid until the next."""
        if frames.after_break:
            yield from self.finish()
        frames = frames.expanded()
        filled = np.flatnonzero(frames.x.view(np.uint64).any(axis=1))
        gaps = np.diff(filled, prepend=-1 - self._empty) - 1
        self._empty = len(frames) - 1 - filled[-1] if len(filled) else self._empty + len(frames)
        done = 0
        for restart in filled[2 * gaps >= self._length]:
            yield from self._take(frames[done:restart])
            yield from self.finish()
            done = restart
        yield from self._take(frames[done:])

    def finish(self) -> Iterator[tuple[int, Frames]]:
        """Ends the dwell at hand. It is given out if at least half of it holds something."""
        held, self._held = self._held, 0
        if self._room is not None and 2 * self._room.x[:held].any(axis=1).sum() >= self._length:
            for values in (self._room.y, self._room.x, self._room.slopes):
                if values is not None:
                    values[held:] = 0
            self._room.sectors[held:] = self._room.sectors[0]
            yield self.frames - held, self._room

    def _take(self, frames: Frames) -> Iterator[tuple[int, Frames]]:
        while len(frames):
            part, frames = frames[: self._length - self._held], frames[self._length - self._held :]
            self.frames += len(part)
            if len(part) < self._length:
                part = self._copy(part)
            if len(part) == self._length:
                self._held = 0
                if part.x[self._length // 2 :].any():  # else it is the stub before a gap
                    yield self.frames - self._length, part

    def _copy(self, part: Frames) -> Frames:
        """Adds `part` to the frames that are held, and returns those."""

        def room_like(values: np.ndarray) -> np.ndarray:
            return np.zeros((self._length, *values.shape[1:]), values.dtype)

        if self._room is None:
            slopes = None if part.slopes is None else room_like(part.slopes)
            y, x, sectors = (room_like(each) for each in (part.y, part.x, part.sectors))
            self._room = Frames(y, x, sectors, slopes=slopes)
        end = self._held + len(part)
        for room, values in zip(
            (*self._room.arrays, self._room.slopes), (*part.arrays, part.slopes), strict=True
        ):
            if room is not None:
                room[self._held : end] = 0 if values is None else values
        self._held = end
        self._room = replace(
            self._room, passband_doubt=part.passband_doubt, direct_path=part.direct_path
        )
        return self._room[:end]
