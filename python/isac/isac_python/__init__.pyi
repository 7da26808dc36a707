# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled part of gnuradio.isac."""

# stub_docstrings.py copies the docstrings of this file and of kernel.pyi to the compiled module.
# tests/package/test_types.py compares both files with the bindings.

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from ..files import PathLike
from ..native import Complex, Pair
from . import kernel as kernel

version: str
SPEED_OF_LIGHT: float
DETECTION: np.dtype[np.void]
TRUTH: np.dtype[np.void]

def report_failure(block: str, cause: str) -> None:
    """Records that `block`, an alias, has failed because of `cause`, and prints that."""

def failure_count() -> int:
    """The number of failures that were ever reported, in any flowgraph."""

def take_failures() -> list[str]:
    """The failures that nobody has taken yet. They no longer affect the exit status."""

def check_sector(sector_deg: Sequence[float]) -> None:
    """Raises `InputError` unless `sector_deg` has −90 ≤ minimum < maximum ≤ 90."""

def draw_kappa(
    elements: int,
    seed: int = 0,
    phase_deg: float = 90,
    gain: Sequence[float] = (0.95, 1.05),
    transmitters: int = 1,
) -> Complex:
    """Draws a κ with uniformly distributed gains and phases. The defaults are the paper's.

    Args:
        elements: N.
        seed: Chooses the draw.
        phase_deg: The largest phase either way, 0 to 180.
        gain: The lowest and the highest amplitude, before the scaling.
        transmitters: M. With several, each end is drawn so, and κ is their product.

    Returns:
        κ `[N]`, scaled to ‖κ‖² = N.
    """

def count_owners(block: gr.basic_block) -> int:
    """The number of C++ pointers that keep `block` alive."""

def longest_queue(sender: gr.basic_block, port: pmt.pmt_base) -> int:
    """The most messages that wait for any block that the port feeds."""

class InputError(ValueError):
    """A wrong value or a bad file. The message names the cause."""

class failure_watch:
    """The failures of one flowgraph. Watches that share a block are in the same flowgraph."""
    def __init__(self) -> None: ...
    def cover_connected(self, block: str) -> None:
        """Covers the block of this alias, and all that its connections lead to."""
    def cover(self, blocks: Sequence[str]) -> None:
        """Covers the blocks of these aliases."""
    def failed(self) -> bool:
        """Whether the flowgraph has failed since this watch was made."""
    def take(self) -> list[str]:
        """As `take_failures`, for this flowgraph alone."""

