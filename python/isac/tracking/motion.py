# SPDX-License-Identifier: GPL-3.0-or-later
"""One target's state, by interacting extended Kalman filters (IMM).

The state is (x, y, vx, vy), driven by white acceleration. An echo gives the path, azimuth and
path's rate of a point that is drawn anew around (x, y). Nobody knows beforehand whether a
target is a point or a car, nor whether it cruises or turns, so there is a filter for each such
mode, weighted by how well it has predicted. That keeps the stated errors true for all of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..native import Real
from .echoes import Echoes, wrapped
from .sight import NEAREST_M, Sight, dot

#: The modes' accelerations, as shares of the hardest: cruising, drifting and manoeuvring.
_ACCELERATIONS = np.array([1 / 20, 1 / 4, 1])
_MANOEUVRE_S = 10.0  # the mean time between changes of the acceleration
_SHAPE_S = 30.0  # the mean time between changes from a point to an extended body, or back
_SCATTER = 0.25  # echoes from all along a body have about this share of its length as their σ
#: Their centre is off the body's by about this share of its length. It is 0.3 in ray-traced
#: streets, where only the near side shows, and 0 if all sides do; this keeps both within twofold.
_NEAR_SIDE = 0.1
_WANDER_S = 3.0  # their centre moves by that much in this time, as the aspect changes
_VELOCITY_SCATTER_MPS = 0.25  # from a body's yaw, its wheels, and paths by way of the ground
_EXTENDED = np.repeat([0.0, 1.0], len(_ACCELERATIONS))  # for each mode: 0 for a point, else 1
_LEAST_GRADIENT = 1e-3  # keeps a velocity on the baseline, where none is measured, finite
_SPAN_SIGMAS = 6  # an aliased velocity is used once half the span is three standard errors
_MAX_SPEED_SIGMAS = 3  # the top speed, in standard deviations of a new track's velocity
_LEAST_WEIGHT = 1e-300  # keeps a mode that has died out from being divided by zero

_DRIFT = np.eye(4, k=2)  # the state's derivative: velocities move positions
_POSITION, _VELOCITY = np.diag([1.0, 1, 0, 0]), np.diag([0.0, 0, 1, 1])
_MODES = len(_EXTENDED)
_SAME_SHAPE = np.equal.outer(_EXTENDED, _EXTENDED) / len(_ACCELERATIONS)


def _xy(vectors: Any) -> Real:
    """`[..., 2]`, from x + jy."""
    return np.array(vectors, complex)[..., None].view(float)


def _outer(vector: complex) -> Real:
    return np.outer(_xy(vector), _xy(vector))


class Model:
    """What all targets share, and the step from one scan to the next."""

    def __init__(self, size_m: float, acceleration_mps2: float, max_speed_mps: float) -> None:
        self.max_speed_mps = max_speed_mps
        self.scatter = _EXTENDED * (_SCATTER * size_m) ** 2
        self.offset = _EXTENDED * (_NEAR_SIDE * size_m) ** 2
        self.velocity_scatter = _EXTENDED * (size_m > 0) * _VELOCITY_SCATTER_MPS**2
        # White acceleration of this density changes a velocity by so much in a second.
        self._density = np.tile(acceleration_mps2 * _ACCELERATIONS, 2) ** 2
        self.set_step(0)

    def set_step(self, seconds: float) -> None:
        """Sets `transition`, and the modes' `noise` and chances of `switching`, for one step."""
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
    residuals: Real  # [..., 3]: measured less predicted `Echoes.values`
    precisions: Real  # [..., 3, 3]: the inverse of their covariance
    cross: Real  # [..., 4, 3]: the covariance of state and measurement
    transmitters: Real  # [3, echoes]


