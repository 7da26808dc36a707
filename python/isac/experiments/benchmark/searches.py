# SPDX-License-Identifier: GPL-3.0-or-later
"""The search kernel alone: on runs of frames, on other arrays, and on other sizes of frame."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from ... import native
from ...arrays import circle, panel
from ...native import Parameters, kernel
from ...simulation import Simulator
from .. import baselines
from ..timing import Job, best_time, best_times, dense_products, on_cores
from .common import IN_ONE_SECTOR, NO_TARGET, PAPER, Size, line_for, sdr_parameters

_SHAPES = ((4, 256), (16, 256), (64, 256), (256, 256), (64, 1024), (64, 4096), (256, 4096))  # N, S
_PANEL_GRID = (51 * 51, 57)  # the search's own: four points a cell in both angles and in range
_RUN_LENGTHS = (64, 256, 1024, 4096)
# Range (m), angle (°), gain (dB) and Doppler (cycles a frame).
_WALL = [(90, 0, 25, 0)]
_MOVERS = [(60, 10, 0, 0.11), (110, -25, -3, -0.2), (170, 40, -6, 0.31), (200, -5, -9, -0.05)]


def _time_runs(
    params: Parameters, integrate: int, size: Size, movers: Sequence[Sequence[float]]
) -> dict[str, float]:
    """µs a frame for SciPy, for the search, and for the search where it knows no carrier."""
    count = max(2, 8 * size.frames // params.elements // integrate) * integrate
    simulator = Simulator(params, snr_db=10, targets=[*_WALL, *movers], random=NO_TARGET)
    frames = simulator.frames(count)
    jobs: dict[str, Job] = {"scipy": partial(baselines.scipy_search, frames, params, integrate)}
    for name, known in (("ours", params), ("no walk", params.replace(carrier_hz=None))):
        search = kernel.detector(known, integrate=integrate, remove_clutter=True, max_targets=8)
        search.set_kappa(simulator.kappa)
        jobs[name] = partial(search.detect, *frames.arrays)
    with on_cores(1):
        times = best_times(jobs, min(size.rounds, 5))
    return {name: 1e6 * seconds / count for name, seconds in times.items()}


def runs(size: Size, _: Path) -> Iterator[str]:
    yield "Runs: S = 256, 31 range cells, clutter removed, 8 targets allowed, one core"
    yield "  µs a frame (times as fast as SciPy). Without a carrier, range walk is not followed."
    columns = ("SciPy", "noise", "four targets", "noise, no carrier", "four, no carrier")
    yield f"  {'N':>3} {'M':>5}" + "".join(f"{name:>19}" for name in columns)
    for channels in (4, 16):
        for integrate in (each for each in _RUN_LENGTHS if each <= 2 * size.frames):
            scenes = [
                _time_runs(sdr_parameters(channels), integrate, size, each)
                for each in ([], _MOVERS)
            ]
            plain = min(times["scipy"] for times in scenes)
            ours = [times[name] for name in ("ours", "no walk") for times in scenes]
            cells = [f"{plain:.1f}", *(f"{each:.1f} ({plain / each:.1f})" for each in ours)]
            yield f"  {channels:3} {integrate:5}" + "".join(f"{cell:>19}" for cell in cells)


def _searches(params: Parameters, frames: int) -> dict[str, Job]:
    """Half of the frames have a target, anywhere in the field of view."""
    simulator = Simulator(params, random=IN_ONE_SECTOR)
    batch = simulator.frames(frames)
    jobs: dict[str, Job] = {}
    for name, search in {
        "refined": kernel.detector(params),
        "on the grid": kernel.detector(params, refine=False),
        "runs of 64": kernel.detector(params, integrate=64),
    }.items():
        search.set_kappa(simulator.kappa)
        jobs[name] = partial(search.detect, *batch.arrays)
    return jobs


def arrays(size: Size, _: Path) -> Iterator[str]:
    yield "Arrays: S = 256, 14 range cells, the whole field of view, one core"
    half_wave = native.SPEED_OF_LIGHT / 60e9 / 2
    frames = -(-size.frames // 64) * 64
    ring = circle(8, half_wave / (2 * math.sin(math.pi / 8)))
    both = {
        "line": _searches(native.parameters(8), frames),
        "circle": _searches(native.parameters(8, element_positions_m=ring), frames),
    }
    with on_cores(1):
        for name in both["line"]:
            times = best_times({shape: jobs[name] for shape, jobs in both.items()}, size.rounds)
            line, around = (1e6 * seconds / frames for seconds in times.values())
            yield line_for(f"baseline: 8 on a line, {name}", line)
            yield line_for(f"8 on a circle, {name}", around, f"{around / line:.2f} times the line")

    params = native.parameters(64, element_positions_m=panel(8, 8, half_wave))
    frames = max(frames // 512, 1) * 64
    y = Simulator(params).frames(frames).y
    jobs = _searches(params, frames)
    del jobs["runs of 64"]
    dense = {f"dense {n}": partial(dense_products, y, _PANEL_GRID, n) for n in (1, 8)}
    with on_cores(1):
        times = best_times(jobs | dense, size.rounds)
    products = 1e6 * min(map(times.pop, dense)) / frames
    yield line_for("baseline: dense BLAS, 51 x 51 x 57 grid", products)
    for name, seconds in times.items():
        taken = 1e6 * seconds / frames
        yield line_for(
            f"8 x 8 panel, {name}", taken, f"{products / taken:.1f} times as fast as dense"
        )


def shapes(size: Size, _: Path) -> Iterator[str]:
    yield "Shapes: µs a frame (ns a sample), default grid, a 15° sector, one core"
    yield f"  {'N':>4} {'S':>5}  {'a window of 14 cells':>24}  {'all ranges':>24}"
    for elements, subcarriers in _SHAPES:
        params = PAPER.replace(
            elements=elements, subcarriers=subcarriers, subcarrier_spacing_hz=61.44e6 / subcarriers
        )
        count = max(2, size.frames * 4096 // params.frame_length)
        frames = Simulator(params, random=IN_ONE_SECTOR).frames(count)
        cells = []
        for window in (params, params.replace(range_m=(0, params.unambiguous_range_m))):
            search = kernel.detector(window)
            with on_cores(1):
                taken = (
                    best_time(partial(search.detect, *frames.arrays), min(size.rounds, 3)) / count
                )
            cells.append(f"{1e6 * taken:.1f} ({1e9 * taken / params.frame_length:.1f})")
        yield f"  {elements:4} {subcarriers:5}  {cells[0]:>24}  {cells[1]:>24}"
