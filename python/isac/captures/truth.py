# SPDX-License-Identifier: GPL-3.0-or-later
"""The ground truth of a simulated capture, kept in a file beside it."""

from pathlib import Path

import numpy as np

from ..files import PathLike, replacing
from ..native import Rows

VERSION = 1


def write_truth(capture: PathLike, truth: Rows) -> Path:
    path = Path(capture).with_suffix(".truth.csv")
    place = truth["range_m"] * np.exp(1j * np.radians(truth["angle_deg"]))
    columns = {
        "frame": truth["frame"],
        "angle_deg": truth["angle_deg"],
        "range_m": truth["range_m"],
        "x_m": place.real,
        "y_m": place.imag,
        "gamma_re": truth["gamma"].real,
        "gamma_im": truth["gamma"].imag,
        "doppler": truth["doppler"],
        "version": np.full(len(truth), VERSION),
    }
    with replacing(path) as working:
        table = np.column_stack(list(columns.values()))
        np.savetxt(working, table, "%.12g", ",", header=",".join(columns), comments="")
    return path
