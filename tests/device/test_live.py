# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac live` and the USRP example, behind the simulated SoapySDR device."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import isac
from helpers import assert_same, compile_example, shell
from simulated_radio import (
    UNHURRIED,
    live_command,
    movers,
    on_route,
    radio_parameters,
    routes,
    street_times,
)

OFFSCREEN = {"QT_QPA_PLATFORM": "offscreen"}
FIRST_ROUTES = {0, 1, 3, 4}  # two cars and two walkers


@pytest.fixture(autouse=True)
def _remove_the_samples(_own_folder):
    yield
    Path("run.sigmf-data").unlink(missing_ok=True)


def live(device="", more="", **radio):
    """No dwell is skipped, however busy the machine is."""
    return f"{live_command(f'{UNHURRIED},{device}', **radio)} --latency 60 --no-console {more}"


def assert_followed(after_s):
    """Each mover has a track from that time on, and each track a mover."""
    tracks = isac.read_tracks("tracks.csv")
    found = on_route(tracks, routes())
    assert set(found[street_times(tracks) > after_s]) - {-1} == FIRST_ROUTES
    for number in set(tracks["track"]):
        assert np.mean(found[tracks["track"] == number] >= 0) > 0.5
    return tracks


def test_it_follows_the_street_and_its_recording_gives_the_same_tracks(gr_isac):
    settings = "--duration 0.9 --max-speed 30 --dwell 0.07 --pfa 1e-4 --record run --report r.html"
    said = gr_isac(live("overflow=0.3", settings))
    assert "1 overflow(s) and 0 underflow(s)" in said
    tracks = assert_followed(0.6)
    assert abs(tracks["time_s"][0] - time.time()) < 3600
    gr_isac("track run -o again.csv")
    assert_same(isac.read_tracks("again.csv"), tracks)
    assert "in a dwell of 50" in gr_isac("track run -o again.csv --dwell 0.05")
    assert "is there already" in gr_isac(live(more="--record run"), status=2)


@pytest.mark.parametrize("sharing", ["together", "turns", "combs"])
def test_two_transmitters_double_the_array(gr_isac, sharing):
    more = f"--transmitters 2 --sharing {sharing} --duration 0.9 --record run"
    assert "transmitters: " in gr_isac(live(more=f"{more} --save-calibration c.json", channels=2))
    tracks = assert_followed(0.6)
    assert isac.Calibration.load("c.json").kappa.shape == (4,)
    gr_isac("track run -o again.csv")
    assert_same(isac.read_tracks("again.csv"), tracks)


def test_one_stream_from_two_transmitters_leaves_the_receivers_alone(gr_isac):
    loop = isac.sounding_loop(radio_parameters())
    loop.tofile("a.cf32")
    (1j * loop).tofile("b.cf32")
    said = gr_isac(live(more="--tx a.cf32 --tx b.cf32 --duration 0.5 --save-calibration c.json"))
    assert "only the receivers are used as the array" in said
    assert isac.Calibration.load("c.json").kappa.shape == (4,)


@pytest.mark.parametrize("listens", [False, True])
def test_it_locates_with_a_transmitter_elsewhere(gr_isac, listens):
    isac.sounding_loop(radio_parameters()).tofile("mast.cf32")
    device = "transmitter=-10/-40,log=sent.txt" + ",mast=mast.cf32" * listens
    line = live(device, "--transmitter -10 -40 --duration 0.9")
    gr_isac(line.replace("--tx-gain 30", "--listen") if listens else line)
    tracks = isac.read_tracks("tracks.csv")
    found = on_route(tracks, routes(), mps=np.inf)
    assert set(found[street_times(tracks) > 0.6]) == FIRST_ROUTES
    assert Path("sent.txt").exists() != listens
    assert "either --tx-gain" in gr_isac(line + " --listen", status=2)


@pytest.mark.parametrize(
    "fault",
    ["overflow=0.5", "overflow=0.5,stamps=0,reports=0", "underflow=0.5", "retune=0.5"],
)
def test_it_tracks_again_within_half_a_second_of_a_fault(gr_isac, fault):
    gr_isac(live(fault, "--duration 1.2"))
    assert_followed(1)
    found = isac.read_detections("detections.csv")
    later = (street_times(found) > 0.52) & (street_times(found) < 1.02)
    assert set(on_route(found, routes())[later]) >= FIRST_ROUTES


