# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver in flowgraphs: with stock blocks, with a radio's tags, and across restarts."""

import numpy as np
import pmt
import pytest
from air import LENGTH, RATE, SDR, WALLS, Air, assert_sees, normal, receive, waveform
from gnuradio import blocks, gr, isac
from helpers import ANYWHERE, attach, into_csv, messages, tally
from stock_link import ECHOES, WIFI, stock_link


@pytest.mark.parametrize(
    ("epsilon", "snr_db", "taps", "gap"),
    [
        (1.00001, 5, (1,), 0),
        (1.00001, 20, (1,), 0),
        (1.00001, 10, (1, 0.2j, -0.05), 0),
        (1.000001, 10, (0.2, 1, 0.2), 333),
    ],
)
def test_the_stock_transmitter_through_stock_channel_models(epsilon, snr_db, taps, gap):
    top, status = gr.top_block(), blocks.message_debug()
    demodulator = stock_link(top, 0, 400, epsilon, snr_db, taps, gap)
    into_csv(
        top,
        attach(
            top, [(demodulator, 0), (demodulator, 1)], isac.detector(WIFI, max_targets=4, pfa=1e-4)
        ),
    )
    top.msg_connect(demodulator, "status", status, "store")
    isac.run(top)
    places = [(late * WIFI.range_resolution_m, degrees) for late, degrees, _ in ECHOES]
    share, wrong = tally(isac.read_detections("out.csv"), places, 400 * 12)
    assert share >= 0.97
    assert wrong <= 0.02
    report = demodulator.report()
    assert report.carrier_offset_hz == pytest.approx(1e-3 * RATE, abs=2)
    assert report.clock_offset_ppm == pytest.approx(1e6 * (epsilon - 1), abs=0.1)
    locked = [each for each in messages(status) if each["state"] == "locked"]
    assert locked[0]["carrier_offset_hz"] == pytest.approx(1e-3 * RATE, abs=20)
    assert "carrier" in locked[0]["findings"]


def tag(offset, key, value):
    return gr.python_to_tag(
        {"offset": offset, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F}
    )


def stamp(offset, sample, seconds=7):
    return tag(
        offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(sample / RATE))
    )


class Graph:
    """Vector sources, a demodulator and vector sinks."""

    def __init__(self, sent, samples, tags=(), delay=None, params=SDR):
        self.top = gr.top_block()
        self.sources = [blocks.vector_source_c(row, False, 1, tags) for row in samples]
        self.demodulator = attach(self.top, self.sources, isac.demodulator(params, sent, delay))
        self.y, self.x = blocks.vector_sink_c(1024), blocks.vector_sink_c(256)
        self.top.connect((self.demodulator, 0), self.y)
        self.top.connect((self.demodulator, 1), self.x)

    def run(self):
        """The frames of this run."""
        for sink in (self.y, self.x):
            sink.reset()
        isac.run(self.top)
        return isac.Frames.of(
            np.reshape(self.y.data(), (-1, 4, 256)), np.reshape(self.x.data(), (-1, 256))
        )


def record(air, symbols):
    rng = np.random.default_rng(0)
    sent = waveform(rng)
    return sent, *air.record(rng, sent, symbols)


NO_PATH = Air(leakage_db=-200, scene=WALLS)


def test_block_and_command_line_give_the_same_frames_and_warnings():
    sent, samples, _ = record(Air(offset_hz=300, tone_hz=2e6, image_dbc=-30, packets=2), 300)
    samples[1] = np.clip(samples[1].view(np.float32), -0.1, 0.1).view(np.complex64)
    sent.astype(np.complex64).tofile("tx.cf32")
    samples.T.tofile("rx.cf32")
    capture = isac.open_capture("rx.cf32", waveform="tx.cf32", fallback=SDR)
    graph = Graph(sent, samples)
    np.testing.assert_array_equal(graph.run().y, isac.Frames.joined(list(capture.batches())).y)
    assert sorted(graph.demodulator.report().notes()) == sorted(capture.notes())
    assert {"clipping", "tones", "images", "carrier"} <= set(graph.demodulator.report().findings())


def test_swapped_iq_is_put_right_from_passing_echoes_alone():
    frames = []
    for swap in (False, True):
        radio = isac.RadioSimulator(
            isac.Simulator(SDR, snr_db=25, random=ANYWHERE), isac.Faults(60, swap_iq=swap)
        )
        graph = Graph(
            radio.waveform, np.hstack([batch for batch, _ in radio.batches(100)]), delay=60
        )
        frames.append(graph.run())
    assert graph.demodulator.report().swapped == [0, 1, 2, 3]
    np.testing.assert_allclose(frames[1].y, frames[0].y, atol=1e-4)


def test_rewound_sources_run_again():
    sent, samples, _ = record(Air(), 100)
    graph = Graph(sent, samples, [stamp(0, 0)])
    first = graph.run()
    for source in graph.sources:
        source.rewind()
    assert len(first) == 100
    np.testing.assert_array_equal(graph.run().y, first.y)


def test_samples_lost_over_a_restart_are_realigned_from_the_tag():
    sent, samples, kappa = record(NO_PATH, 200)
    cut = 100 * LENGTH
    graph = Graph(sent, samples[:, :cut], [stamp(0, 0)], NO_PATH.delay)
    before = len(graph.run())
    for source, rest in zip(graph.sources, samples[:, cut + 5 :], strict=True):
        source.set_data(rest, [stamp(0, cut + 5)])
    after = graph.run()
    assert (before + len(after), graph.demodulator.report().gaps) == (200, 1)
    assert_sees(after[1:], kappa, run=0)


