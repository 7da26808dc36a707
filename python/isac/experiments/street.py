# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole product as a flowgraph: a radio in a street, and the Radar block."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ..blocks.message_block import message_block
from ..blocks.radar import radar
from ..blocks.scan_messages import signals_in
from ..blocks.street import street
from ..calibration import Calibration
from ..captures.reception import reception_facts
from ..detections import read_detections
from ..metrics import loss_db
from ..native import Complex, Pair, Parameters, Real, Rows
from ..simulation.standards import STANDARDS
from ..simulation.street import FURTHEST_M, movers
from ..simulation.street_radio import LEAKAGE_DB, SNR_DB
from ..tracking import Signal, read_tracks
from ..views.micro_doppler import RecentSignals
from ..views.scan_plots import DopplerMap
from .demo import run_with_progress

#: The manual's radio: four channels at 20 MS/s and 5.8 GHz.
PARAMS = STANDARDS["plain"].parameters(4).replace(range_m=(0, FURTHEST_M + 10))
_SAME_MOVER_M = 5.0  # a car's length; a track that is further from every mover is false
_MOST_VIEWS = 200  # bounds the memory of a long run, and is more than the animation shows


class TrackScore(NamedTuple):
    track: int
    mover: int | None  # among `movers`; None for a false track
    seconds: float
    position_error_m: float  # RMS, as are the rest
    stated_position_error_m: float
    speed_error_mps: float
    stated_speed_error_mps: float


@dataclass(frozen=True)
class Outcome:
    params: Parameters  # of the frames
    dwell_frames: int
    anchor: Pair
    seed: int
    seconds: float
    summary: str
    reception: dict[str, str]
    calibration: Calibration
    kappa: Complex
    learning: Real  # rows of frames, stated loss and true loss
    views: dict[float, DopplerMap]  # by time
    detections: Rows
    tracks: Rows
    signals: dict[int, Signal]  # the end of the longest ones


class _store(message_block):
    def __init__(self, most: int | None = None) -> None:
        super().__init__("in")
        self.messages: list[Any] = []
        self._most = most

    def handle(self, message: Any) -> None:
        if self._most is None or len(self.messages) < self._most:
            self.messages.append(message)


class _signal_store(message_block):
    def __init__(self) -> None:
        super().__init__("in")
        self.recent = RecentSignals.for_report()

    def handle(self, message: Any) -> None:
        self.recent.add(signals_in(pmt.to_python(message)))


def run_flowgraph(folder: Path, seconds: float, seed: int) -> Outcome:
    top = gr.top_block()
    symbols = round(seconds * PARAMS.sample_rate_hz / PARAMS.symbol_length)
    radio = street(
        PARAMS, frames=symbols, seed=seed, snr_db=SNR_DB, walkers=True, leakage_db=LEAKAGE_DB
    )
    sensor = radar(
        PARAMS,
        anchor=radio.anchor,
        tracks_path=folder / "tracks.csv",
        detections_path=folder / "detections.csv",
        save=folder / "calibration.json",
        signals_path=folder / "signals.npz",
    )
    receiver = sensor.demodulator
    receiver.set_log_level("error")  # what it finds is printed at the end
    for port in range(PARAMS.elements + 1):
        top.connect((radio, port), (sensor, port))
    statuses, views, signals = _store(), _store(_MOST_VIEWS), _signal_store()
    top.msg_connect(sensor, "signals", signals, "in")
    top.msg_connect(sensor, "learner", statuses, "in")
    top.msg_connect(sensor, "views", views, "in")
    run_with_progress(top, lambda: receiver.report().frames, symbols)

    learning = [
        (each["frames"], each["loss_db"], loss_db(each["kappa"], radio.kappa))
        for each in map(pmt.to_python, statuses.messages)
        if "loss_db" in each
    ]
    return Outcome(
        sensor.engine.params,
        sensor.engine.grid.dwell_frames,
        radio.anchor,
        seed,
        seconds,
        sensor.summary(),
        reception_facts(receiver.report(), delay_given=False),
        sensor.calibration(),
        radio.kappa,
        np.reshape(learning, (-1, 3)),
        {
            each["time_s"]: DopplerMap(
                each["range_doppler"].reshape(each["dopplers"], -1), tuple(each["range_m"])
            )
            for each in map(pmt.to_python, views.messages)
        },
        read_detections(folder / "detections.csv"),
        read_tracks(folder / "tracks.csv"),
        signals.recent.longest(),
    )


def score(tracks: Rows) -> list[TrackScore]:
    """Each track against the mover that it is nearest to, for as long as that is in the street."""

    def rms(values: Real) -> float:
        return float(np.sqrt(np.mean(values**2)))

    scores = []
    for number in np.unique(tracks["track"]):
        own = tracks[tracks["track"] == number]
        states = np.stack([own[name] for name in ("x_m", "y_m", "vx_mps", "vy_mps")], -1)
        errors = states[:, None] - movers(own["time_s"])
        misses = np.hypot(errors[..., 0], errors[..., 1])
        distances = np.median(np.nan_to_num(misses, nan=np.inf), axis=0)
        seconds = float(np.ptp(own["time_s"]))
        if distances[mover := int(distances.argmin())] > _SAME_MOVER_M:
            scores.append(TrackScore(int(number), None, seconds, *[np.nan] * 4))
            continue
        there = np.isfinite(misses[:, mover])
        scores.append(
            TrackScore(
                int(number),
                mover,
                seconds,
                rms(misses[there, mover]),
                rms(own["position_error_m"][there]),
                rms(np.hypot(errors[there, mover, 2], errors[there, mover, 3])),
                rms(own["speed_error_mps"][there]),
            )
        )
    return scores
