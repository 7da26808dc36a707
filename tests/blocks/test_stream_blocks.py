# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
import reference
from gnuradio import blocks, digital, fft, gr, isac
from gnuradio.isac.simulation import Faults, RadioSimulator
from helpers import assert_located, attach, into_csv, simulated

RADIO = isac.parameters(4)
LENGTH = RADIO.symbol_length


def sources_of(samples, tags=()):
    return [blocks.vector_source_c(channel, False, 1, tags) for channel in samples]


def sinks_on(top, block, ports=4):
    sinks = [blocks.vector_sink_c() for _ in range(ports)]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    return sinks


def record(faults, frames=200, **scenario):
    scenario = {"targets": [(25, 20)], "snr_db": 40, "kappa": np.ones(4)} | scenario
    radio = RadioSimulator(isac.Simulator(RADIO, **scenario), faults)
    return np.concatenate([samples for samples, _ in radio.batches(frames)], axis=1)


def detect(top, sources, *max_items, delay=None, waveform=None):
    demodulator = attach(
        top,
        sources,
        isac.demodulator(RADIO, isac.make_waveform(RADIO) if waveform is None else waveform, delay),
    )
    into_csv(top, attach(top, [(demodulator, 0), (demodulator, 1)], isac.detector(RADIO, pfa=1e-6)))
    isac.run(top, *max_items)
    return isac.read_detections("out.csv"), demodulator.report()


def test_stock_blocks_recover_the_payload():
    payload = bytes(range(256)) + b"and no whole number of frames"
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(
        isac.frame_source(RADIO, 10, payload=payload),
        isac.modulator(RADIO),
        blocks.keep_m_in_n(gr.sizeof_gr_complex, 256, LENGTH, 18),
        blocks.stream_to_vector(gr.sizeof_gr_complex, 256),
        fft.fft_vcc(256, True, [], True),
        blocks.vector_to_stream(gr.sizeof_gr_complex, 256),
        digital.constellation_decoder_cb(digital.constellation_qpsk().base()),
        blocks.repack_bits_bb(2, 8),
        sink,
    )
    top.run()
    assert bytes(sink.data()) == (payload * 3)[:640]


def test_a_capture_made_with_stock_blocks_gives_the_right_place():
    x = reference.qpsk(np.random.default_rng(0), 8, 256)
    maker, sent = gr.top_block(), blocks.vector_sink_c()
    maker.connect(
        blocks.vector_source_c(x.ravel(), False, 256),
        fft.fft_vcc(256, False, [], True),
        digital.ofdm_cyclic_prefixer(256, LENGTH),
        sent,
    )
    maker.run()

    top, channels = gr.top_block(), []
    for response in reference.a(-35, 4):
        channels.append(blocks.multiply_const_cc(response))
        top.connect(
            blocks.vector_source_c(sent.data() * 5),
            blocks.delay(gr.sizeof_gr_complex, 60 + 9),
            channels[-1],
        )
    found, _ = detect(top, channels, delay=60, waveform=sent.data())
    assert len(found) == 40
    assert_located(found, [(9 * RADIO.range_resolution_m, -35)], 0.01, 0.01)


@pytest.mark.parametrize("max_items", [(), (300,)])
def test_the_chain_of_stream_blocks(max_items):
    top, kappa = gr.top_block(), isac.draw_kappa(4, 0, 180, (0.5, 2))
    waveform = isac.make_waveform(RADIO, 50)
    scene = isac.stream_scene(
        RADIO, targets=[(25, 20)], delay=70.6, skews=[0, 2, 0.3, 5], leakage_db=40
    )
    top.connect(isac.frame_source(RADIO, 50), isac.modulator(RADIO), scene)
    spoil = attach(top, [(scene, n) for n in range(4)], isac.stream_impairment(RADIO, kappa))
    mend = attach(
        top, [(spoil, n) for n in range(4)], isac.stream_impairment(RADIO, np.ones(4), correct=True)
    )
    mend.to_basic_block()._post(
        pmt.intern("kappa"), isac.blocks.learner.status_message(isac.Calibration.given(kappa))
    )
    found, report = detect(top, [(mend, n) for n in range(4)], *max_items, waveform=waveform)
    assert found["frame"].tolist() == list(range(49))  # the last symbol is still on its way
    assert_located(found, [(25, 20)], 0.02, 0.05)
    assert report.delay == pytest.approx(70.6, abs=0.01)


def test_time_tags_realign_without_a_direct_path():
    def stamp(offset, sample):
        time = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(sample / RADIO.sample_rate_hz))
        return gr.python_to_tag(
            {"offset": offset, "key": pmt.intern("rx_time"), "value": time, "srcid": pmt.PMT_F}
        )

    samples = record(Faults(30, drops=[(20_000, 1003)]))
    found, report = detect(
        gr.top_block(),
        sources_of(samples, [stamp(0, 0), stamp(9000, 9000), stamp(20_000, 21_003)]),
        delay=30,
    )
    assert found["frame"].tolist() == [*range(72), *range(77, 200)]
    assert_located(found, [(25, 20)])
    assert report.gaps == 1


def test_unequal_streams_end_with_the_shortest():
    samples = record(Faults(30, leakage_db=40))
    found, _ = detect(gr.top_block(), sources_of([*samples[:3], samples[3, : 30 + 100 * LENGTH]]))
    assert len(found) == 100


def test_the_wrong_waveform_fails_the_flowgraph():
    with pytest.raises(isac.FlowgraphError, match="waveform"):
        detect(
            gr.top_block(),
            sources_of(record(Faults(30, leakage_db=40))),
            waveform=isac.make_waveform(RADIO, seed=9),
        )


def test_the_aligner_gives_whole_symbols():
    top = gr.top_block()
    aligner = attach(
        top,
        sources_of(record(Faults(100, [0, 1, 5, 2], 60), 40, snr_db=60)),
        isac.frame_aligner(RADIO, isac.make_waveform(RADIO)),
    )
    sinks = sinks_on(top, aligner)
    isac.run(top)
    sent = np.resize(isac.make_waveform(RADIO), 40 * LENGTH)
    assert min(isac.match(sink.data(), sent) for sink in sinks) > 0.9999


def test_ground_truth_travels_with_its_frame():
    top, sink = gr.top_block(), blocks.vector_sink_c(RADIO.frame_length)
    top.connect(simulated(top, RADIO, 30)[0], sink)
    top.run()
    tagged = {
        tag.offset: pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == "truth"
    }
    truth = isac.Simulator(RADIO).frames(30).truth
    assert len(tagged) == 30
    assert [(frame, row[0]) for frame, row in tagged.items() if len(row)] == truth[
        ["frame", "range_m"]
    ].tolist()
