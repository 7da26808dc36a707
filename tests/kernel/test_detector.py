# SPDX-License-Identifier: GPL-3.0-or-later
import frame_studies
import numpy as np
import pytest
import reference
from gnuradio import isac
from helpers import PAPER, SMALL, assert_same, rejects, sigmas


def random_case(seed):
    rng = np.random.default_rng(seed)
    elements, subcarriers = (
        int(rng.choice([2, 3, 4, 7, 16, 33, 86])),
        int(rng.choice([2, 5, 31, 64, 127, 256, 600])),
    )
    whole = reference.C / (2 * 240e3)
    width = whole * rng.choice([0.003, 0.05, 0.3, 1])
    near = rng.uniform(0, whole - width)
    sector = [(-90, 90), (80, 90), (-3, -2.99), tuple(np.sort(rng.uniform(-90, 90, 2)))][
        rng.integers(4)
    ]
    spacing = rng.choice([0.1, 0.5, 0.5, 1.7]) * reference.C / 60e9
    p = isac.parameters(
        elements,
        subcarriers,
        element_spacing_m=spacing,
        range_m=(near, near + width),
        sector_deg=sector,
    )
    x = reference.gaussian(rng, subcarriers) * ((rng.random(subcarriers) > 0.1) | (subcarriers < 6))
    kappa = isac.draw_kappa(elements, seed, 180, (0.5, 2))
    y = reference.gaussian(rng, elements, subcarriers)
    y += reference.echo(
        p, x, rng.uniform(*p.range_m), rng.uniform(*sector), kappa, rng.choice([0, 0.1, 10])
    )
    return p, y, x, kappa, tuple(rng.integers(2, 130, 2))


def test_map_and_peak_follow_the_equations(vector_target):
    for seed in range(80):
        p, y, x, kappa, grid = random_case(seed)
        expected = reference.angle_delay_map(p, y, x, kappa, p.sector_deg, grid)
        power = isac.angle_range_map(isac.Frames.of(y, x, p.sector_deg), p, kappa, grid).power
        np.testing.assert_allclose(power, expected, atol=1e-3 * expected.max(), err_msg=str(seed))
        (found,) = isac.detect(y, p, x, kappa=kappa, pfa=1, grid=grid, refine=False)
        assert found["peak"] == pytest.approx(expected.max(), rel=1e-3), seed


@pytest.mark.parametrize("max_targets", [1, 3])
def test_refined_estimates_are_the_statistic_at_their_place(max_targets):
    for seed in range(80):
        p, y, x, kappa, _ = random_case(seed)
        found = isac.detect(y, p, x, kappa=kappa, pfa=1, max_targets=max_targets)[0]
        value = reference.matched(p, y, x, kappa, found["angle_deg"], found["range_m"]).item()
        assert found["peak"] == pytest.approx(abs(value) ** 2, rel=1e-3), seed
        assert found["x_m"] + 1j * found["y_m"] == pytest.approx(
            found["range_m"] * np.exp(1j * np.radians(found["angle_deg"]))
        )
        if max_targets == 1:
            assert found["gamma"] == pytest.approx(
                value / (p.elements * np.vdot(x, x).real), rel=1e-3
            ), seed


def test_refining_never_settles_on_a_lesser_peak():
    frames = isac.Simulator(SMALL, seed=3, snr_db=0).frames(400)
    found = isac.detect(frames, SMALL, pfa=1)
    for y, x, sector, peak in zip(*frames.arrays, found["peak"], strict=True):
        assert (
            peak
            >= 0.999 * reference.angle_delay_map(SMALL, y, x, np.ones(16), sector, (60, 400)).max()
        )


@pytest.mark.statistical
def test_roc_agrees_with_the_published_detector():
    # Missed detections and RMSE from the authors' public code, at Table I's values.
    table = {
        ("known", 0.01): (0.274, 0.93),
        ("known", 0.1): (0.194, 2.48),
        ("known", 1): (0, 5.84),
        ("ignored", 0.01): (0.520, 1.62),
        ("ignored", 0.1): (0.380, 3.98),
        ("ignored", 1): (0, 8.29),
    }
    draws, frames = 50, 800
    scores = frame_studies.paper_scores(draws, frames)
    targets = draws * frames / 2
    for (case, pfa), (missed, rmse) in table.items():
        between_draws = 0.04**2 * (1 / draws + 1 / 100) * (case == "ignored") * (pfa < 1)
        deviation = np.sqrt(missed * (1 - missed) / targets + between_draws)
        assert scores[case, pfa].missed == pytest.approx(missed, abs=3.5 * deviation)
        # The error comes from the few frames whose peak is noise, some 14 m away.
        outliers = targets * (1 - missed) * (rmse / 14) ** 2
        assert scores[case, pfa].rmse_m == pytest.approx(
            rmse, rel=3.5 * np.sqrt(0.5 / outliers + between_draws)
        )


