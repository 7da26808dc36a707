# SPDX-License-Identifier: GPL-3.0-or-later
"""Echoes on any array, in plain NumPy. The carrier makes a wavelength one metre."""

import numpy as np
from gnuradio import isac
from reference import C
from street_scenes import amplitude, echoes, noise, normal


def circle(elements, neighbours=0.45):
    turn = 2 * np.pi * np.arange(elements) / elements
    radius = neighbours / (2 * np.sin(np.pi / elements))
    return radius * np.stack([np.cos(turn), np.sin(turn), 0 * turn], axis=1)


def along_y(places):
    return np.outer(places, [0, -1, 0])


_scattered = np.random.default_rng(0).uniform(-0.8, 0.8, (12, 3))

POSITIONS = {
    **{f"circle{n}": circle(n) for n in (3, 4, 5, 6, 7, 8, 16)},
    "panel": np.array([(0, -c / 2, -r / 2) for r in range(4) for c in range(4)]),
    "table": np.array([(r / 2, c / 2, 0) for r in range(3) for c in range(3)]),
    "line": along_y(np.arange(4) / 2),
    "sparse": along_y(np.array([0, 1, 4, 7, 9, 13]) / 2),
    "uneven": along_y([0, 0.43, 1.1, 1.52, 2.4, 3.17]),
    "flat": _scattered[:7] * [1, 1, 0],
    "solid": _scattered,
}


def directions(azimuth_deg, elevation_deg=0):
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], -1)