@pytest.mark.parametrize("way", ["lock", "stop"])
def test_a_tag_counts_after_the_flowgraph_was_held_up(way):
    sent, samples, kappa = record(NO_PATH, 400)

    class Radio(gr.sync_block):
        """It gives the first half, and the rest, less five samples, when it is started again."""

        def __init__(self):
            super().__init__("radio", [], [np.complex64] * 4)
            self.at, self.end, self.stamped = 0, 200 * LENGTH, False

        def start(self):
            # No sooner: lock() leaves this thread running, and unlock() drops all unread tags.
            if self.at:
                self.at, self.end, self.stamped = self.at + 5, samples.shape[1], False
            return True

        def work(self, _, outputs):
            part = samples[:, self.at : min(self.end, self.at + len(outputs[0]))]
            if part.size and not self.stamped:
                self.add_item_tag(0, stamp(self.nitems_written(0), self.at))
                self.stamped = True
            for output, row in zip(outputs, part, strict=True):
                output[: len(row)] = row
            self.at += part.shape[1]
            return part.shape[1] or -(self.at == samples.shape[1])

    graph, radio = Graph(sent, [], delay=NO_PATH.delay), Radio()
    attach(graph.top, [(radio, n) for n in range(4)], graph.demodulator)
    graph.top.start()
    while radio.at < radio.end or graph.demodulator.nitems_read(0) < radio.end:
        pass
    graph.top.lock() if way == "lock" else (graph.top.stop(), graph.top.wait())
    graph.top.unlock() if way == "lock" else graph.top.start()
    graph.top.wait()
    frames = isac.Frames.of(
        np.reshape(graph.y.data(), (-1, 4, 256)), np.reshape(graph.x.data(), (-1, 256))
    )
    assert (len(frames), graph.demodulator.report().gaps) == (400, 1)
    assert_sees(frames, kappa, run=0)


@pytest.mark.parametrize("seconds", [3607, 1_800_000_000, 0])
def test_a_time_stamp_that_jumps_far_loses_a_few_frames(seconds):
    sent, samples, kappa = record(Air(scene=WALLS), 700)
    frames = Graph(sent, samples, [stamp(0, 0), stamp(90_000, 90_000, seconds)]).run()
    assert 698 <= len(frames) <= 720
    assert_sees(frames, kappa, run=0)


def test_another_sample_rate_is_an_error():
    sent, samples, _ = record(Air(), 40)
    with pytest.raises(isac.FlowgraphError, match="rx_rate tag says"):
        Graph(sent, samples, [tag(0, "rx_rate", pmt.from_double(25e6))]).run()


def test_a_retune_is_learned_anew_and_tagged_on_its_first_frame():
    rng = np.random.default_rng(0)
    sent = waveform(rng)
    first, _ = Air(scene=WALLS, offset_hz=5800).record(rng, sent, 320)
    second, kappa = Air(scene=WALLS, offset_hz=2400, image_dbc=-30).record(rng, sent, 320)
    cut = 320 * LENGTH
    tags = [
        tag(offset, "rx_freq", pmt.from_double(hz)) for offset, hz in ((0, 5.8e9), (cut, 2.4e9))
    ]
    graph = Graph(sent, np.hstack([first[:, :cut], second]), tags)
    frames = graph.run()
    assert [(each.offset, pmt.to_double(each.value)) for each in graph.y.tags()] == [
        (0, 5.8e9),
        (319, 2.4e9),
    ]
    assert_sees(frames[320:], kappa, run=0)
    report = graph.demodulator.report()
    assert (len(frames), report.gaps) == (640, 0)
    assert report.carrier_offset_ppm == pytest.approx(1, abs=0.001)


def test_endless_noise_says_that_there_is_no_lock():
    top, status = gr.top_block(), blocks.message_debug()
    params = SDR.replace(subcarrier_spacing_hz=1e6 / 256)
    rng = np.random.default_rng(0)
    sources = [blocks.vector_source_c(row, True) for row in normal(rng, 4, 100_003)]
    demodulator = attach(top, sources, isac.demodulator(params, waveform(rng)))
    attach(top, [(demodulator, 0)], blocks.null_sink(8 * 1024))
    attach(top, [(demodulator, 1)], blocks.null_sink(8 * 256))
    top.msg_connect(demodulator, "status", status, "store")
    top.start()
    while not any("no_lock" in each for each in messages(status)):
        pass
    top.stop()
    top.wait()
    said = messages(status)
    told = next(i for i, each in enumerate(said) if "no_lock" in each)
    assert told < 10  # a status comes every tenth of a second of samples
    assert "transmitter is on" in said[told]["no_lock"]


@pytest.mark.parametrize("seed", range(8))
def test_every_finite_flowgraph_with_a_transmit_stream_ends(seed):
    rng = np.random.default_rng(seed)
    sent = waveform(rng, 400)
    samples, _ = Air().record(rng, sent, rng.integers(40, 399))
    sent = sent[: rng.integers(40 * LENGTH, len(sent))]
    graph = Graph(None, [*samples, sent])
    for source in graph.sources:
        source.set_max_output_buffer(int(rng.choice([512, 4096, 65536])))
    graph.top.set_max_noutput_items(int(rng.choice([64, 1000, 100_000])))
    kernel = isac.kernel.demodulator(SDR, None)
    kernel.push_reference(sent)
    kernel.end_reference()
    np.testing.assert_array_equal(graph.run().y, receive(kernel, samples)[0].y)
