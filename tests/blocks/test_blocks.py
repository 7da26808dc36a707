# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import sys
import threading
import weakref
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, isac
from helpers import (
    SMALL,
    assert_same,
    attach,
    from_arrays,
    into_csv,
    messages,
    rejects,
    shell,
    simulated,
)


def run_self_calibrating(*max_items, frames=1500, **options):
    top = gr.top_block()
    detector = attach(
        top, simulated(top, SMALL, frames), isac.self_calibrating_detector(SMALL, **options)
    )
    into_csv(top, detector)
    isac.run(top, *max_items)
    return isac.read_detections("out.csv"), detector


def test_the_blocks_give_what_the_kernels_give():
    found, _ = run_self_calibrating()
    frames = isac.Simulator(SMALL).frames(1500)
    expected = isac.kernel.detector(SMALL).detect(
        *frames.arrays, isac.EmLearner(SMALL).learn(frames)
    )
    np.testing.assert_array_equal(found["frame"], expected["frame"])
    np.testing.assert_allclose(found["angle_deg"], expected["angle_deg"], rtol=1e-6)


@pytest.mark.parametrize("settings", [{}, {"integrate": 4, "max_targets": 2}])
def test_buffer_sizes_change_no_detection(settings):
    expected, _ = run_self_calibrating(**settings)
    for max_items in (1, 7):
        assert_same(run_self_calibrating(max_items, **settings)[0], expected)


@pytest.mark.parametrize("name", ["c.npz", "c.sigmf-meta", "c.sigmf"])
def test_a_replay_gives_what_the_live_run_gave(name):
    live = gr.top_block()
    sources = simulated(live, SMALL, 700)
    attach(live, sources, isac.capture_sink(SMALL, name))
    into_csv(live, attach(live, sources, isac.self_calibrating_detector(SMALL)), "live.csv")
    isac.run(live)

    replay, source = gr.top_block(), isac.capture_source(isac.capture_parameters(name), name)
    detector = attach(replay, [(source, 0), (source, 1)], isac.self_calibrating_detector(SMALL))
    into_csv(replay, detector, "replay.csv")
    isac.run(replay)
    assert Path("replay.csv").read_text() == Path("live.csv").read_text()
    truth = np.genfromtxt("c.truth.csv", delimiter=",", names=True)
    np.testing.assert_allclose(truth["range_m"], isac.Simulator(SMALL).frames(700).truth["range_m"])


def test_messages_and_maps():
    frames = isac.Simulator(SMALL, targets=[(20, 10, 20)]).frames(3)
    top, store, maps = gr.top_block(), blocks.message_debug(), blocks.vector_sink_f(20 * 30)
    detector = attach(top, from_arrays(frames), isac.detector(SMALL, grid=(20, 30)))
    top.connect(detector, maps)
    top.msg_connect(detector, "detections", store, "store")
    top.start()
    top.wait()
    np.testing.assert_allclose(
        maps.data()[:600], isac.angle_range_map(frames, SMALL, grid=(20, 30)).power.ravel()
    )
    assert set(messages(store)[0]) == set(isac.DETECTION.names)


def test_the_sink_takes_messages_as_it_takes_a_detector():
    top, store = gr.top_block(), blocks.message_debug()
    detector = attach(top, simulated(top, SMALL, 200), isac.detector(SMALL))
    into_csv(top, detector, "direct.csv")
    top.msg_connect(detector, "detections", store, "store")
    isac.run(top)

    top, sink = gr.top_block(), isac.detection_sink("posted.csv")
    silent = attach(top, simulated(top, SMALL, 1), isac.detector(SMALL, threshold=1e30))
    top.msg_connect(silent, "detections", sink, "detections")
    for i in range(store.num_messages()):
        sink._post(pmt.intern("detections"), store.get_message(i))
    isac.run(top)
    assert store.num_messages() > 0
    assert Path("posted.csv").read_text() == Path("direct.csv").read_text()


