# SPDX-License-Identifier: GPL-3.0-or-later
"""Scores against ground truth, for experiments. No learner or detector calls them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .native import Complex, Real, Rows


def match(estimate: ArrayLike, kappa: ArrayLike, *, slope_free: bool = False) -> float:
    """|κ̂ᴴκ|² / (‖κ̂‖²‖κ‖²); with `slope_free`, its best over a linear phase slope."""
    a, b = np.asarray(estimate, complex), np.asarray(kappa, complex)
    products = a.conj() * b
    sums = np.fft.fft(products, 1024 * len(a)) if slope_free else products.sum()
    return float(np.max(np.abs(sums)) ** 2 / (np.vdot(a, a).real * np.vdot(b, b).real))


def loss_db(estimate: ArrayLike, kappa: ArrayLike, *, slope_free: bool = False) -> float:
    """The array gain that `estimate` gives away."""
    return float(10 * np.log10(1 / match(estimate, kappa, slope_free=slope_free)))


def in_phase_with(estimate: Complex, kappa: Complex | None) -> Complex:
    """`estimate` with the common phase, which cannot be seen, of `kappa` or of all ones."""
    common = np.vdot(estimate, np.ones(len(estimate)) if kappa is None else kappa)
    return np.asarray(estimate * np.exp(1j * np.angle(common)))


def cramer_rao_loss_db(frames: ArrayLike, elements: int, snr_db: float, presence: float) -> Real:
    """The least slope-free loss from so many frames, for Rayleigh targets at known ranges."""
    snr = 10 ** (snr_db / 10)
    information = np.asarray(frames) * presence * snr**2 / (1 + snr)
    return np.asarray(10 * np.log10(1 + (elements - 1.5) / information))


@dataclass(frozen=True)
class Score:
    """As the paper counts them: a frame with a target is missed if nothing is reported in it."""

    false_alarms: float
    missed: float
    rmse_m: float


def score(detections: Rows, truth: Rows, frames: int) -> Score:
    """For `frames` frames with at most one target and one detection each."""
    _, found, true = np.intersect1d(detections["frame"], truth["frame"], return_indices=True)
    places = truth["range_m"][true] * np.exp(1j * np.radians(truth["angle_deg"][true]))
    errors = np.abs(detections["x_m"][found] + 1j * detections["y_m"][found] - places)
    return Score(
        false_alarms=(len(detections) - len(found)) / max(frames - len(truth), 1),
        missed=1 - len(found) / max(len(truth), 1),
        rmse_m=float(np.sqrt(np.mean(errors**2))) if len(errors) else float("nan"),
    )
