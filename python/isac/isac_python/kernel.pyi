# SPDX-License-Identifier: GPL-3.0-or-later
"""The maths behind the blocks, on NumPy arrays and free of the scheduler.

A kernel keeps its state from one call to the next, so a recording can go through it in batches.
The calls that work on frames or samples release the GIL.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..calibration import Calibration
from ..native import Complex, Real, Rows
from . import parameters, random_targets

DEFAULT_MEMORY: float

def vector_targets() -> list[str]:
    """Returns the names of the SIMD instruction sets that this machine can run, the best first."""

def use_vector_target(name: str) -> None:
    """Switches the whole process to one instruction set, for tests and benchmarks.

    It must not be called while a kernel runs.

    Args:
        name: One of `vector_targets()`.
    """

def is_uniform_line(params: parameters) -> bool:
    """Returns whether the array is a uniform line, which has the fastest search.

    Args:
        params: The array. Element n of a uniform line is at y = −n·d from the first.
    """

def monostatic_equivalent(params: parameters) -> parameters:
    """The radar with its transmitter at the array that sees the same frames.

    Args:
        params: Any parameters. Without a transmitter's position they are returned as they are.

    Returns:
        Parameters whose range window holds half the path of every target in the real one. If
        several transmitters stand apart, they have the receivers alone.
    """

def normalised_kappa(kappa: ArrayLike, elements: int) -> Complex:
    """Returns κ `[N]`, scaled to ‖κ‖² = N.

    Args:
        kappa: κ `[N]`. It must be finite and not all zeros.
        elements: N.
    """

def ends_of(kappa: ArrayLike, transmitters: int) -> tuple[Complex, Complex]:
    """Finds the gains of M transmitters and N receivers whose product is closest to κ.

    Args:
        kappa: κ `[M·N]`, in which m·N + i is transmitter m with receiver i.
        transmitters: M.

    Returns:
        `[M]` and `[N]`, each with a mean power of 1. The first live transmitter has no phase.
    """

def radio_faults(typical: bool = False, without: Sequence[str] = ()) -> dict[str, Any]:
    """Returns the faults of an ideal or a typical radio, as keywords for `radio`.

    Args:
        typical, without: As for `radio`.
    """

class detector_settings:
    """How a detector searches. Both detectors take these keywords, and check them here.

    Args:
        pfa: The probability that noise alone gives a detection in one search. 1 reports every peak.
        threshold: The paper's threshold η on a detection's `peak`. It replaces the Pfa.
        max_targets: The most detections that one search gives, 1 to 256.
        grid: The numbers of angles and of ranges to try, ends included. None gives four points in a
            resolution cell.
        refine: Whether to estimate positions between the grid's points.
        posterior_mean: Whether to give a lone target's position as its posterior mean over the map.
        integrate: The frames in a run, 1 to 32768. More than one gives Doppler.
        remove_clutter: Whether to subtract what stays the same over a run, which needs 3 frames or
            more.
        threads: The threads that share the searches, 1 to 256.
        range_taper: The taper across the subcarriers. "none" has sidelobes of −13 dB, "hann" of −31
            dB for 1.8 dB of SNR, and "blackman" of −58 dB for 2.4 dB.
        doppler_taper: The taper across a run, from the same three. A taper needs 8 frames or more.
        misfit_db: The calibration's misfit, which raises the threshold beside a stronger target.
    """
    def __init__(
        self,
        *,
        pfa: float = 0.01,
        threshold: float | None = None,
        max_targets: int = 1,
        grid: Sequence[int] | None = None,
        refine: bool = True,
        posterior_mean: bool = False,
        integrate: int = 1,
        remove_clutter: bool = False,
        threads: int = 1,
        range_taper: str = "none",
        doppler_taper: str = "none",
        misfit_db: float = 0.0,
    ) -> None: ...

class search_view:
    """The maps of one search. They hold power over the noise power, not in decibels."""

    @property
    def frame(self) -> int:
        """The number of the search's first frame."""
    @property
    def sector_deg(self) -> list[float]:
        """The first and the last azimuth of the map. The others are evenly spaced."""
    @property
    def range_m(self) -> list[float]:
        """The first and the last range of the maps. The others are evenly spaced."""
    @property
    def range_angle(self) -> NDArray[np.float32]:
        """The map `[angles, ranges]`, at each range's strongest Doppler."""
    @property
    def range_doppler(self) -> NDArray[np.float32]:
        """The map `[dopplers, ranges]`, as a mean over the elements.

        Row i is at i/dopplers − ½ cycles a frame. A search of a single frame has no rows.
        """
    @property
    def background(self) -> NDArray[np.float32]:
        """As `range_doppler`, with the point echoes taken out: noise and spread clutter."""
    @property
    def peaks(self) -> Rows:
        """The peaks of a run that came near the threshold, as a structured array `[peaks]`.

        Its fields are `angle_deg`, `range_m`, `doppler`, `snr_db`, `background_db` (what the peak
        was compared with, over the noise) and `verdict`: "target", "noise", "sidelobe",
        "background" or "too slow".
        """

