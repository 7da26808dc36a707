# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a capture for a command, with a progress bar, warnings and an orderly Ctrl-C."""

import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ..captures import Capture
from ..captures.capture import in_brief
from ..frames import Frames
from ..progress import progress_bar


class Playback:
    def __init__(self, capture: Capture, activity: str) -> None:
        self.capture = capture
        self.warnings: list[str] = []
        self.interrupted = False
        self._activity = activity

    def warn(self, notes: Iterable[str]) -> None:
        for note in notes:
            if note not in self.warnings:
                self.warnings.append(note)
                print(f"gr_isac: warning: {note}", file=sys.stderr)

    def conclude(self, frames: int, skipped: int) -> None:
        """Sums up what was corrected, and warns of all else that was wrong with the capture."""
        if corrected := self.capture.corrections():
            print(f"gr_isac: corrected: {in_brief(corrected)}", file=sys.stderr)
        self.warn(self.capture.warnings())
        if skipped and not self.capture.timing():  # a receiver tells why it left any blank
            self.warn(
                [f"{skipped} of {frames} frame(s) were skipped: they held NaN, Inf or nothing"]
            )

    def batches(self, other: Capture | None = None) -> Iterator[Frames]:
        """Of the capture, or of an `other` reading of it."""
        capture = other or self.capture
        with progress_bar(capture.frames, self._activity) as bar:
            for batch in capture.batches():
                if self.interrupted:
                    return
                yield batch
                bar.update(len(batch))

    @contextmanager
    def finishing_on_interrupt(self) -> Iterator[None]:
        """Ctrl-C ends the frames early, and is raised once the results are written."""

        def note_interrupt(*_: object) -> None:
            self.interrupted = True

        before = {
            number: signal.signal(number, note_interrupt)
            for number in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
        if self.interrupted:
            raise KeyboardInterrupt("interrupted; the results so far are written")
