# SPDX-License-Identifier: GPL-3.0-or-later
"""Leakage and strong echoes beyond the range window are no targets inside it."""

import numpy as np
import pytest
import reference
from gnuradio import isac
from gnuradio.isac import arrays
from helpers import assert_located

N, S = 6, 64
LINE = isac.parameters(N, S, 312.5e3, 5.8e9, range_m=(15, 150))  # a cell is 7.5 m
CIRCLE = LINE.replace(element_positions_m=arrays.circle(N, 0.023), sector_deg=None)
RUN = {"integrate": 16, "remove_clutter": True}


def scene(params, searches, echoes, integrate=1, seed=0):
    """Echoes are (m, degrees or None for leakage, dB in a search, cycles a frame). x is 16-QAM."""
    rng = np.random.default_rng(seed)
    x = rng.choice([-3, -1, 1, 3], (searches, integrate, S, 2)) @ [1, 1j] / np.sqrt(10)
    y = reference.gaussian(rng, searches, integrate, N, S)
    for range_m, angle, snr_db, doppler in echoes:
        across = (
            np.exp(2j * np.pi * rng.random(N)) if angle is None else arrays.steering(params, angle)
        )
        along = reference.moving_echo(params, np.ones((integrate, S)), range_m, 0, doppler)[:, 0]
        y += across[:, None] * (along * x)[..., None, :] * (10 ** (snr_db / 10) / y[0].size) ** 0.5
    return y.reshape(-1, N, S), x.reshape(-1, S)


@pytest.mark.parametrize(
    ("params", "echoes", "settings"),
    [
        (LINE, [(0, None, 60, 0)], {}),
        (LINE, [(0, None, 25, 0)], {}),
        (LINE, [(10, 20, 45, 0)], {"max_targets": 4}),
        (LINE, [(300, -30, 70, 0), (160, 10, 40, 0)], {}),
        (LINE, [(158, -30, 60, 0)], {"range_taper": "hann"}),
        (CIRCLE, [(3, None, 60, 0), (170, 130, 50, 0)], {}),
        (LINE, [(0, None, 60, 0)], {"integrate": 16}),
        (LINE, [(0, None, 70, 0), (160, 10, 50, 0.2), (5, -40, 45, -0.1)], RUN),
        (CIRCLE, [(162, 100, 55, 0.3)], RUN | {"max_targets": 4}),
    ],
)
def test_a_skirt_raises_no_false_alarms(params, echoes, settings):
    searches, pfa = 400, 0.02
    y, x = scene(params, searches, echoes, settings.get("integrate", 1))
    alarms = len(isac.detect(y, params, x, pfa=pfa, **settings))
    assert alarms <= searches * pfa + 4 * np.sqrt(searches * pfa)


@pytest.mark.parametrize("params", [LINE, CIRCLE])
@pytest.mark.parametrize("settings", [{}, {"max_targets": 3}, {"integrate": 16}])
def test_a_target_under_a_skirt_is_found(params, settings):
    echoes = [(0, None, 60, 0), (33, 25, 27, 0)]
    y, x = scene(params, 50, echoes, settings.get("integrate", 1))
    found = isac.detect(y, params, x, pfa=1e-4, **settings)
    assert len(found) == 50
    assert_located(found, [(33, 25)], 1, 5)


@pytest.mark.parametrize("snr_db", [18, 50])
@pytest.mark.parametrize("range_m", LINE.range_m)
def test_a_target_on_the_edge_is_kept(range_m, snr_db):
    y, x = scene(LINE, 200, [(range_m, 10, snr_db, 0)])
    assert len(isac.detect(y, LINE, x)) >= 198


def test_a_pfa_of_one_still_gives_the_highest_point():
    y, x = scene(LINE, 1, [(0, 0, 60, 0)])
    highest = reference.angle_delay_map(LINE, y[0], x[0], np.ones(N), (-90, 90), (181, 541)).max()
    assert isac.detect(y, LINE, x, pfa=1)["peak"] == pytest.approx(highest, rel=2e-3)
