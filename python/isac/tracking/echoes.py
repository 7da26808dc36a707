# SPDX-License-Identifier: GPL-3.0-or-later
"""A scan's detections as measurements in the horizontal plane."""

import math
from typing import TypeVar

import numpy as np

from ..native import Real
from .scan import Scan

_Values = TypeVar("_Values", float, Real)

#: Range (m), azimuth (rad) and radial velocity (m/s), for detections that state no errors.
_USUAL_ERRORS = np.array([1.0, math.radians(2), 0.5])
#: The same, as a floor on stated errors: however strong it is, no real echo is a sharper point.
_LEAST_ERRORS = np.array([0.005, 1e-4, 0.005])
#: Of the elevation. An echo from straight above says nothing of the motion over the ground.
_LEAST_COSINE = 0.1


def wrapped(values: _Values, period: float) -> _Values:
    """`values` brought to within half a period of zero, or unchanged if the period is NaN."""
    return values if math.isnan(period) else (values + period / 2) % period - period / 2


class Echoes:
    """A scan's detections that have a position, strongest first.

    One element measures no angle. If no detection has one, they are all placed on the boresight.

    Attributes:
        values: `[echoes, 3]` of the range over the ground (m), the azimuth (rad) and the radial
            velocity (m/s), which is NaN where there is no Doppler.
        variances: `[echoes, 3]`, of those values.
        places: `[echoes, 2]` of x and y, in metres.
        snr_db: `[echoes]`.
        have_angles: False if they were placed so.
        velocity_span_mps: That of the scan.
    """

    def __init__(self, scan: Scan) -> None:
        found = scan.detections
        self.have_angles = not (len(found) and np.isnan(found["angle_deg"]).all())
        if not self.have_angles:
            found = found.copy()
            found["angle_deg"] = found["angle_error_deg"] = 0
        found = found[np.isfinite(found["range_m"] + found["angle_deg"])]
        found = found[np.argsort(-found["snr_db"], kind="stable")]
        self.velocity_span_mps = scan.velocity_span_mps
        self.snr_db = np.nan_to_num(found["snr_db"], posinf=0, neginf=0)
        self.values = np.array([found["range_m"], found["angle_deg"], found["velocity_mps"]]).T
        errors = np.array(
            [found["range_error_m"], found["angle_error_deg"], found["velocity_error_mps"]]
        ).T
        for each in (self.values, errors):
            each[:, 1] *= math.pi / 180
        self.values[np.isinf(self.values)] = np.nan
        errors = np.where(np.isfinite(errors), np.maximum(errors, _LEAST_ERRORS), _USUAL_ERRORS)
        self.variances = errors**2
        if (elevation := np.radians(np.nan_to_num(found["elevation_deg"]))).any():
            self._project(elevation, np.radians(np.nan_to_num(found["elevation_error_deg"])))
        distance, azimuth = self.values[:, 0], self.values[:, 1]
        self.places = (distance * [np.cos(azimuth), np.sin(azimuth)]).T

    def __len__(self) -> int:
        return len(self.values)

    def _project(self, elevation: Real, error: Real) -> None:
        """Projects onto the ground, for targets that keep their height. Angles are in radians."""
        cosine = np.maximum(np.cos(elevation), _LEAST_COSINE)
        self.values[:, 0] *= cosine
        self.values[:, 2] /= cosine
        self.variances[:, 2] /= cosine**2
        relative = np.sin(elevation) / cosine * error
        self.variances[:, ::2] += (np.nan_to_num(self.values[:, ::2]) * relative[:, None]) ** 2
