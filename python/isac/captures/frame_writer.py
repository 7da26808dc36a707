# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes frequency-domain captures as the frames come, and puts them in place at the end."""

import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..files import PathLike, check_writable, move, replacing, writing
from ..frames import Frames
from ..native import Complex, InputError, Parameters
from . import sigmf_writer
from .journal import Journal
from .sigmf_reader import DATA, META
from .version import stated_values

SUFFIXES = (".npz", ".npy", META, DATA, ".sigmf")


def _write_npy(file: IO[bytes], shape: tuple[int, ...], parts: Iterable[Complex]) -> None:
    npy: Any = np.lib.format
    header = {"descr": np.dtype(np.complex64).str, "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(file, header)
    for part in parts:
        file.write(part.tobytes())


class FrameWriter:
    """`.npz` and SigMF keep everything. A `.npy` holds only Y, so x is divided out of it.

    The frames go to a `Journal`, which stays until the capture is in place or is abandoned.
    """

    _journal: Journal  # from the first frame on

    def __init__(self, path: PathLike, params: Parameters) -> None:
        self._path = check_writable(path)
        self._suffix = self._path.suffix.lower()
        if self._suffix not in SUFFIXES:
            raise InputError(
                f"cannot write {path}: a capture's name must end in {', '.join(SUFFIXES)}"
            )
        self.params = params
        self.start_time_s: float | None = None  # since 1970
        self._started = False

    @property
    def frames(self) -> int:
        return self._journal.frames if self._started else 0

    @property
    def journal_path(self) -> Path:
        """The capture that holds the frames until `commit` succeeds."""
        return self._journal.meta

    @property
    def partial_path(self) -> Path:
        """A name to `commit` to that replaces no file."""
        return self._journal.meta.with_suffix(self._path.suffix)

    def write(self, frames: Frames) -> None:
        if len(frames) == 0:
            return
        with writing(self._path):
            if not self._started:
                self._journal = Journal(self._path, self.params, self.start_time_s)
                self._started = True
            self._journal.append(frames)

    def commit(self, path: PathLike | None = None) -> None:
        """Puts the capture in place, or at `path` instead."""
        target = Path(path or self._path)
        if self.frames == 0:
            raise InputError(f"{target} is not written: no frame arrived")
        files = {target.stem + DATA: self._journal.data, target.stem + META: self._journal.meta}
        if self._suffix in (META, DATA):
            for name in files:  # so that the two are not parted
                check_writable(target.with_name(name))
            for name, file in files.items():
                move(file, target.with_name(name))
        else:
            if self._suffix == ".sigmf":
                sigmf_writer.write_archive(target, files)
            else:
                with replacing(target) as working, working.open("wb") as packed:
                    (self._pack_npy if self._suffix == ".npy" else self._pack_npz)(packed)
            self._journal.delete()
        self._started = False

    def abandon(self) -> None:
        """Deletes the frames that are not committed."""
        if self._started:
            self._journal.delete()
        self._started = False

    def _pack_npy(self, file: IO[bytes]) -> None:
        channels = (
            y * np.divide(1, x, out=np.zeros_like(x), where=x != 0)[:, None]
            for y, x in self._journal.batches()
        )
        _write_npy(file, (self.frames, self.params.elements, self.params.subcarriers), channels)

    def _pack_npz(self, file: IO[bytes]) -> None:
        stated = stated_values(self.params) | {"sector_deg": self._journal.sectors()}
        if self.start_time_s is not None:
            stated["start_time_s"] = self.start_time_s
        elements, subcarriers = self.params.elements, self.params.subcarriers
        with zipfile.ZipFile(file, "w") as archive:

            def member(name: str) -> IO[bytes]:
                return archive.open(f"{name}.npy", "w", force_zip64=True)

            for name, value in stated.items():
                with member(name) as npy:
                    np.save(npy, value)
            with member("Y") as npy:
                received = (y for y, _ in self._journal.batches())
                _write_npy(npy, (self.frames, elements, subcarriers), received)
            with member("x") as npy:
                _write_npy(npy, (self.frames, subcarriers), (x for _, x in self._journal.batches()))
