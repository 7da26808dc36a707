# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs of frames: Doppler, range walk, tapers, spread clutter and lost frames."""

import numpy as np
import pytest
import reference
from gnuradio import isac

#: Twelve range cells of 7.5 m.
STILL = isac.parameters(4, 32, 625e3, carrier_hz=None, range_m=(0, 90), sector_deg=(-60, 60))


def walking(cells, frames):
    """Parameters under which a target at half a cycle a frame crosses so many cells in a run."""
    return STILL.replace(carrier_hz=20e6 * frames / (2 * cells))


def symbols(rng, frames, kind="qpsk"):
    """x as a transmitter and a receiver may leave it."""
    x = reference.qpsk(rng, frames, 32)
    if kind == "qam":
        x = (2 * rng.integers(4, size=(frames, 32, 2)) - 3) @ [1, 1j] / np.sqrt(10)
    if kind in ("drooping", "bursts"):
        x *= np.cos(np.linspace(-1, 1, 32)) * ~np.isin(np.arange(32), [0, 1, 9, 16, 31])
    if kind == "gaps":
        x[rng.random(frames) < 0.3] = 0
        x[[0, -1]] = 0
    if kind == "bursts":  # each starts with a word on every second subcarrier
        x[np.arange(frames) % 11 < 5] = 0
        x[5::11] *= np.sqrt(2) * (np.arange(32) % 2)
    return x


KINDS = ["qpsk", "qam", "drooping", "gaps", "bursts"]


def noise(rng, x):
    return reference.gaussian(rng, len(x), 4, 32) * x.any(axis=1)[:, None, None]


def mover(p, x, range_m, angle_deg, doppler, snr_db):
    """An echo of that SNR over the whole run."""
    gamma = np.sqrt(10 ** (snr_db / 10) / (4 * np.sum(np.abs(x) ** 2)))
    return gamma * reference.moving_echo(p, x, range_m, angle_deg, doppler)


def run_of(y, p, x, **settings):
    return isac.detect(y, p, x, integrate=len(y), **settings)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("remove_clutter", [False, True])
def test_the_peak_is_the_matched_filter_at_its_top(kind, remove_clutter, vector_target):
    for seed, frames in enumerate([17, 64, 100, 256]):
        rng = np.random.default_rng(seed)
        p = walking(2, frames) if seed % 2 else STILL
        x = symbols(rng, frames, kind)
        y = noise(rng, x) + mover(p, x, 41, 20, rng.uniform(0.1, 0.45) * (-1) ** (seed // 2), 35)
        if remove_clutter:
            y += mover(p, x, 30, -10, 0, 70)
        (found,) = run_of(y, p, x, remove_clutter=remove_clutter)
        place = np.array([found["range_m"], found["angle_deg"], found["doppler"]])
        left = reference.without_clutter(y, x) if remove_clutter else y
        steps = np.diag([0.5, 2, 0.07 / frames])
        echoes = [reference.moving_echo(p, x, *(place + step)) for step in [0, *steps, *-steps]]
        peaks = np.abs([np.vdot(echo, left) for echo in echoes]) ** 2
        kept = [reference.without_clutter(echo, x) if remove_clutter else echo for echo in echoes]
        assert found["peak"] == pytest.approx(peaks[0], rel=2e-3)
        assert np.argmax(peaks / [np.vdot(echo, echo).real for echo in kept]) == 0
        assert found["snr_db"] == pytest.approx(35, abs=1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("taper", ["none", "hann"])
def test_weak_movers_are_found_beside_a_strong_one_and_nothing_else(kind, taper):
    p, wrong = walking(1, 128), 0
    truth = [(40, 10, 0.2, 60), (43, -20, -0.31, 30), (70, 30, 0.21, 26), (15, 0, 0.02, 24)]
    for seed in range(10):
        rng = np.random.default_rng(seed)
        x = symbols(rng, 128, kind)
        y = noise(rng, x) + sum(mover(p, x, *each) for each in [*truth, (50, 0, 0, 80)])
        tapers = {"range_taper": taper, "doppler_taper": taper}
        found = run_of(y, p, x, remove_clutter=True, max_targets=8, pfa=1e-3, **tapers)
        for range_m, _, doppler, _ in truth:
            near = (abs(found["range_m"] - range_m) < 3) & (abs(found["doppler"] - doppler) < 3e-3)
            assert near.any(), (seed, range_m, found)
        wrong += len(found) - len(truth)
    assert wrong <= 1


def test_unusable_frames_are_left_out_of_their_run_and_counted():
    rng = np.random.default_rng(0)
    x = symbols(rng, 32)
    y = noise(rng, x) + mover(STILL, x, 41, 20, 0.2, 30) + mover(STILL, x, 20, 0, 0, 50)
    lost, spoilt = (y.copy(), x.copy()), (y.copy(), x.copy())
    for each in lost:
        each[[0, 5, 9, 31]] = 0
    spoilt[0][0, 1, 2], spoilt[0][5], spoilt[1][9, 3], spoilt[1][31] = np.nan, 0, np.inf, 0
    results = []
    for arrays in (lost, spoilt):
        search = isac.kernel.detector(STILL, integrate=32, remove_clutter=True)
        results.append(search.detect(*isac.Frames.of(*arrays, STILL.sector_deg).arrays))
        assert search.frames_skipped == 4
    assert results[0]["doppler"] == pytest.approx([0.2], abs=2e-3)
    for name in ("doppler", "range_m", "angle_deg", "peak"):
        assert results[1][name] == pytest.approx(results[0][name], rel=1e-3)


def test_a_run_with_too_few_frames_is_skipped():
    rng = np.random.default_rng(0)
    x = symbols(rng, 8) * (np.arange(8) == 3)[:, None]
    y = noise(rng, x) + mover(STILL, x, 41, 20, 0.2, 30)
    (found,) = run_of(y, STILL, x)
    assert found["range_m"] == pytest.approx(41, abs=1)
    assert np.isnan(found["doppler"])
    search = isac.kernel.detector(STILL, integrate=8, remove_clutter=True, pfa=1)
    assert len(search.detect(*isac.Frames.of(y, x, STILL.sector_deg).arrays)) == 0
    assert search.frames_skipped == 8
