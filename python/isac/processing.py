# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibration and detection of whole recordings or arrays."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .bistatic import searched_m
from .calibration import COLOURED_NOISE, Calibration
from .frames import Frames, in_multiples
from .learning import EmLearner, Known, Learner, learn_known, make_learner
from .native import DETECTION, InputError, Pair, Parameters, Real, Rows, kernel, parameters

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Weak echoes only show once κ̂ is roughly right. So if few frames had an echo, the recording is read
# again from the κ̂ just learned. Each pass takes as long as the first, so the passes end as soon as
# one finds hardly more echoes.
_SLOW_START_SHARE = 0.15  # of the frames, that had an echo
_WORTHWHILE_GROWTH = 1.2  # in the number of those frames


class LearnerOptions(TypedDict, total=False):
    """The keywords of `calibrate` that go to its learner."""

    coupling: bool
    integrate: int | None
    memory: float | None
    learning_rate: float | None
    batch: int | None
    iterations: int | None
    max_targets: int | None
    snr_db: float | None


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
    few_echoes = result.frames_used < _SLOW_START_SHARE * result.frames
    return result.learned and not result.changes and few_echoes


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
    if method == "em" and options.get("memory") is None:
        options["memory"] = math.inf

    def fit(start: Calibration | None) -> Calibration:
        learner = make_learner(params, method, anchor=anchor, **options)
        learner.reset(start)
        learner.fit(batches)
        for each in known:
            learn_known(learner, each)
        return learner.calibration()

    result = fit(guess)
    while method == "em" and guess is None and _started_slowly(result):
        again = fit(Calibration(result.kappa, loss_db=result.loss_db))
        if not again.learned or again.frames_used < _WORTHWHILE_GROWTH * result.frames_used:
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
    """Learns the gains and phases κ of the array's channels, from whatever echoes the frames hold.

    Each frame is modelled as a sum of echoes in noise W::

        Y = Σ γ·(κ ⊙ a(θ))·(b(τ) ⊙ x)ᵀ + W        b[s] = exp(−j2π·s·Δf·τ)

    where a(θ) is the steering vector. No echo's amplitude γ, angle θ or delay τ need be known.
    A phase slope across κ looks like a shift of all angles, so the result's `slope_note` says what
    fixed the slope, if anything did.

    Args:
        y: The received values, complex `[frames, N, S]` or `[N, S]`, or `Frames`.
        params: The array, the waveform, the sector and the range window.
        x: The values that were sent, `[frames, S]` or `[S]`. All ones by default. It is not used
            if `y` is `Frames`, which have their own.
        method: "em", or the paper's Algorithm 1 with the loss "max" or "reconstruction". Those two
            need PyTorch.
        anchor: The range in metres and the angle in degrees of a reflector that stays in the
            scene. It fixes the phase slope.
        guess: A calibration to start from. It serves until the echoes refute it or do better.
        known: Further recordings, each of a source at a known angle. They fix the slope too.
        coupling: Whether to learn the coupling C between the elements as well. The response is
            then κ ⊙ (C·a).
        integrate: The number of frames in a run in which movers are sought; 1 seeks none. By
            default it is chosen from the parameters.
        memory: For "em", the time constant with which old echoes fade, in frames that hold an
            echo. By default nothing fades.
        learning_rate: For Algorithm 1, the size of Adam's step; 0.01 by default.
        batch: For Algorithm 1, the number of frames in a step; 64 by default.
        iterations: For Algorithm 1, the least number of steps; 1,000 by default. The frames are
            repeated if they are too few for that.
        max_targets: For Algorithm 1, the most peaks to take from a frame; 4 by default.
        snr_db: For "reconstruction", the SNR of a frame in dB that the prior on γ assumes. By
            default there is no prior.

    Returns:
        κ̂ as complex `[N]` with ‖κ̂‖² = N, and how far it can be trusted.

    Raises:
        InputError: If no echo stands out, if none is steady at the anchor, if the array changed
            just before the end, or if an argument belongs to another method.
    """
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
        memory=memory,
        learning_rate=learning_rate,
        batch=batch,
        iterations=iterations,
        max_targets=max_targets,
        snr_db=snr_db,
    )


def _learn_then_detect(batch: Frames, search: kernel.detector, learner: Learner) -> Rows:
    """Each run is searched with the κ̂, the coupling and the misfit of its first frame."""
    kappas, misfits_db = learner.learn(batch), np.zeros(len(batch))
    for first, misfit_db in getattr(learner, "misfit_changes", list)():  # a user's may have none
        misfits_db[first:] = misfit_db
    firsts, couplings = zip(*learner.coupling_changes(), strict=True)
    starts = [math.ceil(each / search.integrate) * search.integrate for each in firsts]
    found = []
    for coupling, span in zip(couplings, map(slice, starts, [*starts[1:], None]), strict=True):
        search.set_coupling(coupling)
        if len(part := batch[span]):
            found.append(search.detect(*part.arrays, kappas[span], misfits_db=misfits_db[span]))
    return np.concatenate([np.empty(0, DETECTION), *found])


