# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks as rows, and as CSV."""

import os
import shutil
import tempfile
import weakref
from contextlib import suppress
from typing import IO

import numpy as np

from ..files import STANDARD_OUTPUT, PathLike, check_writable, replacing, writing
from ..native import InputError, Rows
from ..tables import read_table

VERSION = 1
_REALS = ("time_s", "x_m", "y_m", "vx_mps", "vy_mps", "position_error_m", "speed_error_mps")
_COLUMNS = ("track", "frame", *_REALS)
#: One track at one search. Its errors are the RMS lengths of those in position and in velocity.
TRACK = np.dtype([(name, np.float64 if name in _REALS else np.uint64) for name in _COLUMNS])


def _discard(rows: IO[str]) -> None:
    with suppress(OSError):  # a full disk has been reported already
        rows.close()


class TrackWriter:
    """Keeps rows on disk, and leaves `path` as it was until `commit`. "-" is standard output."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        if path == STANDARD_OUTPUT:  # a command redirects sys.stdout
            self._rows = open(1, "w", encoding="ascii", closefd=False)  # noqa: SIM115
        else:
            target = check_writable(path)
            folder = None if target.exists() and not target.is_file() else target.resolve().parent
            self._rows = tempfile.TemporaryFile("w+", encoding="ascii", dir=folder)  # noqa: SIM115
        weakref.finalize(self, _discard, self._rows)
        self._rows.write(",".join((*_COLUMNS, "version\n")))

    def write(self, tracks: Rows) -> None:
        """Adds rows of `TRACK`."""
        for number, frame, time_s, *values in tracks.tolist():
            cells = ",".join(f"{value:.7g}" for value in values)
            with writing(self._path):
                self._rows.write(f"{number},{frame},{time_s!r},{cells},{VERSION}\n")

    def commit(self) -> None:
        """Puts all rows so far in place. More may follow."""
        with writing(self._path):
            self._rows.flush()
        if self._path == STANDARD_OUTPUT:
            return
        self._rows.seek(0)
        try:
            with replacing(self._path) as working, working.open("w", encoding="ascii") as file:
                shutil.copyfileobj(self._rows, file)
        finally:
            self._rows.seek(0, os.SEEK_END)


def read_tracks(path: PathLike) -> Rows:
    """Reads the CSV file that `detect --tracks` or the `tracker` block wrote.

    Args:
        path: The file.

    Returns:
        A structured array `[rows]` of `TRACK`, as `track` returns.

    Raises:
        InputError: If the file is no table of tracks, or is of a later version.
    """
    table = read_table(path)
    names = table.names
    for name in (*_COLUMNS, "version"):
        if names.count(name) != 1:
            raise InputError(f"{path} is no table of tracks: it needs one column {name}")
    if (table.numbers(names.index("version")) != VERSION).any():
        raise InputError(f"this release reads tracks of version {VERSION} only")
    tracks = np.empty(len(table.rows), TRACK)
    for name in _COLUMNS:
        values = table.numbers(names.index(name))
        if name not in _REALS and not all(
            0 <= each < 2**63 and each.is_integer() for each in values
        ):
            raise InputError(f"{path} has a {name} that is no whole number")
        tracks[name] = values
    return tracks
