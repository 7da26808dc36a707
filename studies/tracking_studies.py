# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the figures of docs/performance.md. Arguments name the studies to run."""

import resource
import sys
import time

import numpy as np
import traffic
from gnuradio.isac.tracking import Tracker, track
from traffic import CROSSING, Sensor, drive

#: A sensor, and the density of the targets' acceleration.
SETTINGS = {
    "straight": (Sensor(), 0),
    "weaving": (Sensor(), 1),
    "swerving": (Sensor(), 6),
    "no Doppler": (Sensor(doppler=False), 1),
    "fine errors": (Sensor(errors=(0.1, 0.3, 0.03), false_alarms=0.5), 0.1),
    "8 false alarms": (Sensor(false_alarms=8), 1),
    "slow, far": (Sensor(step_s=1, errors=(1, 0.2, 0.2), furthest_m=1200), 1),
    "slow, walking": (Sensor(step_s=1), 0.1),
}


def crossing(seed, sensor, density):
    """Three targets whose paths cross. One of them comes late, and one leaves early."""
    rng = np.random.default_rng(seed)
    starts = np.multiply(CROSSING, np.repeat([1, 0.1 / sensor.step_s], 2))
    starts *= sensor.furthest_m / 120
    truth = drive(rng, starts, 60, sensor.step_s, density * (0.1 / sensor.step_s))
    truth[:10, 2] = truth[50:, 0] = np.nan
    return sensor.scans(rng, truth), truth


def gospa(seeds=6):
    for name, (sensor, density) in SETTINGS.items():
        scores = []
        for seed in range(seeds):
            scans, truth = crossing(seed, sensor, density)
            theirs = traffic.stone_soup_places(scans, sensor, density * (0.1 / sensor.step_s))
            scores.append([traffic.gospa(p, truth) for p in (traffic.our_places(scans), theirs)])
        print("{:16} GOSPA {:.2f} m, Stone Soup {:.2f} m".format(name, *np.mean(scores, 0)))


def coverage(seeds=20):
    """A Gaussian error is within its RMS length 63 to 68 % of the time, and twice that 95 to 98."""
    for name, setting in SETTINGS.items():
        runs = (crossing(seed, *setting) for seed in range(seeds))
        ratios = np.concatenate([traffic.error_ratios(track(s), truth) for s, truth in runs])
        once, twice = (np.round(100 * np.mean(ratios < k, 0)) for k in (1, 2))
        print(f"{name:16} position and velocity within one error {once} %, within two {twice} %")


def memory(scans=100_000):
    rng, sensor, tracker = np.random.default_rng(0), Sensor(false_alarms=0.2), Tracker()
    truth = drive(rng, CROSSING[:2], 100)
    truth[60:] = np.nan
    spent = 0
    for number in range(scans):
        scan = sensor.scan(rng, number, truth[number % 100])
        spent -= time.process_time()
        tracker.update(scan)
        spent += time.process_time()
        if number + 1 in (scans // 100, scans // 10, scans):
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{number + 1} scans: {peak:.1f} MiB, {tracker.confirmed} tracks")
    print(f"{1e3 * spent / scans:.2f} ms a scan")


if __name__ == "__main__":
    for study in sys.argv[1:] or ["memory", "coverage", "gospa"]:
        globals()[study]()
