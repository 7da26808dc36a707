# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac live` with the transmitter apart, and the tracks' signals that it gives."""

import sys

import numpy as np
from gnuradio import isac
from helpers import shell
from simulated_radio import UNHURRIED, live_command, on_route, routes

WATCH = """
import sys
from gnuradio.isac import cli
from gnuradio.isac.views.console.window import Console
refresh = Console.refresh
def watch(window):
    refresh(window)
    if window.micro_doppler.track == 2 and window.tracks.table.rowCount() > 2:
        print("shown:", window.legend.text())
        window.close()
Console.refresh = watch
sys.exit(cli.main(sys.argv[1:]))
"""


def test_it_shows_the_chosen_track_and_writes_every_signal():
    line = live_command(f"{UNHURRIED},transmitter=15/-45").replace("--anchor 40 -25", "")
    line += " --latency 60 --duration 5 --transmitter 15 -45 --signals s.npz --show-track 2"
    said = shell(sys.executable, "-c", WATCH, *line.split(), env={"QT_QPA_PLATFORM": "offscreen"})
    assert "blind zone" in said.split("shown:")[1].splitlines()[0]
    tracks, signals = isac.read_tracks("tracks.csv"), isac.read_signals("s.npz")
    assert np.mean(on_route(tracks, routes()) >= 0) > 0.9
    assert set(signals) == set(tracks["track"])
    assert signals[2].time_s[0] == tracks["time_s"][tracks["track"] == 2][0]
