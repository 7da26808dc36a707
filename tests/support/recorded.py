# SPDX-License-Identifier: GPL-3.0-or-later
"""One scene made with NumPy alone, and ways to store it as other programs do."""

import json
from pathlib import Path

import numpy as np
import pmt
import reference
from gnuradio import blocks, gr, isac
from helpers import tally

RATE, CARRIER, SYMBOLS, SYMBOL = 20e6, 5.8e9, 120, 80
HALF_WAVE = reference.C / CARRIER / 2
TARGET = (60, -25)
WAVEFORM = "--tx tx.cf32 --subcarriers 64 --cp 16 --delay 37.4"


def samples(response=None, passing=False):
    """[N, samples] with no direct path, so that only the file can tell of a gap."""
    rng = np.random.default_rng(0)
    sent = reference.ofdm_waveform(reference.qpsk(rng, 8, 64), 16)
    sent.astype("<c8").tofile("tx.cf32")
    sent = sent / np.sqrt(np.mean(abs(sent) ** 2))
    echo = reference.delayed_loop(sent, 37.4 + 2 * TARGET[0] / reference.C * RATE, SYMBOLS * SYMBOL)
    if passing:  # no steady path either
        echo = echo * np.roll(np.repeat(reference.qpsk(rng, SYMBOLS), SYMBOL), 45)
    response = reference.a(TARGET[1], 4) if response is None else response
    noise = reference.gaussian(rng, len(response), len(echo))
    return (1e-3 * (np.outer(response, echo) + noise)).astype("<c8")


def response_of(positions):
    towards = [np.cos(np.radians(TARGET[1])), np.sin(np.radians(TARGET[1])), 0]
    return np.exp(1j * np.pi * np.asarray(positions) @ towards / HALF_WAVE)


def without(rx, first, count):
    return np.delete(rx, np.s_[first : first + count], axis=-1)


def save_sigmf(name, rx, captures=({},), **header):
    """Keywords and the keys of `captures` have _ for the colon of their namespace."""

    def keyed(values):
        return {key.replace("_", ":", 1): value for key, value in values.items()}

    rx = np.atleast_2d(rx)
    rx.T.tofile(f"{name}.sigmf-data")
    usual = {"core:datatype": "cf32_le", "core:version": "1.2.0", "core:sample_rate": RATE}
    document = {
        "global": usual | {"core:num_channels": len(rx)} | keyed(header),
        "captures": [{"core:sample_start": 0} | keyed(each) for each in captures],
        "annotations": [],
    }
    Path(f"{name}.sigmf-meta").write_text(json.dumps(document))
    return f"{name}.sigmf-meta"


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def time_tag(offset, sample, seconds=1_700_000_000):
    time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0.25 + sample / RATE))
    return tag(offset, "rx_time", time)


def save_by_meta_sink(name, rx, tags=(), detached=False, rate=RATE, shorts=False):
    rx = np.atleast_2d(rx).T.copy()
    if shorts:
        values = np.round(rx.view("f4") * 2e6).astype(int).ravel().tolist()
        source = blocks.vector_source_s(values, False, 2 * rx.shape[1], tags)
    else:
        source = blocks.vector_source_c(rx.ravel(), False, rx.shape[1], tags)
    kind = blocks.GR_FILE_SHORT if shorts else blocks.GR_FILE_FLOAT
    size = (4 if shorts else 8) * rx.shape[1]
    sink = blocks.file_meta_sink(
        size, name, rate, 1, kind, not shorts, 1500, pmt.make_dict(), detached
    )
    top = gr.top_block()
    top.connect(source, sink)
    top.run()
    sink.close()
    return name


def assert_clean(gr_isac, *words, frames=SYMBOLS, options=WAVEFORM):
    """`detect` finds the target in nearly every frame, and nothing else. Returns what it said."""
    said = gr_isac(f"detect -o out.csv --pfa 1e-4 {options}", *words)
    found, wrong = tally(isac.read_detections("out.csv"), [TARGET], frames)
    assert found >= 0.9
    assert wrong <= 0.01
    return said
