# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what several transmitters give: `tools/study pair [NAME ...]`."""

import sys

from pair_scenes import losses_db


def product():
    """The slope-free loss of κ̂ from 64 echoes of 16 dB, as a mean of 200 radios."""
    print("| M × N | pairs depart by | product model | it states | all pairs free | it states |")
    for shape in (2, 2), (2, 4), (4, 4), (3, 16):
        for departure in 0, 0.03, 0.2:
            true, stated = losses_db(*shape, 64, 16, 200, departure)
            cells = (f"{each:.4f}" for pair in zip(true, stated, strict=True) for each in pair)
            print("|", " | ".join(["{} × {}".format(*shape), f"{departure:.0%}", *cells]), "|")


STUDIES = {each.__name__: each for each in (product,)}

if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        STUDIES[name]()
