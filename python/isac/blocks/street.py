# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated radio in a simulated street."""

from itertools import product
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import native
from ..native import Complex, Parameters
from ..simulation.street import ANCHOR, Traffic, still_echoes
from .base import python_block
from .failure import guarded

SNR_DB = 22.0
_DELAY_SAMPLES = 61.4  # through the radio's converters and filters
_LEAKAGE_DB = 40.0  # that of a typical radio
_HEADROOM_DB = 15  # from the leakage to the converters' full scale, for the peaks of OFDM
_TO_FULL_SCALE = 10 ** (-(_LEAKAGE_DB + _HEADROOM_DB) / 20)
_GAIN_SPREAD_DB = 1.5  # either way, between the channels
_BUFFERED_SYMBOLS = 128  # a call of a Python block costs as much as several symbols
_THROTTLE_STEP_S = 0.02  # well under the time between the console's pictures
_GUARD = 0.05  # the share of the subcarriers that is left empty at each edge of the band


class _traffic(python_block):
    """Inputs: N channels, and what was sent. Outputs: those channels with the cars' echoes."""

    def __init__(self, params: Parameters, seed: int) -> None:
        ports: list[Any] = [np.complex64] * (params.elements + 1)
        super().__init__(ports, ports[1:])
        self.cars = Traffic(params, seed, _DELAY_SAMPLES)
        self.set_output_multiple(params.symbol_length)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    @guarded
    def work(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        *still, sent = inputs
        for out, houses, cars in zip(outputs, still, self.cars.echoes(sent), strict=True):
            np.add(houses, cars, out=out)
        return len(sent)


class street(gr.hier_block2):
    """Simulates a typical radio that sends random data into a street with houses and three cars.

    The street moves on by one frame interval with each symbol, and any silence between symbols is
    left out. The block has no inputs. Its N + 1 outputs are streams of complex samples, which a
    `demodulator` with no waveform takes in the same order:

    - the N received channels;
    - what was sent.

    Args:
        params: The array and the waveform. They need a carrier, and an unambiguous range of at
            least 110 m.
        frames: The number of symbols to send; 0 never ends.
        seed: The seed of the data, the houses, the noise and κ.
        snr_db: The SNR of a car at 40 m in one frame, in dB.
        real_time: Whether to keep the street's time from running faster than the clock's.

    Attributes:
        kappa: The channels' true gains κ, complex64 `[N]`.
        anchor: The range in metres and the angle in degrees of a reflector, for a learner.
    """

    def __init__(
        self,
        params: Parameters,
        *,
        frames: int = 0,
        seed: int = 0,
        snr_db: float = SNR_DB,
        real_time: bool = False,
    ) -> None:
        count, size = params.elements, gr.sizeof_gr_complex
        outputs = gr.io_signature(count + 1, count + 1, size)
        gr.hier_block2.__init__(self, "street", gr.io_signature(0, 0, 0), outputs)
        traffic = _traffic(params, seed)
        rng = np.random.default_rng([seed, 2])
        kappa = 10 ** (rng.uniform(-1, 1, count) * _GAIN_SPREAD_DB / 20)
        kappa = kappa / np.sqrt(np.mean(kappa**2)) * np.exp(2j * np.pi * rng.uniform(size=count))
        self.kappa: Complex = kappa.astype(np.complex64)
        self.anchor = ANCHOR

        guard = round(_GUARD * params.subcarriers)
        unused = [*range(guard), *range(params.subcarriers - guard, params.subcarriers)]
        chain = [native.frame_source(params, frames, seed, unused=unused)]
        if real_time:
            rate = 1 / traffic.cars.interval_s
            chain.append(blocks.throttle(size * params.subcarriers, rate))
            chain[-1].set_max_noutput_items(max(round(_THROTTLE_STEP_S * rate), 1))
        self.connect(*chain, sent := native.modulator(params))
        houses = native.stream_scene(
            params, seed, still_echoes(seed), delay=_DELAY_SAMPLES, leakage_db=_LEAKAGE_DB
        )
        radio = native.radio(params, typical=True, snr_db=snr_db, seed=seed)
        channels = native.stream_impairment(params, self.kappa)
        batched: list[Any] = [(sent, 0), *product((houses, traffic), range(count))]
        for block, port in batched:
            block.set_min_output_buffer(port, _BUFFERED_SYMBOLS * params.symbol_length)
        for reader in (houses, (traffic, count), (self, count)):
            self.connect(sent, reader)
        for n in range(count):
            path = [(block, n) for block in (houses, traffic, radio, channels)]
            self.connect(*path, blocks.multiply_const_cc(_TO_FULL_SCALE), (self, n))
