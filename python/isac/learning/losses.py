# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's two losses, as the gradient learner takes them. `isac.paper` has them plainly.

Both depend on κ̂ only through the peaks of each frame's map. The detector finds those,
so autograd sees N numbers a peak instead of the whole map, and gives the same gradient.
"""

from typing import NamedTuple

import numpy as np
import torch

from .. import arrays
from ..frames import Frames
from ..native import InputError, Parameters, Real, Rows

_RIDGE = 1e-9  # keeps the Gram matrix invertible where a frame has fewer than K peaks
_LEAST_RESIDUAL = 1e-6  # of ‖Y‖²; rounding may take it below 0, where the root has no gradient


class Peaks(NamedTuple):
    """Each frame at its K highest peaks, in units of its noise. Missing peaks are zeros."""

    beams: torch.Tensor  # [frames, K, N]: conj(a(θ̂)) ⊙ Y·conj(b(τ̂) ⊙ x) / √(N·‖x‖²·N0)
    steering: torch.Tensor  # [frames, K, N]: a(θ̂) / √N
    overlaps: torch.Tensor  # [frames, K, K]: (b(τ̂) ⊙ x)ᴴ·(b(τ̂) ⊙ x) / ‖x‖², pair by pair
    energies: torch.Tensor  # [frames]: ‖Y‖² / N0


def _map_noise(found: Rows) -> Real:
    """N·‖x‖²·N0, the mean of the map where there is only noise."""
    return np.asarray(found["peak"] / 10 ** (found["snr_db"] / 10))


def peaks_of(frames: Frames, found: Rows, params: Parameters, most: int = 1) -> Peaks:
    """`found` has 1 to `most` detections for each usable frame, numbered within `frames`."""
    used, first, rows = np.unique(
        found["frame"].astype(int), return_index=True, return_inverse=True
    )
    places = rows, np.arange(len(found)) - first[rows]
    x = frames.expanded().x[used]
    x_energy = np.sum(np.abs(x) ** 2, axis=1, dtype=float)
    map_noise = _map_noise(found[first])

    delayed_x = np.zeros((len(used), most, params.subcarriers), complex)
    delays_cycles = found["path_m"] / 2 / params.unambiguous_range_m  # a subcarrier
    delayed_x[places] = np.exp(-2j * np.pi * np.outer(delays_cycles, np.arange(params.subcarriers)))
    delayed_x *= x[:, None]
    steering = np.zeros((len(used), most, params.elements), complex)
    elevations = np.nan_to_num(found["elevation_deg"])
    steering[places] = arrays.steering(params, found["angle_deg"], elevations)
    snapshots = np.zeros_like(steering)
    for row, place in zip(*places, strict=True):
        snapshots[row, place] = np.einsum(
            "ns,s->n", frames.y[used[row]], delayed_x[row, place].conj().astype(np.complex64)
        )
    energies = np.array([np.vdot(frames.y[frame], frames.y[frame]).real for frame in used], float)
    return Peaks(
        torch.from_numpy(steering.conj() * snapshots / np.sqrt(map_noise)[:, None, None]),
        torch.from_numpy(steering / np.sqrt(params.elements)),
        torch.from_numpy(
            np.einsum("fks,fls->fkl", delayed_x.conj(), delayed_x) / x_energy[:, None, None]
        ),
        torch.from_numpy(energies * params.elements * x_energy / map_noise),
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


def over_noise(frames: Frames, found: Rows) -> tuple[torch.Tensor, ...]:
    """Y / √N0, x and the sectors of the frames that have a row in `found`."""
    y, x, sectors = (each[found["frame"].astype(int)] for each in frames.expanded().arrays)
    noise = _map_noise(found) / (y.shape[1] * np.sum(np.abs(x) ** 2, axis=1, dtype=float))
    y /= np.sqrt(noise).astype(np.float32)[:, None, None]
    return tuple(map(torch.from_numpy, (y, x, sectors)))


def gradient(loss: object, kappa: torch.Tensor) -> torch.Tensor:
    """Of what a loss has returned, which may be anything if the loss is the user's."""
    if not isinstance(loss, torch.Tensor) or loss.numel() != 1 or not loss.is_floating_point():
        raise InputError(f"the loss must return a tensor of one real number, not {loss!r:.60}")
    if not loss.requires_grad:
        raise InputError("the loss does not depend on kappa through PyTorch, so it has no gradient")
    (result,) = torch.autograd.grad(loss, kappa)
    if not result.isfinite().all():
        raise InputError(f"the gradient of the loss holds NaN or Inf, at a loss of {loss.item():g}")
    return result


def max_loss(kappa: torch.Tensor, peaks: Peaks) -> torch.Tensor:
    """(14): minus the height of the map's peaks."""
    values = (peaks.beams * kappa.conj()).sum(dim=2)
    powers: torch.Tensor = values.real**2 + values.imag**2
    return -powers.sum(dim=1).mean()


def reconstruction_loss(kappa: torch.Tensor, peaks: Peaks, snr: float = np.inf) -> torch.Tensor:
    """(15): ‖Y - Σ γ̂·a(θ̂; κ̂)·(b(τ̂) ⊙ x)ᵀ‖, multiplied out. `snr` sets the prior on γ."""
    values = (peaks.beams * kappa.conj()).sum(dim=2, keepdim=True)
    responses = peaks.steering * kappa
    gram = (responses.conj() @ responses.mT) * peaks.overlaps
    gammas = torch.linalg.solve(gram + (1 / snr + _RIDGE) * torch.eye(gram.shape[1]), values)
    explained = (gammas.mH @ (2 * values - gram @ gammas)).real.flatten()
    residual: torch.Tensor = peaks.energies - explained
    return residual.clamp(min=_LEAST_RESIDUAL * peaks.energies).sqrt().mean()
