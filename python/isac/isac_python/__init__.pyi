# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled module. tests/test_types.py compares this file with the bindings."""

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

def report_failure(block: str, cause: str) -> None: ...
def failure_count() -> int: ...
def take_failures() -> list[str]: ...
def check_sector(sector_deg: Sequence[float]) -> None: ...
def draw_kappa(
    elements: int, seed: int = 0, phase_deg: float = 90, gain: Sequence[float] = (0.95, 1.05)
) -> Complex:
    """Uniform gains and phases (within ±phase_deg), with ‖κ‖² = N. Defaults: the paper's."""

def count_owners(block: gr.basic_block, /) -> int: ...

class InputError(ValueError):
    """Bad input, with its cause."""

class failure_watch:
    """The failures of one flowgraph."""
    def __init__(self) -> None: ...
    def cover_connected(self, block: str) -> None: ...
    def cover(self, blocks: Sequence[str]) -> None: ...
    def failed(self) -> bool: ...
    def take(self) -> list[str]: ...

class parameters:
    """Array, waveform and field of view, in metres, hertz, seconds and degrees.

    `range_m`, `sector_deg` and `elevation_deg` are a minimum and a maximum. `cyclic_prefix`
    is in samples. `element_positions_m` is [N, 2 or 3]; without it the array is a line. The
    defaults are the paper's.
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
    ) -> None: ...
    @property
    def elements(self) -> int: ...
    @property
    def subcarriers(self) -> int: ...
    @property
    def subcarrier_spacing_hz(self) -> float: ...
    @property
    def carrier_hz(self) -> float | None: ...
    @property
    def element_spacing_m(self) -> float | None: ...
    @property
    def frame_interval_s(self) -> float | None: ...
    @property
    def range_m(self) -> Pair: ...
    @property
    def sector_deg(self) -> Pair: ...
    @property
    def element_positions_m(self) -> tuple[tuple[float, float, float], ...] | None: ...
    @property
    def elevation_deg(self) -> Pair | None: ...
    @property
    def field_of_view_deg(self) -> Pair: ...
    def check_sector(self, sector_deg: Sequence[float]) -> None: ...
    @property
    def cyclic_prefix(self) -> int: ...
    @property
    def symbol_length(self) -> int: ...
    @property
    def frame_length(self) -> int: ...
    @property
    def buffer_frames(self) -> int: ...
    @property
    def sample_rate_hz(self) -> float: ...
    @property
    def spacing_in_wavelengths(self) -> float: ...
    @property
    def unambiguous_range_m(self) -> float: ...
    @property
    def range_resolution_m(self) -> float: ...
    def velocity_mps(self, doppler: float) -> float | None: ...
    def check_same_shape(self, other: parameters) -> None: ...
    def as_dict(self) -> dict[str, Any]: ...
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
    ) -> parameters: ...

class random_targets:
    """Targets that are drawn anew. Defaults: the paper's."""
    def __init__(
        self,
        count: int = 1,
        presence: float = 0.5,
        random_sector: bool = True,
        hold: int = 1,
        max_doppler: float = 0.0,
    ) -> None: ...

class radio(gr.basic_block):
    """A real radio's faults on N streams. A fault that is not None replaces the radio's own."""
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
    """The carrier that a stream's rx_freq tags state."""
    def __init__(self) -> None: ...
    def follow(
        self, carrier: pmt.pmt_base, frame: int, params: parameters, /
    ) -> tuple[bool, str]: ...
    def applied_to(self, params: parameters) -> parameters: ...

class frame_source(gr.sync_block):
    """Seeded OFDM frames x."""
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
    """OFDM frames x that carry a byte stream."""
    def __init__(
        self, params: parameters, order: int = 4, unused: Sequence[int] = (), seed: int = 0
    ) -> None: ...

class scene(gr.sync_block):
    """The echoes Y that an ideal array receives.

    A target is range (m) and angle (°), and optionally gain (dB) and Doppler (cycles a
    frame).
    """
    def __init__(
        self,
        params: parameters,
        seed: int = 0,
        targets: Sequence[Sequence[float]] = (),
        random: random_targets | None = None,
    ) -> None: ...
    def set_targets(self, targets: Sequence[Sequence[float]]) -> None: ...

class impairment(gr.sync_block):
    """Injects gain-phase impairments into Y."""
    def __init__(
        self, params: parameters, kappa: ArrayLike, drift_deg: float = 0, seed: int = 0
    ) -> None: ...
    def set_kappa(self, kappa: ArrayLike) -> None: ...
    def set_coupling(self, coupling: ArrayLike | None) -> None: ...
    def set_drift(self, drift_deg: float) -> None: ...
    def jump(self) -> None: ...
    def kappa(self) -> Complex: ...

class noise(gr.sync_block):
    """Adds Gaussian noise to Y at the paper's SNR."""
    def __init__(self, params: parameters, snr_db: float = 15, seed: int = 0) -> None: ...
    def set_snr_db(self, snr_db: float) -> None: ...

class modulator(gr.sync_interpolator):
    """OFDM modulator."""
    def __init__(self, params: parameters) -> None: ...

class stream_scene(gr.sync_block):
    """A scene in the time domain."""
    def __init__(
        self,
        params: parameters,
        seed: int = 0,
        targets: Sequence[Sequence[float]] = (),
        random: random_targets | None = None,
        delay: float = 0,
        skews: Sequence[float] = (),
        leakage_db: float | None = None,
    ) -> None: ...
    def set_targets(self, targets: Sequence[Sequence[float]]) -> None: ...

class stream_impairment(gr.sync_block):
    """Injects κ into N streams, or corrects them."""
    def __init__(self, params: parameters, kappa: ArrayLike, correct: bool = False) -> None: ...
    def set_coupling(self, coupling: ArrayLike | None) -> None: ...
    def set_kappa(self, kappa: ArrayLike) -> None: ...

class demodulator(gr.basic_block):
    """Aligns and demodulates N receive channels into Y and x.

    `waveform` is the looped samples; with None, a last input takes what is sent. `delay` is
    in samples, and None finds it from the direct path.
    """
    def __init__(
        self, params: parameters, waveform: ArrayLike | None, delay: float | None = None
    ) -> None: ...
    def report(self) -> kernel.reception: ...

class frame_aligner(gr.basic_block):
    """Cuts N receive channels into whole symbols."""
    def __init__(
        self, params: parameters, waveform: ArrayLike | None, delay: float | None = None
    ) -> None: ...
    def report(self) -> kernel.reception: ...

class detector(gr.sync_decimator):
    """The MAPRT block. Inputs: Y, x and optionally κ̂ [N]. The settings are those of `detect`."""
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
    def set_kappa(self, kappa: ArrayLike) -> None: ...
    def set_coupling(self, coupling: ArrayLike | None) -> None: ...
    def set_parameters(self, params: parameters) -> None: ...
    def use_projections(self, queue: kernel.projection_queue) -> None: ...
    def set_pfa(self, pfa: float) -> None: ...
    def set_threshold(self, threshold: float | None) -> None: ...
    def set_max_targets(self, max_targets: int) -> None: ...
    def frames(self) -> int: ...
    def frames_skipped(self) -> int: ...

class detection_sink(gr.basic_block):
    """Writes detections as CSV."""
    def __init__(self, path: PathLike) -> None: ...