@pytest.mark.parametrize("make", [isac.em_learner, isac.gradient_learner])
def test_learners_freeze_save_load_and_reset(make):
    def run(learner, *commands, frames=3000):
        for command in commands:
            learner.to_basic_block()._post(pmt.intern("control"), command)
        top, kappas, store = gr.top_block(), blocks.vector_sink_c(16), blocks.message_debug()
        top.connect(attach(top, simulated(top, SMALL, frames), learner), kappas)
        top.msg_connect(learner, "status", store, "store")
        isac.run(top)
        return np.reshape(kappas.data(), (-1, 16)), messages(store)

    _, told = run(make(SMALL, save="cal.json"), frames=20_000)
    saved = isac.Calibration.load("cal.json")
    assert isac.loss_db(saved.kappa, isac.draw_kappa(16)) < 0.1
    assert {
        "state",
        "loss_db",
        "slope_source",
        "slope_note",
        "angle_uncertainty_deg",
        "kappa",
    } <= set(told[-1])
    assert (run(make(SMALL, load="cal.json", learning=False))[0] == saved.kappa).all()
    load, save = (
        pmt.cons(pmt.intern(verb), pmt.intern(name))
        for verb, name in [("load", "cal.json"), ("save", "b.json")]
    )
    assert (
        run(make(SMALL), pmt.intern("nonsense"), load, pmt.intern("freeze"), save)[0] == saved.kappa
    ).all()
    assert (isac.Calibration.load("b.json").kappa == saved.kappa).all()
    assert (run(make(SMALL, load="cal.json", learning=False), pmt.intern("reset"))[0] == 1).all()


def test_nan_frames_are_counted():
    frames = isac.Simulator(SMALL).frames(50)
    frames.y[[3, 30], 0, 0] = np.nan
    top = gr.top_block()
    both = attach(top, from_arrays(frames), isac.self_calibrating_detector(SMALL))
    isac.run(top)
    assert both.detector.frames_skipped() == both.calibration().frames_skipped == 2


@pytest.mark.parametrize("make", [isac.detector, isac.self_calibrating_detector])
def test_a_failure_ends_the_flowgraph_and_keeps_earlier_files(make):
    Path("out.csv").write_text("earlier")
    empty_sector = gr.python_to_tag(
        {
            "offset": 2000,
            "key": pmt.intern("sector"),
            "value": pmt.init_f64vector(2, [5, 5]),
            "srcid": pmt.PMT_F,
        }
    )
    top = gr.top_block()
    sources = from_arrays(isac.Simulator(SMALL).frames(2100), [empty_sector])
    into_csv(top, attach(top, sources, make(SMALL, pfa=1)))
    with pytest.raises(isac.FlowgraphError, match="empty"):
        isac.run(top, 100)
    assert Path("out.csv").read_text() == "earlier"
    assert len(isac.read_detections("out.csv.partial")) > 1000


def test_a_failed_script_exits_non_zero_even_with_an_endless_source():
    script = """
from gnuradio import gr, isac
p, top = isac.parameters(4, 64), gr.top_block()
source, scene, detector = isac.frame_source(p), isac.scene(p), isac.detector(p, pfa=1)
top.connect(source, scene, detector)
top.connect(source, (detector, 1))
top.msg_connect(detector, "detections", isac.detection_sink("/dev/full"), "detections")
top.run()
"""
    assert "No space left" in shell(sys.executable, "-c", script, status=1)


def test_bad_blocks_are_refused_when_made():
    isac.Calibration.given(np.ones(5)).save("five.json")
    np.savez("c.npz", Y=np.ones((2, 16, 64), complex), subcarrier_spacing_hz=1e6)
    for cause, make in [
        ("no such file", lambda: isac.capture_source(SMALL, "missing.npz")),
        ("subcarrier_spacing_hz", lambda: isac.capture_source(SMALL, "c.npz")),
        ("5 elements", lambda: isac.em_learner(SMALL, load="five.json")),
        ("does not exist", lambda: isac.em_learner(SMALL, save="no/cal.json")),
        ("No such file", lambda: isac.detection_sink("no/out.csv")),
        ("must end in", lambda: isac.capture_sink(SMALL, "c.txt")),
        ("Pfa", lambda: isac.detector(SMALL).set_pfa(2)),
        ("while running", lambda: isac.detector(SMALL).set_parameters(isac.parameters())),
    ]:
        with rejects(cause):
            make()


