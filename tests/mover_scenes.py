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
