# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks with the transmitter apart, on scenes made from distances alone."""

import numpy as np
import pytest
from bistatic_scenes import Field, Point, rms, track_errors, tracks_of
from gnuradio import isac
from numpy.lib.recfunctions import repack_fields

MAST = (60, -40, 10)
LEVEL_DB = -17  # which is 22 dB in a dwell


@pytest.mark.parametrize(
    ("place", "velocity"), [((20, 40), (6, 10)), ((80, -90), (0, 12)), ((50, 10), (-6, -6))]
)
def test_a_track_is_where_its_target_is_within_the_stated_errors(place, velocity):
    car = Point(place, LEVEL_DB, velocity)
    runs = [tracks_of(Field(MAST, [car], seed=seed), 2.4) for seed in range(3)]
    assert all(set(each["track"]) == {1} and len(each) > 24 for each in runs)
    tracks = np.concatenate(runs)
    metres, speeds = track_errors(tracks, car)
    assert rms(metres) < min(2, 2 * rms(tracks["position_error_m"]))
    assert rms(speeds) < 2 * rms(tracks["speed_error_mps"])
    assert rms(speeds[tracks["time_s"] > 2]) < 1


def test_a_target_that_keeps_its_range_still_has_a_path_rate():
    """Taken for a radial velocity, that rate would pull the track off its course."""
    car = Point((70, 5), LEVEL_DB + 10, (0, 12))
    tracks = tracks_of(Field(MAST, [car]), 1.2)
    assert set(tracks["track"]) == {1}
    assert abs(track_errors(tracks, car)[1][-1]) < 0.7


def test_a_target_that_crosses_the_baseline_is_followed_on_both_sides():
    car = Point((45, 0), LEVEL_DB + 5, (-8, -12))
    tracks = tracks_of(Field(MAST[:2], [car]), 3.6)
    metres, _ = track_errors(tracks, car)
    assert (abs(metres) < 4 * tracks["position_error_m"] + 1).all()
    assert tracks["time_s"][0] < 0.4
    assert tracks["time_s"][-1] > 3.4
    assert abs(metres[-1]) < 1.5


def test_detections_that_an_earlier_release_saved_are_still_tracked():
    scene = Field((0, 0), [Point((50, 10), 0, (5, 0))])
    params = scene.params(frame_interval_s=0.05)
    found = isac.detect(scene.frames(0.05 * np.arange(20)), params, kappa=scene.kappa)
    older = repack_fields(found[list(found.dtype.names[: found.dtype.names.index("path_m")])])
    assert len(isac.track(found)) > 10
    assert isac.track(older).tobytes() == isac.track(found).tobytes()
