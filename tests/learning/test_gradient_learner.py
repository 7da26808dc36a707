# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import frame_studies
import numpy as np
import pytest
import street_scenes as scenes
from gnuradio import isac
from helpers import ANYWHERE, SMALL, shell

LOSSES = ["max", "reconstruction"]


@pytest.mark.parametrize("method", LOSSES)
def test_the_papers_scenario_converges_and_stays(method):
    assert max(frame_studies.gradient_losses(0, method, 1000)[1:]) < 0.1


@pytest.mark.parametrize("method", LOSSES)
def test_the_gradient_is_that_of_the_whole_map(method):
    import torch
    from gnuradio.isac import paper
    from gnuradio.isac.learning import losses

    frames = isac.Simulator(SMALL, snr_db=25).frames(6)
    start = isac.draw_kappa(16, 5, 30).astype(complex)
    found = isac.detect(frames, SMALL, kappa=start, pfa=1, grid=(30, 40), refine=False)
    noise = found["peak"] / 10 ** (found["snr_db"] / 10) / (16 * 64)
    kappa = torch.tensor(start, requires_grad=True)

    y = torch.tensor(frames.y / np.sqrt(noise)[:, None, None])
    batch = (y, torch.tensor(frames.x), paper.normalised(kappa), SMALL, frames.sectors, (30, 40))
    peaks = losses.peaks_of(frames, found, SMALL)
    if method == "max":
        plain = paper.max_loss(*batch) / SMALL.frame_length
        ours = losses.max_loss(paper.normalised(kappa), peaks)
    else:
        plain = paper.reconstruction_loss(*batch, snr_db=10)
        ours = losses.reconstruction_loss(paper.normalised(kappa), peaks, 10)
    assert ours.item() == pytest.approx(plain.item(), rel=1e-4)
    np.testing.assert_allclose(
        *(torch.autograd.grad(loss, kappa)[0] for loss in (ours, plain)), rtol=1e-3, atol=1e-5
    )


@pytest.mark.parametrize("method", LOSSES)
def test_scale_batching_and_nan_change_nothing(method):
    frames = isac.Simulator(SMALL).frames(1500)
    frames.y[70, 0, 0] = np.nan
    whole = isac.make_learner(SMALL, method).learn(frames)
    assert np.isfinite(whole).all()
    learner = isac.make_learner(SMALL, method)
    np.testing.assert_array_equal(
        np.concatenate([learner.learn(frames[i : i + 50]) for i in range(0, 1500, 50)]), whole
    )
    for scale in (1e-7, 1e4):
        scaled = isac.Frames.of(frames.y * np.float32(scale), frames.x, frames.sectors)
        np.testing.assert_allclose(isac.make_learner(SMALL, method).learn(scaled), whole, atol=2e-3)


@pytest.mark.parametrize("method", LOSSES)
def test_several_targets_teach_more_than_the_strongest(method):
    simulator = isac.Simulator(SMALL, random=isac.random_targets(count=4))
    frames = simulator.frames(150)
    one, every = (
        isac.calibrate(frames, SMALL, method=method, iterations=300, max_targets=k) for k in (1, 4)
    )
    assert isac.loss_db(every.kappa, simulator.kappa, slope_free=True) < isac.loss_db(
        one.kappa, simulator.kappa, slope_free=True
    )


def test_calibrate_command(gr_isac):
    gr_isac(
        "simulate c.npz --elements 16 --subcarriers 64 --subcarrier-spacing 960e3 --frames 2000"
    )
    gr_isac("calibrate c.npz -o cal.json --method reconstruction --iterations 400")
    result = isac.Calibration.load("cal.json")
    assert isac.loss_db(result.kappa, isac.Calibration.load("c.kappa.json").kappa) < 0.1
    assert (result.method, result.frames) == ("reconstruction", 2000)


def test_pytorch_is_imported_only_by_what_uses_it():
    shell(
        sys.executable,
        "-c",
        "import sys, gnuradio.isac.cli, gnuradio.isac.experiments.demo; assert 'torch' not in "
        "sys.modules",
    )


def test_missing_pytorch_gives_the_command(gr_isac, monkeypatch):
    gr_isac("simulate c.npz --frames 2")
    monkeypatch.setitem(sys.modules, "torch", None)
    assert "pip install torch==" in gr_isac("calibrate c.npz -o cal.json --method max", status=2)


@pytest.mark.parametrize("method", LOSSES)
def test_movers_teach_where_clutter_would_mislead(method):
    rng, params = np.random.default_rng(0), scenes.street(4, 64)
    kappa = isac.draw_kappa(4, 0, 60)

    def array(angle_deg):
        return kappa * scenes.line(angle_deg, 4)

    y = scenes.noise(rng, params, 1024) + scenes.clutter(rng, params, array, 300, 25)
    y += sum(scenes.mover(rng, params, array, 1024, 10) for _ in range(3))
    result = isac.calibrate(y, params, method=method, iterations=200, max_targets=1)
    assert result.state == "converged"
    assert isac.loss_db(result.kappa, kappa, slope_free=True) < 0.03


@pytest.mark.parametrize("method", LOSSES)
def test_the_slope_of_a_starting_calibration_is_kept(method):
    kappa = isac.draw_kappa(16, 0, 20) * np.exp(0.5j * np.arange(16))
    frames = isac.Simulator(SMALL, kappa=kappa, random=ANYWHERE, snr_db=25).frames(1000)
    guess = isac.Calibration.given(kappa, slope_source="anchor", angle_uncertainty_deg=0.01)
    result = isac.calibrate(frames, SMALL, method=method, guess=guess, iterations=100)
    assert result.slope_source == "saved"
    assert isac.loss_db(result.kappa, kappa) < 0.02
