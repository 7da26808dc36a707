# SPDX-License-Identifier: GPL-3.0-or-later
"""A running radio as a capture, so that all which works on recordings works on it."""

import math
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..captures import Capture
from ..captures.frame_batches import FrameBatches
from ..captures.reception import reception_facts
from ..captures.sample_recorder import SampleRecorder
from ..captures.transmitted import loop_demodulator
from ..frames import Frames
from ..native import Parameters, kernel
from ..sharing import Sharing
from .transceiver import Piece, Transceiver

_SHOWN = [
    "state",
    "no_lock",
    "levels_dbfs",
    "carrier_offset_hz",
    "clock_offset_ppm",
    "leakage_db",
    "blind_range_m",
]


class LiveCapture(Capture):
    """Its batches switch the radio on, and end at `stop`, after `duration_s` or at a failure.

    `framing` has the keywords of `kernel.frame_grid`. The receiver runs one dwell ahead of whoever
    takes the batches, in a thread of its own.
    """

    description = "a radio"

    def __init__(
        self,
        radio: Transceiver,
        params: Parameters,
        framing: dict[str, Any],
        duration_s: float | None = None,
        recorder: SampleRecorder | None = None,
        sharing: Sharing | None = None,
    ) -> None:
        self.grid = grid = kernel.frame_grid(params, **framing)
        self.params = params.replace(frame_interval_s=grid.interval_s)
        self.frames = round((duration_s or 0) / grid.interval_s)
        self._sharing = sharing or Sharing(1)
        #: What ended the batches early. It is kept, so that the results so far can be written.
        self.failure: OSError | None = None
        self._radio, self._recorder = radio, recorder
        loops = np.atleast_2d(radio.waveform)
        sensed = loops if params.transmitters > 1 else loops[0]
        self._receiver = FrameBatches(
            loop_demodulator(params, sensed, **framing), self.params, grid
        )
        self._last = duration_s * params.sample_rate_hz if duration_s else math.inf
        self._next = 0
        self._stopped = threading.Event()

    def stop(self) -> None:
        """May be called from any thread, and from a signal's handler."""
        self._stopped.set()

    def batches(self) -> Iterator[Frames]:
        received = self._receive()
        try:
            with ThreadPoolExecutor(1) as thread:
                try:
                    coming = thread.submit(next, received, None)
                    while (batch := coming.result()) is not None:
                        coming = thread.submit(next, received, None)
                        yield batch
                finally:
                    self.stop()
        finally:
            self._radio.close()

    def _receive(self) -> Iterator[Frames]:
        for first, samples in self._pieces():
            if self._next and first != self._next:
                yield from self._receiver.pause()
                self._receiver.resume(first - self._next)
            self._next = first + samples.shape[1]
            yield from self._receiver.push(samples)
        yield from self._receiver.pause()

    def _pieces(self) -> Iterator[Piece]:
        """Each is recorded before it is used, so that a replay sees the very same samples."""
        try:
            with self._radio as radio:
                while self._next < self._last and not self._stopped.is_set():
                    if (piece := radio.read()) is None:
                        continue
                    if self.start_time_s is None:
                        self.start_time_s = radio.start_time_s
                    if self._recorder:
                        self._recorder.start_time_s = radio.start_time_s
                        self._recorder.write(piece.samples, piece.first)
                    yield piece
        except OSError as error:
            self.failure = error

    def first_frame_s(self) -> float:
        return (self._receiver.reception.first_frame_sample or 0) / self.params.sample_rate_hz

    def age_s(self, time_s: float) -> float:
        """How long ago a time of this capture was, by the radio's clock."""
        now_s = self._radio.received() / self.params.sample_rate_hz
        return now_s - (time_s - (self.start_time_s or 0))

    def status(self) -> dict[str, Any]:
        """That of the receiver and the radio, as the console takes it."""
        seen = self._receiver.reception
        known = {key: value for key in _SHOWN if (value := getattr(seen, key)) is not None}
        return known | {"findings": list(seen.findings())} | self._radio.status()

    def timing(self) -> dict[str, str]:
        rate_hz, stream = self.params.sample_rate_hz, self._radio.status()
        share = np.floor(1000 * stream["used_share"]) / 10  # so that 100 % means all
        facts = {
            "samples": f"{self._next / rate_hz:.1f} s at {rate_hz / 1e6:g} MS/s, {share:g} % used; "
            f"{stream['overflows']} overflow(s) and {stream['underflows']} underflow(s)"
        }
        if self._sharing.transmitters > 1:
            facts["transmitters"] = str(self._sharing)
        seen = self._receiver.reception
        return facts | (reception_facts(seen, delay_given=False) if seen.frames else {})

    def notes(self) -> list[str]:
        seen = self._receiver.reception
        lost = [f"there is no lock: {seen.no_lock}"] if seen.no_lock else []
        return [*self._sharing.notes(), *seen.notes(), *lost]

    def corrections(self) -> list[str]:
        return list(self._receiver.reception.corrections().values())
