# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives echoes to tracks, and starts, confirms and drops those."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..native import InputError, Parameters, Real, Rows
from .echoes import Echoes, wrapped
from .motion import Model, Motion
from .multipath import may_be_ghost
from .scan import Scan, scans_in
from .table import TRACK

SIZE_M = 5.0  # a car
ACCELERATION_MPS2 = 3.0  # firm braking, or a turn in town
MAX_SPEED_MPS = 40.0
COAST_S = 3.0

# A track's score is Wald's log-likelihood ratio of "a target" against "false alarms".
_PD = 0.8  # the chance of detecting a target in a scan
_CONFIRMING_SCORE = math.log(2e3)  # so at most one false alarm in 2,000 becomes a track
_CONFIRMING_HITS = 3  # any two points lie on a straight path
_GIVING_UP = math.log(1e2)  # below its best score, a tentative track ends

_MISSES_SHOWN = 3  # at that Pd, one target in 600 is missed more often in a row
_MOST_MISSES = 7  # more say no more, since fades last; an echo that fits well makes up for them
_FADE_S = 0.35  # however short a scan is, an echo may fade for this long
_REACH = 0.8  # echoes are joined this share of a target's size around their centre
_SAME_BODY_MPS = 1.5  # and within this radial velocity of each other
_LEVEL_SCANS = 8  # a track's level is averaged over this many, since echoes fade by 10 dB
#: A track that may be a ghost waits this long for each dB that a reflection would have cost it.
#: Ghosts last while a target passes one patch of wall, and the faintest are likeliest to be one.
_GHOST_S_PER_DB = 0.06
_WHEEL_DB = 6.0  # an echo that is this much fainter, within a target's reach, is a part of it
_TWINS_S = 0.5  # two tracks that move as one body for this long are merged
_TWIN_SCANS = 5  # provided that so many scans have shown it
_POINTS_PATIENCE = 3  # a point waits this much longer, as it may only be passing the other
_BLIND_BINS = 3  # clutter hides a mover this many Doppler bins either side of zero
_BLIND_MPS = 1.0  # or at least this, which also serves where the bins are not known


@dataclass(eq=False)
class _Track:
    motion: Motion
    born_s: float
    seen_s: float
    level_db: float
    number: int | None = None  # once confirmed
    hits: int = 1
    misses: float = 0  # in scans that could have seen it, less what hits have made up for
    score: float = 0.0
    best_score: float = 0.0
    slowest_mps: float = math.inf  # the least radial velocity at which it has been seen
    twin_since_s: float = math.inf
    twin_scans: int = 0


class _Clutter:
    """The density of false alarms, from the echoes that no track has claimed."""

    _MEMORY_SCANS = 50
    _LEAST_RATE = 0.1  # a scan; new targets come too, however clean the detections are

    def __init__(self) -> None:
        self._rate, self._scans = 1.0, 1
        self._reach = np.array([30.0, 0.5, 10.0])  # the least: m, rad and m/s

    def observe(self, echoes: Echoes, unclaimed: int) -> None:
        self._scans = min(self._scans + 1, self._MEMORY_SCANS)
        self._rate += (unclaimed - self._rate) / self._scans
        self._reach = np.fmax.reduce([self._reach, *np.abs(echoes.values)])

    def densities(self, echoes: Echoes) -> Real:
        """In the units of `Fit.densities`."""
        distance, azimuth, velocity = self._reach
        velocities = np.where(np.isnan(echoes.values[:, 2]), 1, np.fmin(2 * velocity, echoes.span))
        return np.asarray(max(self._rate, self._LEAST_RATE) / (distance * 2 * azimuth * velocities))


