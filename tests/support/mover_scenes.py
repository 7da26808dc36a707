# SPDX-License-Identifier: GPL-3.0-or-later
"""Random dwells of many movers, in plain NumPy, and what a search makes of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import reference
from gnuradio import isac

PFA = 1e-3
#: Over the threshold of about 13 dB by 6 dB.
WEAK_DB = 19.5
GRIDS = ["guard bands", "sums of QAM", "changing", "pauses", "packets"]


class Mover(NamedTuple):
    range_m: float
    angle_deg: float
    doppler: float
    snr_db: float  # over the whole dwell, once the clutter is removed


def sent(rng, grid, frames, subcarriers):
    """x `[frames, S]`. Each grid has guard bands and no subcarrier at DC."""
    s, m = np.arange(subcarriers), np.arange(frames)[:, None]
    x = reference.qpsk(rng, frames, subcarriers)
    if grid == "sums of QAM":
        x = np.sqrt(rng.choice([0.2, 1, 1, 1.8], (4, frames, subcarriers)).mean(axis=0))
    if grid == "changing":  # every 14 frames another part of the band, of a quarter or more
        edges = np.sort(rng.integers(subcarriers * 3 // 4, size=(frames, 2)))[m[:, 0] // 14]
        x *= (s >= edges[:, :1]) & (s < edges[:, 1:] + subcarriers // 4)
    if grid == "pauses":
        x *= m % 10 < 7
    if grid == "packets":
        x *= (rng.random(frames) < 0.5)[m // 3]
    return x * (np.abs(s - subcarriers // 2) < 0.42 * subcarriers) * (s != subcarriers // 2)


@dataclass
class Dwell:
    """Noise and 20 still scatterers of 30 to 60 dB, on four elements and 64 subcarriers."""

    params: isac.parameters
    x: np.ndarray
    still: np.ndarray  # with the noise
    rng: np.random.Generator

    @classmethod
    def draw(cls, seed, grid, frames=128):
        rng = np.random.default_rng(seed)
        params = isac.parameters(
            4, 64, 312.5e3, carrier_hz=5.8e9, range_m=(0, 240), frame_interval_s=160e-6
        )
        x = sent(rng, grid, frames, 64)
        gains = 10 ** rng.uniform(1.5, 3, 20) / (2 * np.linalg.norm(x))
        across = reference.a(rng.uniform(-60, 60, 20), 4) * gains
        channel = across @ reference.b(rng.uniform(0, 240, 20), 64, 312.5e3).T
        noise = reference.gaussian(rng, frames, 4, 64) * (x != 0)[:, None]
        return cls(params, x, channel * x[:, None] + noise, rng)

    @property
    def cells(self):
        """The resolution in metres and in cycles a frame, from the spread of what was sent."""
        power = np.abs(self.x) ** 2
        band, time = (
            np.sqrt(12 * np.cov(np.arange(len(each)), aweights=each, ddof=0))
            for each in (power.sum(axis=0), power.sum(axis=1))
        )
        return self.params.unambiguous_range_m / band, 1 / time

    def are_apart(self, a, b):
        metres, cycles = self.cells
        turns = (a.doppler - b.doppler + 0.5) % 1 - 0.5
        return abs(a.range_m - b.range_m) >= 2 * metres or abs(turns) >= 2 * cycles

    def mover(self, snr_db, others=(), beside=None):
        """One that is two cells from the `others`, and under three from the one it is `beside`.

        Half are slow, at one to four Doppler cells, where they crowd each other and the clutter.
        """
        rng, (metres, cycles) = self.rng, self.cells
        while True:
            speed = rng.uniform(1, 4) * cycles if rng.random() < 0.5 else rng.uniform(0.03, 0.45)
            place = rng.uniform(10, 230), rng.uniform(-50, 50), speed * rng.choice([-1, 1])
            if beside:  # or at its mirror image
                place = (
                    beside.range_m + metres * rng.uniform(-3, 3) * rng.integers(2),
                    np.clip(beside.angle_deg + rng.uniform(-10, 10), -50, 50),
                    beside.doppler * rng.choice([-1, 1]) + cycles * rng.uniform(-3, 3),
                )
            new = Mover(*place, snr_db)
            searched = 5 < new.range_m < 235 and abs(new.doppler) >= cycles
            if searched and all(self.are_apart(new, each) for each in others):
                return new

    def echo(self, mover):
        shape = reference.moving_echo(self.params, self.x, *mover[:3])
        left = np.linalg.norm(reference.without_clutter(shape, self.x))
        return shape * 10 ** (mover.snr_db / 20) / left * np.exp(2j * np.pi * self.rng.random())

    def search(self, y, **settings):
        settings = {"remove_clutter": True, "max_targets": 24, "pfa": PFA, **settings}
        return isac.detect(y, self.params, self.x, integrate=len(y), **settings)

    def rows_of(self, mover, found):
        metres, cycles = self.cells
        near = np.abs(found["range_m"] - mover.range_m) < metres / 2
        return found[near & (np.abs(found["doppler"] - mover.doppler) < cycles / 2)]

    def traffic(self, count):
        """So many movers, the first of them weak and the rest up to 30 dB stronger."""
        movers = [self.mover(WEAK_DB)]
        while len(movers) < count:
            movers.append(self.mover(WEAK_DB + self.rng.uniform(0, 30), movers))
        return movers


def swaying(dwell, ranges_m, width_cells, snr_db):
    """Each has that SNR over the dwell, and a Gaussian Doppler spectrum of that deviation."""
    rng, frames, scatterers = dwell.rng, len(dwell.x), len(ranges_m)
    spectrum = np.exp(-((np.fft.fftfreq(4 * frames) * frames / width_cells) ** 2) / 2)
    spectrum *= 10 ** (snr_db / 10) / (4 * np.sum(np.abs(dwell.x) ** 2) * spectrum.sum())
    gains = np.fft.fft(reference.gaussian(rng, scatterers, 4 * frames) * np.sqrt(spectrum))
    across = reference.a(rng.uniform(-60, 60, scatterers), 4)
    along = reference.b(ranges_m, 64, 312.5e3)
    return np.tensordot(gains[:, :frames], across[:, None] * along, (0, 2)) * dwell.x[:, None]


def walker(dwell, start_s, range_m, speed_mps, snr_db, limbs):
    """A torso, and limbs of −12 dB that swing between rest and up to twice its speed."""
    time_s = start_s + 5e-4 * np.arange(len(dwell.x))
    parts = [(1, 0), *((0.25, swing) for swing in (1, -1, 0.5, -0.5)[:limbs])]
    echo = 0
    for i, (gain, swing) in enumerate(parts):
        ranges_m = (
            range_m + 0.13 * i + speed_mps * (time_s + swing * np.sin(6 * time_s + range_m) / 6)
        )
        turns = gain * np.exp(-4j * np.pi * 5.8e9 / reference.C * ranges_m)
        echo = echo + turns[:, None] * reference.b(ranges_m, 64, 312.5e3).T * dwell.x
    return (
        reference.a(10, 4)[:, None]
        * echo[:, None]
        * 10 ** (snr_db / 20)
        / (2 * np.linalg.norm(dwell.x))
    )


def walkers_seen(limbs, snr_db=35, searches=48):
    """In how many searches of 64 ms each of two is found, while they pass at ±1.4 m/s."""
    seen = np.zeros(2, int)
    for search in range(searches):
        dwell = Dwell.draw(search, "guard bands")
        pair = [
            walker(dwell, 0.064 * search, *each, snr_db, limbs)
            for each in ((58, 1.4), (62.3, -1.4))
        ]
        found = dwell.search(dwell.still + sum(pair))
        seen += [np.any(np.abs(found["doppler"] - each) < 0.5 / 128) for each in (-0.0271, 0.0271)]
    return seen
