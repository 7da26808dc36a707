# SPDX-License-Identifier: GPL-3.0-or-later
"""What captures say of their transmitters: how many, where, and how they share the air."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, isac
from gnuradio.isac.captures.frame_writer import FrameWriter
from gnuradio.isac.captures.sample_writer import Layout, write_samples
from gnuradio.isac.layout import Layout as SymbolLayout
from gnuradio.isac.layout import find_layout
from gnuradio.isac.sharing import find_sharing, heard_together
from helpers import rejects

S, CP, CARRIER = 64, 16, 5.8e9
HALF = 299_792_458 / CARRIER / 2
ABOUT = {"sample_rate_hz": 20e6, "carrier_hz": CARRIER, "channels": 2}
RADIO = {"subcarrier_spacing_hz": 20e6 / S, "carrier_hz": CARRIER, "cyclic_prefix": CP}


def qpsk(*shape):
    grid = 1j ** np.random.default_rng(shape).integers(4, size=(*shape, S))
    return grid * (abs(np.fft.fftfreq(S, 1 / S)) <= 26)


def modulated(grid):
    body = np.fft.ifft(grid)
    return np.concatenate([body[..., -CP:], body], -1).reshape(len(grid), -1).astype("<c8")


def files_of(sent):
    """Only headers and references are read here, so the received samples are noise."""
    np.random.default_rng(0).standard_normal(4 * 4000).astype("<f4").tofile("rx.cf32")
    for m, row in enumerate(sent):
        row.tofile(f"tx{m}.cf32")
    return ABOUT | {"waveform": [f"tx{m}.cf32" for m in range(len(sent))]}


def places(params):
    if params.element_positions_m is None:
        spacing = params.element_spacing_m or HALF
        return np.outer(np.arange(params.elements), [0, -spacing, 0])
    return np.array(params.element_positions_m) - params.element_positions_m[0]


def turns(count, symbols, each=1, idle=0):
    owners = np.arange(symbols) % (count * each + idle) // each
    return qpsk(count, symbols) * (owners == np.arange(count)[:, None])[..., None]


@pytest.mark.parametrize(
    ("grid", "words", "turn_symbols"),
    [
        (qpsk(2, 16), "own data, at once", None),
        (qpsk(8, 400), "own data, at once", None),
        (qpsk(1, 1) * np.array([[1, 1], [1, -1]])[..., None], "at once", None),
        (turns(2, 2), "in turns", 2),
        (turns(3, 300), "in turns", 3),
        (turns(2, 280, each=14), "in turns", 28),
        (turns(2, 300, each=2, idle=1), "in turns", 5),
        (qpsk(3, 40) * (np.arange(S) % 3 == np.arange(3)[:, None])[:, None], "subcarriers", None),
        (qpsk(1, 40) * np.array([1, -1, 0.3j])[:, None, None], "one stream", None),
    ],
)
def test_the_sharing_is_found(grid, words, turn_symbols):
    sent = modulated(grid)
    layout = find_layout(heard_together(sent))
    assert layout == (S, CP, None)
    found = find_sharing(sent, layout, whole=True)
    assert words in str(found)
    assert found.turn_symbols == turn_symbols


def test_turns_are_found_in_cabled_channels_that_begin_anywhere():
    sent = modulated(turns(3, 600, each=2))[:, 1234:]
    sent += 0.1 * sent.std() * np.random.default_rng(1).standard_normal(sent.shape)
    assert find_sharing(sent, SymbolLayout(S, CP), whole=False).turn_symbols == 6


def test_one_stream_is_sensed_with_the_receivers_alone(gr_isac):
    sent = modulated(qpsk(1, 16) * np.array([1, -1])[:, None, None])
    files_of(sent)
    heard = np.tile(np.roll(sent[0], 30), 50)[:, None] * [1, 1j]
    noise = np.random.default_rng(2).standard_normal((len(heard), 4)).view(complex)
    (heard + 1e-3 * noise).astype("<c8").tofile("rx.cf32")
    said = gr_isac("inspect rx.cf32 --channels 2 --sample-rate 20M --tx tx0.cf32 --tx tx1.cf32")
    for words in ("2 elements", "locked", "warning: the 2 transmitters send one stream"):
        assert words in said
    assert "copies" not in said


def test_a_cyclic_delay_is_one_stream_whose_echoes_have_copies():
    shift = np.exp(2j * np.pi * np.outer([0, 4], np.fft.fftfreq(S)))
    found = find_sharing(modulated(qpsk(1, 16) * shift[:, None]), SymbolLayout(S, CP), whole=True)
    assert found.streams == 1
    assert "copies" in found.notes()[0]


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (modulated(np.einsum("ms,stk->mtk", [[1, 0], [0, 1], [1, 1]], qpsk(2, 40))), "mixture"),
        (modulated(qpsk(2, 16) * np.array([1, 0])[:, None, None]), "transmitter 1 sends nothing"),
        ([modulated(qpsk(1, 16))[0], modulated(qpsk(1, 15))[0]], "not repeat together"),
        (modulated(qpsk(9, 16)), "at most 8"),
    ],
)
def test_references_that_make_no_array_are_refused(sent, cause):
    with rejects(cause):
        isac.capture_parameters("rx.cf32", **files_of(sent))


def test_a_shorter_loop_is_repeated():
    long, short = modulated(qpsk(1, 16))[0], modulated(qpsk(1, 4))[0]
    loaded = isac.load_waveform(files_of([long, short])["waveform"])
    np.testing.assert_array_equal(loaded, [long, np.tile(short, 4)])


@pytest.mark.parametrize(
    ("options", "expected", "is_line"),
    [
        ({}, [[0, -HALF * n] for n in range(4)], True),
        ({"element_spacing_m": 0.02}, [[0, -0.02 * n] for n in range(4)], True),
        ({"tx_spacing_m": 2 * HALF}, [[0, -HALF * n] for n in range(4)], True),
        ({"array": "rx.csv"}, [[0, 0.02 * n] for n in range(4)], False),
        (
            {"element_spacing_m": 0.04, "tx_spacing_m": 0.02},
            [[0, 0], [0, -0.04], [0, -0.02], [0, -0.06]],
            False,
        ),
        ({"tx_array": "tx.csv"}, [[0, 0], [0, -HALF], [0.03, 0], [0.03, -HALF]], False),
    ],
)
def test_the_pairs_stand_at_the_sums_of_their_places(options, expected, is_line):
    Path("rx.csv").write_text("x,y\n0,0\n0,0.02\n")
    Path("tx.csv").write_text("x_cm,y_cm\n1,5\n4,5\n")
    params = isac.capture_parameters("rx.cf32", **files_of(modulated(qpsk(2, 16))), **options)
    assert (params.transmitters, params.receivers) == (2, 2)
    np.testing.assert_allclose(places(params)[:, :2], expected, atol=1e-9)
    assert (params.element_positions_m is None) == is_line


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"channels": 4, "circle_radius_m": 0.03}, "--tx-array"),
        ({"tx_positions_m": [[0, 0]] * 3}, "3 positions are given for 2 transmitters"),
        ({"tx_spacing_m": 0.05, "carrier_hz": None}, "need the carrier"),
        ({"tx_spacing_m": 0.05, "tx_array": "tx.csv"}, "only one of"),
        ({"transmitters": 3}, "a --tx or a --reference-channel for each"),
        ({"transmitter_m": [3]}, "x and y"),
    ],
)
def test_places_that_do_not_fit_are_refused(options, cause):
    with rejects(cause):
        isac.capture_parameters("rx.cf32", **files_of(modulated(qpsk(2, 16))) | options)


def test_each_cabled_channel_is_a_transmitter():
    sent = modulated(qpsk(2, 200))
    np.stack([sent[0], sent.sum(0), sent[1], sent[0] - sent[1], sent.sum(0)], 1).tofile("rx.cf32")
    params = isac.capture_parameters("rx.cf32", **ABOUT | {"channels": 5}, reference_channel=[0, 2])
    assert (params.transmitters, params.receivers, params.subcarriers) == (2, 3, S)


SET_UPS = [
    isac.parameters(4, S, transmitters=2, **RADIO),
    isac.parameters(2, S, transmitters=2, element_spacing_m=0.02, **RADIO),
    isac.parameters(2, S, transmitter_m=(30, -55, 4), **RADIO),
    isac.parameters(
        6,
        S,
        transmitters=2,
        transmitter_m=(30, -55),
        element_positions_m=isac.arrays.pairs([[0, 0], [0.03, 0]], isac.arrays.line(3, 0.02)),
        sector_deg=(-170, 170),
        **RADIO,
    ),
]


def assert_same_set_up(read, params):
    for key in ("transmitters", "receivers", "transmitter_m", "sector_deg"):
        assert getattr(read, key) == getattr(params, key)
    np.testing.assert_allclose(places(read), places(params), atol=1e-9)


@pytest.mark.parametrize("params", SET_UPS)
@pytest.mark.parametrize("name", ["c.npz", "c.sigmf-meta"])
def test_stored_frames_carry_the_transmitters(params, name):
    writer = FrameWriter(name, params)
    writer.write(isac.Frames.of(qpsk(3, params.elements), None, params))
    writer.commit()
    read = isac.capture_parameters(name, sector_deg=params.sector_deg)
    assert_same_set_up(read, params)


@pytest.mark.parametrize("params", SET_UPS)
@pytest.mark.parametrize("name", ["c.sigmf-meta", "c.sigmf", "c.sigmf-collection"])
def test_samples_carry_the_transmitters(params, name):
    sent = modulated(qpsk(params.transmitters, 16))
    write_samples(name, params, sent, [modulated(qpsk(params.receivers, 20))], Layout())
    assert_same_set_up(isac.capture_parameters(name), params)


@pytest.mark.parametrize("looped", [True, False])
def test_the_sample_sink_keeps_what_each_transmitter_sent(looped):
    params, sent, heard = SET_UPS[3], modulated(qpsk(2, 16)), modulated(qpsk(3, 16))
    top, sink = gr.top_block(), isac.sample_sink(params, "c", sent if looped else None)
    for port, row in enumerate([*heard, *([] if looped else sent)]):
        top.connect(blocks.vector_source_c(row), (sink, port))
    isac.run(top)
    header = json.loads(Path("c.sigmf-meta").read_text())["global"]
    assert (header["isac:version"], header["core:num_channels"]) == (3, 3)
    np.testing.assert_array_equal([np.fromfile(f, "<c8") for f in header["isac:waveform"]], sent)
    assert_same_set_up(isac.capture_parameters("c"), params)


def test_a_capture_source_refuses_another_place_of_the_transmitter():
    writer = FrameWriter("c.npz", SET_UPS[2])
    writer.write(isac.Frames.of(qpsk(3, 2)))
    writer.commit()
    with rejects("has the transmitter at"):
        isac.capture_source(isac.parameters(2, S, **RADIO), "c.npz")


def test_the_options_override_the_file(gr_isac):
    np.savez("c.npz", Y=qpsk(3, 6), subcarrier_spacing_hz=3e5, transmitter_m=[1, 2])
    said = gr_isac("inspect c.npz --transmitters 3 --transmitter 30m -0.055km")
    for words in ("3 transmitters and 2 rec", "x = 30, y = -55", "transmitter_m is not used"):
        assert words in said