class parameters:
    """The array, the waveform and the region to search, which all blocks share.

    The defaults are those of the paper's Table I. The values cannot be changed, but `replace` makes
    a changed copy.

    Args:
        elements: N, from 1 to 1024.
        subcarriers: S, the size of the FFT, from 2 to 65536.
        subcarrier_spacing_hz: Δf.
        carrier_hz: The carrier. Velocities, and an array that is given in metres, need it.
        element_spacing_m: The spacing d of a uniform line, or None for half a wavelength.
        range_m: The nearest and the furthest range to search.
        sector_deg: The lowest and the highest azimuth to search, for frames that have no sector of
            their own. None is the array's whole field of view.
        frame_interval_s: The time from one frame to the next. Velocities need it.
        cyclic_prefix: Its length in samples, or None for 7 % of S.
        element_positions_m: Where each element is, `[N, 2]` or `[N, 3]`, with x along the
            boresight, y towards positive azimuths and z up. None is a uniform line with element n
            at y = −n·d.
        elevation_deg: The lowest and the highest elevation to search. None is all of them for an
            array with height, and otherwise the horizon.
        transmitters: M, from 1 to 8. The elements are then the pairs of a transmitter and a
            receiver: element m·`receivers` + i is transmitter m with receiver i, and stands at the
            sum of their places.
        transmitter_m: The transmitter's x, y and perhaps z, if it stands apart from the array.

    Raises:
        InputError: A value is out of range, or does not suit the others.
    """
    def __init__(
        self,
        elements: int = 64,
        subcarriers: int = 256,
        subcarrier_spacing_hz: float = 240e3,
        carrier_hz: float | None = 60e9,
        element_spacing_m: float | None = None,
        range_m: Sequence[float] = (10.0, 43.75),
        sector_deg: Sequence[float] | None = None,
        frame_interval_s: float | None = None,
        cyclic_prefix: int | None = None,
        element_positions_m: ArrayLike | None = None,
        elevation_deg: Sequence[float] | None = None,
        transmitters: int = 1,
        transmitter_m: Sequence[float] | None = None,
    ) -> None: ...
    @property
    def transmitters(self) -> int:
        """M, the number of transmitters."""
    @property
    def receivers(self) -> int:
        """The number of receive channels, which is that of the elements over M."""
    @property
    def transmitter_m(self) -> tuple[float, float, float] | None:
        """The transmitter's x, y and z, if it stands apart from the array."""
    @property
    def elements(self) -> int:
        """N, the number of elements."""
    @property
    def subcarriers(self) -> int:
        """S, the number of subcarriers."""
    @property
    def subcarrier_spacing_hz(self) -> float:
        """Δf, the spacing of the subcarriers."""
    @property
    def carrier_hz(self) -> float | None:
        """The carrier, if it is known."""
    @property
    def element_spacing_m(self) -> float | None:
        """The spacing of a uniform line, if one was given."""
    @property
    def frame_interval_s(self) -> float | None:
        """The time from one frame to the next, if it is known."""
    @property
    def range_m(self) -> Pair:
        """The nearest and the furthest range to search."""
    @property
    def sector_deg(self) -> Pair:
        """The lowest and the highest azimuth to search, unless a frame has its own sector."""
    @property
    def element_positions_m(self) -> tuple[tuple[float, float, float], ...] | None:
        """The x, y and z of each element, `[N, 3]`, if they were given."""
    @property
    def elevation_deg(self) -> Pair | None:
        """The lowest and the highest elevation to search, if they were given."""
    @property
    def field_of_view_deg(self) -> Pair:
        """The azimuths that the array tells apart: ±180 if it sees all round, else ±90."""
    def check_sector(self, sector_deg: Sequence[float]) -> None:
        """Raises `InputError` unless a sector lies in the field of view and is not empty.

        Args:
            sector_deg: The lowest and the highest azimuth.
        """
    @property
    def cyclic_prefix(self) -> int:
        """The length of the cyclic prefix, in samples."""
    @property
    def symbol_length(self) -> int:
        """The length of a symbol with its prefix, in samples."""
    @property
    def frame_length(self) -> int:
        """N·S, the number of values in one frame of Y."""
    @property
    def buffer_frames(self) -> int:
        """A number of frames for a batch that hides the cost of a call and fits the cache."""
    @property
    def sample_rate_hz(self) -> float:
        """S·Δf, the sample rate."""
    @property
    def spacing_in_wavelengths(self) -> float:
        """d/λ of a uniform line."""
    @property
    def unambiguous_range_m(self) -> float:
        """c / (2·Δf). Ranges that differ by this much look alike."""
    @property
    def range_resolution_m(self) -> float:
        """c / (2·S·Δf), the size of a range cell."""
    def velocity_mps(self, doppler: float) -> float | None:
        """Converts a Doppler shift to a radial velocity.

        Args:
            doppler: The phase advance of Y, in cycles a frame. Positive is approaching.

        Returns:
            −doppler·λ / (2·frame interval), which is positive away from the array. It is None
            without the carrier and the frame interval.
        """
    def check_same_shape(self, other: parameters) -> None:
        """Raises `InputError` unless two sets of parameters have the same N and S.

        Args:
            other: The second set.
        """
    def as_dict(self) -> dict[str, Any]:
        """The keywords that make these parameters again."""
    def replace(
        self,
        *,
        elements: int = ...,
        subcarriers: int = ...,
        subcarrier_spacing_hz: float = ...,
        carrier_hz: float | None = ...,
        element_spacing_m: float | None = ...,
        range_m: Sequence[float] = ...,
        sector_deg: Sequence[float] | None = ...,
        frame_interval_s: float | None = ...,
        cyclic_prefix: int | None = ...,
        element_positions_m: ArrayLike | None = ...,
        elevation_deg: Sequence[float] | None = ...,
        transmitters: int = ...,
        transmitter_m: Sequence[float] | None = ...,
    ) -> parameters:
        """Returns a copy in which the given values are changed.

        Args:
            elements, subcarriers, subcarrier_spacing_hz, cyclic_prefix: As for `parameters`.
            carrier_hz, frame_interval_s, element_spacing_m, element_positions_m: As for
                `parameters`.
            range_m, sector_deg, elevation_deg, transmitters, transmitter_m: As for `parameters`.
        """