def test_when_it_is_too_slow_it_uses_whole_dwells_and_says_so(gr_isac, monkeypatch):
    process = isac.Radar.process

    def slowly(radar, frames, time_s=None):
        time.sleep(0.9 * frames.x.any(axis=1).mean())  # three times a dwell of this device
        return process(radar, frames, time_s)

    monkeypatch.setattr(isac.Radar, "process", slowly)
    said = gr_isac(live(more="--duration 3").replace("--latency 60", "--latency 0.1"))
    assert float(said.partition(" % used")[0].split()[-1]) < 60
    assert_followed(1)


def test_one_channel_gives_range_and_speed_in_tracks_report_console_and_replay(gr_isac):
    line = live(more="--duration 1.5 --record run --report r.html", channels=1)
    said = shell("gr_isac", *line.replace("--no-console", "").split(), env=OFFSCREEN)
    assert "one channel gives no angles" in said
    assert "phase slope" not in said
    assert "Traceback" not in said
    tracks = isac.read_tracks("tracks.csv")
    last = np.sort(tracks[tracks["frame"] == tracks["frame"][-1]], order="vx_mps")
    places, velocities = movers(routes(), street_times(tracks)[-1])
    receding = (velocities / places).real * abs(places)
    assert last["vx_mps"] == pytest.approx(np.sort(receding), abs=0.3)
    assert last["x_m"] == pytest.approx(abs(places)[np.argsort(receding)], abs=2)
    assert np.isnan(tracks["y_m"]).all()
    assert np.isnan(isac.read_detections("detections.csv")["angle_deg"]).all()
    assert "needs no calibration" in gr_isac("calibrate run -o calibration.json", status=2)
    assert "from range (m)" in Path("r.html").read_text()
    gr_isac("track run -o again.csv")
    assert Path("tracks.csv").read_text() == Path("again.csv").read_text()


def test_a_waveform_of_the_user_is_sent_and_its_layout_found(gr_isac):
    params = isac.parameters(4, 384, 20e6 / 384, cyclic_prefix=40)
    loop = isac.make_waveform(params, 12, unused=[*range(40), *range(344, 384)])
    (0.2 * loop).astype(np.complex64).tofile("own.cf32")
    gr_isac(live(more="--duration 0.9 --tx own.cf32"))
    assert_followed(0.4)
    loop.tofile("own.cf32")
    assert "times full scale" in gr_isac(live(more="--tx own.cf32"), status=2)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_stops_the_transmitter_and_leaves_whole_files(gr_isac, stop):
    line = f"gr_isac {live('log=tx.log', '--record run', rate_hz=10e6)}"
    with subprocess.Popen(line.split(), stderr=subprocess.PIPE, text=True) as run:
        data = Path("run.sigmf-data")
        while run.poll() is None and not (data.exists() and data.stat().st_size > 150e6):
            time.sleep(0.05)
        run.send_signal(stop)
        said = run.communicate()[1]
    assert run.returncode == (-stop if stop == signal.SIGKILL else 0), said
    gr_isac("track run -o again.csv")
    assert len(isac.read_tracks("again.csv")) > 0
    if stop != signal.SIGKILL:
        assert Path("tx.log").read_text() == "on\noff\n"
        assert Path("tracks.csv").read_text() == Path("again.csv").read_text()


def test_a_full_disk_ends_the_run_with_its_tracks_and_its_recording(gr_isac):
    said = shell(
        "gr_isac",
        *live(rate_hz=10e6, more="--record run").split(),
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150_000_001,) * 2),
    )
    assert "error: cannot write run.sigmf-data" in said
    gr_isac("track run -o again.csv")
    assert_same(isac.read_tracks("again.csv"), isac.read_tracks("tracks.csv"))


