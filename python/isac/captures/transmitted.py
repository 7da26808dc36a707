# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the receiver what was transmitted, from a file of any length or a cabled channel."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np

from ..native import Complex, InputError, Parameters, kernel
from .samples import SampleFile

#: A file up to this long is held in memory, if it is a loop of whole symbols.
_LONGEST_LOOP = 1 << 20


def make_demodulator(
    params: Parameters, files: Sequence[SampleFile], sent: SampleFile | int, delay: float | None
) -> Any:
    """`sent` is a file of its own, or the number of a channel among `files`."""
    if isinstance(sent, int):
        return _reading(params, *_find_channel(files, sent), delay)
    if sent.channels != 1 or sent.spare_bytes or sent.length == 0:
        raise InputError(
            f"the transmit waveform {sent.path} must be one channel of whole {sent.datatype} "
            "samples"
        )
    if sent.length <= _LONGEST_LOOP and not sent.gaps:
        with suppress(InputError):  # it may still be bursts, or a recording
            return kernel.demodulator(params, sent.read(0, sent.length)[0], delay)
    return _reading(params, sent, 0, delay)


def _find_channel(files: Sequence[SampleFile], channel: int) -> tuple[SampleFile, int]:
    places = [(file, row) for file in files for row in range(file.channels)]
    if not 0 <= channel < len(places):
        raise InputError(f"the reference channel must be 0 to {len(places) - 1}, not {channel}")
    return places[channel]


def _reading(params: Parameters, file: SampleFile, row: int, delay: float | None) -> Any:
    """Samples that the recording lost read as silence, so that the rest keep their times."""
    lost = [0, *accumulate(number for _, number in file.gaps)]
    edges = [0, *(before for before, _ in file.gaps), file.length]
    stretches = list(zip(edges, edges[1:], lost, strict=False))

    def read(first: int, count: int) -> Complex:
        samples = np.zeros(count, np.complex64)
        for start, end, later in stretches:
            begin, stop = max(first, start + later), min(first + count, end + later)
            if begin < stop:
                samples[begin - first : stop - first] = file.read(begin - later, stop - begin)[row]
        return samples

    return kernel.demodulator.reading(params, file.length + lost[-1], read, delay)
