# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of the real recordings."""

import numpy as np

SCATTERERS = [(2.66, -28.3), (5.02, 0.0), (4.49, -18.4), (6.52, 9.6), (1.71, -49.1)]


def angles_at(found, range_m):
    return found["angle_deg"][np.abs(found["range_m"] - range_m) < 0.03]


def azimuth_errors(found, recordings):
    surveyed = np.load(recordings / "pyramic48_truth.npz")["azimuth_deg"]
    return (found["angle_deg"] - surveyed[found["frame"]] + 180) % 360 - 180