class Tracker:
    """Follows several targets in the horizontal plane, from one scan to the next.

    Args:
        size_m: the length of the largest target. Echoes that are so close, and move alike, are
            joined; 0 takes every echo for a target of its own.
        acceleration_mps2: of the hardest manoeuvre that is usual.
        max_speed_mps: of the fastest target.
        coast_s: how long a confirmed track is kept without an echo.
    """

    def __init__(
        self,
        *,
        size_m: float = SIZE_M,
        acceleration_mps2: float = ACCELERATION_MPS2,
        max_speed_mps: float = MAX_SPEED_MPS,
        coast_s: float = COAST_S,
    ) -> None:
        for name, value in (("size", size_m), ("time to coast", coast_s)):
            if not 0 <= value < 1e6:
                raise InputError(f"the tracker's {name} must be 0 to a million, not {value}")
        for name, value in (("acceleration", acceleration_mps2), ("top speed", max_speed_mps)):
            if not 0 < value < 1e6:
                raise InputError(
                    f"the tracker's {name} must be above 0 and under a million, not {value}"
                )
        self._model = Model(size_m, acceleration_mps2, max_speed_mps)
        self._size_m, self._coast_s = size_m, coast_s
        self._clutter = _Clutter()
        self._tracks: list[_Track] = []
        self._time_s = -math.inf
        self.confirmed = 0  #: tracks so far, which are numbered from 1

    def update(self, scan: Scan) -> Rows:
        """The confirmed tracks at the time of `scan`, as a structured array of `TRACK`.

        If the time goes back, as when a radio's clock is set, all tracks end.
        """
        if not math.isfinite(scan.time_s):
            raise InputError(
                "tracking needs the time of each scan: give the parameters a frame interval"
            )
        if scan.time_s < self._time_s:
            self._tracks = []
        step, self._time_s = scan.time_s - self._time_s, scan.time_s
        self._tracks = [each for each in self._tracks if self._is_alive(each, step)]
        if self._tracks:
            self._model.set_step(step)
        for each in self._tracks:
            each.motion.predict()

        echoes = Echoes(scan)
        free = set(range(len(echoes)))
        clutter = self._clutter.densities(echoes)
        tentative = [each for each in self._tracks if each.number is None]
        hit = self._assign([each for each in self._tracks if each.number], echoes, free, clutter)
        hit += self._assign(tentative, echoes, free, clutter)
        self._clutter.observe(echoes, len(free))
        for each in self._tracks:
            if each not in hit and not self._is_hidden(each, scan):
                each.misses = min(each.misses + 1, _MOST_MISSES)
                each.score += math.log(1 - _PD)
        while free:
            self._start(echoes, free, clutter)
        for each in sorted(hit, key=lambda each: -each.level_db):
            if each.number is None and self._is_proven(each):
                each.number = self.confirmed = self.confirmed + 1
        self._merge_twins()
        return self._rows(scan)

    def _is_alive(self, track: _Track, step: float) -> bool:
        unseen_s = self._time_s - track.seen_s
        if track.number is None and track.score < track.best_score - _GIVING_UP:
            return False
        # Scans may be further apart than the time to coast, but a gap is no scan.
        usual_step = (track.seen_s - track.born_s) / (track.hits - 1) if track.hits > 1 else step
        return unseen_s <= max(self._coast_s, (_MISSES_SHOWN + 1.5) * usual_step)

    def _assign(
        self, tracks: list[_Track], echoes: Echoes, free: set[int], clutter: Real
    ) -> list[_Track]:
        """Gives each track its likeliest free echo, best pairs first, and then its other ones."""
        if not (tracks and free):
            return []
        fits = [each.motion.fit(echoes) for each in tracks]
        odds = np.array(
            [each.motion.densities(fit) for each, fit in zip(tracks, fits, strict=True)]
        )
        odds *= _PD / clutter
        rows, columns = np.nonzero(odds > 1 - _PD)
        chosen: dict[int, int] = {}
        for pair in np.argsort(-odds[rows, columns], kind="stable"):
            row, echo = int(rows[pair]), int(columns[pair])
            if row not in chosen and echo in free:
                chosen[row] = echo
                free.remove(echo)
        for row, echo in chosen.items():
            track = tracks[row]
            track.motion.update(fits[row], echo)
            track.hits += 1
            track.misses = max(track.misses + math.log(odds[row, echo], 1 - _PD), 0)
            if track.misses <= _MISSES_SHOWN:
                track.seen_s = self._time_s
            track.score += math.log(odds[row, echo])
            track.best_score = max(track.best_score, track.score)
            level_db = self._join(track, echoes, echo, free, clutter)
            track.level_db += (level_db - track.level_db) / min(track.hits, _LEVEL_SCANS)
        return [tracks[row] for row in chosen]

    def _start(self, echoes: Echoes, free: set[int], clutter: Real) -> None:
        free.remove(first := min(free))
        motion = Motion(self._model, echoes, first)
        track = _Track(motion, self._time_s, self._time_s, echoes.snr_db[first])
        self._join(track, echoes, first, free, clutter)
        self._tracks.append(track)

    def _join(
        self, track: _Track, echoes: Echoes, first: int, free: set[int], clutter: Real
    ) -> float:
        """Takes the free echoes of the body that gave `first`. Returns the highest level."""
        doppler_mps, level_db = echoes.values[first, 2], echoes.snr_db[first]
        track.slowest_mps = min(track.slowest_mps, abs(doppler_mps))
        for echo in sorted(free) if self._size_m else ():
            (distance, azimuth, velocity), variances = echoes.values[echo], echoes.variances[echo]
            x, y = echoes.places[echo] - track.motion.mean[:2]
            along = x * math.cos(azimuth) + y * math.sin(azimuth)
            across = y * math.cos(azimuth) - x * math.sin(azimuth)
            apart_m = math.hypot(
                max(abs(along) - 2 * math.sqrt(variances[0]), 0),
                max(abs(across) - 2 * distance * math.sqrt(variances[1]), 0),
            )
            if apart_m > _REACH * self._size_m:
                continue
            # The ends of a body that passes close by are seen from different angles.
            aspect = abs(wrapped(azimuth - echoes.values[first, 1], 2 * math.pi))
            leeway = _SAME_BODY_MPS + aspect * math.hypot(*track.motion.mean[2:])
            if abs(wrapped(velocity - doppler_mps, echoes.span)) > leeway:
                continue
            free.remove(echo)
            track.motion.add(track.motion.fit(echoes, slice(echo, echo + 1)), clutter[echo])
            level_db = max(level_db, echoes.snr_db[echo])
        return float(level_db)

    def _is_hidden(self, track: _Track, scan: Scan) -> bool:
        """Outside the sector, or among the clutter at zero Doppler."""
        x, y = track.motion.mean[:2]
        left, right = scan.sector_deg or (-180, 180)
        if (
            abs(wrapped(math.degrees(math.atan2(y, x)) - (left + right) / 2, 360))
            > (right - left) / 2
        ):
            return True
        notch = float(np.fmax(_BLIND_BINS * scan.velocity_span_mps / scan.frames, _BLIND_MPS))
        velocity = abs(wrapped(track.motion.radial_velocity[0], scan.velocity_span_mps))
        # The notch is no wider than the track's own echoes have shown, and there may be none.
        has_doppler = math.isfinite(track.slowest_mps)
        return bool(track.number and has_doppler and velocity < min(notch, track.slowest_mps))

    def _is_proven(self, track: _Track) -> bool:
        if track.hits < _CONFIRMING_HITS or track.score < _CONFIRMING_SCORE:
            return False
        distance = math.hypot(*track.motion.mean[:2])
        for other in self._tracks:
            if other is track or other.hits < _CONFIRMING_HITS:
                continue
            fainter_db = other.level_db - track.level_db
            beside = other.number and self._are_close(track, other)
            if beside and (fainter_db > _WHEEL_DB or self._move_alike(track, other)):
                return False
            spreading_db = 40 * math.log10(
                max(distance / max(math.hypot(*other.motion.mean[:2]), 1), 1)
            )
            wait_s = _GHOST_S_PER_DB * (fainter_db - spreading_db)
            if self._time_s - track.born_s < wait_s and may_be_ghost(
                track.motion, other.motion, self._size_m
            ):
                return False
        return True

    def _are_close(self, one: _Track, other: _Track) -> bool:
        error = math.sqrt((one.motion.covariance + other.motion.covariance)[:2, :2].trace())
        reach = self._size_m + min(error, self._size_m / 2)
        return math.dist(one.motion.mean[:2], other.motion.mean[:2]) < reach

    @staticmethod
    def _move_alike(one: _Track, other: _Track) -> bool:
        difference = one.motion.mean[2:] - other.motion.mean[2:]
        errors = (one.motion.covariance + other.motion.covariance)[2:, 2:]
        leeway = 9 * errors + _SAME_BODY_MPS**2 * np.eye(2)
        return bool(difference @ np.linalg.solve(leeway, difference) < 1)

    def _merge_twins(self) -> None:
        """Of two tracks on one body, the first to be confirmed stays."""
        confirmed = sorted((each for each in self._tracks if each.number), key=_number)
        twins = {
            younger
            for elder, younger in combinations(confirmed, 2)
            if self._are_close(elder, younger)
            and not (elder.misses > _MISSES_SHOWN >= younger.misses)
            and self._move_alike(elder, younger)
        }
        for each in confirmed:
            each.twin_since_s = min(each.twin_since_s, self._time_s) if each in twins else math.inf
            each.twin_scans = each.twin_scans + 1 if each in twins else 0
            patience = _POINTS_PATIENCE ** (1 - each.motion.extended)
            lasted = min(
                each.twin_scans / _TWIN_SCANS, (self._time_s - each.twin_since_s) / _TWINS_S
            )
            if lasted >= patience:
                self._tracks.remove(each)

    def _rows(self, scan: Scan) -> Rows:
        """A track that has faded for long is left out, but keeps its number in case it returns."""
        shown = [
            each
            for each in self._tracks
            if each.number and (each.misses <= _MISSES_SHOWN or scan.time_s - each.seen_s < _FADE_S)
        ]
        rows: Rows = np.array(
            [
                (each.number, scan.frame, scan.time_s, *each.motion.mean, *each.motion.errors)
                for each in sorted(shown, key=_number)
            ],
            TRACK,
        )
        # A search measures at the middle of its frames, but is timed by the first.
        if scan.duration_s > 0:
            rows["x_m"] -= rows["vx_mps"] * scan.duration_s / 2
            rows["y_m"] -= rows["vy_mps"] * scan.duration_s / 2
        return rows


