# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives echoes to tracks, and starts, confirms and drops those."""

import math
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from ..native import InputError, Parameters, Real, Rows
from .echoes import Echoes
from .false_alarms import FalseAlarms
from .motion import Model, Motion
from .multipath import may_be_ghost
from .scan import Scan, scans_in
from .table import TRACK
from .track_state import MISSES_SHOWN, PD, TrackState

SIZE_M = 5.0  # a car
ACCELERATION_MPS2 = 3.0  # firm braking, or a turn in town
MAX_SPEED_MPS = 40.0  # a car on a motorway
COAST_S = 3.0  # a longer time bridges longer gaps, but may give a number to another target
_LARGEST_SETTING = 1e6  # far over any real one, and far from overflow when it is squared

_CONFIRMING_SCORE = math.log(2e3)  # so at most one false alarm in 2,000 becomes a track
_CONFIRMING_HITS = 3  # any two points lie on a straight path
_DROPPING_SCORE = math.log(1e2)  # a tentative track ends this far below its best score
# However slow the scans are, a track outlasts the misses that are shown and the scan after them.
_LEAST_COAST_SCANS = MISSES_SHOWN + 1.5  # the half allows for uneven steps
_FADE_S = 0.35  # however short a scan is, an echo may fade for this long

#: A track that may be a ghost waits this long for each dB that a reflection would have cost it.
#: Ghosts last while a target passes one patch of wall, and the faintest are likeliest to be one.
_GHOST_S_PER_DB = 0.06
#: In two ray-traced streets, ghosts were about 28 dB or more under the nearest car, and the
#: fainter car up to 22 dB under the other. A track within this of another is no ghost of it.
_FAINTEST_PEER_DB = 24.0
_FAINT_PART_DB = 6.0  # a close track that is this much fainter is a part, such as a wheel

_MERGING_S = 0.5  # two tracks that move as one body for this long are merged
_MERGING_SCANS = 5  # provided that so many scans have shown it
_POINT_MERGING_FACTOR = 3  # a point waits this much longer, as it may only be passing the other