class detector:
    """Detects and locates targets with the MAPRT.

    The noise power comes from the frames under test, so results depend neither on the scale of the
    input nor on how frames are batched.

    Args:
        params: The array, the waveform and the range window.
        pfa, threshold, max_targets, grid, refine, posterior_mean: As for `detector_settings`.
        integrate, remove_clutter, threads, range_taper, doppler_taper, misfit_db: As for
            `detector_settings`.
    """
    def __init__(
        self,
        params: parameters,
        *,
        pfa: float = 0.01,
        threshold: float | None = None,
        max_targets: int = 1,
        grid: Sequence[int] | None = None,
        refine: bool = True,
        posterior_mean: bool = False,
        integrate: int = 1,
        remove_clutter: bool = False,
        threads: int = 1,
        range_taper: str = "none",
        doppler_taper: str = "none",
        misfit_db: float = 0.0,
    ) -> None: ...
    def set_kappa(self, kappa: ArrayLike) -> None:
        """Sets the calibration for calls of `detect` that bring none.

        Args:
            kappa: κ̂ `[N]`, at any scale. It is all ones at first.
        """
    def set_coupling(self, coupling: ArrayLike | None) -> None:
        """Changes the coupling.

        Args:
            coupling: C `[N, N]`, or None for no coupling, as at first.
        """
    def request_view(self) -> None:
        """Makes the last search of the next `detect` leave a view. That costs about one search."""
    def take_view(self) -> search_view | None:
        """Returns the `search_view` that was asked for, once, or None until it is made."""
    def detect(
        self,
        y: ArrayLike,
        x: ArrayLike,
        sectors: ArrayLike,
        kappas: ArrayLike | None = None,
        maps: NDArray[np.float32] | None = None,
        misfits_db: ArrayLike | None = None,
    ) -> Rows:
        """Searches each run, with the sector and the κ̂ of its first frame.

        A frame that holds NaN, Inf or only zeros is left out, and its run is searched without it.

        Args:
            y: Y `[frames, N, S]`, a whole number of runs.
            x: What was sent, `[frames, S]`, or `[1, S]` for all frames.
            sectors: The lowest and the highest azimuth in degrees, `[frames, 2]` or `[1, 2]`.
            kappas: The κ̂ for each frame, `[frames, N]`, or None for that of `set_kappa`.
            maps: A contiguous float32 array `[runs, angles, ranges]` to fill with the matched
                filter's power. It needs a `grid`.
            misfits_db: The misfit that goes with each frame's κ̂, `[frames]`. It takes the place of
                a smaller `misfit_db`.

        Returns:
            Rows of `isac.DETECTION` by frame, the strongest first. Frame numbers go on from one
            call to the next.
        """
    def learn_and_detect(
        self, learner: em_learner, y: ArrayLike, x: ArrayLike, sectors: ArrayLike
    ) -> Rows:
        """Calls `em_learner.learn`, and then `detect` with the κ̂ and the coupling from that.

        It is faster than the two calls, since each frame's range profile is made once.

        Args:
            learner: Its run length is set to the detector's.
            y, x, sectors: As for `detect`.

        Returns:
            Rows of `isac.DETECTION`.
        """
    @property
    def integrate(self) -> int:
        """The number of frames in a run."""
    @property
    def frames(self) -> int:
        """The number of frames so far, with those that were skipped."""
    @property
    def frames_skipped(self) -> int:
        """How many frames held NaN, Inf or only zeros, or were in a run with too few others."""

class detection_writer:
    """Writes detections as CSV.

    Rows go to `PATH.partial` until `commit`, so a failure leaves an earlier file as it was. A pipe
    or a device is written directly. A write error raises `OSError`.

    Args:
        path: The file to write, or "-" for standard output.
    """
    def __init__(self, path: str | bytes) -> None: ...
    def expect(self, params: parameters, integrate: int) -> None:
        """Gives the file the columns that such a search fills, even if it finds nothing.

        Args:
            params: The search's parameters.
            integrate: The number of frames in one search.
        """
    def write(self, detections: Rows) -> None:
        """Adds rows. An optional column is left out unless it is expected or the first row has it.

        Args:
            detections: Rows of `isac.DETECTION`.
        """
    def commit(self) -> None:
        """Puts the file in place. Writing after that opens it again, and adds to it."""
    def abandon(self) -> str:
        """Closes the file without putting it in place. Returns where its rows are, or ""."""

class projection_queue:
    """Hands the frames' range profiles from a learner to a detector, so that each is made once.

    Give it to `em_learner.learn` and to the block's `isac.detector.use_projections`.
    """
    def __init__(self) -> None: ...
    def clear(self) -> None:
        """Drops the profiles that are waiting. Call it when the frames' numbers start again."""

