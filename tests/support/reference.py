# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's equations, written plainly in double precision. Nothing here uses the module."""

import numpy as np

C = 299_792_458.0


def a(angles_deg, elements, spacing=0.5):
    return np.exp(
        -2j
        * np.pi
        * spacing
        * np.multiply.outer(np.arange(elements), np.sin(np.radians(angles_deg)))
    )


def b(ranges_m, subcarriers, spacing_hz):
    return np.exp(
        -2j
        * np.pi
        * spacing_hz
        * np.multiply.outer(np.arange(subcarriers), 2 * np.asarray(ranges_m) / C)
    )


def echo(p, x, range_m, angle_deg, kappa=1.0, gamma=1.0):
    across = kappa * a(angle_deg, p.elements, p.spacing_in_wavelengths)
    return gamma * np.outer(across, b(range_m, p.subcarriers, p.subcarrier_spacing_hz) * x)


def moving_echo(p, x, range_m, angle_deg, doppler):
    """[frames, N, S] of a target that is at that range in the middle of the run.

    `doppler` is at the middle of the band. Where the carrier is known, the range changes to match.
    """
    time = np.arange(len(x)) - (len(x) - 1) / 2
    offsets_hz = (np.arange(p.subcarriers) - (p.subcarriers - 1) / 2) * p.subcarrier_spacing_hz
    delays = 2 * range_m / C - time * (doppler / p.carrier_hz if p.carrier_hz else 0)
    cycles = doppler * time[:, None] - np.outer(delays, offsets_hz)
    across = a(angle_deg, p.elements, p.spacing_in_wavelengths)
    return across[:, None] * (x * np.exp(2j * np.pi * cycles))[:, None]


def without_clutter(y, x):
    """Y less the still channel that fits it best."""
    sent = np.maximum(np.sum(np.abs(x) ** 2, axis=0), 1e-30)
    return y - np.sum(y * x.conj()[:, None], axis=0) / sent * x[:, None]


def matched(p, y, x, kappa, angles_deg, ranges_m):
    """aᴴ(θ; κ)·Y·(b(τ) ⊙ x)* for every angle and range."""
    angles = kappa[:, None] * a(np.atleast_1d(angles_deg), p.elements, p.spacing_in_wavelengths)
    ranges = b(np.atleast_1d(ranges_m), p.subcarriers, p.subcarrier_spacing_hz) * x[:, None]
    return angles.conj().T @ y.astype(complex) @ ranges.conj()


def angle_delay_map(p, y, x, kappa, sector, grid):
    angles, ranges = np.linspace(*sector, grid[0]), np.linspace(*p.range_m, grid[1])
    return np.abs(matched(p, y, x, kappa, angles, ranges)) ** 2


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def qpsk(rng, *shape):
    return np.exp(1j * np.pi * (rng.integers(4, size=shape) + 0.5) / 2)


def ofdm_waveform(x, prefix):
    bodies = np.fft.ifft(np.fft.ifftshift(x, axes=-1), norm="ortho")
    return np.concatenate([bodies[:, bodies.shape[1] - prefix :], bodies], axis=1).ravel()


def delayed_loop(waveform, samples, length):
    """A looped waveform through an ideal band-limited delay."""
    shifted = np.fft.ifft(
        np.fft.fft(waveform) * np.exp(-2j * np.pi * np.fft.fftfreq(len(waveform)) * samples)
    )
    return np.resize(shifted, length)
