# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency-domain frames: frame source, scene, impairment and noise in a row."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..frames import Frames
from ..native import Complex, Parameters, draw_kappa, kernel

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..isac_python import random_targets
    from .faults import RadioKeywords, TransmitKeywords


class Simulator:
    """Simulates received frames. With the same seed, it gives what the blocks give.

    Each frame is::

        Y = Σ γ·(κ ⊙ (C·a(θ)))·(b(τ) ⊙ x)ᵀ + W        b[s] = exp(−j2π·s·Δf·τ)

    where each target has an amplitude γ, a steering vector a(θ) and a delay τ, and W is white
    Gaussian noise of power N0. With neither `targets` nor `random`, the scene is the paper's: half
    of the frames hold one Rayleigh target, in a sector that is drawn for each frame.

    With several transmitters, the rows of Y are their pairs with the receivers, already told apart.
    With a transmitter elsewhere, τ is the delay behind the direct path, and a Doppler shift is that
    of the whole path. Ranges and angles stay as seen from the array.

    Args:
        params: The array, the waveform, the sector and the range window.
        seed: The seed of the symbols, the targets, κ and the noise.
        snr_db: The SNR of a 0 dB target over a whole frame, `E|γ|²·N·S/N0`, in dB.
        kappa: The channels' gains κ, complex `[N]`. By default they come from `draw_kappa`.
        drift_deg: The RMS step of each receiver's random walk in phase, in degrees a frame.
        jump_at: The number of the first frame after a `jump`, or None for no jump.
        targets: The targets that are always there. Each is its range in metres and its azimuth in
            degrees, and optionally its gain in dB, its Doppler shift in cycles a frame, which is
            positive when it approaches, and its elevation in degrees.
        random: A `random_targets`, for targets that are drawn anew.
        order: The number of points in the QAM constellation, which is 4, 16, 64 or 256.
        unused: The subcarriers to leave empty, counted from 0 at the lowest frequency.
        coupling: The coupling C, complex `[N, N]`, as from `arrays.coupling`. None is no coupling.

    Attributes:
        params: The parameters, as given.
        seed: The seed, as given.
        coupling: C as complex64 `[N, N]`, or None.
    """

    def __init__(
        self,
        params: Parameters,
        *,
        seed: int = 0,
        snr_db: float = 15.0,
        kappa: ArrayLike | None = None,
        drift_deg: float = 0.0,
        jump_at: int | None = None,
        targets: Sequence[Sequence[float]] = (),
        random: random_targets | None = None,
        order: int = 4,
        unused: Sequence[int] = (),
        coupling: ArrayLike | None = None,
    ) -> None:
        self.params, self.seed = params, seed
        self.coupling = None if coupling is None else np.asarray(coupling, np.complex64)
        if kappa is None:
            kappa = draw_kappa(params.elements, seed, transmitters=params.transmitters)
        self._source_arguments = (params, seed, order, unused)
        self._source = self.symbol_source()
        self._snr_db = snr_db
        self._scene_arguments = (params, seed, targets, random)
        self._scene = kernel.scene(*self._scene_arguments)
        self._impairment = kernel.impairment(params, kappa, drift_deg, seed)
        self._impairment.set_coupling(coupling)
        self._until_jump = -1 if jump_at is None else jump_at
        self._noise = kernel.noise(params, snr_db, seed)

    @property
    def kappa(self) -> Complex:
        """The true κ of the latest frame, with its drift and jumps, as complex64 `[N]`."""
        return self._impairment.kappa

    def jump(self) -> None:
        """Gives every receiver a new, arbitrary phase, as a retune does."""
        self._impairment.jump()

    def frames(self, count: int) -> Frames:
        """Simulates the next frames.

        Args:
            count: The number of frames.

        Returns:
            Y as `[count, N, S]`, with x, the sectors and the ground truth. The truth numbers the
            frames from the simulator's first.
        """
        x = self.symbols(count)
        y, sectors, truth = self._scene.apply(x)
        self.disturb(y)
        return Frames(y, x, sectors, truth)

    def batches(self, count: int) -> Iterator[Frames]:
        """Simulates the next frames a few at a time, in bounded memory.

        Args:
            count: The number of frames in all.

        Yields:
            The frames that `frames` would give, up to `params.buffer_frames` at a time.
        """
        for first in range(0, count, self.params.buffer_frames):
            yield self.frames(min(self.params.buffer_frames, count - first))

    def symbols(self, count: int) -> Complex:
        """Draws the next values to send. `frames` draws from the same source.

        Args:
            count: The number of symbols.

        Returns:
            x as complex64 `[count, S]`, with E‖x‖² = S.
        """
        return self._source.next(count)

    def disturb(self, received: Complex) -> None:
        """Applies the coupling, κ and the noise to the next frames, in place.

        Args:
            received: What an ideal array receives, as contiguous complex64 `[frames, N, length]`.
                The last axis may hold subcarriers or samples.
        """
        before = self._until_jump if 0 <= self._until_jump < len(received) else len(received)
        self._until_jump -= len(received)
        self._impairment.apply(received[:before])
        if before < len(received):
            self.jump()
            self._impairment.apply(received[before:])
        self._noise.apply(received)

    def symbol_source(self) -> kernel.frame_source:
        """Makes a second source of the same symbols.

        Returns:
            A source that gives this simulator's x again, from the first frame.
        """
        return kernel.frame_source(*self._source_arguments)

    def radio(
        self, *, typical: bool = False, without: Sequence[str] = (), **faults: Unpack[RadioKeywords]
    ) -> kernel.radio:
        """Makes a radio for this simulator's samples.

        Args:
            typical: Whether to start from a typical radio's faults, in place of none.
            without: The typical faults to leave out, as for `kernel.radio`.
            **faults: Any attributes of `Faults` from `droop_db` to `packets`, which replace those
                values.

        Returns:
            A radio with this seed, whose levels are over this simulator's noise. It adds no noise
            itself, since `disturb` does.
        """
        return kernel.radio(
            self.params,
            typical,
            without,
            snr_db=self._snr_db,
            add_noise=False,
            seed=self.seed,
            **faults,
        )

    def stream_scene(
        self,
        delay: float,
        skews: Sequence[float],
        leakage_db: float | None,
        **faults: Unpack[TransmitKeywords],
    ) -> kernel.stream_scene:
        """Makes the same scene for time-domain samples.

        Args:
            delay: The delay of all paths, in samples.
            skews: A further delay for each channel in samples, `[N]`, or empty for none.
            leakage_db: The level of the direct path in dB over a 0 dB target, or None for none.
            **faults: Any attributes of `Faults` from `backoff_db` on.

        Returns:
            A scene with this simulator's targets, from the first frame, and with the transmitters'
            end of its κ.
        """
        senders, _ = kernel.ends_of(self.kappa, self.params.transmitters)
        return kernel.stream_scene(
            *self._scene_arguments, delay, skews, leakage_db, transmitter_kappa=senders, **faults
        )
