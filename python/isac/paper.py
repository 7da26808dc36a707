# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper in plain PyTorch, to read beside it and to try changes on. It is not fast.

J. M. Mateos-Ramos, C. Häger, M. F. Keskin, L. Le Magoarou and H. Wymeersch, "Unsupervised Learning
for Gain-Phase Impairment Calibration in ISAC Systems", ICASSP 2025. Numbers in brackets are its
equations. Ranges R stand for its delays τ = 2R/c. Random numbers follow `torch.manual_seed`.

The map, the detector and the losses take the same arguments:

- `Y`: what was received, complex `[frames, N, S]`.
- `x`: what was sent, `[frames, S]` or `[S]`.
- `kappa`: the gains and phases κ that are assumed, complex `[N]`.
- `params`: the array, the waveform and the range window. `isac.parameters()` is Table I.
- `sectors`: θmin and θmax in degrees, `[frames, 2]` or `[2]`; by default those of `params`.
- `grid`: the numbers of angles and of ranges, with the ends included.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from .native import SPEED_OF_LIGHT, Parameters

GRID = (100, 100)
SNR_DB = 15.0

#: A function of `Y`, `x`, `kappa`, `params` and `sectors` that gives one real number.
Loss = Callable[[Tensor, Tensor, Tensor, Parameters, Tensor], Tensor]


class Batch(NamedTuple):
    """Frames, and the truth about each. Only `roc` reads the truth.

    Attributes:
        Y, x, sectors: As above.
        present: t, whether there is a target, `[frames]`.
        angle_deg, range_m: Where it is, `[frames]`.
    """

    Y: Tensor
    x: Tensor
    sectors: Tensor
    present: Tensor
    angle_deg: Tensor
    range_m: Tensor


def _phasors(cycles: Tensor, like: Tensor) -> Tensor:
    phases = (2 * math.pi * cycles.frac()).to(like.real.dtype)
    return torch.complex(phases.cos(), phases.sin())


def _uniform(low: float | Tensor, high: float | Tensor, count: int) -> Tensor:
    return low + (high - low) * torch.rand(count, dtype=torch.float64)


def normalised(kappa: Tensor) -> Tensor:
    """`kappa`, scaled so that ‖κ‖² = N."""
    return kappa / kappa.abs().square().mean().sqrt()


def a(angle_deg: Tensor, kappa: Tensor, params: Parameters) -> Tensor:
    """(3): the steering vectors a(θ; κ) = κ ⊙ a(θ) at the angles `angle_deg`, as `[..., N]`."""
    theta = angle_deg.deg2rad()[..., None]
    if params.element_positions_m is None or params.carrier_hz is None:
        n = torch.arange(params.elements)
        return kappa * _phasors(-theta.sin() * n * params.spacing_in_wavelengths, kappa)
    # Beyond the paper: any array, looking at the horizon.
    x, y, _ = theta.new_tensor(params.element_positions_m).T * params.carrier_hz / SPEED_OF_LIGHT
    return kappa * _phasors(x * theta.cos() + y * theta.sin(), kappa)


def b(range_m: Tensor, x: Tensor, params: Parameters) -> Tensor:
    """(5): the subcarriers' phases b(τ) at the ranges `range_m`, as `[..., S]` of x's type."""
    tau = 2 * range_m[..., None] / SPEED_OF_LIGHT
    return _phasors(-tau * params.subcarrier_spacing_hz * torch.arange(params.subcarriers), x)


def echo(
    angle_deg: Tensor, range_m: Tensor, x: Tensor, kappa: Tensor, params: Parameters
) -> Tensor:
    """(6) with γ = 1: a(θ; κ)·(b(τ) ⊙ x)ᵀ for each frame's `angle_deg` and `range_m`."""
    return a(angle_deg, kappa, params)[:, :, None] * (b(range_m, x, params) * x)[:, None, :]


