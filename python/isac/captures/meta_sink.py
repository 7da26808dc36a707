# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments of samples, each with a header.

A header is two serialised PMT dictionaries. They are parsed here, since `pmt.deserialize_str`
allocates whatever a damaged length asks for.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..files import finite_number, listed, reading, whole_number
from ..native import InputError
from .folders import Extent
from .options import Options, agree
from .recording import Recording
from .samples import SampleFile, sample_bytes
from .timeline import Clock, Stamp

HEADER_SUFFIX = ".hdr"
_KEYS = ("version", "rx_rate", "rx_time", "size", "type", "cplx", "strt", "bytes")
#: A dictionary's first entry, since GNU Radio 3.9 and before it.
_MAGICS = tuple(
    mark + b"\x07\x02" + struct.pack(">H", len(key)) + key.encode()
    for mark in (b"\x09", b"\x07")
    for key in _KEYS
)
_FIXED_BYTES = 149  # of the first dictionary; GNU Radio's METADATA_HEADER_SIZE
_MAGIC_BYTES = max(map(len, _MAGICS))
_LARGEST_HEADER = 1 << 20  # bytes; real ones have a few hundred
_LARGEST_ITEM = 1 << 20  # bytes; a sample of the largest array has 16 KiB
_ON_TIME_SAMPLES = 0.01  # over the rounding of a double, and far under one lost sample
_COMPONENTS = {0: "i8", 1: "i16_le", 2: "i32_le", 3: "i32_le", 5: "f32_le", 6: "f64_le"}
_SCALARS = {0x03: ">i", 0x04: ">d", 0x05: ">dd", 0x0B: ">Q", 0x0D: ">q"}
_CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
_SYMBOL, _PAIR, _VECTOR, _DICTIONARY, _UNIFORM_VECTOR, _TUPLE = 0x02, 0x07, 0x08, 0x09, 0x0A, 0x0C
_UNIFORM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)  # u8, s8, ... f32, f64, c32, c64
_CLOCK_SET_S = 1e8  # three years: a jump from 0 by more is the first time tag, and no gap


