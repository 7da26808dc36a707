# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether one track may be another's echo by way of a wall."""

from .motion import Motion
from .sight import dot

_SLOWEST_MPS = 1.0  # a still target's ghosts stay for good, so waiting would not expose them
_LEEWAY_MPS = 0.5  # a path leaves from any part of the target, and not from its centre
_SIGMAS = 2  # of the ghost's radial velocity, which cover 95 % of its errors


def may_be_ghost(ghost: Motion, target: Motion, size_m: float) -> bool:
    """Whether some reflector that stands still would give `ghost` its path and that path's rate.

    Such a path is longer than the direct one. If it meets the reflector once, one leg is direct
    and the other may leave the target in any direction, so half its rate is within half the
    target's speed of half the direct leg's. If it meets it both ways, the reflector lies towards
    the ghost, at the one place that gives the right length.
    """
    real, image, velocity = target.sight, ghost.sight, complex(*target.mean[2:])
    if sum(image.lengths) < sum(real.lengths) - 2 * size_m or abs(velocity) < _SLOWEST_MPS:
        return False
    seen, error = ghost.path_rate
    leeway = _LEEWAY_MPS + _SIGMAS * error
    if any(abs(seen - dot(leg, velocity) / 2) < abs(velocity) / 2 + leeway for leg in real.legs):
        return True
    direct, longer, towards = real.lengths[0], image.lengths[0], image.legs[0]
    if longer <= direct:
        return False
    leg = real.place - towards * (longer**2 - direct**2) / (2 * (longer - dot(real.place, towards)))
    return bool(abs(seen - dot(velocity, leg) / abs(leg)) < leeway + target.errors[1])