class em_learner:
    """Learns κ online from echoes, by expectation-maximisation. `isac.EmLearner` wraps it.

    Args:
        params: The array, the waveform, the sector and the range window.
        memory: As for `set_memory`.
        anchor: The range in metres and the azimuth in degrees of an anchor, or None.
    """
    def __init__(
        self, params: parameters, memory: float, anchor: Sequence[float] | None
    ) -> None: ...
    def learn(
        self,
        y: ArrayLike,
        x: ArrayLike,
        sectors: ArrayLike,
        queue: projection_queue | None = None,
        first: int = 0,
    ) -> Complex:
        """Learns from the next frames.

        Args:
            y: Y `[frames, N, S]`.
            x: What was sent, `[frames, S]`, or `[1, S]` for all frames.
            sectors: The lowest and the highest azimuth in degrees, `[frames, 2]` or `[1, 2]`.
            queue: Where to leave the frames' range profiles for a detector.
            first: The number of the first frame, for the queue.

        Returns:
            κ̂ as it stood before each frame, `[frames, N]`.
        """
    def set_direct_path(self, response: ArrayLike) -> None:
        """Gives the direct path that the receiver has taken out, so that its leftovers are known.

        That of a transmitter which stands apart fixes the phase slope, unless there is an anchor,
        a known angle or a surer saved slope.

        Args:
            response: A receiver's `direct_path` as `[N]`, or empty for none.
        """
    def set_run_length(self, frames: int) -> None:
        """Says that κ̂ is read only once in each run of a detector.

        Once converged, the learner then passes over frames, so that it updates κ̂ about once a run.

        Args:
            frames: The number of frames in the detector's run.
        """
    def finish(self) -> None:
        """Uses the echoes that are waiting for the next update, at the end of a recording."""
    def reset(self, guess: Calibration | None) -> None:
        """Forgets everything.

        Args:
            guess: A calibration to use until the echoes refute it or give a better one, or None.
        """
    def set_memory(self, memory: float) -> None:
        """Changes how long the learner averages.

        Args:
            memory: The time constant, in frames with an echo. It is at least 8, and infinity
                forgets nothing.
        """
    def set_coupling(self, learned: bool) -> None:
        """Switches the learning of the coupling on or off.

        Args:
            learned: Whether to learn it. A guess's coupling is used either way.
        """
    def coupling_changes(self) -> list[tuple[int, Complex | None]]:
        """Returns the coupling at frame 0 of the last `learn`, and each change after it.

        Each is a pair of the frame's index in that call and C `[N, N]`, or None for no coupling.
        """
    def misfit_changes(self) -> list[tuple[int, float]]:
        """As `coupling_changes`, with the misfit in dB, which is 0 while it is not known."""
    def set_integrate(self, frames: int) -> None:
        """Sets the length of the runs in which the learner looks for movers.

        Args:
            frames: 8 to 32768, or 1 for no runs. The default, 0, chooses a length if the parameters
                have a frame interval or a cyclic prefix, and otherwise uses no runs.
        """
    def set_known_angle(self, angle_deg: float | None) -> None:
        """Says where each frame's strongest echo comes from, which fixes the phase slope.

        Args:
            angle_deg: Its azimuth from now on, or None once that is no longer known.
        """
    def set_anchor(self, anchor: Sequence[float] | None) -> None:
        """Changes the anchor.

        Args:
            anchor: Its range in metres and its azimuth in degrees, or None.
        """
    def set_parameters(self, params: parameters) -> None:
        """Changes the range window, the sector or the carrier.

        Args:
            params: The new parameters, with the same N and S.
        """
    def current(self) -> dict[str, Any]:
        """Returns what has been learned so far, as keywords for `isac.Calibration`."""
    @property
    def revision(self) -> int:
        """A number that goes up whenever more than the frame counts of `current` change."""

