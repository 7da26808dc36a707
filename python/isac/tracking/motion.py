# SPDX-License-Identifier: GPL-3.0-or-later
"""One target's state, by interacting extended Kalman filters (IMM).

The state is (x, y, vx, vy), driven by white acceleration. An echo gives the range, azimuth and
radial velocity of a point that is drawn anew around (x, y). Nobody knows beforehand whether a
target is a point or a car, nor whether it cruises or turns, so there is a filter for each such
mode, weighted by how well it has predicted. That keeps the stated errors true for all of them.
"""

import math
from typing import NamedTuple

import numpy as np

from ..native import Real
from .echoes import Echoes, wrapped

#: The modes' accelerations, as shares of the hardest: cruising, drifting and manoeuvring.
_ACCELERATIONS = np.array([1 / 20, 1 / 4, 1])
_MANOEUVRE_S = 10.0  # the mean time between changes of that
_SHAPE_S = 30.0  # the same between looking like a point and looking extended
_SCATTER = 0.25  # echoes from all along a body have about this share of its length as their σ
_WANDER_S = 3.0  # their centre moves by that much in this time, as the aspect changes
_VELOCITY_SCATTER_MPS = 0.25  # from a body's yaw, its wheels, and paths by way of the ground
_EXTENDED = np.repeat([0.0, 1.0], len(_ACCELERATIONS))
_NEAREST_M = 0.1  # an azimuth means nothing at the origin
_SPANS_RESOLVED = 6  # a velocity is unfolded once half the span is three standard errors

_DRIFT = np.eye(4, k=2)
_POSITION, _VELOCITY = np.diag([1.0, 1, 0, 0]), np.diag([0.0, 0, 1, 1])
_MODES = len(_EXTENDED)
_SAME_SHAPE = np.equal.outer(_EXTENDED, _EXTENDED) / len(_ACCELERATIONS)


class Model:
    """What all targets share, and the step from one scan to the next."""

    def __init__(self, size_m: float, acceleration_mps2: float, max_speed_mps: float) -> None:
        self.max_speed_mps = max_speed_mps
        self.scatter = _EXTENDED * (_SCATTER * size_m) ** 2
        self.velocity_scatter = _EXTENDED * (size_m > 0) * _VELOCITY_SCATTER_MPS**2
        # White acceleration of this density changes a velocity by so much in a second.
        self._density = np.tile(acceleration_mps2 * _ACCELERATIONS, 2) ** 2
        self.set_step(0)

    def set_step(self, seconds: float) -> None:
        self.transition = np.eye(4) + seconds * _DRIFT
        driven = seconds * (
            seconds**2 / 3 * _POSITION + seconds / 2 * (_DRIFT + _DRIFT.T) + _VELOCITY
        )
        wander = self.scatter * seconds / _WANDER_S
        self.noise = self._density[:, None, None] * driven + wander[:, None, None] * _POSITION
        steady, same = math.exp(-seconds / _MANOEUVRE_S), math.exp(-seconds / _SHAPE_S)
        self.switching = (
            same * (steady * np.eye(_MODES) + (1 - steady) * _SAME_SHAPE) + (1 - same) / _MODES
        )


class Fit(NamedTuple):
    """How some echoes fit each mode. The leading axes are [echoes, modes]."""

    densities: Real  # for each m·rad·m/s, or each m·rad without Doppler
    residuals: Real
    precisions: Real
    cross: Real  # [..., 4, 3]: the covariance of state and measurement


