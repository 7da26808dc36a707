# SPDX-License-Identifier: GPL-3.0-or-later
"""Two transmitters' samples through the receiver and the search. `tools/study pair` has more."""

import numpy as np
import pytest
from helpers import sigmas
from pair_bounds import QUIET_DWELL, errors_over_the_bound, false_alarms


@pytest.mark.parametrize("sharing", ["together", "turns"])
def test_angles_are_those_of_the_virtual_array(sharing):
    """The receivers alone would be 7 dB over its bound."""
    errors = errors_over_the_bound(2, 2, sharing, 0, 6)
    doubt = 3 * np.sqrt(2 / errors.shape[1])
    assert errors.mean(axis=1).max() < 10**0.1 * (1 + doubt)


def test_false_alarms_are_as_rare_as_asked():
    frames, dwells = false_alarms(2, 2, "together", 0, 40, (0.03, 0.3))
    assert sigmas(frames, 40 * QUIET_DWELL, 0.03) < 3
    assert sigmas(dwells, 40, 0.3) < 3
