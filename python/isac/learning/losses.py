# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's two losses, in PyTorch.

Both depend on κ̂ only through the peaks of each frame's map. The detector finds those,
so autograd sees N numbers a peak instead of the whole map, and gives the same gradient.
"""

from typing import NamedTuple

import numpy as np
import torch

from .. import arrays
from ..frames import Frames
from ..native import Parameters, Rows


class Peaks(NamedTuple):
    """Each frame at its K highest peaks, in units of its noise. Missing peaks are zeros."""

    beams: torch.Tensor  # [frames, K, N]: conj(a(θ̂)) ⊙ Y·conj(b(τ̂) ⊙ x) / √(N·‖x‖²·N0)
    steering: torch.Tensor  # [frames, K, N]: a(θ̂) / √N
    overlaps: torch.Tensor  # [frames, K, K]: (b(τ̂) ⊙ x)ᴴ·(b(τ̂) ⊙ x) / ‖x‖², pair by pair
    energies: torch.Tensor  # [frames]: ‖Y‖² / N0


def peaks_of(frames: Frames, found: Rows, params: Parameters, most: int = 1) -> Peaks:
    """`found` has 1 to `most` detections for each usable frame, numbered within `frames`."""
    used, first, rows = np.unique(
        found["frame"].astype(int), return_index=True, return_inverse=True
    )
    places = rows, np.arange(len(found)) - first[rows]
    x = frames.expanded().x[used]
    gain = np.sum(np.abs(x) ** 2, axis=1, dtype=float)
    unit = found["peak"][first] / 10 ** (found["snr_db"][first] / 10)

    along = np.zeros((len(used), most, params.subcarriers), complex)
    delays = found["range_m"] / params.unambiguous_range_m
    along[places] = np.exp(-2j * np.pi * np.outer(delays, np.arange(params.subcarriers)))
    along *= x[:, None]
    across = np.zeros((len(used), most, params.elements), complex)
    elevations = np.nan_to_num(found["elevation_deg"])
    across[places] = arrays.steering(params, found["angle_deg"], elevations)
    snapshots = np.zeros_like(across)
    for row, place in zip(*places, strict=True):
        snapshots[row, place] = np.einsum(
            "ns,s->n", frames.y[used[row]], along[row, place].conj().astype(np.complex64)
        )
    energies = np.array([np.vdot(frames.y[frame], frames.y[frame]).real for frame in used], float)
    return Peaks(
        torch.from_numpy(across.conj() * snapshots / np.sqrt(unit)[:, None, None]),
        torch.from_numpy(across / np.sqrt(params.elements)),
        torch.from_numpy(np.einsum("fks,fls->fkl", along.conj(), along) / gain[:, None, None]),
        torch.from_numpy(energies * params.elements * gain / unit),
    )


def peaks_of_movers(rows: np.ndarray) -> Peaks:
    """Range-Doppler cells as frames of one peak each, from conj(a(θ̂)) ⊙ z as [movers, N]."""
    movers, elements = rows.shape
    beams = torch.from_numpy(rows.astype(complex))[:, None] / np.sqrt(elements)
    return Peaks(
        beams,
        torch.ones_like(beams) / np.sqrt(elements),
        torch.ones((movers, 1, 1), dtype=beams.dtype),
        elements * (beams.abs() ** 2).sum(dim=(1, 2)),
    )


def _normalised(kappa: torch.Tensor) -> torch.Tensor:
    # Without this inside the loss most of the gradient is radial, and Adam's scaling by
    # coordinate turns the rest into noise.
    norm: torch.Tensor = torch.linalg.vector_norm(kappa)
    return kappa * float(np.sqrt(len(kappa))) / norm


def max_loss(kappa: torch.Tensor, peaks: Peaks) -> torch.Tensor:
    """Minus the height of the map's peaks."""
    values = (peaks.beams * _normalised(kappa).conj()).sum(dim=2)
    return -(values.real**2 + values.imag**2).sum(dim=1).mean()


def reconstruction_loss(kappa: torch.Tensor, peaks: Peaks, snr: float = np.inf) -> torch.Tensor:
    """‖Y - Σ γ̂·a(θ̂; κ̂)·(b(τ̂) ⊙ x)ᵀ‖, multiplied out. `snr` sets the prior on γ."""
    kappa = _normalised(kappa)
    values = (peaks.beams * kappa.conj()).sum(dim=2, keepdim=True)
    responses = peaks.steering * kappa
    gram = (responses.conj() @ responses.mT) * peaks.overlaps
    gammas = torch.linalg.solve(gram + (1 / snr + 1e-9) * torch.eye(gram.shape[1]), values)
    explained = (gammas.mH @ (2 * values - gram @ gammas)).real.flatten()
    left: torch.Tensor = peaks.energies - explained
    return left.clamp(min=1e-6 * peaks.energies).sqrt().mean()
