# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures `gr_isac live` behind the simulated device. It needs a quiet machine, and minutes.

tools/study live [device] [minute] [overload] [faults]
"""

import io
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from gnuradio import isac
from gnuradio.isac import cli
from gnuradio.isac.device.live_capture import LiveCapture
from simulated_radio import GAINS, live_command, on_route, radio_parameters, routes, street_times

ROUTES = routes()
DWELL_S = 0.0775
SLOWER = 12


class Run(NamedTuple):
    said: str
    tracks: np.ndarray
    detections: np.ndarray
    memory_mb: list[float]  # once a second
    cores: float

    def fact(self, name):
        return re.search(rf"^{name}: +(.*)", self.said, re.M)[1]

    def targets(self):
        if len(self.tracks) == 0:
            return "no tracks"
        found, numbers = on_route(self.tracks, ROUTES), self.tracks["track"]
        ghosts = sum(np.mean(found[numbers == each] < 0) > 0.5 for each in set(numbers))
        stray = np.sum(on_route(self.detections, ROUTES) < 0)
        return (
            f"routes {sorted(set(found.tolist()) - {-1})} followed by {len(set(numbers))} tracks, "
            f"{ghosts} of them ghosts; {stray} of {len(self.detections)} detections are stray"
        )


def live(seconds, device="", more="--no-console", stall_at_s=None):
    line = f"gr_isac {live_command(device)} --duration {seconds} {more}"
    memory_mb, before, start_s = [], sum(os.times()[2:4]), time.monotonic()
    environment = os.environ | ({} if "DISPLAY" in os.environ else {"QT_QPA_PLATFORM": "offscreen"})
    with subprocess.Popen(line.split(), stderr=subprocess.PIPE, text=True, env=environment) as run:
        said = ""
        while "Sending" not in said and run.poll() is None:
            said += run.stderr.readline()
        while run.poll() is None:
            pages = int(Path(f"/proc/{run.pid}/statm").read_text().split()[1])
            memory_mb.append(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)
            if len(memory_mb) - 1 == stall_at_s:
                run.send_signal(signal.SIGSTOP)
                time.sleep(2)
                run.send_signal(signal.SIGCONT)
            time.sleep(1)
        said += run.stderr.read()
    assert run.returncode == 0, said
    cores = (sum(os.times()[2:4]) - before) / (time.monotonic() - start_s)
    rows = isac.read_tracks("tracks.csv"), isac.read_detections("detections.csv")
    return Run(said, *rows, memory_mb, cores)


def device():
    """What the simulated device costs, with the threads that feed and empty it."""
    with isac.Transceiver(radio_parameters(4, 20e6), "driver=isac", **GAINS) as radio:
        start_s = time.process_time()
        while radio.received() < 5 * 20e6:
            radio.read()
        print(f"the device: {(time.process_time() - start_s) / 5:.2f} of a core at 4 × 20 MS/s")


def minute():
    """Four channels at 20 MS/s, with the console."""
    run = live(60, more="")
    print(f"a minute: {run.fact('samples')}; {run.cores:.2f} cores")
    print(f"  memory: {run.memory_mb[10]:.0f} MB after 10 s, and {run.memory_mb[58]:.0f} after 58")
    print(f"  lag of the console: {run.fact('lag')}\n  {run.targets()}")
    found, times_s, waits_s = on_route(run.tracks, ROUTES), street_times(run.tracks), []
    for number, (*_, period_s, head_start_s) in enumerate(ROUTES):
        for start_s in np.maximum(np.arange(-head_start_s, 58, period_s), 0):
            if start_s > 0 or head_start_s < ROUTES[number, 4]:
                later = (found == number) & (times_s > start_s)
                waits_s.append(times_s[later].min(initial=np.inf) - start_s)
    print(
        f"  a track comes {np.median(waits_s):.2f} s after its target, {max(waits_s):.2f} at most"
    )


def slowed(function, ends_s):
    """After each step of that generator, waits until it has taken `SLOWER` times its CPU time."""

    def wrapper(*arguments, **keywords):
        steps = function(*arguments, **keywords)
        while True:
            wall_s, cpu_s = time.monotonic(), time.thread_time()
            step = next(steps, None)
            time.sleep(max(wall_s + SLOWER * (time.thread_time() - cpu_s) - time.monotonic(), 0))
            if step is None:
                return
            ends_s.append(time.monotonic())
            yield step

    return wrapper


def overload():
    """On a machine that is made slower, since the device cannot offer three times what this holds.

    What it holds is the pace at which it works off a backlog, when it may skip nothing.
    """

    def dwells_a_second(device, more):
        ends_s = []
        with (
            mock.patch.object(isac.Radar, "process", slowed(isac.Radar.process, ends_s)),
            mock.patch.object(LiveCapture, "_receive", slowed(LiveCapture._receive, [])),
            redirect_stderr(said := io.StringIO()),
        ):
            assert cli.main(f"{live_command(device)} --no-console {more}".split()) == 0
        return (len(ends_s) - 5) / (ends_s[-2] - ends_s[3]), said.getvalue()

    held, _ = dwells_a_second("speed=0.5", "--duration 3 --latency 60")
    used, said = dwells_a_second(f"speed={3 * held * DWELL_S}", "--duration 15")
    run = Run(said, isac.read_tracks("tracks.csv"), isac.read_detections("detections.csv"), [], 0)
    print(f"overload, {SLOWER} times slower: it holds {20 * held * DWELL_S:.1f} MS/s")
    print(f"  offered three times that, it uses {used / held:.0%} of it: {run.fact('samples')}")
    print(f"  {run.targets()}")


def faults():
    """The longest time with no right detection, less the time for which the radio was out."""
    cases = {
        "no fault": ("", 0),
        "overflows with stamps": ("overflow=1.5/2.5/3.3", 0.0123),
        "overflows with no stamps": ("overflow=1.5/2.5/3.3,stamps=0", 0.0123),
        "silent overflows": ("overflow=1.5/2.5/3.3,stamps=0,reports=0", 0.0123),
        "underflows": ("underflow=1.5/2.5/3.3", 0.0123),
        "a retune with no tag": ("retune=2", 0),
        "a stall of two seconds": ("", 2),
    }
    for name, (provoked, out_s) in cases.items():
        run = live(6, provoked, stall_at_s=2 if out_s == 2 else None)
        right_s = street_times(run.detections)[on_route(run.detections, ROUTES) >= 0]
        longest_s = np.diff([*right_s, 6]).max() - out_s
        print(f"{name}: blind for {longest_s:.2f} s; {run.fact('samples')}\n  {run.targets()}")


if __name__ == "__main__":
    studies = {each.__name__: each for each in (device, minute, overload, faults)}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or studies:
            studies[name]()
