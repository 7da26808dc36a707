# SPDX-License-Identifier: GPL-3.0-or-later
"""Several targets, movers and clutter."""

import frame_studies
import numpy as np
import pytest
import reference
from gnuradio import isac
from helpers import PAPER, SMALL, assert_located


def test_weak_targets_are_found_beside_a_strong_one():
    hits, ghosts = frame_studies.search_random_scenes(400, frame_studies.three_unequal)
    assert hits.mean(axis=0).min() >= 0.98
    assert ghosts.mean() <= 0.02


def test_a_kappa_that_is_a_little_off_leaves_no_ghosts():
    hits, ghosts = frame_studies.search_random_scenes(
        400, frame_studies.three_unequal, kappa_error_db=0.05
    )
    assert hits.mean(axis=0)[:2].min() >= 0.98
    assert hits.mean(axis=0)[2] >= 0.88  # 3 sigma under the manual's 92 %
    assert ghosts.mean() <= 0.02


def test_equal_targets_a_cell_apart_are_separated():
    hits, _ = frame_studies.search_random_scenes(200, frame_studies.two_close)
    assert hits.all(axis=1).mean() >= 0.9


def test_a_strong_target_does_not_raise_the_noise_estimate():
    simulator = isac.Simulator(PAPER, snr_db=0, targets=[(15, -30, 70), (33, 20, 25)])
    found = isac.detect(simulator.frames(100), PAPER, kappa=simulator.kappa, max_targets=2).reshape(
        100, 2
    )
    assert found["snr_db"].mean(axis=0) == pytest.approx([70, 25], abs=0.3)


@pytest.mark.parametrize("integrate", [1, 16])
@pytest.mark.parametrize("snr_db", [25, 52])
def test_errors_are_within_a_decibel_of_the_bound(snr_db, integrate):
    assert np.abs(frame_studies.errors_over_bound_db(1000, snr_db, integrate)).max() < 1  # 5 sigma


def test_integration_gains_its_length():
    simulator = isac.Simulator(SMALL, snr_db=10, targets=[(25, 10, 0, 0.123)])
    found = isac.detect(simulator.frames(3200), SMALL, kappa=simulator.kappa, integrate=32)
    assert found["frame"].tolist() == list(range(0, 3200, 32))
    assert found["snr_db"].mean() == pytest.approx(10 + 10 * np.log10(32), abs=0.2)


def test_a_receding_target_has_positive_velocity():
    params = SMALL.replace(frame_interval_s=1e-4)
    ranges = 20 + 3.0 * 1e-4 * np.arange(16)
    carrier_phases = np.exp(-2j * np.pi * 60e9 * 2 * ranges / reference.C)
    y = [
        reference.echo(params, 1, r, 5, gamma=g)
        for r, g in zip(ranges, carrier_phases, strict=True)
    ]
    (found,) = isac.detect(np.array(y), params, integrate=16)
    assert found["velocity_mps"] == pytest.approx(3.0, abs=0.01)
    assert np.isnan(isac.detect(np.array(y), SMALL, integrate=16)["velocity_mps"]).all()


@pytest.mark.parametrize("order", [4, 16])
def test_movers_are_found_under_clutter(order):
    targets = [(20, 0, 40), (30, -20, 35), (20, 1, 0, 0.04), (35, 25, 0, -0.3)]
    simulator = isac.Simulator(SMALL, snr_db=20, targets=targets, order=order)
    settings = {"kappa": simulator.kappa, "integrate": 32, "max_targets": 4, "pfa": 1e-4}
    found = isac.detect(simulator.frames(128), SMALL, remove_clutter=True, **settings)
    assert len(found) == 8
    assert_located(found, [(20, 1), (35, 25)])
    np.testing.assert_allclose(np.sort(found["doppler"]), np.repeat([-0.3, 0.04], 4), atol=1e-3)
