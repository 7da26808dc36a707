# SPDX-License-Identifier: GPL-3.0-or-later
"""What commands and blocks say about a calibration: known angles, misfit, and staleness."""

import numpy as np
import pmt
import pytest
import street_scenes as scenes
from gnuradio import blocks, gr, isac
from helpers import attach, from_arrays, messages

PARAMS = scenes.street(4, 64)
ABOUT = {"subcarrier_spacing_hz": PARAMS.subcarrier_spacing_hz, "range_m": PARAMS.range_m}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def array(rng):
    return scenes.Array(rng, 4)


def passing(rng, array, frames=600, angle_deg=None):
    response = array if angle_deg is None else lambda angles: array(angles * 0 + angle_deg)
    return scenes.passers_by(rng, PARAMS, response, frames, 30) + scenes.noise(rng, PARAMS, frames)


def run(learner, y, *commands):
    for command in commands:
        learner.to_basic_block()._post(pmt.intern("control"), command)
    top, store = gr.top_block(), blocks.message_debug()
    attach(top, from_arrays(isac.Frames.of(y)), learner)
    top.connect(learner, blocks.null_sink(gr.sizeof_gr_complex * 4))
    top.msg_connect(learner, "status", store, "store")
    isac.run(top)
    return messages(store)


@pytest.mark.parametrize("method", ["em", "max --iterations 300"])
def test_known_captures_fix_the_angles(gr_isac, rng, array, method):
    np.savez("main.npz", Y=passing(rng, array), **ABOUT)
    for name, angle in (("a", -35), ("b", 10)):
        np.savez(name, Y=passing(rng, array, 40, angle), **ABOUT)
    np.save("start.npy", array.kappa * np.exp(0.6j * np.arange(4)))
    said = gr_isac(
        f"calibrate main.npz -o cal.json --known a.npz -35 --known b.npz 10 --method {method} "
        "--calibration start.npy"
    )
    assert "warning" not in said
    assert isac.loss_db(isac.Calibration.load("cal.json").kappa, array.kappa) < 0.02


@pytest.mark.parametrize(
    ("known", "cause"),
    [
        ("main.npz left", "degrees"),
        ("main.npz 95", "between -90 and 90"),
        ("empty.npz 0", "no echo stands out in the capture at the known angle"),
        ("narrow.npz 0", "3 elements"),
        ("other.npz 0", "the array changed"),
        ("absent.npz 0", "absent.npz"),
    ],
)
def test_a_bad_known_capture_is_refused(gr_isac, rng, array, known, cause):
    np.savez("main.npz", Y=passing(rng, array), **ABOUT)
    np.savez("empty.npz", Y=scenes.noise(rng, PARAMS, 40), **ABOUT)
    np.savez("narrow.npz", Y=passing(rng, array, 40)[:, :3], **ABOUT)
    np.savez("other.npz", Y=passing(rng, array, 40, 0) * np.c_[[1, -1, 1, 1]], **ABOUT)
    assert cause in gr_isac(f"calibrate main.npz -o cal.json --known {known}", status=2)


def test_a_known_angle_by_message(rng, array):
    learner = isac.em_learner(PARAMS)
    run(learner, passing(rng, array, 200, 25), pmt.cons(pmt.intern("known"), pmt.from_long(25)))
    run(learner, passing(rng, array), pmt.intern("unknown"))
    assert learner.calibration().slope_source == "anchor"
    assert isac.loss_db(learner.calibration().kappa, array.kappa) < 0.01


def test_a_misfit_is_explained_and_stored(gr_isac, rng, array):
    np.savez("c.npz", Y=passing(rng, array)[:, [0, 2, 1, 3]], **ABOUT)
    assert "in the order 0 2 1 3" in gr_isac("calibrate c.npz -o cal.json")
    saved = isac.Calibration.load("cal.json")
    assert (saved.state, saved.channel_order) == ("misfit", (0, 2, 1, 3))
    assert saved.misfit_db > 0.3


@pytest.mark.parametrize("stale_from", [None, 0, 5000])
def test_detect_warns_of_a_calibration_that_does_not_fit(gr_isac, rng, array, stale_from):
    y = passing(rng, array, 9000)
    if stale_from is not None:
        y[stale_from:, 1] *= -1
    np.savez("c.npz", Y=y, **ABOUT)
    np.save("kappa.npy", array.kappa)
    said = gr_isac("detect c.npz -o out.csv --calibration kappa.npy")
    assert ("calibration does not fit" in said) == (stale_from is not None)


def test_a_frozen_learner_keeps_checking(rng, array, capfd):
    isac.Calibration.given(array.kappa, state="converged").save("cal.json")
    learner = isac.em_learner(PARAMS, load="cal.json", learning=False)
    before, y = learner.calibration().kappa, passing(rng, array, 2000)
    y[1000:, 1] *= -1
    told = run(learner, y)
    assert all(status["frozen"] for status in told)
    assert told[0]["state"] != "changed"
    assert learner.calibration().state == "changed"
    np.testing.assert_array_equal(learner.calibration().kappa, before)
    assert "frozen, and the calibration does not fit" in "".join(capfd.readouterr())


@pytest.mark.parametrize(("range_m", "missed"), [(20, False), (35, True)])
def test_a_block_says_that_its_anchor_is_not_there(rng, array, capfd, range_m, missed):
    anchor = scenes.echoes(PARAMS, array(5), 20, scenes.amplitude(25, PARAMS))
    run(isac.em_learner(PARAMS, anchor=(range_m, 5)), passing(rng, array) + anchor)
    assert "".join(capfd.readouterr()).count("no steady echo") == missed


def test_modulated_data_without_x_is_named(gr_isac, rng, array):
    still = scenes.echoes(PARAMS, array(5), 60, scenes.amplitude(35, PARAMS))
    y = still * 1j ** rng.integers(4, size=(300, 1, 64)) + scenes.noise(rng, PARAMS, 300)
    np.savez("c.npz", Y=y, **ABOUT)
    assert "x is missing" in gr_isac("calibrate c.npz -o cal.json", status=2)
