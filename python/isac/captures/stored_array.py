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
from .archives import open_zip

_SKIPPED_BYTES = 1 << 22  # at a time


@dataclass(frozen=True)
class StoredArray:
    shape: tuple[int, ...]
    dtype: np.dtype
    #: Reads a span of one axis, with all of the others.
    read: Callable[[int, slice], np.ndarray]
    column_major: bool = False  # as MATLAB stores arrays, and NumPy a transposed one

    @classmethod
    def of(cls, values: np.ndarray) -> "StoredArray":
        return cls(values.shape, values.dtype, partial(_cut, values), np.isfortran(values))

    @classmethod
    def unreadable(cls, reason: str) -> "StoredArray":
        """Stands for something else than numbers, which is an error only if it is needed."""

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


def _cut(values: np.ndarray, axis: int, span: slice) -> np.ndarray:
    return np.asarray(values[(slice(None),) * axis + (span,)] if values.ndim else values)


def _header(file: IO[bytes], length: int, name: str) -> tuple[tuple[int, ...], bool, np.dtype]:
    npy: Any = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, not {dtype}; nothing is unpickled")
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


def open_npy(path: Path) -> StoredArray:
    with reading(path, ".npy file"), path.open("rb") as file:
        return StoredArray.of(_mapped(file, path.stat().st_size, str(path)))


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
            if self.fortran or not self.shape or math.prod(self.shape[:axis]) > 1:
                return _cut(self._unpack(), axis, span)
            first, end, _ = span.indices(self.shape[axis])
            inner = self.shape[axis + 1 :]
            stride = math.prod(inner) * self.dtype.itemsize
            self._go_to(self._start + first * stride)
            values = np.frombuffer(self._file.read((end - first) * stride), self.dtype)
            return values.reshape(*self.shape[:axis], end - first, *inner)

    def _go_to(self, place: int) -> None:
        """From Python 3.12 on, a seek would switch the checksum off."""
        if place < self._file.tell():
            self._file = self._open()
        while (ahead := place - self._file.tell()) and self._file.read(min(ahead, _SKIPPED_BYTES)):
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
                member = _Member(archive, info)
            except InputError as error:
                arrays[key] = StoredArray.unreadable(str(error))
            else:
                arrays[key] = StoredArray(member.shape, member.dtype, member.read, member.fortran)
    return arrays
