# SPDX-License-Identifier: GPL-3.0-or-later
"""The meaning of each key in a SigMF recording's metadata."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from fractions import Fraction
from typing import Any

import numpy as np

from ..files import finite_number, listed, whole_number
from ..native import InputError, Pair, Real
from .capture import PAIRS, SCALARS
from .options import MOST_STATED_CHANNELS
from .timeline import Clock, Stamp
from .version import check_version

Object = dict[str, Any]

_COUNTS = ("elements", "subcarriers", "cyclic_prefix", "transmitters")
_LARGEST_COUNT = 2**30  # so that two of them add up within an int
_PAIRS = (*PAIRS, "elevation_deg")
_USED = {
    "core": "datatype sample_rate num_channels offset dataset trailing_bytes sha512 extensions "
    "version metadata_only sample_start global_index header_bytes frequency datetime streams",
    "spatial": "num_elements channel_index element_geometry phase_offset",
    "isac": "version domain waveform track transmitter_m tx_spacing_m tx_positions_m "
    + " ".join((*_COUNTS, *SCALARS, *_PAIRS)),
}
#: These describe a recording, and cannot bear on a result.
_DESCRIPTIVE = (
    "author collection collection_doi data_doi description geolocation hw license meta_doi recorder"
)
_KNOWN = {f"{space}:{key}" for space, keys in _USED.items() for key in keys.split()}
_KNOWN |= {f"core:{key}" for key in _DESCRIPTIVE.split()}
_DESCRIPTIVE_EXTENSIONS = ("antenna", "signal", "traceability")
_DATETIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:[.,](\d{1,30}))?"
    r" ?(?:Z|([+-])(\d\d):?(\d\d))?",
    re.I,
)


def objects(values: object, what: str) -> list[Object]:
    if not isinstance(values, list) or not all(isinstance(value, dict) for value in values):
        raise InputError(f"the metadata's {what} must be made of JSON objects")
    return values


def pair(values: object, what: str) -> Pair:
    if not isinstance(values, list) or len(values) != 2:
        raise InputError(f"{what} must be a minimum and a maximum")
    return finite_number(values[0], what), finite_number(values[1], what)


def _place(values: object, what: str) -> list[float]:
    if not isinstance(values, list) or len(values) not in (2, 3):
        raise InputError(f"{what} must be [x, y] or [x, y, z]")
    return [finite_number(value, what) for value in [*values, 0][:3]]


def waveform_names(header: Object) -> list[Any]:
    """Of the file of each transmitter."""
    named = header.get("isac:waveform")
    return named if isinstance(named, list) else [] if named is None else [named]


def check_extensions(header: Object) -> None:
    declared = header.get("core:extensions") or []
    if isinstance(declared, dict):  # before SigMF 1.0
        declared = [{"name": name, "optional": use == "optional"} for name, use in declared.items()]
    for extension in objects(declared, "core:extensions"):
        name = extension.get("name")
        if extension.get("optional") is False and name not in (*_USED, *_DESCRIPTIVE_EXTENSIONS):
            raise InputError(
                f"the recording cannot be read without the SigMF extension {name!r:.40}, which "
                "this release does not know"
            )


def unused_keys(parts: Iterable[Object]) -> list[str]:
    """A note on the keys that mean nothing here. A mistyped one of our own is an error."""
    unknown = sorted({key for part in parts for key in part} - _KNOWN)
    if own := [key for key in unknown if key.startswith("isac:")]:
        raise InputError(f"the isac: extension has no key {listed(own)}")
    return [f"metadata that is not used: {listed(unknown)}"] if unknown else []


def stated_values(header: Object) -> dict[str, Any]:
    """Under the names of `Options`."""
    own = {
        key.removeprefix("isac:"): value for key, value in header.items() if key.startswith("isac:")
    }
    check_version(own.get("version", 1))
    if own.get("domain", "time") not in ("time", "frequency"):
        raise InputError(f"isac:domain must be frequency or absent, not {own['domain']!r:.40}")
    values: dict[str, Any] = {
        key: finite_number(own[key], key) for key in (*SCALARS, "tx_spacing_m") if key in own
    }
    if "transmitter_m" in own:
        values["transmitter_m"] = _place(own["transmitter_m"], "isac:transmitter_m")
    if "tx_positions_m" in own:
        rows = own["tx_positions_m"]
        values["tx_positions_m"] = [
            _place(row, "each row of isac:tx_positions_m")
            for row in (rows if isinstance(rows, list) and rows else [None])
        ]
    values |= {key: pair(own[key], key) for key in _PAIRS if key in own}
    values |= {
        key: whole_number(own[key], key, _LARGEST_COUNT)
        for key in (*_COUNTS, "version")
        if key in own
    }
    if "core:sample_rate" in header:
        values["sample_rate_hz"] = finite_number(header["core:sample_rate"], "the sample rate")
    if "spatial:num_elements" in header:
        values.setdefault(
            "elements", whole_number(header["spatial:num_elements"], "spatial:num_elements")
        )
    return values


def segment_starts(header: Object, segments: list[Object]) -> list[int]:
    """In the file. SigMF counts samples from core:offset, though some writers count from 0."""
    starts = [
        whole_number(each.get("core:sample_start", 0), "core:sample_start") for each in segments
    ]
    if starts != sorted(starts):
        raise InputError("the metadata's captures are not in the order of their samples")
    offset = whole_number(header.get("core:offset", 0), "core:offset")
    return [start - offset for start in starts] if starts and starts[0] >= offset else starts


def tunings(segments: list[Object]) -> list[float]:
    tuned = (each["core:frequency"] for each in segments if each.get("core:frequency"))
    return list(dict.fromkeys(finite_number(value, "core:frequency") for value in tuned))


def _seconds(text: object) -> tuple[Fraction, int]:
    """Since 1970, and the number of decimals. Raises ValueError."""
    if not (parts := _DATETIME.fullmatch(str(text).strip())):
        raise ValueError
    year, month, day, hour, minute, second = map(int, parts.groups()[:6])
    decimals, sign, hours, minutes = parts.groups("")[6:]
    zone = timedelta(hours=int(sign + hours), minutes=int(sign + minutes)) if sign else timedelta()
    whole = int(datetime(year, month, day, hour, minute, tzinfo=timezone(zone)).timestamp())
    return whole + second + Fraction(f"0.{decimals}0"), len(decimals)


def calendar_clock(segments: list[Object], starts: list[int], notes: list[str]) -> Clock:
    stamps: list[Stamp] = []
    most_decimals = 0
    for segment, start in zip(segments, starts, strict=True):
        if (text := segment.get("core:datetime")) is None:
            continue
        try:
            seconds, decimals = _seconds(text)
        except ValueError:
            notes.append(f"core:datetime is not used, as {text!r:.40} is no ISO 8601 time")
            return Clock()
        most_decimals = max(most_decimals, decimals)
        if not stamps or seconds != stamps[-1].reading:  # a copy of the last says nothing new
            stamps.append(Stamp(start, seconds))
    return Clock(stamps, resolution_s=10.0**-most_decimals)


def sample_clock(header: Object, segments: list[Object], starts: list[int]) -> Clock:
    """From core:global_index, which at the first segment is its own index unless it is given."""
    offset = whole_number(header.get("core:offset", 0), "core:offset")
    stamps = [
        Stamp(
            start,
            Fraction(
                whole_number(
                    segment.get("core:global_index", start + offset), "core:global_index", 2**64
                )
            ),
        )
        for number, (segment, start) in enumerate(zip(segments, starts, strict=True))
        if number == 0 or "core:global_index" in segment
    ]
    return Clock(stamps, counts_samples=True)


def _throughout(key: str, parts: Iterable[Object]) -> Any:
    values = [part[key] for part in parts if key in part]
    if any(value != values[0] for value in values):
        raise InputError(f"{key} changes during the recording: split it")
    return values[0] if values else None


def phase_offset_deg(header: Object, segments: list[Object]) -> float:
    key = "spatial:phase_offset"
    return finite_number(_throughout(key, [header, *segments]) or 0, key)


def first_channel(header: Object) -> int | None:
    key = "spatial:channel_index"
    return whole_number(header[key], key, MOST_STATED_CHANNELS) if key in header else None


def _point(entry: Any) -> list[float]:
    if isinstance(entry, dict) and entry.get("unknown") and "point" not in entry:
        return [np.nan] * 3
    point = entry.get("point") if isinstance(entry, dict) else entry
    if not isinstance(point, list) or len(point) != 3:
        raise InputError('each entry of spatial:element_geometry must be {"point": [x, y, z]}')
    return [finite_number(value, "a coordinate in spatial:element_geometry") for value in point]


def positions_m(
    header: Object, segments: list[Object], collection: Object, channels: int, first: int | None
) -> Real | None:
    """[channels, 3] of those from `first` on. SigMF's axes are ours: x ahead, y left and z up."""
    key = "spatial:element_geometry"
    points = _throughout(key, segments) or header.get(key) or collection.get(key)
    if points is None:
        return None
    if isinstance(points, list) and len(points) > channels and first is not None:
        points = points[first : first + channels]
    if not isinstance(points, list) or len(points) != channels:
        raise InputError(
            f"{key} must have a point for each of the recording's {channels} channel(s), or for "
            "each of the array's with spatial:channel_index to choose among them"
        )
    return np.array([_point(entry) for entry in points])
