# SPDX-License-Identifier: GPL-3.0-or-later
"""Stored frames of transmitters that take turns, as a TDM radar makes them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..frames import Frames
from ..native import Parameters, kernel

_REACH = 16  # frames on either side, which is right up to 0.44 cycles a frame


def at_one_instant(batches: Iterator[Frames], params: Parameters) -> Iterator[Frames]:
    """Takes a mover's phase turn out. The transmitters send in their order, at even times."""
    count = params.transmitters
    lags = ((np.arange(count) - (count - 1) / 2) / count).tolist()
    corrector, sectors = kernel.turn_corrector(params, _REACH), np.empty((0, 2))
    batch = next(batches, None)
    while batch is not None:
        corrector.add(batch.y, batch.x, lags)
        sectors = np.concatenate([sectors, batch.expanded().sectors])
        following = next(batches, None)
        y, x = corrector.take(len(sectors), at_end=following is None)
        if len(y):
            yield replace(batch, y=y, x=x, sectors=sectors[: len(y)])
        batch, sectors = following, sectors[len(y) :]