class _Pmt:
    """Reads serialised PMTs in turn. A pair, a vector or a tuple becomes a tuple."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._place = 0

    def _take(self, form: str) -> tuple[Any, ...]:
        values = struct.unpack_from(form, self._data, self._place)
        self._place += struct.calcsize(form)
        return values

    def value(self) -> Any:
        (tag,) = self._take("B")
        if tag in _CONSTANTS:
            return _CONSTANTS[tag]
        if tag in _SCALARS:
            return self._take(_SCALARS[tag])[0]
        if tag == _SYMBOL:
            return self._take(f"{self._take('>H')[0]}s")[0].decode(errors="replace")
        if tag in (_VECTOR, _TUPLE):
            return tuple(self.value() for _ in range(self._take(">I")[0]))
        if tag == _UNIFORM_VECTOR:
            kind, count, padding = self._take(">BIB")
            self._place += padding + count * _UNIFORM_BYTES[kind & 0x7F]
            return None
        if tag in (_PAIR, _DICTIONARY):
            return self.value(), self.value()
        raise ValueError(f"a header holds the unknown type {tag}")

    def dictionary(self) -> dict[str, Any]:
        entries = {}
        while (tag := self._take("B")[0]) in (_PAIR, _DICTIONARY):
            key, value = self.value()
            entries[str(key)] = value
        if _CONSTANTS.get(tag, True) is not None:
            raise ValueError("a header is no dictionary")
        return entries


@dataclass(frozen=True)
class _Segment:
    header: dict[str, Any]
    extras: dict[str, Any]
    offset: int
    size: int


def starts_with_header(path: Path) -> bool:
    return path.is_file() and Extent.of(path).read(0, _MAGIC_BYTES).startswith(_MAGICS)


def detached_header(path: Path) -> Path:
    return path.with_name(path.name + HEADER_SUFFIX)


def _segments(headers: Extent, data: Extent, notes: list[str]) -> Iterator[_Segment]:
    attached = headers is data
    place = offset = 0
    while place < headers.size:
        fixed = headers.read(place, _FIXED_BYTES)
        if len(fixed) < _FIXED_BYTES and place:
            break
        if not fixed.startswith(_MAGICS):
            raise ValueError(f"there is no header at byte {place}, where the last one points")
        header = _Pmt(fixed).dictionary()
        if missing := set(_KEYS) - set(header):
            raise ValueError(f"a header lacks {listed(sorted(missing))}")
        length = whole_number(
            header["strt"], f"the length of a header in {headers.name}", _LARGEST_HEADER
        )
        if length < _FIXED_BYTES:
            raise ValueError(f"a header claims {length} bytes")
        if place + length > headers.size and place:
            break
        extra = headers.read(place + _FIXED_BYTES, length - _FIXED_BYTES)
        size = whole_number(header["bytes"], "the length of a segment")
        place += length
        offset = place if attached else offset
        # A sink that is killed never writes the length of its last segment.
        if size == 0 and not headers.read(place, _MAGIC_BYTES).startswith(_MAGICS):
            size = data.size - offset
        if offset + size > data.size:
            notes.append(f"{data.name} is cut short: it lacks {offset + size - data.size} bytes")
            size, place = data.size - offset, headers.size
        yield _Segment(header, _Pmt(extra).dictionary() if extra else {}, offset, size)
        offset += size
        place = offset if attached else place
    if offset < data.size:
        notes.append(
            f"the last {data.size - offset} bytes of {data.name} have no header, and are not used"
        )


def _format(
    header: dict[str, Any], name: str, options: Options, notes: list[str]
) -> tuple[str, int]:
    """The datatype and the number of channels. A vector's entries are channels."""
    item = whole_number(header["size"], "the size of an item", _LARGEST_ITEM)
    component = _COMPONENTS.get(header["type"])
    datatype = options.datatype or f"c{component}"
    if not options.datatype:
        if component is None:
            raise InputError(f"{name} holds samples of the unknown type {header['type']!r:.20}")
        # The sink's dialogue has no complex integers, so those are recorded as vectors of two.
        in_pairs = component.startswith("i") and item % sample_bytes(datatype, 1) == 0
        if not header["cplx"] and not in_pairs:
            raise InputError(f"the samples in {name} are not complex, so this is no radar capture")
    elif datatype.lower() != f"c{component}":
        notes.append(f"the type in the header of {name} is not used: --datatype says {datatype}")
    return datatype, max(1, item // sample_bytes(datatype, 1))


class _Stamps:
    """Keeps the times that came from the radio.

    The sink works out the time of each full segment from its own rate, and repeats the last time
    in a segment that another tag begins. Neither tells of the radio's clock.
    """

    def __init__(self) -> None:
        self.kept: list[Stamp] = []
        self._last: Stamp | None = None

    def add(self, sample: int, time: Any, items_a_second: float) -> None:
        whole, fraction = time
        now = Stamp(
            sample,
            whole_number(whole, "rx_time", 2**64) + Fraction(finite_number(fraction, "rx_time")),
        )
        last, self._last = self._last, now
        if last is not None:
            passed = (now.reading - last.reading) * Fraction(items_a_second)
            if passed == 0 or abs(passed - (sample - last.sample)) < _ON_TIME_SAMPLES:
                return
            if self.kept == [Stamp(0, Fraction(0))] and now.reading > _CLOCK_SET_S:
                self.kept.clear()
        self.kept.append(now)


def open_meta_sink(path: Path, options: Options, channels: int | None = None) -> Recording:
    """`channels` overrides the header, for a stream that was interleaved before the sink."""
    data = Extent.of(path)
    headers = data if starts_with_header(path) else Extent.of(detached_header(path))
    notes: list[str] = []
    stretches, stamps = [], _Stamps()
    tunings: list[float] = []
    extras: dict[str, Any] = {}
    with reading(headers.path, "File Meta Sink recording"):
        first, samples = None, 0
        for segment in _segments(headers, data, notes):
            if segment.size == 0:
                continue
            header = segment.header
            rate = finite_number(header["rx_rate"], "rx_rate")
            if first is None:
                first = header
                datatype, in_item = _format(header, path.name, options, notes)
                stride = sample_bytes(datatype, channels or in_item)
                items_a_sample = stride / max(header["size"], 1)
            if any(header[key] != first[key] for key in ("size", "type", "cplx")):
                raise InputError(f"the type of the samples changes within {path}")
            if not agree(rate, first["rx_rate"]):
                raise InputError(
                    f"the sample rate changes within {path}, from {first['rx_rate']:g} to "
                    f"{rate:g} Hz: split it"
                )
            if segment.size % stride and segment.offset + segment.size < data.size:
                raise InputError(f"a segment of {path} is not whole samples of {stride} bytes")
            stamps.add(samples, header["rx_time"], rate / items_a_sample)
            stretches.append((segment.offset, segment.size))
            samples += segment.size // stride
            extras |= segment.extras
            if segment.extras.get("rx_freq"):
                tunings.append(finite_number(segment.extras["rx_freq"], "rx_freq"))
    if first is None:
        raise InputError(f"{path} holds no samples")
    if channels not in (None, in_item) and not (
        options.sample_rate_hz or options.subcarrier_spacing_hz
    ):
        raise InputError(
            f"the rate in {path} may be that of each interleaved channel, or of all together: "
            "give --sample-rate"
        )
    if unused := [key for key in extras if key != "rx_freq"]:
        notes.append(f"tags in the headers that are not used: {listed(unused)}")
    clock = Clock(stamps.kept)
    return Recording(
        SampleFile(data, datatype, channels or in_item, stretches),
        "File Meta Sink recording",
        data,
        stated={"sample_rate_hz": first["rx_rate"]},
        tunings_hz=tunings,
        clock=clock,
        start_time_s=clock.start_s(first["rx_rate"]) or None,  # 0 is what the sink writes untagged
        notes=notes,
    )
