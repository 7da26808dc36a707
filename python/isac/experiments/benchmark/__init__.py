# SPDX-License-Identifier: GPL-3.0-or-later
"""Each figure of speed, beside a baseline from the same run.

A section takes a `Size` and a folder for its files, and yields the lines to print.
"""

from .common import Size
from .flowgraphs import radio
from .paper import GRID, detection, length, simulation
from .radar import movers, track
from .searches import arrays, runs, shapes

__all__ = [
    "GRID",
    "Size",
    "arrays",
    "detection",
    "length",
    "movers",
    "radio",
    "runs",
    "shapes",
    "simulation",
    "track",
]
