# SPDX-License-Identifier: GPL-3.0-or-later
"""`isac.paper` against the equations in NumPy, and the fast code against `isac.paper`."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import reference
import torch
from gnuradio import blocks, gr, isac
from gnuradio.isac import arrays, paper
from gnuradio.isac.experiments import draws
from gnuradio.isac.learning.gradient import GradientLearner
from helpers import PAPER, ROOT, SMALL, attach, from_arrays, rejects

COARSE = (16, 50)  # four points a resolution cell of SMALL
CIRCLE = SMALL.replace(elements=7, element_positions_m=arrays.circle(7, 0.003), sector_deg=None)
coarse_max = partial(paper.max_loss, grid=COARSE)


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


@pytest.mark.parametrize("params", [PAPER, SMALL.replace(element_spacing_m=0.002), CIRCLE])
def test_the_map_is_the_kernels(params):
    kappa = paper.draw_kappa(params)
    y, x, sectors, *_ = paper.draw(3, kappa, params, 25)
    maps = isac.paper.angle_delay_map(y, x, kappa, params, sectors).numpy()
    frames = isac.Frames.of(y, x, sectors)
    for n, plain in enumerate(maps):
        fast = isac.angle_range_map(frames[n : n + 1], params, kappa.numpy(), paper.GRID).power
        np.testing.assert_allclose(fast, plain, atol=1e-4 * plain.max())


def test_the_map_is_the_equation_and_takes_the_sector_of_the_parameters():
    rng = np.random.default_rng(0)
    y, x, kappa = (reference.gaussian(rng, *shape) for shape in ((16, 64), (64,), (16,)))
    expected = reference.angle_delay_map(SMALL, y, x, kappa, SMALL.sector_deg, paper.GRID)
    np.testing.assert_allclose(paper.angle_delay_map(y, x, kappa, SMALL), expected[None], 1e-6)


def test_the_model_is_the_equation_with_the_snr_of_table_1():
    kappa = paper.draw_kappa(SMALL)
    batch = paper.draw(400, kappa, SMALL, 80)
    assert ((batch.sectors - batch.angle_deg[:, None]).prod(1) < 0).all()
    snrs = []
    for y, x, _, present, angle, range_m in zip(*(each.numpy() for each in batch), strict=True):
        echo = reference.echo(SMALL, x, range_m, angle, kappa.numpy())
        gamma = np.vdot(echo, y) / echo.size
        assert np.mean(abs(y - present * gamma * echo) ** 2) == pytest.approx(1, abs=5 / 32)
        snrs += [abs(gamma) ** 2 * echo.size] * int(present)
    assert len(snrs) == pytest.approx(200, abs=4 * 10)
    assert np.mean(snrs) == pytest.approx(1e8, rel=4 / np.sqrt(len(snrs)))


def test_the_detector_is_the_kernels():
    kappa = paper.draw_kappa(SMALL)
    y, x, sectors, *_ = paper.draw(100, kappa, SMALL)
    frames = isac.Frames.of(y, x, sectors)
    fast = isac.detect(frames, SMALL, kappa=kappa.numpy(), pfa=1, grid=COARSE, refine=False)
    plain = paper.maprt(y, x, kappa, SMALL, sectors, COARSE)
    for name, values in zip(("peak", "angle_deg", "range_m"), plain, strict=True):
        np.testing.assert_allclose(fast[name], values, rtol=1e-4, err_msg=name)


@pytest.mark.parametrize(
    "function", [paper.angle_delay_map, paper.max_loss, paper.reconstruction_loss]
)
def test_the_gradients(function):
    params = SMALL.replace(elements=4)
    kappa = paper.draw_kappa(params).cdouble()
    y, x, sectors, *_ = paper.draw(2, kappa, params)
    assert torch.autograd.gradcheck(
        lambda assumed: function(y, x, assumed, params, sectors, (3, 4)), kappa.requires_grad_()
    )


def test_the_roc_is_that_of_evaluate():
    frames, chosen = 2000, draws.PFAS >= 0.1
    fast = draws.run_draw(draws.Plan(methods=(), test_frames=frames), 0)
    seed = int(np.random.SeedSequence([0, 0]).generate_state(1)[0])
    true = torch.from_numpy(isac.draw_kappa(PAPER.elements, seed))
    for case, kappa in (("known", true), ("ignored", torch.ones_like(true))):
        false_alarms, missed, rmse_m = fast[f"roc/{case}"][chosen].T
        batches = (paper.draw(50, true, PAPER) for _ in range(frames // 50))
        plain_missed, plain_rmse_m = paper.roc(batches, kappa, PAPER, false_alarms)
        # Two samples of frames / 2 targets each. Large errors are those of about a tenth of them.
        assert (abs(plain_missed.numpy() - missed) <= 4 * np.sqrt(4 * missed / frames)).all()
        np.testing.assert_allclose(plain_rmse_m, rmse_m, rtol=4 / np.sqrt(frames / 20))


def trained(true, loss=coarse_max, **departures):
    batches = (paper.draw(16, true, SMALL, 25) for _ in range(120))
    return paper.algorithm_1(batches, SMALL, loss, learning_rate=0.03, **departures)


def test_algorithm_1_as_printed_and_with_each_departure():
    true = paper.draw_kappa(SMALL)
    reconstruction = partial(paper.reconstruction_loss, grid=COARSE, snr_db=25)
    assert isac.loss_db(trained(true, reconstruction), true, slope_free=True) < 0.05
    printed, ours = trained(true), trained(true, normalise_in_loss=True, hold_slope=True)
    assert printed.norm() == pytest.approx(4)
    assert isac.loss_db(ours, true, slope_free=True) < 0.05
    assert isac.loss_db(printed, true, slope_free=True) > 0.2
    assert np.polyfit(np.arange(16), ours.angle(), 1)[0] == pytest.approx(0, abs=1e-4)


def test_the_example_learns_with_its_own_loss_and_draws():
    path = ROOT / "examples/own_loss.py"
    assert len(path.read_text().splitlines()) < 40
    script = runpy.run_path(path)
    assert isac.loss_db(script["learned"], script["true"], slope_free=True) < 0.05
    known, ignored, learned = (line.get_ydata()[:-1] for line in script["panels"][0].lines)
    assert (abs(learned - known) < 0.2 * (ignored - known)).all()
    assert Path("own_loss.png").exists()


def test_the_learner_and_its_block_take_a_function_as_the_loss():
    simulator = isac.Simulator(SMALL, snr_db=25)
    frames = simulator.frames(1600)
    frames.y[:] *= 1e-4
    frames.y[70, 0, 0] = np.nan
    powers = []

    def loss(y, x, kappa, params, sectors):
        powers.append(y.abs().square().mean((1, 2)).min())
        return coarse_max(y, x, kappa, params, sectors)

    options = {"batch": 16, "learning_rate": 0.03}
    kappas = isac.make_learner(SMALL, loss, **options).learn(frames)
    assert isac.loss_db(kappas[-1], simulator.kappa, slope_free=True) < 0.05
    assert np.median(powers) == pytest.approx(1, abs=0.05)  # of frames with only noise

    whole = isac.Frames.of(frames.y[:100], frames.x[:100], SMALL)
    top, sink = gr.top_block(), blocks.vector_sink_c(16)
    block = attach(top, from_arrays(whole), isac.gradient_learner(SMALL, loss=loss, **options))
    top.connect(block, sink)
    isac.run(top, 7)
    expected = isac.make_learner(SMALL, loss, **options).learn(whole)
    np.testing.assert_allclose(sink.data(), expected.ravel(), atol=1e-5)


@pytest.mark.parametrize(
    ("loss", "cause"),
    [
        ("entropy", "or a function, not 'entropy'"),
        (paper.angle_delay_map, "one real number"),
        (lambda *batch: coarse_max(*batch).item(), "one real number"),
        (lambda *batch: coarse_max(*batch).detach(), "no gradient"),
        (lambda *batch: coarse_max(*batch).sqrt(), "NaN"),
    ],
)
def test_a_loss_that_cannot_work_is_an_error(loss, cause):
    with rejects(cause):
        GradientLearner(SMALL, loss=loss, batch=2).learn(isac.Simulator(SMALL).frames(2))
