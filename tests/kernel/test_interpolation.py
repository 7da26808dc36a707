# SPDX-License-Identifier: GPL-3.0-or-later
"""The search's interpolation between samples, against tones whose values are known."""

import io

import numpy as np
from helpers import built_program, shell

HIGHEST_FREQUENCY = 1 / 3  # cycles a sample, at 1.5 samples a cell


def test_a_tone_and_its_derivatives_are_right_between_samples():
    program = built_program("interpolate")

    on_and_beside_samples = [-3, 0, 7, -1e-12, 1e-12, 1 - 1e-12]
    places = np.r_[on_and_beside_samples, np.random.default_rng(0).uniform(-50, 50, 100)]
    frequencies, positions = (
        axis.ravel() for axis in np.meshgrid(np.linspace(-1, 1, 21) * HIGHEST_FREQUENCY, places)
    )
    lines = "".join(f"{f:.17g} {at:.17g}\n" for f, at in zip(frequencies, positions, strict=True))
    found = np.loadtxt(io.StringIO(shell(program, input=lines))).view(complex)

    rate = 2j * np.pi * frequencies
    # The error is the tone's first alias, at up to 2/3 cycles a sample. It is under −80 dB, and
    # each derivative multiplies it by its own angular frequency.
    for order in range(3):
        tolerance = 1e-4 * (2 * np.pi * (1 - HIGHEST_FREQUENCY)) ** order
        expected = rate**order * np.exp(rate * positions)
        np.testing.assert_allclose(found[:, order], expected, rtol=0, atol=tolerance)
