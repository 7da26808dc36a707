# SPDX-License-Identifier: GPL-3.0-or-later
"""The learner on circles, panels, uneven lines and solids, and with coupling."""

import array_studies
import numpy as np
import pytest
import street_scenes
from array_scenes import Array, rms
from gnuradio import isac
from gnuradio.isac.learning.check import CalibrationCheck
from gnuradio.isac.processing import detect_batches
from helpers import assert_same, rejects

ALL_ROUND, IN_FRONT = np.arange(-165, 180, 30), np.arange(-50, 51, 10)
THREE = [(30, -70), (70, 20), (120, 130)]


def learned(learner, y):
    learner.learn(isac.Frames.of(y, None, (-180, 180)))
    return learner.calibration()


@pytest.mark.parametrize("name", ["circle4", "circle5", "circle8", "table", "flat", "solid"])
def test_a_closed_array_finds_true_angles_with_no_anchor(name):
    array = Array(1, name)
    result = isac.calibrate(array.passing(500), array.params)
    assert (result.state, result.slope_source, result.changes) == ("converged", "directions", 0)
    assert array.loss_db(result) < 0.01
    assert rms(array.angle_errors_deg(result, ALL_ROUND)) < 3 * result.angle_uncertainty_deg < 1.5


@pytest.mark.parametrize("name", ["panel", "sparse", "uneven"])
def test_an_open_array_needs_an_anchor_or_a_known_angle(name):
    array = Array(2, name)
    y = array.passing(500)
    blind = isac.calibrate(y, array.params)
    assert (blind.state, blind.slope_source) == ("converged", "none")
    assert blind.elevation_open == (name == "panel")
    assert array.loss_db(blind, slope_free=True) < 0.01
    for fixed in (
        isac.calibrate(y, array.params, known=[array.known(25)]),
        isac.calibrate(y + array.still([(20, -15)], 500), array.params, anchor=(20, -15)),
    ):
        assert (fixed.state, fixed.slope_source) == ("converged", "anchor")
        assert not fixed.elevation_open
        assert array.loss_db(fixed) < 0.01


@pytest.mark.parametrize("name", ["panel", "sparse", "uneven"])
def test_sectors_fix_the_azimuths_of_an_open_array(name):
    array = Array(3, name, sector_deg=(-20, 45), elevation_deg=(0, 0))
    y = array.frames(array.rng.uniform(-20, 45, 1000))
    result = isac.calibrate(y, array.params)
    assert (result.state, result.slope_source) == ("converged", "sectors")
    assert array.loss_db(result) < 0.02


@pytest.mark.parametrize("db", [16, 30])
@pytest.mark.parametrize("name", ["circle5", "circle8"])
def test_a_circle_needs_three_directions_or_an_anchor(name, db):
    array = Array(4, name)
    for places in (THREE[:1], THREE[:2]):
        y = array.still(places, 600, db)
        result = isac.calibrate(y, array.params)
        assert (result.state, result.slope_source) == ("learning", "none")
        assert "more directions" in result.slope_note
        anchored = isac.calibrate(y, array.params, anchor=places[0])
        assert anchored.slope_source == "anchor"
        assert array.loss_db(anchored) < 0.05
    result = isac.calibrate(array.still(THREE, 600, db), array.params)
    assert (result.state, result.slope_source) == ("converged", "directions")
    assert array.loss_db(result) < 0.05


def test_known_angles_may_lie_behind_a_circle_but_not_behind_a_panel():
    array = Array(5, "circle5")
    result = isac.calibrate(array.still(THREE[:1]), array.params, known=[array.known(-150)])
    assert (result.state, result.slope_source) == ("converged", "anchor")
    assert array.loss_db(result) < 0.01
    with rejects("between -90 and 90"):
        isac.EmLearner(Array(5, "panel").params).set_known_angle(-150)


@pytest.mark.statistical
@pytest.mark.parametrize("name", ["circle5", "panel", "sparse"])
def test_arbitrary_phases_are_learned_from_2000_echoes(name):
    assert np.sum(np.array([array_studies.blind(seed, name)[0] for seed in range(20)]) < 0.1) >= 19


def test_a_circle_on_a_traced_street_knows_how_far_it_is_off(recordings):
    offset, stated, _ = array_studies.on_traced(0, recordings / "traced/munich.npz")
    assert abs(offset) < max(1, 2 * stated) < 10


@pytest.mark.parametrize("jump", ["phases", "slope"])
def test_a_circle_notices_a_jump_and_learns_again(jump):
    array = Array(6, "circle6")
    learner = isac.EmLearner(array.params)
    before = learned(learner, array.passing(600))
    check = CalibrationCheck(array.params, before)
    check.observe(isac.Frames.of(array.passing(512), None, (-180, 180)))
    assert (before.changes, check.refuted) == (0, False)
    array.kappa *= array.phases(6) if jump == "phases" else array.steering(40, 78)
    y = array.passing(600)
    after = learned(learner, y)
    assert (after.state, after.changes) == ("converged", 1)
    assert array.loss_db(after) < 0.01
    check = CalibrationCheck(array.params, before)
    check.observe(isac.Frames.of(y, None, (-180, 180)))
    assert check.refuted


def test_a_circle_keeps_its_angles_when_only_one_direction_is_left():
    array = Array(7, "circle5")
    learner = isac.EmLearner(array.params, memory=200)
    learned(learner, array.passing(600))
    result = learned(learner, array.still(THREE[:1], 3000))
    assert (result.state, result.slope_source, result.changes) == ("converged", "directions", 0)
    assert array.loss_db(result) < 0.02


