# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames of M transmitters' pairs with N receivers, in plain NumPy, and what is learned of them."""

from dataclasses import dataclass

import numpy as np
import reference
from gnuradio import isac

SUBCARRIERS, SPACING_HZ, WINDOW_M = 32, 1e6, (5, 145)


def slope_free_loss_db(found, true):
    overlaps = abs(np.fft.fft(np.conj(found) * true, 1 << 15)) ** 2
    return -10 * np.log10(overlaps.max() / np.vdot(found, found).real / np.vdot(true, true).real)


@dataclass
class Radio:
    """Each end has gains within ±1.5 dB and phases within `phase_deg`. All pairs form one line."""

    transmitters: int
    receivers: int
    seed: int
    departure: float = 0  # of each pair from the product, RMS
    phase_deg: float = 180

    def __post_init__(self):
        self.rng = rng = np.random.default_rng(self.seed)
        self.ends = [
            10 ** (rng.uniform(-1.5, 1.5, count) / 20)
            * np.exp(1j * np.radians(rng.uniform(-self.phase_deg, self.phase_deg, count)))
            for count in (self.transmitters, self.receivers)
        ]
        pairs = self.transmitters * self.receivers
        self.kappa = np.kron(*self.ends) * (1 + self.departure * reference.gaussian(rng, pairs))
        self.coupling = np.eye(pairs)
        self.free = isac.parameters(pairs, SUBCARRIERS, SPACING_HZ, 5.8e9, range_m=WINDOW_M)
        self.params = self.free.replace(transmitters=self.transmitters)

    def echoes(self, angles_deg, snr_db):
        """One in each frame, from any range. The SNR is over the whole frame."""
        count, pairs = len(angles_deg), len(self.kappa)
        across = self.kappa[:, None] * (self.coupling @ reference.a(angles_deg, pairs))
        along = reference.b(self.rng.uniform(15, 135, count), SUBCARRIERS, SPACING_HZ)
        gains = np.exp(2j * np.pi * self.rng.random(count)) * 10 ** (snr_db / 20)
        y = np.einsum("f,nf,sf->fns", gains / np.sqrt(pairs * SUBCARRIERS), across, along)
        return y + reference.gaussian(self.rng, *y.shape)

    def passing(self, frames, snr_db):
        return self.echoes(self.rng.uniform(-60, 60, frames), snr_db)


def losses_db(transmitters, receivers, frames, snr_db, trials, departure=0):
    """The mean true and stated losses of the product model and of free pairs, as [2, 2]."""
    found = np.empty((trials, 2, 2))
    for seed in range(trials):
        radio = Radio(transmitters, receivers, seed, departure)
        y = radio.passing(frames, snr_db)
        for model, params in enumerate((radio.params, radio.free)):
            result = isac.calibrate(y, params)
            found[seed, :, model] = slope_free_loss_db(result.kappa, radio.kappa), result.loss_db
    return found.mean(axis=0)
