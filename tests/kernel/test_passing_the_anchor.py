# SPDX-License-Identifier: GPL-3.0-or-later
"""The anchor is what stands still at its range, even while something stronger passes through."""

import numpy as np
import pytest
import street_scenes as scenes
from gnuradio import isac
from reference import C

ANCHOR, ANCHOR_DB = (60, 10), 30
#: What `converged` promises. Taking a car's angle for the anchor's costs over 1 dB in these scenes.
MOST_LOSS_DB = 0.1


class Street:
    def __init__(self, elements, interval_s=scenes.INTERVAL):
        self.rng = np.random.default_rng(elements)
        self.params = scenes.street(elements, 64, frame_interval_s=interval_s)
        self.array = scenes.Array(self.rng, elements)

    def echo(self, range_m, angle_deg, db, turns=0):
        gains = scenes.amplitude(db, self.params) * np.exp(2j * np.pi * turns)
        return scenes.echoes(self.params, self.array(float(angle_deg)), range_m, gains)

    def frames(self, count, *echoes):
        return scenes.noise(self.rng, self.params, count) + sum(echoes)

    def with_car(self, ranges_m, angle_deg, db):
        car = self.echo(ranges_m, angle_deg, db, -2 * ranges_m * scenes.CARRIER / C)
        return self.frames(len(ranges_m), self.echo(*ANCHOR, ANCHOR_DB), car)

    def check(self, result):
        assert (result.state, result.slope_source) == ("converged", "anchor")
        assert isac.loss_db(result.kappa, self.array.kappa) < MOST_LOSS_DB


@pytest.mark.parametrize(
    ("elements", "angle_deg", "db"), [(4, -25, 40), (4, 20, 36), (8, -25, 33), (8, 40, 48)]
)
def test_a_car_that_passes_moves_no_angle(elements, angle_deg, db):
    street = Street(elements)
    learner = isac.make_learner(street.params, "em", memory=2000, anchor=ANCHOR)
    for ranges_m in np.arange(80, 45, -10 * scenes.INTERVAL).reshape(-1, 500):
        learner.learn(isac.Frames.of(street.with_car(ranges_m, angle_deg, db)))
        street.check(learner.calibration())
    assert learner.calibration().changes == 0


@pytest.mark.parametrize(("interval_s", "speed_mps"), [(5e-4, 2), (1.5e-5, 10)])
def test_a_car_that_is_there_throughout_is_not_the_anchor(interval_s, speed_mps):
    street = Street(8, interval_s)
    y = street.with_car(62 - speed_mps * interval_s * np.arange(3000), -25, 36)
    street.check(isac.calibrate(y, street.params, anchor=ANCHOR))


@pytest.mark.parametrize("interval_s", [5e-4, 2e-4, 1.5e-5])
@pytest.mark.parametrize("phases", [[0, 1.5, 3, 4.5], [3, 3, 0, 2]], ids=["slope", "any"])
def test_a_jump_is_still_reported_once(interval_s, phases):
    street = Street(4, interval_s)
    learner = isac.make_learner(street.params, "em", memory=2000, anchor=ANCHOR)
    learner.learn(isac.Frames.of(street.frames(2000, street.echo(*ANCHOR, ANCHOR_DB))))
    jump = np.exp(1j * np.array(phases))
    street.array.gains, street.array.kappa = jump * street.array.gains, jump * street.array.kappa
    for count in (1000, 4000):
        learner.learn(isac.Frames.of(street.frames(count, street.echo(*ANCHOR, ANCHOR_DB))))
        assert learner.calibration().changes == 1
    street.check(learner.calibration())


@pytest.mark.parametrize("phase", ["turns", "random"])
def test_frames_that_do_not_keep_their_phase_still_have_an_anchor(phase):
    street = Street(8)
    turns = 0.03 * np.arange(1000) if phase == "turns" else street.rng.uniform(size=1000)
    y = street.frames(1000, street.echo(*ANCHOR, ANCHOR_DB, turns), street.echo(64, -30, 20, turns))
    result = isac.calibrate(y, street.params, anchor=ANCHOR)
    assert result.slope_source == "anchor"
    assert isac.loss_db(result.kappa, street.array.kappa) < MOST_LOSS_DB
