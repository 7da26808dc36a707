# SPDX-License-Identifier: GPL-3.0-or-later
"""The maths on plain arrays. tests/test_types.py compares this file with the bindings."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..calibration import Calibration
from ..native import Complex, Real, Rows
from . import parameters, random_targets

DEFAULT_MEMORY: float

def vector_targets() -> list[str]: ...
def use_vector_target(name: str) -> None: ...
def is_uniform_line(params: parameters) -> bool: ...
def normalised_kappa(kappa: ArrayLike, elements: int) -> Complex: ...
def radio_faults(typical: bool = False, without: Sequence[str] = ()) -> dict[str, Any]:
    """The keywords of an ideal or a typical radio."""

class detector_settings:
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
    """What one search saw, in units of the noise."""

    frame: int
    sector_deg: list[float]
    range_m: list[float]
    range_angle: NDArray[np.float32]
    range_doppler: NDArray[np.float32]

class detector:
    """The MAPRT. The settings are those of `isac.detect`."""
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
    def set_kappa(self, kappa: ArrayLike) -> None: ...
    def set_coupling(self, coupling: ArrayLike | None) -> None: ...
    def request_view(self) -> None: ...
    def take_view(self) -> search_view | None: ...
    def detect(
        self,
        y: ArrayLike,
        x: ArrayLike,
        sectors: ArrayLike,
        kappas: ArrayLike | None = None,
        maps: NDArray[np.float32] | None = None,
    ) -> Rows:
        """Searches Y [frames, N, S], with x [frames, S] and sectors [frames, 2] in degrees.

        One row of x or of the sectors may serve all frames. `kappas` is [frames, N], and
        `maps` [searches, angles, ranges] is filled with the powers.
        """
    def learn_and_detect(
        self, learner: em_learner, y: ArrayLike, x: ArrayLike, sectors: ArrayLike
    ) -> Rows: ...
    @property
    def integrate(self) -> int: ...
    @property
    def frames(self) -> int: ...
    @property
    def frames_skipped(self) -> int: ...

class detection_writer:
    def __init__(self, path: str | bytes) -> None: ...
    def write(self, detections: Rows) -> None: ...
    def commit(self) -> None: ...
    def abandon(self) -> str: ...

class projection_queue:
    def __init__(self) -> None: ...
    def clear(self) -> None: ...

class em_learner:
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
    ) -> Complex: ...
    def set_run_length(self, frames: int, /) -> None: ...
    def finish(self) -> None: ...
    def reset(self, guess: Calibration | None, /) -> None: ...
    def set_memory(self, memory: float, /) -> None: ...
    def set_coupling(self, learned: bool, /) -> None: ...
    def coupling_changes(self) -> list[tuple[int, Complex | None]]: ...
    def set_integrate(self, frames: int, /) -> None: ...
    def set_known_angle(self, angle_deg: float | None, /) -> None: ...
    def set_anchor(self, anchor: Sequence[float] | None, /) -> None: ...
    def set_parameters(self, params: parameters, /) -> None: ...
    def current(self) -> dict[str, Any]: ...
    @property
    def revision(self) -> int: ...

class calibration_monitor:
    def __init__(self, params: parameters, anchor: Sequence[float] | None, /) -> None: ...
    def observe(
        self, y: ArrayLike, x: ArrayLike, sectors: ArrayLike, kappa: ArrayLike, /
    ) -> None: ...
    def finish(self) -> None: ...
    def reset(self, guess: Calibration | None, /) -> None: ...
    def configure(
        self, params: parameters, anchor: Sequence[float] | None, integrate: int, /
    ) -> None: ...
    def set_known_angle(self, angle_deg: float | None, /) -> None: ...
    def set_coupling(self, learned: bool, /) -> None: ...
    def movers(self, kappa: ArrayLike, /) -> Complex: ...
    def assess(self, kappa: ArrayLike, /) -> dict[str, Any]: ...

class reception:
    delay: float | None
    first_frame_sample: float | None
    leakage_db: float | None
    steady_path: float | None
    skews: list[float]
    swapped: list[int]
    deaf: list[int]
    frames: int
    frames_lost: int
    gaps: int
    dc_spikes: int
    no_lock: str | None
    carrier_offset_hz: float | None
    carrier_offset_ppm: float | None
    clock_offset_ppm: float | None
    linewidth_hz: float | None
    leakage_left_db: float | None
    blind_range_m: float | None
    passband_db: float | None
    levels_dbfs: list[float]
    clipped: list[float]
    iq_images_dbc: list[float]
    dead: list[int]
    tones_hz: list[float]
    dc_spike: bool
    noisy_subcarriers: int
    aliased_subcarriers: int
    loop_residue_db: float | None
    frames_hit: int
    frames_trimmed: int
    frames_silent: int
    frames_invalid: int
    state: str
    def notes(self) -> list[str]: ...
    def findings(self) -> dict[str, str]: ...

class echo_survey:
    def __init__(self, params: parameters) -> None: ...
    def add(self, y: ArrayLike, x: ArrayLike) -> None: ...
    def frames_with_echoes(self) -> int: ...
    def skew(self) -> str | None: ...

class demodulator:
    def __init__(
        self, params: parameters, waveform: ArrayLike | None, delay: float | None = None
    ) -> None: ...
    @staticmethod
    def reading(
        params: parameters,
        length: int,
        read: Callable[[int, int], ArrayLike],
        delay: float | None = None,
    ) -> demodulator: ...
    def push_reference(self, samples: ArrayLike) -> None: ...
    def end_reference(self) -> None: ...
    def retune(self, carrier_hz: float) -> None: ...
    def push(self, samples: ArrayLike) -> None: ...
    def pause(self) -> None: ...
    def resume(self, lost: int | None) -> None: ...
    def take(self, most: int) -> tuple[Complex, Complex]: ...
    def report(self) -> reception: ...

class leakage_canceller:
    def __init__(self, params: parameters, delay: float = 0) -> None: ...
    def apply(self, y: ArrayLike, x: ArrayLike) -> Complex: ...

class frame_source:
    def __init__(
        self, params: parameters, seed: int = 0, order: int = 4, unused: Sequence[int] = ()
    ) -> None: ...
    def next(self, frames: int) -> Complex: ...

class modulator:
    def __init__(self, params: parameters) -> None: ...
    def modulate(self, x: ArrayLike) -> Complex: ...

class scene:
    def __init__(
        self,
        params: parameters,
        seed: int = 0,
        targets: Sequence[Sequence[float]] = (),
        random: random_targets | None = None,
    ) -> None: ...
    def apply(self, x: ArrayLike) -> tuple[Complex, Real, Rows]:
        """Returns Y, the sectors and the truth."""

class stream_scene:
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
    def apply(self, symbols: ArrayLike) -> tuple[Complex, Real, Rows]:
        """Returns [symbols, N, symbol length], the sectors and the truth."""
    def pause(self, samples: int) -> Complex:
        """Returns [N, samples] while nothing is sent."""

class impairment:
    def __init__(
        self, params: parameters, kappa: ArrayLike, drift_deg: float = 0, seed: int = 0
    ) -> None: ...
    def apply(self, y: Complex) -> None: ...
    def set_coupling(self, coupling: ArrayLike | None) -> None: ...
    def jump(self) -> None: ...
    @property
    def kappa(self) -> Complex: ...

class noise:
    def __init__(self, params: parameters, snr_db: float = 15, seed: int = 0) -> None: ...
    def apply(self, y: Complex) -> None: ...
    @property
    def power(self) -> float: ...

class radio:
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
        """Takes [N, samples]."""
    def finish(self) -> None: ...
    def pull(self, most: int) -> Complex:
        """Returns [N, the samples that are ready]."""
    def received_length(self, pushed: int) -> int: ...