def detect_batches(
    batches: Iterable[Frames], search: kernel.detector, learner: Learner | None = None
) -> Iterator[Rows]:
    """The detections of each batch by a `kernel.detector`, with κ̂ from `learner` if given."""
    for batch in in_multiples(batches, search.integrate):
        if isinstance(learner, EmLearner):
            yield learner.learn_and_detect(batch, search)
        elif learner:
            yield _learn_then_detect(batch, search, learner)
        else:
            yield search.detect(*batch.arrays)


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
    """Finds targets by the maximum a-posteriori ratio test (MAPRT).

    A search evaluates the matched filter over the sector and the range window::

        P(θ, τ) = |aᴴ(θ; κ)·Y·(b(τ) ⊙ x)*|²        b[s] = exp(−j2π·s·Δf·τ)

    where a(θ; κ) = κ ⊙ a(θ), and τ = 2R/c is the delay of the range R. It reports the highest peak
    if noise alone would exceed that with a probability under `pfa`. To find further targets, it
    subtracts those that it has found and looks again. The noise power is estimated from the frames.

    Args:
        y: The received values, complex `[frames, N, S]` or `[N, S]`, or `Frames`.
        params: The array, the waveform, the sector and the range window.
        x: The values that were sent, `[frames, S]` or `[S]`. All ones by default. It is not used
            if `y` is `Frames`, which have their own.
        kappa: The channels' gains κ as complex `[N]`, or a `Calibration`, whose coupling and misfit
            are then used too. By default the array is taken as ideal.
        pfa: The probability that noise alone gives a detection in one search. With 1, every search
            reports its highest peak.
        threshold: The paper's η, a threshold on P in the squared units of `y`. It replaces `pfa`.
        max_targets: The most detections in a search.
        grid: The numbers of angles and of ranges, ends included. By default there are four points
            to a resolution cell.
        refine: Whether to estimate positions between the points of the grid.
        posterior_mean: Whether to report a lone target's mean position over the map, in place of
            its peak.
        integrate: The number of frames M that a search processes coherently. More than 1 gives
            gain and Doppler. Frames at the end that make no whole run are left out.
        remove_clutter: Whether to subtract what stays the same over those M frames.
        range_taper: "none", "hann" or "blackman". A taper across the subcarriers lowers the
            sidelobes in range, at the cost of a wider peak and some SNR.
        doppler_taper: The same across the frames of a run, for the sidelobes in Doppler.
        misfit_db: The array gain in dB that echoes lose even with the best κ. It raises the
            threshold beside a stronger target. By default it is the calibration's, or else 0.
        threads: The number of threads that share the work.

    Returns:
        A structured array `[detections]` of `DETECTION`, in the order of the frames and strongest
        first within a search. A value that cannot be known is NaN.

    Raises:
        InputError: If a setting is out of range, or the frames or `kappa` do not fit `params`.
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
    """The matched filter's output for one frame, on a grid of angles and ranges.

    Attributes:
        power: `|aᴴ(θ; κ)·Y·(b(τ) ⊙ x)*|²` as `[angles, ranges]`, in the squared units of Y.
        angles_deg: The azimuth θ of each row in degrees, `[angles]`.
        ranges_m: The range c·τ/2 of each column in metres, `[ranges]`. It is half the path if the
            transmitter stands apart.
    """

    power: Real
    angles_deg: Real
    ranges_m: Real


def angle_range_map(
    frames: ArrayLike | Frames,
    params: Parameters,
    kappa: ArrayLike | Calibration | None = None,
    grid: tuple[int, int] = (300, 300),
) -> AngleRangeMap:
    """Evaluates the matched filter of `detect` for one frame, over its sector and the range window.

    Args:
        frames: `Frames`, of which only the first is used. A plain complex `[N, S]` or
            `[frames, N, S]` is taken to have been sent with x all ones.
        params: The array, the waveform and the range window, and the sector if the frames have
            none.
        kappa: The channels' gains κ as complex `[N]`, or a `Calibration`. By default the array is
            taken as ideal.
        grid: The numbers of angles and of ranges, evenly spaced with the ends included.

    Returns:
        The power as `[angles, ranges]`, and its two axes.
    """
    first = _as_frames(frames, None, params)[:1]
    search = kernel.detector(params, grid=grid)
    _equip(search, kappa, params)
    maps = np.empty((1, *grid), np.float32)
    search.detect(*first.arrays, maps=maps)
    return map_with_axes(maps[0], first, params)


def map_with_axes(power: np.ndarray, frames: Frames, params: Parameters) -> AngleRangeMap:
    """Gives axes to `power`, a detector's `[angles, ranges]` map of the first of `frames`."""
    (left, right), (near, far) = frames.sectors[0], searched_m(params)
    angles, ranges = power.shape
    return AngleRangeMap(
        power.astype(float),
        np.linspace(left, right, angles, dtype=float),
        np.linspace(near, far, ranges, dtype=float),
    )
