# SPDX-License-Identifier: GPL-3.0-or-later
"""A large DC offset in a reference, which would pass for prefixes. It may drift as it settles."""

import numpy as np

from ..native import Complex

DC_BLOCK = 1024  # samples; their mean holds about a thousandth of an OFDM signal's power
_LARGE = 0.15  # of the signal's power; a steady subcarrier at DC has less, among eight or more


def _blocks(rows: Complex) -> Complex:
    """[rows, blocks, samples], with zeros for NaN."""
    size = min(DC_BLOCK, rows.shape[1])
    whole = rows[:, : rows.shape[1] // size * size]
    return np.where(np.isfinite(whole), whole, 0).reshape(len(rows), -1, size)


def large_offset_db(rows: Complex) -> float | None:
    """Its highest level against the signal, or None if there is no large one."""
    if rows.size == 0:
        return None
    with np.errstate(all="ignore"):
        blocks = _blocks(rows)
        levels = abs(blocks.mean(axis=2)).max(axis=1) ** 2 / blocks.var(axis=2).max(axis=1)
        highest = np.nan_to_num(levels, posinf=0).max()
    return float(10 * np.log10(highest)) if highest > _LARGE else None


def without_offset(rows: Complex) -> Complex:
    """Less the straight lines from each block's mean to the next, which go on at both ends."""
    means = _blocks(rows).mean(axis=2)
    if means.shape[1] == 1:
        return np.asarray(rows - means)
    places = (np.arange(rows.shape[1]) - (DC_BLOCK - 1) / 2) / DC_BLOCK
    before = np.clip(places.astype(int), 0, means.shape[1] - 2)
    shares = (places - before).astype(np.float32)
    return np.asarray(rows - means[:, before] - shares * np.diff(means)[:, before])
