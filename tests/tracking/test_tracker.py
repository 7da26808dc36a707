# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker on made-up detections."""

import gc
from dataclasses import replace

import numpy as np
import pytest
import traffic
from gnuradio.isac.tracking import Tracker, track
from helpers import rejects
from tracking_studies import SETTINGS, crossing
from traffic import CROSSING, Sensor, drive, states_of

CLEAN = Sensor(pd=1, false_alarms=0)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def assert_follows(tracks, truth, metres=1.5, mps=2.0, share=0.85):
    """One track for each target, for most of the time."""
    followed = []
    for number in np.unique(tracks["track"]):
        own = tracks[tracks["track"] == number]
        errors = states_of(own)[:, None] - truth[own["frame"].astype(int)]
        place, speed = np.percentile(np.hypot(errors[..., ::2], errors[..., 1::2]), 75, axis=0).T
        followed.append(target := place.argmin())
        assert (place[target] < metres, speed[target] < mps) == (True, True), (place, speed)
        assert len(own) >= share * len(truth)
    assert sorted(followed) == list(range(truth.shape[1]))


@pytest.mark.parametrize("doppler", [True, False])
def test_crossing_targets_keep_their_numbers(rng, doppler):
    truth = drive(rng, CROSSING, 60)
    assert_follows(track(Sensor(doppler=doppler).scans(rng, truth)), truth)


def test_it_is_as_good_as_stone_soup():
    sensor, density = SETTINGS["weaving"]
    ours = theirs = 0
    for seed in range(2):
        scans, truth = crossing(seed, sensor, density)
        ours += traffic.gospa(traffic.our_places(scans), truth)
        theirs += traffic.gospa(traffic.stone_soup_places(scans, sensor, density), truth)
    assert theirs / 2 < 3, "the witness has lost its targets"
    assert ours <= 1.1 * theirs


def test_stated_errors_cover_the_true_ones():
    runs = (crossing(seed, *SETTINGS["weaving"]) for seed in range(12))
    ratios = np.concatenate([traffic.error_ratios(track(scans), truth) for scans, truth in runs])
    # 36 tracks of 5 s give about 150 independent errors, so a share has a σ of 0.04.
    np.testing.assert_allclose(np.mean(ratios < 1, axis=0), 0.66, atol=0.12)
    assert (np.mean(ratios < 2, axis=0) > 0.88).all()


def test_false_alarms_make_no_tracks(rng):
    assert len(track(Sensor(false_alarms=3).scans(rng, np.empty((300, 0, 4))))) == 0


def test_the_echoes_of_a_car_are_joined(rng):
    truth = drive(rng, [(20, -10, 6, 5), (70, 4, -9, 0)], 50)
    echoes = echoes_along(truth, [-2.2, -0.7, 0.9, 2.2])
    scans = Sensor(pd=0.6, errors=(0.1, 0.3, 0.05)).scans(rng, echoes)
    assert_follows(track(scans), truth)
    assert len(set(track(scans, size_m=0)["track"])) > 2


def echoes_along(truth, offsets_m):
    echoes = np.repeat(truth, len(offsets_m), axis=1)
    heading = echoes[..., 2:] / np.linalg.norm(echoes[..., 2:], axis=-1, keepdims=True)
    echoes[..., :2] += heading * np.tile(offsets_m, truth.shape[1])[:, None]
    return echoes


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("start", [(30, 4, 12, 0), (90, -30, -8, 6)])
def test_a_truck_is_one_track_at_its_middle(seed, start):
    rng = np.random.default_rng(seed)
    truth = drive(rng, [start], 50)
    sensor = Sensor(pd=0.8, errors=(0.1, 0.3, 0.05))
    tracks = track(sensor.scans(rng, echoes_along(truth, np.linspace(-8, 8, 7))))
    assert_follows(tracks, truth, metres=2.5)


@pytest.mark.parametrize("seed", range(5))
def test_cars_that_follow_each_other_stay_apart(seed):
    rng = np.random.default_rng(seed)
    truth = drive(rng, [(20, 3, 10, 0), (32, 3, 10, 0), (44, 3, 10, 0)], 50)
    sensor = Sensor(pd=0.8, errors=(0.1, 0.3, 0.05))
    assert_follows(track(sensor.scans(rng, echoes_along(truth, [-2.2, -0.7, 0.9, 2.2]))), truth)


def test_one_element_gives_tracks_of_range_and_speed(rng):
    truth = drive(rng, [(20, 0, 9, 0), (70, 0, -6, 0)], 60)
    scans = Sensor(false_alarms=0.5).scans(rng, truth)
    for found in (scan.detections for scan in scans):
        found["angle_deg"] = found["angle_error_deg"] = np.nan
    tracks = track(scans)
    assert np.isnan([tracks["y_m"], tracks["vy_mps"]]).all()
    assert np.median(tracks["position_error_m"]) < 0.5
    tracks["y_m"] = tracks["vy_mps"] = 0
    assert_follows(tracks, truth, metres=0.5, mps=0.5)


