# SPDX-License-Identifier: GPL-3.0-or-later
"""The carrier that a radio or a file states, against that of the parameters."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, isac
from helpers import SMALL, attach, from_arrays, into_csv, rejects

MOVING = SMALL.replace(carrier_hz=6e9, frame_interval_s=1e-4, element_spacing_m=0.025)
DOPPLER = 0.125


def tuned(frames, carriers):
    tags = [
        gr.python_to_tag(
            {
                "offset": at,
                "key": pmt.intern("rx_freq"),
                "value": pmt.to_pmt(hz),
                "srcid": pmt.PMT_F,
            }
        )
        for at, hz in carriers.items()
    ]
    return from_arrays(frames, tags)


def detect(carriers, max_items=10_000):
    frames = isac.Simulator(MOVING, targets=[(20, 30, 50, DOPPLER)], kappa=np.ones(16)).frames(48)
    top = gr.top_block()
    into_csv(top, attach(top, tuned(frames, carriers), isac.detector(MOVING, integrate=8)))
    isac.run(top, max_items)
    return isac.read_detections("out.csv")


def assert_carriers(found, carriers):
    wavelengths = isac.SPEED_OF_LIGHT / np.array(carriers)
    np.testing.assert_allclose(found["velocity_mps"], -DOPPLER * wavelengths / 2e-4, rtol=0.01)
    sines = 0.5 * MOVING.carrier_hz / np.array(carriers)
    np.testing.assert_allclose(np.sin(np.radians(found["angle_deg"])), sines, rtol=0.01)


@pytest.mark.parametrize("max_items", [1, 10_000])
def test_the_detector_follows_each_tag_and_skips_a_run_of_two_carriers(max_items):
    found = detect({0: 5e9, 8: 5e9, 16: 4e9, 35: 5.5e9}, max_items)
    assert (found["frame"] // 8).tolist() == [0, 1, 2, 3, 5]
    assert_carriers(found, [5e9, 5e9, 4e9, 4e9, 5.5e9])


def test_a_radio_at_baseband_leaves_the_carrier_alone():
    assert_carriers(detect({0: 0.0}), [6e9] * 6)


def test_a_tag_that_is_no_frequency_fails_the_flowgraph():
    with pytest.raises(isac.FlowgraphError, match="rx_freq tag must be a frequency"):
        detect({3: "high"})


def learn(learner, frames, carriers, max_items=10_000):
    top, kappas = gr.top_block(), blocks.vector_sink_c(16)
    top.connect(attach(top, tuned(frames, carriers), learner), kappas)
    isac.run(top, max_items)
    return np.reshape(kappas.data(), (-1, 16))


@pytest.mark.parametrize("make", [isac.em_learner, isac.gradient_learner])
def test_a_learner_starts_again_at_the_frame_of_a_retune(make, capfd):
    frames = isac.Simulator(MOVING, targets=[(20, 10, 10)]).frames(300)
    learner = make(MOVING)
    kappas = learn(learner, frames, {0: 5.9e9, 70: 5.9e9, 137: 5e9}, 50)
    said = "".join(capfd.readouterr())
    assert said.count("the tag is followed") == said.count("learning starts again") == 1
    assert "at frame 137" in said
    assert learner.calibration().carrier_hz == 5e9
    for span, carrier in [(slice(137), 5.9e9), (slice(137, None), 5e9)]:
        alone = learn(make(MOVING.replace(carrier_hz=carrier)), frames[span], {})
        np.testing.assert_allclose(kappas[span], alone, atol=1e-5)


@pytest.mark.parametrize("make", [isac.em_learner, isac.gradient_learner])
def test_a_calibration_states_the_carrier_of_the_first_tag(make):
    learner = make(MOVING)
    learn(learner, isac.Simulator(MOVING, targets=[(20, 10, 10)]).frames(100), {0: 5.9e9})
    assert learner.calibration().carrier_hz == 5.9e9


def test_a_frozen_learner_keeps_its_calibration_and_warns(capfd):
    isac.Calibration.given(isac.draw_kappa(16)).save("cal.json")
    learner = isac.em_learner(MOVING, load="cal.json", learning=False)
    kappas = learn(learner, isac.Simulator(MOVING).frames(10), {0: 6e9, 5: 5e9})
    np.testing.assert_allclose(kappas, np.tile(isac.draw_kappa(16), (10, 1)), atol=1e-6)
    assert "no longer fits" in "".join(capfd.readouterr())


def test_a_capture_source_refuses_parameters_that_would_give_wrong_results(capfd):
    stated = {"subcarrier_spacing_hz": 960e3, "carrier_hz": 5.8e9, "frame_interval_s": 1e-4}
    np.savez("c.npz", Y=np.ones((2, 16, 64), complex), **stated)
    for key, wrong in [
        ("carrier_hz", {"frame_interval_s": 1e-4}),
        ("carrier_hz", {"carrier_hz": 2.4e9}),
        ("frame_interval_s", {"carrier_hz": 5.8e9, "frame_interval_s": 1e-3}),
    ]:
        with rejects(f"has {key} = .* but the parameters say"):
            isac.capture_source(SMALL.replace(**wrong), "c.npz")
    for harmless in [stated, {"carrier_hz": 5.8e9}, {"carrier_hz": None}]:
        isac.capture_source(SMALL.replace(**harmless), "c.npz")
    assert "carrier_hz" not in "".join(capfd.readouterr())
    isac.capture_source(SMALL, "c.npz")  # the default carrier, and no velocities
    assert "carrier_hz" in "".join(capfd.readouterr())
