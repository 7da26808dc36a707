# SPDX-License-Identifier: GPL-3.0-or-later
"""What a search says beside its detections: their standard errors, and a view for a display."""

import numpy as np
import pytest
import reference
from air import normal
from gnuradio import isac

PARAMS = isac.parameters(8, 64, 500e3, carrier_hz=5.8e9, range_m=(10, 150), frame_interval_s=1e-4)
RANGE_M, ANGLE_DEG, DOPPLER = 71.3, 35.0, 0.13


def frames_of(count, snr_db, seed):
    """One mover at that SNR in a frame, in unit noise. It is too slow to leave its range."""
    delay = np.exp(-2j * np.pi * np.arange(64) * RANGE_M / PARAMS.unambiguous_range_m)
    echo = np.outer(reference.a(ANGLE_DEG, 8), delay) * np.sqrt(10 ** (snr_db / 10) / 512)
    turn = np.exp(2j * np.pi * DOPPLER * np.arange(count))
    return turn[:, None, None] * echo + normal(np.random.default_rng(seed), count, 8, 64)


@pytest.mark.parametrize(("integrate", "taper"), [(1, "none"), (16, "none"), (16, "hann")])
def test_the_stated_errors_are_the_true_ones(integrate, taper):
    runs = 500
    y = frames_of(runs * integrate, 28 - 10 * np.log10(integrate), seed=1)
    found = isac.detect(y, PARAMS, integrate=integrate, range_taper=taper, doppler_taper=taper)
    assert len(found) == runs
    np.testing.assert_allclose(found["time_s"], found["frame"] * 1e-4)
    scores = [
        (found["angle_deg"] - ANGLE_DEG) / found["angle_error_deg"],
        (found["range_m"] - RANGE_M) / found["range_error_m"],
    ]
    if integrate > 1:
        wrong_by = found["velocity_mps"] - PARAMS.velocity_mps(DOPPLER)
        scores.append(wrong_by / found["velocity_error_mps"])
    np.testing.assert_allclose(
        np.sqrt(np.mean(np.square(scores), 1)), 1, atol=4 / (2 * runs) ** 0.5
    )


@pytest.mark.parametrize("integrate", [1, 32])
def test_a_view_shows_the_target_at_its_place_and_height(integrate):
    search = isac.kernel.detector(PARAMS, integrate=integrate, max_targets=4)
    frames = isac.Frames.of(frames_of(3 * integrate, 25, seed=2))
    search.detect(*frames.arrays)
    assert search.take_view() is None
    search.request_view()
    found = search.detect(*frames.arrays)
    view = search.take_view()
    assert (view.frame, search.take_view()) == (5 * integrate, None)

    def place(power, limits):
        at = np.unravel_index(power.argmax(), power.shape)
        axes = zip(limits, power.shape, at, strict=True)
        return [np.linspace(*ends, points)[i] for ends, points, i in axes]

    angle, distance = place(view.range_angle, [view.sector_deg, view.range_m])
    assert (angle, distance) == (pytest.approx(ANGLE_DEG, abs=2), pytest.approx(RANGE_M, abs=1.5))
    snr_db = found["snr_db"][found["frame"] == view.frame][0]
    assert 10 * np.log10(view.range_angle.max()) == pytest.approx(snr_db, abs=1.5)
    if integrate > 1:
        last = 0.5 - 1 / len(view.range_doppler)
        doppler, _ = place(view.range_doppler, [(-0.5, last), view.range_m])
        assert doppler == pytest.approx(DOPPLER, abs=0.3 / integrate)
        assert np.median(view.range_doppler) == pytest.approx(1, abs=0.25)
