# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole radar, on the street behind a typical radio that sends random data at 20 MS/s."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from ...blocks.failure import run
from ...blocks.radar import radar
from ...captures import open_capture
from ...captures.sample_writer import Layout, write_samples
from ...native import Parameters
from ...sensing import RadarSettings
from ...sensing.recordings import dwells_of, radar_for
from ...simulation.standards import STANDARDS, standard_signal
from ...simulation.street import anchor
from ...simulation.street_radio import SNR_DB, record_street
from ...tracking import TrackWriter
from .. import baselines
from ..timing import Job, on_cores
from .common import Size
from .flowgraphs import rates_of

_SAMPLES_FOR_A_FRAME = 40_000  # over all channels; so the full size is 2 s of four
_LEAST_S = 0.25  # three dwells
_MOST_ROUNDS = 5
_GR_RADAR_RUN = 256  # symbols in each of its maps


def _record(folder: Path, channels: int, size: Size) -> tuple[Parameters, list[Path], int]:
    """Returns the files of the channels and then of what was sent, and the samples in each."""
    params = STANDARDS["plain"].parameters(channels)
    length = max(_SAMPLES_FOR_A_FRAME * size.frames // channels, _LEAST_S * params.sample_rate_hz)
    length = int(length) - int(length) % (_GR_RADAR_RUN * params.symbol_length)
    received = record_street(params, standard_signal("plain", length), 0, SNR_DB, typical=True)
    sent = standard_signal("plain", length)
    return (
        params,
        write_samples(folder / "rx.cf32", params, sent, received, Layout(split=True)),
        length,
    )


def _track(params: Parameters, paths: list[Path]) -> tuple[float, float, int]:
    """CPU seconds for a second of samples after the first scan, those up to it, and the tracks."""
    begun = time.process_time()
    settings = RadarSettings(anchor=anchor(params))
    options: dict[str, Any] = {"sample_rate_hz": params.sample_rate_hz, **settings.framing()}
    capture = open_capture(paths[:-1], waveform=paths[-1], carrier_hz=params.carrier_hz, **options)
    rows, marks = TrackWriter(paths[0].with_suffix(".csv")), []
    for dwell in dwells_of(capture, capture.batches(), radar_for(capture, settings)):
        rows.write(dwell.tracks)
        if dwell.frames.x[-1].any():  # or else the recording ended in it
            marks.append((time.process_time(), dwell.scan.time_s, len(dwell.tracks)))
    rows.commit()
    (first_cpu_s, first_s, _), (last_cpu_s, last_s, tracks) = marks[0], marks[-1]
    return (last_cpu_s - first_cpu_s) / (last_s - first_s), first_cpu_s - begun, tracks


def _cpu_seconds(job: Job) -> float:
    begun = time.process_time()
    job()
    return time.process_time() - begun


def track(size: Size, folder: Path) -> Iterator[str]:
    yield "track: four channels at 20 MS/s from files, a typical radio, learning on, one core"
    params, paths, length = _record(folder, 4, size)
    channels = [np.fromfile(path, np.complex64) for path in paths[:-1]]
    transforms = baselines.fftw_transforms(params, channels)
    ours, theirs = (math.inf, math.inf, 0), math.inf
    with on_cores(1):
        for _ in range(min(size.rounds, _MOST_ROUNDS)):
            ours = min(ours, _track(params, paths))
            theirs = min(theirs, _cpu_seconds(transforms) * params.sample_rate_hz / length)
    share, start_up_s, tracks = ours
    yield f"  baseline: FFTW on those symbols {theirs:6.3f} s of CPU for a second of samples"
    yield f"  track                           {share:6.3f} s, or {share / theirs:.1f} times that"
    yield f"  It took {start_up_s:.2f} s up to the first scan, and had {tracks} tracks at the end."


def _flowgraph(params: Parameters, paths: list[Path]) -> Job:
    top = gr.top_block()
    sensor = radar(params, anchor=anchor(params), tracks_path=paths[0].with_suffix(".csv"))
    for port, source in enumerate(baselines.file_sources(params, paths)):
        top.connect(source, (sensor, port))
    return partial(run, top)


def movers(size: Size, folder: Path) -> Iterator[str]:
    yield "Samples to tracks: File Sources and the Radar block, as above, on two cores"
    for channels in (4, 8, 16):
        params, paths, length = _record(folder, channels, size)
        flowgraphs: dict[str, Callable[[], Job]] = {
            "ours": partial(_flowgraph, params, paths),
            "stock blocks that drop the prefix and take the FFT": partial(
                baselines.stock_front_end, params, paths[:-1]
            ),
        }
        if baselines.has_gr_radar():
            flowgraphs["gr-radar, as far as the range-Doppler maps"] = partial(
                baselines.gr_radar_maps, params, paths[:-1], _GR_RADAR_RUN
            )
        rates = rates_of(flowgraphs, length, min(size.rounds, _MOST_ROUNDS))
        ours = rates.pop("ours")
        yield f"  {channels:2} channels {ours:6.1f} MS/s each"
        for name, rate in rates.items():
            yield f"    baseline: {name:<52}{rate:6.1f}  ours is {ours / rate:.2f} times that"
        for path in paths:
            path.unlink()
    if not baselines.has_gr_radar():
        yield "  gr-radar is not installed, so that baseline is left out."
