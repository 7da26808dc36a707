# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector's scans and views, and the time of a frame."""

import csv
import json
from pathlib import Path

import numpy as np
import pmt
import pytest
from air import LENGTH, RATE, SDR, Air, normal, receive, waveform
from gnuradio import blocks, gr, isac
from helpers import attach, from_arrays, into_csv, messages

EPOCH = 1_700_000_000
TIMED = isac.parameters(4, 64, 960e3, carrier_hz=6e9, frame_interval_s=1e-4)


def tag(offset, key, value):
    return gr.python_to_tag(
        {"offset": offset, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F}
    )


def stamp(offset, seconds):
    whole, fraction = divmod(seconds, 1)
    value = pmt.make_tuple(pmt.from_uint64(EPOCH + int(whole)), pmt.from_double(fraction))
    return tag(offset, "rx_time", value)


def heard(detector, port, frames, tags=()):
    top, store = gr.top_block(), blocks.message_debug()
    attach(top, from_arrays(frames, tags), detector)
    top.msg_connect(detector, port, store, "store")
    into_csv(top, detector)
    isac.run(top)
    # The scheduler may end the store with messages still in its queue.
    found = messages(store)
    while (late := store.delete_head_nowait(pmt.intern("store"))) is not None:
        found.append(pmt.to_python(late))
    return found


def mover(count):
    return isac.Simulator(TIMED, targets=[(20, 10, 20, 0.1)]).frames(count)


@pytest.mark.parametrize("block", [isac.detector, isac.self_calibrating_detector])
def test_every_search_gives_a_scan_with_its_time(block):
    frames = mover(64)
    frames.y[16:32] = 0
    detector = block(TIMED, integrate=16, pfa=1e-6)
    scans = heard(detector, "scans", frames, [stamp(20, 0.25), stamp(48, 9.5)])
    assert [(each["frame"], each["frames"]) for each in scans] == [(16 * i, 16) for i in range(4)]
    assert [len(each["detections"]) for each in scans] == [1, 0, 1, 1]
    times = [0, 16e-4, EPOCH + 0.25 + 12e-4, EPOCH + 9.5]
    np.testing.assert_allclose([each["time_s"] for each in scans], times, rtol=0, atol=1e-6)
    assert scans[0]["sector_deg"].tolist() == [-90, 90]
    assert scans[0]["velocity_span_mps"] == pytest.approx(isac.SPEED_OF_LIGHT / 6e9 / 2e-4)
    rows = isac.read_detections("out.csv")
    sent = [each for scan in scans for each in scan["detections"]]
    assert rows["time_s"].tolist() == [each["time_s"] for each in sent]
    for name in ("angle_error_deg", "range_error_m", "velocity_error_mps"):
        assert (rows[name] > 0).all()
        np.testing.assert_allclose(rows[name], [each[name] for each in sent], rtol=1e-6)


def test_a_view_has_its_peak_at_the_target():
    view = heard(isac.detector(TIMED, integrate=32), "views", mover(32))[0]
    power = view["range_doppler"].reshape(view["dopplers"], view["ranges"])
    row, column = np.unravel_index(power.argmax(), power.shape)
    velocities = np.linspace(*view["velocity_mps"], view["dopplers"], endpoint=False)
    step = abs(velocities[1] - velocities[0])
    assert velocities[row] == pytest.approx(-0.1 * isac.SPEED_OF_LIGHT / 6e9 / 2e-4, abs=step)
    assert np.linspace(*view["range_m"], view["ranges"])[column] == pytest.approx(20, abs=1.5)
    assert len(view["range_angle"]) == view["angles"] * view["ranges"]


@pytest.mark.parametrize("tagged", [False, True])
def test_the_block_searches_with_the_coupling(tagged):
    coupling = (np.eye(4) + 0.4j * (np.eye(4, k=1) + np.eye(4, k=-1))).astype(np.complex64)
    ideal = isac.Simulator(TIMED, kappa=np.ones(4), snr_db=50, targets=[(20, 40)]).frames(4)
    top, detector = gr.top_block(), isac.detector(TIMED)
    attach(top, from_arrays(isac.Frames.of(coupling @ ideal.y, ideal.x)), detector)
    if tagged:
        values = {1: pmt.to_pmt(coupling.ravel()), 3: pmt.make_c32vector(0, 0)}
        tags = [tag(offset, "coupling", value) for offset, value in values.items()]
        top.connect(blocks.vector_source_c(np.ones(16), False, 4, tags), (detector, 2))
    else:
        detector.set_coupling(coupling)
    into_csv(top, detector)
    isac.run(top)
    right = abs(isac.read_detections("out.csv")["angle_deg"] - 40) < 0.3
    assert right.tolist() == [not tagged, True, True, not tagged]


