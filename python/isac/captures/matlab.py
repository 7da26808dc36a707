# SPDX-License-Identifier: GPL-3.0-or-later
"""The `.mat` files of MATLAB and Octave, and other HDF5 files.

A field of a struct, or a member of a group, is named `struct.field`.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..files import reading
from ..native import InputError
from ..optional import need
from .archives import GZIP_MAGIC, MOST_MEMBERS, too_many_members
from .folders import Extent
from .matlab_v5 import (
    BYTE_ORDERS,
    HEADER_BYTES,
    Variable,
    version_4_variables,
    version_5_variables,
)
from .stored_array import Block, StoredArray

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
OCTAVE_FORMATS = {
    b"# Created by Octave": "text",
    b"# name: ": "text",
    b"Octave-1-": "own binary",
}
_V73_HEADER_BYTES = 512  # MATLAB's own, before the HDF5 file


def mat_variables(path: Path) -> Iterator[tuple[str, StoredArray]]:
    """Each as soon as its header has been read."""
    with reading(path, ".mat file"):
        for number, (name, array) in enumerate(_variables(path)):
            if number == MOST_MEMBERS:
                raise too_many_members(path)
            reason = f"{name} in {path} must be a plain array of numbers inside that file"
            yield name, array or StoredArray.unreadable(reason)


def _variables(path: Path) -> Iterator[Variable]:
    start = Extent.of(path).read(0, _V73_HEADER_BYTES + len(HDF5_MAGIC))
    for magic, name in (OCTAVE_FORMATS | {GZIP_MAGIC: "zipped"}).items():
        if start.startswith(magic):
            raise InputError(f"{path} is in Octave's {name} format: write it with save -v7")
    if start.startswith(HDF5_MAGIC) or start[_V73_HEADER_BYTES:] == HDF5_MAGIC:
        return _hdf5_variables(path, path.suffix.lower() == ".mat" or start.startswith(b"MATLAB"))
    if 0 in start[:4] and any(start[16:20]):  # a small type code, and a name's length
        return version_4_variables(path)
    if order := BYTE_ORDERS.get(start[HEADER_BYTES - 4 : HEADER_BYTES]):
        return version_5_variables(path, order)
    raise ValueError("it has no MATLAB header")


def _hdf5_variables(path: Path, from_matlab: bool) -> Iterator[Variable]:
    """MATLAB's v7.3, what h5py writes, and Octave's -hdf5, whose variables are groups."""
    h5py = need("h5py", "a MATLAB v7.3 or HDF5 file")
    groups, members = [("", h5py.File(path, "r"), from_matlab)], 0
    for prefix, group, reversed_axes in groups:
        if (members := members + len(group)) > MOST_MEMBERS:
            raise too_many_members(path)
        from_octave = "OCTAVE_NEW_FORMAT" in group.attrs
        column_major = reversed_axes or from_octave
        if not column_major:
            yield from _attributes(prefix, group)
        for key in ["value"] if from_octave else [k for k in group if not k.startswith("#")]:
            name = prefix if from_octave else f"{prefix}.{key}".lstrip(".")
            inside = isinstance(group.get(key, getlink=True), h5py.HardLink)
            item = group[key] if inside else None
            if isinstance(item, h5py.Group):
                groups.append((name, item, column_major))
            elif not (isinstance(item, h5py.Dataset) and _holds_numbers(item)):
                yield name, None
            elif not {"MATLAB_empty", "OCTAVE_EMPTY_MATRIX"} & set(item.attrs):
                yield name, _stored(item, f"{name} in {path}", column_major)
                if not column_major:
                    yield from _attributes(name, item)


def _attributes(prefix: str, item: Any) -> Iterator[Variable]:
    """Where users of h5py keep their scalars."""
    for key, value in item.attrs.items():
        array = StoredArray.of(np.asarray(value))
        yield f"{prefix}.{key}".lstrip("."), array if array.holds_numbers else None


def _holds_numbers(dataset: Any) -> bool:
    numeric = dataset.dtype.names == ("real", "imag") or dataset.dtype.kind in "biufc"
    text = dataset.attrs.get("MATLAB_class") in (b"char", "char")
    return numeric and not (text or dataset.external or dataset.is_virtual)


def _stored(dataset: Any, name: str, column_major: bool) -> StoredArray:
    """MATLAB and Octave store their axes in reverse, and complex numbers as pairs."""
    pairs = dataset.dtype.names == ("real", "imag")
    if dataset.size and not dataset.id.get_storage_size():
        return StoredArray.unreadable(f"{name} has a shape but no data")

    def read(block: Block) -> np.ndarray:
        with reading(name, "array"):
            values = np.asarray(dataset[block[::-1]].T if column_major else dataset[block])
            with np.errstate(invalid="ignore"):
                return values["real"] + 1j * values["imag"] if pairs else values

    shape = dataset.shape[::-1] if column_major else dataset.shape
    dtype = np.dtype(complex) if pairs else dataset.dtype
    return StoredArray.in_blocks(shape, dtype, read, column_major)
