# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the whole radar on this machine."""

import time

import numpy as np

from ..captures.frame_batches import FrameBatches
from ..device import sounding_loop
from ..native import Parameters, kernel
from ..sensing import Radar, RadarSettings

_LOOPS = 16  # in what is pushed at once
_LEAKAGE_DB, _MOVER_DB = 35, -20  # over the noise of one sample
_WARMING_DWELLS = 2  # in which the receiver trains, and the learner makes its first fit
_TIMED_DWELLS = 3


def held_rate_hz(params: Parameters, settings: RadarSettings) -> float:
    """The samples of each channel that the radar takes in a second of CPU time.

    The scene is the leakage, one mover and noise. It repeats, so that making it costs nothing.
    """
    loop = sounding_loop(params)
    rows = np.atleast_2d(loop)
    sent = np.tile(rows.sum(axis=0) / np.std(rows), max(_LOOPS // params.transmitters, 1))
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 0.5**0.5, (params.receivers, 2 * len(sent))).view(complex)
    turning = np.exp(2j * np.pi * np.arange(len(sent)) / len(sent))
    samples += 10 ** (_LEAKAGE_DB / 20) * sent
    samples += 10 ** (_MOVER_DB / 20) * np.roll(sent, params.cyclic_prefix // 2) * turning
    piece = samples.astype(np.complex64)

    grid = kernel.frame_grid(params, **settings.framing())
    receiver = kernel.demodulator(params, loop, **settings.framing())
    batches, radar = FrameBatches(receiver, params, grid), Radar(params, grid, settings)
    dwell = grid.dwell_frames * grid.symbols * params.symbol_length

    def play(dwells: int) -> float:
        pieces, start_s = -(-dwells * dwell // len(sent)), time.process_time()
        for _ in range(pieces):
            receiver.push(piece)
            for batch in batches.take(to_the_last=False):
                list(radar.process(batch))
        return pieces * len(sent) / (time.process_time() - start_s)

    play(_WARMING_DWELLS)
    return play(_TIMED_DWELLS)
