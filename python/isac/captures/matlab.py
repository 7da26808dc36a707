# SPDX-License-Identifier: GPL-3.0-or-later
"""The `.mat` files of MATLAB and Octave. A field of a struct is named `struct.field`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..files import reading
from ..native import InputError
from ..optional import need
from .archives import MOST_MEMBERS
from .stored_array import StoredArray, open_npy

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
OCTAVE_FORMATS = {
    b"# Created by Octave": "text",
    b"# name: ": "text",
    b"Octave-1-": "own binary",
}


def open_mat(path: Path) -> dict[str, StoredArray]:
    with path.open("rb") as file:
        start = file.read(520)
    for magic, name in (OCTAVE_FORMATS | {b"\x1f\x8b": "zipped"}).items():
        if start.startswith(magic):
            raise InputError(f"{path} is in Octave's {name} format: write it with save -v7")
    if HDF5_MAGIC in (start[:8], start[512:]):
        return _open_hdf5(path)
    version_4 = 0 in start[:4] and any(start[16:20])  # a small type code, and a name's length
    if not (version_4 or start[124:128] in (b"\0\1IM", b"\1\0MI")):
        raise InputError(f"{path} is not a readable .mat file: it has no MATLAB header")
    return _open_v5(path)


def _open_v5(path: Path) -> dict[str, StoredArray]:
    need("scipy", "a MATLAB v5 file")
    script = Path(__file__).with_name("matlab_v5.py")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P" if sys.version_info >= (3, 11) else "-B", str(script)]
        done = subprocess.run(
            [*command, str(path.absolute()), folder, str(MOST_MEMBERS)],
            capture_output=True,
            check=False,
        )
        said = done.stdout.decode(errors="replace").strip()
        if done.returncode != 0:
            raise InputError(f"{path} is not a readable .mat file: {said or 'it is damaged'}")
        return {
            name: open_npy(Path(folder, file)) if file else _no_numbers(name, path)
            for name, file in json.loads(said).items()
        }


def _no_numbers(name: str, path: Path) -> StoredArray:
    return StoredArray.unreadable(
        f"{name} in {path} must be a plain array of numbers inside that file"
    )


def _open_hdf5(path: Path) -> dict[str, StoredArray]:
    """MATLAB's v7.3, and Octave's -hdf5, which makes each variable a group with a `value`."""
    h5py = need("h5py", "a MATLAB v7.3 file")
    arrays = {}
    with reading(path, ".mat file"):
        groups, members = [("", h5py.File(path, "r"))], 0
        for prefix, group in groups:
            if (members := members + len(group)) > MOST_MEMBERS:
                raise InputError(f"{path} is over the limit of {MOST_MEMBERS} members")
            from_octave = "OCTAVE_NEW_FORMAT" in group.attrs
            for key in ["value"] if from_octave else [k for k in group if not k.startswith("#")]:
                name = prefix if from_octave else f"{prefix}.{key}".lstrip(".")
                inside = isinstance(group.get(key, getlink=True), h5py.HardLink)
                item = group[key] if inside else None
                if isinstance(item, h5py.Group):
                    groups.append((name, item))
                elif not (isinstance(item, h5py.Dataset) and _holds_numbers(item)):
                    arrays[name] = _no_numbers(name, path)
                elif not {"MATLAB_empty", "OCTAVE_EMPTY_MATRIX"} & set(item.attrs):
                    arrays[name] = _transposed(item, f"{name} in {path}")
    return arrays


def _holds_numbers(dataset: Any) -> bool:
    numeric = dataset.dtype.names == ("real", "imag") or dataset.dtype.kind in "biufc"
    text = dataset.attrs.get("MATLAB_class") in (b"char", "char")
    return numeric and not (text or dataset.external or dataset.is_virtual)


def _transposed(dataset: Any, name: str) -> StoredArray:
    """MATLAB stores its axes in reverse, and complex numbers as pairs."""
    pairs = dataset.dtype.names == ("real", "imag")
    if dataset.size and not dataset.id.get_storage_size():
        return StoredArray.unreadable(f"{name} has a shape but no data")

    def read(axis: int, span: slice) -> np.ndarray:
        with reading(name, "array"):
            where = (slice(None),) * (dataset.ndim - 1 - axis) + (span,) if dataset.ndim else ()
            values = np.asarray(dataset[where]).T
            with np.errstate(invalid="ignore"):
                return values["real"] + 1j * values["imag"] if pairs else values

    dtype = np.dtype(complex) if pairs else dataset.dtype
    return StoredArray(dataset.shape[::-1], dtype, read, column_major=True)
