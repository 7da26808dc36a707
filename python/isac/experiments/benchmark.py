# SPDX-License-Identifier: GPL-3.0-or-later
"""Each figure of speed, beside a baseline from the same run. Every section yields lines."""

import math
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .. import native
from ..arrays import circle, panel
from ..blocks.capture_source import capture_source
from ..blocks.failure import run
from ..blocks.self_calibrating_detector import self_calibrating_detector
from ..captures import open_capture
from ..captures.frame_writer import FrameWriter
from ..captures.sample_writer import Layout, write_samples
from ..frames import Frames
from ..learning import EmLearner
from ..native import Parameters, kernel
from ..processing import detect_batches
from ..simulation import Faults, RadioSimulator, Simulator
from . import baselines
from .timing import AfterStartUp, Job, best_time, best_times, dense_products, on_cores, stock_noise

GRID = (100, 100)
_PAPER = native.parameters(sector_deg=(10, 25))
_IN_ONE_SECTOR = native.random_targets(random_sector=False)
_SHAPES = ((4, 256), (16, 256), (64, 256), (256, 256), (64, 1024), (64, 4096), (256, 4096))
_PANEL_GRID = (51 * 51, 57)  # the search's own: four points a cell in both angles and in range
_RUN_LENGTHS = (64, 256, 1024, 4096)
_RADIO_RUN = 256
_NO_TARGET = native.random_targets(presence=0, random_sector=False)
# Range (m), angle (°), gain (dB) and Doppler (cycles a frame).
_WALL = [(90, 0, 25, 0)]
_MOVERS = [(60, 10, 0, 0.11), (110, -25, -3, -0.2), (170, 40, -6, 0.31), (200, -5, -9, -0.05)]
_STREET = [(60, 10, 0, 0), (110, -25, -3, 0), (170, 40, -8, 0), (90, -10, -20, -0.014)]
_LENGTH_OPTIONS = (
    "--subcarrier-spacing 240e3 --range 10 43.75 --sector 10 25 --grid 100 100 --learn"
)

# Prints the process's peak of memory that is no mapped file, in kB.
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


@dataclass(frozen=True)
class Size:
    frames: int = 4000  # 500 MB, far over any cache
    rounds: int = 7
    large_frames: int = 40_000  # 5 GB


def _line(name: str, microseconds: float, remark: str = "") -> str:
    return f"  {name:<44}{microseconds:9.1f} µs a frame  {remark}".rstrip()


def _slices(frames: Frames) -> Iterator[Frames]:
    for first in range(0, len(frames), _PAPER.buffer_frames):
        yield frames[first : first + _PAPER.buffer_frames]


def _write_npy(path: Path, frames: int) -> Path:
    writer = FrameWriter(path, _PAPER)
    for batch in Simulator(_PAPER, random=_IN_ONE_SECTOR).batches(frames):
        writer.write(batch)
    writer.commit()
    return path


def _file_to_csv(path: Path) -> Job:
    capture = open_capture(path, fallback=_PAPER)
    writer = kernel.detection_writer(str(path.with_suffix(".csv")))

    def detect() -> None:
        for found in detect_batches(capture.batches(), kernel.detector(capture.params, grid=GRID)):
            writer.write(found)
        writer.commit()

    return detect


def _into_csv(top: Any, source: Any, detector: Any, path: Path) -> Job:
    for port in (0, 1):
        top.connect((source, port), (detector, port))
    top.msg_connect(detector, "detections", native.detection_sink(path), "detections")
    return partial(run, top)


def _flowgraph_to_csv(path: Path) -> Job:
    detector = native.detector(_PAPER, grid=GRID)
    return _into_csv(
        gr.top_block(), capture_source(_PAPER, path), detector, path.with_suffix(".csv")
    )


