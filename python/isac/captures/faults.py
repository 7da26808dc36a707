# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks on files and on stored frames. Each gives a sentence for each fault.

The faults of samples are the receiver's to find.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..frames import Frames
from ..native import Complex, InputError, Parameters, Real, kernel
from .samples import Samples

POINTS_PER_CELL = 4  # of a range profile; a peak between two points loses under 0.1 dB

_CLEAR_ECHO = 10  # its power over the median of a frame's range profile
_CHANCE_PEAKS = 0.005  # how often noise may pass `clear_peak_ratio`
_FEWEST_FRAMES = 8  # to say what most of them do
_MOST_FRAMES = 0.75  # the share that counts as most of them
_SAME_DIRECTION = 0.8  # the match between two frames' echoes across the array
_JUMP_CELLS = 0.25  # far more than noise moves a clear echo, or acceleration a real one
_SHARPER = 1.15  # in peak power: more than noise gives a clear echo
_WIDEST_SPACING = 0.505  # wavelengths: a half, with 1 % for rounding
_HALF_TURN_RAD = 3.15  # π, as people round it
_DEAD = 1e-3  # of a working channel's power; the gains of working ones differ far less
_EMPTY_SUBCARRIER = 0.5  # of a used one's power: only noise is there, at an SNR over 0 dB
_UPPER_QUARTILE = 75  # a percentile that is a working channel or a used subcarrier, if any is
_STEADY_ECHO = 0.5  # the least share of each frame's highest peak that a steady echo has
_NEAR_ECHO = 0.25  # of the unambiguous range, which is as far as a cyclic prefix reaches
_NARROWED_WINDOW = 0.9  # of the unambiguous range; a shorter window was chosen by the user
_FEWEST_FOR_GUARD_BANDS = 16  # subcarriers
_SHARPER_IF_SHIFTED = 1.02  # little, as an echo on a cell's centre is as sharp in both orders

_SAMPLES_FOR_SIGN = 1 << 14
_FEWEST_FOR_SIGN = 256  # values; the ratio of the two powers then varies by about a tenth
_SMALLER_WITH_OTHER_SIGN = 3  # in power; it is 1 at most for OFDM, however hard that clips


def clear_peak_ratio(cells: int) -> float:
    """The power over the median that the highest of so many cells of noise seldom reaches."""
    return math.log2(cells / _CHANCE_PEAKS)  # noise passes r times its median with chance 2⁻ʳ


def in_use(powers: Real) -> np.ndarray:
    """Which subcarriers hold more than noise, from the mean power of each."""
    return np.asarray(powers > _EMPTY_SUBCARRIER * np.percentile(powers, _UPPER_QUARTILE))


def cut_samples(files: Sequence[Samples]) -> list[str]:
    return [
        f"{file.name} ends with {file.spare_bytes} byte(s) that make no whole sample: "
        "it was cut short, or the datatype or number of channels is wrong"
        for file in files
        if file.spare_bytes
    ]


