# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise that is unequal, common to the channels, or from one direction."""

import numpy as np
import pytest
import street_scenes as scenes
import street_studies
from gnuradio import isac
from helpers import assert_same, sigmas

COLOURS = ["unequal", "common", "interferer"]


@pytest.mark.parametrize("colour", COLOURS)
@pytest.mark.parametrize("elements", [4, 16])
@pytest.mark.statistical
def test_pfa_holds(elements, colour):
    assert (
        sigmas(street_studies.false_alarms_in_colour(0, elements, colour, 10_000), 10_000, 0.01) < 4
    )


@pytest.mark.parametrize("beamwidths", [1, 1.43])
@pytest.mark.parametrize("elements", [4, 16])
def test_an_interferer_costs_a_target_what_the_optimal_filter_loses(elements, beamwidths):
    alone, beside, angle = street_studies.beside_an_interferer(0, elements, beamwidths)
    overlap = np.abs(np.vdot(scenes.line(angle, elements), scenes.line(-20, elements))) / elements
    least_db = -10 * np.log10(1 - overlap**2)
    assert len(beside) == len(alone)
    assert alone["snr_db"].mean() - beside["snr_db"].mean() == pytest.approx(2 * least_db, abs=0.4)
    assert beside["peak"].mean() == pytest.approx(alone["peak"].mean(), rel=0.03)
    error = beside["angle_deg"].std() / np.sqrt(len(beside))
    assert beside["angle_deg"].mean() == pytest.approx(angle, abs=4 * error)


@pytest.mark.parametrize("beamwidths", [1, 1.43])
def test_whitening_gives_a_strong_target_no_ghost(beamwidths):
    _, found, angle = street_studies.beside_an_interferer(0, 16, beamwidths, 55, max_targets=3)
    assert 500 <= len(found) <= 515
    assert np.median(found["angle_deg"]) == pytest.approx(angle, abs=0.05)


@pytest.mark.parametrize("colour", ["white", *COLOURS])
def test_colour_is_never_learned_as_kappa(colour):
    rng, params = np.random.default_rng(3), scenes.street(16, 64)
    array = scenes.Array(rng, 16)
    y = scenes.passers_by(rng, params, array, 1000, 25) + scenes.noise(
        rng, params, 1000, colour, array, db=10
    )
    result = isac.calibrate(y, params)
    assert (result.state, result.coloured_noise) == ("converged", colour != "white")
    assert isac.loss_db(result.kappa, array.kappa, slope_free=True) < 0.05
    with pytest.raises(isac.InputError, match="no echo"):
        isac.calibrate(scenes.noise(rng, params, 1000, colour, array), params)


def test_clutter_at_every_delay_is_no_noise():
    rng, params = np.random.default_rng(1), scenes.street(8, 64)
    array = scenes.Array(rng, 8)
    clutter = 10 * array(15)[:, None] * scenes.normal(rng, 64)
    assert not isac.calibrate(
        clutter + scenes.noise(rng, params, 300) + scenes.mover(rng, params, array, 300, 15), params
    ).coloured_noise


@pytest.mark.parametrize("settings", [{}, {"integrate": 8, "threads": 2}])
def test_batching_changes_nothing(settings):
    rng, params = np.random.default_rng(2), scenes.street(4, 64)
    array = scenes.Array(rng, 4)
    y = scenes.noise(rng, params, 480, "interferer", array) + scenes.mover(
        rng, params, array, 480, 25
    )
    y[5, 1, 1] = np.nan
    search = isac.kernel.detector(params, **settings)
    parts = [search.detect(*isac.Frames.of(y[i : i + 24]).arrays) for i in range(0, 480, 24)]
    assert_same(np.concatenate(parts), isac.detect(y, params, **settings))


@pytest.mark.parametrize("colour", ["common", "interferer"])
def test_noise_that_comes_and_goes_is_no_change_of_the_array(colour):
    rng, params = np.random.default_rng(4), scenes.street(8, 64)
    array, learner = scenes.Array(rng, 8), isac.EmLearner(params)
    for now in ("white", colour, "white"):
        y = scenes.passers_by(rng, params, array, 1000, 25)
        learner.learn(isac.Frames.of(y + scenes.noise(rng, params, 1000, now, array)))
        result = learner.calibration()
        assert (result.state, result.changes) == ("converged", 0)
        assert result.coloured_noise == (now != "white")
        assert isac.loss_db(result.kappa, array.kappa, slope_free=True) < 0.02
