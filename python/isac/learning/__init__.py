# SPDX-License-Identifier: GPL-3.0-or-later
"""The learners of κ, on arrays."""

from typing import TYPE_CHECKING, Any

from ..native import InputError, Pair, Parameters
from ..optional import need
from .em import EmLearner
from .learner import Known, Learner, learn_known

if TYPE_CHECKING:
    from ..paper import Loss

METHODS = ("em", "max", "reconstruction")

__all__ = ["METHODS", "EmLearner", "Known", "Learner", "learn_known", "make_learner"]


def make_learner(
    params: Parameters,
    method: "str | Loss" = "em",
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
    """Makes a learner that estimates κ a batch at a time.

    Args:
        params: The array, the waveform and the range window. The sector comes with the frames.
        method: "em" for an `EmLearner`, or the paper's Algorithm 1 with the loss "max",
            "reconstruction" or a function like those of `isac.paper`. These need PyTorch.
        anchor: The range in metres and the angle in degrees of a reflector that stays in the
            scene. It fixes the phase slope.
        integrate: The number of frames in a run in which movers are sought; 1 seeks none. By
            default it is chosen from the parameters.
        coupling: Whether to learn the coupling between the elements as well.
        memory: For "em", the time constant with which old echoes fade, in frames that hold an
            echo; 2,000 by default.
        learning_rate: For Algorithm 1, the size of Adam's step; 0.01 by default.
        batch: For Algorithm 1, the number of frames in a step; 64 by default.
        iterations: For Algorithm 1, the least number of steps that `fit` makes; 1,000 by default.
        max_targets: For Algorithm 1, the most peaks to take from a frame; 4 by default.
        snr_db: For "reconstruction", the SNR of a frame in dB that the prior on γ assumes. By
            default there is no prior.

    Returns:
        A learner that starts from κ̂ = 1.

    Raises:
        InputError: If an argument is out of range or belongs to another method, or if PyTorch is
            needed and missing.
    """
    if method not in METHODS and not callable(method):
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
