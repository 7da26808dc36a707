# SPDX-License-Identifier: GPL-3.0-or-later
"""Raw recordings: they open with no option, however they were cut off."""

import json
import signal
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, isac
from helpers import assert_located, rejects, shell
from simulated_radio import radio_parameters

PARAMS = radio_parameters(4, 20e6, range_m=(20, 200))
TARGET = (60, 10)
START_S = 1_700_000_000


def simulated(loop):
    scene = isac.Simulator(PARAMS, snr_db=35, targets=[TARGET], kappa=np.ones(4))
    radio = isac.RadioSimulator(scene, isac.Faults.typical(delay=37.4).ideal(), loop=loop)
    received = np.hstack([samples for samples, _ in radio.batches(600)])
    sent = np.concatenate(list(radio.transmitted(700)))
    return received, sent[: loop * PARAMS.symbol_length or received.shape[1]]


def detections(gr_isac, name):
    gr_isac(f"detect {name}.sigmf-meta --pfa 1e-6 -o found.csv")
    found = isac.read_detections("found.csv")
    assert_located(found, [TARGET], metres=1, degrees=2)
    return found


def tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def stamp(offset, seconds):
    return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(START_S), pmt.to_pmt(seconds)))


def record(rows, waveform, tags=()):
    top, sink = gr.top_block(), isac.sample_sink(PARAMS, "rec", waveform)
    for port, row in enumerate(rows):
        top.connect(blocks.vector_source_c(row, False, 1, tags if port == 0 else ()), (sink, port))
    isac.run(top)


def test_the_sigmf_package_reads_back_samples_gaps_and_time():
    samples = np.random.default_rng(0).normal(size=(4, 600)).view(complex)
    recorder = isac.SampleRecorder("rec", PARAMS, [1, 1j])
    recorder.start_time_s = START_S
    recorder.write(samples[:, :100], 20)
    recorder.write(samples[:, 100:200])
    recorder.write(samples[:, 200:], 1000)
    read = sigmf.fromfile("rec.sigmf-meta")
    read.validate()
    np.testing.assert_array_equal(read.read_samples().T, samples.astype(np.complex64))
    first, second = read.get_captures()
    assert first["core:datetime"] == "2023-11-14T22:13:20.000001Z"
    assert (second["core:sample_start"], second["core:global_index"]) == (200, 1000)
    np.testing.assert_array_equal(np.fromfile("rec.tx.cf32", np.complex64), [1, 1j])


def test_the_block_keeps_the_times_across_a_gap(gr_isac):
    received, loop = simulated(16)
    kept = np.delete(received, np.s_[100_000:130_001], axis=1)
    unstamped = tag(50_000, "rx_time", pmt.make_tuple(pmt.from_uint64(0), pmt.to_pmt(-1e-9)))
    record(kept, loop, [stamp(0, 0.25), unstamped, stamp(100_000, 0.25 + 130_001 / 20e6)])
    segments = json.loads(Path("rec.sigmf-meta").read_text())["captures"]
    assert [each["core:global_index"] for each in segments] == [0, 130_001]
    times_s = detections(gr_isac, "rec")["time_s"] - START_S - 0.25
    assert times_s.max() == pytest.approx(received.shape[1] / 20e6, abs=1e-4)


def test_the_block_records_data_that_never_repeats(gr_isac):
    received, sent = simulated(0)
    record([*received, sent], None)
    assert len(detections(gr_isac, "rec")) > 590


def test_a_retune_begins_a_new_recording():
    tunings = [tag(at, "rx_freq", pmt.to_pmt(hz)) for at, hz in ((0, 5.7e9), (300, 5.9e9))]
    record(np.ones((4, 1000)), [1], [stamp(0, 0.0), *tunings])
    for name, count, hz in (("rec", 300, 5.7e9), ("rec.2", 700, 5.9e9)):
        read = sigmf.fromfile(f"{name}.sigmf-meta")
        assert (read.sample_count, read.get_captures()[0]["core:frequency"]) == (count, hz)
    assert read.get_captures()[0]["core:datetime"].endswith("20.000015Z")


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (4_000_003,) * 2)", 1),
        ("os.kill(os.getpid(), 9)", -signal.SIGKILL),
    ],
    ids=["full disk", "kill"],
)
def test_a_recording_that_is_cut_off_opens(gr_isac, ending, status):
    received, loop = simulated(16)
    np.savez("input.npz", received=received, loop=loop)
    code = f"""
import os, resource, numpy as np
from gnuradio import isac
params = isac.parameters(4, 256, 20e6 / 256, carrier_hz=5.8e9, cyclic_prefix=32, range_m=(20, 200))
saved = np.load("input.npz")
recorder = isac.SampleRecorder("rec", params, saved["loop"])
for first in range(0, 170_000, 10_000):
    if first == 120_000:
        {ending}
    recorder.write(saved["received"][:, first : first + 10_000])
"""
    said = shell(sys.executable, "-c", code, status=status)
    assert status < 0 or "cannot write rec.sigmf-data: File too large" in said
    assert Path("rec.sigmf-data").stat().st_size == 120_000 * 4 * 8
    assert len(detections(gr_isac, "rec")) > 400


def test_an_earlier_recording_stays_until_samples_come_and_bad_input_is_refused():
    Path("rec.sigmf-data").write_bytes(b"earlier")
    recorder = isac.SampleRecorder("rec.sigmf-meta", PARAMS, [1])
    with rejects(r"must be \[4, count\], not \[9, 4\]"):
        recorder.write(np.ones((9, 4)))
    with rejects("either a loop or"):
        recorder.write(np.ones((4, 9)), sent=np.ones(9))
    assert Path("rec.sigmf-data").read_bytes() == b"earlier"
    with rejects("plain name"):
        isac.SampleRecorder("rec.sigmf", PARAMS)
    with rejects("does not exist"):
        isac.SampleRecorder("nowhere/rec", PARAMS)
