# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks for what is often wrong with a recording. Each gives a sentence for each fault."""

from collections.abc import Sequence

import numpy as np

from ..frames import Frames
from ..learning import EmLearner
from ..native import Complex, Parameters, Real
from .samples import SampleFile

POINTS_PER_CELL = 4
BLIND_CELLS = 2.5  # taking out the direct path disturbs this many range cells


def in_files(files: Sequence[SampleFile]) -> list[str]:
    notes = [
        f"{file.path.name} ends with {file.spare_bytes} byte(s) that make no whole sample: "
        "it was cut short, or the datatype or number of channels is wrong"
        for file in files
        if file.spare_bytes
    ]
    lengths = [file.length for file in files]
    if min(lengths) < max(lengths):
        notes.append(
            f"the files have unequal lengths ({min(lengths)} to {max(lengths)} samples); all are "
            "cut to the shortest"
        )
    return notes


def past_prefix(params: Parameters) -> list[str]:
    reach = params.cyclic_prefix * params.range_resolution_m
    if params.range_m[1] <= reach * 1.001:
        return []
    return [
        f"the range window ends at {params.range_m[1]:.4g} m, past the {reach:.4g} m that the "
        "cyclic prefix covers: echoes from beyond that are weakened and raise the noise"
    ]


def wide_spacing(params: Parameters) -> list[str]:
    spacing = params.spacing_in_wavelengths
    if spacing <= 0.505:
        return []
    clear = np.degrees(np.arcsin(1 / (2 * spacing)))
    return [
        f"the element spacing is {spacing:.2f} wavelengths, over a half: angles are ambiguous "
        f"unless the targets and the sector stay within ±{clear:.0f}°"
    ]


def misplaced_path(later: float, params: Parameters) -> list[str]:
    if 0 < later <= max(params.cyclic_prefix, params.range_m[1] / params.range_resolution_m) + 1:
        return []
    return [
        f"the first steady path arrives {later:+.1f} samples from the given delay, outside the "
        "cyclic prefix: the delay looks wrong, so try --delay auto"
    ]


def clipping(samples: Complex) -> list[str]:
    """Noise never piles up at its largest value."""
    shares = []
    for channel in samples:
        parts = np.stack([channel.real, channel.imag])
        top, bottom = parts.max(), parts.min()
        piled = np.count_nonzero((parts == top) | (parts == bottom))
        # A noiseless loop repeats its extremes, but no more often than its other values.
        typical = parts.size / max(len(np.unique(parts[:, :8192])), 1)
        clipped = (
            top > bottom
            and piled > max(8, 0.001 * parts.size)
            and (piled > 6 * typical or piled > 0.01 * parts.size)
        )
        shares.append(piled / parts.size if clipped else 0)
    if not any(shares):
        return []
    return [
        f"channel {_listed(np.flatnonzero(shares))} is clipping ({100 * max(shares):.2g} % of the "
        "values), which distorts the gains and raises the noise: lower the receive gain"
    ]


def holds_ofdm(samples: Complex, params: Parameters) -> bool:
    """Whether prefixes repeat a symbol's length later, whatever the symbols are."""
    length, lag = params.symbol_length, params.subcarriers
    symbols = (samples.shape[1] - lag) // length
    if symbols < 1 or params.cyclic_prefix < 1 or not np.isfinite(samples).all():
        return False
    varying = samples.astype(complex) - samples.mean(axis=1, keepdims=True, dtype=complex)
    products = varying[:, : symbols * length] * varying[:, lag : lag + symbols * length].conj()
    folded = products.reshape(-1, length).sum(axis=0).real
    windows = np.convolve(np.tile(folded, 2), np.ones(params.cyclic_prefix), "valid")
    deviation = np.sqrt(np.sum(np.abs(products) ** 2) / 2 * params.cyclic_prefix / length)
    return bool(windows.max() - np.median(windows) > 7 * deviation)


def frames_with_echoes(frames: Frames, params: Parameters) -> int:
    """Beyond those with an echo where none can be: the wrong waveform spreads over all ranges."""

    def count(x: Complex) -> int:
        learner = EmLearner(window)
        learner.learn(Frames.of(frames.y, x, frames.sectors))
        return learner.calibration().frames_used

    near, far = params.range_m
    window = params.replace(range_m=(near, min(far, near + 0.4 * params.unambiguous_range_m)))
    half_a_symbol_later = frames.x * (-1) ** np.arange(params.subcarriers)
    return max(0, count(frames.x) - 3 * count(half_a_symbol_later))


def dead_channels(frames: Frames) -> list[str]:
    """Those far below the others, noise included. The learner finds those with noise only."""
    powers = np.mean(np.abs(frames.y.astype(complex)) ** 2, axis=(0, 2))
    dead = np.flatnonzero(powers < 1e-3 * np.percentile(powers, 75))
    return [f"channel {_listed(dead)} is dead: it holds next to nothing"] if len(dead) else []


def delay_powers(frames: Frames) -> Real:
    """[frames, N, POINTS_PER_CELL·S]: each element's power against delay, under a Hann taper."""
    subcarriers = frames.y.shape[2]
    channel = (
        frames.y * (frames.x.conj().astype(complex) * np.hanning(subcarriers + 2)[1:-1])[:, None]
    )
    return np.asarray(np.abs(np.fft.ifft(channel, POINTS_PER_CELL * subcarriers)) ** 2)


def skewed_channels(powers: Real, params: Parameters) -> list[str]:
    """Skewed channels see the same echoes at different ranges."""
    near_m, far_m = params.range_m
    cells = np.arange(powers.shape[2]) / POINTS_PER_CELL - near_m / params.range_resolution_m
    about_window = (cells + 8) % params.subcarriers <= (
        far_m - near_m
    ) / params.range_resolution_m + 16
    heights = np.sqrt(powers)
    echoes = np.maximum(heights - 3 * np.median(heights, axis=2, keepdims=True), 0) * about_window
    sizes = np.sqrt(np.sum(echoes**2, axis=(0, 2)))
    heard = sizes > 5 * np.median(heights, axis=(0, 2))  # the odd spike of noise is less
    if heard.sum() < 2:
        return []
    echoes, sizes = echoes[:, heard], sizes[heard]
    spectra = np.fft.rfft(echoes / sizes[:, None])
    matches = np.fft.irfft(np.einsum("fnk,fk->nk", spectra, spectra[:, sizes.argmax()].conj()))
    points = matches.shape[1]
    best = matches.argmax(axis=1)
    before, top, after = (matches[np.arange(len(best)), (best + i) % points] for i in (-1, 0, 1))
    between = (after - before) / (2 * (2 * top - before - after) + 1e-300)
    # Scatterers that fade differently from element to element match at no shift.
    explained = 1 - (top + (after - before) * between / 4) < 0.3 * (1 - matches[:, 0])
    cells = (
        np.where(explained, (best + between + points / 2) % points - points / 2, 0)
        / POINTS_PER_CELL
    )
    if np.ptp(cells) < 0.2:
        return []
    return [
        f"the channels seem skewed by up to {np.ptp(cells):.1f} range cells (samples), which no "
        "gain can correct: align them, or record a direct path"
    ]


def _listed(channels: np.ndarray) -> str:
    return ", ".join(map(str, channels))
