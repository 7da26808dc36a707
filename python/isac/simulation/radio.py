# SPDX-License-Identifier: GPL-3.0-or-later
"""Time-domain samples, with the faults of real radios."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..native import TRUTH, Complex, InputError, Parameters, Rows
from .faults import Faults
from .frames import Simulator
from .transmitter import Transmitter, make_waveform

__all__ = ["Faults", "RadioSimulator", "make_waveform"]


class RadioSimulator:
    """What N channels record while `simulator`'s first `loop` symbols are sent over and over.

    With a `loop` of 0 the data never repeats. `bursts` is the symbols in a burst and the silent
    samples after it. Samples pass the scene, the radio, κ, white noise, and then the faults of the
    recording. So one seed gives the same scene and the same noise behind any radio.
    """

    def __init__(
        self,
        simulator: Simulator,
        faults: Faults,
        loop: int = 16,
        bursts: Sequence[int] | None = None,
    ) -> None:
        self.params: Parameters = simulator.params
        if any(not 0 <= channel < self.params.elements for channel in faults.dead):
            raise InputError(f"a dead channel must be 0 to {self.params.elements - 1}")
        if faults.clip is not None and not faults.clip > 0:
            raise InputError(f"the clipping level must be positive, not {faults.clip}")
        self._simulator = simulator
        self._faults = faults
        self._transmitter = Transmitter(simulator, loop, bursts)
        self._scene = simulator.stream_scene(faults.delay, faults.skews, faults.leakage_db)
        self._radio = simulator.radio(**faults.of_radio())
        self._rms: float | None = None

    @property
    def waveform(self) -> Complex:
        """The samples to transmit in a loop."""
        if (samples := self._transmitter.loop) is None:
            raise InputError("what this radio sends is no loop: take it from transmitted()")
        return samples

    def transmitted(self, frames: int) -> Iterator[Complex]:
        """The transmit file for `batches(frames)`: the loop, or else all that is sent."""
        if (samples := self._transmitter.loop) is not None:
            return iter([samples])
        return self._transmitter.samples(self._duration(frames))

    def batches(self, frames: int) -> Iterator[tuple[Complex, Rows]]:
        """[N, samples] and the truth, until `frames` symbols have come back."""
        radio, self._radio = self._radio, self._simulator.radio(**self._faults.of_radio())
        length, duration = self.params.symbol_length, self._duration(frames)
        pieces = self._transmitter.pieces(duration)
        total = radio.received_length(duration)
        batch = self.params.buffer_frames * length
        first = 0
        while first < total:
            samples, truth = self._receive(radio, pieces, min(batch, total - first))
            symbols = np.stack(np.split(samples, samples.shape[1] // length, axis=1))
            self._simulator.disturb(symbols)
            samples = np.concatenate(symbols, axis=1)[:, : total - first]
            yield self._spoil(samples, first), truth[truth["frame"] < frames]
            first += batch

    def _duration(self, frames: int) -> int:
        latest = self._faults.delay + max(self._faults.skews, default=0)
        return self._transmitter.duration(frames) + int(np.ceil(latest))

    def _receive(
        self, radio: Any, pieces: Iterator[tuple[Complex, int]], count: int
    ) -> tuple[Complex, Rows]:
        """Sends until `count` samples have come, rounded up to whole symbols."""
        missing = count + -count % self.params.symbol_length
        parts, truths = [], [np.empty(0, TRUTH)]
        while True:
            parts.append(radio.pull(missing))
            if (missing := missing - parts[-1].shape[1]) == 0:
                return np.concatenate(parts, axis=1), np.concatenate(truths)
            parts[-1] = parts[-1].copy()  # a short part would keep all its room alive
            symbols, gap = next(pieces)
            echoes, _, truth = self._scene.apply(symbols)
            radio.push(np.concatenate([*echoes, self._scene.pause(gap)], axis=1))
            truths.append(truth)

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