def test_the_command_takes_the_time_from_the_recording(gr_isac):
    gr_isac("simulate c.sigmf-meta --frames 4 --channels 4 --snr 40 --target 20 10")
    meta = json.loads(Path("c.sigmf-meta").read_text())
    meta["captures"][0]["core:datetime"] = "2023-11-14T22:13:20.25Z"
    Path("c.sigmf-meta").write_text(json.dumps(meta))
    gr_isac("detect c.sigmf-meta -o out.csv --frame-interval 1e-3")
    times = isac.read_detections("out.csv")["time_s"] - EPOCH
    np.testing.assert_allclose(times, 0.25 + 1e-3 * np.arange(4), rtol=0, atol=2e-5)


def test_new_columns_follow_those_of_the_first_release(gr_isac):
    stored = Path(__file__).parents[1] / "stored" / "v1"
    said = gr_isac("detect -o -", stored / "frames.npz")
    old = (stored / "detections.csv").read_text().splitlines()[0]
    assert said.startswith(old + ",angle_error_deg,range_error_m,path_m\n")
    assert [row["version"] for row in csv.DictReader(said.splitlines()[:5])] == ["1"] * 4
    assert not Path("-").exists()


@pytest.mark.parametrize("lost_s", [0.001, 3600])
@pytest.mark.parametrize("block", [isac.demodulator, isac.frame_aligner])
def test_frames_keep_the_radios_time_across_a_gap(block, lost_s):
    rng = np.random.default_rng(0)
    sent = waveform(rng)
    samples = Air().record(rng, sent, 400)[0]
    cut, lost = 200 * LENGTH, round(lost_s * RATE / len(sent)) * len(sent)
    tags = [stamp(0, 0.5), stamp(cut, 0.5 + (cut + lost) / RATE)]
    top = gr.top_block()
    sources = [blocks.vector_source_c(row, False, 1, tags) for row in samples]
    receiver = attach(top, sources, block(SDR, sent))
    sizes = [1024, 256] if block is isac.demodulator else [1] * 4
    sinks = [blocks.vector_sink_c(size) for size in sizes]
    for port, sink in enumerate(sinks):
        top.connect((receiver, port), sink)
    isac.run(top)

    step = 1 if block is isac.demodulator else LENGTH
    stamps = [
        (each.offset // step, *pmt.to_python(each.value))
        for each in sinks[0].tags()
        if pmt.to_python(each.key) == "rx_time"
    ]
    report = receiver.report()
    assert len(stamps) == 2
    assert stamps[0] == (0, EPOCH, pytest.approx(0.5 + report.delay / RATE, abs=1 / RATE))
    # The last whole symbol begins between one and two symbols before the samples end.
    frame, whole, fraction = stamps[1]
    last = (whole - EPOCH + fraction - 0.5) * RATE + (report.frames - 1 - frame) * LENGTH
    assert (samples.shape[1] + lost - last) / LENGTH == pytest.approx(1.5, abs=1)


def test_the_first_frame_of_a_late_transmitter_has_its_own_time(gr_isac):
    rng = np.random.default_rng(1)
    sent = waveform(rng)
    silence = 40 * len(sent) + 1000
    samples = np.hstack([1e-3 * normal(rng, 4, silence), Air().record(rng, sent, 300)[0]])
    frames, report = receive(isac.kernel.demodulator(SDR, sent), samples.astype(np.complex64))
    last = report.first_frame_sample + (len(frames) - 1) * LENGTH
    assert last == pytest.approx(silence + Air.delay + 299 * LENGTH, abs=0.5)

    samples.T.astype(np.complex64).tofile("rx.cf32")
    sent.astype(np.complex64).tofile("tx.cf32")
    layout = "--channels 4 --subcarriers 256 --cp 32 --sample-rate 20e6 --carrier 5.8e9"
    gr_isac(f"detect rx.cf32 --tx tx.cf32 {layout} -o out.csv")
    assert isac.read_detections("out.csv")["time_s"][-1] == pytest.approx(last / RATE, abs=1 / RATE)
