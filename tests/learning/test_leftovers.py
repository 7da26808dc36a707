# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver leaves of the direct path is no evidence of κ, and neither is a little noise."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import reference
from gnuradio import isac
from pair_scenes import SPACING_HZ, SUBCARRIERS, Radio, slope_free_loss_db

SEEDS = range(5)


def leftovers(radio, kind, count=200):
    """Frames of noise and of errors 18 dB over it, and the direct path whose errors they are."""
    rng, shape = radio.rng, (radio.transmitters, radio.receivers)
    leakage = radio.kappa * np.exp(2j * np.pi * rng.random(shape)).ravel()
    if kind == "loops":  # each channel's own phase noise
        errors, ranges_m = 1j * rng.standard_normal((count, leakage.size)), np.zeros(count)
    else:  # each amplifier's distortion, which a loop of 16 symbols repeats
        errors = np.repeat(reference.gaussian(rng, 16, shape[0]), shape[1], 1)[
            np.arange(count) % 16
        ]
        ranges_m = rng.uniform(15, 135, 16)[np.arange(count) % 16]
    along = reference.b(ranges_m, SUBCARRIERS, SPACING_HZ).T[:, None]
    return (errors * leakage)[..., None] * along * 8 / np.sqrt(leakage.size * SUBCARRIERS), leakage


def learned(radio, y, direct_path, method="em"):
    params = radio.params.replace(range_m=(0, 145), frame_interval_s=1e-4)
    return isac.calibrate(
        replace(isac.Frames.of(y), direct_path=direct_path), params, method=method
    )


@pytest.mark.parametrize("kind", ["loops", "amplifier"])
@pytest.mark.parametrize("shape", [(1, 2), (1, 4), (2, 2)])
def test_leftovers_alone_never_converge(shape, kind):
    for seed in SEEDS:
        radio = Radio(*shape, seed)
        y, leakage = leftovers(radio, kind)
        result = learned(radio, y + reference.gaussian(radio.rng, *y.shape), leakage)
        assert result.state == "learning"


@pytest.mark.parametrize("method", ["em", "max"])
def test_the_state_is_the_same_for_each_method(method):
    radio = Radio(1, 4, 0)
    y, leakage = leftovers(radio, "amplifier")
    y += reference.gaussian(radio.rng, *y.shape)
    assert learned(radio, y, None, method).state == "converged"
    assert learned(radio, y, leakage, method).state != "converged"


@pytest.mark.parametrize("kind", ["loops", "amplifier"])
def test_one_true_reflector_outweighs_them(kind):
    for seed in SEEDS:
        radio = Radio(1, 4, seed)
        y, leakage = leftovers(radio, kind)
        across = radio.kappa * reference.a(25, 4)
        y += 0.5 * np.outer(across, reference.b(141, SUBCARRIERS, SPACING_HZ))
        result = learned(radio, y + reference.gaussian(radio.rng, *y.shape), leakage)
        assert slope_free_loss_db(result.kappa, radio.kappa) < 0.02


def test_one_faint_echo_may_be_noise():
    """On two channels it gives all of κ but the slope to within 0.1 dB."""
    states = []
    for seed in range(40):
        radio = Radio(1, 2, seed)
        with suppress(isac.InputError):
            states.append(isac.calibrate(radio.passing(1, 13), radio.params).state)
    assert len(states) > 10
    assert "converged" not in states


def test_a_real_burst_with_no_target(gr_isac, recordings):
    radios = recordings / "radios"
    options = "-o cal.json --channels 2 --sample-rate 5e6 --carrier 2.5e9 --tx"
    gr_isac(f"calibrate {options}", radios / "iris2.tx.cf32", radios / "iris2.rx.cf32")
    assert json.loads(Path("cal.json").read_text())["quality"]["state"] == "learning"
