# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the CSV that `kernel.detection_writer` writes."""

import numpy as np

from .files import PathLike
from .native import DETECTION, InputError, Real, Rows
from .tables import read_table

VERSIONS = (1, 2)  # in the second, the transmitter stands apart
_FIELDS = DETECTION.names or ()
_OPTIONAL = _FIELDS[_FIELDS.index("doppler") :]
_MAY_BE_EMPTY = (*_OPTIONAL, "angle_deg", "x_m", "y_m")  # one channel gives no angle
_OF_TRANSMITTER = ("transmitter_x_m", "transmitter_y_m", "transmitter_z_m")


def read_detections(path: PathLike) -> Rows:
    """Reads a CSV file of detections, also as a spreadsheet saves it again.

    Args:
        path: a file that `gr_isac detect` or a Detection Sink wrote.

    Returns:
        A structured array of `DETECTION`, `[detections]`, with NaN in the optional columns that
        the file lacks. Without a transmitter's columns, that is at the array. Each
        field's name ends in its unit.

    Raises:
        InputError: if a column is missing, a cell is no number, or the version is a later one.
    """
    table = read_table(path)
    header = table.names

    def column(name: str) -> Real:
        if header.count(name) == 1:
            # One channel with a transmitter apart gives no range either.
            optional = name in _MAY_BE_EMPTY or (name == "range_m" and "transmitter_x_m" in header)
            return table.numbers(header.index(name), np.nan if optional else None)
        if name in _OPTIONAL and name not in header:
            return np.full(len(table.rows), np.nan)
        how_many = "two columns" if name in header else "no column"
        raise InputError(f"{path} is no table of detections: it has {how_many} {name}")

    if not np.isin(column("version"), VERSIONS).all():
        raise InputError("this release reads detections of version 1 or 2 only")
    apart = column("version") == VERSIONS[1]
    for name in ("path_m", *_OF_TRANSMITTER):
        if np.isnan(column(name)[apart]).any():
            raise InputError(
                f"{path} is of a transmitter apart from the array, but lacks its {name}"
            )
    frames = column("frame")
    if not ((frames >= 0) & (frames < 2**63) & (frames == np.floor(frames))).all():
        raise InputError(f"the frames in {path} must be whole numbers from 0")
    found = np.empty(len(table.rows), DETECTION)
    for name in _FIELDS:
        found[name] = (
            column("gamma_re") + 1j * column("gamma_im") if name == "gamma" else column(name)
        )
    for name in _OF_TRANSMITTER:
        found[name] = np.nan_to_num(found[name])
    for path_name, range_name in (("path_m", "range_m"), ("path_error_m", "range_error_m")):
        unstated = ~apart & np.isnan(found[path_name])
        found[path_name][unstated] = 2 * found[range_name][unstated]
    return found
