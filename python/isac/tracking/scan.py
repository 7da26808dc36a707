# SPDX-License-Identifier: GPL-3.0-or-later
"""One search's result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..frames import Frames
from ..native import SPEED_OF_LIGHT, Pair, Parameters, Rows


@dataclass(frozen=True)
class Scan:
    """What one search found, which may be nothing.

    Attributes:
        frame: The number of the first frame that was searched.
        time_s: When that frame began, in seconds.
        detections: A structured array `[detections]` of `DETECTION`.
        frames: The number of frames that were integrated.
        sector_deg: The least and the greatest azimuth that were searched, in degrees. None means
            all round.
        velocity_span_mps: λ/(2·T) in m/s, for the frame interval T. Radial velocities that differ
            by this much have the same Doppler shift. NaN if it is not known.
        duration_s: The time from the first of the frames to the last, in seconds. NaN if it is not
            known.
    """

    frame: int
    time_s: float
    detections: Rows
    frames: int = 1
    sector_deg: Pair | None = None
    velocity_span_mps: float = math.nan
    duration_s: float = math.nan


def velocity_span_mps(params: Parameters | None, integrate: int) -> float:
    """Radial velocities that differ by this much look alike. It is NaN if they are not measured."""
    if params is None or integrate == 1 or not (params.carrier_hz and params.frame_interval_s):
        return math.nan
    return float(SPEED_OF_LIGHT / params.carrier_hz / (2 * params.frame_interval_s))


def scans_of(
    found: Rows, batch: Frames, first: int, params: Parameters, integrate: int, start_s: float = 0
) -> Iterator[Scan]:
    """The scans of a `batch` that begins at the frame `first`, from its detections."""
    starts = range(first, first + len(batch), integrate)
    parts = np.split(found, np.searchsorted(found["frame"], np.array(starts[1:], np.uint64)))
    span = velocity_span_mps(params, integrate)
    interval = params.frame_interval_s or math.nan
    for frame, part in zip(starts, parts, strict=True):
        left, right = batch.sectors[(frame - first) % len(batch.sectors)]
        time_s = start_s + frame * interval
        yield Scan(frame, time_s, part, integrate, (left, right), span, (integrate - 1) * interval)


def scans_in(found: Rows, params: Parameters | None, integrate: int | None) -> Iterator[Scan]:
    """The scans from the first detection to the last, with the empty ones put back in."""
    if len(found) == 0:
        return
    found = found[np.argsort(found["frame"], kind="stable")]
    frames, places = np.unique(found["frame"].astype(np.int64), return_index=True)
    times = found["time_s"][places]
    if params is not None and params.frame_interval_s and np.isnan(times).any():
        times = frames * params.frame_interval_s
    step = integrate or int(np.gcd.reduce(frames)) or 1
    span = velocity_span_mps(params, step)
    duration_s = math.nan
    if integrate and len(frames) > 1:
        duration_s = (integrate - 1) * float(np.median(np.diff(times) / np.diff(frames)))
    for i, part in enumerate(np.split(found, places[1:])):
        for frame in range(frames[i - 1] + step, frames[i], step) if i else ():
            time_s = float(np.interp(frame, frames[i - 1 : i + 1], times[i - 1 : i + 1]))
            yield Scan(frame, time_s, found[:0], step, None, span, duration_s)
        yield Scan(int(frames[i]), float(times[i]), part, step, None, span, duration_s)
