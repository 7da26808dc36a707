# SPDX-License-Identifier: GPL-3.0-or-later
"""A scan's detections as measurements in the horizontal plane."""

import math
from typing import Any, TypeVar

import numpy as np

from .. import bistatic
from ..native import Real, Rows
from .scan import Scan
from .sight import NEAREST_M, Sight, dot

_Values = TypeVar("_Values", float, Real)

#: Range (m), azimuth (rad) and radial velocity (m/s), for detections that state no errors.
_USUAL_ERRORS = np.array([1.0, math.radians(2), 0.5])
#: The same, as a floor on stated errors: however strong it is, no real echo is a sharper point.
_LEAST_ERRORS = np.array([0.005, 1e-4, 0.005])
#: An elevation in radians. An echo from straight above says nothing of the motion over the ground.
_STEEPEST = math.acos(0.1)


def wrapped(values: _Values, period: float) -> _Values:
    """`values` brought to within half a period of zero, or unchanged if the period is NaN."""
    return values if math.isnan(period) else (values + period / 2) % period - period / 2


def _transmitters(found: Rows) -> Real:
    """`[3, detections]`. Rows that an earlier release made have theirs at the array."""
    if "transmitter_x_m" not in (found.dtype.names or ()):
        return np.zeros((3, len(found)))
    return np.nan_to_num([found[f"transmitter_{axis}_m"] for axis in "xyz"], posinf=0, neginf=0)


def _measurements(found: Rows) -> tuple[Real, Real]:
    """The `values` of `Echoes` and their errors, as the detections state them."""
    values, errors = (
        np.array([found[name] for name in names], float).T * [1, math.pi / 180, 1]
        for names in (
            ("range_m", "angle_deg", "velocity_mps"),
            ("range_error_m", "angle_error_deg", "velocity_error_mps"),
        )
    )
    if (apart := _transmitters(found).any(axis=0)).any():
        values[apart, 0] = found["path_m"][apart] / 2
        errors[apart, 0] = found["path_error_m"][apart] / 2
    values[np.isinf(values)] = np.nan
    return values, errors


class Echoes:
    """A scan's detections that have a position, strongest first.

    One element measures no angle. If no detection has one, they are all placed on the boresight, at
    half their path. Targets are taken to keep their height.

    Attributes:
        values: `[echoes, 3]` of half the path (m), the azimuth (rad) and half the path's rate
            (m/s), which is NaN where there is no Doppler.
        variances: `[echoes, 3]`, of those values.
        transmitters: `[3, echoes]` of x, y and z, in metres.
        places: `[echoes, 2]` of x and y, in metres.
        place_errors: `[echoes, 2]`, along and across the line of sight, in metres.
        gradients: `[echoes]`, those of their `Sight`.
        snr_db: `[echoes]`.
        have_angles: False if they were placed so.
        velocity_span_mps: That of the scan.
    """

    def __init__(self, scan: Scan) -> None:
        found = scan.detections[np.argsort(-scan.detections["snr_db"], kind="stable")]
        values, errors = _measurements(found)
        self.have_angles = not (len(found) and np.isnan(values[:, 1]).all())
        if not self.have_angles:
            values[:, 1] = errors[:, 1] = 0
        placed = np.isfinite(values[:, 0] + values[:, 1])
        found, self.values, errors = found[placed], values[placed], errors[placed]
        self.velocity_span_mps = scan.velocity_span_mps
        self.snr_db = np.nan_to_num(found["snr_db"], posinf=0, neginf=0)
        self.transmitters = _transmitters(found) * self.have_angles
        errors = np.where(np.isfinite(errors), np.maximum(errors, _LEAST_ERRORS), _USUAL_ERRORS)
        self.variances = errors**2

        elevation = np.clip(
            np.radians(np.nan_to_num(found["elevation_deg"])), -_STEEPEST, _STEEPEST
        )
        self._cosine, self._sine = np.cos(elevation), np.sin(elevation)
        sight = self.sight(self.values[:, 1])
        # The target's height is only as sure as the elevation.
        tilt = np.radians(np.nan_to_num(found["elevation_error_deg"]))
        self.variances[:, 0] += (sight.rise * abs(sight.place) * tilt) ** 2
        self.variances[:, 2] += (np.nan_to_num(self.values[:, 2]) * np.tan(elevation) * tilt) ** 2

        self.places = np.array([sight.place.real, sight.place.imag]).T
        self.gradients = sight.gradient
        further, round_ = sight.steps()
        along = abs(further) ** 2 * self.variances[:, 0]
        along += dot(round_, sight.place / abs(sight.place)) ** 2 * self.variances[:, 1]
        stated = np.nan_to_num(found["range_error_m"], posinf=0) * self._cosine
        self.place_errors = np.array(
            [np.maximum(np.sqrt(along), stated), abs(sight.place) * errors[:, 1]]
        ).T

    def __len__(self) -> int:
        return len(self.values)

    def sight(self, azimuths: Any, which: Any = slice(None)) -> Sight:
        """At the places that have the paths of the echoes `which`, at these azimuths in radians."""
        towards, sine = self._cosine[which] * np.exp(1j * azimuths), self._sine[which]
        transmitters = self.transmitters[:, which]
        half_paths = np.maximum(self.values[which, 0], NEAREST_M)
        ranges = bistatic.range_m(half_paths, towards, transmitters, sine)
        return Sight(ranges * towards, ranges * sine, transmitters)
