# SPDX-License-Identifier: GPL-3.0-or-later
"""Time-domain samples, with the faults of real radios."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..native import TRUTH, Complex, InputError, Parameters, Rows, kernel
from .faults import Faults
from .frames import Simulator
from .transmitter import Transmitter, make_waveform

__all__ = ["Faults", "RadioSimulator", "make_waveform"]

_ROUNDING = 1e-4  # of single precision, in a κ and in its ends


def _transmitters_gains(simulator: Simulator) -> Complex:
    params, coupling = simulator.params, simulator.coupling
    senders, receivers = kernel.ends_of(simulator.kappa, params.transmitters)
    if abs(np.kron(senders, receivers) - simulator.kappa).max() > _ROUNDING:
        raise InputError("for samples, kappa must be a product of the two ends' gains")
    if coupling is not None:
        among = coupling.reshape(params.elements, -1)[: params.receivers, : params.receivers]
        if not np.allclose(np.kron(np.eye(params.transmitters), among).ravel(), coupling.ravel()):
            raise InputError("for samples, only the receivers can be coupled")
    return senders


class RadioSimulator:
    """Simulates the time-domain samples that a radio with N channels records.

    The samples pass through the transmitters, the scene, the radio, the coupling and κ, white
    noise, and last the faults of the recording. One seed gives the same scene and the same noise
    behind any radio. N is `params.receivers`.

    Args:
        simulator: It supplies the parameters, the symbols, the targets, κ and the noise.
        faults: What is wrong with the radio and with the recording.
        loop: The number of symbols that are sent over and over. With 0 the data never repeats.
        bursts: The number of symbols in a burst, and the number of silent samples after each. By
            default there are no gaps.
        sharing: How several transmitters share the air, as for `make_waveform`.

    Attributes:
        params: The simulator's parameters.

    Raises:
        InputError: If a fault is out of range. With several transmitters, κ must also be a product
            of their gains and the receivers', and the coupling be that of the receivers alone.
    """

    def __init__(
        self,
        simulator: Simulator,
        faults: Faults,
        loop: int = 16,
        bursts: Sequence[int] | None = None,
        sharing: str = "together",
    ) -> None:
        self.params: Parameters = simulator.params
        if any(not 0 <= channel < self.params.receivers for channel in faults.dead):
            raise InputError(f"a dead channel must be 0 to {self.params.receivers - 1}")
        if faults.clip is not None and not faults.clip > 0:
            raise InputError(f"the clipping level must be positive, not {faults.clip}")
        self._senders = _transmitters_gains(simulator)
        self._simulator = simulator
        self._faults = faults
        self._transmitter = Transmitter(simulator, loop, bursts, sharing)
        self._scene = simulator.stream_scene(
            faults.delay, faults.skews, faults.leakage_db, **faults.of_transmitters()
        )
        self._radio = simulator.radio(**faults.of_radio())
        self._rms: float | None = None

    @property
    def waveform(self) -> Complex:
        """The samples that are sent in a loop, as complex64 `[loop·symbol_length]`.

        Several transmitters have a row each.

        Raises:
            InputError: If `loop` is 0 or there are bursts. Use `transmitted` then.
        """
        if (samples := self._transmitter.loop) is None:
            raise InputError("what this radio sends is no loop: take it from transmitted()")
        return samples

    def transmitted(self, frames: int) -> Iterator[Complex]:
        """Gives the reference that goes with `batches`, as a transmit file holds it.

        Args:
            frames: The number of symbols, as given to `batches`.

        Returns:
            Pieces of complex64 `[samples]`, or `[M, samples]` from several transmitters. They make
            up the loop if there is one, and otherwise all that is sent, with its gaps.
        """
        if (samples := self._transmitter.loop) is not None:
            return iter([samples])
        return self._transmitter.samples(self._duration(frames))

    def batches(self, frames: int) -> Iterator[tuple[Complex, Rows]]:
        """Simulates the recording a piece at a time, in bounded memory.

        Args:
            frames: The number of symbols that are to have come back by the end.

        Yields:
            Pairs of the next samples, as complex64 `[N, samples]`, and the next rows of `TRUTH`,
            whose `frame` counts the symbols that were sent.
        """
        # A radio serves one recording. The first is made early, so that wrong faults raise at once.
        radio, self._radio = self._radio, self._simulator.radio(**self._faults.of_radio())
        length, duration = self.params.symbol_length, self._duration(frames)
        pieces = self._transmitter.pieces(duration)
        total = radio.received_length(duration)
        batch = self.params.buffer_frames * length
        first = 0
        while first < total:
            samples, truth = self._receive(radio, pieces, min(batch, total - first))
            symbols = np.stack(np.split(samples, samples.shape[1] // length, axis=1))
            samples = np.concatenate(self._disturbed(symbols), axis=1)[:, : total - first]
            yield self._apply_recording_faults(samples, first), truth[truth["frame"] < frames]
            first += batch

    def _disturbed(self, symbols: Complex) -> Complex:
        """[symbols, N, length] with the receivers' end of κ, which one transmitter's pairs have."""
        count, receivers, length = symbols.shape
        own = abs(self._senders).argmax()
        pairs = np.zeros((count, len(self._senders), receivers, length), np.complex64)
        pairs[:, own] = symbols / self._senders[own]
        self._simulator.disturb(pairs.reshape(count, -1, length))
        return pairs[:, own]

    def _duration(self, frames: int) -> int:
        """The number of samples until `frames` symbols have reached the latest channel."""
        latest = self._faults.delay + max(self._faults.skews, default=0)
        latest += (self.params.transmitters - 1) * self._faults.transmitter_skew
        return self._transmitter.duration(frames) + int(np.ceil(latest))

    def _receive(
        self, radio: kernel.radio, pieces: Iterator[tuple[Complex, int]], count: int
    ) -> tuple[Complex, Rows]:
        """Sends until `count` samples have come, rounded up to whole symbols."""
        missing = count + -count % self.params.symbol_length
        parts: list[Complex] = []
        truths: list[Rows] = [np.empty(0, TRUTH)]
        while True:
            parts.append(radio.pull(missing))
            if (missing := missing - parts[-1].shape[1]) == 0:
                return np.concatenate(parts, axis=1), np.concatenate(truths)
            parts[-1] = parts[-1].copy()  # frees the larger buffer of which it is a view
            symbols, gap = next(pieces)
            echoes, _, truth = self._scene.apply(symbols)
            radio.push(np.concatenate([*echoes, self._scene.pause(gap)], axis=1))
            truths.append(truth)

    def _apply_recording_faults(self, samples: Complex, first: int) -> Complex:
        """`samples` is `[N, samples]`, and begins at the recording's sample `first`."""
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
