# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps, in bounded memory, what a report shows of a command's work."""

import argparse
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..calibration import Calibration
from ..frames import Frames
from ..learning import Learner
from ..native import DETECTION, Parameters, Rows, kernel
from ..tracking import TRACK, Signal
from ..views.micro_doppler import RecentSignals
from .playback import Playback

_MOST_KEPT = 20_000  # rows; more would slow the report and add nothing to its pictures
_BATCHES_BETWEEN_SORTS = 64  # sorting after each would cost more than the search
_CURVE_STEP = 1.05  # the learning curve has a logarithmic axis of frames
_NOT_SETTINGS = (
    "run",
    "captures",
    "output",
    "report",
    "tracks",
    "detections",
    "signals",
    "save_calibration",
)


class Findings:
    """`settings` are those of the search, if it is not one of single frames."""

    def __init__(
        self,
        settings: dict[str, Any] | None = None,
        *,
        count_only: bool = False,
        with_tracks: bool = False,
    ) -> None:
        self.count = 0
        self.full_searches = 0  #: those that gave as many targets as they may
        self.batch: Frames | None = None  #: the one that was watched last
        self.first = 0  #: its first frame
        self.signals = RecentSignals.for_report()
        self._settings = settings or {}
        self._integrate = self._settings.get("integrate", 1)
        self._count_only, self._with_tracks = count_only, with_tracks
        self._kept: list[Rows] = [np.empty(0, DETECTION)]
        self._tracks: list[Rows] = [np.empty(0, TRACK)]
        self._track_rows = 0
        self._curve: list[tuple[int, float]] = []
        self._example: Frames | None = None
        self._highest = -np.inf

    def watch(self, batches: Iterable[Frames]) -> Iterator[Frames]:
        for batch in batches:
            self.first += len(self.batch or ())
            self.batch = batch
            yield batch

    def add(self, found: Rows) -> None:
        """The detections of the batch that was watched last."""
        self.count += len(found)
        if (others := self._settings.get("max_targets", 1) - 1) < len(found):
            frames = found["frame"]
            self.full_searches += int(np.sum(frames[others:] == frames[: len(found) - others]))
        if self._count_only or self.batch is None:
            return
        if self._example is None or found["snr_db"].max(initial=-np.inf) > self._highest:
            best = found[found["snr_db"].argmax()] if len(found) else None
            row = 0 if best is None else int(best["frame"]) - self.first
            self._example = Frames.joined([self.batch[row : row + self._integrate]])
            self._highest = found["snr_db"].max(initial=-np.inf)
        self._kept.append(found)
        if len(self._kept) > _BATCHES_BETWEEN_SORTS:
            kept = np.concatenate(self._kept)
            self._kept = [kept[np.argsort(kept["snr_db"], kind="stable")[-_MOST_KEPT:]]]

    def add_tracks(self, tracks: Rows) -> None:
        if len(tracks) and not self._count_only and self._track_rows < _MOST_KEPT:
            self._tracks.append(tracks)
            self._track_rows += len(tracks)

    def add_signals(self, signals: Mapping[int, Signal], only: int | None) -> None:
        self.signals.add({k: piece for k, piece in signals.items() if only in (None, k)})

    def add_learning(self, learner: Learner) -> None:
        """A point of the learning curve, if one is due."""
        if self._count_only:
            return
        now = learner.calibration()
        if now.loss_db is not None and now.frames > _CURVE_STEP * max(self._curve, default=[0])[0]:
            self._curve.append((now.frames, now.loss_db))

    def _view(self, params: Parameters, calibration: Calibration | None) -> Any:
        """Of the run with the strongest echo, searched again as it was."""
        if self._example is None or self._integrate == 1:
            return None
        search = kernel.detector(params, **self._settings)
        if calibration:
            calibration.equip(search)
        search.request_view()
        search.detect(*self._example.arrays)
        return search.take_view()

    def save_report(
        self,
        args: argparse.Namespace,
        title: str,
        playback: Playback,
        calibration: Calibration | None,
        note: str,
    ) -> None:
        from ..views.report import Report  # Matplotlib is slow to import

        kept = np.concatenate(self._kept)
        if len(kept) < self.count:
            note += f" The strongest {len(kept)} are drawn."
        if self._track_rows >= _MOST_KEPT:
            note += f" Of the tracks, the first {self._track_rows} rows are shown."
        params = playback.capture.params
        Report(
            title,
            args.captures,
            params,
            self._example if self._integrate == 1 else None,
            calibration,
            kept,
            note,
            playback.warnings,
            view=self._view(params, calibration),
            integrate=self._integrate,
            tracks=np.concatenate(self._tracks) if self._with_tracks else None,
            learning=np.array(self._curve, float),
            reception=playback.capture.timing(),
            settings=_settings_in(args),
            signals=self.signals.longest(),
        ).save(args.report)


def _settings_in(args: argparse.Namespace) -> dict[str, str]:
    def in_words(value: object) -> str:
        if isinstance(value, list | tuple):
            return ", ".join(map(in_words, value))
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    return {
        name.replace("_", " "): in_words(value)
        for name, value in vars(args).items()
        if name not in _NOT_SETTINGS and value not in (None, [])
    }
