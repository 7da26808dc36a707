# SPDX-License-Identifier: GPL-3.0-or-later
"""The learner among clutter and movers, and on arrays that depart from their model."""

import frame_studies
import numpy as np
import pytest
import street_scenes as scenes
import street_studies
from gnuradio import isac
from helpers import rejects, sigmas


def loss(result, array):
    return isac.loss_db(result.kappa, array.kappa, slope_free=True)


def setting(seed, elements, coupling=0.0, **changes):
    rng = np.random.default_rng(seed)
    return rng, scenes.street(elements, 64, **changes), scenes.Array(rng, elements, coupling)


def busy_street(rng, params, array, frames=1024):
    y = scenes.noise(rng, params, frames) + scenes.clutter(rng, params, array, 300, 25)
    return y + sum(scenes.mover(rng, params, array, frames, 10) for _ in range(3))


def reflectors(rng, params, array, places, frames=512):
    """`places` are metres, degrees and dB."""
    ranges, angles, levels = np.transpose(places)
    gains = scenes.amplitude(levels, params) * np.exp(2j * np.pi * rng.uniform(size=len(places)))
    still = scenes.echoes(params, array(angles), ranges, gains).sum(axis=0)
    return still + scenes.noise(rng, params, frames)


def passing(rng, params, array, frames=600, db=35, **more):
    return scenes.passers_by(rng, params, array, frames, db, **more) + scenes.noise(
        rng, params, frames
    )


@pytest.mark.parametrize("elements", [4, 16])
def test_movers_calibrate_in_dense_clutter(elements):
    rng, params, array = setting(1, elements)
    y = busy_street(rng, params, array)
    result = isac.calibrate(y, params)
    assert (result.state, result.changes) == ("converged", 0)
    assert loss(result, array) < 0.03
    for without in (
        isac.calibrate(y, params, integrate=1),
        isac.calibrate(y, params.replace(frame_interval_s=None)),
    ):
        assert without.state != "converged"


def test_movers_too_weak_for_one_frame_are_enough():
    rng, params, array = setting(1, 8)
    y = scenes.noise(rng, params, 1000) + sum(
        scenes.mover(rng, params, array, 1000, 3) for _ in range(3)
    )
    y[::7], x = 0, np.ones((1000, 64))
    x[::7] = 0  # as the receiver marks lost symbols
    result = isac.calibrate(y, params, x)
    assert result.state == "converged"
    assert loss(result, array) < 0.05


@pytest.mark.parametrize("seed", range(4))
def test_movers_of_17_db_in_a_run_outweigh_dense_clutter(seed):
    rng, params, array = setting(seed, 4)
    turns = np.exp(2j * np.pi * np.outer(np.arange(720), [3.0 / 80, -2.7 / 80]))
    movers = scenes.echoes(
        params, array(np.array([14, -15])), [40, 90], turns * scenes.amplitude(17 - 19, params)
    )
    y = (
        scenes.noise(rng, params, 720)
        + scenes.clutter(rng, params, array, 100, 25)
        + movers.sum(axis=1)
    )
    # 18 echoes of 15 dB under the taper would lose 0.02 dB on average.
    assert loss(isac.calibrate(y, params, integrate=80), array) < 0.1


def test_batching_changes_nothing_with_movers():
    rng, params, array = setting(2, 4)
    frames, learner = isac.Frames.of(busy_street(rng, params, array, 700)), isac.EmLearner(params)
    parts = [learner.learn(frames[i : i + 37]) for i in range(0, 700, 37)]
    np.testing.assert_array_equal(np.concatenate(parts), isac.EmLearner(params).learn(frames))


@pytest.mark.parametrize("integrate", [2, 7, -1, 40_000])
def test_a_run_of_a_useless_length_is_refused(integrate):
    with rejects("frames to integrate"):
        isac.EmLearner(scenes.street(4), integrate=integrate)


@pytest.mark.statistical
def test_converged_is_seldom_wrong_and_seldom_withheld():
    converged, wrong, movers, with_movers = street_studies.honesty(range(100))
    assert wrong <= 0.01 * converged + 2 * np.sqrt(0.01 * converged)
    assert movers - with_movers <= 0.05 * movers + 2 * np.sqrt(0.05 * movers)


@pytest.mark.parametrize(("elements", "clutter_db"), [(4, 45), (8, 28)])
def test_the_traced_street_online_and_after_a_jump(recordings, elements, clutter_db):
    path = recordings / "traced/street.npz"
    first, early, second, told = street_studies.online_on_traced(0, path, elements, clutter_db)
    assert (early, told) == (0, 1)
    assert max(first, second) < 0.05


