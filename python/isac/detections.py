# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the CSV that `kernel.detection_writer` writes."""

import numpy as np

from .files import PathLike
from .native import DETECTION, InputError, Real, Rows
from .tables import read_table

VERSION = 1
_FIELDS = DETECTION.names or ()
_OPTIONAL = _FIELDS[_FIELDS.index("doppler") :]
_MAY_BE_EMPTY = (*_OPTIONAL, "angle_deg", "x_m", "y_m")  # one channel gives no angle


def read_detections(path: PathLike) -> Rows:
    """Reads a CSV file of detections, also as a spreadsheet saves it again.

    Args:
        path: a file that `gr_isac detect` or a Detection Sink wrote.

    Returns:
        A structured array of `DETECTION`, `[detections]`, with NaN in the optional columns that
        the file lacks. Each field's name ends in its unit.

    Raises:
        InputError: if a column is missing, a cell is no number, or the version is a later one.
    """
    table = read_table(path)
    header = table.names

    def column(name: str) -> Real:
        if header.count(name) == 1:
            return table.numbers(header.index(name), np.nan if name in _MAY_BE_EMPTY else None)
        if name in _OPTIONAL and name not in header:
            return np.full(len(table.rows), np.nan)
        how_many = "two columns" if name in header else "no column"
        raise InputError(f"{path} is no table of detections: it has {how_many} {name}")

    if (column("version") != VERSION).any():
        raise InputError(f"this release reads detections of version {VERSION} only")
    frames = column("frame")
    if not ((frames >= 0) & (frames < 2**63) & (frames == np.floor(frames))).all():
        raise InputError(f"the frames in {path} must be whole numbers from 0")
    found = np.empty(len(table.rows), DETECTION)
    for name in _FIELDS:
        found[name] = (
            column("gamma_re") + 1j * column("gamma_im") if name == "gamma" else column(name)
        )
    return found
