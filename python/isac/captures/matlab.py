# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's `.mat` files, v5 and v7.3."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..files import reading
from ..native import InputError
from ..optional import need
from .stored_array import StoredArray, open_npy


def open_mat(path: Path, wanted: tuple[str, ...]) -> dict[str, StoredArray]:
    with path.open("rb") as file:
        start = file.read(520)
    hdf5 = b"\x89HDF\r\n\x1a\n" in (start[:8], start[512:])
    return _open_v73(path, wanted) if hdf5 else _open_v5(path, wanted)


def _open_v5(path: Path, wanted: tuple[str, ...]) -> dict[str, StoredArray]:
    need("scipy", "a MATLAB v5 file")
    script = Path(__file__).with_name("matlab_v5.py")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P" if sys.version_info >= (3, 11) else "-B", str(script)]
        done = subprocess.run(
            [*command, str(path.absolute()), folder, *wanted], capture_output=True, check=False
        )
        if done.returncode != 0:
            cause = done.stdout.decode(errors="replace").strip() or "it is damaged"
            raise InputError(f"{path} is not a readable .mat file: {cause}")
        return {part.stem: open_npy(part) for part in Path(folder).iterdir()}


def _open_v73(path: Path, wanted: tuple[str, ...]) -> dict[str, StoredArray]:
    h5py = need("h5py", "a MATLAB v7.3 file")
    arrays = {}
    with reading(path, ".mat file"):
        file = h5py.File(path, "r")
        for key in wanted:
            link = file.get(key, getlink=True)
            if link is None:
                continue
            dataset = file[key] if isinstance(link, h5py.HardLink) else None
            if not isinstance(dataset, h5py.Dataset) or dataset.external or dataset.is_virtual:
                raise InputError(f"{key} in {path} must be a plain array inside that file")
            if not dataset.attrs.get("MATLAB_empty"):
                arrays[key] = _transposed(dataset, f"{key} in {path}")
    return arrays


def _transposed(dataset: Any, name: str) -> StoredArray:
    """MATLAB stores its axes in reverse, and complex numbers as pairs."""
    pairs = dataset.dtype.names == ("real", "imag")
    if not pairs and dataset.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers")
    if dataset.size and not dataset.id.get_storage_size():
        raise InputError(f"{name} has a shape but no data")

    def read(axis: int, span: slice) -> np.ndarray:
        with reading(name, "array"):
            where = (slice(None),) * (dataset.ndim - 1 - axis) + (span,) if dataset.ndim else ()
            values = np.asarray(dataset[where]).T
            with np.errstate(invalid="ignore"):
                return values["real"] + 1j * values["imag"] if pairs else values

    return StoredArray(dataset.shape[::-1], np.dtype(complex) if pairs else dataset.dtype, read)
