# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that are sums of symbols, against the equations and against frames of one symbol."""

import numpy as np
import pytest
import reference
from gnuradio import isac
from helpers import rejects, sigmas

PARAMS = isac.parameters(4, 32, 20e6 / 256, carrier_hz=5.8e9, cyclic_prefix=4, range_m=(0, 1500))
SYMBOL_S, WAVELENGTH_M = 36 / PARAMS.sample_rate_hz, reference.C / 5.8e9
FASTEST_MPS, DWELL_S = 40, 0.01
GRID = isac.kernel.frame_grid(PARAMS, max_speed_mps=FASTEST_MPS, dwell_s=DWELL_S)
SYMBOLS = GRID.symbols * GRID.dwell_frames


def qam(rng, *shape):
    """A third of the cells are empty."""
    levels = rng.choice([-3, -1, 1, 3], (2, *shape)) / np.sqrt(10)
    return ((levels[0] + 1j * levels[1]) * (rng.uniform(size=shape) > 1 / 3)).astype(np.complex64)


def summed(y, x):
    y, x, slopes = isac.kernel.frame_sum(PARAMS, GRID.symbols).add(y.astype(np.complex64), x)
    return isac.Frames(y, x, np.array([PARAMS.sector_deg], float), slopes=slopes)


def mover(x, speed_mps):
    return reference.moving_echo(PARAMS, x, 600, 20, -2 * speed_mps / WAVELENGTH_M * SYMBOL_S)


def detections(y, x):
    settings = isac.RadarSettings(FASTEST_MPS, DWELL_S, calibration=isac.Calibration.given([1] * 4))
    radar = isac.Radar(PARAMS, GRID, settings)
    return np.concatenate([each.scan.detections for each in radar.process(summed(y, x))]), radar


def test_the_grid_follows_from_the_speed_and_the_dwell():
    assert GRID.symbols == int(WAVELENGTH_M / (8 * FASTEST_MPS) / SYMBOL_S)
    assert GRID.interval_s == pytest.approx(GRID.symbols * SYMBOL_S)
    assert GRID.dwell_frames * GRID.interval_s == pytest.approx(DWELL_S, rel=0.03)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"max_speed_mps": 0}, "speed"),
        ({"max_speed_mps": np.nan}, "speed"),
        ({"max_speed_mps": 40, "dwell_s": -1}, "dwell"),
        ({"max_speed_mps": 40, "dwell_s": 1e-4}, "dwell"),
    ],
)
def test_impossible_settings_are_named(settings, cause):
    with rejects(cause):
        isac.kernel.frame_grid(PARAMS, **settings)


def test_the_sum_is_that_of_the_equations(vector_target):
    rng = np.random.default_rng(0)
    x, y = qam(rng, 5, GRID.symbols, 32), reference.gaussian(rng, 5, GRID.symbols, 4, 32)
    x[..., 7] = x[2] = 0
    frames = summed(y.reshape(-1, 4, 32), x.reshape(-1, 32))
    powers = abs(x) ** 2
    roots = np.sqrt(powers.sum(axis=1))
    with np.errstate(invalid="ignore"):
        terms = np.nan_to_num(y * (x.conj() / roots[:, None])[:, :, None])
        times = np.arange(GRID.symbols)[:, None] / GRID.symbols
        times = np.nan_to_num(times - ((times * powers).sum(axis=1) / roots**2)[:, None])
    np.testing.assert_allclose(frames.x, roots, atol=1e-5)
    np.testing.assert_allclose(frames.y, terms.sum(axis=1), atol=1e-4)
    np.testing.assert_allclose(frames.slopes, (terms * times[:, :, None]).sum(axis=1), atol=1e-4)


@pytest.mark.parametrize(("share", "most_db"), [(1, 1), (-1, 1), (1 / 3, 0.2)])
def test_summing_loses_little(share, most_db):
    rng = np.random.default_rng(0)
    x = qam(rng, SYMBOLS, 32)
    y = mover(x, share * FASTEST_MPS) + 3 * reference.gaussian(rng, SYMBOLS, 4, 32)
    (each,) = isac.detect(y, PARAMS, x, integrate=SYMBOLS, pfa=1e-6)
    (sums,) = isac.detect(summed(y, x), PARAMS, integrate=GRID.dwell_frames, pfa=1e-6)
    chance_db = 3 * 4.34 / np.sqrt(4 * 32 * GRID.dwell_frames)  # of the estimated noise
    assert -chance_db < each["snr_db"] - sums["snr_db"] < most_db + chance_db
    # Without noise, the loss is exact: the share of the echo's energy that the sums keep.
    echo = mover(x, share * FASTEST_MPS)
    assert 10 * np.log10(np.sum(abs(echo) ** 2) / np.sum(abs(summed(echo, x).y) ** 2)) < most_db


def test_pfa_holds_on_sums_of_changing_data():
    rng, pfa, dwells = np.random.default_rng(0), 0.1, 400
    x = qam(rng, dwells * 16 * GRID.symbols, 32)
    y = 30 * reference.a(10, 4)[:, None] * (reference.b(300, 32, 20e6 / 256) * x)[:, None]
    frames = summed(y + reference.gaussian(rng, *y.shape), x)
    found = isac.detect(frames, PARAMS, integrate=16, remove_clutter=True, pfa=pfa)
    assert sigmas(len(set(found["frame"])), dwells, pfa) < 3.5


@pytest.mark.parametrize("level_db", [-22, 0])
@pytest.mark.parametrize("speed_mps", [-35, 60, -90, 130, 250, -370, 560])
def test_a_fast_target_gets_its_speed_or_an_error_that_covers_it(speed_mps, level_db):
    rng = np.random.default_rng(0)
    x = qam(rng, SYMBOLS, 32)
    noise = reference.gaussian(rng, SYMBOLS, 4, 32)
    found, radar = detections(10 ** (level_db / 20) * mover(x, speed_mps) + noise, x)
    assert np.all(abs(found["velocity_mps"] - speed_mps) < 4 * found["velocity_error_mps"] + 0.05)
    if level_db == 0 and abs(speed_mps) < 300:  # beyond that, the sums leave too little
        assert found["velocity_mps"] == pytest.approx([speed_mps], abs=0.5)
        told = any("raise --max-speed" in each for each in radar.warnings())
        assert told == (abs(speed_mps) > 2 * FASTEST_MPS + 2)


@pytest.mark.parametrize("level_db", [-20, 0, 20])
@pytest.mark.parametrize("cells", [0.05, 0.2, -0.4, 0.6, -0.9, 1.3])
def test_a_slow_target_gets_its_speed_or_is_not_reported(cells, level_db):
    rng = np.random.default_rng(0)
    x, speed_mps = qam(rng, SYMBOLS, 32), cells * WAVELENGTH_M / 2 / (SYMBOLS * SYMBOL_S)
    noise = reference.gaussian(rng, SYMBOLS, 4, 32)
    found, _ = detections(10 ** (level_db / 20) * mover(x, speed_mps) + noise, x)
    assert np.all(abs(found["velocity_mps"] - speed_mps) < 4 * found["velocity_error_mps"] + 0.01)
    assert len(found) == 1 or (abs(cells) < 0.7 and len(found) == 0)