class random_targets:
    """How a scene draws targets at random, with Rayleigh amplitudes of 0 dB.

    The defaults are the paper's. The targets are on the horizon, unless the parameters name
    elevations.

    Args:
        count: The number of targets in a draw that has any, 0 to 256.
        presence: The probability that a draw has targets.
        random_sector: Whether each draw has a sector of its own, in place of the parameters'. It is
            10° to 20° wide, and lies within ±70°, or anywhere if the array sees all round.
        hold: The number of frames that one draw lasts.
        max_doppler: The largest Doppler either way, in cycles a frame.
    """
    def __init__(
        self,
        count: int = 1,
        presence: float = 0.5,
        random_sector: bool = True,
        hold: int = 1,
        max_doppler: float = 0.0,
    ) -> None: ...

class radio(gr.basic_block):
    """A block that gives sample streams the faults and the noise of a real radio.

    It has an input and an output for the samples of each of the N channels. Each tag stays with its
    channel and its sample, also when a clock offset changes the number of samples.

    Args:
        params: The array, the waveform and the carrier.
        typical, without, snr_db, add_noise, seed: As for `kernel.radio`.
        droop_db, ripple_db, mismatch, image_dbc, dc_over_noise_db: As for `kernel.radio`.
        crystal_ppm, clock_ppm, carrier_ppm, carrier_offset_hz: As for `kernel.radio`.
        wander_ppm, wander_period_s, linewidth_hz, tones, packets: As for `kernel.radio`.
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

class tuning:
    """The carrier that a stream's rx_freq tags state, which replaces that of the parameters."""
    def __init__(self) -> None: ...
    def follow(self, carrier: pmt.pmt_base, frame: int, params: parameters) -> tuple[bool, str]:
        """Takes in a tag's value. Returns whether it is a retune, and a warning or ""."""
    def applied_to(self, params: parameters) -> parameters:
        """`params` with the carrier of the last tag, if there was one."""

class frame_source(gr.sync_block):
    """A block that makes OFDM frames of seeded QAM symbols.

    Its output is x `[S]`, scaled so that E‖x‖² = S.

    Args:
        params: The waveform.
        frames: The number of frames after which it ends, or 0 for no end.
        seed: Chooses the random symbols.
        order: The points of the constellation: 4 (QPSK), 16, 64 or 256.
        unused: The subcarriers to leave at zero, counted from 0 at the lowest frequency.
        payload: Bytes to send over and over, lowest bit first, in place of random ones.
    """
    def __init__(
        self,
        params: parameters,
        frames: int = 0,
        seed: int = 0,
        order: int = 4,
        unused: Sequence[int] = (),
        payload: Iterable[int] = b"",
    ) -> None: ...

class payload_source(gr.basic_block):
    """A block that makes OFDM frames which carry a stream of bytes.

    Its input is bytes, which are sent lowest bit first, and its output is x `[S]`. It ends when the
    bytes end.

    Args:
        params, order, unused: As for `frame_source`.
        seed: Chooses the random bits that fill the last frame.
    """
    def __init__(
        self, params: parameters, order: int = 4, unused: Sequence[int] = (), seed: int = 0
    ) -> None: ...

class scene(gr.sync_block):
    """A block that makes the echoes which an ideal array receives, without noise.

    Its input is x `[S]`, and its output is Y `[N, S]` = Σ γ·a(θ)·(b(τ) ⊙ x)ᵀ. Every frame has a
    `truth` tag, and a `sector` tag comes with the first and whenever the sector changes.

    Args:
        params: The array, the waveform, the sector and the range window.
        seed: Chooses the random targets, and the phases of the others.
        targets: The targets that are always there. Each is a range in metres and an azimuth in
            degrees, and then optionally a gain in dB, a Doppler in cycles a frame (positive is
            approaching) and an elevation in degrees.
        random: How further targets are drawn. With neither kind, it is the paper's scene.
    """
    def __init__(
        self,
        params: parameters,
        seed: int = 0,
        targets: Sequence[Sequence[float]] = (),
        random: random_targets | None = None,
    ) -> None: ...
    def set_targets(self, targets: Sequence[Sequence[float]]) -> None:
        """Replaces the targets that are always there.

        Args:
            targets: As for `scene`.
        """

