# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio with several transmitters records, in plain NumPy and without our simulator.

Levels are in dB over the noise of one sample, for each transmitter at full power.
"""

from dataclasses import dataclass, field

import numpy as np
import reference
from air import CAR, LENGTH, RATE, SDR, WALLS, droop, normal, phases, receive
from gnuradio import isac


def streams(rng, transmitters, symbols, sharing="together", turn=1):
    """[M, samples] of 16-QAM. Combs are counted over the used subcarriers, so they shift at DC."""
    used = np.flatnonzero((abs(np.arange(256) - 128) <= 104) & (np.arange(256) != 128))
    levels = np.array([-3, -1, 1, 3]) / np.sqrt(10)
    x = np.zeros((transmitters, symbols, 256), complex)
    x[..., used] = levels[rng.integers(4, size=(transmitters, symbols, len(used), 2))] @ [1, 1j]
    for m, own in enumerate(x):
        if sharing == "turns":
            own[np.arange(symbols) // turn % transmitters != m] = 0
        elif sharing == "combs":
            own[:, np.setdiff1d(used, used[m::transmitters])] = 0
    return np.array([reference.ofdm_waveform(own, 32) for own in x]) * np.sqrt(256 / len(used))


def rapp(samples, backoff_db, turn_deg=0):
    """Rapp's curve of order 2 at four times the rate. The phase turns by so much at saturation."""
    spectrum, half = np.fft.fft(samples), len(samples) // 2
    fine = 4 * np.fft.ifft(np.r_[spectrum[:half], np.zeros(3 * len(samples)), spectrum[half:]])
    drive = abs(fine) ** 2 / 10 ** (backoff_db / 10)
    gain = np.exp(2j * np.radians(turn_deg) * drive / (1 + drive)) / (1 + drive**2) ** 0.25
    spectrum = np.fft.fft(fine * gain) / 4
    return np.fft.ifft(np.r_[spectrum[:half], spectrum[-half:]])


@dataclass
class PairsAir:
    transmitters: int = 2
    receivers: int = 2
    leakage_db: float = 38
    scene: list = field(default_factory=lambda: [*WALLS, CAR])
    skews: tuple = (0, 0.6, -2.3, 1.2, 0, 3.1, -0.4, 0.2)  # samples, of each transmitter
    offset_hz: float = 0
    linewidth_hz: float = 0
    image_dbc: float | None = None  # of every mixer
    backoff_db: float | None = None

    @property
    def params(self):
        return SDR.replace(
            elements=self.transmitters * self.receivers, transmitters=self.transmitters
        )

    def record(self, rng, sent):
        """[N, samples] while `sent` goes out once, and κ."""
        shape = self.transmitters, self.receivers
        kappa = np.outer(*(phases(rng, n) * rng.uniform(0.85, 1.15, n) for n in shape))
        kappa *= np.sqrt(kappa.size) / np.linalg.norm(kappa)
        sent = sent + self._image(rng, sent)
        if self.backoff_db is not None:
            sent = np.array([rapp(own, self.backoff_db) for own in sent])
        f, time = np.fft.fftfreq(sent.shape[1]), np.arange(sent.shape[1])
        late = 91.3 + np.array(self.skews[: len(sent)])[:, None]
        filters = droop(f) ** np.linspace(0.5, 1, len(sent))[:, None]
        spectra = np.fft.fft(sent) * filters * np.exp(-2j * np.pi * f * late)
        paths = [(phases(rng, *shape), 0, self.leakage_db, 0)]
        paths += [
            (reference.a(deg, kappa.size).reshape(shape), m / SDR.range_resolution_m, *rest)
            for m, deg, *rest in self.scene
        ]
        received = 0
        for gains, samples, db, doppler in paths:
            echo = np.fft.ifft((kappa * gains).T @ spectra * np.exp(-2j * np.pi * f * samples))
            received += 10 ** (db / 20) * echo * np.exp(2j * np.pi * doppler / LENGTH * time)
        steps = rng.standard_normal(len(time)) * np.sqrt(2 * np.pi * self.linewidth_hz / RATE)
        received *= np.exp(2j * np.pi * self.offset_hz / RATE * time + 1j * np.cumsum(steps))
        received += self._image(rng, received) + normal(rng, *received.shape)
        return (1e-3 * received).astype(np.complex64), kappa.ravel()

    def _image(self, rng, samples):
        if self.image_dbc is None:
            return 0
        return 10 ** (self.image_dbc / 20) * phases(rng, len(samples), 1) * samples.conj()

    def receive(self, sent, samples, **framing):
        """The frames, their parameters and the report."""
        demodulator = isac.kernel.demodulator.reading(
            self.params, sent.shape[1], lambda first, n: sent[:, first : first + n], **framing
        )
        interval_s = isac.kernel.frame_grid(self.params, **framing).interval_s
        frames, report = receive(demodulator, samples)
        return frames, self.params.replace(frame_interval_s=interval_s), report
