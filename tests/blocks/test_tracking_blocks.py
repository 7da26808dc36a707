# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks in flowgraphs, on the command line and in files, and messages for stock blocks."""

import json
import socket
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, isac, network, pdu, qtgui, zeromq
from gnuradio.isac.blocks.adapters import status_value, to_json, to_pdu
from gnuradio.isac.blocks.buttons import as_command
from gnuradio.isac.blocks.message_block import message_block
from gnuradio.isac.blocks.tracker import tracker
from gnuradio.isac.tracking import TrackWriter, read_tracks, track
from helpers import attach, from_arrays, rejects
from PyQt5.QtWidgets import QApplication
from traffic import states_of

PARAMS = isac.parameters(4, 32, 1e6, carrier_hz=5.8e9, frame_interval_s=1e-3, range_m=(5, 100))
SETTINGS = {"integrate": 64, "pfa": 1e-6}
START, VELOCITY, SCANS = 30 + 10j, 9 - 2j, 20
STORED = Path(__file__).parents[1] / "stored" / "tracks-v1.csv"


@pytest.fixture(scope="module")
def frames():
    """One point that moves along a straight line, from the equations."""
    rng = np.random.default_rng(0)
    place = (START + VELOCITY * 1e-3 * np.arange(64 * SCANS))[:, None, None]
    hertz = 5.8e9 + 1e6 * (np.arange(32) - 16)
    cycles = 2 * abs(place) * hertz / isac.SPEED_OF_LIGHT
    y = np.exp(-2j * np.pi * (cycles + np.arange(4)[:, None] * np.sin(np.angle(place)) / 2))
    return isac.Frames.of(y + rng.normal(size=(*y.shape, 2)) @ [1, 1j])


class Store(message_block):
    def __init__(self):
        super().__init__("in")
        self.messages = []

    def handle(self, message):
        self.messages.append(message)


def graph(frames, block=isac.detector):
    top = gr.top_block()
    return top, attach(top, from_arrays(frames), block(PARAMS, **SETTINGS))


def test_block_command_and_function_agree_with_the_truth(gr_isac, frames):
    top, detector = graph(frames)
    top.msg_connect(detector, "scans", block := tracker(path="block.csv"), "scans")
    top.msg_connect(block, "tracks", store := Store(), "in")
    isac.run(top)
    np.savez("c.npz", Y=frames.y, subcarrier_spacing_hz=1e6, carrier_hz=5.8e9, range_m=(5, 100))
    line = "detect c.npz -o d.csv --integrate 64 --pfa 1e-6 --tracks t.csv --report r.html"
    assert "--frame-interval" in gr_isac(line, status=2)
    said = gr_isac(f"{line} --frame-interval 1ms")
    assert "1 track(s)" in said
    assert f"{SCANS} of {SCANS} search(es) hit the cap of --max-targets 1" in said
    page = Path("r.html").read_text()
    for part in ("<h2>Tracks", "The search with the strongest", "<th>integrate<td>64", "the cap"):
        assert part in page

    tracks = read_tracks("t.csv")
    assert tracks["frame"].tolist() == list(range(128, 64 * SCANS, 64))
    from_rows = track(isac.read_detections("d.csv"), PARAMS, integrate=64)
    for other in (read_tracks("block.csv"), from_rows):
        np.testing.assert_allclose(states_of(other), states_of(tracks), atol=1e-3)
    sent = [pmt.to_python(each) for each in store.messages]
    assert [len(each["tracks"]) for each in sent] == [0, 0] + [1] * (SCANS - 2)
    assert sent[-1]["tracks"][0]["x_m"] == pytest.approx(tracks["x_m"][-1], abs=1e-3)

    last = tracks[-1]
    miss = abs(last["x_m"] + 1j * last["y_m"] - START - VELOCITY * last["time_s"])
    assert miss < 3 * last["position_error_m"] < 0.6
    assert abs(last["vx_mps"] + 1j * last["vy_mps"] - VELOCITY) < 3 * last["speed_error_mps"] < 3


def test_a_report_lists_a_reflector_once(gr_isac):
    gr_isac("simulate c.npz --frames 50 --channels 8 --subcarriers 64 --snr 30 --target 20 10")
    gr_isac("detect c.npz -o d.csv --report r.html")
    listed = Path("r.html").read_text().split('class="numbers">')[1].split("</table>")[0]
    assert listed.count("<tr>") == 2
    assert listed.endswith("<td>50")


def test_the_wrong_port_fails_the_flowgraph_and_keeps_the_old_file(frames):
    Path("t.csv").write_text("old")
    top, detector = graph(frames)
    top.msg_connect(detector, "detections", tracker(path="t.csv"), "scans")
    with pytest.raises(isac.FlowgraphError, match='port "scans"'):
        isac.run(top)
    assert Path("t.csv").read_text() == "old"


@pytest.mark.parametrize(("separator", "point"), [(",", "."), (";", ",")])
def test_stored_tracks_open_and_are_written_the_same(separator, point):
    Path("saved.csv").write_text(STORED.read_text().replace(",", separator).replace(".", point))
    tracks = read_tracks("saved.csv")
    assert tracks[["track", "frame", "time_s"]][0].tolist() == (1, 256, 1700000000.128)
    writer = TrackWriter("again.csv")
    for row in np.split(tracks, len(tracks)):
        writer.write(row)
        writer.commit()
    assert Path("again.csv").read_text() == STORED.read_text()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [(",1\n", ",2\n", "version 1"), ("vx_mps", "v", "vx_mps"), ("\n1,", "\n1.5,", "whole")],
)
def test_other_tables_are_refused(old, new, cause):
    Path("t.csv").write_text(STORED.read_text().replace(old, new))
    with rejects(cause):
        read_tracks("t.csv")