class impairment(gr.sync_block):
    """A block that gives frames the channel gains, phases and coupling of a real array.

    Its input is Y `[N, S]`. Its outputs are diag(κ)·C·Y, and optionally the true κ `[N]` of each
    frame. Any message at the port `jump` makes the phases jump.

    Args:
        params: The array and the waveform.
        kappa: κ `[N]`. It is scaled to ‖κ‖² = N.
        drift_deg: The r.m.s. step of each phase's random walk, in degrees a frame.
        seed: Chooses the drift and the jumps.
    """
    def __init__(
        self, params: parameters, kappa: ArrayLike, drift_deg: float = 0, seed: int = 0
    ) -> None: ...
    def set_kappa(self, kappa: ArrayLike) -> None:
        """Changes κ. The drift and the jumps so far are added to it.

        Args:
            kappa: κ `[N]`.
        """
    def set_coupling(self, coupling: ArrayLike | None) -> None:
        """Changes the coupling.

        Args:
            coupling: C `[N, N]`, or None for no coupling, as at first.
        """
    def set_drift(self, drift_deg: float) -> None:
        """Changes how fast the phases drift.

        Args:
            drift_deg: The r.m.s. step, in degrees a frame.
        """
    def jump(self) -> None:
        """Adds a random phase to each channel, as a retune does."""
    def kappa(self) -> Complex:
        """Returns the present κ `[N]`, with drift and jumps."""

class noise(gr.sync_block):
    """A block that adds white Gaussian noise to frames Y `[N, S]`.

    Args:
        params: The array and the waveform.
        snr_db: N·S / N0, where N0 is the noise power in each value of Y. That is the SNR of a 0 dB
            target after the matched filter. The input's level is not measured.
        seed: Chooses the noise.
    """
    def __init__(self, params: parameters, snr_db: float = 15, seed: int = 0) -> None: ...
    def set_snr_db(self, snr_db: float) -> None:
        """Changes the noise power.

        Args:
            snr_db: N·S / N0.
        """

class modulator(gr.sync_interpolator):
    """A block that turns frames into OFDM symbols with a cyclic prefix.

    Its input is x `[S]`. Its output has `params.symbol_length` samples for each frame, with the
    prefix first and subcarrier S/2 at DC.

    Args:
        params: The waveform.
    """
    def __init__(self, params: parameters) -> None: ...

class stream_scene(gr.sync_block):
    """A block that makes the samples which an ideal array receives, without noise.

    Its inputs are the samples of the M transmitters, as whole symbols from the start of a cyclic
    prefix. It has an output for each of the N receivers, and the first has the tags of `scene`.

    Args:
        params, seed, targets, random: As for `scene`.
        delay: The delay that all channels share, in samples.
        skews: A further delay for each channel in samples, `[N]`, or empty for none.
        leakage_db: The leakage over a 0 dB target, or None for no direct path. From a transmitter
            elsewhere, it is a plane wave.
        backoff_db, transmitter_skew, transmitter_ripple_db: As for `Faults`.
        transmitter_kappa: The transmitters' gains `[M]`, or None for ones.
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
    def set_targets(self, targets: Sequence[Sequence[float]]) -> None:
        """Replaces the targets that are always there.

        Args:
            targets: As for `scene`.
        """

class stream_impairment(gr.sync_block):
    """A block that applies κ and coupling to N sample streams, or corrects them for both.

    Correcting divides by κ and then undoes the coupling. It silences a channel whose κ is 0. The
    port `kappa` takes a c32vector `[N]`, or a learner's status, which sets the coupling too. N is
    `params.receivers`. Of a κ or a C for all pairs, it takes the receivers' part.

    Args:
        params: The array.
        kappa: κ `[N]`. It is scaled to ‖κ‖² = N.
        correct: Whether to undo κ and the coupling, rather than apply them.
    """
    def __init__(self, params: parameters, kappa: ArrayLike, correct: bool = False) -> None: ...
    def set_coupling(self, coupling: ArrayLike | None) -> None:
        """Changes the coupling.

        Args:
            coupling: C `[N, N]`, or None for no coupling, as at first.
        """
    def set_kappa(self, kappa: ArrayLike) -> None:
        """Changes κ.

        Args:
            kappa: κ `[N]`.
        """

class demodulator(gr.basic_block):
    """A block that aligns and demodulates N receive channels. See `kernel.demodulator`.

    It has an input for the samples of each channel, and its outputs are Y `[N, S]`, x `[S]` and
    optionally the slope `[N, S]` of a `kernel.frame_sum`. It follows the tags `rx_time`, `rx_freq`
    and `rx_rate` on the first input, and puts the first two on Y. The first x has the tag
    `frame_interval`, unless the parameters state one for single symbols. The port `status` gives
    what the receiver has found out.

    Args:
        params: The array and the waveform.
        waveform: The samples of the transmitter's loop: whole symbols, each with its prefix first.
            Several transmitters have a row each. With None, one more input for each transmitter
            takes its samples, which need not repeat.
        delay: The samples that are received before an echo from zero range begins. With None, the
            direct path is taken as zero range.
        max_speed_mps, dwell_s, mean_prefix, turn_symbols: As for `kernel.frame_grid`. With a
            fastest speed or several transmitters, a frame is made of several symbols.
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
    def report(self) -> kernel.reception:
        """Returns what the receiver has found out so far, as a `kernel.reception`."""