def check_sign(file: Samples) -> None:
    """Refuses integers of the wrong sign, which keep enough of a signal for a receiver to lock.

    They lie round both ends of the scale, and not round zero.
    """
    if not (parts := re.fullmatch(r"c([iu])(8|16|32)(_[lb]e)?", file.datatype.lower())):
        return
    other = f"c{'u' if parts[1] == 'i' else 'i'}{parts[2]}{parts[3] or ''}"
    full_scale = 1 - 2.0 ** (1 - int(parts[2]))
    samples = file.read(file.length // 2, _SAMPLES_FOR_SIGN // file.channels)
    # Wider types that are read as bytes look like this in only one of the two.
    for sizes in (abs(samples.real), abs(samples.imag)):
        unclipped = sizes[sizes < full_scale]
        as_stated, as_other = np.sum(unclipped**2), np.sum((1 - unclipped) ** 2)
        if len(unclipped) < _FEWEST_FOR_SIGN or as_stated < _SMALLER_WITH_OTHER_SIGN * as_other:
            return
    raise InputError(
        f"the samples of {file.name} are not {file.datatype}, as they lie at both ends of the "
        f"scale: they lie round zero with --datatype {other}"
    )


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
    """Of a uniform line. `arrays.ambiguities` takes any array, but is much slower."""
    spacing = params.spacing_in_wavelengths
    if spacing <= _WIDEST_SPACING or params.element_positions_m is not None:
        return []
    clear = np.degrees(np.arcsin(1 / (2 * spacing)))
    return [
        f"the element spacing is {spacing:.2f} wavelengths, over a half: angles are ambiguous "
        f"unless the targets and the sector stay within ±{clear:.0f}°"
    ]


def narrow_search(params: Parameters) -> list[str]:
    """A sector that seems to be in radians, or a range window in kilometres."""
    notes = []
    left, right = params.sector_deg
    beam_deg = math.degrees(1 / (params.elements * params.spacing_in_wavelengths))
    if max(-left, right) <= _HALF_TURN_RAD and right - left < beam_deg:
        notes.append(
            f"the sector {left:g} to {right:g} is narrower than the array's beam: it is taken in "
            "degrees, and echoes from outside it read as its edge"
        )
    if params.range_m[1] < params.range_resolution_m:
        notes.append(
            f"the range window ends at {params.range_m[1]:g} m, within the first range cell of "
            f"{params.range_resolution_m:.3g} m: it is taken in metres"
        )
    return notes


def dead_channels(frames: Frames) -> list[str]:
    """Those far below the others, noise included. The learner finds those with noise only."""
    powers = np.square(np.abs(frames.y), dtype=float).mean(axis=(0, 2))
    dead = np.flatnonzero(powers < _DEAD * np.percentile(powers, _UPPER_QUARTILE))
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
    if len(powers) < _FEWEST_FRAMES or np.mean(_has_echo(powers)) < _MOST_FRAMES:
        return []
    peaks, points = powers.argmax(axis=1), powers.shape[1]
    echoes = profiles[np.arange(len(peaks)), :, peaks]
    echoes /= np.maximum(np.linalg.norm(echoes, axis=1, keepdims=True), np.finfo(float).tiny)
    matches = abs(np.sum(echoes[1:] * echoes[:-1].conj(), axis=1)) ** 2

    def in_cells(steps: np.ndarray) -> float:
        return float(np.median(abs((steps + points // 2) % points - points // 2))) / POINTS_PER_CELL

    # A mover's steps are all alike, and between two still echoes the profile stays as it is.
    jumps = in_cells(np.diff(peaks, 2)) > _JUMP_CELLS
    smeared = powers.max(axis=1).mean() > _SHARPER * powers.mean(axis=0).max()
    if not (jumps and smeared and np.quantile(matches, 1 - _MOST_FRAMES) > _SAME_DIRECTION):
        return []
    return [
        f"the echo keeps its direction, but its range jumps by about "
        f"{in_cells(np.diff(peaks)) * params.range_resolution_m:.2g} m from frame to frame. If the "
        "receiver finds its timing anew for each packet, as in Wi-Fi, the delay wanders: ranges "
        "and Doppler then mean nothing, while angles and the calibration hold"
    ]


def mirrored_ranges(powers: Real, params: Parameters) -> list[str]:
    """A phase that turns the other way with range, so that near echoes read as far ones."""
    mean = powers.mean(axis=0)
    peak, points = int(mean.argmax()), len(mean)
    steady = np.median(powers[:, peak]) > _STEADY_ECHO * np.median(powers.max(axis=1))
    before_zero_cells = (points - peak) / POINTS_PER_CELL
    if not (steady and _has_echo(mean[None])[0] and before_zero_cells > 0.5):
        return []
    whole = params.unambiguous_range_m
    near, far = params.range_m
    read, mirrored = peak / points * whole, (1 - peak / points) * whole
    inside = near <= read <= far
    asked_for = inside and far - near < _NARROWED_WINDOW * whole
    mirror_in_window = not inside and near <= mirrored <= min(far, read)
    if asked_for or not (mirrored < _NEAR_ECHO * whole or mirror_in_window):
        return []
    return [
        f"the strongest echo reads as {read:.3g} m of an unambiguous {whole:.3g} m. Ranges are "
        "mirrored like that in raw FMCW sweeps, or if I and Q are swapped or the subcarriers run "
        "downwards. With --conjugate, or without it if it was given, "
        f"that echo is at {mirrored:.3g} m"
    ]


def unshifted_subcarriers(frames: Frames) -> list[str]:
    """Y as an FFT gives it, with DC first: the guard bands then meet in the middle."""
    used = (frames.x != 0).any(axis=0)
    if used.all():
        used = in_use(np.square(np.abs(frames.y), dtype=float).mean(axis=(0, 1)))
    middle = len(used) // 2
    if len(used) < _FEWEST_FOR_GUARD_BANDS or used[middle - 1 : middle + 2].any():
        return []
    if not (used[2] and used[-2]):  # DC and its neighbours may be empty too
        return []

    def peak(y: np.ndarray, x: np.ndarray) -> float:
        profiles = np.fft.ifft(y * x.conj().astype(complex)[:, None], POINTS_PER_CELL * len(used))
        return float((abs(profiles) ** 2).sum(axis=1).max(axis=1).mean())

    shifted = (np.fft.fftshift(each, axes=-1) for each in (frames.y, frames.x))
    if peak(*shifted) < _SHARPER_IF_SHIFTED * peak(frames.y, frames.x):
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
