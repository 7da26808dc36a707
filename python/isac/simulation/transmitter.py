# SPDX-License-Identifier: GPL-3.0-or-later
"""What a simulated radio sends, and when."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..native import Complex, InputError, Parameters, kernel
from .frames import Simulator
from .sharing import Sharing, as_rows

# A loop and a gap are each held in memory as a whole.
_LONGEST_LOOP = 1 << 16  # symbols
_LONGEST_GAP = 1 << 20  # samples


def _modulated(modulator: kernel.modulator, sharing: Sharing, x: Complex) -> Complex:
    """[symbols, M, symbol_length] from [symbols, S]."""
    samples = modulator.modulate(sharing.spread(x).reshape(-1, x.shape[1]))
    return samples.reshape(len(x), sharing.transmitters, samples.shape[1])


def make_waveform(
    params: Parameters,
    symbols: int = 16,
    seed: int = 0,
    unused: Sequence[int] = (),
    sharing: str = "together",
) -> Complex:
    """Makes OFDM symbols of random QPSK, for a transmitter to send in a loop.

    Args:
        params: The waveform, of which S, the cyclic prefix and the transmitters are used.
        symbols: The number of symbols in the loop.
        seed: The seed of the data.
        unused: The subcarriers to leave empty, counted from 0 at the lowest frequency.
        sharing: How several transmitters send their own data: "together", in "turns" of a symbol,
            or on "combs" of every M-th subcarrier.

    Returns:
        Complex64 `[symbols·symbol_length]` with a mean power of 1, so scale it down to fit a
        converter's range. Each symbol begins with its cyclic prefix. Several transmitters have a
        row each, and in turns or on combs they share that power.
    """
    x = kernel.frame_source(params, seed, unused=list(unused)).next(symbols)
    shared = Sharing(params.transmitters, sharing, seed)
    return as_rows(_modulated(kernel.modulator(params), shared, x))


class Transmitter:
    """Sends `simulator`'s first `loop` symbols over and over, or with 0 new ones for ever.

    `bursts` is the symbols in a burst and the silent samples after it.
    """

    def __init__(
        self, simulator: Simulator, loop: int, bursts: Sequence[int] | None, sharing: str
    ) -> None:
        if not 0 <= loop <= _LONGEST_LOOP:
            raise InputError(f"the loop must have 0 to {_LONGEST_LOOP} symbols, not {loop}")
        if bursts and not (len(bursts) == 2 and bursts[0] >= 1 and 0 <= bursts[1] <= _LONGEST_GAP):
            raise InputError(
                f"a burst needs at least 1 symbol, and then a gap of 0 to {_LONGEST_GAP} samples"
            )
        transmitters = simulator.params.transmitters
        if 0 < loop < transmitters and sharing != "combs":
            raise InputError(
                f"a loop of {loop} symbol(s) cannot tell {transmitters} transmitters apart"
            )
        self._simulator = simulator
        self._sharing = partial(Sharing, transmitters, sharing, simulator.seed)
        self._modulator = kernel.modulator(simulator.params)
        looped = _modulated(self._modulator, self._sharing(), simulator.symbols(loop))
        self._looped = looped if loop else None
        self._burst, self._gap = bursts or (0, 0)

    @property
    def loop(self) -> Complex | None:
        """The samples of one loop, or None if what is sent does not simply repeat."""
        return None if self._looped is None or self._burst else as_rows(self._looped)

    def duration(self, symbols: int) -> int:
        """The number of samples up to the end of so many symbols, with the gaps between them."""
        gaps = max(symbols - 1, 0) // self._burst if self._burst else 0
        return int(symbols * self._simulator.params.symbol_length + gaps * self._gap)

    def pieces(self, expected: int) -> Iterator[tuple[Complex, int]]:
        """Yields `[symbols, M, symbol_length]` and the silent samples after them, for ever.

        Past the `expected` number of samples, it yields one symbol at a time.
        """
        params, source = self._simulator.params, self._simulator.symbol_source()
        sharing, first = self._sharing(), 0
        while True:
            left = -(-expected // params.symbol_length)
            count = min(max(left, 1), params.buffer_frames)
            if self._burst:
                count = min(count, self._burst - first % self._burst)
            if self._looped is None:
                symbols = _modulated(self._modulator, sharing, source.next(count))
            else:
                symbols = self._looped[np.arange(first, first + count) % len(self._looped)]
            first += count
            gap = self._gap if self._burst and first % self._burst == 0 else 0
            expected -= count * params.symbol_length + gap
            yield symbols, gap

    def samples(self, length: int) -> Iterator[Complex]:
        """At least the first `length` samples, in whole symbols and gaps."""
        for symbols, gap in self.pieces(length):
            rows = as_rows(symbols)
            yield np.concatenate([rows, np.zeros((*rows.shape[:-1], gap), np.complex64)], axis=-1)
            length -= rows.shape[-1] + gap
            if length <= 0:
                return
