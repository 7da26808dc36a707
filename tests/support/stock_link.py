# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own OFDM transmitter and channel, with two echoes on four antennas."""

import numpy as np
import reference
from air import RATE
from gnuradio import analog, blocks, channels, digital, isac

WIFI = isac.parameters(4, 64, RATE / 64, cyclic_prefix=16, range_m=(0, 115))
ECHOES = [(5, 20, 0), (10, -35, -2)]  # samples, degrees and dB


def stock_link(top, seed, packets, epsilon, snr_db, taps=(1,), gap=0):
    """GNU Radio's OFDM transmitter and Channel Models, into a demodulator that it returns."""
    rng = np.random.default_rng(seed)
    sent = blocks.multiply_const_cc(52**-0.5)
    top.connect(
        analog.random_uniform_source_b(0, 256, seed + 1),
        blocks.head(1, 96 * int(packets)),
        blocks.stream_to_tagged_stream(1, 1, 96, "length"),
        digital.ofdm_tx(64, 16, "length", bps_payload=2),
        sent,
    )
    if gap:
        top.connect(sent, sent := digital.burst_shaper_cc([], 0, gap, False, "length"))
    demodulator = isac.demodulator(WIFI, None)
    top.connect(sent, (demodulator, 4))
    for n in range(4):
        paths = np.zeros(40, complex)
        paths[20] = 10 ** (30 / 20) * np.exp(2j * np.pi * rng.uniform())
        for late, degrees, db in ECHOES:
            paths[20 + late] = 10 ** (db / 20) * reference.a(degrees, 4)[n]
        response = np.convolve(paths, taps).tolist()
        model = channels.channel_model(
            10 ** (-snr_db / 20), 1e-3, epsilon, response, 4 * seed + n + 1
        )
        top.connect(sent, model, (demodulator, n))
    return demodulator
