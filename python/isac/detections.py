# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the CSV that `kernel.detection_writer` writes."""

import csv

import numpy as np

from .files import PathLike, existing_file, reading
from .native import DETECTION, InputError, Real, Rows

VERSION = 1
_OPTIONAL = DETECTION.names[DETECTION.names.index("doppler") :]


def _read_table(path: PathLike) -> list[list[str]]:
    """Also as a spreadsheet saves it again: in UTF-16, or with tabs or semicolons."""
    data = existing_file(path).read_bytes()
    lines = data.decode(
        "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    ).splitlines()
    separator = max(",;\t", key="".join(lines[:1]).count)
    rows = ([cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator))
    return [row for row in rows if any(row)]


def read_detections(path: PathLike) -> Rows:
    """A structured array of `DETECTION`."""
    with reading(path, "table of detections"):
        header, *rows = _read_table(path) or [[]]

        def column(name: str) -> Real:
            if name not in header and name in _OPTIONAL:
                return np.full(len(rows), np.nan)
            if name not in header:
                raise InputError(f"{path} is no table of detections: it has no column {name}")
            place = header.index(name)
            return np.array([float(row[place]) for row in rows])

        if (column("version") != VERSION).any():
            raise InputError(f"this release reads detections of version {VERSION} only")
        found = np.empty(len(rows), DETECTION)
        for name in DETECTION.names:
            found[name] = (
                column("gamma_re") + 1j * column("gamma_im") if name == "gamma" else column(name)
            )
    return found
