# SPDX-License-Identifier: GPL-3.0-or-later
import math

import frame_studies
import numpy as np
import pytest
from frame_studies import arbitrary_kappa, calibrated, feed
from gnuradio import isac
from helpers import ANYWHERE, NOTHING, PAPER, SMALL, rejects, sigmas


@pytest.mark.parametrize(("frames", "limit_db"), [(1000, 0.06), (4000, 0.012)])
@pytest.mark.statistical
def test_calibrate_is_accurate_and_knows_it(frames, limit_db):
    true, stated = frame_studies.batch_losses(20, frames)
    assert true.mean() <= limit_db
    assert np.sum((stated < 2 * true) & (true < 2 * stated)) >= 15  # 2 sigma under 9 in 10


@pytest.mark.statistical
def test_online_learning_is_there_by_frame_2000():
    assert max(frame_studies.online_loss(seed, 2000) for seed in range(5)) < 0.1


@pytest.mark.statistical
def test_any_start():
    assert (
        max(
            frame_studies.online_loss(seed, 4000, kappa=arbitrary_kappa(64, seed))
            for seed in range(5)
        )
        < 0.1
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.statistical
def test_a_jump_is_told_once_and_relearned(seed):
    loss, before, after = frame_studies.after_jump(seed)
    assert (before, after) == (0, 1)
    assert loss < 0.1


def test_the_state_follows_a_jump():
    simulator, learner = isac.Simulator(SMALL, jump_at=3000), isac.EmLearner(SMALL)
    states = [feed(learner, simulator, 20).state for _ in range(300)]
    assert [s for i, s in enumerate(states) if i == 0 or s != states[i - 1]] == [
        "learning",
        "converged",
        "changed",
        "converged",
    ]


@pytest.mark.parametrize(
    "change", [np.exp(0.5j * np.arange(16)), np.where(np.arange(16) == 3, -1, 1)]
)
def test_a_jump_of_the_slope_or_of_one_channel_is_noticed(change):
    kappa, learner = isac.draw_kappa(16), isac.EmLearner(SMALL)
    feed(learner, isac.Simulator(SMALL, kappa=kappa), 3000)
    result = feed(learner, isac.Simulator(SMALL, seed=1, kappa=kappa * change), 3000)
    assert result.changes == 1
    assert isac.loss_db(result.kappa, kappa * change) < 0.1


@pytest.mark.statistical
def test_drift_is_followed():
    assert frame_studies.worst_loss_while_drifting(0, 15_000) < 0.1


@pytest.mark.statistical
def test_a_short_memory_follows_faster_drift():
    def loss(memory):
        simulator = isac.Simulator(SMALL, snr_db=20, drift_deg=0.15)
        learner = isac.EmLearner(SMALL, memory=memory)
        return np.mean(
            [isac.loss_db(feed(learner, simulator, 500).kappa, simulator.kappa) for _ in range(20)]
        )

    assert loss(100) < 0.5 * loss(math.inf)


@pytest.mark.statistical
def test_silence_does_no_harm():
    assert frame_studies.cost_of_silence(0, 100_000) < 0.01


@pytest.mark.statistical
def test_noise_alone_teaches_nothing():
    result = feed(isac.EmLearner(SMALL), isac.Simulator(SMALL, random=NOTHING), 50_000)
    np.testing.assert_array_equal(result.kappa, 1)
    for seed in range(40):
        with rejects("no echo"):
            calibrated(seed, 2000, SMALL, random=NOTHING)


@pytest.mark.statistical
def test_weak_echoes_are_worth_a_second_pass():
    result, kappa = calibrated(0, 6000, snr_db=9, kappa=arbitrary_kappa(64, 1))
    assert isac.loss_db(result.kappa, kappa) < 0.1


@pytest.mark.statistical
def test_pfa_holds_while_learning():
    alarms, empty = np.sum(
        [frame_studies.false_alarms_while_learning(seed, 1500) for seed in range(16)], axis=0
    )
    assert sigmas(alarms, empty, 0.01) < 4


@pytest.mark.statistical
def test_five_targets_are_no_worse_than_one():
    five, _ = frame_studies.batch_losses(4, 1000, random=isac.random_targets(count=5))
    assert five.mean() <= frame_studies.batch_losses(4, 1000)[0].mean()


@pytest.mark.parametrize("noise_too", [True, False])
def test_a_dead_channel_is_reported_and_left_out(noise_too):
    kappa = arbitrary_kappa(16, 0) * (np.arange(16) != 5)
    frames = isac.Simulator(SMALL, kappa=kappa).frames(3000)
    frames.y[:, 5] *= noise_too
    result = isac.calibrate(frames, SMALL)
    assert result.dead_channels == [5]
    assert isac.loss_db(result.kappa, kappa) < 0.1


def test_a_weak_channel_is_not_dead():
    assert (
        calibrated(0, 3000, SMALL, kappa=np.where(np.arange(16) == 5, 0.5, 2))[0].dead_channels
        == []
    )


@pytest.mark.parametrize("elements", [4, 8, 64])
@pytest.mark.parametrize("source", ["sectors", "anchor", "small-phases"])
@pytest.mark.statistical
def test_the_angle_uncertainty_covers_the_offset(source, elements):
    ratios = frame_studies.offsets_in_sigmas(200, elements, source)
    assert len(ratios) >= 180
    assert sigmas(np.sum(ratios < 1), len(ratios), 0.683) < 3  # 58 to 78 %


@pytest.mark.parametrize("elements", [4, 8, 64])
@pytest.mark.parametrize("reached", [(-20, 20), (-10, 45), (-50, 50)])
def test_a_sector_whose_edges_no_target_reaches_is_no_evidence(elements, reached):
    params = SMALL.replace(elements=elements)
    for seed in range(3):
        scenario = {"kappa": arbitrary_kappa(elements, seed), "random": ANYWHERE, "seed": seed}
        frames = isac.Simulator(params.replace(sector_deg=reached), **scenario).frames(3000)
        result = isac.calibrate(frames.y, params.replace(sector_deg=(-70, 70)), frames.x)
        assert (result.slope_source, result.angle_uncertainty_deg) == ("none", None)
        assert "unknown offset" in result.slope_note
        assert isac.loss_db(result.kappa, scenario["kappa"], slope_free=True) < 0.1


def test_a_sector_that_targets_overrun_is_no_evidence():
    frames = isac.Simulator(
        SMALL.replace(sector_deg=(-40, 40)), kappa=arbitrary_kappa(16, 0), random=ANYWHERE
    ).frames(3000)
    assert (
        isac.calibrate(frames.y, SMALL.replace(sector_deg=(-30, 30)), frames.x).slope_source
        == "none"
    )


def test_sectors_overrule_small_phases_on_a_true_slope():
    kappa = isac.draw_kappa(64) * np.exp(0.3j * np.arange(64))
    assert isac.loss_db(calibrated(0, 2000, kappa=kappa)[0].kappa, kappa) < 0.1


def test_an_anchor_that_is_not_there_is_refused():
    with rejects("anchor"):
        calibrated(0, 2000, SMALL, anchor=(25, 0))


def test_a_saved_calibration_keeps_its_slope_while_it_holds():
    kappa = arbitrary_kappa(16, 0)
    learner, simulator = isac.EmLearner(SMALL), isac.Simulator(SMALL, kappa=kappa, random=ANYWHERE)
    learner.reset(isac.Calibration.given(kappa))
    kappas = learner.learn(simulator.frames(3000))
    assert max(isac.loss_db(each, kappa) for each in kappas[::10]) < 0.1
    assert (learner.calibration().slope_source, learner.calibration().changes) == ("saved", 0)


def test_a_stale_calibration_is_found_out():
    learner, simulator = isac.EmLearner(SMALL), isac.Simulator(SMALL)
    learner.reset(isac.Calibration.given(arbitrary_kappa(16, 9), loss_db=0.001))
    result = feed(learner, simulator, 3000)
    assert result.changes == 1
    assert isac.loss_db(result.kappa, simulator.kappa) < 0.1


def test_a_frame_is_given_the_kappa_of_earlier_frames_only():
    frames = isac.Simulator(SMALL, snr_db=30).frames(400)
    whole = isac.EmLearner(SMALL).learn(frames)
    learner = isac.EmLearner(SMALL)
    for row, expected in enumerate(whole):
        np.testing.assert_array_equal(learner.calibration().kappa, expected)
        learner.learn(frames[row : row + 1])


@pytest.mark.parametrize("scale", [1e-7, 1e4])
def test_scale_changes_nothing(scale):
    frames = isac.Simulator(PAPER).frames(1000)
    scaled = isac.Frames.of(frames.y * np.float32(scale), frames.x, frames.sectors)
    np.testing.assert_allclose(
        isac.calibrate(scaled, PAPER).kappa, isac.calibrate(frames, PAPER).kappa, atol=1e-3
    )


def test_nan_never_reaches_kappa():
    frames = isac.Simulator(SMALL).frames(1000)
    spoilt = isac.Frames.joined([frames[:3], frames])
    spoilt.y[0, 1, 1], spoilt.y[1, 2, 2], spoilt.x[2, 3] = np.nan, np.inf, np.nan
    result = isac.calibrate(spoilt, SMALL)
    assert result.frames_skipped == 3
    np.testing.assert_array_equal(result.kappa, isac.calibrate(frames, SMALL).kappa)


@pytest.mark.parametrize("elements", [2, 3, 86])
@pytest.mark.parametrize("snr_db", [15, 60, 200])
def test_any_size_and_snr(elements, snr_db):
    result, kappa = calibrated(
        0, 2000, SMALL.replace(elements=elements), snr_db=snr_db, order=16, unused=[0, 1, 32]
    )
    assert isac.loss_db(result.kappa, kappa, slope_free=True) < 0.05
    assert result.changes == 0
