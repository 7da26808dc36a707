# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays in files, read a slice at a time and never unpickled."""

import math
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..files import reading
from ..native import InputError
from .archives import BYTES_AT_ONCE, open_zip

COMBINE_IQ = "If I and Q are stored apart, save them as one array, I + 1j*Q"
Block = tuple[slice, ...]


@dataclass(frozen=True)
class StoredArray:
    """An array whose shape is known, and whose values are still in its file."""

    shape: tuple[int, ...]
    dtype: np.dtype
    #: Reads a span of one axis, with all of the others.
    read: Callable[[int, slice], np.ndarray]
    column_major: bool = False  # as MATLAB stores arrays, and NumPy a transposed one
    #: Reads a span of every axis, if the file allows that without reading what lies between.
    read_block: Callable[[Block], np.ndarray] | None = None

    @classmethod
    def of(cls, values: np.ndarray) -> "StoredArray":
        return cls.in_blocks(values.shape, values.dtype, values.__getitem__, np.isfortran(values))

    @classmethod
    def in_blocks(
        cls,
        shape: tuple[int, ...],
        dtype: np.dtype,
        read_block: Callable[[Block], np.ndarray],
        column_major: bool,
    ) -> "StoredArray":
        """From a function that reads any block."""

        def read(axis: int, span: slice) -> np.ndarray:
            block = tuple(span if each == axis else slice(None) for each in range(len(shape)))
            return np.asarray(read_block(block))

        return cls(shape, dtype, read, column_major, read_block)

    @classmethod
    def unreadable(cls, reason: str) -> "StoredArray":
        """Stands for something other than numbers, which is an error only if it is needed."""

        def refuse(_axis: int, _span: slice) -> np.ndarray:
            raise InputError(reason)

        return cls((), np.dtype(object), refuse)

    @property
    def holds_numbers(self) -> bool:
        return self.dtype.kind in "biufc"

    @property
    def long_axes(self) -> list[int]:
        return [axis for axis, length in enumerate(self.shape) if length != 1]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def whole(self) -> np.ndarray:
        return self.read(0, slice(None))


def _header(file: IO[bytes], length: int, name: str) -> tuple[tuple[int, ...], bool, np.dtype]:
    npy: Any = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.kind not in "biufc":
        why = "; nothing is unpickled" if dtype.hasobject else ""
        raise InputError(f"{name} must hold real or complex numbers, not {dtype}{why}")
    if min(shape, default=0) < 0 or file.tell() + math.prod(shape) * dtype.itemsize > length:
        raise InputError(f"{name} is cut short: it is too small for the shape {list(shape)}")
    return shape, fortran, dtype


def _mapped(file: IO[bytes], length: int, name: str) -> np.ndarray:
    shape, fortran, dtype = _header(file, length, name)
    if math.prod(shape) == 0:
        return np.empty(shape, dtype)
    order: Any = "F" if fortran else "C"
    return np.memmap(file, dtype, "r", file.tell(), shape or (1,), order).reshape(
        shape, order=order
    )


def open_npy(path: Path) -> dict[str, StoredArray]:
    """Its array as Y. Calling `np.save` again on an open file appends more, which are not read."""
    size = path.stat().st_size
    with reading(path, ".npy file"), path.open("rb") as file:
        shape, _, dtype = _header(file, size, str(path))
        spare = size - file.tell() - math.prod(shape) * dtype.itemsize
        file.seek(0)
        arrays = {"Y": StoredArray.of(_mapped(file, size, str(path)))}
    if spare:
        arrays[f"the {spare} bytes after the first array"] = StoredArray.unreadable("not read")
    return arrays


class _Member:
    """An array in a `.npz`, read in order so that the archive's checksum is verified."""

    def __init__(self, archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> None:
        self._name = f"{info.filename} in {archive.filename}"
        self._length = info.file_size
        self._open = partial(archive.open, info)
        self._file = self._open()
        self.shape, self.fortran, self.dtype = _header(self._file, self._length, self._name)
        self._start = self._file.tell()
        self._unpacked: np.ndarray | None = None

    def read(self, axis: int, span: slice) -> np.ndarray:
        with reading(self._name, "array"):
            if not self.shape or math.prod(self.shape[:axis]) > 1:
                return StoredArray.of(self._unpack()).read(axis, span)
            first, end, _ = span.indices(self.shape[axis])
            inner = self.shape[axis + 1 :]
            stride = math.prod(inner) * self.dtype.itemsize
            self._go_to(self._start + first * stride)
            values = np.frombuffer(self._file.read((end - first) * stride), self.dtype)
            return values.reshape(*self.shape[:axis], end - first, *inner)

    def stored(self) -> StoredArray:
        if self.fortran:
            return StoredArray.in_blocks(self.shape, self.dtype, self._read_block, True)
        return StoredArray(self.shape, self.dtype, self.read)

    def _read_block(self, block: Block) -> np.ndarray:
        with reading(self._name, "array"):
            return self._unpack()[block]

    def _go_to(self, place: int) -> None:
        """From Python 3.12 on, a seek would switch the checksum off."""
        if place < self._file.tell():
            self._file = self._open()
        while (ahead := place - self._file.tell()) and self._file.read(min(ahead, BYTES_AT_ONCE)):
            pass

    def _unpack(self) -> np.ndarray:
        if self._unpacked is None:
            with tempfile.TemporaryFile() as copy:
                self._go_to(0)
                shutil.copyfileobj(self._file, copy)
                length = copy.tell()
                copy.seek(0)
                self._unpacked = _mapped(copy, length, self._name)
        return self._unpacked


def open_npz(path: Path) -> dict[str, StoredArray]:
    arrays = {}
    with reading(path, ".npz file"):
        archive = open_zip(path)  # it closes with the last of its arrays
        for info in archive.infolist():
            key = info.filename.removesuffix(".npy")
            if key == info.filename:
                arrays[key] = StoredArray.unreadable(f"{key} in {path} is no .npy array")
                continue
            try:
                arrays[key] = _Member(archive, info).stored()
            except InputError as error:
                arrays[key] = StoredArray.unreadable(str(error))
    return arrays
