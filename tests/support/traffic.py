# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections of made-up targets, GOSPA, and Stone Soup's tracker to compare with."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from gnuradio import isac
from gnuradio.isac.tracking import Scan, Tracker
from scipy.optimize import linear_sum_assignment

STATE = ("x_m", "y_m", "vx_mps", "vy_mps")
CROSSING = [(40, -20, 2, 8), (40, 20, 2, -8), (80, 5, -10, -1)]


@dataclass
class Sensor:
    step_s: float = 0.1
    errors: tuple = (0.5, 1.0, 0.2)  # m, degrees, m/s
    pd: float = 0.8
    false_alarms: float = 2.0
    doppler: bool = True
    span: float = np.nan
    furthest_m: float = 120

    def scan(self, rng, number, states, snr_db=25.0):
        """`states` is [echoes, 4], with NaN for a target that is not there."""
        snr_db = np.broadcast_to(snr_db, len(states))
        seen = (rng.uniform(size=len(states)) < self.pd) & np.isfinite(states[:, 0])
        place, velocity = (states[seen, i] + 1j * states[seen, i + 1] for i in (0, 2))
        radial = (velocity * place.conj()).real / abs(place)
        values = np.c_[abs(place), np.angle(place, deg=True), radial]
        values += rng.normal(size=values.shape) * self.errors
        false = rng.uniform(
            (10, -60, -20), (self.furthest_m, 60, 20), (rng.poisson(self.false_alarms), 3)
        )
        found = np.zeros(len(values) + len(false), isac.DETECTION)
        found["range_m"], found["angle_deg"], found["velocity_mps"] = np.r_[values, false].T
        found["angle_deg"] = (found["angle_deg"] + 180) % 360 - 180
        if np.isfinite(self.span):
            found["velocity_mps"] -= self.span * np.round(found["velocity_mps"] / self.span)
        if not self.doppler:
            found["velocity_mps"] = np.nan
        found["range_error_m"], found["angle_error_deg"], found["velocity_error_mps"] = self.errors
        found["snr_db"] = np.r_[snr_db[seen], np.full(len(false), 25)]
        found["snr_db"] += rng.normal(0, 2, len(found))
        found["frame"], found["time_s"] = number, number * self.step_s
        return Scan(number, number * self.step_s, found, velocity_span_mps=self.span)

    def scans(self, rng, truth):
        return [self.scan(rng, number, states) for number, states in enumerate(truth)]


def drive(rng, starts, steps, step_s=0.1, density=0.0):
    """[steps, targets, 4], under white acceleration of `density` m²/s³."""
    states = [np.array(starts, float)]
    root = np.linalg.cholesky([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]])
    for _ in range(steps - 1):
        now = (
            states[-1] + (root @ rng.normal(size=(len(starts), 2, 2))).reshape(-1, 4) * density**0.5
        )
        now[:, :2] += step_s * states[-1][:, 2:]
        states.append(now)
    return np.array(states)


def states_of(tracks):
    return np.stack([tracks[name] for name in STATE], -1)


def gospa(places, truth, cutoff=5.0):
    """The mean over the scans, of order 2 and with α = 2 (Rahmathullah et al., 2017)."""
    values = []
    for found, states in zip(places, truth, strict=True):
        real = states[np.isfinite(states[:, 0]), :2]
        costs = np.minimum(np.linalg.norm(found[:, None] - real, axis=-1), cutoff) ** 2
        unpaired = abs(len(found) - len(real)) * cutoff**2 / 2
        values.append(np.sqrt(costs[linear_sum_assignment(costs)].sum() + unpaired))
    return np.mean(values)


def our_places(scans):
    tracker = Tracker()
    return [states_of(tracker.update(scan))[:, :2] for scan in scans]


def error_ratios(tracks, truth):
    """[rows, 2]: the true errors of position and velocity over the stated ones."""
    errors = states_of(tracks)[:, None] - truth[tracks["frame"].astype(int)]
    lengths = np.hypot(errors[..., ::2], errors[..., 1::2])
    nearest = np.nan_to_num(lengths.sum(-1), nan=np.inf).argmin(1)
    stated = np.c_[tracks["position_error_m"], tracks["speed_error_mps"]]
    return lengths[np.arange(len(tracks)), nearest] / stated


def stone_soup_places(scans, sensor, density):
    """Its extended Kalman filter and global nearest neighbour, told the true model."""
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.deleter.time import UpdateTimeStepsDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.initiator.simple import MultiMeasurementInitiator, SinglePointInitiator
    from stonesoup.measures import Measure
    from stonesoup.models.measurement import nonlinear
    from stonesoup.models.transition import linear
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.tracker.simple import MultiTargetTracker
    from stonesoup.types.angle import Bearing
    from stonesoup.types.detection import Detection
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import ExtendedKalmanUpdater

    distance, degrees, velocity = sensor.errors
    noise = np.diag([np.radians(degrees), distance, velocity]) ** 2
    if sensor.doppler:
        model = nonlinear.CartesianToBearingRangeRate2D(
            ndim_state=4, mapping=(0, 2), velocity_mapping=(1, 3), noise_covar=noise
        )
    else:
        model = nonlinear.CartesianToBearingRange(4, (0, 2), noise[:2, :2])

    class Mahalanobis(Measure):
        """Stone Soup's own needs a later NumPy than GNU Radio's."""

        def __call__(self, predicted, seen):
            offset = np.array(seen.state_vector - predicted.state_vector, float).ravel()
            return np.sqrt(offset @ np.linalg.solve(np.array(predicted.covar, float), offset))

    class AtTheDetection(SinglePointInitiator):
        def initiate(self, detections, timestamp, **options):
            tracks = set()
            for each in detections:
                angle, reach = map(float, each.state_vector[:2, 0])
                place = [reach * np.cos(angle), 0, reach * np.sin(angle), 0]
                self.prior_state = GaussianState(place, np.diag([10, 13, 10, 13]) ** 2.0)
                tracks |= super().initiate({each}, timestamp, **options)
            return tracks

    axis = linear.ConstantVelocity(max(density, 0.01))
    predictor = KalmanPredictor(linear.CombinedLinearGaussianTransitionModel([axis, axis]))
    updater = ExtendedKalmanUpdater(model)
    associator = GNNWith2DAssignment(DistanceHypothesiser(predictor, updater, Mahalanobis(), 4))
    prior = GaussianState(np.zeros(4), np.eye(4))
    initiator = MultiMeasurementInitiator(
        prior_state=prior,
        deleter=UpdateTimeStepsDeleter(2),
        data_associator=associator,
        updater=updater,
        measurement_model=model,
        min_points=3,
        initiator=AtTheDetection(prior, model),
    )

    def detections():
        for scan in scans:
            time = datetime(2000, 1, 1) + timedelta(seconds=scan.time_s)
            rows = scan.detections[["angle_deg", "range_m", "velocity_mps"]].tolist()
            vectors = ([Bearing(np.radians(a)), r, v][: model.ndim_meas] for a, r, v in rows)
            yield time, {Detection(each, time, measurement_model=model) for each in vectors}

    tracker = MultiTargetTracker(
        initiator, UpdateTimeStepsDeleter(4), detections(), associator, updater
    )
    return [
        np.array([each.state_vector[::2, 0] for each in tracks], float).reshape(-1, 2)
        for _, tracks in tracker
    ]