def test_a_dead_channel_and_an_interferer_on_a_circle():
    array = Array(8, "circle8")
    array.kappa[3] = 0
    y = array.passing(800, 30)
    y += (
        10 * array(25.0)[:, None].astype(np.complex64) * street_scenes.normal(array.rng, 800, 1, 32)
    )
    result = isac.calibrate(y, array.params)
    assert (result.state, result.dead_channels, result.coloured_noise) == ("converged", [3], True)
    assert array.loss_db(result) < 0.02


@pytest.mark.parametrize("name", ["circle5", "circle8", "panel"])
def test_swapped_channels_are_a_misfit(name):
    array = Array(9, name)
    y = array.passing(500, 35)
    y[:, [0, 2]] = y[:, [2, 0]]
    assert isac.calibrate(y, array.params).state == "misfit"


@pytest.mark.parametrize("name", ["circle5", "circle8", "flat"])
def test_a_closed_array_learns_its_coupling_blind(name):
    array = Array(10, name, coupling=0.25)
    y = array.passing(600, 40)
    plain, result = (isac.calibrate(y, array.params, coupling=each) for each in (False, True))
    assert plain.coupling is None
    assert result.state == "converged"
    assert result.misfit_db < plain.misfit_db / 10
    assert abs(result.coupling - array.coupling).max() < 0.05
    assert rms(array.angle_errors_deg(result, ALL_ROUND)) < 0.5


@pytest.mark.parametrize("method", ["em", "max"])
def test_each_frame_is_searched_with_the_coupling_that_earlier_ones_taught(method):
    array = Array(10, "circle5", coupling=0.25)
    frames = isac.Frames.of(array.passing(1200, 40), None, array.params)

    def found(size):
        learner = isac.make_learner(array.params, method, coupling=True)
        batches = (frames[i : i + size] for i in range(0, len(frames), size))
        search = isac.kernel.detector(array.params, pfa=1)
        return np.concatenate([*detect_batches(batches, search, learner)]), learner.calibration()

    (whole, result), (in_parts, _) = found(1200), found(50)
    assert_same(whole, in_parts)
    last = slice(-50, None)
    coupled, plain = (
        isac.detect(frames[last], array.params, kappa=each, pfa=1)
        for each in (result, result.kappa)
    )
    off_deg = [
        np.median(abs(whole["angle_deg"][last] - each["angle_deg"])) for each in (coupled, plain)
    ]
    assert off_deg[0] < off_deg[1] / 4


def test_a_line_learns_its_coupling_from_three_known_angles():
    array = Array(11, "line", coupling=0.25)
    y, known = array.passing(600, 40), [array.known(angle) for angle in (-40, 10, 45)]
    for given in range(3):
        result = isac.calibrate(y, array.params, coupling=True, known=known[:given])
        assert (result.coupling, result.known_angles_needed) == (None, 3 - given)
    result = isac.calibrate(y, array.params, coupling=True, known=known)
    assert (result.state, result.known_angles_needed) == ("converged", 0)
    assert rms(array.angle_errors_deg(result, IN_FRONT)) < 0.2


@pytest.mark.parametrize("db", [15, 40])
@pytest.mark.parametrize("name", ["circle5", "circle8", "line"])
def test_asking_for_coupling_changes_nothing_where_there_is_none(name, db):
    array = Array(12, name)
    y = array.passing(600, db)
    known = [array.known(angle) for angle in (-40, 10, 45) if name == "line"]
    plain, asked = (isac.calibrate(y, array.params, coupling=c, known=known) for c in (False, True))
    assert asked.coupling is None
    np.testing.assert_allclose(asked.kappa, plain.kappa, atol=1e-3)


def test_a_starting_calibration_keeps_its_coupling():
    array = Array(13, "circle5", coupling=0.3)
    saved = isac.calibrate(array.passing(600, 40), array.params, coupling=True)
    learner = isac.EmLearner(array.params)
    learner.reset(saved)
    result = learned(learner, array.passing(1500, 30))
    assert (result.state, result.changes) == ("converged", 0)
    np.testing.assert_array_equal(result.coupling, saved.coupling)
    assert isac.loss_db(result.kappa, saved.kappa) < 0.02


@pytest.mark.parametrize("method", ["max", "reconstruction"])
@pytest.mark.parametrize("name", ["circle5", "panel"])
def test_the_gradient_learners_work_on_any_array(name, method):
    pytest.importorskip("torch")
    array = Array(14, name)
    result = isac.calibrate(array.passing(640), array.params, method=method, iterations=40)
    assert result.state == "converged"
    assert array.loss_db(result, slope_free=name == "panel") < 0.05


@pytest.mark.parametrize("name", ["circle4", "circle6", "table"])
def test_a_lattice_does_not_take_an_alias_for_its_slope(name):
    """Three directions often leave an alias open, and the learner must then go on learning."""
    losses_db = []
    for seed in range(8):
        array = Array(seed, name)
        places = zip((30, 70, 120), array.rng.uniform(-180, 180, 3), strict=True)
        result = isac.calibrate(array.still(list(places), 150, 25), array.params)
        losses_db += [array.loss_db(result)] if result.state == "converged" else []
    assert len(losses_db) >= 2
    assert max(losses_db) < 0.2
