# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the figures of docs/performance.md on busy runs. Arguments name the studies to run."""

import sys

from mover_scenes import GRIDS, WEAK_DB, Dwell, swaying, walkers_seen


def losses(seeds=100):
    """Movers that get no row, and rows that are no mover."""
    tallies = {name: [0, 0, 0] for name in ("raised", "pairs", "sixteen")}
    for grid in GRIDS:
        for seed in range(1000, 1000 + seeds):
            dwell = Dwell.draw(seed, grid)
            weak, rng = dwell.mover(WEAK_DB), dwell.rng
            scenes = (
                [weak._replace(snr_db=WEAK_DB + rng.uniform(0, 45))],
                [weak, dwell.mover(WEAK_DB + rng.uniform(0, 30), [weak], beside=weak)],
                dwell.traffic(16),
            )
            for tally, movers in zip(tallies.values(), scenes, strict=True):
                found = dwell.search(dwell.still + sum(map(dwell.echo, movers)))
                seen = sum(len(dwell.rows_of(each, found)) > 0 for each in movers)
                tally[0] += len(movers) - seen
                tally[1] += len(movers)
                tally[2] += len(found) - seen
    for name, tally in tallies.items():
        print(name, "{} of {} lost, {} other rows".format(*tally))
    print("walkers with limbs, of 48:", walkers_seen(4))


def trees(runs=500):
    """Rows in a run of 64 frames that holds three swaying scatterers and no mover."""
    for width_cells in (0.5, 1, 2):
        shares = []
        for snr_db in (20, 30, 40, 50):
            rows = 0
            for seed in range(runs):
                dwell = Dwell.draw(seed, "guard bands", 64)
                leaves = swaying(dwell, dwell.rng.uniform(0, 240, 3), width_cells, snr_db)
                rows += len(dwell.search(dwell.still + leaves))
            shares.append(f"{rows / runs:.3f} at {snr_db} dB")
        print(f"a spread of {width_cells} cells:", ", ".join(shares))


if __name__ == "__main__":
    for study in sys.argv[1:] or ("losses", "trees"):
        globals()[study]()
