# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a target that is too fast for the frames from the slower one that it looks like.

A target that turns by F cycles in a frame of K symbols has the Doppler shift F modulo 1. Its echo
in the frames' slopes, over its echo in the frames, is

    ρ(F) = Σ t·sin(2πFt) / Σ cos(2πFt),

summed over the symbols' times t from the frame's middle, in frames. That differs for each alias.
"""

import numpy as np

from ..frames import Frames
from ..native import Parameters, Real, Rows
from ..tracking.scan import velocity_span_mps

_MOST_ALIASES = 16  # on either side; a faster target has lost over 34 dB
_TAPER_LOSS = 1.5  # Hann's, which keeps other targets and the clutter out
_MODEL_ERROR = 0.1  # of ρ, for frames that are partly filled; chosen by trial
_PLAUSIBLE = 1e-3  # the stated error reaches any alias that is at least this probable


def _slope_ratios(found: Rows, frames: Frames, params: Parameters) -> Real:
    """The measured ρ of each detection."""
    assert frames.slopes is not None
    count, elements, subcarriers = frames.y.shape
    turns = np.exp(-2j * np.pi * np.outer([0, *found["doppler"]], np.arange(count)))
    turns = (turns * np.hanning(count + 2)[1:-1]).astype(np.complex64)
    sent = turns @ frames.x
    echoes = (turns @ frames.y.reshape(count, -1)).reshape(-1, elements, subcarriers)
    slopes = (turns[1:] @ frames.slopes.reshape(count, -1)).reshape(-1, elements, subcarriers)
    clutter = np.divide(sent[1:], sent[0], out=np.zeros_like(sent[1:]), where=sent[0] != 0)
    movers = echoes[1:] - clutter[:, None] * echoes[0]
    delays = found["path_m"] / 2 / params.unambiguous_range_m
    ramps = np.exp(2j * np.pi * np.outer(delays, np.arange(subcarriers)))[..., None]
    plain, timed = (movers @ ramps)[..., 0], (slopes @ ramps)[..., 0]
    ratios: Real = (plain.conj() * timed).sum(axis=1).imag / (abs(plain) ** 2).sum(axis=1)
    return ratios


def resolve_aliases(found: Rows, frames: Frames, params: Parameters, symbols: int) -> None:
    """Gives each detection of one dwell its most probable speed, and an error that covers doubt.

    `symbols` is the number in a frame. Frames without slopes leave the detections as they are.
    """
    if frames.slopes is None or len(found) == 0 or np.isnan(found["doppler"]).any():
        return
    reach = min(symbols // 2, _MOST_ALIASES)
    cycles = found["doppler"][:, None] + np.arange(-reach, reach + 1)
    times = (np.arange(symbols) - (symbols - 1) / 2) / symbols
    phases = 2 * np.pi * cycles[..., None] * times
    gains = np.cos(phases).mean(axis=-1)
    snr = 10 ** (found["snr_db"][:, None] / 10) / _TAPER_LOSS
    diluted = 1 + params.elements / snr  # the elements are combined by their own noisy echoes
    measured = _slope_ratios(found, frames, params)[:, None] * diluted
    with np.errstate(divide="ignore", invalid="ignore"):
        expected = (times * np.sin(phases)).mean(axis=-1) / gains
        variances = (times.var() + expected**2) * diluted / (2 * snr)
        variances += (_MODEL_ERROR * expected) ** 2
        # An alias is as likely to be seen as the sum leaves it strong.
        logs = np.log(gains**2 / np.sqrt(variances)) - (measured - expected) ** 2 / (2 * variances)
    # Beyond half the symbol rate, nothing tells aliases apart.
    logs = np.where(np.isfinite(logs) & (abs(cycles) <= symbols / 2), logs, -np.inf)
    best = cycles[np.arange(len(found)), np.where(np.isinf(logs).all(1), reach, logs.argmax(1))]
    plausible = logs > logs.max(axis=1, keepdims=True) + np.log(_PLAUSIBLE)
    doubt = np.where(plausible, abs(cycles - best[:, None]), 0).max(axis=1)
    span_mps = velocity_span_mps(params, len(frames))
    found["velocity_mps"] -= (best - found["doppler"]) * span_mps
    found["doppler"] = best
    found["velocity_error_mps"] = np.hypot(found["velocity_error_mps"], doubt * span_mps)