class calibration_monitor:
    """Judges a κ̂ that is learned elsewhere by the latest echoes, and fixes its phase slope.

    The gradient learner relies on this, since the paper's losses do not depend on the slope. The
    monitor runs an EM learner of its own to compare with.

    Args:
        params, anchor: As for `em_learner`.
    """
    def __init__(self, params: parameters, anchor: Sequence[float] | None) -> None: ...
    def observe(self, y: ArrayLike, x: ArrayLike, sectors: ArrayLike, kappa: ArrayLike) -> None:
        """Collects the echoes of the next frames.

        Args:
            y, x, sectors: As for `em_learner.learn`.
            kappa: The κ̂ `[N]` in use, which is only checked for being valid.
        """
    def finish(self) -> None:
        """Uses the echoes that are waiting for the next update, at the end of a recording."""
    def reset(self, guess: Calibration | None) -> None:
        """Forgets everything.

        Args:
            guess: A calibration whose phase slope is kept while it fits the echoes, or None.
        """
    def configure(self, params: parameters, anchor: Sequence[float] | None, integrate: int) -> None:
        """Changes the settings.

        Args:
            params, anchor: As for `em_learner`, with the same N and S.
            integrate: As for `em_learner.set_integrate`.
        """
    def set_direct_path(self, response: ArrayLike) -> None:
        """Gives the direct path that the receiver has taken out.

        Args:
            response: As for `em_learner.set_direct_path`.
        """
    def set_known_angle(self, angle_deg: float | None) -> None:
        """Says where each frame's strongest echo comes from, which fixes the phase slope.

        Args:
            angle_deg: Its azimuth from now on, or None once that is no longer known.
        """
    def set_coupling(self, learned: bool) -> None:
        """Switches the learning of the coupling on or off.

        Args:
            learned: Whether to learn it. A guess's coupling is used either way.
        """
    def movers(self, kappa: ArrayLike) -> Complex:
        """Gives the snapshots z of the latest movers, with their steering vectors taken out.

        Args:
            kappa: The κ̂ `[N]` with which their directions θ̂ are estimated.

        Returns:
            conj(a(θ̂)) ⊙ z over the r.m.s. of its noise and misfit, as `[echoes, N]` flattened. It
            is empty unless the movers tell more about κ than the echoes of single frames do.
        """
    def assess(self, kappa: ArrayLike) -> dict[str, Any]:
        """Puts the phase slope of a κ̂ right, and says how good it is.

        The monitor's own κ̂ takes its place if there is coupling, or if the array is no uniform
        line and the given one is far off.

        Args:
            kappa: κ̂ `[N]`.

        Returns:
            Keywords for `isac.Calibration`.
        """

class reception:
    """What a demodulator has found out about its input.

    What is not known is None or empty, and channels are numbered from 0.
    """
    @property
    def delay(self) -> float | None:
        """The samples before the waveform's first symbol, when the receiver first aligned."""
    @property
    def first_frame_sample(self) -> float | None:
        """The sample at which the first frame begins, counting any that were lost before it."""
    @property
    def leakage_db(self) -> float | None:
        """The leakage over the noise, in one frame."""
    @property
    def steady_path(self) -> float | None:
        """With a given delay, how many samples later than that the first steady path is."""
    @property
    def skews(self) -> list[float]:
        """The samples by which each channel lags the first, `[N]`."""
    @property
    def swapped(self) -> list[int]:
        """The channels whose I and Q are exchanged."""
    @property
    def deaf(self) -> list[int]:
        """The channels that lack a direct path which others have."""
    @property
    def frames(self) -> int:
        """The number of frames that were given out."""
    @property
    def frames_lost(self) -> int:
        """The number of frames of zeros, for samples that went missing."""
    @property
    def gaps(self) -> int:
        """How many times samples went missing."""
    @property
    def dc_spikes(self) -> int:
        """The number of frames in which a DC spike's subcarriers were left out."""
    @property
    def no_lock(self) -> str | None:
        """Why the receiver can give no echoes, for as long as that is so."""
    @property
    def carrier_offset_hz(self) -> float | None:
        """How far the transmitter's carrier is above the receiver's."""
    @property
    def carrier_offset_ppm(self) -> float | None:
        """The carrier offset as a share of the carrier, if that is known."""
    @property
    def clock_offset_ppm(self) -> float | None:
        """How much faster the transmitter's sample clock is than the receiver's."""
    @property
    def linewidth_hz(self) -> float | None:
        """The linewidth of the phase noise, if that is enough to disturb a symbol."""
    @property
    def leakage_left_db(self) -> float | None:
        """The leakage that is left, over the noise of one sample. −15 stands for anything less."""
    @property
    def blind_range_m(self) -> float | None:
        """The end of the blind zone, in which still echoes are taken for leakage."""
    @property
    def passband_db(self) -> float | None:
        """The passband's highest gain over its lowest, in the worst channel."""
    @property
    def passband_doubt_db(self) -> float | None:
        """What the channels' passbands do not share, over their power.

        It may come from still echoes in the blind zone, and every echo then has copies that are
        about as far below it.
        """
    @property
    def direct_path(self) -> Complex:
        """The direct path's gain at each element, as an echo from its direction would have it.

        All share an arbitrary phase. It is empty unless the receiver has locked.
        """
    @property
    def transmitter_skews(self) -> list[float]:
        """The samples by which each transmitter lags the first, `[M]`."""
    @property
    def distortion_dbc(self) -> float | None:
        """What the worst amplifier adds to the signal, if it was seen to compress."""
    @property
    def jitter_deg(self) -> float | None:
        """The RMS by which the channels' phases move against each other, if they were seen to."""
    @property
    def frames_blanked(self) -> int:
        """The number of symbols that lost only a few samples to an impulse."""
    @property
    def frames_foreign(self) -> int:
        """Of the symbols that were hit or trimmed, about how many by a signal from the air."""
    @property
    def hit_channel(self) -> int | None:
        """The channel that alone was at fault in most of the symbols that were hit or blanked."""
    @property
    def breaks(self) -> list[int]:
        """The numbers of the latest 64 frames that follow a gap of unknown length."""
    @property
    def levels_dbfs(self) -> list[float]:
        """Each channel's power, `[N]`. A magnitude of 1 is 0 dB."""
    @property
    def clipped(self) -> list[float]:
        """Each channel's largest share of clipped values, `[N]`."""
    @property
    def iq_images_dbc(self) -> list[float]:
        """Each channel's IQ image before its correction, `[N]`."""
    @property
    def dead(self) -> list[int]:
        """The channels that hold next to nothing, not even noise."""
    @property
    def tones_hz(self) -> list[float]:
        """The frequencies of stray tones, from the receiver's centre frequency."""
    @property
    def dc_spike(self) -> bool:
        """Whether there is a spike at DC."""
    @property
    def noisy_subcarriers(self) -> int:
        """How many subcarriers are weighted down by 3 dB or more, tones aside."""
    @property
    def aliased_subcarriers(self) -> int:
        """How many subcarriers are left out, since they change as the clocks slip."""
    @property
    def loop_residue_db(self) -> float | None:
        """Always None, and kept for programs that read it. See `distortion_dbc`."""
    @property
    def frames_hit(self) -> int:
        """The number of frames of zeros, for symbols that interference hit."""
    @property
    def frames_trimmed(self) -> int:
        """The number of frames that lost only some subcarriers to interference."""
    @property
    def frames_silent(self) -> int:
        """The number of frames of zeros, for the silence between bursts."""
    @property
    def frames_invalid(self) -> int:
        """The number of frames of zeros, for symbols that held NaN or Inf."""
    @property
    def state(self) -> str:
        """One of "searching", "training", "locked", "free_running" and "recovering"."""
    def notes(self) -> list[str]:
        """Returns words for the user on each fault that was met."""
    def corrections(self) -> dict[str, str]:
        """Returns those of the `findings` that have been put right, so that nobody need act."""
    def findings(self) -> dict[str, str]:
        """Returns the `notes` by topic. A topic stays the same while its fault lasts."""

