# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated radio in a simulated street."""

from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import native
from ..native import Complex, Parameters
from ..simulation.street import Street
from ..simulation.street_radio import Echoes, street_kappa, to_full_scale
from .base import python_block
from .failure import guarded

_BUFFERED_SAMPLES = 1 << 17  # a call of a Python block costs as much as some thousand samples
_THROTTLE_STEP_S = 0.02  # well under the time between the console's pictures
_GUARD = 0.05  # the share of the subcarriers that is left empty at each edge of the band


class _echoes(python_block):
    """Input: what was sent. Outputs: what the N elements receive of it."""

    def __init__(self, echoes: Echoes, elements: int) -> None:
        port: list[Any] = [np.complex64]
        super().__init__(port, port * elements)
        self._echoes = echoes
        self.set_output_multiple(echoes.hop)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    @guarded
    def work(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        for out, received in zip(outputs, self._echoes.of(inputs[0]), strict=True):
            out[:] = received
        return len(inputs[0])


class street(gr.hier_block2):
    """Simulates a typical radio that sends random data into a street with houses and three cars.

    The stream is unbroken, unless the parameters have a frame interval. The street then moves on by
    that with each symbol, and the silence between symbols is left out. The block has no inputs. Its
    N + 1 outputs are streams of complex samples, which a `radar` or a `demodulator` with no
    waveform takes in the same order:

    - the N received channels;
    - what was sent.

    Args:
        params: The array and the waveform. They need a carrier, and an unambiguous range of at
            least 110 m.
        frames: The number of symbols to send; 0 never ends.
        seed: The seed of the data, the houses, the noise and κ.
        snr_db: The SNR of a car at 40 m in one symbol, in dB.
        real_time: Whether to keep the street's time from running faster than the clock's.
        walkers: Whether two people walk along the pavements too.
        leakage_db: The level of the direct path over that car.

    Attributes:
        kappa: The channels' true gains κ, complex64 `[N]`.
        anchor: The range in metres and the angle in degrees of a reflector, for a learner. It is
            (15, −30) at 40 MS/s and (30, −14.5) at 20 MS/s, where the blind zone is longer.
    """

    def __init__(
        self,
        params: Parameters,
        *,
        frames: int = 0,
        seed: int = 0,
        snr_db: float = 22.0,
        real_time: bool = False,
        walkers: bool = False,
        leakage_db: float = 40.0,
    ) -> None:
        count, size = params.elements, gr.sizeof_gr_complex
        outputs = gr.io_signature(count + 1, count + 1, size)
        gr.hier_block2.__init__(self, "street", gr.io_signature(0, 0, 0), outputs)
        scene = Street(params, seed, walkers=walkers)
        echoes = Echoes(params, scene, seed, leakage_db)
        self.kappa: Complex = street_kappa(count, seed)
        self.anchor = scene.anchor

        guard = round(_GUARD * params.subcarriers)
        unused = [*range(guard), *range(params.subcarriers - guard, params.subcarriers)]
        chain = [native.frame_source(params, frames, seed, unused=unused)]
        if real_time:
            rate = echoes.hop / echoes.hop_s / params.symbol_length
            chain.append(blocks.throttle(size * params.subcarriers, rate))
            chain[-1].set_max_noutput_items(max(round(_THROTTLE_STEP_S * rate), 1))
        self.connect(*chain, sent := native.modulator(params), air := _echoes(echoes, count))
        self.connect(sent, (self, count))
        radio = native.radio(params, typical=True, snr_db=snr_db, seed=seed)
        gains = [
            blocks.multiply_const_cc(each * to_full_scale(leakage_db))
            for each in self.kappa.tolist()
        ]
        room = max(_BUFFERED_SAMPLES, 4 * echoes.hop)
        sent.set_min_output_buffer(0, 2 * room)  # the receiver reads it behind all the rest
        for n, gain in enumerate(gains):
            for block, port in ((air, n), (radio, n), (gain, 0)):
                block.set_min_output_buffer(port, room)
            self.connect((air, n), (radio, n), gain, (self, n))
