# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's Algorithm 1: Adam on a loss, with the phase slope held in place."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from .. import paper
from ..calibration import Calibration
from ..frames import Frames
from ..native import Complex, InputError, Pair, Parameters, Rows, kernel
from . import losses
from .learner import CouplingChanges, Learner, line_spacing

# The slope wanders slowly, and judging κ̂ costs as much as a few steps.
_STEPS_BETWEEN_ASSESSMENTS = 16
# A frame's further peaks enter the loss only if noise would hardly ever make them.
_CLEAR_PFA = 1e-3


class GradientLearner(Learner):
    """Learns κ by Adam, with a step for each `batch` frames. `make_learner` has the arguments.

    The losses "max" and "reconstruction" are taken over each frame's highest peak, and over up to
    `max_targets` peaks in all if they stand clear of the noise. Where movers are cleaner than the
    peaks of single frames, they are taken over the latest movers instead. A function, as
    `isac.paper` describes it, gets the whole frames, scaled so that N0 = 1, and a normalised κ̂.

    An EM learner runs beside it, in `kernel.calibration_monitor`, and supplies the phase slope and
    the state. The losses do not model coupling, so once there is one, from `coupling` or from a
    guess, both it and κ̂ are the EM learner's.
    """

    def __init__(
        self,
        params: Parameters,
        *,
        loss: str | paper.Loss = "max",
        learning_rate: float = 0.01,
        batch: int = 64,
        iterations: int = 1000,
        max_targets: int = 4,
        snr_db: float = np.inf,
        anchor: Pair | None = None,
        integrate: int | None = None,
        coupling: bool = False,
    ) -> None:
        if batch < 1 or iterations < 1:
            raise InputError("the batch size and the number of iterations must be at least 1")
        if not callable(loss) and loss not in ("max", "reconstruction"):
            raise InputError(
                f'the loss must be "max", "reconstruction" or a function, not {loss!r}'
            )
        self._loss, self._snr = loss, 10 ** (snr_db / 10)
        self._method = loss if isinstance(loss, str) else "own loss"
        self._batch = batch
        self._max_targets = max_targets
        self._iterations = iterations
        self._anchor = anchor
        self._integrate = integrate or 0
        self._monitor = kernel.calibration_monitor(params, anchor)
        self._monitor.set_coupling(coupling)
        self._changes: CouplingChanges = []
        self._params = params
        self._weights = torch.ones(params.elements, dtype=torch.complex128, requires_grad=True)
        self._optimizer = torch.optim.Adam([self._weights])
        self._revision = 0
        self.set_learning_rate(learning_rate)
        self.reset()

    def set_learning_rate(self, learning_rate: float) -> None:
        """Sets the size of Adam's step, which must be above 0 and at most 1."""
        if not 0 < learning_rate <= 1:
            raise InputError(
                f"the learning rate must be above 0 and at most 1, not {learning_rate}"
            )
        self._optimizer.param_groups[0]["lr"] = learning_rate

    def set_anchor(self, anchor: Pair | None) -> None:
        self._monitor.configure(self._params, anchor, self._integrate)
        self._anchor = anchor

    def set_known_angle(self, angle_deg: float | None) -> None:
        self._monitor.set_known_angle(angle_deg)

    def set_parameters(self, params: Parameters) -> None:
        self._params.check_same_shape(params)
        self._monitor.configure(params, self._anchor, self._integrate)
        self._highest_search = kernel.detector(params, pfa=1, refine=False)
        self._clear_search = kernel.detector(params, pfa=_CLEAR_PFA, max_targets=self._max_targets)
        self._params = params

    def reset(self, guess: Calibration | None = None) -> None:
        if guess:
            guess.check_transmitters(self._params.transmitters)
        start = guess.kappa if guess else np.ones(self._params.elements)
        self._set_kappa(start)
        self._result = guess or Calibration(
            self._kappa,
            self._params.carrier_hz,
            self._method,
            transmitters=self._params.transmitters,
        )
        self.set_parameters(self._params)
        self._guess = guess
        self._monitor.reset(guess)
        self._optimizer.state.clear()
        self._waiting: list[tuple[torch.Tensor, ...]] = []
        self._frames_waiting = 0
        self._steps = 0
        self._misfits: list[tuple[int, float]] = []

    def learn(self, frames: Frames) -> Complex:
        kappas = np.empty((len(frames), self._params.elements), np.complex64)
        self._changes = [(0, self._result.coupling)]
        self._misfits = []
        first = 0
        while first < len(frames):
            if self._result.coupling is not self._changes[-1][1]:
                self._changes.append((first, self._result.coupling))
            self._misfits.append((first, self._result.misfit_db or 0))
            span = slice(first, first + self._batch - self._frames_waiting)
            kappas[span] = self._kappa
            self._collect(frames[span])
            if self._frames_waiting == self._batch:
                self._step()
            first = span.stop
        return kappas

    def coupling_changes(self) -> CouplingChanges:
        return self._changes

    def misfit_changes(self) -> list[tuple[int, float]]:
        return self._misfits

    def finish(self) -> None:
        self._monitor.finish()
        self._step()
        self._assess()

    def fit(self, batches: Callable[[], Iterable[Frames]]) -> None:
        passes = 0
        while self._steps < self._iterations:
            before = self._steps
            for batch in batches():
                self.learn(batch)
                if passes and self._steps >= self._iterations:
                    break
            if self._steps == before:  # a recording shorter than a batch is one batch
                self._step()
            if self._steps == before:
                break
            self._monitor.finish()  # no run of frames may span two passes
            passes += 1
        if passes != 1:  # echoes that were seen several times would count as several
            self._monitor.reset(self._guess)
            for batch in batches():
                self._observe(batch)
            self._monitor.finish()
        self._assess()

    def calibration(self) -> Calibration:
        return replace(self._result, kappa=self._kappa)

    @property
    def revision(self) -> int:
        return self._revision

    def _observe(self, frames: Frames) -> None:
        if frames.direct_path is not None:
            self._monitor.set_direct_path(frames.direct_path)
        self._monitor.observe(*frames.arrays, self._kappa)

    def _collect(self, frames: Frames) -> None:
        """Keeps what the loss needs of `frames` for the next step."""
        self._observe(frames)
        self._frames_waiting += len(frames)
        if len(found := self._find(self._highest_search, frames)) == 0:
            return
        if callable(self._loss):
            self._waiting.append(losses.over_noise(frames, found))
            return
        if self._max_targets > 1:
            found = np.concatenate([self._with_further(row, frames) for row in found])
        self._waiting.append(losses.peaks_of(frames, found, self._params, self._max_targets))

    def _find(self, search: kernel.detector, frames: Frames, first: int = 0) -> Rows:
        """The detections with the present κ̂, with their frames numbered from `first`."""
        search.set_kappa(self._kappa)
        before = search.frames
        found: Rows = search.detect(*frames.arrays)
        found["frame"] = found["frame"].astype(int) - before + first
        return found

    def _with_further(self, highest: Any, frames: Frames) -> Rows:
        """All clear peaks in the frame of the detection `highest`, or else that one alone."""
        frame = int(highest["frame"])
        if (
            highest["pfa"] <= _CLEAR_PFA
            and len(all_found := self._find(self._clear_search, frames[frame : frame + 1], frame))
            > 1
        ):
            return all_found
        return np.array([highest])

    def _loss_of(self, batch: list[torch.Tensor]) -> torch.Tensor:
        kappa = paper.normalised(self._weights)
        if callable(self._loss):
            y, x, sectors = batch
            return self._loss(y, x, kappa.to(y.dtype), self._params, sectors)
        peaks = losses.Peaks(*batch)
        if len(movers := self._monitor.movers(self._kappa)):
            peaks = losses.peaks_of_movers(movers.reshape(-1, self._params.elements))
        if self._loss == "max":
            return losses.max_loss(kappa, peaks)
        return losses.reconstruction_loss(kappa, peaks, self._snr)

    def _step(self) -> None:
        waiting, self._waiting, self._frames_waiting = self._waiting, [], 0
        if not waiting:
            return
        if self._result.coupling is None:
            loss = self._loss_of([torch.cat(parts) for parts in zip(*waiting, strict=True)])
            self._weights.grad = losses.gradient(loss, self._weights)
            self._optimizer.step()
            self._set_kappa(self._weights.detach().numpy())
        self._steps += 1
        if self._steps % _STEPS_BETWEEN_ASSESSMENTS == 0:
            self._assess()

    def _assess(self) -> None:
        """Has the monitor fix the phase slope of κ̂ and judge its quality."""
        self._result = Calibration(
            method=self._method,
            spacing_in_wavelengths=line_spacing(self._params),
            transmitters=self._params.transmitters,
            **self._monitor.assess(self._kappa),
        )
        self._set_kappa(self._result.kappa)

    def _set_kappa(self, kappa: np.ndarray) -> None:
        self._kappa: Complex = kernel.normalised_kappa(kappa, self._params.elements)
        with torch.no_grad():
            self._weights.copy_(torch.from_numpy(self._kappa))
        self._revision += 1