def test_setters_and_messages_from_another_thread():
    top = gr.top_block()
    source, scene, noise = isac.frame_source(SMALL), isac.scene(SMALL), isac.noise(SMALL)
    impairment, both = isac.impairment(SMALL, np.ones(16)), isac.self_calibrating_detector(SMALL)
    top.connect(source, scene, impairment, noise)
    into_csv(top, attach(top, (noise, source), both))

    def meddle(seed):
        rng = np.random.default_rng(seed)
        while both.detector.frames() < 30_000 and not isac.native.failure_count() - failures:
            scene.set_targets([(rng.uniform(10, 40), 0)] * rng.integers(3))
            impairment.set_kappa(isac.draw_kappa(16, rng.integers(9)))
            impairment.to_basic_block()._post(pmt.intern("jump"), pmt.PMT_T)
            noise.set_snr_db(rng.uniform(0, 40))
            both.set_pfa(rng.uniform(0.001, 1))
            both.set_max_targets(rng.integers(1, 4))
            both.set_parameters(SMALL.replace(range_m=(5, rng.uniform(20, 150))))
            both.set_anchor([None, (20, 0)][rng.integers(2)])
            both.set_memory(rng.uniform(8, 100))
            both.learner.to_basic_block()._post(
                pmt.intern("control"), pmt.intern(rng.choice(["freeze", "learn", "reset"]))
            )

    failures = isac.native.failure_count()
    top.start()
    threads = [threading.Thread(target=meddle, args=(seed,)) for seed in range(2)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    top.stop()
    top.wait()
    assert np.isfinite(isac.read_detections("out.csv")["angle_deg"]).all()
    assert both.detector.frames() >= 30_000


def test_two_hundred_starts_and_stops_lose_nothing():
    params = isac.parameters(2, 16)
    top = gr.top_block()
    sources = simulated(top, params, 0)
    into_csv(top, both := attach(top, sources, isac.self_calibrating_detector(params, pfa=1)))
    attach(top, sources, isac.capture_sink(params, "c.npz"))
    for _ in range(200):
        before = both.detector.frames()
        top.start(4)
        while both.detector.frames() == before:
            pass
        top.stop()
        top.wait()
    frames = both.detector.frames()
    assert isac.read_detections("out.csv")["frame"].tolist() == list(range(frames))
    assert isac.open_capture("c.npz").frames >= 200


def test_a_python_block_lives_as_long_as_its_flowgraph():
    top = gr.top_block()
    learner = weakref.ref(attach(top, simulated(top, SMALL, 10), isac.em_learner(SMALL)))
    top.connect(learner(), blocks.null_sink(16 * gr.sizeof_gr_complex))
    for _ in range(2):
        isac.em_learner(SMALL)
        gc.collect()
        isac.run(top)
    assert learner().calibration().frames == 10
    del top
    gc.collect()
    isac.em_learner(SMALL)
    gc.collect()
    assert learner() is None


def test_a_failed_recording_goes_beside_the_earlier_one(gr_isac):
    gr_isac(
        "simulate source.npz --elements 16 --subcarriers 64 --subcarrier-spacing 960e3 --frames "
        "3000"
    )
    data = bytearray(Path("source.npz").read_bytes())
    data[20_000_000] ^= 1
    Path("source.npz").write_bytes(data)
    Path("c.npz").write_text("earlier")
    top, source = gr.top_block(), isac.capture_source(SMALL, "source.npz")
    attach(top, [(source, 0), (source, 1)], isac.capture_sink(SMALL, "c.npz"))
    with pytest.raises(isac.FlowgraphError, match="CRC"):
        isac.run(top)
    assert Path("c.npz").read_text() == "earlier"
    assert isac.open_capture("c.partial.npz").frames == 2048


def test_the_blocks_thin_their_learning_as_the_command_line_does():
    settings = {"integrate": 128, "pfa": 1}
    found, block = run_self_calibrating(frames=4096, **settings)
    learner = isac.EmLearner(SMALL)
    search = isac.kernel.detector(SMALL, **settings)
    expected = learner.learn_and_detect(isac.Simulator(SMALL).frames(4096), search)
    np.testing.assert_allclose(found["peak"], expected["peak"], rtol=1e-5)
    assert block.calibration().frames_used == learner.calibration().frames_used