class Array:
    """Arbitrary phases. Neighbours couple by `coupling`, and each pair a little differently."""

    def __init__(self, seed, name, coupling=0.0, **changes):
        self.rng = rng = np.random.default_rng(seed)
        self.positions = POSITIONS[name] - POSITIONS[name].mean(axis=0)
        n = len(self.positions)
        self.params = isac.parameters(
            n, 32, 1e6, C, range_m=(5, 145), element_positions_m=self.positions, **changes
        )
        self.kappa = 10 ** (rng.uniform(-1.5, 1.5, n) / 20) * self.phases(n)
        apart = np.linalg.norm(self.positions[:, None] - self.positions, axis=2) + np.eye(n)
        pairs = apart.min() / apart * np.exp(-2j * np.pi * apart) * (1 + 0.1 * self.phases(n, n))
        self.coupling = np.where(np.eye(n), 1, coupling * self.phases(1) * pairs)

    def phases(self, *shape):
        return np.exp(2j * np.pi * self.rng.uniform(size=shape))

    def steering(self, *angles_deg):
        return np.exp(2j * np.pi * directions(*angles_deg) @ self.positions.T)

    def __call__(self, *angles_deg):
        return self.kappa * (self.steering(*angles_deg) @ self.coupling.T)

    def frames(self, azimuth_deg, elevation_deg=0, db=25, range_m=None):
        """One target in each frame."""
        count = len(azimuth_deg)
        ranges = self.rng.uniform(50, 130, count) if range_m is None else np.full(count, range_m)
        gains = amplitude(db, self.params) * self.phases(count)
        y = echoes(self.params, self(azimuth_deg, elevation_deg), ranges, gains)
        return y + noise(self.rng, self.params, count)

    def passing(self, count, db=25, within_deg=None):
        """Targets from all the directions that the array is meant for."""
        within_deg = within_deg or (180 if self.params.field_of_view_deg[1] > 90 else 60)
        height = 30 if self.positions[:, 2].any() else 0
        angles = self.rng.uniform(-1, 1, (2, count)) * [[within_deg], [height]]
        return self.frames(*angles, db)

    def still(self, places, count=300, db=30):
        """Reflectors at (metres, degrees)."""
        ranges, angles = np.transpose(places)
        gains = amplitude(db, self.params) * self.phases(len(places))
        y = echoes(self.params, self(angles), ranges, gains).sum(axis=0)
        return y + noise(self.rng, self.params, count)

    def known(self, angle_deg, db=40):
        frames = isac.Frames.of(self.frames(np.full(40, angle_deg), db=db, range_m=20))
        return isac.Known(lambda: [frames], angle_deg)

    def loss_db(self, result, slope_free=False):
        if not slope_free:
            return isac.loss_db(result.kappa, self.kappa)
        products = result.kappa * self.kappa.conj()
        axes = np.linalg.svd(self.positions)[2][: np.linalg.matrix_rank(self.positions, 1e-6)]
        places, best = self.positions @ axes.T, np.zeros(len(axes))
        for reach in (4, 0.1, 0.003) if len(axes) < 3 else (2, 0.1, 0.005):
            steps = [np.linspace(-reach, reach, (2001, 121, 41)[len(axes) - 1])] * len(axes)
            slopes = best + np.stack(np.meshgrid(*steps), -1).reshape(-1, len(axes))
            sums = abs(np.exp(2j * np.pi * slopes @ places.T) @ products)
            best = slopes[sums.argmax()]
        return -20 * np.log10(
            sums.max() / np.linalg.norm(result.kappa) / np.linalg.norm(self.kappa)
        )

    def angle_errors_deg(self, result, azimuth_deg):
        """Of the best beam on the horizon, for echoes without noise."""
        grid = np.arange(*self.params.field_of_view_deg, 0.02)
        beams = self.steering(grid)
        beams = result.kappa * (beams if result.coupling is None else beams @ result.coupling.T)
        match = abs(self(azimuth_deg) @ beams.conj().T) / np.linalg.norm(beams, axis=1)
        return (grid[match.argmax(axis=1)] - azimuth_deg + 180) % 360 - 180


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def any_scene(seed, frames=1024):
    """Drawn widely: the array, the clutter, the movers, the coupling and the noise."""
    rng = np.random.default_rng([seed, 1])
    name = str(rng.choice([name for name in POSITIONS if name not in ("line", "circle3")]))
    array = Array(seed, name, rng.choice([0, 0, 0.05, 0.1]), frame_interval_s=5e-3)
    params, reach = array.params, 180 if array.params.field_of_view_deg[1] > 90 else 60
    reach = min(reach, rng.choice([30, 90, 180]))
    colour = str(rng.choice(["white", "white", "unequal", "common", "interferer"]))
    y = noise(rng, params, frames, colour, array, rng.uniform(-60, 60), rng.uniform(0, 20))
    still = int(rng.choice([0, 1, 2, 3, 5, 10, 30, 100]))
    gains = amplitude(rng.uniform(15, 35) + rng.normal(0, 5, still), params) * normal(rng, still)
    responses = array(rng.uniform(-reach, reach, still))
    y += echoes(params, responses, rng.uniform(20, 140, still), gains).sum(axis=0)
    movers_db = rng.choice([5, 10, 10, 20, 30], rng.integers(6))
    for db in movers_db:
        start = rng.uniform(50, 100) * np.exp(1j * np.radians(rng.uniform(-reach, reach)))
        place = start + rng.uniform(2, 5) * array.phases(1) * 5e-3 * np.arange(frames)
        gains = amplitude(db, params) * np.exp(-4j * np.pi * abs(place))
        y += echoes(params, array(np.degrees(np.angle(place))), abs(place), gains)
    return (
        array,
        y,
        {"name": name, "still": still, "movers_db": movers_db, "noise": colour, "reach": reach},
    )


def traced(rng, path, array, clutter_db=45, steps=range(32)):
    """A ray-traced scene at 5.8 GHz, and its parameters."""
    scene, n = np.load(path), len(array.kappa)
    params = isac.parameters(
        n,
        128,
        40e6 / 128,
        5.8e9,
        range_m=(8, 160),
        frame_interval_s=5e-4,
        element_positions_m=array.positions * C / 5.8e9,
    )
    scale = amplitude(clutter_db, params) / np.linalg.norm(scene["still"]["gain"])

    def waves(paths):
        responses = array(paths["azimuth_deg"], paths["elevation_deg"])
        return echoes(params, responses, paths["delay_s"] * C / 2, scale * paths["gain"])

    background, frames = waves(scene["still"]).sum(axis=0), []
    for step in steps:
        paths = scene["moving"][scene["moving"]["step"] == step]
        turns = np.exp(2j * np.pi * np.outer(np.arange(128) * 5e-4, paths["doppler_hz"]))
        frames.append(background + np.tensordot(turns.astype(np.complex64), waves(paths), 1))
    return np.concatenate(frames) + noise(rng, params, 128 * len(steps)), params
