# SPDX-License-Identifier: GPL-3.0-or-later
"""What a simulated radio sends, and when."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..native import Complex, InputError, Parameters, kernel
from .frames import Simulator

# A loop and a gap are each held in memory as a whole.
_LONGEST_LOOP = 1 << 16  # symbols
_LONGEST_GAP = 1 << 20  # samples


def make_waveform(
    params: Parameters, symbols: int = 16, seed: int = 0, unused: Sequence[int] = ()
) -> Complex:
    """Makes OFDM symbols of random QPSK, for a transmitter to send in a loop.

    Args:
        params: The waveform, of which S and the cyclic prefix are used.
        symbols: The number of symbols in the loop.
        seed: The seed of the data.
        unused: The subcarriers to leave empty, counted from 0 at the lowest frequency.

    Returns:
        Complex64 `[symbols·symbol_length]` with a mean power of 1, so scale it down to fit a
        converter's range. Each symbol begins with its cyclic prefix.
    """
    samples: Complex = kernel.modulator(params).modulate(
        kernel.frame_source(params, seed, unused=list(unused)).next(symbols)
    )
    return samples.ravel()


class Transmitter:
    """Sends `simulator`'s first `loop` symbols over and over, or with 0 new ones for ever.

    `bursts` is the symbols in a burst and the silent samples after it.
    """

    def __init__(self, simulator: Simulator, loop: int, bursts: Sequence[int] | None) -> None:
        if not 0 <= loop <= _LONGEST_LOOP:
            raise InputError(f"the loop must have 0 to {_LONGEST_LOOP} symbols, not {loop}")
        if bursts and not (len(bursts) == 2 and bursts[0] >= 1 and 0 <= bursts[1] <= _LONGEST_GAP):
            raise InputError(
                f"a burst needs at least 1 symbol, and then a gap of 0 to {_LONGEST_GAP} samples"
            )
        self._simulator = simulator
        self._modulator = kernel.modulator(simulator.params)
        self._looped = self._modulator.modulate(simulator.symbols(loop)) if loop else None
        self._burst, self._gap = bursts or (0, 0)

    @property
    def loop(self) -> Complex | None:
        """The samples of one loop, or None if what is sent does not simply repeat."""
        return None if self._looped is None or self._burst else self._looped.ravel()

    def duration(self, symbols: int) -> int:
        """The number of samples up to the end of so many symbols, with the gaps between them."""
        gaps = max(symbols - 1, 0) // self._burst if self._burst else 0
        return int(symbols * self._simulator.params.symbol_length + gaps * self._gap)

    def pieces(self, expected: int) -> Iterator[tuple[Complex, int]]:
        """Yields `[symbols, symbol_length]` and the number of silent samples after them, for ever.

        Past the `expected` number of samples, it yields one symbol at a time.
        """
        params, source = self._simulator.params, self._simulator.symbol_source()
        first = 0
        while True:
            left = -(-expected // params.symbol_length)
            count = min(max(left, 1), params.buffer_frames)
            if self._burst:
                count = min(count, self._burst - first % self._burst)
            if self._looped is None:
                symbols = self._modulator.modulate(source.next(count))
            else:
                symbols = self._looped[np.arange(first, first + count) % len(self._looped)]
            first += count
            gap = self._gap if self._burst and first % self._burst == 0 else 0
            expected -= symbols.size + gap
            yield symbols, gap

    def samples(self, length: int) -> Iterator[Complex]:
        """At least the first `length` samples, in whole symbols and gaps."""
        for symbols, gap in self.pieces(length):
            yield np.concatenate([symbols.ravel(), np.zeros(gap, np.complex64)])
            length -= symbols.size + gap
            if length <= 0:
                return
