# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs of frames: Doppler, range walk, tapers, spread clutter and lost frames."""

import numpy as np
import pytest
import reference
from gnuradio import isac
from helpers import assert_same, rejects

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


def false_alarms(runs, frames, kind="qpsk", p=STILL, clutter=None, **settings):
    """The detections in so many runs that hold no mover."""
    rng = np.random.default_rng(frames)
    search = isac.kernel.detector(p, integrate=frames, remove_clutter=True, **settings)
    sent = [symbols(rng, frames, kind) for _ in range(8)]
    count = 0
    for run in range(runs):
        x = sent[run % 8]
        y = rng.standard_normal((frames, 4, 64), np.float32).view(np.complex64) * np.sqrt(0.5)
        y *= x.any(axis=1)[:, None, None]
        y += clutter(rng, x) if clutter else 0
        count += len(search.detect(*isac.Frames.of(y, x, p.sector_deg).arrays))
    return count


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("frames", "kind", "settings"),
    [
        *((64, kind, {}) for kind in KINDS),
        (64, "qpsk", {"range_taper": "hann", "doppler_taper": "blackman"}),
        (100, "qpsk", {"p": walking(4, 100)}),
        (1024, "qpsk", {"p": walking(2, 1024)}),
    ],
)
def test_noise_alone_gives_the_pfa_that_was_asked(frames, kind, settings):
    runs, asked = 2400, 0.1  # 25 % is then 4 sigma
    count = false_alarms(runs, frames, kind, pfa=asked, **settings)
    assert count / runs == pytest.approx(asked, rel=0.25)


def leaves(scatterers, width_cells, snr_db):
    """Each has that SNR over a run, and a Gaussian Doppler spectrum of that deviation."""

    def clutter(rng, x):
        frames = len(x)
        spectrum = np.exp(-((np.fft.fftfreq(4 * frames) * frames / width_cells) ** 2) / 2)
        spectrum *= 10 ** (snr_db / 10) / (4 * np.sum(np.abs(x) ** 2) * spectrum.sum())
        gains = np.fft.fft(reference.gaussian(rng, scatterers, 4 * frames) * np.sqrt(spectrum))
        across = reference.a(rng.uniform(-60, 60, scatterers), 4)
        along = reference.b(rng.uniform(0, 90, scatterers), 32, STILL.subcarrier_spacing_hz)
        return np.tensordot(gains[:, :frames], across[:, None] * along, (0, 2)) * x[:, None]

    return clutter


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("clutter", "settings"),
    [
        ((1, 1, 40), {}),
        ((3, 2, 40), {}),
        ((30, 2, 40), {}),
        ((3, 1.5, 58), {}),  # 40 dB in each frame
        ((3, 1.5, 40), {"doppler_taper": "hann"}),
        ((3, 1.5, 40), {"kind": "gaps"}),
    ],
)
def test_spread_clutter_at_most_doubles_the_false_alarms(clutter, settings):
    runs, asked = 1000, 0.02  # twice as many are 4.5 sigma from that
    count = false_alarms(runs, 64, clutter=leaves(*clutter), pfa=asked, max_targets=8, **settings)
    assert count <= 2 * asked * runs


@pytest.mark.parametrize(("taper", "snr_db"), [("none", 35), ("blackman", 21)])
def test_a_mover_is_found_at_the_range_of_spread_clutter(taper, snr_db):
    hits = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = symbols(rng, 128)
        y = noise(rng, x) + leaves(10, 1.5, 45)(rng, x) + mover(STILL, x, 40, 10, 0.2, snr_db)
        found = run_of(y, STILL, x, remove_clutter=True, max_targets=4, doppler_taper=taper)
        hits += np.any(np.abs(found["doppler"] - 0.2) < 0.004)
    assert hits >= 38


@pytest.mark.parametrize("doppler", [0.7 / 64, 3 / 64, 0.2])
def test_movers_with_opposite_doppler_are_no_clutter(doppler):
    """A slow one alone, and faster ones in pairs at one place."""
    rng = np.random.default_rng(0)
    x = symbols(rng, 64)
    dopplers = [-doppler, doppler] if doppler > 0.1 else [doppler]
    y = noise(rng, x) + sum(mover(STILL, x, 40, 10, each, 25) for each in dopplers)
    found = run_of(y, STILL, x, remove_clutter=True, max_targets=4, pfa=1e-4)
    assert np.sort(found["doppler"]) == pytest.approx(dopplers, abs=0.2 / 64)


@pytest.mark.parametrize("frames", [64, 250, 1024])
@pytest.mark.parametrize("doppler", [0.48, -0.3])
def test_a_target_that_crosses_three_cells_keeps_its_gain(frames, doppler):
    p = walking(3 * 0.5 / abs(doppler), frames)
    rng = np.random.default_rng(0)
    x = symbols(rng, frames)
    found = [
        run_of(noise(rng, x) + mover(p, x, 41, 20, doppler, 17), p, x, remove_clutter=True)
        for _ in range(30)
    ]
    found = np.concatenate(found)
    # 17 dB is 4 dB over the threshold; without following the walk, it would be 4 dB under.
    assert len(found) >= 29
    assert found["snr_db"].mean() == pytest.approx(17, abs=0.6)  # 3.5 sigma
    assert found["range_m"].mean() == pytest.approx(41, abs=0.3)


