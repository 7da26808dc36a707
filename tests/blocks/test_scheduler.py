# SPDX-License-Identifier: GPL-3.0-or-later
"""Every finite flowgraph ends, and a failure ends only its own."""

import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, isac
from helpers import attach, from_arrays, into_csv, shell, simulated

pytestmark = pytest.mark.timeout(120)  # the fault under test is a hang

#: Its items fill whole pages, so that a buffer can be as short as two frames.
PAGED = isac.parameters(4, 512, 120e3)
TINY = isac.parameters(2, 16)


@pytest.mark.parametrize("seed", range(48))
def test_a_finite_flowgraph_ends_with_the_rows_of_its_whole_runs(seed):
    rng = np.random.default_rng(seed)
    kind = ["detector", "with map", "self-calibrating"][seed % 3]
    integrate = int(rng.choice([1, 2, 3, 7, 16, 64]))
    length = max(1, integrate * rng.integers(4) + rng.integers(integrate))
    limit = int(rng.choice([0, 2, integrate + 1, 2 * integrate]))
    settings = {"integrate": integrate, "pfa": 1, "grid": (32, 32)}
    frames = isac.Simulator(PAGED, seed=seed, targets=[(20, 10)]).frames(length)

    top, sources, maps = gr.top_block(), from_arrays(frames), blocks.vector_sink_f(32 * 32)
    make = isac.self_calibrating_detector if kind == "self-calibrating" else isac.detector
    detector = attach(top, sources, make(PAGED, **settings))
    into_csv(top, detector)
    if kind == "with map":
        top.connect(detector, maps)
        detector.set_max_output_buffer(1)
    for source in sources if limit else ():
        source.set_max_output_buffer(limit)
    isac.run(top, int(rng.choice([1, 5, 10_000])))

    runs = length // integrate
    whole = frames[: runs * integrate]
    found = isac.read_detections("out.csv")
    assert len(found) == runs
    if runs:
        kappas = isac.EmLearner(PAGED).learn(whole) if kind == "self-calibrating" else None
        power = np.empty((runs, 32, 32), np.float32)
        expected = isac.kernel.detector(PAGED, **settings).detect(*whole.arrays, kappas, power)
        np.testing.assert_array_equal(found["frame"], expected["frame"])
        np.testing.assert_allclose(found["peak"], expected["peak"], rtol=1e-5)
        np.testing.assert_array_equal(maps.data(), power.ravel() if kind == "with map" else [])


@pytest.mark.parametrize("limit", [100, 1200])
@pytest.mark.parametrize("max_items", [1, 10_000])
def test_symbols_pass_through_buffers_shorter_than_two_of_them(limit, max_items):
    params = isac.parameters(2, 1024, 60e3)

    def received(limit, *max_items):
        top, sink = gr.top_block(), blocks.vector_sink_c()
        chain = [
            isac.modulator(params),
            blocks.head(gr.sizeof_gr_complex, 5 * params.symbol_length + 17),
            isac.stream_scene(params, targets=[(20, 10)]),
        ]
        top.connect(isac.frame_source(params), *chain, sink)
        top.connect((chain[-1], 1), blocks.null_sink(gr.sizeof_gr_complex))
        for block in chain if limit else ():
            block.set_max_output_buffer(limit)
        isac.run(top, *max_items)
        return sink.data()

    expected = received(0)
    assert len(expected) == 5 * params.symbol_length
    assert received(limit, max_items) == expected


def chain(top, path, frames):
    sources = simulated(top, TINY, frames)
    into_csv(top, detector := attach(top, sources, isac.detector(TINY, pfa=1)), path)
    return sources, detector


def test_a_failure_spares_a_flowgraph_that_is_running_and_one_that_is_yet_to():
    running, waiting, failing = gr.top_block(), gr.top_block(), gr.top_block()
    _, endless = chain(running, "running.csv", 0)
    sources, _ = chain(waiting, "waiting.csv", 300)
    attach(waiting, sources, isac.capture_sink(TINY, "c.npz"))
    attach(waiting, sources, isac.self_calibrating_detector(TINY, save="cal.json"))
    chain(failing, "/dev/full", 0)

    thread = threading.Thread(target=isac.run, args=(running, 16))
    thread.start()
    while endless.frames() == 0:
        pass
    failing.run()
    isac.run(waiting)  # while the failure is still untaken
    before = endless.frames()
    while endless.frames() < before + 100 and thread.is_alive():
        pass
    assert thread.is_alive()
    running.stop()
    thread.join()

    assert len(isac.read_detections("running.csv")) == endless.frames()
    assert len(isac.read_detections("waiting.csv")) == isac.open_capture("c.npz").frames == 300
    assert Path("cal.json").exists()
    (failure,) = isac.native.take_failures()
    assert "No space left" in failure


def test_a_failed_sink_keeps_the_other_sinks_of_its_flowgraph_from_replacing_files():
    top = gr.top_block()
    Path("out.csv").write_text("earlier")
    into_csv(top, chain(top, "out.csv", 0)[1], "/dev/full")
    top.run()
    assert len(isac.native.take_failures()) == 1
    assert Path("out.csv").read_text() == "earlier"


def test_run_ends_every_chain_of_a_failed_flowgraph():
    top = gr.top_block()
    chain(top, "out.csv", 0)
    chain(top, "/dev/full", 0)
    with pytest.raises(isac.FlowgraphError, match="No space left"):
        isac.run(top)
    assert not Path("out.csv").exists()


@pytest.mark.parametrize(("own", "status"), [(0, 1), (3, 3)])
def test_a_failure_changes_only_an_exit_status_of_zero(own, status):
    script = f"""
from gnuradio import isac
isac.native.report_failure("block", "the cause")
raise SystemExit({own})
"""
    assert "the cause" in shell(sys.executable, "-c", script, status=status)
