# SPDX-License-Identifier: GPL-3.0-or-later
"""Learning and detecting in one call must give what the two give one after the other."""

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac.native import kernel
from helpers import SMALL, rejects

TARGETS = [(20, -10), (31, 25, -12, 0.1), (38, 5, -20, -0.2)]


def same_in_one_call(params, snr_db=30, learner_params=None, anchor=None, **settings):
    frames = isac.Simulator(params, targets=TARGETS, snr_db=snr_db).frames(240)
    frames.y[7, 1, 1] = np.nan
    apart, together = (isac.EmLearner(learner_params or params, anchor=anchor) for _ in range(2))
    kappas, misfits_db = apart.learn(frames), np.empty(len(frames))
    for first, misfit_db in apart.misfit_changes():
        misfits_db[first:] = misfit_db
    expected = kernel.detector(params, **settings).detect(
        *frames.arrays, kappas, misfits_db=misfits_db
    )
    search = kernel.detector(params, **settings)
    parts = frames[:80], frames[80:96], frames[96:]
    found = np.concatenate([together.learn_and_detect(part, search) for part in parts])
    assert len(expected) >= 25
    for field in expected.dtype.names:
        np.testing.assert_array_equal(found[field], expected[field])
    np.testing.assert_array_equal(together.calibration().kappa, apart.calibration().kappa)


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"snr_db": 70, "max_targets": 3},  # the learner projects again, with a taper
        {"anchor": (20, -10)},
        {"integrate": 8, "max_targets": 3},
        {"integrate": 8, "remove_clutter": True},
        {"threads": 2},
        {"learner_params": SMALL.replace(range_m=(11, 44.75))},
    ],
    ids=lambda case: "-".join(case) or "plain",
)
def test_any_settings(case):
    same_in_one_call(SMALL, **case)


@pytest.mark.parametrize("far", [40, 45, 46, 47, 48, 100, 300])
def test_any_window(far):
    same_in_one_call(isac.parameters(4, 256, 240e3, range_m=(10, far)))


def test_a_learner_of_another_shape_is_refused():
    learner = isac.EmLearner(SMALL.replace(elements=8))
    with rejects("16 elements"):
        learner.learn_and_detect(isac.Simulator(SMALL).frames(2), kernel.detector(SMALL))


def test_a_long_run_needs_fewer_frames_and_still_shows_a_jump():
    simulator = isac.Simulator(SMALL, targets=TARGETS, snr_db=25, jump_at=4096)
    learner, search = isac.EmLearner(SMALL), kernel.detector(SMALL, integrate=256)
    learner.learn_and_detect(simulator.frames(4096), search)
    steady = learner.calibration()
    assert (steady.state, steady.frames) == ("converged", 4096)
    assert steady.frames_used == pytest.approx(128 + (4096 - 128) / 4, abs=128)
    assert isac.match(steady.kappa, simulator.kappa, slope_free=True) > 0.995
    learner.learn_and_detect(simulator.frames(768), search)
    assert learner.calibration().changes == 1
    assert isac.match(learner.calibration().kappa, simulator.kappa, slope_free=True) > 0.99