@pytest.mark.parametrize("port", ["detections", "scans", "status"])
def test_messages_pass_stock_pdu_blocks(frames, port):
    top, detector = graph(frames, isac.self_calibrating_detector)
    marker = pdu.pdu_set(pmt.intern("site"), pmt.from_long(7))
    top.msg_connect(detector, port, adapter := to_pdu(), "in")
    top.msg_connect(adapter, "pdus", marker, "pdus")
    top.msg_connect(adapter, "pdus", direct := Store(), "in")
    top.msg_connect(marker, "pdus", store := Store(), "in")
    isac.run(top)
    assert len(direct.messages) == SCANS or port == "status"
    # A stock block may end with messages in its queue, but takes all others.
    assert len(store.messages) + marker.nmsgs(pmt.intern("pdus")) == len(direct.messages) > 0
    for each in direct.messages:
        assert pmt.is_pdu(each)
        line = bytes(pmt.u8vector_elements(pmt.cdr(each))).decode()
        assert json.loads(line).keys() == pmt.to_python(pmt.car(each)).keys()
    assert all(pmt.to_python(pmt.car(each))["site"] == 7 for each in store.messages)


def test_json_has_no_nan_and_no_complex():
    message = pmt.to_pmt(
        {"a": np.nan, "b": 1 + 2j, "c": np.array([0.5, np.inf]), "d": [{"e": "f"}]}
    )
    expected = {"a": None, "b": [1, 2], "c": [0.5, None], "d": [{"e": "f"}]}
    assert json.loads(to_json(message)) == expected


def test_tracks_arrive_over_udp(frames):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(60)
        sender = network.socket_pdu("UDP_CLIENT", "127.0.0.1", str(listener.getsockname()[1]))
        top, detector = graph(frames)
        top.msg_connect(detector, "scans", block := tracker(), "scans")
        top.msg_connect(block, "tracks", adapter := to_pdu(), "in")
        top.msg_connect(adapter, "pdus", sender, "pdus")
        isac.run(top)
        first = json.loads(listener.recv(65536))
    assert first == {"frame": 0, "time_s": 0, "tracks": []}


def test_scans_cross_zeromq(frames):
    top, detector = graph(frames)
    top.msg_connect(detector, "scans", adapter := to_pdu(), "in")
    top.msg_connect(adapter, "pdus", store := Store(), "in")
    isac.run(top)
    zmq = pytest.importorskip("zmq")
    with zmq.Context() as context, context.socket(zmq.PULL) as listener:
        port = listener.bind_to_random_port("tcp://127.0.0.1")
        sender = zeromq.push_msg_sink(f"tcp://127.0.0.1:{port}", 100, False)
        top = gr.top_block()
        top.msg_connect(blocks.message_strobe(store.messages[0], 10), "strobe", sender, "in")
        top.start()
        arrived = listener.poll(60_000)
        top.stop()
        top.wait()
        assert arrived
        assert to_json(pmt.car(pmt.deserialize_str(listener.recv()))) == to_json(
            pmt.car(store.messages[0])
        )


def test_any_value_becomes_a_stream(frames):
    top, detector = graph(frames)
    sinks = {}
    for key in ("detections.0.range_m", "detections", "sector_deg.1", "detections.1.range_m"):
        top.msg_connect(detector, "scans", value := status_value(key), "in")
        top.connect(value, sinks.setdefault(key, blocks.vector_sink_f()))
    isac.run(top)
    ranges = abs(START + VELOCITY * 0.064 * (np.arange(SCANS) + 0.5))
    np.testing.assert_allclose(sinks["detections.0.range_m"].data(), ranges, atol=0.15)
    assert [list(each.data()) for each in sinks.values()][1:] == [[1] * SCANS, [90] * SCANS, []]


@pytest.mark.parametrize(
    ("sent", "meant"),
    [
        (("pressed", "reset"), "reset"),
        (("reset", 1), "reset"),
        (("learn", False), "freeze"),
        (("freeze", 0), "learn"),
        (("save", "reset"), ("save", "reset")),
        (("known", 0), ("known", 0)),
        (("pressed", 1), ("pressed", 1)),
        ("freeze", "freeze"),
    ],
)
def test_what_a_button_means(sent, meant):
    assert as_command(sent) == meant


def test_a_stock_push_button_resets_the_learner():
    application = QApplication.instance() or QApplication(["test", "-platform", "offscreen"])
    button = qtgui.MsgPushButton("Reset", "pressed", "reset", "default", "default")
    isac.Calibration.given([1, 1j, -1, -1j]).save("cal.json")
    learner = isac.em_learner(PARAMS, load="cal.json", learning=False)
    top, kappas = gr.top_block(), blocks.vector_sink_c(4)
    top.connect(attach(top, from_arrays(isac.Simulator(PARAMS).frames(8)), learner), kappas)
    button.message_port_sub(
        pmt.intern("pressed"), pmt.cons(learner.alias_pmt(), pmt.intern("control"))
    )
    button.click()
    application.processEvents()
    isac.run(top)
    assert kappas.data() == [1] * 32


def test_a_mistyped_setting_gets_one_line():
    line = r"^detector_settings\(\) has no argument 'max_target'; did you mean 'max_targets'\?$"
    with pytest.raises(TypeError, match=line):
        isac.detector(PARAMS, integrate=8, remove_clutter=True, max_target=2)
