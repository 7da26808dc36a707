# SPDX-License-Identifier: GPL-3.0-or-later
"""The learners of κ, on arrays."""

from typing import Any

from ..native import InputError, Parameters
from ..optional import need
from .em import EmLearner
from .learner import Known, Learner, learn_known

METHODS = ("em", "max", "reconstruction")

__all__ = ["METHODS", "EmLearner", "Known", "Learner", "learn_known", "make_learner"]


def make_learner(params: Parameters, method: str = "em", **options: Any) -> Learner:
    """The EM learner, or the paper's Algorithm 1 with one of its two losses."""
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {method!r}")
    if method == "em":
        return EmLearner(params, **options)
    need("torch", f"the method {method!r}")
    from .gradient import GradientLearner  # PyTorch takes seconds to import

    return GradientLearner(params, loss=method, **options)