def _number(track: _Track) -> int:
    return track.number or 0


def track(
    detections: Rows | Iterable[Scan],
    params: Parameters | None = None,
    *,
    integrate: int | None = None,
    size_m: float = SIZE_M,
    acceleration_mps2: float = ACCELERATION_MPS2,
    max_speed_mps: float = MAX_SPEED_MPS,
    coast_s: float = COAST_S,
) -> Rows:
    """A row of `TRACK` for each confirmed track at each search.

    Args:
        detections: as `detect` or `read_detections` gives them, or else scans in order of time.
        params: lets it unfold fast targets' velocities, and times detections that have no time.
        integrate: the frames in a search. Without it, the frame numbers show how far apart the
            searches are, and each is taken to have measured at its `time_s`.

    The other arguments are those of `Tracker`.
    """
    if integrate is not None and integrate < 1:
        raise InputError(f"the number of frames in a search must be at least 1, not {integrate}")
    tracker = Tracker(
        size_m=size_m,
        acceleration_mps2=acceleration_mps2,
        max_speed_mps=max_speed_mps,
        coast_s=coast_s,
    )
    if isinstance(detections, np.ndarray):
        detections = scans_in(detections, params, integrate)
    found = (rows for scan in detections if len(rows := tracker.update(scan)))
    return np.concatenate([np.empty(0, TRACK), *found])
