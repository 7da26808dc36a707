# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's two losses, in PyTorch.

Both depend on κ̂ only through the highest cell of each frame's map. The detector finds that
cell, so autograd sees N numbers a frame instead of the whole map, and gives the same gradient.
"""

from typing import NamedTuple

import numpy as np
import torch

from ..frames import Frames
from ..native import Parameters, Real, Rows


class Peaks(NamedTuple):
    """Each frame at its highest cell, in units of its noise."""

    beams: torch.Tensor  # [frames, N]: conj(a(θ̂)) ⊙ Y·conj(b(τ̂) ⊙ x) / √(N·‖x‖²·N0)
    energies: torch.Tensor  # [frames]: ‖Y‖² / N0


def peaks_of(frames: Frames, found: Rows, params: Parameters) -> Peaks:
    """`found` has a detection for each usable frame, numbered within `frames`."""
    rows = found["frame"].astype(int)
    x = frames.expanded().x[rows]
    y = frames.y if len(rows) == len(frames) else frames.y[rows]
    unit = found["peak"] / 10 ** (found["snr_db"] / 10)
    noise = unit / (params.elements * np.sum(np.abs(x) ** 2, axis=1, dtype=float))

    def conjugate_steering(frequencies: Real, length: int) -> np.ndarray:
        return np.exp(2j * np.pi * np.outer(frequencies, np.arange(length)))

    delays = found["range_m"] / params.unambiguous_range_m
    filters = (conjugate_steering(delays, params.subcarriers) * x.conj()).astype(np.complex64)
    spatial = params.spacing_in_wavelengths * np.sin(np.radians(found["angle_deg"]))
    beams = conjugate_steering(spatial, params.elements) * np.einsum("fns,fs->fn", y, filters)
    energies = np.array([np.vdot(frame, frame).real for frame in y], float)
    return Peaks(torch.from_numpy(beams / np.sqrt(unit)[:, None]), torch.from_numpy(energies / noise))


def normalised(kappa: torch.Tensor) -> torch.Tensor:
    norm: torch.Tensor = torch.linalg.vector_norm(kappa)
    return kappa * float(np.sqrt(len(kappa))) / norm


def _peak_heights(kappa: torch.Tensor, peaks: Peaks) -> torch.Tensor:
    # Without the normalisation in here most of the gradient is radial, and Adam's scaling
    # by coordinate turns the rest into noise.
    values = (peaks.beams * normalised(kappa).conj()).sum(dim=1)
    return values.real**2 + values.imag**2


def max_loss(kappa: torch.Tensor, peaks: Peaks) -> torch.Tensor:
    """Minus the height of the map."""
    return -_peak_heights(kappa, peaks).mean()


def reconstruction_loss(kappa: torch.Tensor, peaks: Peaks, snr: float = np.inf) -> torch.Tensor:
    """‖Y - γ̂·a(θ̂; κ̂)·(b(τ̂) ⊙ x)ᵀ‖, multiplied out. `snr` sets the prior on γ."""
    shrinkage = 1 / (1 + 1 / snr)
    left = peaks.energies - shrinkage * (2 - shrinkage) * _peak_heights(kappa, peaks)
    return left.clamp(min=1e-6 * peaks.energies).sqrt().mean()
