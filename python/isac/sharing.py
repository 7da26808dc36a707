# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds how several transmitters share the air, from what they sent."""

from typing import NamedTuple

import numpy as np
import scipy.fft

from .layout import Layout, symbol_starts
from .native import Complex, InputError, Real

# The share of a stream that the others cannot imitate. With less, telling it from them would
# raise its noise by over 13 dB; and a cabled copy of one stream has less, down to an SNR of 16 dB.
_LEAST_OWN = 0.05
_ALONE = 0.8  # of the energy; midway between turns, 1, and two at once with a changing load, 0.6
_SILENT = 0.01  # of the loudest symbol's energy
_RIDGE = 1e-6  # of the mean power, so that an empty subcarrier can be inverted
_TURNS, _COMBS, _TOGETHER, _ONE_STREAM = "turns", "combs", "together", "one stream"


class Sharing(NamedTuple):
    """`turn_symbols` is the number of symbols after which all have had a turn, if any."""

    transmitters: int
    kind: str = _TOGETHER
    turn_symbols: int | None = None
    #: For one stream: whether the transmitters' weights differ from subcarrier to subcarrier.
    filtered: bool = False

    @property
    def streams(self) -> int:
        """The number of transmitters whose echoes can be told apart."""
        return 1 if self.kind == _ONE_STREAM else self.transmitters

    def __str__(self) -> str:
        how = {
            _TURNS: f"in turns that come round every {self.turn_symbols} symbols",
            _COMBS: "each on subcarriers of its own",
            _TOGETHER: "each with its own data, at once",
            _ONE_STREAM: "all with one stream, so that their echoes cannot be told apart",
        }
        return f"{self.transmitters}, {how[self.kind]}"

    def notes(self) -> list[str]:
        if self.kind != _ONE_STREAM:
            return []
        return [
            f"the {self.transmitters} transmitters send one stream, as through a fixed precoder, "
            "so their echoes cannot be told apart: only the receivers are used as the array"
            + (
                ". Its weights change across the band, as with a cyclic delay or too short a "
                "loop, so each echo has copies at other ranges"
            )
            * self.filtered
        ]


def _at_unit_power(sent: Complex) -> Complex:
    rows = np.nan_to_num(sent.astype(complex), posinf=0, neginf=0)
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), np.finfo(float).tiny)
    return np.asarray(rows * np.sqrt(rows.shape[1]), np.complex64)


def heard_together(sent: Complex) -> Complex:
    """[samples] from [M, samples]: their sum, with phases that let none cancel another."""
    if len(sent) == 1:
        return np.asarray(sent[0])
    total = np.zeros(sent.shape[1], np.complex64)
    for row in _at_unit_power(sent):
        total += row * np.exp(1j * np.angle(np.vdot(row, total)))
    return total


def _own_shares(products: np.ndarray) -> Real:
    """Of each stream's energy, what no mixture of the others gives. `products` is [S, M, M]."""
    energies = np.einsum("kmm->km", products).real
    ridge = _RIDGE * energies.mean() * np.eye(products.shape[1])
    left = 1 / np.einsum("kmm->km", np.linalg.inv(products + ridge)).real
    return np.asarray(left.sum(axis=0) / energies.sum(axis=0))


def _is_one_stream(products: np.ndarray) -> bool:
    strengths = np.linalg.eigvalsh(products)
    return bool(strengths[..., :-1].sum() < _LEAST_OWN * strengths.sum())


def _alone(energies: Real) -> bool:
    """Whether each column of [M, places] belongs to one transmitter."""
    return bool(energies.max(axis=0).sum() > _ALONE * energies.sum())


def _turn_symbols(energies: Real, numbers: np.ndarray, loop_symbols: int) -> int:
    """The usual wait from the start of one transmitter's turn to that of its next.

    `energies` is [M, symbols], for the symbols of those `numbers`. `loop_symbols` is 0 for no loop.
    """
    loudest = energies.max(axis=0)
    sent = loudest > _SILENT * loudest.max()
    owners, numbers = energies.argmax(axis=0)[sent], numbers[sent]
    if loop_symbols:  # three repeats hold two starts of each turn
        owners = np.tile(owners, 3)
        numbers = np.concatenate([numbers + repeat * loop_symbols for repeat in range(3)])
    begins = np.flatnonzero(np.diff(owners)) + 1
    waits = [np.diff(numbers[begins[owners[begins] == m]]) for m in range(len(energies))]
    return max(round(np.median(each)) if len(each) else int(numbers[-1]) + 1 for each in waits)


def find_sharing(sent: Complex, layout: Layout, *, whole: bool) -> Sharing:
    """`sent` is [M, samples], and `whole` says that they are all of a loop."""
    count, size = len(sent), layout.subcarriers
    if count == 1:
        return Sharing(1)
    sent = _at_unit_power(sent)
    if len(silent := np.flatnonzero(~sent.any(axis=1))):
        raise InputError(
            f"transmitter {silent[0]} sends nothing in {sent.shape[1]} samples: leave it out"
        )
    starts = symbol_starts(heard_together(sent), layout)
    if len(starts) == 0:
        raise InputError("the transmit waveforms hold no whole symbol")
    grid = scipy.fft.fft(sent[:, starts[:, None] + np.arange(size)])  # [M, symbols, S]
    by_subcarrier = grid.transpose(2, 0, 1).astype(complex)
    products = by_subcarrier @ by_subcarrier.conj().transpose(0, 2, 1)
    with np.errstate(invalid="ignore"):
        own = np.nan_to_num(_own_shares(products))
    if own.min() < _LEAST_OWN:
        if _is_one_stream(products):
            return Sharing(count, _ONE_STREAM, filtered=not _is_one_stream(products.sum(axis=0)))
        raise InputError(
            f"what transmitter {own.argmin()} sends is a mixture of the others' streams, so the "
            f"{count} cannot be told apart: send a stream of its own from each, in a loop of at "
            f"least {count} symbols"
        )
    powers = abs(grid) ** 2
    if _alone(powers.sum(axis=2)):
        period = size + (layout.mean_prefix or layout.cyclic_prefix)
        numbers = np.round((starts - starts[0]) / period).astype(int)
        total = round(sent.shape[1] / period) if whole else 0
        return Sharing(count, _TURNS, _turn_symbols(powers.sum(axis=2), numbers, total))
    return Sharing(count, _COMBS if _alone(powers.sum(axis=1)) else _TOGETHER)
