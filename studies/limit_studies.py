# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what input past each limit costs, and how the cost grows with the job.

Run it as `tools/study limit [limits] [growth]`. It prints the CPU time
and peak memory of whole commands, start-up included.
"""

import os
import subprocess
import sys
import tempfile

import numpy as np
import reference
from oversized import OVER_THE_LIMITS

SAMPLES = "--subcarriers 256 --cp 32 --sample-rate 20M --channels 4"


def cost(line):
    """The exit status, CPU seconds and peak megabytes."""
    # A process of its own reports them, since a child's peak starts at its parent's.
    measure = (
        "import os, sys; pid = os.spawnvp(os.P_NOWAIT, 'gr_isac', ['gr_isac', *sys.argv[1:]]);"
        "_, status, used = os.wait4(pid, 0);"
        "print(os.waitstatus_to_exitcode(status), used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    command = [sys.executable, "-S", "-c", measure, *line.split()]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    status, seconds, kilobytes = said.split()[-3:]
    return f"exit {status}, {float(seconds):5.2f} s, {int(kilobytes) / 1024:4.0f} MB"


def limits():
    for name, (make, _) in OVER_THE_LIMITS.items():
        print(f"{name:28}{cost(make())}", flush=True)


def record(symbols, loop):
    """Leakage and one echo, as four interleaved channels."""
    rng = np.random.default_rng(0)
    sent = reference.ofdm_waveform(reference.qpsk(rng, loop, 256), 32).astype("<c8")
    sent.tofile("tx")
    with open("rx", "wb") as file:
        for first in range(0, 288 * symbols, 1 << 18):
            times = np.arange(first, min(first + (1 << 18), 288 * symbols))
            rx = np.outer(sent.take(times - 40, mode="wrap"), [30, 30j, -30, 30])
            rx += np.outer(sent.take(times - 55, mode="wrap"), reference.a(20, 4))
            (rx + sent.std() * reference.gaussian(rng, *rx.shape)).astype("<c8").tofile(file)


def growth():
    for symbols, loop in ((4000, 16), (40_000, 16), (4000, 4000), (4000, 40_000), (4000, 116_500)):
        record(symbols, loop)
        spent = cost(f"detect rx --tx tx {SAMPLES} -o out.csv")
        print(f"{symbols:6} symbols, a waveform of {loop:6}:  {spent}", flush=True)
    record(40_000, 16)
    for run in (128, 1280):
        spent = cost(f"detect rx --tx tx {SAMPLES} --integrate {run} -o out.csv")
        print(f" 40000 symbols, in runs of {run:4}:       {spent}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for study in (limits, growth):
            if study.__name__ in (sys.argv[1:] or [study.__name__]):
                study()
