# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes of clutter, movers, coupling and coloured noise, in plain NumPy.

Levels are dB over the noise in a whole frame, unless they are said to be for a sample.
"""

from typing import NamedTuple

import numpy as np
from gnuradio import isac
from reference import C

CARRIER, INTERVAL, BANDWIDTH = 5.8e9, 5e-4, 40e6


def street(elements, subcarriers=128, **changes):
    params = isac.parameters(
        elements, subcarriers, BANDWIDTH / subcarriers, CARRIER, range_m=(8, 160)
    )
    return params.replace(**{"frame_interval_s": INTERVAL} | changes)


def normal(rng, *shape):
    pairs = rng.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
    return pairs.view(np.complex64)[..., 0]


def line(angle_deg, elements):
    return np.exp(-1j * np.pi * np.sin(np.radians(angle_deg))[..., None] * np.arange(elements))


def delays(range_m, params):
    turns = np.asarray(range_m)[..., None] * 2 * params.subcarrier_spacing_hz / C
    return np.exp(-2j * np.pi * turns * np.arange(params.subcarriers))


def amplitude(db, params):
    return (10 ** (np.asarray(db) / 10) / params.frame_length) ** 0.5


class Array:
    """A half-wave line with arbitrary phases, whose neighbours couple by `coupling`."""

    def __init__(self, rng, elements, coupling=0.0):
        self.gains = 10 ** (rng.uniform(-1.5, 1.5, elements) / 20)
        self.gains = self.gains * np.exp(2j * np.pi * rng.uniform(size=elements))
        neighbours = np.eye(elements, k=1) + np.eye(elements, k=-1)
        self._mixing = np.eye(elements) + coupling * np.exp(2j * np.pi * rng.uniform()) * neighbours
        # The true κ is the one that serves all angles within ±60° best.
        angles = np.linspace(-60, 60, 61)
        plain = self(angles) * line(angles, elements).conj()
        self.kappa = np.linalg.svd(plain, full_matrices=False)[2][0] * elements**0.5

    def __call__(self, angle_deg):
        return self.gains * (line(angle_deg, len(self.gains)) @ self._mixing)


def echoes(params, responses, ranges_m, gains):
    """[..., N, S] for each of `responses` [..., N]."""
    across = (np.asarray(gains)[..., None] * responses).astype(np.complex64)
    return across[..., None] * delays(ranges_m, params).astype(np.complex64)[..., None, :]


def clutter(rng, params, array, count, db):
    gains = amplitude(db + rng.normal(0, 5, count), params) * normal(rng, count)
    across = gains[:, None] * array(rng.uniform(-60, 60, count))
    return (across.T @ delays(rng.uniform(20, 150, count), params)).astype(np.complex64)


def mover(rng, params, array, frames, db):
    start = rng.uniform(30, 100) * np.exp(1j * rng.uniform(-0.7, 0.7))
    velocity = rng.uniform(4, 10) * np.exp(2j * np.pi * rng.uniform())
    place = start + velocity * INTERVAL * np.arange(frames)
    gains = amplitude(db, params) * np.exp(-4j * np.pi * CARRIER / C * abs(place))
    return echoes(params, array(np.degrees(np.angle(place))), abs(place), gains)


def passers_by(rng, params, array, frames, db, within_deg=60):
    """A new target in each frame."""
    gains = amplitude(db, params) * np.exp(2j * np.pi * rng.uniform(size=frames))
    angles = rng.uniform(-within_deg, within_deg, frames)
    return echoes(params, array(angles), rng.uniform(50, 140, frames), gains)


def noise(rng, params, frames, colour="white", array=None, interferer_deg=25.0, db=20):
    """An interferer has `db` for each sample. Common noise is as strong as each channel's own."""
    values = normal(rng, frames, params.elements, params.subcarriers)
    shared = normal(rng, frames, 1, params.subcarriers)
    if colour == "unequal":
        values *= (10 ** (rng.uniform(-5, 5, (params.elements, 1)) / 20)).astype(np.float32)
    elif colour == "common":
        values += shared
    elif colour == "interferer":
        values += (10 ** (db / 20) * array(interferer_deg)[:, None]).astype(np.complex64) * shared
    return values


class Scene(NamedTuple):
    params: isac.parameters
    y: np.ndarray
    array: Array
    about: dict


def any_scene(seed, frames=1024):
    """Drawn widely: the array, the clutter, the movers, the coupling and the noise."""
    rng = np.random.default_rng(seed)
    about = {
        "elements": int(rng.choice([2, 3, 4, 4, 6, 8, 16, 32, 64])),
        "still": int(rng.choice([0, 1, 2, 3, 5, 10, 30, 100, 300])),
        "still_db": rng.uniform(15, 35),
        "movers_db": rng.choice([0, 5, 10, 10, 20, 30], rng.integers(6)),
        "coupling": rng.choice([0, 0, 0.05, 0.1, 0.2]),
        "colour": str(rng.choice(["white", "white", "unequal", "common", "interferer"])),
    }
    params = street(about["elements"], 64)
    array = Array(rng, params.elements, about["coupling"])
    y = noise(rng, params, frames, about["colour"], array, rng.uniform(-60, 60), rng.uniform(0, 20))
    y += clutter(rng, params, array, about["still"], about["still_db"])
    for db in about["movers_db"]:
        y += mover(rng, params, array, frames, db)
    return Scene(params, y, array, about)


def traced(rng, path, params, kappa, clutter_db, steps):
    """128 frames for each of `steps` of a ray-traced scene."""
    scene = np.load(path)
    still, moving = scene["still"], scene["moving"]
    scale = amplitude(clutter_db, params) / np.linalg.norm(still["gain"])

    def waves(paths):
        sines = np.sin(np.radians(paths["azimuth_deg"])) * np.cos(
            np.radians(paths["elevation_deg"])
        )
        responses = kappa * line(np.degrees(np.arcsin(sines)), params.elements)
        return echoes(params, responses, paths["delay_s"] * C / 2, scale * paths["gain"])

    background, frames = waves(still).sum(axis=0), []
    for step in steps:
        paths = moving[moving["step"] == step]
        turns = np.exp(2j * np.pi * np.outer(np.arange(128) * INTERVAL, paths["doppler_hz"]))
        frames.append(background + np.tensordot(turns.astype(np.complex64), waves(paths), 1))
    return np.concatenate(frames) + noise(rng, params, 128 * len(steps))
