# SPDX-License-Identifier: GPL-3.0-or-later
"""The search's figures in docs/performance.md: `tools/study beam`."""

import numpy as np
from any_array import SHAPES, Array, cramer_rao, rms, turned

PFA, BATCHES, BATCH = 0.01, 60, 1000


def false_alarms(array):
    search = array.detector(pfa=PFA)
    alarms = sum(len(search.detect(*array.arrays(array.noise(BATCH)))) for _ in range(BATCHES))
    return alarms / (BATCHES * BATCH)


def over_the_bounds_db(array):
    truth = np.array([71.3, 35, 25][: 2 + array.has_height])
    found = array.detect(array.echo(*truth, snr_db=25) + array.noise(5000))
    names = ("range_m", "angle_deg", "elevation_deg")
    errors = [rms(turned(found[name] - true)) for name, true in zip(names, truth, strict=False)]
    return 20 * np.log10(errors / cramer_rao(array, truth, 25))


def peak_error(array):
    """Against the equations at the place reported, and against the highest peak if that is more."""
    y = array.noise(30)
    found = array.detect(y, pfa=1)
    places = zip(
        found["range_m"], found["angle_deg"], np.nan_to_num(found["elevation_deg"]), strict=True
    )
    true = [
        max(array.power(frame, *place), array.highest_peak(frame, 30))
        for frame, place in zip(y, places, strict=True)
    ]
    return max(abs(found["peak"] / true - 1))


if __name__ == "__main__":
    for shape in SHAPES:
        print(
            f"{shape:7} Pfa {false_alarms(Array(shape)):.4f}",
            f"peak {peak_error(Array(shape)):.0e}",
            "over the bounds (dB)",
            over_the_bounds_db(Array(shape)).round(2),
        )
