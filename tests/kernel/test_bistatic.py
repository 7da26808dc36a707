# SPDX-License-Identifier: GPL-3.0-or-later
"""Search and learner with the transmitter apart, on scenes made from distances alone."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from bistatic_scenes import Field, Point, detection_errors, rms, slope_error
from gnuradio import blocks, gr, isac
from helpers import attach, from_arrays, into_csv, messages, rejects, sigmas

MAST = (60, -40, 12)
STORED = Path(__file__).parents[1] / "stored/v2/detections.csv"


def places(found):
    return found["x_m"] + 1j * found["y_m"]


def test_a_mover_has_its_place_its_path_and_half_the_paths_rate():
    car = Point((100, 20), 10, (-9, 7))
    scene, time_s = Field(MAST, [car]), 5e-4 * (np.arange(16) - 7.5)
    params = scene.params(frame_interval_s=5e-4)
    (found,) = isac.detect(scene.frames(time_s), params, kappa=scene.kappa, integrate=16)
    paths = scene.paths(car.at(time_s)).mean(axis=(1, 2))
    assert found["path_m"] == pytest.approx(paths.mean(), abs=4 * found["path_error_m"])
    assert found["velocity_mps"] == pytest.approx(np.polyfit(time_s, paths, 1)[0] / 2, abs=0.02)
    assert found["range_m"] == pytest.approx(np.hypot(100, 20), abs=4 * found["range_error_m"])
    assert places(found) == pytest.approx(100 + 20j, abs=0.3)
    assert tuple(found[f"transmitter_{axis}_m"] for axis in "xyz") == MAST


def test_a_transmitter_at_the_origin_changes_nothing():
    scene = Field((0, 0), [Point((40, 9), 0)], transmitters=2)
    frames, params = scene.frames(np.zeros(4)), scene.params()
    found = isac.detect(frames, params)
    assert found.tobytes() == isac.detect(frames, params.replace(transmitter_m=None)).tobytes()
    assert list(found["path_m"]) == list(2 * found["range_m"])


@pytest.mark.parametrize(
    "place", [(15, 50), (120, 60), (130, -85), (20, -70), (45, -10), (33, -15)]
)
def test_the_stated_errors_are_true(place):
    true, stated = detection_errors(MAST[:2], place, 25, 200)
    assert true / stated == pytest.approx(1, abs=0.3)  # 200 frames leave a σ of 5 %


def test_the_errors_grow_towards_the_baseline():
    errors = np.array([detection_errors((80, 0), (40, y), 25, 200) for y in (40, 20, 10, 5)])
    assert (np.diff(errors, axis=0) > 0).all()
    assert (errors[-1] > 4 * errors[0]).all()
    assert (abs(np.log2(errors[:, 0] / errors[:, 1])) < 1).all()


def test_the_range_window_is_from_the_array():
    """The near target has the longer path, and the far one half a path of only 44 m."""
    near, middle, far = (5, 70), (85, 30), (100, -60)
    scene = Field((60, -40), [Point(each, 5) for each in (near, middle, far)], receivers=8)
    frames = scene.frames(np.zeros(1))

    def found(**window):
        rows = isac.detect(
            frames, scene.params(**window), kappa=scene.kappa, max_targets=4, pfa=1e-5
        )
        return list(np.sort(rows["range_m"]))

    ranges = [np.hypot(*each) for each in (near, middle, far)]
    assert found(range_m=(80, 100)) == pytest.approx(ranges[1:2], abs=2)
    assert found(range_m=(100, 130)) == pytest.approx(ranges[2:], abs=2)
    assert found(range_m=(0, 12 * 7.4948), cyclic_prefix=12) == pytest.approx(ranges, abs=2)


def test_one_channel_gives_the_path_alone():
    scene = Field(MAST, [car := Point((100, 20), 15)], receivers=1)
    (found,) = isac.detect(scene.frames(np.zeros(1)), scene.params())
    assert found["path_m"] == pytest.approx(scene.paths(car.at(0)).item(), abs=1)
    assert np.isnan([found["range_m"], found["x_m"]]).all()


def wandering(scene, frames, anchor=()):
    parts = []
    for _ in range(frames):
        scene.points = [
            Point((scene.rng.uniform(110, 200), scene.rng.uniform(-60, 100)), 3),
            *anchor,
        ]
        parts.append(scene.frames(np.zeros(1)))
    return isac.Frames.joined(parts)


@pytest.mark.parametrize("transmitters", [1, 3])
def test_the_anchor_is_as_seen_from_the_array(transmitters):
    scene = Field(MAST, [], transmitters=transmitters)
    frames = wandering(scene, 300, [Point((70, 0), 10)])
    learned = isac.calibrate(frames, scene.params(), anchor=(70, 0))
    assert isac.loss_db(learned.kappa, np.tile(scene.kappa, transmitters)) < 0.02
    again = isac.calibrate(frames, scene.params(), guess=learned)
    assert (again.slope_source, again.changes) == ("saved", 0)


@pytest.mark.parametrize("receivers", [2, 4])
def test_the_direct_path_fixes_the_slope_with_an_honest_error(receivers):
    true, stated = np.transpose([slope_error(-15, seed, receivers) for seed in range(24)])
    assert 0.4 < rms(true) / rms(stated) < 1.4  # 24 draws leave a σ of 15 %
    assert abs(slope_error(-60, 0, receivers)[0]) < 0.2


def test_a_saved_slope_serves_if_it_is_surer_and_agrees_with_the_direct_path():
    scene = Field(MAST, [])
    direct = scene.kappa * np.exp(-2j * np.pi * scene.paths(MAST)[0] * 5.8e9 / isac.SPEED_OF_LIGHT)
    frames = replace(wandering(scene, 200), direct_path=direct)
    for turn, source in ((0, "saved"), (1, "anchor")):
        kappa = scene.kappa * np.exp(1j * turn * np.arange(4))
        guess = isac.Calibration.given(kappa, angle_uncertainty_deg=0.1)
        learned = isac.calibrate(frames, scene.params(), guess=guess)
        assert learned.slope_source == source
        assert isac.loss_db(learned.kappa, scene.kappa) < 0.02


def test_several_transmitters_add_gain_in_every_direction():
    gains_db = []
    for place in [(x, y) for x in (20, 70, 120) for y in (-90, 10, 60)]:
        scene = Field(MAST, [Point(place, 5)], transmitters=3)
        frames, kappa = scene.frames(np.zeros(1)), np.tile(scene.kappa, 3)
        (found,) = isac.detect(frames, scene.params(), kappa=kappa, max_targets=4, pfa=1e-5)
        assert found["range_m"] == pytest.approx(np.hypot(*place), abs=4 * found["range_error_m"])
        gains_db.append(found["snr_db"] - 5 - 10 * np.log10(4 * 64))
    assert min(gains_db) > -1  # the noise's estimate has a σ of 0.3 dB
    assert 2 < np.mean(gains_db) < 10 * np.log10(3)


def test_several_transmitters_keep_the_pfa():
    scene = Field(MAST, [], transmitters=2)
    found = isac.detect(scene.frames(np.zeros(4000)), scene.params(), pfa=0.05)
    assert sigmas(len(found), 4000, 0.05) < 4


def test_the_blocks_carry_the_transmitter_into_messages_and_a_file():
    scene = Field(MAST, [Point((100, 20), 10)])
    frames, top, store = scene.frames(np.zeros(3)), gr.top_block(), blocks.message_debug()
    detector = attach(top, from_arrays(frames), isac.detector(scene.params(), scene.kappa))
    top.msg_connect(detector, "detections", store, "store")
    into_csv(top, detector)
    isac.run(top)
    expected, written = (
        isac.detect(frames, scene.params(), kappa=scene.kappa),
        isac.read_detections("out.csv"),
    )
    for name in ("x_m", "path_m", "path_error_m", "transmitter_y_m", "transmitter_z_m"):
        assert written[name] == pytest.approx(expected[name], rel=1e-5)
        assert [each[name] for each in messages(store)] == pytest.approx(expected[name], rel=1e-5)


def test_the_stored_file_opens_and_needs_its_transmitter():
    found = isac.read_detections(STORED)
    assert places(found) == pytest.approx(100 + 20j, abs=1)
    assert list(found["transmitter_x_m"]) == [60] * 3
    Path("cut.csv").write_text(STORED.read_text().replace("transmitter_x_m", "other"))
    with rejects("lacks its transmitter_x_m"):
        isac.read_detections("cut.csv")
    old = isac.read_detections(STORED.parents[1] / "v1/detections.csv")
    assert list(old["path_m"]) == list(2 * old["range_m"])
    assert not old["transmitter_x_m"].any()
