# SPDX-License-Identifier: GPL-3.0-or-later
"""Echoes on arrays of any shape, their peaks and their bounds, in plain NumPy."""

import numpy as np
import reference
from gnuradio import isac
from gnuradio.isac import arrays
from scipy.optimize import minimize

S, SPACING_HZ, WAVELENGTH = 32, 1e6, 0.05
SHAPES = {  # in wavelengths
    "circle": arrays.circle(5, 0.4),
    "panel": arrays.panel(4, 4, 0.5),
    "sparse": np.outer([0, 1, 4, 10, 12, 17], [0, -0.5, 0]),
    "solid": np.random.default_rng(8).uniform(-0.6, 0.6, (10, 3)),
    "line": arrays.line(6, 0.45),
}


class Array:
    """An array with arbitrary gains and phases. The uniform line has coupling too."""

    def __init__(self, shape, seed=0, coupled=False, **settings):
        self.rng = rng = np.random.default_rng(seed)
        self.positions = SHAPES[shape] - SHAPES[shape].mean(axis=0)
        self.size = n = len(self.positions)
        self.has_height = bool(np.ptp(self.positions[:, 2])) or "elevation_deg" in settings
        self.params = isac.parameters(
            n,
            S,
            SPACING_HZ,
            carrier_hz=reference.C / WAVELENGTH,
            element_positions_m=SHAPES[shape] * WAVELENGTH,
            **{"range_m": (10, 120)} | settings,
        )
        kappa = rng.uniform(0.8, 1.2, n) * np.exp(2j * np.pi * rng.random(n))
        self.kappa = kappa * np.sqrt(n) / np.linalg.norm(kappa)
        strength = 0.3 / np.sqrt(n) if coupled or shape == "line" else 0
        self.coupling = np.eye(n) + strength * reference.gaussian(rng, n, n) * (1 - np.eye(n))

    def response(self, azimuth_deg, elevation_deg=0.0):
        az, el = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
        u = np.stack([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)], axis=-1)
        return self.kappa * (np.exp(2j * np.pi * u @ self.positions.T) @ self.coupling.T)

    def steering(self, *angles):
        response = self.response(*angles)
        return response * np.sqrt(self.size) / np.linalg.norm(response, axis=-1, keepdims=True)

    def echo(self, range_m, azimuth_deg, elevation_deg=0.0, snr_db=25):
        across = self.steering(azimuth_deg, elevation_deg * self.has_height)
        along = reference.b(range_m, S, SPACING_HZ).T
        return (
            across[..., None] * along[..., None, :] * np.sqrt(10 ** (snr_db / 10) / self.size / S)
        )

    def noise(self, frames):
        return reference.gaussian(self.rng, frames, self.size, S)

    def power(self, y, range_m, *angles):
        return (
            abs(self.steering(*angles).conj() @ y @ reference.b(range_m, S, SPACING_HZ).conj()) ** 2
        )

    def detector(self, **settings):
        search = isac.kernel.detector(self.params, **settings)
        search.set_kappa(self.kappa)
        search.set_coupling(self.coupling)
        return search

    def detect(self, y, **settings):
        return self.detector(**settings).detect(*self.arrays(y))

    def arrays(self, y):
        sectors = np.tile(self.params.sector_deg, (len(y), 1))
        return y.astype("c8"), np.ones((len(y), S), "c8"), sectors

    def highest_peak(self, y, starts=4):
        """By brute force: a fine grid, and then a climb from each of its highest points."""
        limits = [self.params.range_m, self.params.sector_deg, (-90, 90)][: 2 + self.has_height]
        ranges = np.linspace(*limits[0], 120)
        grid = np.meshgrid(
            *(np.linspace(*ends, 361 // (len(limits) - 1) ** 2) for ends in limits[1:])
        )
        angles = [each.ravel() for each in grid]
        powers = self.power(y, ranges, *angles)
        tops = []
        for i, j in zip(
            *np.unravel_index(np.argsort(powers, None)[-starts:], powers.shape), strict=True
        ):
            start = [ranges[j], *(each[i] for each in angles)]
            top = minimize(lambda at: -self.power(y, *at), start, bounds=limits)
            tops.append(-top.fun)
        return max(tops)


def turned(degrees):
    return (degrees + 180) % 360 - 180


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def cramer_rao(array, truth, snr_db):
    """Standard deviations of the coordinates in `truth`, with γ unknown too."""
    echo = array.echo(*truth, snr_db=snr_db).ravel()
    slopes = [
        (
            array.echo(*truth + step, snr_db=snr_db) - array.echo(*truth - step, snr_db=snr_db)
        ).ravel()
        / 2e-4
        for step in 1e-4 * np.eye(len(truth))
    ]
    columns = np.array([*slopes, echo, 1j * echo])
    return np.sqrt(np.diag(np.linalg.inv(2 * (columns.conj() @ columns.T).real)))[:-2]
