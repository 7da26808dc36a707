# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the receiver what was transmitted, from a file of any length or a cabled channel."""

from bisect import bisect_right
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np

from ..native import Complex, InputError, Parameters, kernel
from .channels import Channels
from .options import agree
from .recording import Recording

#: A file of up to this many samples, or 8 MiB, is held in memory, if it is a loop of whole symbols.
_LONGEST_LOOP = 1 << 20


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


def make_demodulator(
    params: Parameters, received: Channels, sent: Channels | int, delay_samples: float | None
) -> Any:
    """`sent` is a file of its own, or the number of a channel among those received."""
    if isinstance(sent, int):
        return _reading(params, received, sent, delay_samples)
    if sent.length <= _LONGEST_LOOP and not sent.gaps:
        with suppress(InputError):  # it may still be bursts, or a recording
            return kernel.demodulator(params, sent.read(0, sent.length)[0], delay_samples)
    return _reading(params, sent, 0, delay_samples)


def _reading(params: Parameters, file: Channels, row: int, delay_samples: float | None) -> Any:
    """Samples that the recording lost read as silence, so that the rest keep their times."""
    lost = [0, *accumulate(gap.lost for gap in file.gaps)]
    edges = [0, *(gap.sample for gap in file.gaps), file.length]
    times = [edge + later for edge, later in zip(edges, lost, strict=False)]

    def read(first: int, count: int) -> Complex:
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

    return kernel.demodulator.reading(params, file.length + lost[-1], read, delay_samples)