class Motion:
    """`mean` [4] and `covariance` [4, 4] are over all modes."""

    def __init__(self, model: Model, echoes: Echoes, first: int) -> None:
        self._model = model
        (distance, azimuth, velocity), variances = echoes.values[first], echoes.variances[first]
        along = np.array([math.cos(azimuth), math.sin(azimuth)])
        across = distance**2 * variances[1]
        unknown = (model.max_speed_mps / 3) ** 2
        polar = np.zeros((_MODES, 4))
        polar[:, 0] = model.scatter + variances[0] + across * variances[1] / 2
        polar[:, 1] = model.scatter + across
        polar[:, 2] = model.velocity_scatter + variances[2] + unknown * variances[1]
        polar[:, 3] = unknown
        if math.isnan(velocity) or echoes.span - abs(velocity) < model.max_speed_mps:
            velocity, polar[:, 2] = 0, unknown  # the positions must show which fold it is
        turn = np.zeros((4, 4))
        turn[:2, :2] = turn[2:, 2:] = [[along[0], -along[1]], [along[1], along[0]]]
        self._means = np.tile(np.concatenate([distance * along, velocity * along]), (_MODES, 1))
        self._covariances = (turn * polar[:, None]) @ turn.T
        self._weights = np.full(_MODES, 1 / _MODES)
        self._combine()

    @property
    def extended(self) -> float:
        """The probability that it is no point."""
        return float(self._weights @ _EXTENDED)

    @property
    def errors(self) -> tuple[float, float]:
        """The RMS lengths of the errors in position (m) and velocity (m/s).

        Echoes show only a body's near side, so they leave its centre open by their own scatter.
        """
        x, y, vx, vy = self.covariance.diagonal()
        return math.sqrt(x + y + 2 * self._weights @ self._model.scatter), math.sqrt(vx + vy)

    @property
    def radial_velocity(self) -> tuple[float, float]:
        """With its standard error, in m/s."""
        along = self.mean[:2] / max(math.hypot(*self.mean[:2]), _NEAREST_M)
        return float(along @ self.mean[2:]), math.sqrt(along @ self.covariance[2:, 2:] @ along)

    def predict(self) -> None:
        model = self._model
        shares = model.switching * self._weights + 1e-300
        self._weights = shares.sum(axis=1)
        shares /= self._weights[:, None]
        offsets = self._means - self.mean
        mixed = shares @ offsets
        moments = self._covariances + offsets[:, :, None] * offsets[:, None]
        covariances = (shares @ moments.reshape(_MODES, 16)).reshape(_MODES, 4, 4)
        covariances -= mixed[:, :, None] * mixed[:, None]
        self._means = (self.mean + mixed) @ model.transition.T
        self._covariances = model.transition @ covariances @ model.transition.T + model.noise
        self._combine()

    def fit(self, echoes: Echoes, which: slice = slice(None)) -> Fit:
        """Linearised where each echo most likely is, given both it and the prediction.

        A young track's prediction is too vague to serve, and an echo's own azimuth is too noisy.
        """
        values, variances = echoes.values[which], echoes.variances[which]
        scatter = self._model.scatter
        x, y, vx, vy = self.mean.tolist()
        predicted, distance = math.atan2(y, x), np.maximum(values[:, 0], _NEAREST_M)
        sideways = np.array([-math.sin(predicted), math.cos(predicted)])
        vagueness = sideways @ self.covariance[:2, :2] @ sideways + self._weights @ scatter
        trust = vagueness / (vagueness + distance**2 * variances[:, 1])
        turned = wrapped(values[:, 1] - predicted, 2 * math.pi)
        cos, sin = np.cos(predicted + trust * turned), np.sin(predicted + trust * turned)
        slopes = np.zeros((len(values), 3, 4))
        slopes[:, 0, 0] = slopes[:, 2, 2] = cos
        slopes[:, 0, 1] = slopes[:, 2, 3] = sin
        slopes[:, 1, 0], slopes[:, 1, 1] = -sin / distance, cos / distance
        slopes[:, 2, :2] = (vy * cos - vx * sin)[:, None] * slopes[:, 1, :2]
        transposed = slopes.transpose(0, 2, 1)
        residuals = values[:, None] - self._means @ transposed
        residuals[..., 1] -= (values[:, 1] - (1 - trust) * turned)[:, None]
        residuals[..., 2] = wrapped(residuals[..., 2], echoes.span)

        cross = self._covariances @ transposed[:, None]
        spreads = slopes[:, None] @ cross + variances[:, None, :, None] * np.eye(3)
        spreads += scatter[:, None, None] * (slopes[..., :2] @ transposed[:, :2])[:, None]
        # Second-order terms: an arc is no straight line, and what is left of the azimuth's error
        # turns the unknown crossing speed into radial velocity.
        bearing = (trust * variances[:, 1])[:, None]
        crossing = self._covariances[:, 2:, 2:] @ sideways @ sideways
        spreads[..., 0, 0] += (distance[:, None] * bearing) ** 2 / 2
        spreads[..., 2, 2] += self._model.velocity_scatter + crossing * bearing
        absent = np.isnan(residuals[..., 2])
        folded = ~absent & (spreads[..., 2, 2] > (echoes.span / _SPANS_RESOLVED) ** 2)
        if (unused := absent | folded).any():
            residuals[unused, 2] = spreads[unused, 2] = spreads[unused, :, 2] = 0
            spreads[unused, 2, 2] = np.where(folded, echoes.span**2, 1)[unused] / (2 * math.pi)
        precisions = np.linalg.inv(spreads)
        precisions[unused, 2, 2] = 0
        squares = np.einsum("emi,emij,emj->em", residuals, precisions, residuals)
        densities = np.exp(-squares / 2) / np.sqrt((2 * math.pi) ** 3 * np.linalg.det(spreads))
        return Fit(densities, residuals, precisions, cross)

    def densities(self, fit: Fit) -> Real:
        """Of each echo, over all modes."""
        return np.asarray(fit.densities @ self._weights)

    def update(self, fit: Fit, echo: int) -> None:
        """With the echo that fits best."""
        self._correct(fit, echo, fit.densities[echo], fit.cross[echo] @ fit.precisions[echo])

    def add(self, fit: Fit, clutter: float) -> None:
        """With a further echo of the same scan. To a point, that can only be a false alarm."""
        own = _EXTENDED * fit.densities[0] > clutter
        gains = own[:, None, None] * fit.cross[0] @ fit.precisions[0]
        self._correct(fit, 0, np.where(own, fit.densities[0], clutter), gains)

    def _correct(self, fit: Fit, echo: int, densities: Real, gains: Real) -> None:
        self._means = self._means + (gains @ fit.residuals[echo, :, :, None])[..., 0]
        covariances = self._covariances - gains @ fit.cross[echo].transpose(0, 2, 1)
        self._covariances = (covariances + covariances.transpose(0, 2, 1)) / 2
        weights = self._weights * densities
        self._weights = weights / weights.sum()
        self._combine()

    def _combine(self) -> None:
        self.mean: Real = self._weights @ self._means
        offsets = self._means - self.mean
        within = (self._weights @ self._covariances.reshape(_MODES, 16)).reshape(4, 4)
        self.covariance: Real = within + (offsets.T * self._weights) @ offsets
