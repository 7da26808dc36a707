# SPDX-License-Identifier: GPL-3.0-or-later
"""Stated and true errors with a transmitter apart, on scenes made from distances alone."""

import numpy as np
from bistatic_scenes import (
    Field,
    Point,
    detection_errors,
    rms,
    slope_error,
    track_errors,
    tracks_of,
)

MAST = (60, -40)


def detections():
    print("Detections at 25 dB, 200 frames a place: true error (stated), in metres")
    print("  y \\ x" + "".join(f"{x:14}" for x in range(10, 140, 20)))
    ratios = []
    for y in range(60, -100, -20):
        errors = [detection_errors(MAST, (x, y), 25, 200) for x in range(10, 140, 20)]
        # Near its ends, a line with half a wavelength's spacing confuses left and right.
        inside = [abs(np.arctan2(y, x)) < np.radians(70) for x in range(10, 140, 20)]
        ratios += [true / stated for true, stated in np.array(errors)[inside]]
        print(f"{y:7}" + "".join(f"{true:7.2f} ({stated:4.2f})" for true, stated in errors))
    print(f"within ±70°, true over stated: {min(ratios):.2f} to {max(ratios):.2f}")
    middle, aside = complex(*MAST) / 2, 1j * complex(*MAST) / abs(complex(*MAST))
    for metres in (40, 20, 10, 5, 2, 0):
        place = middle + metres * aside
        true, stated = detection_errors(MAST, (place.real, place.imag), 25, 200)
        print(f"{metres:3} m from the baseline's middle: {true:5.2f} ({stated:.2f})")


def tracks():
    print("\nTracks at 22 dB a dwell, 4 s, 5 seeds: share followed, true errors (stated)")
    for place, velocity in (
        ((20, 40), (6, 10)),
        ((130, 10), (-10, 5)),
        ((80, -90), (0, 12)),
        ((15, -70), (8, -6)),
        ((50, 10), (-6, -6)),
        ((45, 0), (-8, -12)),
    ):
        point = Point(place, 22 - 10 * np.log10(4 * 64 * 32), velocity)
        rows = np.concatenate([tracks_of(Field(MAST, [point], seed=k), 4) for k in range(5)])
        metres, speeds = track_errors(rows, point)
        print(
            f"from {place!s:11} at {velocity!s:10} {len(rows) / 250:5.0%}"
            f"{rms(metres):7.2f} m ({rms(rows['position_error_m']):.2f})"
            f"{rms(speeds):7.2f} m/s ({rms(rows['speed_error_mps']):.2f})"
        )


def slopes():
    print("\nThe direct path as the anchor, 40 seeds: RMS offset of the angles (stated)")
    for receivers in (2, 4, 8):
        for db in (-30, -15, -8):
            true, stated = np.transpose([slope_error(db, k, receivers) for k in range(40)])
            print(f"N = {receivers}, reflections {db:3} dB: {rms(true):.2f}° ({rms(stated):.2f}°)")


if __name__ == "__main__":
    detections()
    tracks()
    slopes()
