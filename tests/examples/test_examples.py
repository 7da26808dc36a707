# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example is compiled by grcc, and its script is run."""

import json
import math
import re
import runpy
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import blocks, isac
from helpers import ROOT, assert_located, compile_example, shell, tally

BLOCKS = sorted((ROOT / "grc").glob("*.block.yml"))
SUPPORT = ROOT / "tests/support"


def test_no_example_is_left_out():
    tested = "".join(path.read_text() for path in ROOT.glob("tests/*/test_*.py"))
    assert [
        path.stem
        for path in (ROOT / "examples").glob("*.grc")
        if f'compile_example("{path.stem}")' not in tested
    ] == []


def test_simulation():
    shell(sys.executable, compile_example("simulation"))
    assert isac.loss_db(isac.Calibration.load("calibration.json").kappa, isac.draw_kappa(64)) < 0.1
    assert len(isac.read_detections("detections.csv")) > 1500


def test_record_then_replay():
    shell(sys.executable, compile_example("record"), "--frames", 400)
    replay = compile_example("replay")
    shell(sys.executable, replay)
    assert len(isac.read_detections("replay.csv")) > 80
    assert Path("replay.csv").read_text() == Path("live.csv").read_text()
    assert "missing.npz" in shell(sys.executable, replay, "--capture", "missing.npz", status=1)
    assert Path("replay.csv").read_text() == Path("live.csv").read_text()


def check_four_channel_results():
    found = isac.read_detections("detections.csv")
    settled = found[found["frame"] >= 20]
    assert len(settled) > 1900
    places = [(20, 10), (33, -25)]
    near = np.any([np.abs(settled["range_m"] - range_m) < 0.5 for range_m, _ in places], axis=0)
    assert np.sum(~near) <= 3  # Pfa is 1e-4
    assert_located(settled[near], places, 0.5, 4)
    for range_m, angle in places:
        assert settled["angle_deg"][
            np.abs(settled["range_m"] - range_m) < 0.5
        ].mean() == pytest.approx(angle, abs=0.3)
    assert isac.Calibration.load("calibration.json").slope_source == "anchor"


def test_four_channel_files(gr_isac):
    gr_isac(
        "simulate rx.cf32 --split --channels 4 --snr 32 --target 20 10 --target 33 -25 -3 "
        "--phase-error 180 --delay 137.4 --leakage 40"
    )
    shell(sys.executable, compile_example("four_channel_files"))
    check_four_channel_results()


def test_a_file_arrives_intact_and_its_echoes_locate_the_targets():
    text = (ROOT / "LICENSE").read_bytes()
    Path("sent.bin").write_bytes(text)
    shell(sys.executable, compile_example("data_link"))
    assert Path("received.bin").read_bytes() == text
    found = isac.read_detections("detections.csv")
    settled = found[found["frame"] >= 1000]
    # A packet is 12 symbols, and four more are silent.
    share, wrong = tally(settled, [(45, 10), (90, -25)], (found["frame"].max() - 1000) * 12 / 16)
    assert share > 0.97
    assert wrong < 0.02


@pytest.fixture
def zeromq_receiver():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    with subprocess.Popen(
        [sys.executable, compile_example("zmq_receiver"), "--address", address]
    ) as receiver:
        yield address
        receiver.kill()


def test_zeromq_on_loopback_keeps_the_channels_in_order_on_reconnecting(zeromq_receiver):
    processing = compile_example("zmq_processing")
    for _ in range(3):
        shell(sys.executable, processing, "--address", zeromq_receiver)
        check_four_channel_results()
        learned = isac.Calibration.load("calibration.json").kappa
        assert isac.loss_db(learned, isac.draw_kappa(4, phase_deg=180)) < 0.05


def test_zeromq_brings_the_tags_to_the_demodulator(zeromq_receiver):
    script = runpy.run_path(compile_example("zmq_processing"))
    top, sink = script["zmq_processing"](zeromq_receiver, frames=50), blocks.vector_sink_c()
    top.connect((top.channels, 0), sink)
    isac.run(top)
    symbols = [tag.offset for tag in sink.tags() if str(tag.key) == "truth"]
    assert symbols == list(range(0, len(sink.data()), top.params.symbol_length))
    assert len(symbols) == 50


def drive(script, seconds, *steps):
    said = shell(
        *("xvfb-run", "-a", "-s", "-screen 0 1366x768x24"),
        *(sys.executable, SUPPORT / "drive_display.py", script, seconds, "shot.png", *steps),
        env={"PYTHONFAULTHANDLER": "1"},  # a crash says where it was
    )
    assert "Traceback" not in said
    seen = json.loads(Path("seen.json").read_text())
    assert not seen["scrolls"]
    return seen


