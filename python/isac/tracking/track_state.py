# SPDX-License-Identifier: GPL-3.0-or-later
"""One track: its score, its hits and misses, and what belongs to the same body."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..native import Real
from .echoes import Echoes, wrapped
from .motion import Motion
from .scan import Scan

PD = 0.8  # the chance of detecting a target in a scan
MISSES_SHOWN = 3  # at that Pd, one target in 600 is missed more often in a row
# Fades last, so further misses say nothing more. One echo that fits well can make up for this many.
_MOST_MISSES = 7
_LEVEL_SCANS = 8  # a track's level is averaged over this many, since echoes fade by 10 dB

_JOINING_REACH = 0.8  # echoes are joined this share of a target's size around their centre
_SAME_BODY_MPS = 1.5  # and within this radial velocity of each other
_JOINING_SIGMAS = 2  # of an echo's position, which are allowed on top and cover 95 % of its errors
_HEADING_MPS = 3.0  # what is slower, such as a walker, is taken to have no length
_SHRINKING_S = 1.0  # a body's length fades in this time, unless echoes keep showing it; by trial
_SAME_VELOCITY_SIGMAS = 3  # two tracks on one body hardly ever differ by more

_NEAREST_M = 1  # keeps the spreading loss finite for a track at the array

_NOTCH_BINS = 3  # clutter hides a mover this many Doppler bins either side of zero
_LEAST_NOTCH_MPS = 1.0  # or at least this, which also serves where the bins are not known


@dataclass(eq=False)
class TrackState:
    """The score is Wald's log-likelihood ratio of "a target" against "false alarms"."""

    motion: Motion
    size_m: float  # of the largest target
    born_s: float
    seen_s: float
    level_db: float
    number: int | None = None  # once confirmed
    hits: int = 1
    misses: float = 0  # in scans that could have seen it, less what hits have made up for
    score: float = 0.0
    best_score: float = 0.0
    slowest_mps: float = math.inf  # the least radial velocity at which it has been seen
    duplicate_since_s: float = math.inf  # since when it has moved with an older track
    duplicate_scans: int = 0
    back_m: float = 0.0  # how far its echoes reach along its heading, from the filter's position
    front_m: float = 0.0

    @property
    def spreading_db(self) -> float:
        """What its echo loses on both legs of its path."""
        return sum(20 * math.log10(max(leg, _NEAREST_M)) for leg in self.motion.sight.lengths)

    @property
    def heading(self) -> Real:
        """The unit vector along which a vehicle moves, or zeros for something slow."""
        velocity = self.motion.mean[2:]
        speed = math.hypot(*velocity)
        return velocity / speed if speed > _HEADING_MPS else np.zeros(2)

    @property
    def state(self) -> tuple[float, ...]:
        """x, y, vx, vy and their two errors, with NaN for what one element cannot tell.

        The filter follows one part of a body that is longer than `size_m`, so its middle is given.
        """
        length_m, (position_error_m, speed_error_mps) = (
            self.front_m - self.back_m,
            self.motion.errors,
        )
        share = min(length_m / self.size_m - 1, 1) if length_m > self.size_m else 0
        x, y = self.motion.mean[:2] + share * (self.front_m + self.back_m) / 2 * self.heading
        vx, vy = self.motion.mean[2:]
        if not self.motion.has_angle:
            y = vy = math.nan
        return x, y, vx, vy, position_error_m, speed_error_mps

    def predict(self, step_s: float) -> None:
        self.motion.predict()
        kept = math.exp(-step_s / _SHRINKING_S)
        self.back_m, self.front_m = kept * self.back_m, kept * self.front_m

    def nearest_to(self, place: Real) -> Real:
        """The point of the body's length that is nearest to `place`."""
        centre, heading = self.motion.mean[:2], self.heading
        ahead_m = min(max(float((place - centre) @ heading), self.back_m), self.front_m)
        return np.asarray(centre + ahead_m * heading)

    def record_hit(self, odds: float, level_db: float, time_s: float) -> None:
        """`odds` is the likelihood ratio of the echo being this target's, and not a false alarm."""
        self.hits += 1
        self.misses = max(self.misses + math.log(odds, 1 - PD), 0)
        if self.misses <= MISSES_SHOWN:
            self.seen_s = time_s
        self.score += math.log(odds)
        self.best_score = max(self.best_score, self.score)
        self.level_db += (level_db - self.level_db) / min(self.hits, _LEVEL_SCANS)

    def record_miss(self, scan: Scan) -> None:
        """A scan that could not have seen the target does not count."""
        if not (self._is_outside_sector(scan) or self._is_in_clutter_notch(scan)):
            self.misses = min(self.misses + 1, _MOST_MISSES)
            self.score += math.log(1 - PD)

    def join(self, echoes: Echoes, first: int, free: set[int], false_alarms: Real) -> float:
        """Takes the other echoes of the body that gave `first` out of `free`, and uses them.

        The nearest go first, and each lengthens the body, so that a truck is taken in link by link.
        `false_alarms` is their density at each echo. Returns the body's highest SNR in dB.
        """
        radial_mps, level_db = echoes.values[first, 2], echoes.snr_db[first]
        self.slowest_mps = min(self.slowest_mps, abs(radial_mps))
        distances_m = np.hypot(*(echoes.places - self.motion.mean[:2]).T)
        for echo in sorted(free, key=distances_m.item) if self.size_m else ():
            (_, azimuth, velocity), errors_m = echoes.values[echo], echoes.place_errors[echo]
            error_m = math.hypot(*errors_m)
            length_m = self.front_m - self.back_m
            if distances_m[echo] > length_m + self.size_m + _JOINING_SIGMAS * error_m:
                continue
            x, y = echoes.places[echo] - self.nearest_to(echoes.places[echo])
            along = x * math.cos(azimuth) + y * math.sin(azimuth)
            across = y * math.cos(azimuth) - x * math.sin(azimuth)
            apart_m = math.hypot(
                max(abs(along) - _JOINING_SIGMAS * errors_m[0], 0),
                max(abs(across) - _JOINING_SIGMAS * errors_m[1], 0),
            )
            if apart_m > _JOINING_REACH * self.size_m:
                continue
            # The ends of a body that passes close by are seen from different angles.
            aspect = abs(echoes.gradients[echo] - echoes.gradients[first])
            leeway = _SAME_BODY_MPS + aspect * math.hypot(*self.motion.mean[2:])
            if abs(wrapped(velocity - radial_mps, echoes.velocity_span_mps)) > leeway:
                continue
            free.remove(echo)
            self._lengthen(echoes.places[echo], error_m)
            self.motion.add(self.motion.fit(echoes, slice(echo, echo + 1)), false_alarms[echo])
            level_db = max(level_db, echoes.snr_db[echo])
        return float(level_db)

    def absorb(self, other: TrackState) -> bool:
        """Takes a vehicle's `other` part into its length. False if it is no such part."""
        if not (self.heading.any() and self._gap_m(other) < self.size_m and self.moves_like(other)):
            return False
        error_m = other.motion.errors[0]
        for end_m in (other.back_m, other.front_m):
            self._lengthen(other.motion.mean[:2] + end_m * other.heading, error_m)
        return True

    def _lengthen(self, place: Real, error_m: float) -> None:
        ahead_m = float((place - self.motion.mean[:2]) @ self.heading)
        self.front_m = max(self.front_m, ahead_m - error_m)
        self.back_m = min(self.back_m, ahead_m + error_m)

    def _gap_m(self, other: TrackState) -> float:
        theirs = other.nearest_to(self.motion.mean[:2])
        return math.dist(self.nearest_to(theirs), theirs)

    def is_close_to(self, other: TrackState) -> bool:
        """Whether they are within a target's size, and up to half as much again for the errors."""
        error = math.sqrt((self.motion.covariance + other.motion.covariance)[:2, :2].trace())
        return self._gap_m(other) < self.size_m + min(error, self.size_m / 2)

    def moves_like(self, other: TrackState) -> bool:
        difference = self.motion.mean[2:] - other.motion.mean[2:]
        errors = (self.motion.covariance + other.motion.covariance)[2:, 2:]
        leeway = _SAME_VELOCITY_SIGMAS**2 * errors + _SAME_BODY_MPS**2 * np.eye(2)
        return bool(difference @ np.linalg.solve(leeway, difference) < 1)

    def _is_outside_sector(self, scan: Scan) -> bool:
        if not self.motion.has_angle:
            return False
        x, y = self.motion.mean[:2]
        left, right = scan.sector_deg or (-180, 180)
        from_middle_deg = wrapped(math.degrees(math.atan2(y, x)) - (left + right) / 2, 360)
        return abs(from_middle_deg) > (right - left) / 2

    def _is_in_clutter_notch(self, scan: Scan) -> bool:
        notch = float(np.fmax(_NOTCH_BINS * scan.velocity_span_mps / scan.frames, _LEAST_NOTCH_MPS))
        velocity = abs(wrapped(self.motion.path_rate[0], scan.velocity_span_mps))
        # The notch is no wider than the track's own echoes have shown, and there may be none.
        has_doppler = math.isfinite(self.slowest_mps)
        return bool(self.number and has_doppler and velocity < min(notch, self.slowest_mps))
