# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker as a block."""

import math
from typing import Any

import numpy as np
import pmt

from ..files import PathLike
from ..native import DETECTION, InputError, Rows
from ..tracking import Scan, Tracker, TrackWriter
from ..tracking.tracker import ACCELERATION_MPS2, COAST_S, MAX_SPEED_MPS, SIZE_M
from .failure import guarded
from .message_block import message_block
from .scan_messages import tracks_message

TRACKS = pmt.intern("tracks")
_LONGEST_BACKLOG = 20_000  # scans, which take some tens of megabytes
_MEASURED = {
    name: pmt.intern(name)
    for name in DETECTION.names or ()
    if name.endswith(("_m", "_deg", "_mps", "_db"))
}
_UNKNOWN = pmt.from_double(math.nan)


def _detections(messages: Any) -> Rows:
    """Rows of `DETECTION` from a PMT vector, with only the fields that tracking needs."""
    if not pmt.is_vector(messages):
        raise InputError("a scan's detections must be a PMT vector of dictionaries")
    rows = [pmt.vector_ref(messages, i) for i in range(pmt.length(messages))]
    found: Rows = np.zeros(len(rows), DETECTION)
    for name, key in _MEASURED.items():
        found[name] = [pmt.to_double(pmt.dict_ref(row, key, _UNKNOWN)) for row in rows]
    return found


def _scan(message: Any) -> Scan:
    def value(key: str, default: Any = None) -> Any:
        found = pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
        return default if pmt.is_null(found) else pmt.to_python(found)

    key = pmt.intern("detections")
    if not (pmt.is_dict(message) and pmt.dict_has_key(message, key)):
        raise InputError('a message is not a scan: connect the detector\'s port "scans"')
    sector = value("sector_deg")
    return Scan(
        value("frame", 0),
        value("time_s", math.nan),
        _detections(pmt.dict_ref(message, key, pmt.PMT_NIL)),
        value("frames", 1),
        None if sector is None else (sector[0], sector[1]),
        value("velocity_span_mps", math.nan),
        value("duration_s", math.nan),
    )


class tracker(message_block):
    """Turns a detector's scans into tracks, as `Tracker` does. It has no streams.

    Message ports:

    - `scans` takes the messages of a detector's port of that name. They need times, so the
      parameters must have a frame interval. If over 20,000 are waiting, it warns and skips some.
    - `tracks` gives a dictionary for each scan, with `frame`, `time_s` and `tracks`. The last is a
      vector with a dictionary for each confirmed track, which has the other fields of `TRACK`.

    Args:
        size_m: The length of the largest target, in metres. Echoes that are this close and move
            alike are joined; 0 takes every echo for a target of its own.
        acceleration_mps2: The largest acceleration that targets usually have, in m/s².
        max_speed_mps: The speed of the fastest target, in m/s.
        coast_s: How long a confirmed track is kept without an echo, in seconds.
        path: A CSV file for the tracks. It is written when the flowgraph stops, unless a block
            failed.
    """

    def __init__(
        self,
        *,
        size_m: float = SIZE_M,
        acceleration_mps2: float = ACCELERATION_MPS2,
        max_speed_mps: float = MAX_SPEED_MPS,
        coast_s: float = COAST_S,
        path: PathLike | None = None,
    ) -> None:
        super().__init__("scans")
        self._tracker = Tracker(
            size_m=size_m,
            acceleration_mps2=acceleration_mps2,
            max_speed_mps=max_speed_mps,
            coast_s=coast_s,
        )
        self._writer = TrackWriter(path) if path else None
        self._left_out = 0
        self.message_port_register_out(TRACKS)

    def handle(self, message: Any) -> None:
        if self.backlog() > _LONGEST_BACKLOG:
            if not self._left_out:
                self.warn("scans come too fast, so some are left out: integrate more frames")
            self._left_out += 1
            return
        scan = _scan(message)
        tracks = self._tracker.update(scan)
        if self._writer:
            self._writer.write(tracks)
        self.message_port_pub(TRACKS, tracks_message(scan, tracks))

    @guarded
    def stop(self) -> bool:
        """Called by the scheduler at the end. It puts the file in place."""
        if self._left_out:
            self.warn(f"{self._left_out} scans were left out, since they came too fast")
        if self._writer and not self.flowgraph_failed():
            self._writer.commit()
        return True