def detection(size: Size, folder: Path) -> Iterator[str]:
    yield "Detection: N = 64, S = 256, 100 x 100 grid, one core"
    frames = Simulator(_PAPER).frames(size.frames)
    path = _write_npy(folder / "frames.npy", size.frames)
    targets = kernel.vector_targets()

    def search(learner: EmLearner | None = None, **settings: Any) -> None:
        for _ in detect_batches(
            _slices(frames), kernel.detector(_PAPER, grid=GRID, **settings), learner
        ):
            pass

    learner = EmLearner(_PAPER)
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
    yield _line("baseline: two dense BLAS products", dense)
    yield _line(
        "baseline: reading the frames from memory",
        read,
        f"the kernel takes {alone / read:.1f} times that",
    )
    for name, taken in times.items():
        yield _line(name, taken, f"{dense / taken:.1f} times as fast as dense")
    yield _line(
        "learning online and detecting", learn, f"{learn / alone:.2f} times detecting alone"
    )

    taken = 1e6 * best_time(partial(search, threads=2), size.rounds) / size.frames
    yield _line(
        "detector kernel, two threads on two cores",
        taken,
        f"{alone / taken:.1f} times as fast as one",
    )
    for target in targets[1:]:
        kernel.use_vector_target(target)
        with on_cores(1):
            taken = 1e6 * best_time(search, 2) / size.frames
        kernel.use_vector_target(targets[0])
        yield _line(
            f"detector kernel, held to {target}",
            taken,
            f"{dense / taken:.1f} times as fast as dense",
        )


