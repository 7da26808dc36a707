# SPDX-License-Identifier: GPL-3.0-or-later
"""Records a radio's samples."""

from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ..captures.sample_recorder import SampleRecorder
from ..files import PathLike
from ..native import Complex, Parameters, tuning
from .base import python_block
from .capture_source import TIME
from .failure import guarded
from .streams import CARRIER


def _seconds(stamp: Any) -> Fraction | None:
    """A driver that has a clock but stamps nothing repeats (0, −1e-9)."""
    if not pmt.is_tuple(stamp) or pmt.length(stamp) != 2:
        return None
    whole, part = pmt.to_python(stamp)
    return Fraction(whole) + Fraction(part) if part >= 0 else None


class sample_sink(python_block):
    """Records the raw samples of N channels and what was sent, as SigMF.

    The recording is complete at every moment, so a kill or a full disk leaves one that opens.

    Inputs: the samples of each of the N channels. With no `waveform`, one more input for each
    transmitter takes the samples that go to it.

    Tags that it reads on the first input:

    - `rx_time` gives the start time, and a jump in it is recorded as a gap.
    - `rx_freq` is the carrier in hertz. A recording has one carrier, so each retune begins a new
      one, named `NAME.2`, `NAME.3` and so on.

    Args:
        params: The array and the waveform.
        name: The recording's name, with or without `.sigmf-meta`.
        waveform: The samples of the loop that is sent, `[samples]` or `[M, samples]`, or None.
    """

    def __init__(self, params: Parameters, name: PathLike, waveform: ArrayLike | None) -> None:
        inputs: list[Any] = [np.complex64] * (
            params.receivers + params.transmitters * (waveform is None)
        )
        super().__init__(inputs)
        self._params, self._waveform = params, waveform
        self._recorder = SampleRecorder(name, params, waveform)
        self._first_path, self._recordings = self._recorder.path, 1
        self._tuning = tuning()
        self._origin_s: Fraction | None = None  # the time of the recording's sample 0
        self._next = 0

    @guarded
    def work(self, inputs: list[Complex], _: list[Complex]) -> int:
        at, count = self.nitems_read(0), len(inputs[0])
        for key, follow in ((CARRIER, self._follow_carrier), (TIME, self._follow_time)):
            for tag in self.get_tags_in_range(0, at, at + count, key):
                if tag.offset == at:
                    follow(tag.value)
                else:  # the next call starts there
                    count = min(count, tag.offset - at)
        rows = [each[:count] for each in inputs]
        receivers = self._params.receivers
        self._recorder.write(rows[:receivers], self._next, rows[receivers:] or None)
        self._next += count
        return count

    def _follow_carrier(self, carrier: Any) -> None:
        retuned, warning = self._tuning.follow(carrier, self.nitems_read(0), self._params)
        if warning:
            self.warn(warning)
        path = self._recorder.path
        if self._next and not retuned:
            return
        if self._next:
            self._recordings += 1
            path = self._first_path.with_suffix(f".{self._recordings}{path.suffix}")
            self.warn(f"the samples from {self.nitems_read(0)} on go to {path}")
            if self._origin_s is not None:
                self._origin_s += self._next / Fraction(self._params.sample_rate_hz)
        self._recorder = SampleRecorder(path, self._tuning.applied_to(self._params), self._waveform)
        self._recorder.start_time_s = None if self._origin_s is None else float(self._origin_s)
        self._next = 0

    def _follow_time(self, stamp: Any) -> None:
        if (time_s := _seconds(stamp)) is None:
            return
        rate_hz = Fraction(self._params.sample_rate_hz)
        if self._origin_s is None or round((time_s - self._origin_s) * rate_hz) < 0:
            self._origin_s = time_s - self._next / rate_hz
            self._recorder.start_time_s = float(self._origin_s)
        self._next = round((time_s - self._origin_s) * rate_hz)
