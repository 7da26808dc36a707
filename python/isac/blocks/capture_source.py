# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a recording as Y and x."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pmt

from ..captures import open_capture
from ..files import PathLike
from ..frames import Frames
from ..native import Complex, InputError, Parameters, Real, parameters
from .base import python_block
from .failure import WORK_DONE, guarded
from .streams import SECTOR, frame_ports

#: How closely file and parameters must agree. The last two only scale velocities.
_TOLERANCES = {
    "elements": 0,
    "subcarriers": 0,
    "subcarrier_spacing_hz": 1e-4,
    "spacing_in_wavelengths": 1e-4,
    "carrier_hz": 1e-3,
    "frame_interval_s": 1e-3,
}


class capture_source(python_block):
    """Outputs: Y, with the capture's sectors as tags, and x.

    `params` fills in what the file does not state. Other keywords are those of `open_capture`.
    """

    def __init__(
        self,
        params: Parameters,
        path: PathLike | Sequence[PathLike],
        *,
        repeat: bool = False,
        **options: Any,
    ) -> None:
        super().__init__([], frame_ports(params))
        self._capture = open_capture(path, fallback=params, **options)
        self._check_agreement(params, path)
        self._repeat = repeat
        self._batches: Iterator[Frames] = self._capture.batches()
        self._pending: Frames | None = None
        self._read_error: Exception | None = None
        self._sector = np.full((1, 2), np.nan)
        self._told: set[str] = set()
        self._tell()
        for port in (0, 1):  # a little under the usual, as the file passes through the cache too
            self.set_min_output_buffer(port, params.buffer_frames * 3 // 4)

    def _check_agreement(self, params: Parameters, path: object) -> None:
        # A carrier that was left at its default does no harm while there are no velocities.
        unused = params.frame_interval_s is None and params.carrier_hz == parameters().carrier_hz
        for key, tolerance in _TOLERANCES.items():
            stated, expected = getattr(self._capture.params, key), getattr(params, key)
            if None in (stated, expected) or math.isclose(stated, expected, rel_tol=tolerance):
                continue
            conflict = f"{path} has {key} = {stated:g}, but the parameters say {expected:g}"
            if key != "carrier_hz" or not unused:
                raise InputError(conflict)
            self.warn(conflict)

    def _tell(self) -> None:
        for note in self._capture.notes():
            if note not in self._told:
                self._told.add(note)
                self.warn(note)

    def _next_batch(self) -> Frames | None:
        """None at the end, or at an error, which waits until the frames before it have left."""
        if self._read_error is not None:
            return None
        try:
            batch = next(self._batches, None)
            if batch is None:
                self._tell()
                if self._repeat:
                    self._batches = self._capture.batches()
                    batch = next(self._batches, None)
        except Exception as error:
            self._read_error = error
            return None
        return batch

    def _tag_changes(self, offset: int, sectors: Real) -> None:
        first = self.nitems_written(0) + offset
        before = np.concatenate([self._sector, sectors[:-1]])
        for row in np.flatnonzero((sectors != before).any(axis=1)).tolist():
            self.add_item_tag(0, first + row, SECTOR, pmt.init_f64vector(2, sectors[row].tolist()))
        self._sector = sectors[-1:]

    @guarded
    def work(self, _: list[Complex], outputs: list[Complex]) -> int:
        y, x = outputs
        made = 0
        # A call costs as much as several frames, so each fills all the room that it has.
        while made < len(y) and (batch := self._pending or self._next_batch()) is not None:
            count = min(len(batch), len(y) - made)
            given, self._pending = batch[:count], batch[count:]
            y[made : made + count] = given.y.reshape(count, self._capture.params.frame_length)
            x[made : made + count] = given.x
            if count and self._capture.has_sectors:
                self._tag_changes(made, given.sectors)
            made += count
        if made == 0 and self._read_error is not None:
            raise self._read_error
        return made or WORK_DONE
