# SPDX-License-Identifier: GPL-3.0-or-later
"""A SigMF recording of frames that opens at any moment while it is being written."""

import os
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timezone
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ..files import working_folder
from ..frames import Frames
from ..native import Complex, Parameters, Real
from . import sigmf_writer
from .sigmf_reader import DATA, META

_HEADER = {"core:datatype": "cf32_le", "isac:domain": "frequency"}


class Journal:
    """`NAME.partial.sigmf-meta` and its data beside `target`, or else `NAME.partial2` and so on.

    Nothing waits in memory, and a frame's sector is written before the frame. So a kill or a full
    disk costs only the frames of that one call.
    """

    def __init__(self, target: Path, params: Parameters, start_time_s: float | None) -> None:
        self.data = _new_data_file(target)
        self.meta = self.data.with_suffix(META)
        self.frames = 0
        self._params, self._start_time_s = params, start_time_s
        self._shape = (params.elements + 1, params.subcarriers)  # the rows of Y, and then x
        self._length = self._shape[0] * self._shape[1]
        self._firsts: list[np.ndarray] = []  # the frames at which the sector changes
        self._sectors: list[Real] = []

    def append(self, frames: Frames) -> None:
        y, x, sectors = frames.expanded().arrays
        before = self._sectors[-1][-1:] if self._sectors else np.full((1, 2), np.nan)
        changes = np.flatnonzero((sectors != np.concatenate([before, sectors[:-1]])).any(axis=1))
        if len(changes):
            self._add_segments(self.frames + changes, sectors[changes])
        try:
            with self.data.open("ab") as file:
                file.write(np.concatenate([y, x[:, None]], axis=1).data)
        finally:
            self.frames = self.data.stat().st_size // (self._length * y.itemsize)

    def _add_segments(self, firsts: np.ndarray, sectors: Real) -> None:
        segments: list[dict[str, Any]] = [
            {"core:sample_start": first * self._length, "isac:sector_deg": sector}
            for first, sector in zip(firsts.tolist(), sectors.tolist(), strict=True)
        ]
        if self._sectors:
            self._extend_metadata(sigmf_writer.further_segments(segments))
        else:
            if self._start_time_s is not None:
                start = datetime.fromtimestamp(self._start_time_s, timezone.utc)
                segments[0] = {"core:datetime": f"{start:%Y-%m-%dT%H:%M:%S.%fZ}"} | segments[0]
            text = sigmf_writer.metadata(self._params, _HEADER, segments)
            self.meta.write_bytes(text.encode())
        self._firsts.append(firsts)
        self._sectors.append(sectors)

    def _extend_metadata(self, lines: str) -> None:
        size, end = self.meta.stat().st_size, sigmf_writer.END

        def replace_end(text: str) -> None:
            with self.meta.open("r+b") as file:
                file.seek(size - len(end))
                file.write(text.encode())

        try:
            replace_end(lines + end)
        except OSError:  # other programs must be able to read it too
            os.truncate(self.meta, size)
            replace_end(end)
            raise

    def sectors(self) -> Real:
        """[frames, 2]"""
        rows = np.searchsorted(np.concatenate(self._firsts), np.arange(self.frames), "right") - 1
        return np.asarray(np.concatenate(self._sectors)[rows])

    def batches(self) -> Iterator[tuple[Complex, Complex]]:
        """Y and x."""
        with self.data.open("rb") as file:
            for first in range(0, self.frames, self._params.buffer_frames):
                values = min(self._params.buffer_frames, self.frames - first) * self._length
                records = np.fromfile(file, np.complex64, values).reshape(-1, *self._shape)
                yield records[:, :-1], records[:, -1]

    def delete(self) -> None:
        for file in (self.meta, self.data):
            file.unlink(missing_ok=True)


def _new_data_file(target: Path) -> Path:
    """Under a name that is free, so that what an earlier run left is never overwritten."""
    numbers = count(2)
    data = working_folder(target) / f"{target.stem}.partial{DATA}"
    while True:
        if not any(data.with_suffix(suffix).exists() for suffix in (META, target.suffix)):
            with suppress(FileExistsError):
                data.touch(exist_ok=False)
                return data
        data = data.with_name(f"{target.stem}.partial{next(numbers)}{DATA}")
