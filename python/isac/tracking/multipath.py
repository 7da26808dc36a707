# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether one track may be another's echo by way of a wall."""

import math

import numpy as np

from .motion import Motion

_SLOWEST_MPS = 1.0  # a still target's ghosts stay for good, so waiting would not expose them
_LEEWAY_MPS = 0.5  # a path leaves from any part of the target, and not from its centre
_SIGMAS = 2  # of the ghost's radial velocity, which cover 95 % of its errors


def may_be_ghost(ghost: Motion, target: Motion, size_m: float) -> bool:
    """Whether some reflector that stands still would give `ghost` its range and radial velocity.

    Such a path is longer than the direct one. If it meets the reflector once, one leg is direct
    and the other may leave the target in any direction, so its radial velocity is within half the
    target's speed of half the target's own. If it meets it both ways, the reflector lies towards
    the ghost, at the one place that gives the right length.
    """
    place, velocity, image = target.mean[:2], target.mean[2:], ghost.mean[:2]
    direct, longer, speed = math.hypot(*place), math.hypot(*image), math.hypot(*velocity)
    if longer < direct - size_m or speed < _SLOWEST_MPS:
        return False
    seen, error = ghost.radial_velocity
    leeway = _LEEWAY_MPS + _SIGMAS * error
    if abs(seen - target.radial_velocity[0] / 2) < speed / 2 + leeway:
        return True
    if longer <= direct:
        return False
    towards = image / longer
    leg = place - towards * (longer**2 - direct**2) / (2 * (longer - place @ towards))
    return bool(abs(seen - velocity @ leg / np.hypot(*leg)) < leeway + target.errors[1])
