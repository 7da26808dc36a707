# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibration and detection of whole recordings or arrays."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .calibration import COLOURED_NOISE, Calibration
from .frames import Frames, in_multiples
from .learning import EmLearner, Known, Learner, learn_known, make_learner
from .native import DETECTION, InputError, Pair, Parameters, Real, Rows, kernel, parameters

if TYPE_CHECKING:
    from typing_extensions import Unpack


class LearnerOptions(TypedDict, total=False):
    """The keywords of `calibrate` that go to its learner."""

    coupling: bool
    integrate: int | None
    memory: float
    learning_rate: float
    batch: int
    iterations: int
    max_targets: int
    snr_db: float


def _as_frames(y: ArrayLike | Frames, x: ArrayLike | None, params: Parameters) -> Frames:
    if not isinstance(params, parameters):
        raise TypeError(f"'params' must be an isac.parameters, not a {type(params).__name__}")
    return (y if isinstance(y, Frames) else Frames.of(y, x)).seen_with(params)


def _equip(
    search: kernel.detector, kappa: ArrayLike | Calibration | None, params: Parameters
) -> None:
    if isinstance(kappa, Calibration):
        for doubt in kappa.check(params):
            warnings.warn(doubt, stacklevel=3)
        kappa.equip(search)
    elif kappa is not None:
        search.set_kappa(kappa)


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
    **options: "Unpack[LearnerOptions]",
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
    y: ArrayLike | Frames,
    params: Parameters,
    x: ArrayLike | None = None,
    *,
    method: str = "em",
    anchor: Pair | None = None,
    guess: Calibration | None = None,
    known: Sequence[Known] = (),
    coupling: bool = False,
    integrate: int | None = None,
    memory: float | None = None,
    learning_rate: float | None = None,
    batch: int | None = None,
    iterations: int | None = None,
    max_targets: int | None = None,
    snr_db: float | None = None,
) -> Calibration:
    """Learns the array's response κ̂ blind, from whatever echoes the frames hold.

    Args:
        y: Complex [frames, N, S] or [N, S], or `Frames`.
        params: The array, the waveform and where to look.
        x: What was sent, [frames, S] or [S]. All ones by default.
        method: "em", or the paper's Algorithm 1 with the loss "max" or "reconstruction".
        anchor: The range (m) and angle (°) of a reflector, which fixes the phase slope.
        guess: A calibration to start from.
        known: Recordings of a source at a known angle, which fix the slope too.
        coupling: Whether to learn the coupling between elements as well.
        integrate: The frames in a run in which movers are sought; 1 uses no movers.
        memory: For "em", the frames with an echo after which old ones fade. All count by default.
        learning_rate: For Algorithm 1, as are the rest: the size of Adam's step.
        batch: The frames for each step.
        iterations: The number of steps.
        max_targets: The most peaks to take from a frame.
        snr_db: The prior of the reconstruction loss.
    """
    of_em = {"memory": memory}
    of_gradient = {
        "learning_rate": learning_rate,
        "batch": batch,
        "iterations": iterations,
        "max_targets": max_targets,
        "snr_db": snr_db,
    }
    given: dict[str, Any] = {
        name: value for name, value in (of_em | of_gradient).items() if value is not None
    }
    if foreign := given.keys() & (of_gradient if method == "em" else of_em):
        raise InputError(f"the method {method!r} takes no {' or '.join(sorted(foreign))}")
    frames = _as_frames(y, x, params)
    return calibrate_batches(
        lambda: [frames],
        params,
        method,
        anchor=anchor,
        guess=guess,
        known=known,
        coupling=coupling,
        integrate=integrate,
        **given,
    )


def detect_batches(
    batches: Iterable[Frames], search: kernel.detector, learner: Learner | None = None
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
    kappa: ArrayLike | Calibration | None = None,
    pfa: float = 0.01,
    threshold: float | None = None,
    max_targets: int = 1,
    grid: tuple[int, int] | None = None,
    refine: bool = True,
    posterior_mean: bool = False,
    integrate: int = 1,
    remove_clutter: bool = False,
    range_taper: str = "none",
    doppler_taper: str = "none",
    misfit_db: float | None = None,
    threads: int = 1,
) -> Rows:
    """Finds targets, and returns a row of `DETECTION` for each, strongest first in each search.

    Args:
        y: Complex [frames, N, S] or [N, S], or `Frames`.
        params: The array, the waveform and where to look.
        x: What was sent, [frames, S] or [S]. All ones by default.
        kappa: The array's response [N], or a `Calibration`, whose coupling and misfit are then
            used too. By default the array is taken as ideal.
        pfa: The probability of a false alarm in a search; 1 reports every search's peak.
        threshold: The paper's η, in the units of `peak`. It replaces `pfa`.
        max_targets: The most detections in a search.
        grid: The numbers of angles and ranges. By default, four points to a resolution cell.
        refine: Whether to estimate between the points of the grid.
        posterior_mean: Whether to average a lone target's position over the map.
        integrate: The frames in a search. More than 1 gives gain and Doppler.
        remove_clutter: Whether to leave out what stands still over those frames.
        range_taper: "none", "hann" or "blackman", to lower the sidelobes in range.
        doppler_taper: The same in Doppler.
        misfit_db: The array gain that echoes lose to the calibration's errors, which raises the
            threshold beside a stronger target.
        threads: How many share the work.
    """
    frames = _as_frames(y, x, params)
    if misfit_db is None and isinstance(kappa, Calibration):
        misfit_db = kappa.misfit_db
    search = kernel.detector(
        params,
        pfa=pfa,
        threshold=threshold,
        max_targets=max_targets,
        grid=grid,
        refine=refine,
        posterior_mean=posterior_mean,
        integrate=integrate,
        remove_clutter=remove_clutter,
        range_taper=range_taper,
        doppler_taper=doppler_taper,
        misfit_db=misfit_db or 0,
        threads=threads,
    )
    _equip(search, kappa, params)
    return np.concatenate([np.empty(0, DETECTION), *detect_batches([frames], search)])


class AngleRangeMap(NamedTuple):
    """A frame's power at each angle and range."""

    power: Real  # [angles, ranges]: |aᴴ(θ; κ)·Y·(b(τ) ⊙ x)*|²
    angles_deg: Real
    ranges_m: Real


def angle_range_map(
    frames: ArrayLike | Frames,
    params: Parameters,
    kappa: ArrayLike | Calibration | None = None,
    grid: tuple[int, int] = (300, 300),
) -> AngleRangeMap:
    """The map of the first of `frames`, over its sector and the range window.

    A plain Y [N, S] is taken as sent with all ones. `kappa` is as for `detect`, and `grid` is the
    numbers of angles and ranges.
    """
    first = _as_frames(frames, None, params)[:1]
    search = kernel.detector(params, grid=grid)
    _equip(search, kappa, params)
    maps = np.empty((1, *grid), np.float32)
    search.detect(*first.arrays, maps=maps)
    (left, right), (near, far) = first.sectors[0], params.range_m
    return AngleRangeMap(
        maps[0].astype(float), np.linspace(left, right, grid[0]), np.linspace(near, far, grid[1])
    )
