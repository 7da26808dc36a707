# SPDX-License-Identifier: GPL-3.0-or-later
"""A scene of frames in plain NumPy, and checks of what `detect` says of it."""

import re

import numpy as np
import reference
from recorded import TARGET, assert_clean

FRAMES, SPACING = 100, {"subcarrier_spacing_hz": 240e3}


def scene(ranges=TARGET[0], angles=TARGET[1], elements=8, modulated=True, seed=0):
    rng = np.random.default_rng(seed)
    x = reference.qpsk(rng, FRAMES, 64) if modulated else np.ones((FRAMES, 64))
    delays = 2 * np.broadcast_to(ranges, FRAMES) / reference.C
    b = np.exp(-2j * np.pi * 240e3 * np.outer(delays, np.arange(64)))
    a = np.exp(
        -1j
        * np.pi
        * np.outer(np.sin(np.radians(np.broadcast_to(angles, FRAMES))), np.arange(elements))
    )
    return 3 * a[:, :, None] * (b * x)[:, None] + reference.gaussian(rng, FRAMES, elements, 64), x


def assert_clean_frames(gr_isac, *words):
    return assert_clean(gr_isac, *words, frames=FRAMES, options="")


def hint_in(said, flag):
    return re.search(rf"{flag} [\w=,.]+", said)[0].rstrip(",.").split()
