# SPDX-License-Identifier: GPL-3.0-or-later
"""A scan, its maps, tracks and signals as messages. The first two are as `detector` sends them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt

from ..native import Parameters, Rows, kernel
from ..tracking import Scan, Signal

_TRACK_FIELDS = ("track", "x_m", "y_m", "vx_mps", "vy_mps", "position_error_m", "speed_error_mps")


def _dictionary(entries: dict[str, pmt.pmt_base]) -> pmt.pmt_base:
    message = pmt.make_dict()
    for key, value in reversed(entries.items()):
        message = pmt.dict_add(message, pmt.intern(key), value)
    return message


def _pair(values: object) -> pmt.pmt_base:
    return pmt.init_f64vector(2, np.asarray(values, float).tolist())


def _floats(values: np.ndarray) -> pmt.pmt_base:
    return pmt.init_f32vector(values.size, values.ravel().tolist())


def scan_message(scan: Scan) -> pmt.pmt_base:
    kinds = {int: pmt.from_uint64, float: pmt.from_double, complex: pmt.from_complex}
    names = scan.detections.dtype.names or ()
    rows = pmt.make_vector(len(scan.detections), pmt.PMT_NIL)
    for i, row in enumerate(scan.detections.tolist()):
        values = {name: kinds[type(value)](value) for name, value in zip(names, row, strict=True)}
        pmt.vector_set(rows, i, _dictionary(values))
    return _dictionary(
        {
            "frame": pmt.from_uint64(scan.frame),
            "frames": pmt.from_long(scan.frames),
            "time_s": pmt.from_double(scan.time_s),
            "sector_deg": _pair(scan.sector_deg),
            "velocity_span_mps": pmt.from_double(scan.velocity_span_mps),
            "duration_s": pmt.from_double(scan.duration_s),
            "detections": rows,
        }
    )


def view_message(view: kernel.search_view, scan: Scan) -> pmt.pmt_base:
    angles, ranges = view.range_angle.shape
    return _dictionary(
        {
            "frame": pmt.from_uint64(scan.frame),
            "time_s": pmt.from_double(scan.time_s),
            "sector_deg": _pair(view.sector_deg),
            "range_m": _pair(view.range_m),
            "angles": pmt.from_long(angles),
            "ranges": pmt.from_long(ranges),
            "dopplers": pmt.from_long(len(view.range_doppler)),
            "range_angle": _floats(view.range_angle),
            "range_doppler": _floats(view.range_doppler),
            "velocity_mps": _pair(np.array([0.5, -0.5]) * scan.velocity_span_mps),
        }
    )


def tracks_message(scan: Scan, tracks: Rows) -> pmt.pmt_base:
    rows = pmt.make_vector(len(tracks), pmt.PMT_NIL)
    for i, (number, *reals) in enumerate(row.item() for row in tracks[list(_TRACK_FIELDS)]):
        values = [pmt.from_long(number), *map(pmt.from_double, reals)]
        pmt.vector_set(rows, i, _dictionary(dict(zip(_TRACK_FIELDS, values, strict=True))))
    frame, time_s = pmt.from_uint64(scan.frame), pmt.from_double(scan.time_s)
    return _dictionary({"frame": frame, "time_s": time_s, "tracks": rows})


def signals_message(scan: Scan, signals: Mapping[int, Signal], params: Parameters) -> pmt.pmt_base:
    rows = pmt.make_vector(len(signals), pmt.PMT_NIL)
    for i, (track, piece) in enumerate(signals.items()):
        values = pmt.init_c32vector(len(piece.values), piece.values.tolist())
        pmt.vector_set(rows, i, _dictionary({"track": pmt.from_long(track), "signal": values}))
    return _dictionary(
        {
            "frame": pmt.from_uint64(scan.frame),
            "time_s": pmt.from_double(scan.time_s),
            "interval_s": pmt.from_double(params.frame_interval_s),
            "carrier_hz": pmt.from_double(params.carrier_hz),
            "signals": rows,
        }
    )


def signals_in(fields: Mapping[str, Any]) -> dict[int, Signal]:
    """From the dictionary of a `signals_message`."""
    return {
        each["track"]: Signal(
            each["signal"],
            fields["time_s"] + fields["interval_s"] * np.arange(len(each["signal"])),
            fields["carrier_hz"],
        )
        for each in fields["signals"]
    }
