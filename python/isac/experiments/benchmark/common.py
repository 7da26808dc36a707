# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmark's sections share."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ... import native
from ...blocks.failure import run
from ...native import Parameters
from ..timing import Job

PAPER = native.parameters(sector_deg=(10, 25))
IN_ONE_SECTOR = native.random_targets(random_sector=False)
NO_TARGET = native.random_targets(presence=0, random_sector=False)


@dataclass(frozen=True)
class Size:
    """`frames` is at the paper's N and S. Each section scales it to its own frames."""

    frames: int = 4000  # 500 MB, far over any cache
    rounds: int = 7  # of which the fastest counts
    large_frames: int = 40_000  # 5 GB


def line_for(name: str, microseconds: float, remark: str = "") -> str:
    return f"  {name:<44}{microseconds:9.1f} µs a frame  {remark}".rstrip()


def into_csv(top: Any, source: Any, detector: Any, path: Path) -> Job:
    for port in (0, 1):
        top.connect((source, port), (detector, port))
    top.msg_connect(detector, "detections", native.detection_sink(path), "detections")
    return partial(run, top)


def sdr_parameters(channels: int) -> Parameters:
    """20 MS/s at 5.8 GHz, and a window of 31 range cells."""
    return native.parameters(
        channels, 256, 20e6 / 256, carrier_hz=5.8e9, cyclic_prefix=32, range_m=(7.5, 240)
    )
