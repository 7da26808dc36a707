# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated radio in a simulated street."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .. import native
from ..native import Complex, Parameters
from ..simulation.faults import TYPICAL_TRANSMITTERS
from ..simulation.sharing import Sharing
from ..simulation.street import Street
from ..simulation.street_radio import Echoes, street_gains, street_kappa, to_full_scale
from .base import python_block
from .failure import guarded

_BUFFERED_SAMPLES = 1 << 17  # a call of a Python block costs as much as some thousand samples
_THROTTLE_STEP_S = 0.02  # well under the time between the console's pictures
_SEED_STEP = 1 << 32  # from one transmitter's data to the next, clear of the seeds that users type
_GUARD = 0.05  # the share of the subcarriers that is left empty at each edge of the band


class _echoes(python_block):
    """Inputs: what the M transmitters sent. Outputs: what the N receivers hear of it."""

    def __init__(self, echoes: Echoes, params: Parameters) -> None:
        port: list[Any] = [np.complex64]
        super().__init__(port * params.transmitters, port * params.receivers)
        self._echoes = echoes
        self.set_output_multiple(echoes.hop)
        self.set_tag_propagation_policy(gr.TPP_DONT)

    @guarded
    def work(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        for out, received in zip(outputs, self._echoes.of(np.array(inputs)), strict=True):
            out[:] = received
        return len(inputs[0])


def _data(params: Parameters, frames: int, seed: int, sharing: str) -> Iterator[list[Any]]:
    """For each transmitter, a chain of blocks that gives its samples."""
    senders, length = params.transmitters, params.subcarriers
    guard = round(_GUARD * length)
    unused = [*range(guard), *range(length - guard, length)]
    shares = Sharing(senders, sharing, seed).shares(range(senders), length)
    for m, own in enumerate(shares.swapaxes(0, 1)):
        chain = [native.frame_source(params, frames, seed + m * _SEED_STEP, unused=unused)]
        yield [*chain, *([] if own.all() else [_masked(own)]), native.modulator(params)]


class _masked(gr.hier_block2):
    """Multiplies frames by the rows of `mask` in turn."""

    def __init__(self, mask: NDArray[np.bool_]) -> None:
        length = mask.shape[1]
        port = gr.io_signature(1, 1, gr.sizeof_gr_complex * length)
        gr.hier_block2.__init__(self, "masked", port, port)
        self.connect(self, product := blocks.multiply_cc(length), self)
        self.connect(blocks.vector_source_c(mask.ravel() + 0j, True, length), (product, 1))


class street(gr.hier_block2):
    """Simulates a typical radio that sends random data into a street with houses and three cars.

    The stream is unbroken, unless the parameters have a frame interval. The street then moves on by
    that with each symbol, and the silence between symbols is left out. Its N + M outputs are
    streams of complex samples, which a `radar` or a `demodulator` with no waveform takes in this
    order:

    - the N received channels;
    - what each of the M transmitters sent.

    Args:
        params: The array and the waveform. They need a carrier, and an unambiguous range of at
            least 110 m.
        frames: The number of symbols to send; 0 never ends.
        seed: The seed of the data, the houses, the noise and κ.
        snr_db: The SNR of a car at 40 m in one symbol, in dB.
        real_time: Whether to keep the street's time from running faster than the clock's.
        walkers: Whether two people walk along the pavements too.
        leakage_db: The level of the direct path over that car.
        sharing: How several transmitters share the air, as for `make_waveform`.
        backoff_db: That of the transmitters' amplifiers, as for `Faults`. None is linear.
        tx_input: Whether to send the samples at M inputs, in place of the random data. The levels
            hold for samples of unit mean power.

    Attributes:
        kappa: The true gains κ, complex64 `[M·N]`.
        anchor: The range in metres and the angle in degrees of a reflector, for a learner. It is
            (15, −30) at 40 MS/s and (30, −14.5) at 20 MS/s, where the blind zone is longer.
            With several transmitters it is (52, −8.3) at 20 MS/s.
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
        sharing: str = "together",
        backoff_db: float | None = None,
        tx_input: bool = False,
    ) -> None:
        count, size = params.receivers, gr.sizeof_gr_complex
        outputs = gr.io_signature(count + params.transmitters, count + params.transmitters, size)
        inputs = params.transmitters if tx_input else 0
        gr.hier_block2.__init__(self, "street", gr.io_signature(inputs, inputs, size), outputs)
        scene = Street(params, seed, walkers=walkers)
        echoes = Echoes(
            params, scene, seed, leakage_db, {**TYPICAL_TRANSMITTERS, "backoff_db": backoff_db}
        )
        self.kappa: Complex = street_kappa(params, seed)
        self.anchor = scene.anchor

        air, room = _echoes(echoes, params), max(_BUFFERED_SAMPLES, 4 * echoes.hop)
        length = frames * params.symbol_length
        given: list[list[Any]] = [
            [(self, m), blocks.head(size, length) if frames else blocks.copy(size)]
            for m in range(inputs)
        ]
        for m, chain in enumerate(given or _data(params, frames, seed, sharing)):
            if real_time and m == 0:  # the others wait for it
                rate = echoes.hop / echoes.hop_s
                chain.append(blocks.throttle(size, rate))
                chain[-1].set_max_noutput_items(max(round(_THROTTLE_STEP_S * rate), echoes.hop))
            sent = chain[-1]
            self.connect(*chain, (air, m))
            self.connect(sent, (self, count + m))
            sent.set_min_output_buffer(0, 2 * room)  # the receiver reads it behind all the rest
        radio = native.radio(params, typical=True, snr_db=snr_db, seed=seed)
        gains = [
            blocks.multiply_const_cc(each * to_full_scale(params, leakage_db))
            for each in street_gains(params, seed)[1].tolist()
        ]
        for n, gain in enumerate(gains):
            for block, port in ((air, n), (radio, n), (gain, 0)):
                block.set_min_output_buffer(port, room)
            self.connect((air, n), (radio, n), gain, (self, n))
