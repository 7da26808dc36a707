# SPDX-License-Identifier: GPL-3.0-or-later
"""Time-domain samples, with the faults of real radios."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..native import Complex, InputError, Parameters, Rows, kernel
from .frames import Simulator


@dataclass(frozen=True)
class Faults:
    delay: float = 0.0  # samples before the first symbol
    skews: Sequence[float] = ()  # further samples for each channel
    leakage_db: float | None = None  # over a 0 dB target
    drops: Sequence[Sequence[int]] = ()  # the first sample and the number of those lost
    swap_iq: bool = False
    dc_db: float | None = None  # over the signal's power
    clip: float | None = None  # times the r.m.s. of I or Q
    dead: Sequence[int] = ()


def make_waveform(params: Parameters, symbols: int = 16, seed: int = 0) -> Complex:
    """QPSK symbols to transmit in a loop, as samples of unit mean power."""
    samples: Complex = kernel.modulator(params).modulate(
        kernel.frame_source(params, seed).next(symbols)
    )
    return samples.ravel()


class RadioSimulator:
    """What N channels record while `simulator`'s first symbols are sent in a loop."""

    def __init__(self, simulator: Simulator, faults: Faults, loop: int = 16) -> None:
        self.params: Parameters = simulator.params
        if any(not 0 <= channel < self.params.elements for channel in faults.dead):
            raise InputError(f"a dead channel must be 0 to {self.params.elements - 1}")
        if not 1 <= loop <= 1 << 16:
            raise InputError(f"the loop must have 1 to {1 << 16} symbols, not {loop}")
        if faults.clip is not None and not faults.clip > 0:
            raise InputError(f"the clipping level must be positive, not {faults.clip}")
        self._simulator = simulator
        self._faults = faults
        self._symbols = kernel.modulator(self.params).modulate(simulator.symbols(loop))
        self._scene = simulator.stream_scene(faults.delay, faults.skews, faults.leakage_db)
        self._rms: float | None = None

    @property
    def waveform(self) -> Complex:
        """The samples to transmit."""
        samples: Complex = self._symbols.ravel()
        return samples

    def batches(self, frames: int) -> Iterator[tuple[Complex, Rows]]:
        """[N, samples] and the truth, until `frames` symbols have come back."""
        length = self.params.symbol_length
        latest = self._faults.delay + max(self._faults.skews, default=0)
        total = frames * length + int(np.ceil(latest))
        step = self.params.buffer_frames
        for first in range(0, -(-total // length), step):
            numbers = np.arange(first, min(first + step, -(-total // length)))
            symbols, _, truth = self._scene.apply(self._symbols[numbers % len(self._symbols)])
            self._simulator.disturb(symbols)
            samples = np.concatenate(symbols, axis=1)[:, : total - first * length]
            yield self._spoil(samples, first * length), truth[truth["frame"] < frames]

    def _spoil(self, samples: Complex, first: int) -> Complex:
        faults = self._faults
        self._rms = self._rms or float(np.sqrt(np.mean(np.abs(samples) ** 2)))
        if faults.dc_db is not None:
            samples += np.complex64(self._rms * 10 ** (faults.dc_db / 20))
        if faults.clip is not None:
            limit = faults.clip * self._rms / np.sqrt(2)
            samples.real, samples.imag = np.clip([samples.real, samples.imag], -limit, limit)
        if faults.swap_iq:
            samples = np.complex64(1j) * samples.conj()
        samples[list(faults.dead)] = 0
        kept = np.ones(samples.shape[1], bool)
        for start, lost in faults.drops:
            kept[max(start - first, 0) : max(start + lost - first, 0)] = False
        return samples[:, kept]