class echo_survey:
    """Checks by the echoes of some frames that the waveform and the channels' timing are right.

    It serves where there is no direct path to check them by.

    Args:
        params: The array, the waveform and the range window.
    """
    def __init__(self, params: parameters) -> None: ...
    def add(self, y: ArrayLike, x: ArrayLike) -> None:
        """Adds frames. The survey's memory grows with each.

        Args:
            y: Y `[frames, N, S]`.
            x: What was sent, `[frames, S]`, or `[1, S]` for all frames.
        """
    def frames_with_echoes(self) -> int:
        """Returns how many frames have an echo, beyond those that a wrong waveform would give."""
    def skew(self) -> str | None:
        """Returns a sentence if the channels see the same echoes at different ranges."""

class frame_grid:
    """The even grid of time on which frames lie, and the length of a dwell.

    Args:
        params: The waveform, and the carrier if a speed is given.
        max_speed_mps: The fastest radial speed to see. Symbols are then summed into frames of up to
            λ/(8·v) seconds, in which a target at that speed loses 0.9 dB. By default each symbol
            is a frame.
        dwell_s: The coherent processing interval. With a fastest speed, the default puts 1 m/s
            three Doppler cells from the clutter, or a quarter of that speed if this is less.
        mean_prefix: In samples, if some prefixes are longer than that of `params`.
        spacing_s: For frames that were made before, the time from one to the next. They then count
            as the symbols.
        turn_symbols: If several transmitters take turns, the symbols after which each has had its
            turn. A frame is then a multiple of that. Otherwise it has at least two symbols for
            each transmitter.
    """
    def __init__(
        self,
        params: parameters,
        *,
        max_speed_mps: float | None = None,
        dwell_s: float | None = None,
        mean_prefix: float | None = None,
        spacing_s: float | None = None,
        turn_symbols: int | None = None,
    ) -> None: ...
    @property
    def symbol_s(self) -> float:
        """The mean time from one symbol to the next."""
    @property
    def symbols(self) -> int:
        """The number of symbols in a frame."""
    @property
    def dwell_frames(self) -> int:
        """The number of frames in a dwell, or 1 if none was asked for."""
    @property
    def interval_s(self) -> float:
        """The time from one frame to the next."""

class frame_sum:
    """Sums symbols into frames. On each subcarrier::

        x′ = √Σ|x|²        Y′ = Σ Y·conj(x) / x′        slope = Σ (t − t̄)·Y·conj(x) / x′

    So Y′ = H·x′ + white noise of the same power as before. t is a symbol's time in frames, and t̄
    its mean, weighted by the power of x. The slope tells a target that turns by over half a cycle
    in a frame from the slower one that it looks like.

    Args:
        params: The array and the waveform.
        symbols: The number of symbols in a frame.
    """
    def __init__(self, params: parameters, symbols: int) -> None: ...
    def add(self, y: ArrayLike, x: ArrayLike) -> tuple[Complex, Complex, Complex]:
        """Takes the next symbols.

        Args:
            y: Y `[symbols, N, S]`.
            x: What was sent, `[symbols, S]`, or `[1, S]` for all.

        Returns:
            Y′ `[frames, N, S]`, x′ `[frames, S]` and the slopes `[frames, N, S]` of the frames that
            are now whole.
        """

