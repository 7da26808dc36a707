# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the receiver over a stream of samples, across its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..frames import Frames
from ..native import InputError, Parameters, kernel
from .channels import Stream
from .frame_batches import FrameBatches
from .resampling import Resampled
from .ripple import HEARD
from .transmitted import References

_PUSHED_VALUES = 1 << 18  # of all channels at once: 2 MB, which stays in the cache
_FAR_SYMBOLS = 1 << 20  # a jump that the receiver does not take on trust


def jumps_in(received: Stream) -> str:
    return (
        f"the time stamps jump in {len(received.jumps)} place(s), first at sample "
        f"{received.jumps[0]}, but do not tell exactly how many samples were lost"
    )


@dataclass
class Demodulation:
    """One reading of a recording. `framing` has the keywords of `kernel.frame_grid`."""

    params: Parameters
    received: Stream
    sent: References
    delay: float | None
    framing: dict[str, Any]
    ratio: float = 1  #: recorded samples for each one that the receiver gets
    skipped: int = 0  #: samples of the receiver's, before the first that it gets
    _batches: FrameBatches | None = field(default=None, init=False)

    @property
    def reception(self) -> Any:
        """The receiver's latest report, or None before the first reading."""
        return self._batches and self._batches.reception

    def resampled(self, ratio: float) -> "Demodulation":
        return replace(
            self,
            received=Resampled(self.received, ratio),
            delay=None if self.delay is None else self.delay / ratio,
            ratio=self.ratio * ratio,
        )

    def batches(self, most_samples: int | None = None) -> Iterator[Frames]:
        params, received = self.params, self.received
        length = received.length if most_samples is None else min(most_samples, received.length)
        demodulator = self.sent.demodulator(params, delay=self.delay, **self.framing)
        step = max(_PUSHED_VALUES // received.count, params.symbol_length)
        room = np.empty(step * received.count, np.complex64)
        grid = kernel.frame_grid(params, **self.framing)
        self._batches = batches = FrameBatches(demodulator, params, grid)

        done = 0
        breaks = dict.fromkeys(received.jumps) | dict(received.gaps)
        for end in [*sorted(sample for sample in breaks if sample < length), length]:
            for first in range(done, end, step):
                samples = received.read(first, min(step, end - first), room)
                if self.sent.cabled:
                    samples = np.delete(samples, list(self.sent.cabled), axis=0)
                yield from batches.push(samples)
            yield from batches.pause()
            if "unchecked gap" in self.reception.findings() and received.jumps:
                raise self._unfollowed()
            if end < length:
                batches.resume(breaks[end] or self._uncounted_loss())
            done = end

    def sorted_findings(self, seen: Any) -> tuple[list[str], list[str]]:
        """What the receiver has corrected, and what the user must act on, in the files' terms."""
        corrected = dict(seen.corrections())
        warnings = [text for topic, text in seen.findings().items() if topic not in corrected]
        if seen.frames_silent:
            corrected["silence"] = (
                f"{seen.frames_silent} of {seen.frames} symbols are left out, as the reference has "
                "no symbol there"
            )
        if self.ratio != 1 or self.skipped:  # it counts other samples than --delay does
            corrected.pop("delay", None)
        if seen.swapped and len({*seen.swapped, *seen.dead, *seen.deaf}) >= self.params.receivers:
            corrected.pop("swapped", None)
            warnings.append(
                "either I and Q are swapped on every channel, which is what is assumed and "
                "corrected, or the transmit waveform (--tx) is conjugated. In that case angles and "
                "speeds are mirrored: give --conjugate-tx, or leave it out if it was given"
            )
        loop = self.sent.length
        if max(map(abs, seen.skews), default=0) > self.params.symbol_length and loop <= HEARD:
            warnings.append(
                "the channels began to record far apart, and the loop shows that only to a "
                f"multiple of its {loop} samples, so the angles of movers may be wrong: start all "
                "channels together, or send data that do not repeat"
            )
        return list(corrected.values()), warnings

    def _unfollowed(self) -> ValueError:
        return InputError(
            f"{jumps_in(self.received)}, and no steady path shows it: split the recording there"
        )

    def _uncounted_loss(self) -> int | None:
        """What to tell the receiver where an unknown number of samples may be missing."""
        if self.reception.state == "locked":
            return 0  # it sees any drop in the direct path
        if self.sent.cabled:
            return 0  # the cabled channel has lost the same samples
        if self.delay is None:
            return None
        if self.reception.state == "searching":
            raise self._unfollowed()
        # After a far jump it realigns on a still target, and whole loops leave its place as it is.
        loop = self.sent.length
        return loop * (_FAR_SYMBOLS * self.params.symbol_length // loop + 1)


class Cause(NamedTuple):
    """A fault of the files whose signature was seen, and the reading that is rid of it, if any."""

    topic: str
    note: str
    mended: Demodulation | None = None
