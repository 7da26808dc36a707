# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps, in bounded memory, what a report shows of a run."""

import argparse
from collections.abc import Iterable, Iterator

import numpy as np

from ..calibration import Calibration
from ..frames import Frames
from ..native import DETECTION, Rows
from .playback import Playback

_MOST_KEPT = 20_000


class Findings:
    def __init__(self, *, count_only: bool = False) -> None:
        self.count = 0
        self._count_only = count_only
        self._kept = [np.empty(0, DETECTION)]
        self._batch: Frames | None = None
        self._first = 0
        self._example: Frames | None = None
        self._highest = -np.inf

    def watch(self, batches: Iterable[Frames]) -> Iterator[Frames]:
        for batch in batches:
            self._first += len(self._batch or ())
            self._batch = batch
            yield batch

    def add(self, found: Rows) -> None:
        """The detections of the batch that was watched last."""
        self.count += len(found)
        if self._count_only or self._batch is None:
            return
        if self._example is None or found["snr_db"].max(initial=-np.inf) > self._highest:
            best = found[found["snr_db"].argmax()] if len(found) else None
            row = 0 if best is None else int(best["frame"]) - self._first
            self._example = Frames.joined([self._batch[row : row + 1]])
            self._highest = found["snr_db"].max(initial=-np.inf)
        self._kept.append(found)
        if len(self._kept) > 64:
            kept = np.concatenate(self._kept)
            self._kept = [kept[np.argsort(kept["snr_db"], kind="stable")[-_MOST_KEPT:]]]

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
        params = playback.capture.params
        Report(
            title, args.captures, params, self._example, calibration, kept, note, playback.warnings
        ).save(args.report)
