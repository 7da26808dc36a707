# SPDX-License-Identifier: GPL-3.0-or-later
"""Scores against ground truth, for experiments. No learner or detector calls them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .native import Complex, Real, Rows

# The best slope is sought by a zero-padded FFT. At this padding, a peak that lies between two bins
# is underestimated by less than 4e-6 dB.
_SLOPE_OVERSAMPLING = 1024


def match(estimate: ArrayLike, kappa: ArrayLike, *, slope_free: bool = False) -> float:
    """The share of the array gain that is kept when κ̂ is used in place of κ::

        match = |κ̂ᴴκ|² / (‖κ̂‖²·‖κ‖²)

    It depends on neither the scale nor the common phase of the two vectors.

    Args:
        estimate: κ̂, complex `[N]`.
        kappa: The true κ, complex `[N]`.
        slope_free: Whether to take the best match over all phases that grow linearly with the
            element's number. On a uniform line, that ignores an offset common to all angles.

    Returns:
        A power ratio from 0 to 1, where 1 is a perfect estimate.
    """
    a, b = np.asarray(estimate, complex), np.asarray(kappa, complex)
    products = a.conj() * b
    sums = np.fft.fft(products, _SLOPE_OVERSAMPLING * len(a)) if slope_free else products.sum()
    return float(np.max(np.abs(sums)) ** 2 / (np.vdot(a, a).real * np.vdot(b, b).real))


def loss_db(estimate: ArrayLike, kappa: ArrayLike, *, slope_free: bool = False) -> float:
    """The array gain that is given away when κ̂ is used in place of κ::

        loss = −10·log10(|κ̂ᴴκ|² / (‖κ̂‖²·‖κ‖²))

    Args:
        estimate: κ̂, complex `[N]`.
        kappa: The true κ, complex `[N]`.
        slope_free: Whether to take the best phase slope out first, as in `match`.

    Returns:
        The loss in dB, which is 0 for a perfect estimate.
    """
    return float(10 * np.log10(1 / match(estimate, kappa, slope_free=slope_free)))


def in_phase_with(estimate: Complex, kappa: Complex | None) -> Complex:
    """`estimate` with the common phase, which no echo shows, of `kappa` or of all ones."""
    common = np.vdot(estimate, np.ones(len(estimate)) if kappa is None else kappa)
    return np.asarray(estimate * np.exp(1j * np.angle(common)))


def cramer_rao_loss_db(frames: ArrayLike, elements: int, snr_db: float, presence: float) -> Real:
    """The least slope-free loss from so many frames, for Rayleigh targets at known ranges.

    `presence` is the share of the frames that hold a target.
    """
    snr = 10 ** (snr_db / 10)
    information = np.asarray(frames) * presence * snr**2 / (1 + snr)
    # Of κ's 2·N real unknowns, the common gain, the common phase and the slope cost nothing.
    complex_unknowns = elements - 1.5
    return np.asarray(10 * np.log10(1 + complex_unknowns / information))


@dataclass(frozen=True)
class Score:
    """Detections against the truth, counted as the paper does.

    Attributes:
        false_alarms: The share of the frames without a target that have a detection.
        missed: The share of the frames with a target that have no detection.
        rmse_m: The RMS position error of the detected targets, in metres.
    """

    false_alarms: float
    missed: float
    rmse_m: float


def score(detections: Rows, truth: Rows, frames: int) -> Score:
    """Scores `frames` frames that have at most one target and one detection each."""
    _, found, true = np.intersect1d(detections["frame"], truth["frame"], return_indices=True)
    places = truth["range_m"][true] * np.exp(1j * np.radians(truth["angle_deg"][true]))
    errors = np.abs(detections["x_m"][found] + 1j * detections["y_m"][found] - places)
    return Score(
        false_alarms=(len(detections) - len(found)) / max(frames - len(truth), 1),
        missed=1 - len(found) / max(len(truth), 1),
        rmse_m=float(np.sqrt(np.mean(errors**2))) if len(errors) else float("nan"),
    )
