# SPDX-License-Identifier: GPL-3.0-or-later
"""How several transmitters share the air."""

import numpy as np
from numpy.typing import NDArray

from ..native import Complex, InputError

#: All at once, each every M-th symbol, or each on every M-th subcarrier.
SHARINGS = ("together", "turns", "combs")
_QUARTER_TURNS = np.array([1, 1j, -1, -1j], np.complex64)  # they map any square QAM onto itself


class Sharing:
    """Makes data of their own for M transmitters out of one stream's, and gives each its share."""

    def __init__(self, transmitters: int, sharing: str, seed: int) -> None:
        if sharing not in SHARINGS:
            raise InputError(f"the sharing must be one of {', '.join(SHARINGS)}, not {sharing!r}")
        if transmitters < 1:
            raise InputError(f"there must be a transmitter, not {transmitters}")
        self.transmitters, self._sharing = transmitters, sharing
        self._rng = np.random.default_rng([seed, 5])
        self._symbols = 0

    def shares(self, symbols: range, subcarriers: int) -> NDArray[np.bool_]:
        """[symbols, M, subcarriers]: whether a transmitter sends there."""
        symbol, sender, subcarrier = np.ix_(symbols, range(self.transmitters), range(subcarriers))
        owner = {"together": sender, "turns": symbol, "combs": subcarrier}[self._sharing]
        shape = len(symbols), self.transmitters, subcarriers
        return np.broadcast_to(owner % self.transmitters == sender, shape)

    def spread(self, grid: Complex) -> Complex:
        """[symbols, M, subcarriers] from the next [symbols, subcarriers]."""
        if self.transmitters == 1:
            return grid[:, None]
        count, subcarriers = grid.shape
        turns = (4 * self._rng.random((count, self.transmitters, subcarriers))).astype(np.intp)
        shares = self.shares(range(self._symbols, self._symbols + count), subcarriers)
        self._symbols += count
        return np.where(shares, grid[:, None] * _QUARTER_TURNS[turns], np.complex64(0))


def as_rows(symbols: Complex) -> Complex:
    """[M, samples] from [symbols, M, length], or [samples] if there is one transmitter."""
    rows = symbols.transpose(1, 0, 2).reshape(symbols.shape[1], -1)
    return rows[0] if len(rows) == 1 else rows
