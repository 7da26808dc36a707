# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibration and detection of whole recordings or arrays."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .calibration import COLOURED_NOISE, Calibration
from .frames import Frames, in_multiples
from .learning import EmLearner, Known, Learner, learn_known, make_learner
from .native import DETECTION, InputError, Pair, Parameters, Real, Rows, kernel


def _as_frames(y: ArrayLike | Frames, x: ArrayLike | None, params: Parameters) -> Frames:
    return y if isinstance(y, Frames) else Frames.of(y, x, params.sector_deg)


def _started_slowly(result: Calibration) -> bool:
    return result.learned and not result.changes and result.frames_used < 0.15 * result.frames


def calibrate_batches(
    batches: Callable[[], Iterable[Frames]],
    params: Parameters,
    method: str = "em",
    *,
    anchor: Pair | None = None,
    guess: Calibration | None = None,
    known: Sequence[Known] = (),
    **options: Any,
) -> Calibration:
    """As `calibrate`, for a recording that `batches` gives anew at each call."""
    if method == "em":
        options.setdefault("memory", math.inf)

    def fit(start: Calibration | None) -> Calibration:
        learner = make_learner(params, method, anchor=anchor, **options)
        learner.reset(start)
        learner.fit(batches)
        for each in known:
            learn_known(learner, each)
        return learner.calibration()

    result = fit(guess)
    # Weak echoes only show once κ̂ is roughly right, so a slow start is worth another pass.
    while method == "em" and guess is None and _started_slowly(result):
        again = fit(Calibration(result.kappa, loss_db=result.loss_db))
        if not again.learned or again.frames_used < 1.2 * result.frames_used:
            break
        result = replace(again, changes=0)
    if not result.learned and result.changes:
        raise InputError("the array changed just before the end, with too few echoes after that")
    if not result.learned:
        raise InputError(
            f"no echo stands out from the noise between {params.range_m[0]:g} and "
            f"{params.range_m[1]:g} m in {result.frames} frame(s), of which "
            f"{result.frames_skipped} held NaN, Inf or nothing: there is nothing to learn from"
            + (f"; {COLOURED_NOISE}" if result.coloured_noise else "")
        )
    if anchor and result.slope_source != "anchor":
        raise InputError(f"no steady echo was found at the anchor's range of {anchor[0]:g} m")
    return result


def calibrate(
    y: ArrayLike | Frames, params: Parameters, x: ArrayLike | None = None, **options: Any
) -> Calibration:
    """Learns κ̂ blind from Y [frames, N, S] and x [frames, S].

    Options: `method`, `anchor`, `guess`, `known`, and those of the learner.
    """
    frames = _as_frames(y, x, params)
    return calibrate_batches(lambda: [frames], params, **options)


def detect_batches(
    batches: Iterable[Frames], search: Any, learner: Learner | None = None
) -> Iterator[Rows]:
    """The detections of each batch by a `kernel.detector`, with κ̂ from `learner` if given."""
    for batch in in_multiples(batches, search.integrate):
        if isinstance(learner, EmLearner):
            yield learner.learn_and_detect(batch, search)
        else:
            yield search.detect(*batch.arrays, learner.learn(batch) if learner else None)


def detect(
    y: ArrayLike | Frames,
    params: Parameters,
    x: ArrayLike | None = None,
    *,
    kappa: ArrayLike | None = None,
    **settings: Any,
) -> Rows:
    """The detections in Y [frames, N, S], as a structured array of `DETECTION`.

    Settings: `pfa`, `threshold`, `max_targets`, `grid`, `refine`, `posterior_mean`,
    `integrate`, `remove_clutter`, `range_taper`, `doppler_taper` and `threads`.
    """
    search = kernel.detector(params, **settings)
    if kappa is not None:
        search.set_kappa(kappa)
    found = detect_batches([_as_frames(y, x, params)], search)
    return np.concatenate([np.empty(0, DETECTION), *found])


class AngleRangeMap(NamedTuple):
    power: Real  # [angles, ranges]: |aᴴ(θ; κ)·Y·(b(τ) ⊙ x)*|²
    angles_deg: Real
    ranges_m: Real


def angle_range_map(
    frames: Frames,
    params: Parameters,
    kappa: ArrayLike | None = None,
    grid: tuple[int, int] = (300, 300),
) -> AngleRangeMap:
    """The map of the first of `frames`, over its sector and the range window."""
    search = kernel.detector(params, grid=grid)
    if kappa is not None:
        search.set_kappa(kappa)
    maps = np.empty((1, *grid), np.float32)
    search.detect(*frames[:1].arrays, maps=maps)
    return map_with_axes(maps[0], frames, params)


def map_with_axes(power: np.ndarray, frames: Frames, params: Parameters) -> AngleRangeMap:
    (left, right), (near, far) = frames.sectors[0], params.range_m
    angles, ranges = power.shape
    return AngleRangeMap(
        power.astype(float), np.linspace(left, right, angles), np.linspace(near, far, ranges)
    )
