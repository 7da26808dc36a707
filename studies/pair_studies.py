# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what several transmitters give: `tools/study pair [NAME ...]`."""

import sys

import numpy as np
from pair_bounds import DWELL, errors_over_the_bound, false_alarms
from pair_scenes import losses_db


def product():
    """The slope-free loss of κ̂ from 64 echoes of 16 dB, as a mean of 200 radios."""
    print("| M × N | pairs depart by | product model | it states | all pairs free | it states |")
    for shape in (2, 2), (2, 4), (4, 4), (3, 16):
        for departure in 0, 0.03, 0.2:
            true, stated = losses_db(*shape, 64, 16, 200, departure)
            cells = (f"{each:.4f}" for pair in zip(true, stated, strict=True) for each in pair)
            print("|", " | ".join(["{} × {}".format(*shape), f"{departure:.0%}", *cells]), "|")


def bounds():
    """Angle errors over the bound, of 480 echoes each, and false alarms in 240 dwells."""
    print("| M × N | sharing | slow | fast | missed | Pfa 0.01 a frame | Pfa 0.1 a dwell |")
    for shape in (2, 2), (2, 4):
        for sharing in "together", "turns", "combs":
            errors = np.hstack(
                [errors_over_the_bound(*shape, sharing, seed, 20) for seed in range(6)]
            )
            over_db = 10 * np.log10(np.ma.masked_invalid(errors).mean(axis=1))
            alarms = [false_alarms(*shape, sharing, seed, 40, (0.01, 0.1)) for seed in range(6)]
            rates = np.mean(alarms, axis=0) / [40 * DWELL, 40]
            cells = "{} × {}".format(*shape), sharing, *(f"{each:+.1f} dB" for each in over_db)
            print(
                "|",
                " | ".join(
                    [*cells, str(np.isinf(errors).sum()), *(f"{each:.3g}" for each in rates)]
                ),
                "|",
                flush=True,
            )


STUDIES = {each.__name__: each for each in (product, bounds)}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
