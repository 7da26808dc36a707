# SPDX-License-Identifier: GPL-3.0-or-later
"""Clocks and baselines for the benchmark."""

import math
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from gnuradio import analog, blocks, gr

from ..native import Complex, Parameters
from ..optional import need

Job = Callable[[], object]

# OpenBLAS's kernels with vectors as wide as each of our targets.
_AVX512_KERNELS = ("skylakex", "cooperlake", "sapphirerapids")
_FAIR_KERNELS = {"AVX3": _AVX512_KERNELS, "AVX2": ("haswell", "zen", *_AVX512_KERNELS)}


class AfterStartUp(NamedTuple):
    """A job of which only the part that `start_up` returns is timed."""

    start_up: Callable[[], Job]


@contextmanager
def on_cores(cores: int) -> Iterator[None]:
    """Threads and processes that start inside inherit the limit."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[-cores:])
    try:
        with need("threadpoolctl", "the benchmark").threadpool_limits(1):
            yield
    finally:
        os.sched_setaffinity(0, allowed)


def describe_blas(pools: Sequence[Mapping[str, Any]], vector_target: str) -> str:
    """Names the BLAS among threadpoolctl's `pools`, and says if it is no fair baseline."""
    blas = next((pool for pool in pools if pool["user_api"] == "blas"), None)
    if blas is None:
        return "NOT OPTIMISED, so the baseline is unfair: install OpenBLAS"
    architecture = str(blas.get("architecture"))
    name = f"{blas['internal_api']} {blas['version']} ({architecture})"
    fair = next((names for key, names in _FAIR_KERNELS.items() if key in vector_target), None)
    if blas["internal_api"] != "openblas" or fair is None or architecture.lower() in fair:
        return name
    return (
        f"{name}, which has narrower vectors than this processor, so the baseline is too slow: "
        "check OPENBLAS_CORETYPE"
    )


def blas_in_use(vector_target: str) -> str:
    return describe_blas(need("threadpoolctl", "the benchmark").threadpool_info(), vector_target)


def best_times(jobs: Mapping[str, Job | AfterStartUp], rounds: int) -> dict[str, float]:
    """The shortest of several runs, in turn so that all jobs meet the same disturbances."""
    best = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            timed = job.start_up() if isinstance(job, AfterStartUp) else job
            start = time.perf_counter()
            timed()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def best_time(job: Job, rounds: int) -> float:
    return best_times({"job": job}, rounds)["job"]


def dense_products(y: Complex, grid: tuple[int, int], together: int) -> None:
    """Only the two products, with ready dictionaries, for so many frames at once."""
    _, elements, subcarriers = y.shape
    angles = np.full((grid[0], elements), 1 + 1j, np.complex64)
    ranges = np.full((subcarriers, grid[1]), 1 + 1j, np.complex64)
    profiles = np.empty((together * elements, grid[1]), np.complex64)
    maps = np.empty((together, *grid), np.complex64)
    for first in range(0, len(y) - together + 1, together):
        np.matmul(y[first : first + together].reshape(-1, subcarriers), ranges, out=profiles)
        np.matmul(angles, profiles.reshape(together, elements, -1), out=maps)


def stock_noise(params: Parameters, frames: int) -> None:
    top = gr.top_block()
    size = gr.sizeof_gr_complex
    top.connect(
        analog.noise_source_c(analog.GR_GAUSSIAN, 1, 1),
        blocks.head(size, frames * params.frame_length),
        blocks.null_sink(size),
    )
    top.run()
