# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the figures of docs/performance.md that come from recordings and ray-traced cars."""

import array_scenes as scenes
import numpy as np
from gnuradio import isac
from helpers import RECORDINGS
from real_scenes import SCATTERERS, angles_at, azimuth_errors


def read(name, **options):
    capture = isac.open_capture(RECORDINGS / f"{name}.npz", **options)
    return isac.Frames.joined(list(capture.batches())), capture.params


def cascade():
    reference = np.load(RECORDINGS / "cascade86_kappa.npy")
    blind = isac.calibrate(*read("cascade86", range_m=(5.6, 14)))
    matches = [isac.match(kappa, reference, slope_free=True) for kappa in (blind.kappa, [1] * 86)]
    print(f"cascade: {blind.state}, misfit {blind.misfit_db:.2f} dB, match", np.round(matches, 3))
    anchored = isac.calibrate(*read("cascade86"), anchor=(5.02, 0))
    found = isac.detect(*read("cascade86"), kappa=anchored, max_targets=6)
    errors = [angles_at(found, range_m)[0] - angle for range_m, angle in SCATTERERS]
    print("cascade: angle errors", np.round(errors, 2))


def wifi():
    reference = np.load(RECORDINGS / "wifi4_kappa.npy")
    for name in ("wifi4_a", "wifi4_b"):
        result = isac.calibrate(*read(name))
        matches = [isac.match(result.kappa, reference, slope_free=free) for free in (False, True)]
        print(f"{name}: {result.state}, match with and without the slope", np.round(matches, 3))


def movers():
    found = isac.detect(*read("movers8"), integrate=128, remove_clutter=True, max_targets=10)
    print("movers:", found[["range_m", "angle_deg", "doppler"]][:3])


def microphones():
    """Blind, and then with the array taken as ideal."""
    result = isac.calibrate(*read("pyramic48"))
    for kappa in (result, None):
        errors = azimuth_errors(isac.detect(*read("pyramic48"), kappa=kappa, pfa=1), RECORDINGS)
        print(f"microphones: {scenes.rms(errors):.2f}° RMS, {errors.mean():.2f}° on average")
    print(
        f"microphones: {result.state}, {result.slope_source}, {result.angle_uncertainty_deg:.2f}°"
    )


def traced_cars(name, seed):
    """For each track, the nearest car and the median distance to its centre."""
    path, array = RECORDINGS / f"traced/{name}.npz", scenes.Array(seed, "circle8")
    y, params = scenes.traced(array.rng, path, array)
    found = isac.detect(
        y, params, kappa=array.kappa, integrate=128, remove_clutter=True, max_targets=8, pfa=1e-3
    )
    rows, cars, nearest = isac.track(found, integrate=128), np.load(path)["cars"], []
    for number in np.unique(rows["track"]):
        own = rows[rows["track"] == number]
        places = np.stack([own["x_m"], own["y_m"]], axis=1)[:, None]
        apart = np.median(np.linalg.norm(places - cars[own["frame"] // 128, :, :2], axis=2), axis=0)
        nearest.append(f"car {apart.argmin()} at {apart.min():.1f} m in {len(own)} scans")
    print(f"{name}, seed {seed}:", "; ".join(nearest))


if __name__ == "__main__":
    cascade()
    wifi()
    movers()
    microphones()
    for scene in ("street", "munich"):
        for draw in range(3):
            traced_cars(scene, draw)
