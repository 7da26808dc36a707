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

#: How closely, relatively, file and parameters must agree. That allows for a value that was typed
#: with few digits. The last two only scale velocities, and so may differ more.
_TOLERANCES = {
    "transmitters": 0,
    "elements": 0,
    "subcarriers": 0,
    "subcarrier_spacing_hz": 1e-4,
    "spacing_in_wavelengths": 1e-4,
    "carrier_hz": 1e-3,
    "frame_interval_s": 1e-3,
}
_SAME_PLACE = 1e-3  # relative, for a position that was typed likewise
_BUFFER_SHARE = 0.75  # of the usual output buffer, as the file passes through the cache too


class capture_source(python_block):
    """Plays a recording as frames. Time-domain samples are demodulated on the way.

    Outputs, with one item for each frame:

    - Y, complex `[N·S]`, element by element.
    - x, complex `[S]`.

    Tags that it puts on Y:

    - `sector`, the least and the greatest azimuth in degrees, if the capture has sectors. It is
      sent at each change.
    - `rx_time` on the first frame, if the capture has a start time.

    The keywords from `sector_deg` on are those of `open_capture`, and override what the file says.

    Args:
        params: The array and the waveform. They must agree with the file, and fill in what it does
            not state.
        path: One capture, several to play in a row, or a file for each channel.
        repeat: Whether to start again at the end.
        sector_deg: The least and the greatest azimuth to search, in degrees.
        range_m: The least and the greatest range to search, in metres.
        elevation_deg: The least and the greatest elevation to search, in degrees.
        subcarrier_spacing_hz: Δf in hertz.
        carrier_hz: The carrier in hertz.
        frame_interval_s: The time from one frame to the next, in seconds.
        element_spacing_m: The spacing of a uniform line, in metres.
        element_positions_m: The positions of any other array, `[N, 2]` or `[N, 3]` in metres.
        array: A CSV file of those positions.
        circle_radius_m: The radius in metres, if the elements lie evenly on a circle.
        axes: The order of "frames", "elements" and "subcarriers" in the file's Y.
        variables: The file's own names for its arrays, as in `{"Y": "rx", "x": "pilots"}`.
        conjugate: Whether to take the conjugate of Y and x, as raw FMCW sweeps need.
        waveform: For time-domain samples, the file with what was transmitted, or a list with one
            for each transmitter.
        reference_channel: In its place, the channel that is cabled to the transmitter, from 0, or
            a list of them.
        subcarriers: S, the length of the FFT.
        cyclic_prefix: The length of the cyclic prefix, in samples.
        sample_rate_hz: The sample rate in hertz.
        channels: The number of channels that all files hold together.
        datatype: SigMF's name for the samples' type. Raw files are "cf32_le" unless their name
            says otherwise.
        delay: The number of received samples before the first symbol of a target at zero range.
            None finds it from the direct path.
        max_speed_mps: The fastest radial speed to see. Symbols are then summed into frames, so give
            the same to `capture_parameters`.
        dwell_s: The coherent processing interval, which the receiver keeps its model still over.
        transmitter_m: The transmitter's x, y and perhaps z in metres, if it stands apart from the
            array.
        tx_spacing_m: The spacing in metres of several transmitters along the receivers' line. The
            default is N spacings, so that all pairs form one line.
        tx_positions_m: `[M, 2]` or `[M, 3]` in metres, for transmitters at any other places.
        tx_array: A CSV file of those positions.
        transmitters: For stored frames, M. Row m·N + i of Y is transmitter m with receiver i.

    Raises:
        InputError: If the files cannot be read, or disagree with `params`.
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
        waveform: PathLike | Sequence[PathLike] | None = None,
        reference_channel: int | Sequence[int] | None = None,
        subcarriers: int | None = None,
        cyclic_prefix: int | Sequence[int] | None = None,
        sample_rate_hz: float | None = None,
        channels: int | None = None,
        datatype: str | None = None,
        delay: float | None = None,
        max_speed_mps: float | None = None,
        dwell_s: float | None = None,
        transmitter_m: Sequence[float] | None = None,
        tx_spacing_m: float | None = None,
        tx_positions_m: ArrayLike | None = None,
        tx_array: PathLike | None = None,
        transmitters: int | None = None,
    ) -> None:
        options = Options.among({**locals(), "fallback": params})
        super().__init__([], frame_ports(params))
        self._capture = Surveyed(read_capture(path, options))
        self._check_agreement(params, path if isinstance(path, str | os.PathLike) else path[0])
        self._repeat = repeat
        self._batches: Iterator[Frames] = self._capture.batches()
        self._pending: Frames | None = None
        self._read_error: Exception | None = None
        self._sector: Real = np.full((1, 2), np.nan)
        self._warned: set[str] = set()
        self._warn_of_notes()
        for port in (0, 1):
            self.set_min_output_buffer(port, int(_BUFFER_SHARE * params.buffer_frames))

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
                why = self._capture.timing().get("transmitters") if key == "transmitters" else None
                raise InputError(conflict + (f". Its transmitters are {why}" if why else ""))
            self.warn(conflict)
        stated, expected = (each.transmitter_m or (0, 0, 0) for each in both)
        if not np.allclose(stated, expected, rtol=_SAME_PLACE):
            raise InputError(
                f"{path} has the transmitter at {stated}, but the parameters say {expected}"
            )
        if not lines:
            stated, expected = map(geometry.positions_of, both)
            carrier = self._capture.params.carrier_hz or 0
            if (
                stated is None
                or expected is None
                or not geometry.same_places(stated, expected, carrier)
            ):
                raise InputError(f"{path} has other element positions than the parameters")

    def _warn_of_notes(self) -> None:
        for note in self._capture.notes():
            if note not in self._warned:
                self._warned.add(note)
                self.warn(note)

    def _next_batch(self) -> Frames | None:
        """None at the end, or at an error, which waits until the frames before it have left."""
        if self._read_error is not None:
            return None
        try:
            batch = next(self._batches, None)
            if batch is None:
                self._warn_of_notes()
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
        for row in map(int, np.flatnonzero((sectors != before).any(axis=1))):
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