class frame_aligner(gr.basic_block):
    """A block that cuts N receive channels into whole symbols, for other modules' OFDM blocks.

    Its inputs and its `status` port are those of `demodulator`. Its N outputs start with a cyclic
    prefix, are aligned to the nearest sample, and have no carrier offset or IQ image. A symbol that
    was lost, or hit by interference, is zeros. The tag `x` on the first output holds what each
    symbol sent, `[S]`.

    Args:
        params, waveform, delay: As for `demodulator`.
    """
    def __init__(
        self, params: parameters, waveform: ArrayLike | None, delay: float | None = None
    ) -> None: ...
    def report(self) -> kernel.reception:
        """Returns what the receiver has found out so far, as a `kernel.reception`."""

class detector(gr.sync_decimator):
    """A block that detects and locates targets with the MAPRT.

    Its inputs are Y `[N, S]`, x `[S]` and optionally the κ̂ `[N]` for each frame, which must come
    from earlier frames only. With a `grid`, an optional output gives each search's map as
    `[angles, ranges]` floats. It follows the tags `sector`, `rx_freq` and `rx_time` on Y, and
    `coupling` on κ̂.

    The port `detections` gives a dictionary for each target, and `scans` one for each search.
    `views` gives the maps of a search up to ten times a second.

    Args:
        params: The array, the waveform, the sector and the range window.
        kappa: The κ̂ `[N]` to use while its input is not connected, or None for all ones.
        pfa, threshold, max_targets, grid, refine, posterior_mean: As for
            `kernel.detector_settings`.
        integrate, remove_clutter, threads, range_taper, doppler_taper, misfit_db: As for
            `kernel.detector_settings`.
    """
    def __init__(
        self,
        params: parameters,
        kappa: ArrayLike | None = None,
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
        """Changes the calibration to use while the κ̂ input is not connected.

        Args:
            kappa: κ̂ `[N]`, at any scale.
        """
    def set_coupling(self, coupling: ArrayLike | None) -> None:
        """Changes the coupling, until the next `coupling` tag.

        Args:
            coupling: C `[N, N]`, or None for no coupling.
        """
    def set_parameters(self, params: parameters) -> None:
        """Changes the range window, the sector or the carrier.

        Args:
            params: The new parameters, with the same N and S.
        """
    def use_projections(self, queue: kernel.projection_queue) -> None:
        """Takes range profiles from the learner that feeds the κ̂ input, which saves work.

        Args:
            queue: The queue that the learner fills.
        """
    def set_pfa(self, pfa: float) -> None:
        """Changes the Pfa.

        Args:
            pfa: The probability that noise alone gives a detection in one search.
        """
    def set_threshold(self, threshold: float | None) -> None:
        """Changes the paper's threshold η.

        Args:
            threshold: A threshold on a detection's `peak`, or None to go by the Pfa.
        """
    def set_max_targets(self, max_targets: int) -> None:
        """Changes the limit on the number of targets.

        Args:
            max_targets: The most detections that one search gives, 1 to 256.
        """
    def frames(self) -> int:
        """Returns the number of frames so far, with those that were skipped."""
    def frames_skipped(self) -> int:
        """Returns `kernel.detector.frames_skipped`, with the runs that a retune fell in."""

class detection_sink(gr.basic_block):
    """A block that writes the messages at its port `detections` as CSV.

    The file is put in place when the flowgraph stops. If a block has failed, the rows stay in a
    file whose name ends in `.partial`.

    Args:
        path: The file to write, or "-" for standard output.
    """
    def __init__(self, path: PathLike) -> None: ...
