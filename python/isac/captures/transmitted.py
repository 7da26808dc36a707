# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the receiver what was transmitted, from a file of any length or a cabled channel."""

from bisect import bisect_right
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np

from ..layout import LOOKED_AT
from ..native import Complex, InputError, Parameters, kernel
from .channels import Channels
from .options import agree
from .recording import Recording
from .samples import Samples

#: A file of up to this many samples, or 8 MiB, is held in memory, if it is a loop of whole symbols.
_LONGEST_LOOP = 1 << 20
_BEGUN = 0.01  # of the power that follows; a cabled channel has less before the transmitter starts


def check_waveform(sent: Recording, rate_hz: float | None = None) -> None:
    file = sent.samples
    if file.channels != 1 or file.spare_bytes or file.length == 0:
        raise InputError(
            f"the transmit waveform {file.name} must be one channel of whole {file.datatype} "
            "samples"
        )
    own = sent.stated.get("sample_rate_hz")
    if own and rate_hz and not agree(own, rate_hz):
        raise InputError(
            f"the transmit waveform {file.name} has a sample rate of {own:g} Hz, but the capture "
            f"has {rate_hz:g} Hz: resample it"
        )


def first_sent(file: Samples, row: int) -> Complex:
    """As many samples as show the layout, from where the signal has begun."""
    for first in range(0, file.length, LOOKED_AT // 2):
        with np.errstate(all="ignore"):
            samples: Complex = file.read(first, min(LOOKED_AT, file.length - first))[row]
            early, late = (np.mean(abs(half) ** 2) for half in np.array_split(samples, 2))
        if early > _BEGUN * late or first + LOOKED_AT >= file.length:
            return samples
    return np.empty(0, np.complex64)


def make_demodulator(
    params: Parameters, received: Channels, sent: Channels | int, **settings: float | None
) -> Any:
    """`sent` is a file of its own, or the number of a channel among those received.

    `settings` are the keywords of `kernel.demodulator`.
    """
    if isinstance(sent, int):
        return _reading(params, received, sent, **settings)
    if sent.length <= _LONGEST_LOOP and not sent.gaps:
        with suppress(InputError):  # it may still be bursts, or a recording
            return kernel.demodulator(params, sent.read(0, sent.length)[0], **settings)
    return _reading(params, sent, 0, **settings)


def _reading(params: Parameters, file: Channels, row: int, **settings: float | None) -> Any:
    """Samples that the recording lost read as silence, so that the rest keep their times."""
    lost = [0, *accumulate(gap.lost for gap in file.gaps)]
    edges = [0, *(gap.sample for gap in file.gaps), file.length]
    times = [edge + later for edge, later in zip(edges, lost, strict=False)]

    def read(first: int, count: int) -> Complex:
        if not file.gaps:
            whole: Complex = file.read(first, count)[row]
            return whole
        samples = np.zeros(count, np.complex64)
        for stretch in range(bisect_right(times, first) - 1, bisect_right(times, first + count)):
            begin, stop = (
                max(first, times[stretch]),
                min(first + count, edges[stretch + 1] + lost[stretch]),
            )
            if begin < stop:
                rows = file.read(begin - lost[stretch], stop - begin)
                samples[begin - first : stop - first] = rows[row]
        return samples

    return kernel.demodulator.reading(params, file.length + lost[-1], read, **settings)
