# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes frequency-domain captures as the frames come, and puts them in place at the end."""

import tempfile
import zipfile
from datetime import datetime, timezone
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..files import PathLike, check_writable, replacing, write_text
from ..frames import Frames
from ..native import InputError, Parameters
from ..optional import need
from . import sigmf_writer
from .version import stated_values

SUFFIXES = (".npz", ".npy", ".sigmf-meta", ".sigmf-data", ".sigmf")


class _GrowingArray:
    """A `.npy` file whose first axis is not known until the end."""

    def __init__(self, path: Path, dtype: type, row_shape: tuple[int, ...]) -> None:
        self.path = path
        self._header = {"descr": np.dtype(dtype).str, "fortran_order": False}
        self._row_shape = row_shape
        self._rows = 0
        self._file: IO[bytes] = path.open("wb")
        self._write_header()

    def _write_header(self) -> None:  # it is padded, so its length stays the same
        npy: Any = np.lib.format
        npy.write_array_header_1_0(
            self._file, self._header | {"shape": (self._rows, *self._row_shape)}
        )

    def append(self, rows: np.ndarray) -> None:
        self._file.write(np.ascontiguousarray(rows).data)
        self._rows += len(rows)

    def close(self) -> None:
        self._file.seek(0)
        self._write_header()
        self._file.close()


class FrameWriter:
    """`.npz` and SigMF keep everything. A `.npy` holds only Y, so x is divided out of it."""

    def __init__(self, path: PathLike, params: Parameters) -> None:
        self._path = check_writable(path)
        self._suffix = self._path.suffix.lower()
        if self._suffix not in SUFFIXES:
            raise InputError(
                f"cannot write {path}: a capture's name must end in {', '.join(SUFFIXES)}"
            )
        self.params = params
        self.start_time_s: float | None = None  # since 1970
        self.frames = 0
        sigmf = self._suffix.startswith(".sigmf")
        if sigmf:
            need("sigmf", "writing SigMF")
        self._folder = tempfile.TemporaryDirectory(
            ".partial", self._path.name, self._path.resolve().parent
        )
        folder = Path(self._folder.name)
        self._data = folder / f"{self._path.stem}.sigmf-data"
        self._segments: list[dict[str, Any]] = []
        self._arrays = (
            {}
            if sigmf
            else {
                "Y": _GrowingArray(
                    folder / "Y.npy", np.complex64, (params.elements, params.subcarriers)
                ),
                "x": _GrowingArray(folder / "x.npy", np.complex64, (params.subcarriers,)),
                "sector_deg": _GrowingArray(folder / "sector_deg.npy", np.float64, (2,)),
            }
        )

    def write(self, frames: Frames) -> None:
        y, x, sectors = frames.expanded().arrays
        if self._suffix == ".npy":
            self._arrays["Y"].append(
                y * np.divide(1, x, out=np.zeros_like(x), where=x != 0)[:, None]
            )
        elif self._arrays:
            self._arrays["Y"].append(y)
            self._arrays["x"].append(x)
            self._arrays["sector_deg"].append(sectors)
        else:
            with self._data.open("ab") as file:
                file.write(np.concatenate([y, x[:, None]], axis=1).data)
            length = y[0].size + x[0].size
            for frame, sector in enumerate((each.tolist() for each in sectors), self.frames):
                if not self._segments or sector != self._segments[-1]["isac:sector_deg"]:
                    self._segments.append(
                        {"core:sample_start": frame * length, "isac:sector_deg": sector}
                    )
        self.frames += len(frames)

    def commit(self, path: PathLike | None = None) -> None:
        """Puts the capture in place, or at `path` instead."""
        target = Path(path or self._path)
        try:
            if self.frames == 0:
                raise InputError(f"{target} is not written: no frame arrived")
            for array in self._arrays.values():
                array.close()
            if not self._arrays:
                self._commit_sigmf(target)
                return
            with replacing(target) as working:
                if self._suffix == ".npy":
                    self._arrays["Y"].path.replace(working)
                else:
                    self._pack(working)
        finally:
            self.abandon()

    def abandon(self) -> None:
        self._folder.cleanup()

    def _pack(self, path: Path) -> None:
        stated: dict[str, Any] = stated_values(self.params) | {"start_time_s": self.start_time_s}
        del stated["sector_deg"]  # each frame has its own
        with path.open("wb") as file:
            np.savez(file, **{key: value for key, value in stated.items() if value is not None})
        with zipfile.ZipFile(path, "a") as archive:
            for array in self._arrays.values():
                archive.write(array.path, array.path.name)

    def _commit_sigmf(self, target: Path) -> None:
        header = {"core:datatype": "cf32_le", "isac:domain": "frequency"}
        if self.start_time_s is not None:
            start = datetime.fromtimestamp(self.start_time_s, timezone.utc)
            self._segments[0]["core:datetime"] = start.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        text = sigmf_writer.metadata(self.params, header, self._segments)
        write_text(self._data.with_suffix(".sigmf-meta"), text)
        files = [self._data, self._data.with_suffix(".sigmf-meta")]
        if self._suffix == ".sigmf":
            sigmf_writer.write_archive(target, files)
            return
        for file in files:
            with replacing(target.with_suffix(file.suffix)) as working:
                file.replace(working)