def test_a_radio_that_is_unplugged_leaves_the_tracks_so_far(gr_isac):
    said = gr_isac(live("unplug=0.9,log=tx.log"), status=1)
    assert "has stopped: it failed to receive" in said
    assert Path("tx.log").read_text() == "on\noff\n"
    assert_followed(0.4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("--tx-gain 30", "", "give either --tx-gain"),
        ("--carrier 5.8e9", "", "required: --carrier"),
        ("driver=isac", "driver=bladerf", "bladerf is not installed"),
        ("driver=isac", "busy=1,driver=isac", "no other program is using it"),
        ("2e+07", "20.48e6", "gives 20 MS/s, not 20.48"),
        ("2e+07", "20", "no radio has a sample rate of 20 Hz"),
        ("-o tracks.csv", "-o nowhere/tracks.csv", "does not exist"),
        ("--no-console", "--duration 0", "must be positive"),
    ],
)
def test_nothing_is_sent_after_a_mistake(gr_isac, old, new, cause):
    said = gr_isac(live("log=tx.log").replace(old, new), status=2)
    assert cause in said
    assert len(said.splitlines()) == 1
    assert not os.listdir()


def test_the_console_shows_the_tracks_and_the_share_and_closing_it_ends_the_run():
    code = """
import sys
from gnuradio.isac import cli
from gnuradio.isac.views.console.window import Console
refresh = Console.refresh
def watch(window):
    refresh(window)
    if window.tracks.table.rowCount() == 4 and window.isVisible():
        print(window.receiver.text(), window.learner.text())
        window.close()
Console.refresh = watch
sys.exit(cli.main(sys.argv[1:]))
"""
    line = live(more="--duration 5").replace("--no-console", "")
    said = shell(sys.executable, "-c", code, *line.split(), env=OFFSCREEN)
    assert "100% of the samples used" in said
    assert "fixed by the anchor" in said
    assert len(set(isac.read_tracks("tracks.csv")["track"])) == 4


def test_tracks_can_go_to_standard_output_alone():
    line = live(more="--duration 0.9").replace("-o tracks.csv", "-o -")
    with open("tracks.csv", "w") as piped:
        subprocess.run(["gr_isac", *line.split()], stdout=piped, stderr=subprocess.PIPE, check=True)
    assert_followed(0)


def test_with_no_screen_it_runs_without_the_console(gr_isac, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    said = gr_isac(live(more="--duration 0.1").replace("--no-console", ""))
    assert "there is no screen" in said


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"dwel_s": 1}, "no setting named dwel_s"), ({"anchor": 3}, "anchor in isac:track must be")],
)
def test_wrong_settings_in_a_recording_are_named(gr_isac, settings, cause):
    params = isac.parameters(4, 64, 1e5, carrier_hz=5.8e9, cyclic_prefix=8)
    isac.SampleRecorder("run", params, [1], settings).write(np.ones((4, 9)))
    assert cause in gr_isac("track run -o tracks.csv", status=2)


def test_the_usrp_example_suits_an_n310_and_runs_on_the_simulated_device():
    script = Path(compile_example("usrp"))
    assert "not been run on hardware" in script.read_text()
    code = f"""
import inspect, json, time
from PyQt5.QtWidgets import QApplication
import usrp
application = QApplication([])
defaults = inspect.signature(usrp.usrp.__init__).parameters
with open("defaults.json", "w") as file:
    json.dump({{key: defaults[key].default for key in ("device", "sample_rate", "tx_gain")}}, file)
top = usrp.usrp(device="driver=isac,{UNHURRIED}", sample_rate=10e6, tx_gain="30")
top.start()
while top.console.widget.tracks.table.rowCount() < 4 and top.radar.engine.dwells < 20:
    application.processEvents()
    time.sleep(0.05)
top.stop()
top.wait()
"""
    shell(sys.executable, "-c", code, env=OFFSCREEN)
    defaults = json.loads(Path("defaults.json").read_text())
    assert "rx_lo_source=external" in defaults["device"]
    assert "master_clock_rate=122.88e6" in defaults["device"]
    assert 122.88e6 / defaults["sample_rate"] % 2 == 0
    assert not defaults["tx_gain"]
    tracks = isac.read_tracks("tracks.csv")
    places = tracks["x_m"] + 1j * tracks["y_m"]
    receding = ((tracks["vx_mps"] + 1j * tracks["vy_mps"]) / places).real * abs(places)
    for speed in (10.9, -8, 1.4, -1.3):  # its anchor is not the street's, so only these are right
        assert abs(receding - speed).min() < 0.3