def test_the_longest_run_finds_a_faint_mover_beside_a_strong_one():
    frames, rng = 32768, np.random.default_rng(0)
    p, x = walking(2, frames), symbols(rng, frames)
    truth = [(41, 20, 0.3, 50), (60, -10, -5 / frames, 21)]
    y = noise(rng, x) + sum(mover(p, x, *each) for each in [*truth, (50, 0, 0, 90)])
    found = run_of(y, p, x, remove_clutter=True, max_targets=4, pfa=1e-4)
    assert found["doppler"] == pytest.approx([0.3, -5 / frames], abs=0.2 / frames)
    assert found["snr_db"] == pytest.approx([50, 21], abs=1.5)


def test_a_walk_that_the_carrier_does_not_tell_is_fitted():
    rng = np.random.default_rng(0)
    x = symbols(rng, 128)
    y = noise(rng, x) + mover(walking(2, 128), x, 41, 20, 0.3, 45)
    (found,) = run_of(y, STILL, x, remove_clutter=True, max_targets=4, pfa=1e-4)
    assert found["snr_db"] == pytest.approx(45, abs=0.3)


@pytest.mark.statistical
@pytest.mark.parametrize(("frames", "kind"), [(64, "gaps"), (256, "drooping"), (1024, "qpsk")])
def test_errors_are_within_a_decibel_of_the_bound(frames, kind):
    p, rng = walking(2, frames), np.random.default_rng(0)
    x = symbols(rng, frames, kind)
    search = isac.kernel.detector(p, integrate=frames, remove_clutter=True)
    errors = []
    for _ in range(600):  # a decibel is then 4 sigma
        place = rng.uniform(20, 70), rng.uniform(-40, 40), rng.uniform(0.1, 0.45)
        y = noise(rng, x) + mover(p, x, *place, 30)
        (found,) = search.detect(*isac.Frames.of(y, x, p.sector_deg).arrays)
        errors.append(
            (
                (found["range_m"] - place[0]) / p.unambiguous_range_m,
                (np.sin(np.radians(found["angle_deg"])) - np.sin(np.radians(place[1]))) / 2,
                found["doppler"] - place[2],
            )
        )
    powers = np.abs(x) ** 2
    spreads = [
        np.cov(np.arange(len(weights)), aweights=weights, ddof=0)
        for weights in (powers.sum(axis=0), np.ones(4), powers.sum(axis=1))
    ]
    bounds = 1 / (2 * 1000 * (2 * np.pi) ** 2 * np.array(spreads))
    assert np.abs(10 * np.log10(np.mean(np.square(errors), axis=0) / bounds)).max() < 1


@pytest.mark.parametrize(("taper", "loss_db"), [("hann", 1.76), ("blackman", 2.37)])
@pytest.mark.parametrize(("frames", "axis"), [(1, "range"), (64, "range"), (64, "doppler")])
def test_a_taper_costs_its_known_loss_and_leaves_the_peak(taper, loss_db, frames, axis):
    rng = np.random.default_rng(0)
    p = isac.parameters(4, 1024, 20e6 / 1024, carrier_hz=None, range_m=(0, 90))
    x = reference.qpsk(rng, frames, 1024)
    y = reference.gaussian(rng, frames, 4, 1024) + mover(p, x, 41, 20, 0.2 * (frames > 1), 50)
    (plain,), (tapered,) = run_of(y, p, x), run_of(y, p, x, **{f"{axis}_taper": taper})
    assert plain["snr_db"] - tapered["snr_db"] == pytest.approx(loss_db, abs=0.25)
    assert tapered["peak"] == pytest.approx(plain["peak"], rel=0.02)
    assert tapered["gamma"] == pytest.approx(plain["gamma"], rel=0.03)


def test_a_range_taper_hides_an_echo_outside_the_window():
    rng = np.random.default_rng(0)
    p = isac.parameters(4, 256, 20e6 / 256, range_m=(100, 300))
    x = reference.qpsk(rng, 200, 256)
    y = reference.gaussian(rng, 200, 4, 256) + mover(p, x, 33, 20, 0, 50 + 23)
    # A Pfa of 1 takes the highest point, whatever its cause.
    skirts, tapered = (isac.detect(y, p, x, pfa=1, range_taper=t) for t in ("none", "blackman"))
    assert (skirts["pfa"] <= 0.01).sum() == 200
    assert (tapered["pfa"] <= 0.01).sum() <= 8  # 2 are expected