class Motion:
    """One target's filters, which start from the echo `first`.

    `mean` `[4]` and `covariance` `[4, 4]` are of (x, y, vx, vy) in m and m/s, over all modes.
    Unless it `has_angle`, x is the range, and y and vy stay at zero.
    """

    def __init__(self, model: Model, echoes: Echoes, first: int) -> None:
        self.has_angle = echoes.have_angles
        self._model = model
        self._transmitter = echoes.transmitters[:, first]
        (_, azimuth, velocity), variances = echoes.values[first], echoes.variances[first]
        sight = echoes.sight(azimuth, first)
        further, round_ = sight.steps()
        arc = dot(round_, sight.bend(round_)) * variances[1]  # which is no straight line
        position = (variances[0] + arc**2 / 2) * _outer(further) + variances[1] * _outer(round_)
        away = _outer(np.exp(1j * azimuth))
        position += max(echoes.place_errors[first, 0] ** 2 - np.sum(away * position), 0) * away

        # Only the velocity along the gradient is measured, and that less well near the baseline.
        unknown = (model.max_speed_mps / _MAX_SPEED_SIGMAS) ** 2
        slope, along = (
            max(abs(sight.gradient), _LEAST_GRADIENT),
            np.exp(1j * np.angle(sight.gradient)),
        )
        turned = unknown * abs(sight.bend(round_)) ** 2 * variances[1]
        measured = (model.velocity_scatter + variances[2] + turned) / slope**2
        if (
            math.isnan(velocity)
            or echoes.velocity_span_mps - abs(velocity) < model.max_speed_mps
            or measured.max() > unknown
        ):  # absent, perhaps aliased or too vague: the positions must tell
            velocity, measured[:] = 0, unknown
        moving = velocity / slope * along
        mean = [sight.place.real, sight.place.imag, moving.real, moving.imag]
        self._means = np.tile(mean, (_MODES, 1))
        self._covariances = model.scatter[:, None, None] * _POSITION
        self._covariances[:, :2, :2] += position
        self._covariances[:, 2:, 2:] = measured[:, None, None] * _outer(along)
        self._covariances[:, 2:, 2:] += unknown * _outer(1j * along)
        self._weights = np.full(_MODES, 1 / _MODES)
        self._combine()

    @property
    def extended(self) -> float:
        """The probability that the target is an extended body, and not a point."""
        return float(self._weights @ _EXTENDED)

    @property
    def errors(self) -> tuple[float, float]:
        """The RMS lengths of the errors in position (m) and velocity (m/s)."""
        x, y, vx, vy = self.covariance.diagonal()
        x += self._weights @ self._model.offset
        return math.sqrt(x + self.has_angle * y), math.sqrt(vx + self.has_angle * vy)

    @property
    def sight(self) -> Sight:
        """From the array and from the transmitter of its latest echo."""
        return Sight(complex(*self.mean[:2]), 0, self._transmitter)

    @property
    def path_rate(self) -> tuple[float, float]:
        """Half the rate at which its path grows, and the standard error of that, in m/s."""
        along = _xy(self.sight.gradient)
        return float(along @ self.mean[2:]), math.sqrt(along @ self.covariance[2:, 2:] @ along)

    def predict(self) -> None:
        """Mixes the modes, and moves each on by the model's step."""
        model = self._model
        shares = model.switching * self._weights + _LEAST_WEIGHT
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
        """Compares the echoes `which` with each mode's prediction.

        The measurement is linearised where each echo most likely is, given both it and the
        prediction. A young track's prediction is too vague to serve alone, and an echo's own
        azimuth is too noisy.
        """
        values, variances = echoes.values[which], echoes.variances[which]
        scatter, span_mps = self._model.scatter, echoes.velocity_span_mps
        predicted = math.atan2(self.mean[1], self.mean[0])
        distance = max(math.hypot(*self.mean[:2]), NEAREST_M)
        sideways = np.array([-math.sin(predicted), math.cos(predicted)])
        sideways_variance = sideways @ self.covariance[:2, :2] @ sideways + self._weights @ scatter
        # The Kalman gain of the azimuth alone: 0 keeps the prediction's, and 1 takes the echo's.
        gain = sideways_variance / (sideways_variance + distance**2 * variances[:, 1])
        offset = wrapped(values[:, 1] - predicted, 2 * math.pi)
        sight = echoes.sight(predicted + gain * offset, which)
        jacobians = self._jacobians(sight)
        transposed = jacobians.transpose(0, 2, 1)
        # What is measured, less what a target that stood still at that place would give.
        surplus = np.array(
            [np.minimum(values[:, 0] - NEAREST_M, 0), (1 - gain) * offset, values[:, 2]]
        ).T
        surplus += (jacobians[..., :2] @ _xy(sight.place)[..., None])[..., 0]
        residuals = surplus[:, None] - self._means @ transposed
        residuals[..., 2] = wrapped(residuals[..., 2], span_mps)

        # The residuals' covariances, from the state, the echo's errors and the body's extent.
        cross = self._covariances @ transposed[:, None]
        covariances = jacobians[:, None] @ cross + variances[:, None, :, None] * np.eye(3)
        covariances += scatter[:, None, None] * (jacobians[..., :2] @ transposed[:, :2])[:, None]
        # Second-order terms: an arc is no straight line, and what is left of the azimuth's error
        # turns the unknown crossing speed into measured velocity.
        azimuth_variance = (gain * variances[:, 1])[:, None]
        round_ = sight.steps()[1]
        turn = sight.bend(round_)
        crossing = np.einsum("ei,mij,ej->em", _xy(turn), self._covariances[:, 2:, 2:], _xy(turn))
        covariances[..., 0, 0] += (dot(round_, turn)[:, None] * azimuth_variance) ** 2 / 2
        covariances[..., 2, 2] += self._model.velocity_scatter + crossing * azimuth_variance

        # An aliased velocity is taken as uniform over the span, and an absent one has density 1.
        absent = np.isnan(residuals[..., 2])
        aliased = ~absent & (covariances[..., 2, 2] > (span_mps / _SPAN_SIGMAS) ** 2)
        if (unused := absent | aliased).any():
            residuals[unused, 2] = covariances[unused, 2] = covariances[unused, :, 2] = 0
            covariances[unused, 2, 2] = np.where(aliased, span_mps**2, 1)[unused] / (2 * math.pi)
        if not self.has_angle:  # which is absent in the same way
            residuals[..., 1] = covariances[..., 1, :] = covariances[..., 1] = cross[..., 1] = 0
            covariances[..., 1, 1] = 1 / (2 * math.pi)
        precisions = np.linalg.inv(covariances)
        precisions[unused, 2, 2] = 0
        squares = np.einsum("emi,emij,emj->em", residuals, precisions, residuals)
        densities = np.exp(-squares / 2) / np.sqrt((2 * math.pi) ** 3 * np.linalg.det(covariances))
        densities *= self.has_angle == echoes.have_angles
        return Fit(densities, residuals, precisions, cross, echoes.transmitters[:, which])

    def _jacobians(self, sight: Sight) -> Real:
        """The derivatives of the three measurements by the state, `[echoes, 3, 4]`."""
        by_vector = np.zeros((len(sight.place), 3, 2), complex)  # by the place and the velocity
        by_vector[:, 0, 0] = by_vector[:, 2, 1] = sight.gradient
        by_vector[:, 1, 0] = 1j / sight.place.conj()
        by_vector[:, 2, 0] = sight.bend(complex(*self.mean[2:]))
        return by_vector.view(float)

    def densities(self, fit: Fit) -> Real:
        """The probability density of each echo over all modes, `[echoes]`."""
        return np.asarray(fit.densities @ self._weights)

    def update(self, fit: Fit, echo: int) -> None:
        """Corrects the state with the scan's first echo of this target."""
        self._transmitter = fit.transmitters[:, echo]
        self._correct(fit, echo, fit.densities[echo], fit.cross[echo] @ fit.precisions[echo])

    def add(self, fit: Fit, false_alarm_density: float) -> None:
        """Corrects the state with a further echo of the same scan, the only one in `fit`.

        For the modes of a point, that echo can only be a false alarm.
        """
        own = _EXTENDED * fit.densities[0] > false_alarm_density
        gains = own[:, None, None] * fit.cross[0] @ fit.precisions[0]
        self._correct(fit, 0, np.where(own, fit.densities[0], false_alarm_density), gains)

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
