# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's scenario: detection, simulation and a long recording."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import gr

from ... import native
from ...blocks.capture_source import capture_source
from ...captures import open_capture
from ...captures.frame_writer import FrameWriter
from ...frames import Frames
from ...learning import EmLearner
from ...native import kernel
from ...processing import detect_batches
from ...simulation import Simulator
from ..timing import AfterStartUp, Job, best_time, best_times, dense_products, on_cores, stock_noise
from .common import IN_ONE_SECTOR, PAPER, Size, into_csv, line_for

GRID = (100, 100)  # the paper's
_LENGTH_OPTIONS = (
    "--subcarrier-spacing 240e3 --range 10 43.75 --sector 10 25 --grid 100 100 --learn"
)

# Prints the seconds taken, and the most memory in kB that was resident and no mapped file.
_WATCHED_DETECT = """
import sys, threading, time
from gnuradio.isac.cli import main
peak = 0
def watch():
    global peak
    while True:
        with open("/proc/self/status") as status:
            peak = max(peak, int(status.read().split("RssAnon:")[1].split()[0]))
        time.sleep(0.02)
threading.Thread(target=watch, daemon=True).start()
start = time.perf_counter()
assert main(sys.argv[1:]) == 0
print(time.perf_counter() - start, peak)
"""


def _slices(frames: Frames) -> Iterator[Frames]:
    for first in range(0, len(frames), PAPER.buffer_frames):
        yield frames[first : first + PAPER.buffer_frames]


def _write_npy(path: Path, frames: int) -> Path:
    writer = FrameWriter(path, PAPER)
    for batch in Simulator(PAPER, random=IN_ONE_SECTOR).batches(frames):
        writer.write(batch)
    writer.commit()
    return path


def _file_to_csv(path: Path) -> Job:
    capture = open_capture(path, fallback=PAPER)
    writer = kernel.detection_writer(str(path.with_suffix(".csv")))

    def detect() -> None:
        for found in detect_batches(capture.batches(), kernel.detector(capture.params, grid=GRID)):
            writer.write(found)
        writer.commit()

    return detect


def _flowgraph_to_csv(path: Path) -> Job:
    detector = native.detector(PAPER, grid=GRID)
    return into_csv(gr.top_block(), capture_source(PAPER, path), detector, path.with_suffix(".csv"))


def detection(size: Size, folder: Path) -> Iterator[str]:
    yield "Detection: N = 64, S = 256, 100 x 100 grid, one core"
    frames = Simulator(PAPER).frames(size.frames)
    path = _write_npy(folder / "frames.npy", size.frames)
    targets = kernel.vector_targets()

    def search(learner: EmLearner | None = None, **settings: Any) -> None:
        for _ in detect_batches(
            _slices(frames), kernel.detector(PAPER, grid=GRID, **settings), learner
        ):
            pass

    learner = EmLearner(PAPER)
    jobs: dict[str, Job | AfterStartUp] = {
        "dense 1": partial(dense_products, frames.y, GRID, 1),
        "dense 8": partial(dense_products, frames.y, GRID, 8),
        "read": frames.y.view("int32").max,
        "detector kernel, a new sector each frame": search,
        "detect, .npy to CSV": AfterStartUp(partial(_file_to_csv, path)),
        "flowgraph of source, detector and sink": AfterStartUp(partial(_flowgraph_to_csv, path)),
        "learn": partial(search, learner),
    }
    with on_cores(1):
        times = {
            name: 1e6 * seconds / size.frames
            for name, seconds in best_times(jobs, size.rounds).items()
        }
    dense, read, learn = (
        min(times.pop("dense 1"), times.pop("dense 8")),
        times.pop("read"),
        times.pop("learn"),
    )
    alone = next(iter(times.values()))
    yield line_for("baseline: two dense BLAS products", dense)
    yield line_for(
        "baseline: reading the frames from memory",
        read,
        f"the kernel takes {alone / read:.1f} times that",
    )
    for name, taken in times.items():
        yield line_for(name, taken, f"{dense / taken:.1f} times as fast as dense")
    yield line_for(
        "learning online and detecting", learn, f"{learn / alone:.2f} times detecting alone"
    )

    taken = 1e6 * best_time(partial(search, threads=2), size.rounds) / size.frames
    yield line_for(
        "detector kernel, two threads on two cores",
        taken,
        f"{alone / taken:.1f} times as fast as one",
    )
    for target in targets[1:]:
        kernel.use_vector_target(target)
        with on_cores(1):
            taken = 1e6 * best_time(search, 2) / size.frames
        kernel.use_vector_target(targets[0])
        yield line_for(
            f"detector kernel, held to {target}",
            taken,
            f"{dense / taken:.1f} times as fast as dense",
        )


def simulation(size: Size, _: Path) -> Iterator[str]:
    yield "Simulation: N = 64, S = 256, one core"
    few = max(size.frames // 20, 1)
    simulator = Simulator(PAPER)
    jobs: dict[str, Job] = {
        "stock": partial(stock_noise, PAPER, few),
        "ours": lambda: sum(map(len, simulator.batches(size.frames))),
    }
    with on_cores(1):
        times = best_times(jobs, size.rounds)
    stock, ours = 1e6 * times["stock"] / few, 1e6 * times["ours"] / size.frames
    yield line_for("baseline: GNU Radio's Gaussian noise source", stock)
    yield line_for(
        "symbols, scene, impairment and noise", ours, f"{stock / ours:.0f} times as fast"
    )


def length(size: Size, folder: Path) -> Iterator[str]:
    yield "Length: detect --learn from .npy to CSV, in a process of its own"
    for frames in (size.large_frames // 10, size.large_frames):
        path = _write_npy(folder / "long.npy", frames)
        detect = ["detect", str(path), "-o", str(folder / "long.csv"), *_LENGTH_OPTIONS.split()]
        command = [sys.executable, "-c", _WATCHED_DETECT, *detect]
        with on_cores(1):
            seconds, kilobytes = subprocess.check_output(command, stderr=subprocess.PIPE).split()
        gigabytes = path.stat().st_size / 1e9
        yield (
            f"  {frames:6} frames, {gigabytes:.2f} GB: {float(seconds):5.2f} s, "
            f"{int(kilobytes) / 1e3:.0f} MB resident"
        )
        path.unlink()
