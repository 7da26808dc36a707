# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator and the impairment blocks on any array."""

import numpy as np
import pmt
import pytest
import reference
from gnuradio import blocks, gr, isac
from gnuradio.isac import arrays
from helpers import assert_located

POSITIONS = np.random.default_rng(0).uniform(-0.03, 0.03, (6, 3))
PARAMS = isac.parameters(6, 64, 500e3, 6e9, range_m=(5, 100), element_positions_m=POSITIONS)
KAPPA = isac.draw_kappa(6, 1, 180)
COUPLING = arrays.coupling(PARAMS, -10)


def wave(azimuth_deg, elevation_deg=0):
    az, el = np.radians([azimuth_deg, elevation_deg])
    u = [np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)]
    return np.exp(2j * np.pi * (POSITIONS - POSITIONS.mean(axis=0)) @ u * 6e9 / reference.C)


def test_a_frame_is_the_equation():
    simulator = isac.Simulator(
        PARAMS, snr_db=150, kappa=KAPPA, coupling=COUPLING, targets=[(30, -140, 0, 0, 25)]
    )
    frames = simulator.frames(1)
    along = frames.truth["gamma"] * reference.b(30, 64, 500e3) * frames.x[0]
    expected = np.outer(KAPPA * (COUPLING @ wave(-140, 25)), along)
    np.testing.assert_allclose(frames.y[0], expected, atol=1e-4)


def test_samples_and_interference_come_from_their_directions():
    scene = isac.kernel.stream_scene(PARAMS, targets=[(30, 120, 0, 0, -40)])
    symbols = isac.kernel.modulator(PARAMS).modulate(np.ones((2, 64), "c8"))
    radio = isac.kernel.radio(PARAMS, add_noise=False, tones=[(20, -150)])
    radio.push(np.zeros((6, 200), "c8"))
    for samples, expected in [
        (scene.apply(symbols)[0][1], wave(120, -40)),
        (radio.pull(60), wave(-150)),
    ]:
        seen = samples @ samples[0].conj()
        np.testing.assert_allclose(seen / seen[0], expected / expected[0], atol=1e-4)


def test_random_targets_go_all_round_a_circle():
    angles = isac.Simulator(PARAMS).frames(800).truth["angle_deg"]
    assert np.histogram(angles, 6, (-180, 180))[0].min() > 30


def through(block, samples):
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in samples]
    for n, (row, sink) in enumerate(zip(samples, sinks, strict=True)):
        graph.connect(blocks.vector_source_c(row), (block, n))
        graph.connect((block, n), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks])


def test_the_stream_correction_undoes_what_is_injected():
    samples = reference.gaussian(np.random.default_rng(1), 6, 500)
    inject, correct = (isac.stream_impairment(PARAMS, KAPPA, mode) for mode in (False, True))
    inject.set_coupling(COUPLING)
    correct.set_coupling(COUPLING)
    impaired = through(inject, samples)
    np.testing.assert_allclose(impaired, KAPPA[:, None] * (COUPLING @ samples), atol=1e-5)
    np.testing.assert_allclose(through(correct, impaired), samples, atol=1e-4)
    with pytest.raises(isac.InputError, match="singular"):
        correct.set_coupling(np.ones((6, 6)))
    with pytest.raises(isac.InputError, match="6 by 6"):
        correct.set_coupling(np.eye(5))


def test_a_status_brings_its_coupling_and_a_dead_channel_stays_silent():
    kappa = isac.kernel.normalised_kappa(KAPPA * [1, 1, 0, 1, 1, 1], 6)
    samples = reference.gaussian(np.random.default_rng(2), 6, 100) * (kappa != 0)[:, None]
    status = pmt.make_dict()
    for key, values in {"kappa": kappa, "coupling": COUPLING.ravel()}.items():
        status = pmt.dict_add(status, pmt.intern(key), pmt.init_c32vector(len(values), values))
    correct = isac.stream_impairment(PARAMS, np.ones(6), True)
    correct.to_basic_block()._post(pmt.intern("kappa"), status)  # handled before the first work()
    found = through(correct, kappa[:, None] * (COUPLING @ samples))
    np.testing.assert_allclose(found, samples, atol=1e-4)


def test_the_frame_block_couples_as_the_kernel_does():
    y = reference.gaussian(np.random.default_rng(3), 2, 6, 64)
    block, sink = isac.impairment(PARAMS, KAPPA), blocks.vector_sink_c(PARAMS.frame_length)
    block.set_coupling(COUPLING)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(y.ravel(), vlen=PARAMS.frame_length), block, sink)
    graph.run()
    expected = KAPPA[:, None] * (COUPLING @ y)
    np.testing.assert_allclose(np.reshape(sink.data(), y.shape), expected, atol=1e-5)


def test_simulate_takes_a_file_of_positions_and_detect_gives_elevation(gr_isac):
    np.savetxt("array.csv", 1e3 * arrays.panel(3, 4, 0.0025), header="x_mm y_mm z_mm")
    gr_isac(
        "simulate c.npz --array array.csv --coupling --frames 5 --snr 55 --target 20 -30 0 0 15"
    )
    gr_isac("detect c.npz --calibration c.kappa.json -o found.csv")
    found = isac.read_detections("found.csv")
    assert_located(found, [(20, -30)])
    np.testing.assert_allclose(found["elevation_deg"], 15, atol=0.3)
