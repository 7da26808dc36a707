# SPDX-License-Identifier: GPL-3.0-or-later
"""The learners of κ, on arrays."""

from typing import Any

from ..native import InputError, Pair, Parameters
from ..optional import need
from .em import EmLearner
from .learner import Known, Learner, learn_known

METHODS = ("em", "max", "reconstruction")

__all__ = ["METHODS", "EmLearner", "Known", "Learner", "learn_known", "make_learner"]


def make_learner(
    params: Parameters,
    method: str = "em",
    *,
    anchor: Pair | None = None,
    integrate: int | None = None,
    coupling: bool = False,
    memory: float | None = None,
    learning_rate: float | None = None,
    batch: int | None = None,
    iterations: int | None = None,
    max_targets: int | None = None,
    snr_db: float | None = None,
) -> Learner:
    """The EM learner, or the paper's Algorithm 1 with the loss "max" or "reconstruction".

    Args:
        params: The array, the waveform and where to look.
        method: One of `METHODS`.
        anchor: The range (m) and angle (°) of a reflector, which fixes the phase slope.
        integrate: The frames in a run in which movers are sought; 1 uses no movers.
        coupling: Whether to learn the coupling between elements as well.
        memory: For "em", the frames with an echo after which old ones fade.
        learning_rate: For Algorithm 1, as are the rest: the size of Adam's step.
        batch: The frames for each step.
        iterations: The number of steps that `fit` makes.
        max_targets: The most peaks to take from a frame.
        snr_db: The prior of the reconstruction loss.
    """
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    own: dict[str, Any] = {
        "memory": memory,
        "learning_rate": learning_rate,
        "batch": batch,
        "iterations": iterations,
        "max_targets": max_targets,
        "snr_db": snr_db,
    }
    own = {name: value for name, value in own.items() if value is not None}
    if foreign := [name for name in own if (name == "memory") != (method == "em")]:
        raise InputError(f"the method {method!r} takes no {' or '.join(foreign)}")
    if method == "em":
        return EmLearner(params, anchor=anchor, integrate=integrate, coupling=coupling, **own)
    need("torch", f"the method {method!r}")
    from .gradient import GradientLearner  # PyTorch takes seconds to import

    return GradientLearner(
        params, loss=method, anchor=anchor, integrate=integrate, coupling=coupling, **own
    )
