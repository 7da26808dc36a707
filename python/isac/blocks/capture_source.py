# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a recording as Y and x."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ..captures import Options, geometry
from ..captures.reading import read_capture
from ..captures.surveyed import Surveyed
from ..files import PathLike
from ..frames import Frames
from ..native import Complex, InputError, Pair, Parameters, Real, parameters
from .base import python_block
from .failure import WORK_DONE, guarded
from .streams import SECTOR, frame_ports

TIME = pmt.intern("rx_time")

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
    """Plays a recording.

    The outputs are Y, a vector of N·S for each frame, and x, a vector of S. Y carries the
    capture's sectors as `sector` tags, and its start time, if it has one, as an `rx_time` tag.

    Args:
        params: must agree with the file, and fill in what it does not state.
        path: one capture, several to play in a row, or a file for each channel.
        repeat: start again at the end.

    The other keywords are those of `open_capture`.
    """

    def __init__(
        self,
        params: Parameters,
        path: PathLike | Sequence[PathLike],
        *,
        repeat: bool = False,
        sector_deg: Pair | None = None,
        range_m: Pair | None = None,
        elevation_deg: Pair | None = None,
        subcarrier_spacing_hz: float | None = None,
        carrier_hz: float | None = None,
        frame_interval_s: float | None = None,
        element_spacing_m: float | None = None,
        element_positions_m: ArrayLike | None = None,
        array: PathLike | None = None,
        circle_radius_m: float | None = None,
        axes: Sequence[str] | None = None,
        variables: Mapping[str, str] | None = None,
        conjugate: bool = False,
        waveform: PathLike | None = None,
        reference_channel: int | None = None,
        subcarriers: int | None = None,
        cyclic_prefix: int | None = None,
        sample_rate_hz: float | None = None,
        channels: int | None = None,
        datatype: str | None = None,
        delay: float | None = None,
    ) -> None:
        options = Options.among({**locals(), "fallback": params})
        super().__init__([], frame_ports(params))
        self._capture = Surveyed(read_capture(path, options))
        self._check_agreement(params, path if isinstance(path, str | os.PathLike) else path[0])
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
        both = (self._capture.params, params)
        lines = all(each.element_positions_m is None for each in both)
        for key, tolerance in _TOLERANCES.items():
            if key == "spacing_in_wavelengths" and not lines:
                continue
            stated, expected = getattr(self._capture.params, key), getattr(params, key)
            if None in (stated, expected) or math.isclose(stated, expected, rel_tol=tolerance):
                continue
            conflict = f"{path} has {key} = {stated:g}, but the parameters say {expected:g}"
            if key != "carrier_hz" or not unused:
                raise InputError(conflict)
            self.warn(conflict)
        if not lines:
            stated, expected = map(geometry.positions_of, both)
            carrier = self._capture.params.carrier_hz or 0
            if (
                stated is None
                or expected is None
                or not geometry.same_places(stated, expected, carrier)
            ):
                raise InputError(f"{path} has other element positions than the parameters")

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

    def _tag_time(self) -> None:
        start = self._capture.start_time_s
        if start is not None and start >= 0:
            start += self._capture.first_frame_s()
            time = pmt.make_tuple(pmt.from_uint64(int(start)), pmt.from_double(start % 1))
            self.add_item_tag(0, 0, TIME, time)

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
        if made and self.nitems_written(0) == 0:
            self._tag_time()
        if made == 0 and self._read_error is not None:
            raise self._read_error
        return made or WORK_DONE
