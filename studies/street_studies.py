# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements on streets, real arrays and coloured noise. frame_studies.py prints them."""

from typing import NamedTuple

import numpy as np
import street_scenes as scenes
from gnuradio import isac


class Verdict(NamedTuple):
    converged: bool
    loss_db: float
    three_movers: bool  # of 10 dB or more


def verdict_on_any_scene(seed):
    scene = scenes.any_scene(seed)
    three_movers = np.sum(scene.about["movers_db"] >= 10) >= 3
    try:
        result = isac.calibrate(scene.y, scene.params)
    except isac.InputError:
        return Verdict(False, np.inf, three_movers)
    loss = isac.loss_db(result.kappa, scene.array.kappa, slope_free=True)
    return Verdict(result.state == "converged", loss, three_movers)


def honesty(seeds):
    """How many converged, how many of those wrongly; how many had movers, and converged."""
    converged, loss, movers = map(np.array, zip(*map(verdict_on_any_scene, seeds), strict=True))
    return converged.sum(), np.sum(converged & (loss > 0.2)), movers.sum(), converged[movers].sum()


def online_on_traced(seed, path, elements, clutter_db):
    """The loss 1,024 frames after the start and after a jump, and the changes told by then."""
    rng, params = np.random.default_rng(seed), scenes.street(elements)
    learner, figures = isac.EmLearner(params), []
    start = int(rng.integers(16))
    for steps in (range(start, start + 8), range(start + 8, start + 16)):
        kappa = scenes.Array(rng, elements).kappa
        learner.learn(isac.Frames.of(scenes.traced(rng, path, params, kappa, clutter_db, steps)))
        result = learner.calibration()
        figures += [isac.loss_db(result.kappa, kappa, slope_free=True), result.changes]
    return figures


def false_alarms_in_colour(seed, elements, colour, searches, **settings):
    """How many of so many searches of noise alone pass at Pfa 0.01, after the first 500."""
    rng, params = np.random.default_rng(seed), scenes.street(elements, 64)
    array = scenes.Array(rng, elements)
    search = isac.kernel.detector(params, **settings)
    search.set_kappa(array.kappa)
    alarms = []
    for _ in range(1 + searches // 500):
        same_gains = np.random.default_rng([seed, 1])
        frames = 500 * search.integrate
        y = scenes.noise(rng, params, frames, colour if colour != "unequal" else "white", array)
        if colour == "unequal":
            y *= 10 ** (same_gains.uniform(-5, 5, (elements, 1)) / 20)
        alarms.append(len(search.detect(*isac.Frames.of(y).arrays)))
    return sum(alarms[1:])


def beside_an_interferer(seed, elements, beamwidths, db=30, **settings):
    """A target's detections without and with an interferer 20 dB over the noise, and its angle."""
    rng, params = np.random.default_rng(seed), scenes.street(elements, 64)
    array, frames = scenes.Array(rng, elements), 600
    angle = np.degrees(np.arcsin(np.sin(np.radians(-20)) + 2 * beamwidths / elements))
    gains = scenes.amplitude(db, params) * np.exp(2j * np.pi * rng.uniform(size=frames))
    target = scenes.echoes(params, array(angle), np.full(frames, 70), gains)
    found = (
        isac.detect(
            target + scenes.noise(rng, params, frames, colour, array, -20),
            params,
            kappa=array.kappa,
            **settings,
        )
        for colour in ("white", "interferer")
    )
    return *(rows[rows["frame"] >= 100] for rows in found), angle