class turn_corrector:
    """Brings the pairs of transmitters that take turns to one instant.

    A transmitter that sends δ frames after a frame's middle gives a mover of F cycles a frame the
    further phase 2π·F·δ, which would look like another angle. Its channel is therefore interpolated
    from the neighbouring frames. What stands still is left exactly as it is.

    Args:
        params: The array, with its transmitters, and the waveform.
        reach: The frames on either side that are used. The phase is right to about 1° up to
            F = 0.5 − 1/reach.
    """
    def __init__(self, params: parameters, reach: int) -> None: ...
    def add(self, y: ArrayLike, x: ArrayLike, lags: Sequence[float]) -> None:
        """Takes the next frames.

        Args:
            y: Y `[frames, N, S]`.
            x: What was sent, `[frames, S]`, or `[1, S]` for all.
            lags: Each transmitter's δ, `[M]`.
        """
    def take(self, most: int, at_end: bool = False) -> tuple[Complex, Complex]:
        """Gives the frames whose later neighbours are there, which may be none.

        Args:
            most: The most frames to give.
            at_end: Whether to do without those neighbours, since none will come.

        Returns:
            Y `[frames, N, S]` and x `[frames, S]`.
        """

class demodulator:
    """The receiver: from the samples of N channels, and what was sent, to frames Y and x.

    It corrects the delay, the offsets of carrier and clock, and each channel's skew, passband and
    IQ image by the direct path, and subtracts the leakage. A frame of zeros stands in for a symbol
    that is lost, silent or hit by interference, so frame numbers count time. Frames do not
    depend on how the samples are batched.

    With M transmitters it takes `params.receivers` channels, and `[M, samples]` wherever it takes
    what was sent. They may send at once, in turns or on combs of subcarriers. A frame then has all
    their pairs as its elements, fitted by least squares over several symbols.

    Args:
        params: The array and the waveform.
        waveform: The samples of the transmitter's loop: whole symbols, each with its prefix first.
            With None, the transmitted samples come through `push_reference`.
        delay: The samples that are received before an echo from zero range begins. With None, the
            direct path is taken as zero range.
        max_speed_mps, dwell_s, mean_prefix, turn_symbols: As for `frame_grid`. With a fastest
            speed, a frame is the `frame_sum` of several symbols, while the report still counts
            symbols.
    """
    def __init__(
        self,
        params: parameters,
        waveform: ArrayLike | None,
        delay: float | None = None,
        *,
        max_speed_mps: float | None = None,
        dwell_s: float | None = None,
        mean_prefix: float | None = None,
        turn_symbols: int | None = None,
    ) -> None: ...
    @staticmethod
    def reading(
        params: parameters,
        length: int,
        read: Callable[[int, int], ArrayLike],
        delay: float | None = None,
        *,
        max_speed_mps: float | None = None,
        dwell_s: float | None = None,
        mean_prefix: float | None = None,
        turn_symbols: int | None = None,
    ) -> demodulator:
        """Returns a receiver that reads a recording of what was sent, as it needs it.

        The recording may start within a symbol and hold gaps of silence. It repeats after its end.

        Args:
            params, delay, max_speed_mps, dwell_s, mean_prefix, turn_symbols: As for `demodulator`.
            length: The number of samples in the recording.
            read: `read(first, number)` returns `number` samples, from sample `first` on.
        """
    def push_reference(self, samples: ArrayLike) -> None:
        """Takes the next transmitted samples, which may lead or lag the channels by up to 2²⁰.

        Args:
            samples: `[samples]`.
        """
    def end_reference(self) -> None:
        """Says that nothing more was sent."""
    def retune(self, carrier_hz: float) -> None:
        """Says, in a pause, that the radio was retuned. The receiver then trains again.

        Args:
            carrier_hz: The new carrier.
        """
    def push(self, samples: ArrayLike) -> None:
        """Takes the next received samples.

        Args:
            samples: `[N, samples]`.
        """
    def pause(self) -> None:
        """Says that the samples end or break off here, so that `take` gives the last frames."""
    def resume(self, lost: int | None) -> None:
        """Goes on after a pause.

        Args:
            lost: The number of samples that went missing in each channel, or None if unknown.
        """
    def take(self, most: int) -> tuple[Complex, Complex]:
        """Gives the frames that are ready, which may be none.

        Args:
            most: The most frames to give.

        Returns:
            Y `[frames, N, S]` and x `[frames, S]`. The noise in Y is white, and x is what was sent
            times the gain that the passband and the whitening leave each subcarrier.
        """
    def fill(self, y: Complex, x: Complex, slopes: Complex | None) -> int:
        """Writes the frames that are ready into contiguous complex64 arrays, as far as they fit.

        Args:
            y: Room for Y, `[frames, N, S]`.
            x: Room for x, `[frames, S]`.
            slopes: Room for the slopes of `frame_sum`, `[frames, N, S]`, or None.

        Returns:
            The number of frames that were written.
        """
    def report(self) -> reception:
        """Returns what the receiver has found out so far, as a `reception`."""