def draw_kappa(params: Parameters) -> Tensor:
    """Table I: gains within ±5 % and phases within ±90°, as complex64 `[N]`."""
    gains, phases = _uniform(0.95, 1.05, params.elements), _uniform(-90, 90, params.elements)
    return normalised(torch.polar(gains, phases.deg2rad())).to(torch.complex64)


def draw(frames: int, kappa: Tensor, params: Parameters, snr_db: float = SNR_DB) -> Batch:
    """(8) and Table I: that many `frames` through the true `kappa`, at `snr_db` and with N0 = 1."""
    middle, width = _uniform(-60, 60, frames), _uniform(10, 20, frames)
    sectors = torch.stack([middle - width / 2, middle + width / 2], dim=1)
    angle_deg = _uniform(sectors[:, 0], sectors[:, 1], frames)
    range_m = _uniform(*params.range_m, frames)
    t = torch.rand(frames) < 0.5
    sigma_gamma = math.sqrt(10 ** (snr_db / 10) / params.frame_length)
    gamma = sigma_gamma * torch.randn(frames, dtype=kappa.dtype)
    x = _phasors((torch.randint(4, (frames, params.subcarriers)) + 0.5) / 4, kappa)
    W = torch.randn(frames, params.elements, params.subcarriers, dtype=kappa.dtype)
    Y = (t * gamma)[:, None, None] * echo(angle_deg, range_m, x, kappa, params) + W
    return Batch(Y, x, sectors, t, angle_deg, range_m)


def _axes(params: Parameters, sectors: Tensor | None, grid: Sequence[int]) -> tuple[Tensor, Tensor]:
    """The angles as `[frames or 1, Nθ]`, and the ranges as `[Nτ]`."""
    limits = torch.as_tensor(params.sector_deg if sectors is None else sectors, dtype=torch.float64)
    low, high = limits.reshape(-1, 2).T[..., None]
    angles = low + (high - low) * torch.linspace(0, 1, grid[0], dtype=torch.float64)
    return angles, torch.linspace(*params.range_m, grid[1], dtype=torch.float64)


def angle_delay_map(
    Y: Tensor,
    x: Tensor,
    kappa: Tensor,
    params: Parameters,
    sectors: Tensor | None = None,
    grid: Sequence[int] = GRID,
) -> Tensor:
    """(11): the map M(κ) as `[frames, angles, ranges]`, which is differentiable in κ."""
    Y, x, kappa = map(torch.as_tensor, (Y, x, kappa))
    precision = torch.promote_types(Y.dtype, kappa.dtype)
    Y, x, kappa = (each.to(precision) for each in (Y, x, kappa))
    angles, ranges = _axes(params, sectors, grid)
    Phi_theta = a(angles, kappa, params).mT  # (12)
    Phi_tau = b(ranges, x, params).mT  # (13)
    # Y·(Φτ ⊙ x·1ᵀ)* is (Y ⊙ 1·xᴴ)·Φτ*, which needs no dictionary for each frame.
    matched = Phi_theta.mH @ ((Y * x.conj()[..., None, :]) @ Phi_tau.conj())
    return matched.real.square() + matched.imag.square()