def test_the_grid_and_the_map_of_a_run():
    rng = np.random.default_rng(0)
    x = symbols(rng, 32)
    y = noise(rng, x) + mover(STILL, x, 41, 20, 0.2, 30)
    search = isac.kernel.detector(STILL, integrate=32, grid=(25, 46), refine=False)
    maps = np.empty((1, 25, 46), np.float32)
    (found,) = search.detect(*isac.Frames.of(y, x, STILL.sector_deg).arrays, maps=maps)
    assert (found["angle_deg"], found["doppler"]) == pytest.approx((20, 19 / 96))
    assert found["range_m"] in (pytest.approx(40), pytest.approx(42))
    turns = np.exp(-2j * np.pi * found["doppler"] * np.arange(32))
    summed = np.einsum("m,mns,ms->ns", turns, y, x.conj())
    expected = reference.angle_delay_map(
        STILL, summed, np.ones(32), np.ones(4), (-60, 60), (25, 46)
    )
    np.testing.assert_allclose(maps[0], expected, atol=1e-3 * expected.max())
    assert found["peak"] == pytest.approx(expected.max(), rel=1e-3)
    for factor, rows in ((0.99, 1), (1.01, 0)):
        settings = {"grid": (25, 46), "refine": False, "threshold": factor * found["peak"]}
        assert len(run_of(y, STILL, x, **settings)) == rows


def test_threads_and_batches_change_nothing():
    p, rng = walking(2, 32), np.random.default_rng(0)
    x = symbols(rng, 32 * 7, "gaps")
    y = noise(rng, x) + mover(STILL, x, 41, 20, 0.2, 40) + mover(STILL, x, 45, 0, 0.22, 35)
    settings = {"integrate": 32, "remove_clutter": True, "max_targets": 3}
    search = isac.kernel.detector(p, threads=3, **settings)
    frames = isac.Frames.of(y, x, p.sector_deg)
    parts = frames[:128], frames[128:160], frames[160:]
    found = np.concatenate([search.detect(*part.arrays) for part in parts])
    assert_same(found, isac.detect(frames, p, **settings))


def test_an_error_on_another_thread_is_passed_on():
    sectors = np.tile([-60.0, 60], (4, 1))
    sectors[3] = 5
    y, x = np.ones((4, 4, 32), complex), np.ones((1, 32), complex)
    search = isac.kernel.detector(STILL, threads=2, pfa=1)
    with rejects("empty"):
        search.detect(y, x, sectors)
    assert len(search.detect(y, x, sectors[:1])) == 4


@pytest.mark.parametrize("seed", range(4))
def test_any_shape_gives_its_strongest_echo(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        elements, subcarriers = int(rng.choice([2, 3, 4, 9])), int(rng.choice([5, 31, 64, 300]))
        frames = int(rng.choice([2, 3, 4, 5, 8, 16, 33, 130]))
        whole = reference.C / (2 * 240e3)
        width = whole * rng.choice([0.003, 0.1, 1])
        near = rng.uniform(0, whole - width)
        sector = [(-90, 90), (80, 90), (-3, -2.99), (-40, 10)][rng.integers(4)]
        carrier = 240e3 * subcarriers * rng.choice([20, 1000])
        p = isac.parameters(
            elements,
            subcarriers,
            carrier_hz=carrier,
            range_m=(near, near + width),
            sector_deg=sector,
        )
        x = reference.qpsk(rng, frames, subcarriers)
        doppler = rng.uniform(0.3, 0.49) * rng.choice([-1, 1])
        echo = 10 * reference.moving_echo(
            p, x, rng.uniform(*p.range_m), rng.uniform(*sector), doppler
        )
        y = echo + reference.gaussian(rng, *echo.shape)
        remove = frames > 4 and rng.random() < 0.5
        found = run_of(y, p, x, remove_clutter=remove, max_targets=int(rng.choice([1, 3])))[0]
        assert abs(found["gamma"]) == pytest.approx(10, rel=0.1), (p, frames)
        assert found["doppler"] == pytest.approx(doppler, abs=0.1 / frames), (p, frames)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"range_taper": "kaiser"}, "hann or blackman"), ({"doppler_taper": "hann"}, "8 frames")],
)
def test_bad_tapers_are_named(settings, cause):
    with rejects(cause):
        isac.kernel.detector(STILL, **settings)


def test_a_tone_under_a_looped_waveform_is_no_row_of_targets():
    p, rng = isac.parameters(4, 256, 20e6 / 256, range_m=(10, 240)), np.random.default_rng(0)
    x = np.tile(reference.qpsk(rng, 16, 256), (8, 1))
    others = 0
    for _ in range(20):
        y = reference.gaussian(rng, 128, 4, 256) + mover(p, x, 100, -20, 0.1, 20)
        turns = np.exp(2j * np.pi * rng.random() * np.arange(128))
        y[:, :, 70] += 5 * np.outer(turns, reference.a(40, 4))
        found = run_of(y, p, x, remove_clutter=True, max_targets=8)
        near = np.abs(found["range_m"] - 100) < 3
        assert np.any(near & (np.abs(found["doppler"] - 0.1) < 2e-3))
        others += len(found) - 1
    assert others <= 3