class leakage_canceller:
    """Subtracts the leakage from frames, and leaves targets beyond about 2.5 range cells alone.

    Args:
        params: The array and the waveform.
        delay: The delay of the direct path, in range cells. One cell is one sample.
    """
    def __init__(self, params: parameters, delay: float = 0) -> None: ...
    def apply(self, y: ArrayLike, x: ArrayLike) -> Complex:
        """Returns a copy of Y without the leakage, which is fitted anew in every frame.

        Args:
            y: Y `[frames, N, S]`.
            x: What was sent, `[frames, S]`, or `[1, S]` for all frames.
        """

class frame_source:
    """Makes x from seeded, Gray-coded square QAM, scaled so that E‖x‖² = S.

    Args:
        params, seed, order, unused: As for the block `isac.frame_source`.
    """
    def __init__(
        self, params: parameters, seed: int = 0, order: int = 4, unused: Sequence[int] = ()
    ) -> None: ...
    def next(self, frames: int) -> Complex:
        """Returns the next x, `[frames, S]`.

        Args:
            frames: The number of frames to make.
        """

class modulator:
    """Turns frames into OFDM symbols, with a unitary FFT and subcarrier S/2 at DC.

    Args:
        params: The waveform.
    """
    def __init__(self, params: parameters) -> None: ...
    def modulate(self, x: ArrayLike) -> Complex:
        """Returns the samples `[frames, symbol length]`, with each cyclic prefix first.

        Args:
            x: The subcarriers, `[frames, S]`.
        """

class scene:
    """Makes the echoes that an ideal array receives, without noise: Y = Σ γ·a(θ)·(b(τ) ⊙ x)ᵀ.

    Args:
        params, seed, targets, random: As for the block `isac.scene`.
    """
    def __init__(
        self,
        params: parameters,
        seed: int = 0,
        targets: Sequence[Sequence[float]] = (),
        random: random_targets | None = None,
    ) -> None: ...
    def apply(self, x: ArrayLike) -> tuple[Complex, Real, Rows]:
        """Makes the echoes of the next frames.

        Args:
            x: What is sent, `[frames, S]`.

        Returns:
            Y `[frames, N, S]`, the sectors `[frames, 2]` in degrees, and the targets as rows of
            `isac.TRUTH`.
        """

class transmit_chain:
    """What M transmitters make of their samples: an amplifier, a gain, a filter and a delay.

    The amplifier follows Rapp's curve of order 2, at four times the sample rate.

    Args:
        params: The number of transmitters.
        length: The samples in a period.
        seed: Chooses the filters.
        backoff_db, transmitter_skew, transmitter_ripple_db, transmitter_kappa: As for the block
            `isac.stream_scene`.
    """
    def __init__(
        self,
        params: parameters,
        length: int,
        seed: int = 0,
        backoff_db: float | None = None,
        transmitter_skew: float = 0,
        transmitter_ripple_db: float = 0,
        transmitter_kappa: ArrayLike | None = None,
    ) -> None: ...
    def apply(self, periods: ArrayLike) -> Complex:
        """Returns what is sent, in the same shape.

        Args:
            periods: `[count, M, length]`. Each row is taken as one period of a signal, such as the
                body of a symbol, or a block whose ends are thrown away.
        """

class stream_scene:
    """A scene in the time domain, where each symbol comes back with exact fractional delays.

    Args:
        params, seed, targets, random, delay, skews, leakage_db: As for the block
            `isac.stream_scene`.
        backoff_db, transmitter_skew, transmitter_ripple_db, transmitter_kappa: Likewise.
    """
    def __init__(
        self,
        params: parameters,
        seed: int = 0,
        targets: Sequence[Sequence[float]] = (),
        random: random_targets | None = None,
        delay: float = 0,
        skews: Sequence[float] = (),
        leakage_db: float | None = None,
        backoff_db: float | None = None,
        transmitter_skew: float = 0,
        transmitter_ripple_db: float = 0,
        transmitter_kappa: ArrayLike | None = None,
    ) -> None: ...
    def apply(self, symbols: ArrayLike) -> tuple[Complex, Real, Rows]:
        """Sends the next symbols.

        Args:
            symbols: The transmitted samples, `[symbols, symbol length]` or
                `[symbols, M, symbol length]`.

        Returns:
            The samples that are received meanwhile, `[symbols, N, symbol length]`, the sectors
            `[symbols, 2]` in degrees, and the targets as rows of `isac.TRUTH`.
        """
    def pause(self, samples: int) -> Complex:
        """Sends nothing, and returns the echoes that are still on their way, `[N, samples]`.

        Args:
            samples: The length of the pause.
        """