@pytest.mark.parametrize(
    ("elements", "sector", "settings"),
    [
        (4, (20, 25), {}),
        (4, (-90, 90), {}),
        (16, (-60, 60), {"order": 64}),
        (16, (-60, 60), {"grid": (5, 6)}),
        (64, (20, 25), {"grid": (100, 100)}),
        (86, (20, 25), {}),
        (86, (-90, 90), {}),
        (4, (-30, 30), {"integrate": 4}),
        (4, (-30, 30), {"integrate": 4, "remove_clutter": True}),
    ],
)
@pytest.mark.statistical
def test_noise_alone_gives_the_pfa_that_was_asked(elements, sector, settings):
    params = isac.parameters(elements, 32, 1920e3, range_m=(10, 30), sector_deg=sector)
    pfas = frame_studies.measured_pfas(params, 256_000, **settings)  # 25 % is then 4 sigma at 1e-3
    for asked in (1e-2, 1e-3):
        assert np.mean(pfas <= asked) == pytest.approx(asked, rel=0.25)


@pytest.mark.statistical
def test_pfa_holds_with_unequal_noise_and_a_dead_channel():
    frames = isac.Simulator(SMALL, random=isac.random_targets(presence=0)).frames(20_000)
    gains = np.linspace(0, 2, 16)
    found = isac.detect(
        isac.Frames.of(frames.y * gains[:, None], frames.x, frames.sectors), SMALL, kappa=gains
    )
    assert sigmas(len(found), 20_000, 0.01) < 4


@pytest.mark.parametrize("scale", [1e-7, 1e4])
def test_scale_changes_no_decision(scale):
    frames = isac.Simulator(SMALL, seed=1).frames(2000)
    plain = isac.detect(frames, SMALL, max_targets=2)
    scaled = isac.detect(
        isac.Frames.of(frames.y * scale, frames.x, frames.sectors), SMALL, max_targets=2
    )
    np.testing.assert_array_equal(scaled["frame"], plain["frame"])
    np.testing.assert_allclose(scaled["angle_deg"], plain["angle_deg"], atol=0.01)
    np.testing.assert_allclose(scaled["peak"], plain["peak"] * scale**2, rtol=1e-3)


def test_threshold_is_the_papers_eta():
    frames = isac.Simulator(SMALL).frames(200)
    every = isac.detect(frames, SMALL, pfa=1, refine=False)
    eta = np.median(every["peak"])
    assert_same(isac.detect(frames, SMALL, threshold=eta, refine=False), every[every["peak"] > eta])


def test_threads_change_nothing():
    frames = isac.Simulator(SMALL, random=isac.random_targets(3)).frames(301)
    assert_same(
        isac.detect(frames, SMALL, max_targets=3, threads=3),
        isac.detect(frames, SMALL, max_targets=3),
    )


def test_unusable_frames_are_skipped_and_counted():
    frames = isac.Simulator(SMALL).frames(8)
    frames.y[1, 3, 5], frames.y[2, 0, 0], frames.x[4, 7], frames.y[5], frames.x[6] = (
        np.nan,
        np.inf,
        np.nan,
        0,
        0,
    )
    search = isac.kernel.detector(SMALL, pfa=1)
    assert search.detect(*frames.arrays)["frame"].tolist() == [0, 3, 7]
    assert search.frames_skipped == 5


@pytest.mark.statistical
def test_posterior_mean_lowers_the_error_of_weak_targets_only():
    def rmse(snr_db, **settings):
        simulator = isac.Simulator(PAPER, snr_db=snr_db, random=isac.random_targets(presence=1))
        frames = simulator.frames(1000)
        found = isac.detect(frames, PAPER, kappa=simulator.kappa, pfa=1, **settings)
        return isac.metrics.score(found, frames.truth, 1000).rmse_m

    assert rmse(15, posterior_mean=True) < 0.9 * rmse(15)
    assert rmse(60, posterior_mean=True) == pytest.approx(rmse(60), rel=0.1)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"pfa": 0}, "Pfa"),
        ({"pfa": 1.1}, "Pfa"),
        ({"pfa": np.nan}, "Pfa"),
        ({"grid": (1, 5)}, "grid"),
        ({"grid": (10**6, 10**6)}, "grid"),
        ({"max_targets": 0}, "targets"),
        ({"remove_clutter": True}, "integrate"),
        ({"kappa": np.ones(5)}, "5 elements"),
        ({"kappa": np.zeros(16)}, "zeros"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with rejects(cause):
        isac.detect(np.ones((16, 64), complex), SMALL, **settings)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"elements": 0}, "elements"),
        ({"subcarriers": 10**6}, "subcarriers"),
        ({"sector_deg": (5, 5)}, "empty"),
        ({"sector_deg": (0, 91)}, "within"),
        ({"range_m": (20, 10)}, "range window"),
        ({"range_m": (0, 700)}, "unambiguous"),
        ({"carrier_hz": None, "element_spacing_m": 0.01}, "carrier"),
        ({"subcarrier_spacing_hz": np.nan}, "spacing"),
        ({"element_spacing_m": 2.5}, "in metres"),
    ],
)
def test_bad_parameters_are_named(values, cause):
    with rejects(cause):
        isac.parameters(**values)


def test_wrong_shape_is_named():
    with rejects(r"\[frames, 16, 64\], not \[1, 64, 16\]"):
        isac.detect(np.ones((64, 16), complex), SMALL, np.ones(64))
