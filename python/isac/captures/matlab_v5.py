# SPDX-License-Identifier: GPL-3.0-or-later
"""The `.mat` formats before v7.3, after MathWorks' "MAT-File Format".

SciPy reads them too, but only whole arrays at once, and it cannot list a struct's fields without
loading them. Here every shape comes from a header, and values are unpacked only when they are read.
"""

import math
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ..files import reading
from .archives import BYTES_AT_ONCE, MOST_MEMBERS, UnpackingLimit, too_many_members
from .folders import Extent
from .stored_array import Block, StoredArray

HEADER_BYTES = 128
BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}  # by the last four bytes of the header

# The format's codes for the type of a data element, and for the class of an array.
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), start=6))
_CELL, _STRUCT, _TEXT, _OPAQUE = 1, 2, 4, 17
_CLASS_BITS, _COMPLEX_FLAG = 0xFF, 0x800
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")

_TAG_BYTES = 8
_LARGEST_HEADER = 64 * MOST_MEMBERS  # a struct's field names take up to 64 bytes each

Variable = tuple[str, StoredArray | None]  # None stands for anything but an array of numbers
_Loader = Callable[[], np.ndarray]


class _Plain:
    """The bytes of a variable that is not compressed."""

    def __init__(self, extent: Extent) -> None:
        self._extent = extent

    def read(self, first: int, count: int) -> bytes:
        return self._extent.read(first, count)

    def array(self, first: int, dtype: np.dtype, count: int) -> np.ndarray:
        if first + count * dtype.itemsize > self._extent.size:
            raise ValueError("it is cut short")
        return np.memmap(self._extent.path, dtype, "r", self._extent.offset + first, count)


class _Compressed:
    """A compressed variable, unpacked into a temporary file as far as it is read."""

    def __init__(self, extent: Extent, limit: UnpackingLimit) -> None:
        self._extent, self._limit = extent, limit
        self._copy: IO[bytes] | None = None
        self._zlib: Any = None
        self._taken = self.unpacked = 0

    def forget(self) -> None:
        """Frees what has been unpacked. The next read starts again."""
        if self._copy:
            self._copy.close()
        self._copy = self._zlib = None
        self._taken = self.unpacked = 0

    def _unpack(self, end: int) -> IO[bytes]:
        if self._copy is None:
            self._copy = tempfile.SpooledTemporaryFile(BYTES_AT_ONCE)  # noqa: SIM115
            self._zlib = zlib.decompressobj()
        self._limit.reserve(max(0, end - self.unpacked))
        self._copy.seek(self.unpacked)
        while self.unpacked < end and not self._zlib.eof:
            wanted = min(end - self.unpacked, BYTES_AT_ONCE)
            if not (packed := self._zlib.unconsumed_tail):
                packed = self._extent.read(self._taken, wanted)
                self._taken += len(packed)
            written = self._copy.write(self._zlib.decompress(packed, wanted))
            self.unpacked += written
            if not (packed or written):
                break
        return self._copy

    def read(self, first: int, count: int) -> bytes:
        copy = self._unpack(first + count)
        copy.seek(first)
        return copy.read(count)

    def array(self, first: int, dtype: np.dtype, count: int) -> np.ndarray:
        copy = self._unpack(first + count * dtype.itemsize)
        if first + count * dtype.itemsize > self.unpacked:
            raise ValueError("it is cut short")
        if self.unpacked <= BYTES_AT_ONCE:
            return np.frombuffer(self.read(first, count * dtype.itemsize), dtype)
        copy.flush()
        return np.memmap(copy, dtype, "r", first, count)


class _Element(NamedTuple):
    """A data element. Its places are in bytes from the start of its variable."""

    kind: int
    first: int
    size: int
    following: int


def _stored(
    label: str, shape: tuple[int, ...], dtype: np.dtype, parts: list[_Loader]
) -> StoredArray:
    """`parts` give the real values and any imaginary ones, which MATLAB stores apart."""
    if len(parts) == 2:
        dtype = np.result_type(dtype, np.complex64)

    @cache
    def loaded() -> list[np.ndarray]:
        return [part().reshape(shape, order="F") for part in parts]

    def read(block: Block) -> np.ndarray:
        with reading(label, "array"), np.errstate(all="ignore"):
            real, *imaginary = (part[block] for part in loaded())
            values = np.array(real, dtype)
            if imaginary:
                values.imag = imaginary[0]
            return values

    return StoredArray.in_blocks(shape, dtype, read, column_major=True)


