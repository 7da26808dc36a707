# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives an impairment the coupling between the elements."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ..native import impairment, kernel, stream_impairment


def couple(
    target: impairment | stream_impairment | kernel.impairment, coupling: ArrayLike | None
) -> None:
    """Makes `target` inject, or correct, the [N, N] matrix C of the response κ ⊙ (C·a).

    None is no coupling, as at first. It may be called while a flowgraph runs.
    """
    kernel._couple(target, coupling)  # type: ignore[attr-defined]
