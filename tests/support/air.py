# SPDX-License-Identifier: GPL-3.0-or-later
"""What four antennas record behind a faulty radio, in plain NumPy and without our simulator.

Delays and filters act on the spectrum of the whole transmit signal, so symbols ring into each
other as they do on the air. Levels are in dB over the noise of one sample.
"""

from dataclasses import dataclass, field

import numpy as np
import reference
from gnuradio import isac
from helpers import tally

RATE, CARRIER, LENGTH = 20e6, 5.8e9, 288
SDR = isac.parameters(4, 256, RATE / 256, carrier_hz=CARRIER, cyclic_prefix=32, range_m=(0, 239))
GUARDS = [*range(24), 128, *range(233, 256)]
#: Metres, degrees, dB and cycles a symbol.
WALLS = [(55, 15, 5, 0), (125, -30, 1, 0), (180, 35, -3, 0)]
CAR = (85, -8, -14, 0.017)


def normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def phases(rng, *shape):
    return np.exp(2j * np.pi * rng.uniform(size=shape))


def waveform(rng, symbols=16, edge=104):
    from_dc = np.arange(256) - 128
    x = reference.qpsk(rng, symbols, 256) * ((np.abs(from_dc) <= edge) & (from_dc != 0))
    samples = reference.ofdm_waveform(x, 32)
    return samples / np.sqrt(np.mean(np.abs(samples) ** 2))


def half_band(f):
    """31 taps, half a sample late: flat over four fifths of the band, and nothing at its edge."""
    taps = np.arange(31) - 15
    shape = np.sinc(taps - 0.5) * np.kaiser(32, 8)[:-1]
    return np.exp(-2j * np.pi * np.outer(f, taps - 0.5)) @ shape


def droop(f):
    return np.sinc(0.6 * f) ** 5


def unequal(f):
    """Second-order low-passes, and a ripple, that differ from channel to channel."""
    n = np.arange(4)[:, None]
    s = 1j * f / (0.55 + 0.02 * n)
    return (1 + 0.04 * np.cos(2 * np.pi * 2.3 * f + n)) / (s**2 + np.sqrt(2) * s + 1)


@dataclass
class Air:
    leakage_db: float = 38
    delay: float = 91.3
    scene: list = field(default_factory=lambda: [*WALLS, CAR])
    filters: tuple = ()
    clock_ppm: float = 0  # by which the transmitter is fast
    offset_hz: float = 0
    linewidth_hz: float = 0
    image_dbc: float | None = None
    sent_image: float = 0
    compression: float = 0
    tone_hz: float | None = None
    packets: int = 0
    dc: float = 0

    def record(self, rng, sent, symbols):
        """[4, samples] while `sent` is repeated, and κ."""
        kappa = phases(rng, 4) * rng.uniform(0.85, 1.15, 4)
        kappa *= 2 / np.linalg.norm(kappa)
        time = np.arange(symbols * LENGTH + int(self.delay) + 2)
        received = self._echoes(rng, sent, time)
        received *= np.exp(2j * np.pi * self.offset_hz / RATE * time)
        if self.tone_hz is not None:
            tone = 8 * np.exp(2j * np.pi * self.tone_hz / RATE * time)
            received += reference.a(50, 4)[:, None] * tone
        for start in rng.integers(0, len(time) - 700, self.packets):
            received[:, start : start + 700] += reference.a(-45, 4)[:, None] * 6 * normal(rng, 700)
        steps = rng.standard_normal(len(time)) * np.sqrt(2 * np.pi * self.linewidth_hz / RATE)
        received *= kappa[:, None] * np.exp(1j * np.cumsum(steps))
        if self.image_dbc is not None:
            received += 10 ** (self.image_dbc / 20) * phases(rng, 4, 1) * received.conj()
        received += self.dc * phases(rng, 4, 1) + normal(rng, *received.shape)
        return (1e-3 * received).astype(np.complex64), kappa

    def _echoes(self, rng, sent, time):
        on_air = sent * (1 - self.compression * np.abs(sent) ** 2) + self.sent_image * sent.conj()
        f = np.fft.fftfreq(len(sent))
        spectrum = np.fft.fft(on_air) * np.ones((4, 1))
        for response in self.filters:
            spectrum *= response(f)
        paths = [(phases(rng, 4), 0, self.leakage_db, 0)]
        paths += [
            (reference.a(deg, 4), m / SDR.range_resolution_m, *rest) for m, deg, *rest in self.scene
        ]
        received = np.zeros((4, len(time)), complex)
        slip = -1e-6 * self.clock_ppm
        # A Taylor series about the middle of each piece follows the slipping clock.
        pieces = 1 + int(abs(slip) * len(time) / 0.1)
        for doppler in {path[3] for path in paths}:
            response = sum(
                10 ** (db / 20) * gains[:, None] * np.exp(-2j * np.pi * f * (self.delay + late))
                for gains, late, db, own in paths
                if own == doppler
            )
            for piece in np.array_split(time, pieces):
                term = spectrum * response * np.exp(-2j * np.pi * f * slip * piece.mean())
                factor = np.exp(2j * np.pi * doppler / LENGTH * piece)
                for order in range(1, 5 if slip else 2):
                    received[:, piece] += np.fft.ifft(term)[:, piece % len(sent)] * factor
                    term = term * (-2j * np.pi * f)
                    factor = factor * slip * (piece - piece.mean()) / order
        return received


def receive(demodulator, samples, step=50_000):
    """All frames, and the report."""
    parts = []
    for first in range(0, samples.shape[1], step):
        demodulator.push(samples[:, first : first + step])
        parts.append(demodulator.take(1000))
    demodulator.pause()
    while len((part := demodulator.take(1000))[0]):
        parts.append(part)
    return isac.Frames.of(*map(np.concatenate, zip(*parts, strict=True))), demodulator.report()


def behind(faults, frames, unused, **scene):
    """So many frames from our own simulated radio, and κ."""
    simulator = isac.Simulator(SDR, snr_db=35, unused=unused, **scene)
    radio = isac.RadioSimulator(simulator, faults)
    samples = np.hstack([batch for batch, _ in radio.batches(frames + 1)])
    return receive(isac.kernel.demodulator(SDR, radio.waveform), samples)[0][
        :frames
    ], simulator.kappa


def assert_sees(frames, kappa, walls=WALLS, run=256):
    """The walls in 97 % of the frames, and only the car once they are removed."""
    settings = {"kappa": kappa, "max_targets": 4, "pfa": 1e-4}
    found = isac.detect(frames, SDR, **settings)
    share, wrong = tally(
        found[np.abs(found["range_m"] - CAR[0]) > 6], [wall[:2] for wall in walls], len(frames)
    )
    assert share >= 0.97, share
    assert wrong <= 0.01, wrong
    if run:
        runs = len(frames) // run
        movers = isac.detect(
            frames[: runs * run], SDR, integrate=run, remove_clutter=True, **settings
        )
        assert tally(movers, [CAR[:2]], runs) == (1, 0), movers
