# SPDX-License-Identifier: GPL-3.0-or-later
"""The density of false alarms, against which a track's echoes are weighed."""

import numpy as np

from ..native import Real
from .echoes import Echoes

_MEMORY_SCANS = 50  # a longer memory gives a steadier rate, but follows a change more slowly
_FIRST_RATE = 1.0  # false alarms a scan: the prior, which counts as one scan
_LEAST_RATE = 0.1  # new targets are unclaimed echoes too, however clean the detections are
#: Range (m), azimuth (rad) and radial velocity (m/s). Without such a floor, a first echo near zero
#: would make the volume tiny, and so the density huge.
_LEAST_EXTENT = (30.0, 0.5, 10.0)


class FalseAlarms:
    """Takes the echoes that no track has claimed as uniform over the extent of all echoes."""

    def __init__(self) -> None:
        self._rate, self._scans = _FIRST_RATE, 1
        self._extent = np.array(_LEAST_EXTENT)

    def observe(self, echoes: Echoes, unclaimed: int) -> None:
        self._scans = min(self._scans + 1, _MEMORY_SCANS)
        self._rate += (unclaimed - self._rate) / self._scans
        self._extent = np.fmax.reduce([self._extent, *np.abs(echoes.values)])

    def densities(self, echoes: Echoes) -> Real:
        """The density at each echo, `[echoes]`, in the units of `Fit.densities`."""
        distance, azimuth, velocity = self._extent
        velocities = np.where(
            np.isnan(echoes.values[:, 2]), 1, np.fmin(2 * velocity, echoes.velocity_span_mps)
        )
        azimuths = 2 * azimuth if echoes.have_angles else 1
        return np.asarray(max(self._rate, _LEAST_RATE) / (distance * azimuths * velocities))