def test_live_display_shows_a_jump_while_frozen_and_the_recovery():
    steps = ">converged", "press:Learning", "frozen, converged", "press:Jump", "frozen, changed"
    seen = drive(compile_example("live_display"), 0, *steps, "press:Learning", ">converged")
    assert "truth" in seen["text"]


def test_the_released_live_display_still_runs():
    shell("grcc", "-o", ".", ROOT / "tests/released/4e4239c/examples/live_display.grc")
    assert "truth" in drive("live_display.py", 0, ">converged", "Detections: [34]")["text"]


def movers(seen):
    """x, y and the radial speed of the tracks on the main road, in the order of that speed."""
    rows = [row for row in seen["rows"] if "vx" in row and float(row["y"]) > -13]
    xs, ys, vx, vy = (np.array([row[key] for row in rows], float) for key in ("x", "y", "vx", "vy"))
    radial = (xs * vx + ys * vy) / np.hypot(xs, ys)
    return (each[radial.argsort()] for each in (xs, ys, radial))


def test_street_shows_each_mover_in_its_lane_in_steady_memory():
    seen = drive(compile_example("street"), 4, ">locked", ">converged", "Tracks: [4-9]")
    assert seen["memory_mb"][-1] - seen["memory_mb"][0] < 20
    assert "truth" not in seen["text"]
    assert "changed" not in seen["text"]
    xs, ys, radial = movers(seen)
    assert radial == pytest.approx([-8, -1.2, 1.3, 11], abs=1)
    # An anchor that is 10° off would move each by a sixth of its range.
    assert np.all(abs(ys - [3, -9, 9, -3]) < xs / 12)


def test_two_by_two_tracks_with_its_four_pairs():
    seen = drive(compile_example("two_by_two"), 0, ">converged", r"· [1-9]\d*\.\d+ s")
    xs, ys, radial = movers(seen)
    assert radial == pytest.approx([-8, -1.2, 1.3, 11], abs=1)
    assert np.all(abs(ys - [3, -9, 9, -3]) < xs / 12)
    learned = isac.Calibration.load("calibration.json")
    assert (learned.transmitters, learned.slope_source) == (2, "anchor")
    true = isac.street(isac.parameters(4, 256, 20e6 / 256, 5.8e9, transmitters=2)).kappa
    assert isac.loss_db(learned.kappa, true) < 0.1  # what "converged" promises


def test_the_link_has_the_evm_and_the_errors_of_its_snr_while_the_radar_tracks():
    seen = drive(compile_example("street_link"), 0, ">converged", r"· [1-9]\d*\.\d+ s")
    *_, radial = movers(seen)
    assert radial == pytest.approx([-8, -1.2, 1.3, 11], abs=1)
    snr = 10 ** (11 / 10) * 256 / 230  # the signal fills 230 subcarriers, and the noise all
    evm_db, errors = map(float, re.findall(r"(?:EVM|Errors)\n(\S+)", seen["text"]))
    # A reading scatters by 0.01 dB, and the noise source's pool of 65,536 values by 0.02 dB.
    assert evm_db == pytest.approx(-10 * math.log10(snr), abs=0.1)
    expected = 1e6 * math.erfc(math.sqrt(snr / 2)) / 2
    assert errors == pytest.approx(expected, abs=5 * math.sqrt(expected))


def test_bistatic_puts_the_cars_in_their_lanes_without_an_anchor():
    seen = drive(compile_example("bistatic"), 3, ">locked", ">converged", "Tracks: [3-9]")
    assert "blind zone" in seen["text"]
    rows = [row for row in seen["rows"] if "vx" in row and abs(float(row["vx"])) > 5]
    cars = sorted((float(row["vx"]), float(row["y"])) for row in rows)
    # Taken for a radar's own echoes, these would be some 20 m too near, and a third too slow.
    assert np.ravel(cars) == pytest.approx([-8, 3, 11, -3], abs=2.5)


@pytest.mark.parametrize("way", ["close", "interrupt", "delete", "error"])
def test_live_display_is_gone_before_pyqt_cleans_up(way):
    said = shell(
        sys.executable,
        SUPPORT / "end_display.py",
        compile_example("live_display"),
        way,
        status=int(way == "error"),
        env={"QT_QPA_PLATFORM": "offscreen"},
    )
    assert "Traceback" not in said
    assert yaml.safe_load(Path("calls.json").read_text()) == []


@pytest.mark.parametrize("path", BLOCKS, ids=lambda path: path.name.split(".")[0])
def test_every_block_has_help_and_builds_with_its_defaults(path, gr_isac):
    description = yaml.safe_load(path.read_text())
    assert len(description["documentation"]) > 100
    gr_isac("simulate capture.npz --frames 1")
    assert "built" in shell(
        sys.executable,
        SUPPORT / "build_block.py",
        description["id"],
        env={"QT_QPA_PLATFORM": "offscreen"},
    )
