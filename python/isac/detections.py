# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the CSV that `kernel.detection_writer` writes."""

import csv

import numpy as np

from .files import PathLike, existing_file, reading
from .native import DETECTION, InputError, Rows

VERSION = 1


def read_detections(path: PathLike) -> Rows:
    """A structured array of `DETECTION`."""
    with (
        reading(path, "table of detections"),
        existing_file(path).open(encoding="utf-8-sig", newline="") as file,
    ):
        table = csv.DictReader(file)
        numbers = [name for name in DETECTION.names if name != "gamma"]
        if missing := {*numbers, "gamma_re", "gamma_im", "version"} - set(table.fieldnames or ()):
            raise InputError(f"{path} is no table of detections: it has no column {min(missing)}")
        rows = list(table)
        if any(float(row["version"]) != VERSION for row in rows):
            raise InputError(f"this release reads detections of version {VERSION} only")
        found = np.empty(len(rows), DETECTION)
        for name in numbers:
            found[name] = [float(row[name]) for row in rows]
        found["gamma"] = [complex(float(row["gamma_re"]), float(row["gamma_im"])) for row in rows]
    return found