class _Walk:
    """Goes through the headers of one variable of a version 5 file."""

    def __init__(self, source: _Plain | _Compressed, order: str, path: Path) -> None:
        self._source, self._order, self._path = source, order, path
        self.whole = self._element(0)

    def _element(self, place: int) -> _Element:
        kind, size = struct.unpack(f"{self._order}II", self._source.read(place, _TAG_BYTES))
        following = place + _TAG_BYTES
        if small_size := kind >> 16:  # up to four bytes lie within the tag
            return _Element(kind & 0xFFFF, place + 4, small_size, following)
        return _Element(kind, following, size, following + size + -size % _TAG_BYTES)

    def _header(self, place: int) -> tuple[bytes, int]:
        """A short element's contents, and the place of the next."""
        element = self._element(place)
        if element.size > _LARGEST_HEADER:
            raise ValueError(f"a header claims {element.size} bytes")
        return self._source.read(element.first, element.size), element.following

    def _integers(self, place: int) -> tuple[list[int], int]:
        data, following = self._header(place)
        return [int(each) for each in np.frombuffer(data, f"{self._order}u4")], following

    def _describe(self, matrix: _Element) -> tuple[int, list[int], str, int]:
        """Its flags, shape and name, and the place of its contents."""
        (flags, *_), place = self._integers(matrix.first)
        shape, place = ([1], place) if flags & _CLASS_BITS == _OPAQUE else self._integers(place)
        name, place = self._header(place)
        return flags, shape, name.decode(errors="replace"), place

    def _field_names(self, place: int) -> tuple[list[str], int]:
        (length,), place = self._integers(place)
        names, place = self._header(place)
        if len(names) > length * MOST_MEMBERS:
            raise too_many_members(self._path)
        padded = (names[first : first + length] for first in range(0, len(names), length or 1))
        return [each.partition(b"\0")[0].decode(errors="replace") for each in padded], place

    def _after(self, matrix: _Element) -> _Element:
        """The next field. Octave overstates the size of any that holds a small matrix of text."""
        with suppress(struct.error):
            if (stated := self._element(matrix.following)).kind == _MATRIX:
                return stated
        return self._element(self._end_of_contents(matrix))

    def _end_of_contents(self, matrix: _Element) -> int:
        if matrix.size == 0:
            return matrix.following
        flags, shape, _, place = self._describe(matrix)
        kind, members = flags & _CLASS_BITS, math.prod(shape)
        if kind == _TEXT:
            return self._element(place).following
        if kind == _STRUCT:
            names, place = self._field_names(place)
            members *= len(names)
        elif kind != _CELL:
            return matrix.following
        for _ in range(min(members, MOST_MEMBERS)):
            place = self._end_of_contents(self._element(place))
        return place

    def variables(self, matrix: _Element, name: str | None = None) -> Iterator[Variable]:
        """The matrix itself, or the fields of a struct. A field's `name` is in its struct."""
        if matrix.kind != _MATRIX:
            raise ValueError(f"a variable has the unknown type {matrix.kind}")
        if matrix.size == 0:
            return
        flags, shape, own_name, place = self._describe(matrix)
        kind, name = flags & _CLASS_BITS, name or own_name
        if not name:  # MATLAB's own workspace for objects
            return
        if kind == _STRUCT and math.prod(shape) == 1:
            yield from self._fields(name, place)
        elif 0 in shape:
            return
        elif kind in _CLASSES:
            count = math.prod(shape)
            if count > matrix.size:
                raise ValueError(f"it is too small for {name:.80} of shape {shape[:8]}")
            parts = [self._values(place, count, n) for n in range(1 + bool(flags & _COMPLEX_FLAG))]
            label = f"{name} in {self._path}"
            yield name, _stored(label, tuple(shape), np.dtype(_CLASSES[kind]), parts)
        else:
            yield name, None

    def _fields(self, name: str, place: int) -> Iterator[Variable]:
        fields, place = self._field_names(place)
        element = None
        for field in fields:
            element = self._element(place) if element is None else self._after(element)
            yield from self.variables(element, f"{name}.{field}")

    def _values(self, place: int, count: int, part: int) -> _Loader:
        """Part 0 is real and part 1 imaginary. MATLAB stores each in any type that holds it."""

        def load() -> np.ndarray:
            source = self._source
            # Reading past the end of a compressed variable verifies its checksum.
            if source.read(self.whole.following, 1):
                raise ValueError("it is longer than its header says")
            element = self._element(self._element(place).following if part else place)
            dtype = np.dtype(self._order + _TYPES.get(element.kind, "V0"))
            if element.size != count * dtype.itemsize or not element.size:
                raise ValueError("its values do not match its shape")
            return source.array(element.first, dtype, count)

        return load


def version_5_variables(path: Path, order: str) -> Iterator[Variable]:
    """What `save -v6` and `save -v7` write. Each variable comes before its values are passed."""
    file, limit = Extent.of(path), UnpackingLimit(path, "Save it with -v6 or -v7.3")
    sources: list[_Plain | _Compressed] = []
    place = HEADER_BYTES
    while place < file.size:
        kind, size = struct.unpack(f"{order}II", file.read(place, _TAG_BYTES))
        end = place + _TAG_BYTES + size
        if end > file.size:
            raise ValueError("it is cut short")
        if len(sources) == MOST_MEMBERS:
            raise too_many_members(path)
        if kind == _COMPRESSED:
            sources.append(_Compressed(Extent(path.name, path, end - size, size), limit))
        else:
            sources.append(_Plain(Extent(path.name, path, place, end - place)))
        place = end
    for source in sources:
        walk = _Walk(source, order, path)
        yield from walk.variables(walk.whole)
        if isinstance(source, _Compressed) and source.unpacked <= BYTES_AT_ONCE:
            source.forget()  # thousands of them would add up


def version_4_variables(path: Path) -> Iterator[Variable]:
    """What `save -v4` writes: matrices, each after five integers and its name."""
    file = Extent.of(path)
    order = ">" if any(file.read(2, 2)) else "<"  # the first integer is under 5,000
    header = struct.Struct(f"{order}5I")
    place = 0
    while place < file.size:
        code, rows, columns, is_complex, length = header.unpack(file.read(place, header.size))
        name = file.read(place + header.size, min(length, _LARGEST_HEADER)).rstrip(b"\0")
        # The code's decimal digits are the byte order, 0, the type, and 0 for numbers.
        dtype, count = np.dtype(order + _VERSION_4_TYPES[code // 10 % 10]), rows * columns
        place += header.size + length
        parts: list[_Loader] = []
        for _ in range(1 + bool(is_complex)):
            parts.append(partial(_Plain(file).array, place, dtype, count))
            place += count * dtype.itemsize
        if place > file.size:
            raise ValueError("it is cut short")
        if count:
            text = name.decode(errors="replace")
            array = _stored(f"{text} in {path}", (rows, columns), dtype, parts)
            yield text, None if code % 10 else array
