# SPDX-License-Identifier: GPL-3.0-or-later
"""One element gives range and speed, and no angle."""

import numpy as np
import pytest
import reference
from gnuradio import isac
from helpers import sigmas

PARAMS = isac.parameters(1, 64, 312.5e3, carrier_hz=5.8e9, range_m=(0, 240), frame_interval_s=2e-4)
MOVERS = [(40, 0.2, 45), (43, -0.2, 30), (150, 0.03, 22)]  # m, cycles a frame, dB in a run


def frames_of(rng, frames):
    x = reference.qpsk(rng, frames, 64)
    y = reference.gaussian(rng, frames, 1, 64)
    for range_m, doppler, snr_db in [*MOVERS, (90, 0, 60)]:
        y += (
            reference.moving_echo(PARAMS, x, range_m, 0, doppler)
            * 10 ** (snr_db / 20)
            / x.size**0.5
        )
    return isac.Frames.of(y, x, PARAMS)


@pytest.mark.parametrize("settings", [{}, {"refine": False}, {"posterior_mean": True}])
def test_a_run_gives_range_and_speed(settings):
    frames = frames_of(np.random.default_rng(0), 128)
    found = isac.detect(
        frames, PARAMS, integrate=128, remove_clutter=True, max_targets=8, pfa=1e-4, **settings
    )
    ranges_m, dopplers, snrs_db = np.transpose(MOVERS)
    assert found["range_m"] == pytest.approx(ranges_m, abs=1.5)
    assert found["doppler"] == pytest.approx(dopplers, abs=0.25 / 128)
    assert found["snr_db"] == pytest.approx(snrs_db, abs=1.5)
    for name in ("angle_deg", "angle_error_deg", "x_m", "y_m"):
        assert np.isnan(found[name]).all()


@pytest.mark.parametrize("refine", [True, False])
def test_one_frame_gives_the_range(refine):
    frames = frames_of(np.random.default_rng(0), 128)[:4]
    found = isac.detect(frames, PARAMS, refine=refine, max_targets=2)
    assert found["range_m"][::2] == pytest.approx([90] * 4, abs=1)
    assert np.isnan(found["angle_deg"]).all()


@pytest.mark.statistical
@pytest.mark.parametrize(("integrate", "searches"), [(1, 10_000), (32, 2_000)])
def test_noise_alone_gives_the_pfa_that_was_asked(integrate, searches):
    y = reference.gaussian(np.random.default_rng(1), integrate * searches, 1, 64)
    found = isac.detect(y, PARAMS, integrate=integrate, pfa=0.05)
    assert sigmas(len(found), searches, 0.05) < 4


def test_there_is_nothing_to_learn():
    frames, learner = (
        frames_of(np.random.default_rng(0), 128),
        isac.EmLearner(PARAMS, integrate=128),
    )
    search = isac.kernel.detector(
        PARAMS, integrate=128, remove_clutter=True, max_targets=8, pfa=1e-4
    )
    search.request_view()
    assert len(learner.learn_and_detect(frames, search)) == len(MOVERS)
    assert np.isfinite(search.take_view().range_angle).all()
    learner.finish()
    result = learner.calibration()
    assert (result.state, result.frames, result.kappa.tolist()) == ("converged", 128, [1])
