# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole flowgraphs, from files of samples to detections."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from ... import native
from ...blocks.failure import run
from ...blocks.self_calibrating_detector import self_calibrating_detector
from ...captures.sample_writer import Layout, write_samples
from ...native import Parameters
from ...simulation import Faults, RadioSimulator, Simulator
from .. import baselines
from ..timing import AfterStartUp, Job, best_times, on_cores
from .common import IN_ONE_SECTOR, Size, into_csv


def _receive(params: Parameters, paths: list[Path], waveform: Any) -> Job:
    top, front = gr.top_block(), native.demodulator(params, waveform)
    for port, source in enumerate(baselines.file_sources(params, paths)):
        top.connect(source, (front, port))
    detector = self_calibrating_detector(params)
    return into_csv(top, front, detector, paths[0].with_suffix(".csv"))


def _only_read(params: Parameters, paths: list[Path]) -> Job:
    top, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
    for port, source in enumerate(baselines.file_sources(params, paths)):
        top.connect(source, (sink, port))
    return partial(run, top)


def _record(folder: Path, recorder: RadioSimulator, symbols: int) -> list[Path]:
    samples = (batch for batch, _ in recorder.batches(symbols))
    *channels, _sent = write_samples(
        folder / "rx.cf32", recorder.params, recorder.waveform, samples, Layout(split=True)
    )
    return channels


def rates_of(
    flowgraphs: dict[str, Callable[[], Job]], samples: int, rounds: int
) -> dict[str, float]:
    """MS/s a channel on two cores."""
    with on_cores(2):
        times = best_times({name: AfterStartUp(each) for name, each in flowgraphs.items()}, rounds)
    return {name: samples / 1e6 / seconds for name, seconds in times.items()}


def radio(size: Size, folder: Path) -> Iterator[str]:
    yield "Samples to detections: a flowgraph with learning on, S = 256, every symbol, two cores"
    for channels in (4, 8, 16, 64):
        params = native.parameters(channels, sector_deg=(-60, 60))
        symbols = size.frames * 100 // channels
        simulator = Simulator(params, random=IN_ONE_SECTOR)
        recorder = RadioSimulator(simulator, Faults(delay=100.3, leakage_db=40))
        paths = _record(folder, recorder, symbols)
        flowgraphs: dict[str, Callable[[], Job]] = {
            "all": partial(_receive, params, paths, recorder.waveform),
            "sources": partial(_only_read, params, paths),
        }
        rate, ceiling = rates_of(flowgraphs, symbols * params.symbol_length, size.rounds).values()
        yield f"  {channels:2} channels {rate:6.1f} MS/s each  (File Sources alone: {ceiling:.0f})"
        for path in paths:
            path.unlink()