class Tracker:
    """Follows several targets in the horizontal plane, from one scan to the next.

    Each track filters the state (x, y, vx, vy) with interacting extended Kalman filters. Its score
    adds up, over the scans::

        ln(Pd·p(z)/β)  for an echo z        ln(1 − Pd)  for a miss

    where p is the track's predicted density, β the measured density of false alarms, and Pd = 0.8.
    A track is confirmed once it has three echoes and a score of ln 2000, unless it may be a ghost
    or a part of another target. Detections without an angle, as from one element, give tracks whose
    x is the range and whose y is NaN. Each detection says where its transmitter stood. If that is
    apart from the array, the filters use its path and the path's rate, and x without an angle is
    half the path.

    Args:
        size_m: The length of the largest target, in metres. Echoes that are this close and move
            alike are joined; 0 takes every echo for a target of its own.
        acceleration_mps2: The largest acceleration that targets usually have, in m/s².
        max_speed_mps: The speed of the fastest target, in m/s.
        coast_s: How long a confirmed track is kept without an echo, in seconds.

    Attributes:
        confirmed: The number of tracks that have been confirmed so far. They are numbered from 1.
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
            if not 0 <= value < _LARGEST_SETTING:
                raise InputError(f"the tracker's {name} must be 0 to a million, not {value}")
        for name, value in (("acceleration", acceleration_mps2), ("top speed", max_speed_mps)):
            if not 0 < value < _LARGEST_SETTING:
                raise InputError(
                    f"the tracker's {name} must be above 0 and under a million, not {value}"
                )
        self._model = Model(size_m, acceleration_mps2, max_speed_mps)
        self._size_m, self._coast_s = size_m, coast_s
        self._false_alarms = FalseAlarms()
        self._tracks: list[TrackState] = []
        self._time_s = -math.inf
        self.confirmed = 0

    def update(self, scan: Scan) -> Rows:
        """Moves the tracks on to the next scan, and corrects them with its detections.

        Args:
            scan: The result of the next search, also if it found nothing. If its time is earlier
                than the last one's, as when a radio's clock is set, all tracks end.

        Returns:
            A structured array `[tracks]` of `TRACK`, with the confirmed tracks at `scan.time_s` in
            the order of their numbers. A track that has had no echo for a while is left out.

        Raises:
            InputError: If the scan has no time.
        """
        if not math.isfinite(scan.time_s):
            raise InputError(
                "tracking needs the time of each scan: give the parameters a frame interval"
            )
        if scan.time_s < self._time_s:
            self._tracks = []
        step_s, self._time_s = scan.time_s - self._time_s, scan.time_s
        self._tracks = [each for each in self._tracks if self._is_alive(each, step_s)]
        if self._tracks:
            self._model.set_step(step_s)
        for each in self._tracks:
            each.predict(step_s)

        echoes = Echoes(scan)
        free = set(range(len(echoes)))
        false_alarms = self._false_alarms.densities(echoes)
        tentative = [each for each in self._tracks if each.number is None]
        confirmed = [each for each in self._tracks if each.number]
        hit = self._assign(confirmed, echoes, free, false_alarms)
        hit += self._assign(tentative, echoes, free, false_alarms)
        self._false_alarms.observe(echoes, len(free))
        for each in self._tracks:
            if each not in hit:
                each.record_miss(scan)
        while free:
            self._start(echoes, free, false_alarms)
        for each in self._absorb_parts(hit):
            if each.number is None and self._can_confirm(each):
                each.number = self.confirmed = self.confirmed + 1
        self._merge_duplicates()
        return self._rows(scan)

    def _is_alive(self, track: TrackState, step_s: float) -> bool:
        unseen_s = self._time_s - track.seen_s
        if track.number is None and track.score < track.best_score - _DROPPING_SCORE:
            return False
        # Scans may be further apart than the time to coast. Their usual step is the track's own,
        # so that one long gap in the stream does not pass for it.
        usual_step_s = (
            (track.seen_s - track.born_s) / (track.hits - 1) if track.hits > 1 else step_s
        )
        return unseen_s <= max(self._coast_s, _LEAST_COAST_SCANS * usual_step_s)

    def _assign(
        self, tracks: list[TrackState], echoes: Echoes, free: set[int], false_alarms: Real
    ) -> list[TrackState]:
        """Gives each track its likeliest free echo, best pairs first, and then its body's others.

        It takes those echoes out of `free`, and returns the tracks that got one.
        """
        if not (tracks and free):
            return []
        fits = [each.motion.fit(echoes) for each in tracks]
        odds = np.array(
            [each.motion.densities(fit) for each, fit in zip(tracks, fits, strict=True)]
        )
        odds *= PD / false_alarms
        # A pair must be likelier than a miss together with a false alarm.
        rows, columns = np.nonzero(odds > 1 - PD)
        chosen: dict[int, int] = {}
        for pair in np.argsort(-odds[rows, columns], kind="stable"):
            row, echo = int(rows[pair]), int(columns[pair])
            if row not in chosen and echo in free:
                chosen[row] = echo
                free.remove(echo)
        for row, echo in chosen.items():
            track = tracks[row]
            track.motion.update(fits[row], echo)
            level_db = track.join(echoes, echo, free, false_alarms)
            track.record_hit(odds[row, echo], level_db, self._time_s)
        return [tracks[row] for row in chosen]

    def _start(self, echoes: Echoes, free: set[int], false_alarms: Real) -> None:
        """Starts a tentative track from the strongest free echo."""
        free.remove(first := min(free))
        motion = Motion(self._model, echoes, first)
        track = TrackState(motion, self._size_m, self._time_s, self._time_s, echoes.snr_db[first])
        track.join(echoes, first, free, false_alarms)
        self._tracks.append(track)

    def _absorb_parts(self, hit: list[TrackState]) -> list[TrackState]:
        """Joins tentative tracks to the vehicles that they continue, where an echo was missing.

        Returns the rest of `hit`, the strongest first.
        """
        waiting, whole = sorted(hit, key=lambda each: (not each.number, -each.level_db)), []
        while waiting:
            whole.append(body := waiting.pop(0))
            while part := next((p for p in waiting if not p.number and body.absorb(p)), None):
                waiting.remove(part)
                self._tracks.remove(part)
        return sorted(whole, key=lambda each: -each.level_db)

    def _can_confirm(self, track: TrackState) -> bool:
        """Whether its score suffices, and it is neither a part nor a ghost of another target."""
        if track.hits < _CONFIRMING_HITS or track.score < _CONFIRMING_SCORE:
            return False
        for other in self._tracks:
            if other is track or other.hits < _CONFIRMING_HITS:
                continue
            fainter_db = other.level_db - track.level_db
            beside = other.number and track.is_close_to(other)
            if beside and (fainter_db > _FAINT_PART_DB or track.moves_like(other)):
                return False
            spreading_db = max(track.spreading_db - other.spreading_db, 0)
            wait_s = (
                _GHOST_S_PER_DB * (fainter_db - spreading_db) * (fainter_db > _FAINTEST_PEER_DB)
            )
            if self._time_s - track.born_s < wait_s and may_be_ghost(
                track.motion, other.motion, self._size_m
            ):
                return False
        return True

    def _merge_duplicates(self) -> None:
        """Of two tracks on one body, the first to be confirmed stays."""
        confirmed = sorted((each for each in self._tracks if each.number), key=_number)
        duplicates = {
            younger
            for older, younger in combinations(confirmed, 2)
            if older.is_close_to(younger)
            and not (older.misses > MISSES_SHOWN >= younger.misses)
            and older.moves_like(younger)
        }
        for each in confirmed:
            each.duplicate_since_s = (
                min(each.duplicate_since_s, self._time_s) if each in duplicates else math.inf
            )
            each.duplicate_scans = each.duplicate_scans + 1 if each in duplicates else 0
            needed = _POINT_MERGING_FACTOR ** (1 - each.motion.extended)
            lasted = min(
                each.duplicate_scans / _MERGING_SCANS,
                (self._time_s - each.duplicate_since_s) / _MERGING_S,
            )
            if lasted >= needed:
                self._tracks.remove(each)

    def _rows(self, scan: Scan) -> Rows:
        """A track that has faded for long is left out, but keeps its number in case it returns."""
        shown = [
            each
            for each in self._tracks
            if each.number and (each.misses <= MISSES_SHOWN or scan.time_s - each.seen_s < _FADE_S)
        ]
        rows: Rows = np.array(
            [
                (each.number, scan.frame, scan.time_s, *each.state)
                for each in sorted(shown, key=_number)
            ],
            TRACK,
        )
        # A search measures at the middle of its frames, but is timed by the first.
        if scan.duration_s > 0:
            rows["x_m"] -= rows["vx_mps"] * scan.duration_s / 2
            rows["y_m"] -= rows["vy_mps"] * scan.duration_s / 2
        return rows


def _number(track: TrackState) -> int:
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
    """Tracks the targets in a whole recording's detections, with a `Tracker`.

    Args:
        detections: A structured array `[detections]` of `DETECTION`, as from `detect` or
            `read_detections`. Or else `Scan` objects, in the order of their times.
        params: The parameters of the search. Their carrier and frame interval let it correct
            aliased velocities, and give a time to detections that have none.
        integrate: The number of frames in a search. Without it, the frame numbers show how far
            apart the searches are, and each is taken to have measured at its `time_s`.
        size_m: The length of the largest target, in metres. Echoes that are this close and move
            alike are joined; 0 takes every echo for a target of its own.
        acceleration_mps2: The largest acceleration that targets usually have, in m/s².
        max_speed_mps: The speed of the fastest target, in m/s.
        coast_s: How long a confirmed track is kept without an echo, in seconds.

    Returns:
        A structured array `[rows]` of `TRACK`, with a row for each confirmed track at each search.
        Positions are in metres and velocities in m/s, with x along the boresight.

    Raises:
        InputError: If the detections have no times, or a setting is out of range.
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