def maprt(
    Y: Tensor,
    x: Tensor,
    kappa: Tensor,
    params: Parameters,
    sectors: Tensor | None = None,
    grid: Sequence[int] = GRID,
) -> tuple[Tensor, Tensor, Tensor]:
    """(9) and (10): each frame's peak, to compare with η, and its angle (°) and range (m)."""
    peak, cell = angle_delay_map(Y, x, kappa, params, sectors, grid).flatten(1).max(dim=1)
    angles, ranges = _axes(params, sectors, grid)
    angle_deg = angles.expand(len(peak), -1)[torch.arange(len(peak)), cell // grid[1]]
    return peak, angle_deg, ranges[cell % grid[1]]


def max_loss(
    Y: Tensor,
    x: Tensor,
    kappa: Tensor,
    params: Parameters,
    sectors: Tensor | None = None,
    grid: Sequence[int] = GRID,
) -> Tensor:
    """(14): minus the mean height of the map's peak."""
    return -maprt(Y, x, kappa, params, sectors, grid)[0].mean()


def reconstruction_loss(
    Y: Tensor,
    x: Tensor,
    kappa: Tensor,
    params: Parameters,
    sectors: Tensor | None = None,
    grid: Sequence[int] = GRID,
    snr_db: float = SNR_DB,
) -> Tensor:
    """(15): the mean of ‖Y − Ỹ‖. γ̂ is shrunk by the known `snr_db`; infinity is least squares."""
    _, angle_deg, range_m = maprt(Y, x, kappa.detach(), params, sectors, grid)
    M = echo(angle_deg, range_m, x.to(Y.dtype), kappa, params)
    prior = params.frame_length / 10 ** (snr_db / 10)  # N0 / σγ²
    gamma = (M.conj() * Y).sum((1, 2)) / ((M.conj() * M).real.sum((1, 2)) + prior)  # (21)
    errors: Tensor = torch.linalg.matrix_norm(Y - gamma[:, None, None] * M)  # (16)
    return errors.mean()


def algorithm_1(
    batches: Iterable[Batch],
    params: Parameters,
    loss: Loss = max_loss,
    *,
    learning_rate: float = 0.01,
    normalise_in_loss: bool = False,
    hold_slope: bool = False,
) -> Tensor:
    """Algorithm 1, as printed unless one of the last two options departs from it.

    Args:
        batches: One for each step of Adam. The paper draws 10,000 of 1,024 frames.
        params: The array, the waveform and the range window.
        loss: What to minimise.
        learning_rate: The size of Adam's step.
        normalise_in_loss: Normalises κ inside the loss too. Otherwise most of the gradient of (14)
            points along κ, and Adam turns what is left into noise.
        hold_slope: Takes out of each step the phase that grows along a uniform line. The losses
            hardly see it, so it wanders and shifts every angle.

    Returns:
        The learned κ, complex64 `[N]`.
    """
    kappa = torch.ones(params.elements, dtype=torch.complex64, requires_grad=True)
    adam = torch.optim.Adam([kappa], lr=learning_rate)
    n = torch.arange(params.elements) - (params.elements - 1) / 2
    for Y, x, sectors, *_ in batches:
        before = kappa.detach().clone()
        adam.zero_grad()
        assumed = normalised(kappa) if normalise_in_loss else kappa
        torch.autograd.backward(loss(Y, x, assumed, params, sectors))
        adam.step()
        with torch.no_grad():
            if hold_slope:
                slope = (kappa / before).angle() @ n / (n @ n)
                kappa *= torch.exp(-1j * slope * n)
            kappa.copy_(normalised(kappa))
    return kappa.detach()


def roc(
    batches: Iterable[Batch],
    kappa: Tensor,
    params: Parameters,
    pfas: Sequence[float],
    grid: Sequence[int] = GRID,
) -> tuple[Tensor, Tensor]:
    """The paper's figure of sensing results, for a detector that assumes `kappa`.

    Args:
        batches: The frames to test on. Those without a target set the thresholds η.
        kappa, params, grid: As above.
        pfas: The probabilities of a false alarm.

    Returns:
        For each of `pfas`, the share of the targets that are missed, and the RMS position error
        of the others in metres.
    """
    rows = []
    for Y, x, sectors, present, true_deg, true_m in batches:
        peak, angle_deg, range_m = maprt(Y, x, kappa.detach(), params, sectors, grid)
        error = torch.polar(range_m, angle_deg.deg2rad()) - torch.polar(true_m, true_deg.deg2rad())
        rows.append((peak, error.abs(), present))
    peak, error_m, present = map(torch.cat, zip(*rows, strict=True))
    eta = peak[~present].quantile(1 - torch.as_tensor(pfas, dtype=peak.dtype))
    detected = (peak[present] >= eta[:, None]).double()
    return 1 - detected.mean(1), (detected @ error_m[present].square() / detected.sum(1)).sqrt()
