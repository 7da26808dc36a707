# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what several transmitters give: `tools/study pair [NAME ...]`."""

import sys

import numpy as np
from pair_bounds import QUIET_DWELL, errors_over_the_bound, false_alarms
from pair_scenes import losses_db


def product():
    """The slope-free loss of κ̂ from 64 echoes of 16 dB, as a mean of 200 radios."""
    print("| M × N | pairs depart by | product model | it states | all pairs free | it states |")
    for shape in (2, 2), (2, 4), (4, 4), (3, 16):
        for departure in 0, 0.03, 0.2:
            true, stated = losses_db(*shape, 64, 16, 200, departure)
            cells = (f"{each:.4f}" for pair in zip(true, stated, strict=True) for each in pair)
            print("|", " | ".join(["{} × {}".format(*shape), f"{departure:.0%}", *cells]), "|")


def _for_each_radio(cells):
    for sharing in "together", "turns", "combs":
        for shape in (2, 2), (2, 4):
            row = "{} × {}".format(*shape), sharing, *cells(*shape, sharing)
            print("|", " | ".join(row), "|", flush=True)


def bounds():
    """The mean squared error in angle over the Cramér-Rao bound, of 384 echoes each."""

    def cells(*radio):
        errors = np.hstack([errors_over_the_bound(*radio, seed, 6) for seed in range(8)])
        over_db = 10 * np.log10(np.ma.masked_invalid(errors).mean(axis=1))
        return [*(f"{each:+.1f} dB" for each in over_db), str(np.isinf(errors).sum())]

    print("| M × N | sharing | slow | fast | missed |")
    _for_each_radio(cells)


def alarms():
    """False alarms in 7,680 frames and in 240 dwells, with nothing but leakage."""

    def cells(*radio):
        counts = [false_alarms(*radio, seed, 40, (0.01, 0.1)) for seed in range(6)]
        return [f"{each:.3g}" for each in np.mean(counts, axis=0) / [40 * QUIET_DWELL, 40]]

    print("| M × N | sharing | Pfa 0.01 a frame | Pfa 0.1 a dwell |")
    _for_each_radio(cells)


STUDIES = {each.__name__: each for each in (product, bounds, alarms)}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
