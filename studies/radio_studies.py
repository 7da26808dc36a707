# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the figures of docs/performance.md. It takes about five minutes."""

import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from air import GUARDS, SDR, behind
from gnuradio import blocks, gr, isac
from helpers import NOTHING, attach, into_csv, tally
from stock_link import ECHOES, WIFI, stock_link

TYPICAL = isac.Faults.typical(delay=137.4)
BANDS = {"guard bands": GUARDS, "full band": []}


def losses(seeds=3):
    passband = replace(TYPICAL.ideal(), droop_db=TYPICAL.droop_db, ripple_db=TYPICAL.ripple_db)
    for name, unused in BANDS.items():
        snrs = np.zeros((2, seeds, 2))
        for i, seed in np.ndindex(2, seeds):
            targets = [(60, 10), (110, -25, -15, 0.05)]
            frames, kappa = behind([passband, TYPICAL][i], 1024, unused, seed=seed, targets=targets)
            still = isac.detect(frames, SDR, kappa=kappa)
            moving = isac.detect(frames, SDR, kappa=kappa, integrate=128, remove_clutter=True)
            snrs[i, seed] = [np.median(found["snr_db"]) for found in (still, moving)]
        print(
            f"{name}: dB lost by a wall and a mover, by seed:",
            (snrs[0] - snrs[1]).round(2).tolist(),
        )


def false_alarms(seeds=3, count=16384):
    asked = [(0.01, 1), (0.001, 1), (0.05, 16), (0.2, 256)]
    for name, unused in BANDS.items():
        alarms = np.zeros(len(asked))
        for seed in range(seeds):
            frames, kappa = behind(TYPICAL, count, unused, seed=seed, random=NOTHING)
            for i, (pfa, run) in enumerate(asked):
                found = isac.detect(frames, SDR, kappa=kappa, pfa=pfa, integrate=run)
                alarms[i] += len(found) / (pfa * seeds * count / run)
        print(f"{name}: false alarms over those asked at {asked}:", alarms.round(2))


def stock_blocks(seeds=10, packets=500):
    places = [(late * WIFI.range_resolution_m, degrees) for late, degrees, _ in ECHOES]
    results = []
    for seed in range(seeds):
        top, taps = gr.top_block(), [(1,), (1, 0.2j, -0.05)][seed % 2]
        demodulator = stock_link(top, seed, packets, 1.00001, 2 + 2 * seed, taps)
        detector = isac.detector(WIFI, max_targets=4, pfa=1e-4)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "out.csv")
            into_csv(top, attach(top, [(demodulator, 0), (demodulator, 1)], detector), path)
            isac.run(top)
            results.append(tally(isac.read_detections(path), places, 12 * packets))
    print("stock blocks: found, and wrong rows, by seed:", np.round(results, 4).tolist())


def ten_seconds():
    top = gr.top_block()
    demodulator = stock_link(top, 0, 10 * WIFI.sample_rate_hz / (12 * 80), 1.000002, 10)
    for port, length in enumerate((256, 64)):
        top.connect((demodulator, port), blocks.null_sink(8 * length))
    top.start()
    while demodulator.report().frames < 250_000:
        time.sleep(0.1)
    early = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    top.wait()
    growth = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - early) / 1024
    seen = demodulator.report()
    print(
        f"ten seconds: {seen.state}, {seen.frames} frames, {seen.gaps} gaps,",
        f"{seen.frames_lost} lost, {seen.frames_hit} hit, {seen.clock_offset_ppm:.3f} ppm,",
        f"{growth:.1f} MB more after the first",
    )


if __name__ == "__main__":
    for study in sys.argv[1:] or ("ten_seconds", "losses", "false_alarms", "stock_blocks"):
        globals()[study]()
