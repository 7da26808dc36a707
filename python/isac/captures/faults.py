# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks on files and on stored frames. Each gives a sentence for each fault.

The faults of samples are the receiver's to find.
"""

from collections.abc import Sequence

import numpy as np

from ..frames import Frames
from ..native import Parameters, Real, kernel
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


def wide_spacing(params: Parameters) -> list[str]:
    spacing = params.spacing_in_wavelengths
    if spacing <= 0.505:
        return []
    clear = np.degrees(np.arcsin(1 / (2 * spacing)))
    return [
        f"the element spacing is {spacing:.2f} wavelengths, over a half: angles are ambiguous "
        f"unless the targets and the sector stay within ±{clear:.0f}°"
    ]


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


def skewed_channels(frames: Frames, params: Parameters) -> list[str]:
    survey = kernel.echo_survey(params)
    survey.add(frames.y, frames.x)
    return [note] if (note := survey.skew()) else []


def _listed(channels: np.ndarray) -> str:
    return ", ".join(map(str, channels))