def test_a_passing_ghost_is_no_track_but_a_faint_target_is(rng):
    truth = drive(rng, [(30, 4, 9, 0), (60, 10, 3, 0)], 40)
    sensor = replace(CLEAN, errors=(0.1, 0.5, 0.05))
    for lasts, expected in ((8, 1), (40, 2)):
        states = truth.copy()
        states[lasts:, 1] = np.nan
        scans = [sensor.scan(rng, i, each, [55, 25]) for i, each in enumerate(states)]
        assert len(set(track(scans)["track"])) == expected


@pytest.mark.parametrize("snr_db", [35, 48])
def test_a_car_out_of_a_stronger_ones_shadow_is_confirmed_at_once(rng, snr_db):
    truth = drive(rng, [(30, 4, 9, 0), (60, 6, 6, 0)], 30, 0.064)
    truth[:15, 1] = np.nan
    sensor = replace(CLEAN, step_s=0.064, errors=(0.1, 0.5, 0.05))
    tracks = track([sensor.scan(rng, i, each, [55, snr_db]) for i, each in enumerate(truth)])
    assert tracks["frame"][tracks["track"] == 2][0] < 15 + 4


def test_it_coasts_through_zero_doppler(rng):
    truth = drive(rng, [(60, -25, 0, 8)], 65)
    seen = truth.copy()
    seen[abs(truth[..., 1] * 8 / 60) < 0.9] = np.nan
    assert np.isnan(seen[:, 0, 0]).sum() > 15
    assert_follows(track(CLEAN.scans(rng, seen)), truth, share=0.95)


def test_a_track_outlasts_a_fade_and_ends_with_its_target(rng):
    truth = drive(rng, [(20, 5, 5, 0)], 120)
    truth[20:35] = truth[50:100] = np.nan
    tracks = track(CLEAN.scans(rng, truth))
    frames = {number: set(tracks["frame"][tracks["track"] == number]) for number in (1, 2)}
    assert frames == {1: {*range(2, 23), *range(35, 53)}, 2: set(range(102, 120))}


def test_a_target_passes_behind_the_array(rng):
    truth = drive(rng, [(-30, -20, -3, 8)], 50)
    assert_follows(track(CLEAN.scans(rng, truth)), truth)


@pytest.mark.parametrize("span", [40, 8])
def test_a_folded_velocity_is_unfolded(rng, span):
    truth = drive(rng, [(20, 3, 30, 0)], 30)
    assert_follows(track(replace(CLEAN, span=span).scans(rng, truth)), truth)


def test_a_target_above_the_horizon_is_placed_on_the_ground(rng):
    truth = drive(rng, [(40, 3, 8, 0)], 30)
    scans = CLEAN.scans(rng, truth)
    for found in (scan.detections for scan in scans):
        slant = np.hypot(found["range_m"], 30)
        found["elevation_deg"] = np.degrees(np.arcsin(30 / slant))
        found["velocity_mps"] *= found["range_m"] / slant
        found["range_m"] = slant
    assert_follows(track(scans), truth)


def test_plain_detections_give_what_their_scans_do(rng):
    scans = Sensor(false_alarms=0, pd=0.7).scans(rng, drive(rng, CROSSING[2:], 40))
    scans = scans[: max(i for i, each in enumerate(scans) if len(each.detections)) + 1]
    rows = np.concatenate([each.detections for each in scans])
    assert len(rows) < len(scans)
    np.testing.assert_allclose(states_of(track(rows[::-1])), states_of(track(scans)), atol=0.02)


def test_tracks_end_when_the_time_jumps(rng):
    scans = CLEAN.scans(rng, drive(rng, CROSSING[:1], 10))
    later = [replace(each, time_s=each.time_s + 1.7e9) for each in scans]
    assert track([*scans, *later, *scans])["track"].tolist() == [1] * 8 + [2] * 8 + [3] * 8


def test_odd_detections_do_no_harm(rng):
    scans = Sensor().scans(rng, drive(rng, [(30, 0, 5, 0), (1e-3, 0, 0, 0)], 30))
    for i, found in enumerate(scan.detections for scan in scans):
        name = ("range_m", "velocity_mps", "range_error_m", "snr_db", "angle_error_deg")[i % 5]
        found[name][:1] = (0, np.nan, np.inf)[i % 3]
    assert np.isfinite(states_of(tracks := track(scans))).all()
    assert np.sum(tracks["x_m"] > 25) > 20


def test_nothing_is_kept_of_tracks_that_have_ended(rng):
    truth = drive(rng, CROSSING[:1], 50)
    truth[10:] = np.nan
    tracker, counts = Tracker(), []
    for number in range(1000):
        tracker.update(CLEAN.scan(rng, number, truth[number % 50]))
        if number in (99, 999):
            gc.collect()
            counts.append(len(gc.get_objects()))
    assert tracker.confirmed == 20
    assert counts[1] - counts[0] < 18


def test_bad_settings_and_scans_without_time_are_refused(rng):
    for setting in ({"size_m": -1}, {"coast_s": np.nan}, {"max_speed_mps": 0}):
        with rejects("the tracker's"):
            Tracker(**setting)
    with rejects("frame interval"):
        track([replace(CLEAN.scan(rng, 0, np.empty((0, 4))), time_s=np.nan)])