def simulation(size: Size, _: Path) -> Iterator[str]:
    yield "Simulation: N = 64, S = 256, one core"
    few = max(size.frames // 20, 1)
    simulator = Simulator(_PAPER)
    jobs: dict[str, Job] = {
        "stock": partial(stock_noise, _PAPER, few),
        "ours": lambda: sum(map(len, simulator.batches(size.frames))),
    }
    with on_cores(1):
        times = best_times(jobs, size.rounds)
    stock, ours = 1e6 * times["stock"] / few, 1e6 * times["ours"] / size.frames
    yield _line("baseline: GNU Radio's Gaussian noise source", stock)
    yield _line("symbols, scene, impairment and noise", ours, f"{stock / ours:.0f} times as fast")


def _sdr(channels: int) -> Parameters:
    """20 MS/s at 5.8 GHz, and a window of 31 range cells."""
    return native.parameters(
        channels, 256, 20e6 / 256, carrier_hz=5.8e9, cyclic_prefix=32, range_m=(7.5, 240)
    )


def _time_runs(
    params: Parameters, integrate: int, size: Size, movers: Sequence[Sequence[float]]
) -> dict[str, float]:
    """µs a frame for SciPy, for the search, and for the search where it knows no carrier."""
    count = max(2, 8 * size.frames // params.elements // integrate) * integrate
    simulator = Simulator(params, snr_db=10, targets=[*_WALL, *movers], random=_NO_TARGET)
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
            scenes = [_time_runs(_sdr(channels), integrate, size, each) for each in ([], _MOVERS)]
            plain = min(times["scipy"] for times in scenes)
            ours = [times[name] for name in ("ours", "no walk") for times in scenes]
            cells = [f"{plain:.1f}", *(f"{each:.1f} ({plain / each:.1f})" for each in ours)]
            yield f"  {channels:3} {integrate:5}" + "".join(f"{cell:>19}" for cell in cells)


def _searches(params: Parameters, frames: int) -> dict[str, Job]:
    """Half of the frames have a target, anywhere in the field of view."""
    simulator = Simulator(params, random=_IN_ONE_SECTOR)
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
            yield _line(f"baseline: 8 on a line, {name}", line)
            yield _line(f"8 on a circle, {name}", around, f"{around / line:.2f} times the line")

    params = native.parameters(64, element_positions_m=panel(8, 8, half_wave))
    frames = max(frames // 512, 1) * 64
    y = Simulator(params).frames(frames).y
    jobs = _searches(params, frames)
    del jobs["runs of 64"]
    dense = {f"dense {n}": partial(dense_products, y, _PANEL_GRID, n) for n in (1, 8)}
    with on_cores(1):
        times = best_times(jobs | dense, size.rounds)
    products = 1e6 * min(map(times.pop, dense)) / frames
    yield _line("baseline: dense BLAS, 51 x 51 x 57 grid", products)
    for name, seconds in times.items():
        taken = 1e6 * seconds / frames
        yield _line(f"8 x 8 panel, {name}", taken, f"{products / taken:.1f} times as fast as dense")


def _receive(params: Parameters, paths: list[Path], waveform: Any, **settings: Any) -> Job:
    top, front = gr.top_block(), native.demodulator(params, waveform)
    for port, source in enumerate(baselines.file_sources(params, paths)):
        top.connect(source, (front, port))
    detector = self_calibrating_detector(params, **settings)
    return _into_csv(top, front, detector, paths[0].with_suffix(".csv"))


def _only_read(params: Parameters, paths: list[Path]) -> Job:
    top, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
    for port, source in enumerate(baselines.file_sources(params, paths)):
        top.connect(source, (sink, port))
    return partial(run, top)


def _record(folder: Path, recorder: RadioSimulator, symbols: int) -> list[Path]:
    samples = (batch for batch, _ in recorder.batches(symbols))
    layout = Layout(split=True)
    return write_samples(folder / "rx.cf32", recorder.params, recorder.waveform, samples, layout)[
        :-1
    ]


def _rates(flowgraphs: dict[str, Callable[[], Job]], samples: int, rounds: int) -> dict[str, float]:
    """MS/s a channel on two cores."""
    with on_cores(2):
        times = best_times({name: AfterStartUp(each) for name, each in flowgraphs.items()}, rounds)
    return {name: samples / 1e6 / seconds for name, seconds in times.items()}


def movers(size: Size, folder: Path) -> Iterator[str]:
    yield f"Samples to movers: a typical radio, learning on, M = {_RADIO_RUN}, two cores"
    for channels in (4, 8, 16):
        params = _sdr(channels)
        symbols = max(1, size.frames * 64 // channels // _RADIO_RUN) * _RADIO_RUN
        simulator = Simulator(params, snr_db=30, targets=_STREET, random=_NO_TARGET)
        recorder = RadioSimulator(simulator, Faults.typical(delay=100.3))
        paths = _record(folder, recorder, symbols)
        settings = {"integrate": _RADIO_RUN, "remove_clutter": True, "max_targets": 8}
        flowgraphs: dict[str, Callable[[], Job]] = {
            "ours": partial(_receive, params, paths, recorder.waveform, **settings),
            "stock blocks that drop the prefix and take the FFT": partial(
                baselines.stock_front_end, params, paths
            ),
        }
        if baselines.has_gr_radar():
            flowgraphs["gr-radar, as far as the range-Doppler maps"] = partial(
                baselines.gr_radar_maps, params, paths, _RADIO_RUN
            )
        rates = _rates(flowgraphs, symbols * params.symbol_length, min(size.rounds, 5))
        ours = rates.pop("ours")
        yield f"  {channels:2} channels {ours:6.1f} MS/s each"
        for name, rate in rates.items():
            yield f"    baseline: {name:<52}{rate:6.1f}  ours is {ours / rate:.2f} times that"
        for path in paths:
            path.unlink()
    if not baselines.has_gr_radar():
        yield "  gr-radar is not installed, so that baseline is left out."


def radio(size: Size, folder: Path) -> Iterator[str]:
    yield "Samples to detections: a flowgraph with learning on, S = 256, every symbol, two cores"
    for channels in (4, 8, 16, 64):
        params = native.parameters(channels, sector_deg=(-60, 60))
        symbols = size.frames * 100 // channels
        simulator = Simulator(params, random=_IN_ONE_SECTOR)
        recorder = RadioSimulator(simulator, Faults(delay=100.3, leakage_db=40))
        paths = _record(folder, recorder, symbols)
        flowgraphs: dict[str, Callable[[], Job]] = {
            "all": partial(_receive, params, paths, recorder.waveform),
            "sources": partial(_only_read, params, paths),
        }
        rate, ceiling = _rates(flowgraphs, symbols * params.symbol_length, size.rounds).values()
        yield f"  {channels:2} channels {rate:6.1f} MS/s each  (File Sources alone: {ceiling:.0f})"
        for path in paths:
            path.unlink()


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


def shapes(size: Size, _: Path) -> Iterator[str]:
    yield "Shapes: µs a frame (ns a sample), default grid, a 15° sector, one core"
    yield f"  {'N':>4} {'S':>5}  {'a window of 14 cells':>24}  {'all ranges':>24}"
    for elements, subcarriers in _SHAPES:
        params = _PAPER.replace(
            elements=elements, subcarriers=subcarriers, subcarrier_spacing_hz=61.44e6 / subcarriers
        )
        count = max(2, size.frames * 4096 // params.frame_length)
        frames = Simulator(params, random=_IN_ONE_SECTOR).frames(count)
        cells = []
        for window in (params, params.replace(range_m=(0, params.unambiguous_range_m))):
            search = kernel.detector(window)
            with on_cores(1):
                taken = (
                    best_time(partial(search.detect, *frames.arrays), min(size.rounds, 3)) / count
                )
            cells.append(f"{1e6 * taken:.1f} ({1e9 * taken / params.frame_length:.1f})")
        yield f"  {elements:4} {subcarriers:5}  {cells[0]:>24}  {cells[1]:>24}"