def test_a_jump_shows_in_dense_clutter_when_the_movers_have_gone():
    rng, params, array = setting(3, 4)
    still, learner = scenes.clutter(rng, params, array, 300, 25), isac.EmLearner(params)
    movers = sum(scenes.mover(rng, params, array, 1024, 10) for _ in range(3))
    learner.learn(isac.Frames.of(still + movers + scenes.noise(rng, params, 1024)))
    learner.learn(isac.Frames.of(still + scenes.noise(rng, params, 10_000)))
    assert learner.calibration().state == "converged"
    assert loss(learner.calibration(), array) < 0.03
    jump = np.array([1, 1j, 1, 1], np.complex64)[:, None]
    learner.learn(isac.Frames.of(jump * still + scenes.noise(rng, params, 256)))
    assert learner.calibration().changes == 1
    assert learner.calibration().state != "converged"


@pytest.mark.parametrize("places", [[(60, 10, 35)], [(60, 10, 35), (110, -25, 30)]])
@pytest.mark.parametrize("elements", [4, 16])
def test_one_or_two_still_reflectors_are_enough(elements, places):
    rng, params, array = setting(4, elements)
    result = isac.calibrate(reflectors(rng, params, array, places), params, anchor=places[0][:2])
    assert (result.state, result.slope_source) == ("converged", "anchor")
    assert isac.loss_db(result.kappa, array.kappa) < 0.01


@pytest.mark.parametrize("seed", range(6))
def test_two_scatterers_in_one_cell_are_not_taken_for_the_array(seed):
    rng, params, array = setting(seed, 8)
    pair = [(60, -10, 35), (60.2, 20, 35)]
    alone = isac.calibrate(reflectors(rng, params, array, pair), params)
    assert alone.dead_channels == []
    assert alone.state != "converged"
    others = [(90, 35, 20), (120, -30, 20), (30, 0, 20)]
    among_others = isac.calibrate(reflectors(rng, params, array, pair + others), params)
    assert among_others.state == "converged"
    assert loss(among_others, array) < 0.02


def test_an_anchor_that_is_no_plane_wave_fixes_the_slope_only():
    rng, params, array = setting(5, 8)
    y = reflectors(rng, params, array, [(20, 10, 45), (20, -40, 30)], 1024)
    y += scenes.passers_by(rng, params, array, 1024, 25)
    result = isac.calibrate(y, params, anchor=(20, 10))
    assert result.slope_source == "anchor"
    assert loss(result, array) < 0.005  # the anchor's own response loses 0.13 dB


@pytest.mark.parametrize(("elements", "coupling"), [(4, 0.0), (4, 0.2), (8, 0.25)])
def test_the_misfit_is_what_plain_equations_give(elements, coupling):
    rng, params, array = setting(6, elements, coupling)
    result = isac.calibrate(passing(rng, params, array), params)
    angles = np.linspace(-60, 60, 121)
    plain = np.mean([isac.loss_db(result.kappa, each, slope_free=True) for each in array(angles)])
    assert result.state == "converged"
    assert result.misfit_db == pytest.approx(plain, rel=0.25, abs=0.01)


@pytest.mark.parametrize(
    "wiring", [(2, 3, 0, 1), (0, 2, 1, 3), (0, 1, 2, 3, 4, 6, 5, *range(7, 16))]
)
def test_the_order_of_swapped_channels_is_named(wiring):
    rng, params, array = setting(7, len(wiring))
    y = passing(rng, params, array)[:, list(wiring)]
    result = isac.calibrate(y, params)
    assert result.state == "misfit"
    elements = [wiring[channel] for channel in result.channel_order]
    assert elements in (sorted(elements), sorted(elements, reverse=True))
    assert isac.calibrate(y[:, list(result.channel_order)], params).state == "converged"


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("elements", [3, 4])
def test_chains_that_turn_by_quarters_in_each_packet_are_a_misfit(seed, elements):
    rng, params, array = setting(seed, elements, frame_interval_s=None)
    turned = array(20) * 1j ** rng.integers(4, size=(600, elements))
    y = scenes.echoes(params, turned, np.full(600, 60), np.full(600, scenes.amplitude(30, params)))
    assert isac.calibrate(y + scenes.noise(rng, params, 600), params).state == "misfit"


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("elements", [2, 3])
def test_few_elements_with_strong_coupling_are_no_misfit(seed, elements):
    rng, params, array = setting(seed, elements, 0.3)
    result = isac.calibrate(passing(rng, params, array), params)
    assert result.misfit_db < 0.3
    assert result.state == "converged"


def test_a_circle_is_no_line():
    rng, params, _ = setting(8, 5)

    def circle(angle_deg):
        return np.exp(2.7j * np.cos(np.radians(angle_deg)[:, None] - np.arange(5) * 2 * np.pi / 5))

    result = isac.calibrate(passing(rng, params, circle, within_deg=180), params)
    assert (result.state, result.channel_order) == ("misfit", ())


