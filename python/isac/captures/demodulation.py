# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the receiver over a stream of samples, across its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..frames import Frames
from ..native import InputError, Parameters, kernel
from .channels import Stream
from .frame_batches import FrameBatches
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
    #: The receiver's report as of the last batch, or None before the first.
    reception: Any = field(default=None, init=False)

    def batches(self, most_samples: int | None = None) -> Iterator[Frames]:
        params, received = self.params, self.received
        length = received.length if most_samples is None else min(most_samples, received.length)
        demodulator = self.sent.demodulator(params, delay=self.delay, **self.framing)
        step = max(_PUSHED_VALUES // received.count, params.symbol_length)
        room = np.empty(step * received.count, np.complex64)
        batches = FrameBatches(demodulator, params, kernel.frame_grid(params, **self.framing))

        def ready(*, to_the_last: bool = False) -> Iterator[Frames]:
            for batch in batches.take(to_the_last):
                self.reception = demodulator.report()
                yield batch

        done = 0
        breaks = dict.fromkeys(received.jumps) | dict(received.gaps)
        for end in [*sorted(sample for sample in breaks if sample < length), length]:
            for first in range(done, end, step):
                samples = received.read(first, min(step, end - first), room)
                if self.sent.cabled:
                    samples = np.delete(samples, list(self.sent.cabled), axis=0)
                demodulator.push(samples)
                yield from ready()
            demodulator.pause()
            yield from ready(to_the_last=True)
            self.reception = demodulator.report()
            if "unchecked gap" in self.reception.findings() and received.jumps:
                raise self._unfollowed()
            if end < length:
                demodulator.resume(breaks[end] or self._uncounted_loss())
            done = end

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
