# SPDX-License-Identifier: GPL-3.0-or-later
"""Learning κ for several transmitters, and the calibration that holds both of its ends."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import isac
from helpers import rejects
from pair_scenes import SPACING_HZ, WINDOW_M, Radio, losses_db, slope_free_loss_db

STORED = Path(__file__).parents[1] / "stored"
TRIALS = 40


def known_at(radio, angle_deg):
    frames = isac.Frames.of(radio.echoes(np.full(60, angle_deg), 30)).seen_with(radio.params)
    return isac.Known(lambda: [frames], angle_deg)


@pytest.mark.parametrize(("transmitters", "receivers"), [(2, 2), (2, 4), (4, 4)])
def test_the_loss_falls_with_the_number_of_unknowns(transmitters, receivers):
    (product, free), (stated, _) = losses_db(transmitters, receivers, 64, 16, TRIALS)
    # A common factor and a real slope are no loss. Each loss is a gamma variable of that order.
    unknowns = transmitters + receivers - 2.5, transmitters * receivers - 1.5
    doubt = 3 / np.sqrt(TRIALS * unknowns[0])
    assert product / free == pytest.approx(unknowns[0] / unknowns[1], rel=doubt)
    assert stated == pytest.approx(product, rel=2 * doubt)


def test_pairs_that_depart_from_a_product_are_learned_too():
    radio = Radio(2, 4, 0, departure=0.2)
    result = isac.calibrate(radio.passing(500, 25), radio.params)
    ends = np.kron(result.transmitter_kappa, result.receiver_kappa)
    assert result.state == "converged"
    assert slope_free_loss_db(result.kappa, radio.kappa) < 0.001
    assert slope_free_loss_db(ends, radio.kappa) > 0.01


@pytest.mark.parametrize("method", ["em", "max"])
def test_a_known_angle_gives_both_ends(method):
    radio = Radio(3, 2, 1)
    known = known_at(radio, 20)
    result = isac.calibrate(radio.passing(600, 22), radio.params, method=method, known=[known])
    assert result.transmitters == 3
    for found, true in zip(
        (result.transmitter_kappa, result.receiver_kappa), radio.ends, strict=True
    ):
        assert abs(np.vdot(found, true)) ** 2 / np.vdot(true, true).real / len(true) > 0.995
    assert np.angle(result.transmitter_kappa[0]) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("shape", [(2, 2), (2, 3)])
def test_the_few_phases_of_a_product_do_not_pass_for_small_ones(shape):
    radios = (Radio(*shape, seed) for seed in range(150))
    sources = [isac.calibrate(each.passing(16, 30), each.params).slope_source for each in radios]
    assert sources.count("small-phases") <= 2  # it allows 0.3 %, so more has a chance of 1 %


def test_a_dead_end_is_named_and_weak_ends_are_kept():
    radio = Radio(3, 4, 2)
    radio.kappa = np.kron(radio.ends[0] * [1, 0, 0.35], radio.ends[1] * [0.35, 1, 0, 1])
    result = isac.calibrate(radio.passing(400, 25), radio.params)
    assert result.dead_parts() == ["transmitter 1", "channel 2"]
    assert result.dead_channels == [2, 4, 5, 6, 7, 10]
    assert slope_free_loss_db(result.kappa, radio.kappa) < 0.01


def test_a_jump_of_one_transmitter_is_found():
    radio = Radio(2, 4, 3)
    before = radio.passing(400, 22)
    radio.kappa[4:] *= -1
    result = isac.calibrate(np.vstack([before, radio.passing(400, 22)]), radio.params)
    assert (result.changes, result.state) == (1, "converged")
    assert slope_free_loss_db(result.kappa, radio.kappa) < 0.01


def test_coupling_at_both_ends_is_learned():
    radio = Radio(2, 4, 4)
    neighbours = np.eye(4, k=1) + np.eye(4, k=-1)
    radio.coupling = np.kron([[1, 0.08j], [0.08j, 1]], np.eye(4) - 0.2j * neighbours)
    known = [known_at(radio, each) for each in (-40, 0, 35)]
    result = isac.calibrate(radio.passing(1500, 30), radio.params, known=known, coupling=True)
    steering = isac.arrays.steering(radio.params, np.arange(-60, 61, 5)).T
    found = result.kappa[:, None] * (result.coupling @ steering)
    true = radio.kappa[:, None] * (radio.coupling @ steering)
    matches = (
        abs(np.sum(found.conj() * true, 0))
        / np.linalg.norm(found, axis=0)
        / np.linalg.norm(true, axis=0)
    )
    assert -20 * np.log10(matches.min()) < 0.01


def test_a_stored_file_of_version_3_opens_whole():
    path = STORED / "v3/calibration.json"
    result, document = isac.Calibration.load(path), json.loads(path.read_text())
    assert (result.transmitters, result.state, result.as_json()["version"]) == (2, "converged", 3)
    for key in "kappa", "transmitter_kappa", "receiver_kappa":
        np.testing.assert_allclose(
            getattr(result, key), np.array(document[key]) @ [1, 1j], atol=1e-6
        )
    Path("odd.json").write_text(json.dumps(document | {"transmitters": 3}))
    with rejects("4 values is not for 3 transmitters"):
        isac.Calibration.load("odd.json")


@pytest.mark.parametrize(("made_for", "used_with"), [(1, 2), (2, 1), (2, 4)])
def test_a_calibration_for_another_number_of_transmitters_is_refused(gr_isac, made_for, used_with):
    own, other = Radio(made_for, 4 // made_for, 0), Radio(used_with, 4 // used_with, 0)
    y = own.passing(64, 25)
    (result := isac.calibrate(y, own.params)).save("cal.json")
    assert result.as_json()["version"] == (3 if made_for > 1 else 1)
    reason = f"for {made_for} transmitter.*, not {used_with}: each has a gain"
    params = other.params.replace(frame_interval_s=1e-3)
    for use in (
        lambda: isac.detect(y, params, kappa=result),
        lambda: isac.calibrate(y, params, guess=result),
        lambda: isac.load_kappa("cal.json", params),
        lambda: isac.em_learner(params, load="cal.json"),
        lambda: isac.self_calibrating_detector(params, load="cal.json"),
        lambda: isac.radar(params, calibration="cal.json"),
    ):
        with rejects(reason):
            use()
    about = {"subcarrier_spacing_hz": SPACING_HZ, "range_m": WINDOW_M, "carrier_hz": 5.8e9}
    np.savez("y.npz", Y=y, frame_interval_s=2e-3, **about)
    for command in "detect -o out.csv", "track -o out.csv", "calibrate -o new.json", "inspect":
        said = gr_isac(
            f"{command} y.npz --transmitters {used_with} --calibration cal.json", status=2
        )
        assert f"for {made_for} transmitter" in said
    assert isac.Calibration.given(result.kappa).check(params) == []
