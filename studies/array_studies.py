# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the figures of docs/performance.md, in about three minutes."""

import array_scenes as scenes
import numpy as np
from gnuradio import isac
from helpers import RECORDINGS


def blind(seed, name, db=20):
    """The loss after 2,000 echoes, slope-free on an open array, and the result."""
    array = scenes.Array(seed, name)
    result = isac.calibrate(array.passing(2000, db), array.params)
    return array.loss_db(result, slope_free=array.params.field_of_view_deg[1] <= 90), result, array


def on_traced(seed, path):
    """The mean error of the angles where the cars are, the stated uncertainty, and the state."""
    array = scenes.Array(seed, "circle8")
    y, params = scenes.traced(array.rng, path, array)
    result = isac.calibrate(y, params)
    offset = array.angle_errors_deg(result, np.arange(-20, 13, 4)).mean()
    return offset, result.angle_uncertainty_deg or np.inf, result.state


def verdict(seed):
    """On any scene: whether it converged, and its loss, with the slope if that was fixed."""
    array, y, _ = scenes.any_scene(seed)
    try:
        result = isac.calibrate(y, array.params)
    except isac.InputError:
        return False, np.inf
    slope_free = result.slope_source == "none" or result.elevation_open
    return result.state == "converged", array.loss_db(
        result, slope_free and result.state == "converged"
    )


def main():
    converged, losses = np.transpose([verdict(seed) for seed in range(300)])
    print(f"of 300 scenes {converged.sum():g} converged, {converged @ (losses > 0.2):g} wrongly")
    for name in ("circle4", "circle5", "circle8", "solid", "panel", "sparse"):
        losses, results, arrays = zip(*(blind(seed, name) for seed in range(20)), strict=True)
        line = f"{name}: mean {np.mean(losses):.4f} dB, worst {max(losses):.4f} dB"
        if results[0].slope_source == "directions":
            errors = [
                array.angle_errors_deg(result, np.arange(-170, 180, 20))
                for array, result in zip(arrays, results, strict=True)
            ]
            stated = [result.angle_uncertainty_deg for result in results]
            line += f", angles {scenes.rms(errors):.2f}°, stated {scenes.rms(stated):.2f}°"
        print(line, flush=True)
    for seed in range(5):
        print(
            "munich: {:.2f}° off, {:.2f}° stated, {}".format(
                *on_traced(seed, RECORDINGS / "traced/munich.npz")
            )
        )


if __name__ == "__main__":
    main()
