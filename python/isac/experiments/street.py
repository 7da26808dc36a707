# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole product as a flowgraph: a radio in a street, a learner, a detector and a tracker."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from .. import native
from ..blocks.message_block import message_block
from ..blocks.self_calibrating_detector import self_calibrating_detector
from ..blocks.street import street
from ..blocks.tracker import tracker
from ..calibration import Calibration
from ..captures.reception import reception_facts
from ..detections import read_detections
from ..metrics import loss_db
from ..native import Complex, Parameters, Real, Rows
from ..simulation.street import cars, street_parameters
from ..tracking import read_tracks
from ..views.scan_plots import DopplerMap
from .demo import run_with_progress

INTEGRATE = 128  # 64 ms, in which a car moves by less than a range cell
SETTINGS: dict[str, Any] = {
    "integrate": INTEGRATE,
    "remove_clutter": True,
    "max_targets": 8,
    "pfa": 1e-3,
}
_SAME_CAR_M = 5.0  # a car's length; a track that is further from every car is false
_MOST_VIEWS = 200  # bounds the memory of a long run, and is more than the animation shows


class TrackScore(NamedTuple):
    track: int
    car: int | None  # None for a false track
    seconds: float
    position_error_m: float  # RMS, as are the rest
    stated_position_error_m: float
    speed_error_mps: float
    stated_speed_error_mps: float


@dataclass(frozen=True)
class Outcome:
    params: Parameters
    seed: int
    seconds: float
    reception: dict[str, str]
    calibration: Calibration
    kappa: Complex
    learning: Real  # rows of frames, stated loss and true loss
    views: dict[float, DopplerMap]  # by time
    detections: Rows
    tracks: Rows


class _store(message_block):
    def __init__(self, most: int | None = None) -> None:
        super().__init__("in")
        self.messages: list[Any] = []
        self._most = most

    def handle(self, message: Any) -> None:
        if self._most is None or len(self.messages) < self._most:
            self.messages.append(message)


def run_flowgraph(folder: Path, frames: int, seed: int) -> Outcome:
    params = street_parameters()
    top = gr.top_block()
    radio = street(params, frames=frames, seed=seed)
    receiver = native.demodulator(params, None)
    detector = self_calibrating_detector(
        params, anchor=radio.anchor, save=folder / "calibration.json", **SETTINGS
    )
    for quiet in (receiver, detector.detector):  # what they find is printed at the end
        quiet.set_log_level("error")
    for port in range(params.elements + 1):
        top.connect((radio, port), (receiver, port))
    for port in (0, 1):
        top.connect((receiver, port), (detector, port))
    statuses, views = _store(), _store(_MOST_VIEWS)
    top.msg_connect(detector, "status", statuses, "in")
    top.msg_connect(detector, "views", views, "in")
    top.msg_connect(detector, "scans", tracker(path=folder / "tracks.csv"), "scans")
    sink = native.detection_sink(folder / "detections.csv")
    top.msg_connect(detector, "detections", sink, "detections")
    run_with_progress(top, detector.detector, frames)

    learning = [
        (each["frames"], each["loss_db"], loss_db(each["kappa"], radio.kappa))
        for each in map(pmt.to_python, statuses.messages)
        if "loss_db" in each
    ]
    return Outcome(
        params,
        seed,
        frames * (params.frame_interval_s or 0),
        reception_facts(receiver.report(), delay_given=False),
        detector.calibration(),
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
    )


def score(tracks: Rows) -> list[TrackScore]:
    """Each track against the car that it is nearest to, for as long as that is in the street."""

    def rms(values: Real) -> float:
        return float(np.sqrt(np.mean(values**2)))

    scores = []
    for number in np.unique(tracks["track"]):
        own = tracks[tracks["track"] == number]
        states = np.stack([own[name] for name in ("x_m", "y_m", "vx_mps", "vy_mps")], -1)
        errors = states[:, None] - cars(own["time_s"])
        misses = np.hypot(errors[..., 0], errors[..., 1])
        distances = np.median(np.nan_to_num(misses, nan=np.inf), axis=0)
        seconds = float(np.ptp(own["time_s"]))
        if distances[car := int(distances.argmin())] > _SAME_CAR_M:
            scores.append(TrackScore(int(number), None, seconds, *[np.nan] * 4))
            continue
        there = np.isfinite(misses[:, car])
        scores.append(
            TrackScore(
                int(number),
                car,
                seconds,
                rms(misses[there, car]),
                rms(own["position_error_m"][there]),
                rms(np.hypot(errors[there, car, 2], errors[there, car, 3])),
                rms(own["speed_error_mps"][there]),
            )
        )
    return scores
