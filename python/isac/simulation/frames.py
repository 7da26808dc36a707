# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequency-domain frames: frame source, scene, impairment and noise in a row."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..frames import Frames
from ..native import Complex, Parameters, draw_kappa, kernel


class Simulator:
    """By default the paper's scenario. It gives what the blocks give for the same seed.

    `targets` are tuples of range (m), angle (°), and optionally gain (dB), Doppler (cycles a
    frame) and elevation (°). `random` is a `random_targets`. The phases jump before frame
    `jump_at`. `coupling` is the [N, N] matrix C of the response κ ⊙ (C·a), as from
    `arrays.coupling`.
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
        random: Any = None,
        order: int = 4,
        unused: Sequence[int] = (),
        coupling: ArrayLike | None = None,
    ) -> None:
        self.params = params
        self.coupling = None if coupling is None else np.asarray(coupling, np.complex64)
        drawn = draw_kappa(params.elements, seed) if kappa is None else kappa
        self._source_arguments = (params, seed, order, unused)
        self._source = self.symbol_source()
        self._snr_db, self._seed = snr_db, seed
        self._scene_arguments = (params, seed, targets, random)
        self._scene = kernel.scene(*self._scene_arguments)
        self._impairment = kernel.impairment(params, drawn, drift_deg, seed)
        self._impairment.set_coupling(coupling)
        self._until_jump = -1 if jump_at is None else jump_at
        self._noise = kernel.noise(params, snr_db, seed)

    @property
    def kappa(self) -> Complex:
        """The true κ of the latest frame."""
        kappa: Complex = self._impairment.kappa
        return kappa

    def jump(self) -> None:
        """Gives every element a new, arbitrary phase."""
        self._impairment.jump()

    def frames(self, count: int) -> Frames:
        x = self.symbols(count)
        y, sectors, truth = self._scene.apply(x)
        self.disturb(y)
        return Frames(y, x, sectors, truth)

    def batches(self, count: int) -> Iterator[Frames]:
        """The next `count` frames, a few at a time."""
        for first in range(0, count, self.params.buffer_frames):
            yield self.frames(min(self.params.buffer_frames, count - first))

    def symbols(self, count: int) -> Complex:
        """The next x."""
        x: Complex = self._source.next(count)
        return x

    def disturb(self, received: Complex) -> None:
        """Applies coupling, κ and noise to [frames, N, any length], in place."""
        before = self._until_jump if 0 <= self._until_jump < len(received) else len(received)
        self._until_jump -= len(received)
        self._impairment.apply(received[:before])
        if before < len(received):
            self.jump()
            self._impairment.apply(received[before:])
        self._noise.apply(received)

    def symbol_source(self) -> Any:
        """A source of the same x, from the first frame."""
        return kernel.frame_source(*self._source_arguments)

    def radio(self, **faults: Any) -> Any:
        """A radio whose levels are over this noise, which is left to `disturb`."""
        return kernel.radio(
            self.params, snr_db=self._snr_db, add_noise=False, seed=self._seed, **faults
        )

    def stream_scene(self, delay: float, skews: Sequence[float], leakage_db: float | None) -> Any:
        """The same scene for time-domain samples."""
        return kernel.stream_scene(*self._scene_arguments, delay, skews, leakage_db)