def test_a_misfit_leaves_no_ghosts_beside_a_strong_echo():
    rng, params, array = setting(6, 4, 0.3)
    y = passing(rng, params, array, db=45)
    result = isac.calibrate(y, params)
    settings = {"kappa": result.kappa, "max_targets": 3}
    assert len(isac.detect(y, params, **settings)) > 1.05 * len(y)
    learner, search = isac.EmLearner(params), isac.kernel.detector(params, max_targets=3)
    learner.learn(isac.Frames.of(y))
    for found in (
        isac.detect(y, params, misfit_db=result.misfit_db, **settings),
        learner.learn_and_detect(isac.Frames.of(y), search),
    ):
        assert 0 <= len(found) - len(y) <= 0.01 * len(y) + 3 * np.sqrt(0.01 * len(y))


@pytest.mark.parametrize("elements", [4, 8])
@pytest.mark.parametrize("seed", range(3))
def test_a_slow_sweep_over_a_real_array_is_no_change(seed, elements):
    rng, params, array = setting(seed, elements, 0.3)
    angles = np.linspace(-60, 60, 4000)
    gains = np.full(4000, scenes.amplitude(35, params))
    y = scenes.echoes(params, array(angles), np.full(4000, 60), gains)
    learner = isac.EmLearner(params)
    learner.learn(isac.Frames.of(y + scenes.noise(rng, params, 4000)))
    assert learner.calibration().changes == 0


def at_angle(rng, params, array, angle_deg, frames=40):
    """As Wi-Fi estimates are: a new delay and phase in each frame."""
    gains = scenes.amplitude(30, params) * np.exp(2j * np.pi * rng.uniform(size=frames))
    y = scenes.echoes(params, array(angle_deg), rng.uniform(20, 150, frames), gains)
    return isac.Frames.of(y + scenes.noise(rng, params, frames))


def test_known_angles_fix_the_slope_as_well_as_they_say():
    ratios = []
    for seed in range(40):
        rng, params, array = setting(seed, 4, frame_interval_s=None)
        known = [
            isac.Known(lambda frames=at_angle(rng, params, array, angle): [frames], angle)  # noqa: B008
            for angle in (-30, 20)
        ]
        result = isac.calibrate(passing(rng, params, array, 200), params, known=known)
        assert result.angle_uncertainty_deg < 0.2
        offset = frame_studies.angle_offset_deg(result.kappa, array.kappa)
        ratios.append(abs(offset) / result.angle_uncertainty_deg)
    assert sigmas(np.sum(np.array(ratios) < 1), 40, 0.683) < 3


def test_the_uncertainty_of_a_saved_slope_grows_with_drift():
    params, ratios = isac.parameters(4, 64, 960e3), []
    for seed in range(12):
        anywhere = isac.random_targets(random_sector=False)
        simulator = isac.Simulator(params, seed=seed, drift_deg=0.05, snr_db=25, random=anywhere)
        learner = isac.EmLearner(params)
        learner.reset(isac.Calibration.given(simulator.kappa, angle_uncertainty_deg=0.01))
        result = frame_studies.feed(learner, simulator, 20_000)
        assert result.slope_source == "saved"
        offset = frame_studies.angle_offset_deg(result.kappa, simulator.kappa)
        ratios.append(abs(offset) / result.angle_uncertainty_deg)
    assert 0.25 < np.median(ratios) < 2  # 0.8 for Student's t with two degrees of freedom


def test_new_parameters_leave_the_source_of_the_slope():
    params = isac.parameters(16, 64, 960e3)
    simulator = isac.Simulator(
        params, kappa=isac.draw_kappa(16, 0, 20), random=isac.random_targets(random_sector=False)
    )
    learner = isac.EmLearner(params)
    assert frame_studies.feed(learner, simulator, 2000).slope_source == "small-phases"
    for changed in (params, params.replace(sector_deg=(-80, 80))):
        learner.set_parameters(changed)
        assert frame_studies.feed(learner, simulator, 500).slope_source == "small-phases"


@pytest.mark.parametrize("elements", [4, 8])
def test_one_false_alarm_does_not_discredit_a_lone_reflector(elements):
    rng, params, array = setting(4, elements, frame_interval_s=None)
    y = reflectors(rng, params, array, [(60, 10, 30)])
    noise = scenes.amplitude(14, params) * scenes.normal(rng, elements)
    y[300] += scenes.echoes(params, noise, 120, 1)
    result = isac.calibrate(y, params)
    assert result.state == "converged"
    assert loss(result, array) < 0.01


@pytest.mark.parametrize("seed", range(20))
def test_any_jump_shows_on_a_faint_street(recordings, seed):
    """A few of these jumps are mostly a slope, which only the still echoes show."""
    _, early, loss_db, told = street_studies.online_on_traced(
        seed, recordings / "traced/street.npz", 4, 28
    )
    assert (early, told) == (0, 1)
    assert loss_db < 0.05


def test_turning_the_array_is_no_jump():
    rng, params, array = setting(4, 4)
    learner = isac.EmLearner(params)
    for turn in (0, 10):
        places = [(40, turn - 15, 30), (80, turn, 30), (120, turn + 10, 30)]
        learner.learn(isac.Frames.of(reflectors(rng, params, array, places)))
    assert (learner.calibration().state, learner.calibration().changes) == ("converged", 0)
