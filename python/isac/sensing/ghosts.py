# SPDX-License-Identifier: GPL-3.0-or-later
"""Leaves out what a wrong passband makes of a strong echo.

The receiver measures the passband on the direct path, and a wall in the blind zone passes for a
part of it. Every echo then has faint copies at its own Doppler shift, as far as the blind zone.
"""

import numpy as np

from ..frames import PassbandDoubt
from ..native import Parameters, Rows

# The doubt is measured on what the channels do not share. With four of them and one wall, a copy is
# this many times stronger than that once in a hundred times.
_MARGIN = 8


def are_ghosts(found: Rows, doubt: PassbandDoubt, params: Parameters, frames: int) -> np.ndarray:
    """For each detection in a dwell of so many `frames`, whether a stronger one can explain it."""
    ranges, dopplers, peaks = found["path_m"] / 2, found["doppler"], found["peak"]
    near = abs(ranges[:, None] - ranges) <= doubt.reach_m + params.range_resolution_m
    as_fast = abs(dopplers[:, None] - dopplers) * frames <= 1
    explained = (near & as_fast & (peaks > peaks[:, None])) @ peaks * _MARGIN
    return np.array(peaks < explained * 10 ** (doubt.level_db / 10))