class impairment:
    """Turns an ideal array's Y into a real one's, diag(κ)·C·Y.

    Args:
        params, kappa, drift_deg, seed: As for the block `isac.impairment`.
    """
    def __init__(
        self, params: parameters, kappa: ArrayLike, drift_deg: float = 0, seed: int = 0
    ) -> None: ...
    def apply(self, y: Complex) -> None:
        """Impairs the next frames in place.

        Args:
            y: A contiguous complex64 array, `[frames, N, S]` or `[symbols, N, symbol length]`.
        """
    def set_coupling(self, coupling: ArrayLike | None) -> None:
        """Changes the coupling.

        Args:
            coupling: C `[N, N]`, or None for no coupling, as at first.
        """
    def jump(self) -> None:
        """Adds a random phase to each channel, as a retune does."""
    @property
    def kappa(self) -> Complex:
        """The present κ `[N]`, with drift and jumps."""

class noise:
    """Adds white Gaussian noise at the paper's SNR.

    Args:
        params, snr_db, seed: As for the block `isac.noise`.
    """
    def __init__(self, params: parameters, snr_db: float = 15, seed: int = 0) -> None: ...
    def apply(self, y: Complex) -> None:
        """Adds noise to the next frames in place.

        Args:
            y: A contiguous complex64 array, `[frames, N, S]` or `[symbols, N, symbol length]`.
        """
    @property
    def power(self) -> float:
        """N0, the noise power in each value of Y, and in each sample."""

class radio:
    """Turns the N streams that an ideal radio would receive into those of a real one.

    The faults start as `typical` and `without` say, and each that is given replaces its value
    there. Offsets are those of the transmitter from the receiver. They are positive when it is
    fast, and they add up. No result depends on how samples are pushed or pulled.

    Args:
        params: The array, the waveform and the carrier.
        typical: Whether to start from an ordinary SDR, rather than from an ideal radio.
        without: The kinds of fault to switch off, from "passband", "crystal", "phase-noise",
            "images", "dc", "tones" and "packets".
        snr_db: N·S / N0, which sets the noise power N0 of one sample.
        add_noise: Whether to add that noise. It sets the levels of the faults either way.
        seed: Chooses the noise and all that is random in the faults.
        droop_db: The passband's loss at its edges.
        ripple_db: How far the passband's gain swings either way.
        mismatch: The most that a channel's droop and ripple differ, as a share.
        crystal_ppm: An offset of the carrier and the sample clock together.
        clock_ppm: An offset of the sample clock alone.
        carrier_ppm, carrier_offset_hz: Offsets of the carrier alone.
        wander_ppm: How far the crystal swings either way, as a sine.
        wander_period_s: The period of that sine.
        linewidth_hz: The linewidth of the phase noise, which all channels share.
        image_dbc: The level of the IQ image, which has a random phase in each channel.
        dc_over_noise_db: The DC offset over N0, with a random phase in each channel.
        tones: Stray tones. Each is a level in dB over N0, an azimuth in degrees, and optionally a
            frequency in hertz from the carrier, which is otherwise 0.155 of the sample rate.
        packets: Other transmitters' packets. Each is a level in dB over N0, an azimuth in degrees,
            and optionally the share of the symbols that they touch, which is otherwise 0.01.
    """
    def __init__(
        self,
        params: parameters,
        typical: bool = False,
        without: Sequence[str] = (),
        snr_db: float = 15.0,
        add_noise: bool = True,
        seed: int = 0,
        *,
        carrier_offset_hz: float | None = None,
        carrier_ppm: float | None = None,
        clock_ppm: float | None = None,
        crystal_ppm: float | None = None,
        dc_over_noise_db: float | None = None,
        droop_db: float | None = None,
        image_dbc: float | None = None,
        linewidth_hz: float | None = None,
        mismatch: float | None = None,
        packets: Sequence[Sequence[float]] | None = None,
        ripple_db: float | None = None,
        tones: Sequence[Sequence[float]] | None = None,
        wander_period_s: float | None = None,
        wander_ppm: float | None = None,
    ) -> None: ...
    def push(self, samples: ArrayLike) -> None:
        """Takes the next ideal samples.

        Args:
            samples: `[N, samples]`.
        """
    def finish(self) -> None:
        """Ends the input, so that the last samples can be pulled. Silence is taken to follow."""
    def pull(self, most: int) -> Complex:
        """Returns the samples that are ready, `[N, samples]`.

        Args:
            most: The most samples to give for each channel.
        """
    def received_length(self, pushed: int) -> int:
        """Returns the number of received samples that take as long as so many ideal ones.

        Args:
            pushed: A number of ideal samples from the start.
        """
