# SPDX-License-Identifier: GPL-3.0-or-later
"""Learner, search and tracker, a dwell at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .. import bistatic
from ..calibration import Calibration
from ..frames import Frames
from ..learning import EmLearner
from ..native import InputError, Parameters, Rows, kernel
from ..tracking import Scan, Signal, Tracker, scans_of
from ..tracking.scan import velocity_span_mps
from ..views.summary import calibration_warnings, transmitter_facts
from .beamformer import Beamformer
from .dwells import Dwells
from .review import reviewed
from .settings import RadarSettings

_CLEAR_CELLS = 3  # from zero Doppler, as the default dwell is chosen
_FASTEST_SHARE = 0.25  # of a cycle in a frame, as the frames' length is chosen


class Dwell(NamedTuple):
    """What the radar made of one dwell.

    Attributes:
        scan: Its time and its detections.
        tracks: A structured array `[tracks]` of `TRACK`, with the confirmed tracks at that time.
        frames: Its frames, which are valid until the next dwell is asked for.
        view: Its maps, if `request_view` was called before, or else None.
    """

    scan: Scan
    tracks: Rows
    frames: Frames
    view: kernel.search_view | None


class Radar:
    """Calibrates the array, finds movers and follows them, in frames that come as a stream.

    Each dwell is searched with the κ̂ from the dwells before it. Until there is a first κ̂, nothing
    is reported, since its angles would mean nothing.

    Args:
        params: The array, the waveform, the carrier and the region to search.
        grid: The grid of time on which the frames lie, as a capture or `kernel.frame_grid` gives it
            for the settings' fastest speed and dwell.
        settings: What the radar is to see.

    Attributes:
        params: Those of the frames, with their interval.
        grid: As given.
        learner: The `EmLearner` inside.
        dwells: The number of dwells that held something.
        detections: The number of detections in them.

    Raises:
        InputError: If a setting is out of range, or the calibration is for another array.
    """

    def __init__(
        self, params: Parameters, grid: kernel.frame_grid, settings: RadarSettings | None = None
    ) -> None:
        self._settings = settings = settings or RadarSettings()
        if not params.carrier_hz:
            raise InputError("speeds in m/s need the carrier (--carrier)")
        self.params = params.replace(frame_interval_s=grid.interval_s)
        self.grid = grid
        self._search = kernel.detector(self.params, **settings.search(grid.dwell_frames))
        guess = settings.calibration
        if not (guess is None or isinstance(guess, Calibration)):
            guess = Calibration.load(guess)
        self._doubts = guess.check(self.params) if guess else []
        self.learner = EmLearner(
            self.params,
            anchor=settings.anchor,
            integrate=grid.dwell_frames,
            coupling=settings.coupling,
        )
        self.learner.reset(guess)
        self._has_kappa = guess is not None or params.elements == 1
        self._tracker = Tracker(size_m=settings.target_size_m, max_speed_mps=settings.max_speed_mps)
        self._dwells = Dwells(grid.dwell_frames)
        self._beamformer = Beamformer()
        self._formed: tuple[Scan, dict[int, Signal]] | None = None
        self._start_s = self._blind_m = 0.0
        self.dwells = self.detections = self._too_fast = self._full = self._unsearched = 0

    def process(self, frames: Frames, time_s: float | None = None) -> Iterator[Dwell]:
        """Takes the next frames. The results do not depend on how they are batched.

        Args:
            frames: Any number of frames. Those that were lost or silent have an x of zeros.
            time_s: When the first of them began. By default the time goes on evenly, from 0.

        Yields:
            Each dwell that these frames complete.
        """
        if time_s is not None:
            self._start_s = time_s - self._dwells.frames * self.grid.interval_s
        return self._look_at(self._dwells.add(frames.seen_with(self.params)))

    def finish(self) -> Iterator[Dwell]:
        """Ends the stream, and lets the learner use the echoes that are waiting.

        Yields:
            The last dwell, if at least half of it was received.
        """
        yield from self._look_at(self._dwells.finish())
        self.learner.finish()

    def request_view(self) -> None:
        """Makes the next dwell that is searched come with its maps. That costs about a search."""
        self._search.request_view()

    def signals(self, dwell: Dwell) -> dict[int, Signal]:
        """Points a beam and a range gate at each track of the dwell that was given out last.

        Call it for every dwell, and the pieces of a track join with unbroken phase.

        Args:
            dwell: That dwell.

        Returns:
            This dwell's piece of each track's `Signal`, by the track's number.
        """
        if self._formed is None or self._formed[0] is not dwell.scan:
            formed = self._beamformer.signals(
                dwell.frames, dwell.scan, dwell.tracks, self.params, self.learner.calibration()
            )
            self._formed = dwell.scan, formed
        return self._formed[1]

    def retune(self, carrier_hz: float, keep_kappa: bool = False) -> None:
        """Starts the learning again, since a radio's phases change with its carrier.

        Args:
            carrier_hz: The new carrier.
            keep_kappa: Whether the radio was at that carrier all along, so that κ̂ still holds.
        """
        self.params = self.params.replace(carrier_hz=carrier_hz)
        self._search = kernel.detector(self.params, **self._settings.search(self.grid.dwell_frames))
        self.learner.set_parameters(self.params)
        if not keep_kappa:
            self.learner.reset()
            self._has_kappa = self.params.elements == 1

    def _look_at(self, dwells: Iterable[tuple[int, Frames]]) -> Iterator[Dwell]:
        for first, frames in dwells:
            self.dwells += 1
            self._blind_m = frames.passband_doubt.reach_m if frames.passband_doubt else 0
            if not self._has_kappa:
                self.learner.learn(frames)
                self._has_kappa = self.learner.calibration().learned
                self._unsearched += 1
                continue
            found = self.learner.learn_and_detect(frames, self._search)
            self._full += len(found) == self._settings.max_targets
            found = reviewed(found, frames, self.params, self.grid.symbols)
            found["frame"] = first
            (scan,) = scans_of(found, frames, first, self.params, len(frames), self._start_s)
            scan.detections["time_s"] = scan.time_s
            self.detections += len(found)
            self._too_fast += int((abs(found["doppler"]) > 0.5).sum())
            yield Dwell(scan, self._tracker.update(scan), frames, self._search.take_view())

    def facts(self) -> dict[str, str]:
        """Tells what can be seen, and what has been.

        Returns:
            Facts in words, under headings such as "speeds".
        """
        grid, span_mps = self.grid, velocity_span_mps(self.params, self.grid.dwell_frames)
        cell_mps, (near_m, far_m) = span_mps / grid.dwell_frames, bistatic.searched_m(self.params)
        fastest_mps = span_mps * (_FASTEST_SHARE if grid.symbols > 1 else 0.5)
        apart = bistatic.is_bistatic(self.params)
        return transmitter_facts(self.params) | {
            "frames": f"{grid.symbols} symbol(s) or {1e6 * grid.interval_s:.4g} µs each, and "
            f"{grid.dwell_frames} in a dwell of {1e3 * grid.dwell_frames * grid.interval_s:.3g} ms",
            "speeds": f"{_CLEAR_CELLS * cell_mps:.2g} to {fastest_mps:.3g} m/s, "
            f"{'as half the rate of the path' if apart else 'towards or away'}; "
            f"nothing under {cell_mps / 2:.2g} m/s is seen",
            "ranges": f"{near_m:.4g} to {far_m:.4g} m{' as half the path' * apart}, in cells of "
            f"{self.params.range_resolution_m:.3g} m",
            "tracks": f"{self._tracker.confirmed}, from {self.detections} detection(s) in "
            f"{self.dwells} dwell(s)",
        }

    def warnings(self) -> list[str]:
        """Tells what the user should act on.

        Returns:
            A sentence for each.
        """
        notes, learned, settings = list(self._doubts), self.learner.calibration(), self._settings
        if self._unsearched == self.dwells:
            return [*notes, "no dwell was searched, as too few echoes came to calibrate on"]
        if settings.anchor and self.params.elements > 1:
            range_m, angle_deg = settings.anchor
            place = range_m * np.exp(1j * np.radians(angle_deg))
            if bistatic.half_path_m(place, bistatic.transmitter_of(self.params)) < self._blind_m:
                notes.append(
                    f"the anchor at {range_m:g} m is inside the blind zone of {self._blind_m:.3g} "
                    "m, so the angles cannot be trusted: use a reflector beyond that"
                )
            elif learned.slope_source != "anchor":
                notes.append(f"no steady echo was found at the anchor's range of {range_m:g} m")
        if self._too_fast:
            notes.append(
                f"{self._too_fast} detection(s) were too fast for the frames, and so are weakened "
                f"and may have a doubtful speed: raise --max-speed from "
                f"{settings.max_speed_mps:g} m/s"
            )
        span_mps = velocity_span_mps(self.params, self.grid.dwell_frames)
        if self.grid.symbols == 1 and span_mps < 2 * settings.max_speed_mps:
            notes.append(
                f"the symbols are too far apart for {settings.max_speed_mps:g} m/s: speeds that "
                f"differ by {span_mps:.3g} m/s look alike"
            )
        if self._full:
            notes.append(
                f"{self._full} dwell(s) hit the cap of --max-targets {settings.max_targets}: raise "
                "it to see any weaker targets"
            )
        return notes + calibration_warnings(learned)
