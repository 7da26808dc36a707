# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks on files and on stored frames. Each gives a sentence for each fault.

The faults of samples are the receiver's to find.
"""

from collections.abc import Sequence

import numpy as np

from ..frames import Frames
from ..native import Complex, Parameters, Real, kernel
from .samples import Samples

POINTS_PER_CELL = 4
BLIND_CELLS = 2.5  # taking out the direct path disturbs this many range cells

_CLEAR_ECHO = 10  # its power over the median of a frame's range profile
_FEWEST_FRAMES = 8  # to say what most of them do
_SAME_DIRECTION = 0.8  # the match between two frames' echoes across the array
_JUMP_CELLS = 0.25  # far more than noise moves a clear echo, or acceleration a real one
_SHARPER = 1.15  # in peak power: more than noise gives a clear echo


def cut_samples(files: Sequence[Samples]) -> list[str]:
    return [
        f"{file.name} ends with {file.spare_bytes} byte(s) that make no whole sample: "
        "it was cut short, or the datatype or number of channels is wrong"
        for file in files
        if file.spare_bytes
    ]


def unequal_lengths(files: Sequence[Samples]) -> list[str]:
    lengths = [file.length for file in files]
    if min(lengths) == max(lengths):
        return []
    return [
        f"the files have unequal lengths ({min(lengths)} to {max(lengths)} samples); all are "
        "cut to the shortest"
    ]


def copied_channels(samples: Complex) -> list[str]:
    """Noise makes real channels differ. If all are alike, it is a simulation without any."""
    words = np.ascontiguousarray(samples).view(np.uint64)
    rows = {n: row.tobytes() for n, row in enumerate(words) if (row != row[0]).any()}
    firsts = {row: n for n, row in reversed(rows.items())}
    copies = [(firsts[row], n) for n, row in rows.items() if firsts[row] != n]
    if not copies or len(firsts) == 1:
        return []
    return ["channels {} and {} hold the very same samples, so one is a copy".format(*copies[0])]


def wide_spacing(params: Parameters) -> list[str]:
    """Of a uniform line. `arrays.ambiguities` takes any array, and much longer."""
    spacing = params.spacing_in_wavelengths
    if spacing <= 0.505 or params.element_positions_m is not None:
        return []
    clear = np.degrees(np.arcsin(1 / (2 * spacing)))
    return [
        f"the element spacing is {spacing:.2f} wavelengths, over a half: angles are ambiguous "
        f"unless the targets and the sector stay within ±{clear:.0f}°"
    ]


def dead_channels(frames: Frames) -> list[str]:
    """Those far below the others, noise included. The learner finds those with noise only."""
    powers = np.square(np.abs(frames.y), dtype=float).mean(axis=(0, 2))
    dead = np.flatnonzero(powers < 1e-3 * np.percentile(powers, 75))
    return [f"channel {_listed(dead)} is dead: it holds next to nothing"] if len(dead) else []


def range_profiles(frames: Frames) -> np.ndarray:
    """[frames, N, POINTS_PER_CELL·S]: each element's echoes against delay, under a Hann taper."""
    subcarriers = frames.y.shape[2]
    channel = (
        frames.y * (frames.x.conj().astype(complex) * np.hanning(subcarriers + 2)[1:-1])[:, None]
    )
    return np.fft.ifft(channel, POINTS_PER_CELL * subcarriers)


def _has_echo(powers: Real) -> np.ndarray:
    return np.asarray(powers.max(axis=1) > _CLEAR_ECHO * np.median(powers, axis=1))


def wandering_delay(profiles: np.ndarray, powers: Real, params: Parameters) -> list[str]:
    """The same echo, by its direction, at a new range in each frame. `powers` sum the elements."""
    if len(powers) < _FEWEST_FRAMES or np.mean(_has_echo(powers)) < 0.75:
        return []
    tops, points = powers.argmax(axis=1), powers.shape[1]
    echoes = profiles[np.arange(len(tops)), :, tops]
    echoes /= np.maximum(np.linalg.norm(echoes, axis=1, keepdims=True), np.finfo(float).tiny)
    matches = abs(np.sum(echoes[1:] * echoes[:-1].conj(), axis=1)) ** 2

    def in_cells(steps: np.ndarray) -> float:
        return float(np.median(abs((steps + points // 2) % points - points // 2))) / POINTS_PER_CELL

    # A mover's steps are all alike, and between two still echoes the profile stays as it is.
    jumps = in_cells(np.diff(tops, 2)) > _JUMP_CELLS
    smeared = powers.max(axis=1).mean() > _SHARPER * powers.mean(axis=0).max()
    if not (jumps and smeared and np.percentile(matches, 25) > _SAME_DIRECTION):
        return []
    return [
        f"the echo keeps its direction, but its range jumps by about "
        f"{in_cells(np.diff(tops)) * params.range_resolution_m:.2g} m from frame to frame. If the "
        "receiver finds its timing anew for each packet, as in Wi-Fi, the delay wanders: ranges "
        "and Doppler then mean nothing, while angles and the calibration hold"
    ]


def mirrored_ranges(frames: Frames, powers: Real, params: Parameters) -> list[str]:
    """Sweeps whose phase turns the other way with range, so that near echoes read as far ones."""
    mean = powers.mean(axis=0)
    top, points = int(mean.argmax()), len(mean)
    steady = np.median(powers[:, top]) > 0.5 * np.median(powers.max(axis=1))
    before_zero = (points - top) / POINTS_PER_CELL
    if (frames.x != 1).any() or not (steady and _has_echo(mean[None])[0] and before_zero > 0.5):
        return []
    whole = params.unambiguous_range_m
    near, far = params.range_m
    read, mirrored = top / points * whole, (1 - top / points) * whole
    asked_for = near <= read <= far and far - near < 0.9 * whole
    outside = not near <= read <= far
    if asked_for or not (mirrored < whole / 4 or (outside and near <= mirrored <= min(far, read))):
        return []
    return [
        f"the strongest echo reads as {read:.3g} m of an unambiguous {whole:.3g} m. If Y holds raw "
        f"FMCW sweeps, its ranges are mirrored: --conjugate puts that echo at {mirrored:.3g} m"
    ]


def unshifted_subcarriers(frames: Frames) -> list[str]:
    """Y as an FFT gives it, with DC first: the guard bands then meet in the middle."""
    used = (frames.x != 0).any(axis=0)
    middle = len(used) // 2
    if len(used) < 16 or used[middle - 1 : middle + 2].any() or not (used[2] and used[-2]):
        return []

    def peak(y: np.ndarray, x: np.ndarray) -> float:
        profiles = np.fft.ifft(y * x.conj().astype(complex)[:, None], POINTS_PER_CELL * len(used))
        return float((abs(profiles) ** 2).sum(axis=1).max(axis=1).mean())

    shifted = (np.fft.fftshift(each, axes=-1) for each in (frames.y, frames.x))
    if peak(*shifted) < 1.02 * peak(frames.y, frames.x):
        return []
    return [
        "the unused subcarriers are in the middle, and the echoes are sharper with the two halves "
        "swapped: Y and x must run from low to high frequency, so apply fftshift to both"
    ]


def skewed_channels(frames: Frames, params: Parameters) -> list[str]:
    survey = kernel.echo_survey(params)
    survey.add(frames.y, frames.x)
    return [note] if (note := survey.skew()) else []


def _listed(channels: np.ndarray) -> str:
    return ", ".join(map(str, channels))
