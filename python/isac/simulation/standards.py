# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals that are laid out as those of common standards are, and carry random data.

They have each standard's sample rate, FFT size, prefixes, band and pattern in time. They hold none
of its coding or signalling, so no receiver of that standard could decode them.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
import scipy.fft

from ..native import Complex, InputError, Parameters, parameters
from .sharing import Sharing

_LEVELS = np.array([-3, -1, 1, 3], np.float32) / np.float32(10**0.5)  # 16-QAM with a power of 1
_BLOCK = 12  # subcarriers in a resource block of LTE and 5G NR


def _data(rng: np.random.Generator, *shape: int) -> Complex:
    values: Complex = _LEVELS[rng.integers(4, size=(*shape, 2))].view(np.complex64)[..., 0]
    return values


def _symbols(
    sharing: Sharing, grid: Complex, size: int, prefixes: Sequence[int], *, at_dc: bool = False
) -> Complex:
    """[M, samples] from `grid` [symbols, used], centred on DC. A full symbol has a power of 1."""
    used = grid.shape[1]
    places = np.arange(used) - used // 2
    spectra = np.zeros((len(grid), sharing.transmitters, size), np.complex64)
    spectra[..., places if at_dc else places + (places >= 0)] = sharing.spread(grid)
    bodies = scipy.fft.ifft(spectra) * np.float32(size / used**0.5)
    if len(prefixes) == 1:
        whole: Complex = np.concatenate([bodies[..., -prefixes[0] :], bodies], axis=-1)
        return whole.transpose(1, 0, 2).reshape(sharing.transmitters, -1)
    parts = zip(bodies, cycle(prefixes), strict=False)
    return np.hstack([part for body, prefix in parts for part in (body[:, -prefix:], body)])


def _plain(rng: np.random.Generator, sharing: Sharing) -> Iterator[Complex]:
    while True:
        yield _symbols(sharing, _data(rng, 256, 208), 256, [32])


def _nr(rng: np.random.Generator, sharing: Sharing) -> Iterator[Complex]:
    """Time-division duplex in the pattern DDDSU. Each slot uses another part of the 51 blocks."""
    for sent in cycle((14, 14, 14, 10, 0)):
        grid, blocks = np.zeros((14, 51 * _BLOCK), np.complex64), int(rng.integers(10, 52))
        first = _BLOCK * rng.integers(52 - blocks)
        grid[:sent, first : first + _BLOCK * blocks] = _data(rng, sent, _BLOCK * blocks)
        yield _symbols(sharing, grid, 768, [66] + [54] * 13, at_dc=True)


def _lte(rng: np.random.Generator, sharing: Sharing) -> Iterator[Complex]:
    """Half of the subframes hold only the reference signals, on every sixth subcarrier."""
    while True:
        grid = _data(rng, 14, 50 * _BLOCK) * np.float32(rng.integers(2))
        for symbol, first in ((0, 0), (4, 3), (7, 0), (11, 3)):
            grid[symbol, first::6] = 1j ** rng.integers(4, size=100)
        yield _symbols(sharing, grid, 1024, [80] + [72] * 6)


def _wifi(rng: np.random.Generator, sharing: Sharing) -> Iterator[Complex]:
    """Packets of 40 to 800 µs behind the two training fields, and pauses of 16 to 400 µs."""
    short = np.zeros((1, 52), np.complex64)
    short[0, [*range(2, 26, 4), *range(29, 52, 4)]] = 1j ** rng.integers(4, size=12)
    short *= np.float32((52 / 12) ** 0.5)
    training = rng.choice([-1, 1], (1, 52)).astype(np.complex64)
    while True:
        repeated = np.tile(_symbols(sharing, short, 64, [16]), 2)
        long = _symbols(sharing, training, 64, [32])
        data = _symbols(sharing, _data(rng, int(rng.integers(10, 200)), 52), 64, [16])
        pause = np.zeros((len(data), rng.integers(320, 8000)), np.complex64)
        yield np.hstack([repeated, long, long[:, 32:], data, pause])


def _dvbt(rng: np.random.Generator, sharing: Sharing) -> Iterator[Complex]:
    """The 2k mode with a guard of 1/32. Stronger pilots move on by three carriers a symbol."""
    pilots = rng.choice([-4 / 3, 4 / 3], 1705)
    while True:
        grid = _data(rng, 16, 1705)
        for symbol in range(16):
            grid[symbol, 3 * (symbol % 4) :: 12] = pilots[3 * (symbol % 4) :: 12]
        yield _symbols(sharing, grid, 2048, [64], at_dc=True)


class Standard(NamedTuple):
    sample_rate_hz: float
    subcarriers: int
    cyclic_prefix: int  # the shortest
    carrier_hz: float  # a usual one
    pieces: Callable[[np.random.Generator, Sharing], Iterator[Complex]]

    def parameters(self, elements: int, carrier_hz: float | None = None) -> Parameters:
        """With the ranges that the prefix covers."""
        waveform = parameters(
            elements,
            self.subcarriers,
            self.sample_rate_hz / self.subcarriers,
            carrier_hz=carrier_hz or self.carrier_hz,
            cyclic_prefix=self.cyclic_prefix,
        )
        return waveform.replace(range_m=(0, self.cyclic_prefix * waveform.range_resolution_m))


STANDARDS = {
    "plain": Standard(20e6, 256, 32, 5.8e9, _plain),
    "nr": Standard(23.04e6, 768, 54, 3.5e9, _nr),
    "lte": Standard(15.36e6, 1024, 72, 2.65e9, _lte),
    "wifi": Standard(20e6, 64, 16, 5.2e9, _wifi),
    "dvbt": Standard(64e6 / 7, 2048, 64, 650e6, _dvbt),
}


def standard_signal(
    name: str, samples: int, seed: int = 0, transmitters: int = 1, sharing: str = "together"
) -> Iterator[Complex]:
    """Makes a signal that is laid out as a standard's is, and carries random data.

    Args:
        name: "nr" for 5G NR at 23.04 MS/s with pauses and a changing grid; "lte" at 15.36 MS/s,
            half loaded; "wifi" for 802.11a/g packets at 20 MS/s; "dvbt" at 64/7 MS/s; or "plain"
            for unbroken symbols of 256 + 32 samples at 20 MS/s.
        samples: The number of samples in all.
        seed: The seed of the data.
        transmitters: The number of transmitters, which keep the same time and have their own data.
        sharing: How they share the air, as for `make_waveform`.

    Yields:
        Pieces of complex64 `[samples]`, or `[M, samples]` from several transmitters. A full symbol
        has a power of 1.

    Raises:
        InputError: If no standard or sharing has that name.
    """
    if name not in STANDARDS:
        raise InputError(f"the standard must be one of {', '.join(STANDARDS)}, not {name!r}")
    shared = Sharing(transmitters, sharing, seed)
    for piece in STANDARDS[name].pieces(np.random.default_rng([seed, 3]), shared):
        if samples <= 0:
            return
        yield piece[0, :samples] if transmitters == 1 else piece[:, :samples]
        samples -= piece.shape[1]
