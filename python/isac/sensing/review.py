# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds a search's detections against what the receiver knows of their frames."""

from ..frames import Frames
from ..native import Parameters, Rows
from .ghosts import are_ghosts
from .speeds import resolve_aliases


def reviewed(found: Rows, dwell: Frames, params: Parameters, symbols: int) -> Rows:
    """The detections of one dwell, less the passband's ghosts, and with aliased speeds put right.

    `symbols` is the number in a frame.
    """
    if dwell.passband_doubt is not None:
        found = found[~are_ghosts(found, dwell.passband_doubt, params, len(dwell))]
    resolve_aliases(found, dwell, params, symbols)
    return found
