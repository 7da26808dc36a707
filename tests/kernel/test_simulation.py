# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference
from gnuradio import isac
from helpers import PAPER, SMALL, rejects, sigmas
from scipy import stats


def test_frames_follow_the_model(vector_target):
    params = isac.parameters(5, 37, element_spacing_m=0.004)
    simulator = isac.Simulator(
        params, snr_db=300, random=isac.random_targets(2), order=64, unused=[0, 18]
    )
    frames = simulator.frames(20)
    expected = np.zeros(frames.y.shape, complex)
    for frame, angle, distance, gamma, _ in frames.truth:
        expected[frame] += reference.echo(
            params, frames.x[frame], distance, angle, simulator.kappa, gamma
        )
    np.testing.assert_allclose(frames.y, expected, atol=1e-5)
    assert not frames.x[:, [0, 18]].any()


def test_the_scene_is_table_one():
    frames = isac.Simulator(isac.parameters(2, 16)).frames(20_000)
    truth, (left, right) = frames.truth, frames.sectors.T
    rows = truth["frame"]
    assert sigmas(len(truth), 20_000, 0.5) < 4
    for values, low, high in [
        ((left + right) / 2, -60, 60),
        (right - left, 10, 20),
        (truth["range_m"], 10, 43.75),
        ((truth["angle_deg"] - left[rows]) / (right - left)[rows], 0, 1),
        (np.exp(-(np.abs(truth["gamma"]) ** 2)), 0, 1),
        (np.angle(isac.draw_kappa(1024)), -np.pi / 2, np.pi / 2),
    ]:
        assert stats.kstest(values, "uniform", (low, high - low)).pvalue > 1e-4


@pytest.mark.parametrize("order", [4, 16, 64, 256])
def test_symbols_have_the_papers_energy(order):
    x = isac.kernel.frame_source(PAPER, order=order, unused=range(40)).next(400)
    assert len(np.unique(x[:, 40:])) == order
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1, abs=4 * 0.65 / np.sqrt(x[:, 40:].size))


def noise(params, frames, seed=0):
    values = np.zeros((frames, params.elements, params.subcarriers), np.complex64)
    isac.kernel.noise(params, 10 * np.log10(params.frame_length), seed).apply(values)
    return values


@pytest.mark.statistical
def test_noise_is_gaussian_to_its_tails_and_white():
    values = noise(PAPER, 1000).ravel()
    for level in (0.1, 1, 4, 8, 12):
        assert sigmas(np.sum(np.abs(values) ** 2 > level), len(values), np.exp(-level)) < 4
    for level in (-4.5, -1, 0, 2, 4.5):
        assert (
            sigmas(np.sum(values.real * np.sqrt(2) < level), len(values), stats.norm.cdf(level)) < 4
        )
    part = values[: 1 << 20].astype(complex)
    for other in (part, part.conj()):  # any repeat or correlation would show at some lag
        lags = np.fft.ifft(np.fft.fft(part) * np.fft.fft(other).conj())[1:]
        assert np.abs(lags).max() ** 2 / len(part) < 2 * (np.log(len(part)) + 8)


def test_noise_is_the_same_on_every_vector_target(vector_target):
    params = isac.parameters(3, 37)
    own = noise(params, 4)
    isac.kernel.use_vector_target(isac.kernel.vector_targets()[0])
    np.testing.assert_allclose(own, noise(params, 4), atol=1e-3)


def test_batching_changes_no_sample():
    scenario = {"drift_deg": 1, "jump_at": 5, "seed": 4}
    pieces = isac.Simulator(SMALL, **scenario)
    joined = isac.Frames.joined([pieces.frames(count) for count in (1, 4, 7)])
    np.testing.assert_array_equal(joined.y, isac.Simulator(SMALL, **scenario).frames(12).y)


def test_drift_has_the_stated_size():
    simulator = isac.Simulator(isac.parameters(1024, 2), drift_deg=0.5)
    before = simulator.kappa
    simulator.frames(400)
    assert np.degrees(np.angle(simulator.kappa / before)).std() == pytest.approx(
        10, rel=4 / np.sqrt(2048)
    )


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ({"order": 8}, "constellation"),
        ({"unused": [64]}, "does not exist"),
        ({"targets": [(1e4, 0)]}, "unambiguous"),
        ({"targets": [(10,)]}, "a target is"),
        ({"snr_db": np.nan}, "SNR"),
        ({"kappa": [1, 2]}, "2 elements"),
    ],
)
def test_bad_scenarios_are_named(scenario, cause):
    with rejects(cause):
        isac.Simulator(SMALL, **scenario)
