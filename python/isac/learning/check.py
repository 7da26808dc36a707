# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps checking a calibration that is in use but no longer learned."""

from collections.abc import Iterable, Iterator

from ..calibration import Calibration
from ..frames import Frames
from ..metrics import loss_db
from ..native import Parameters
from .em import EmLearner

STALE = "the calibration does not fit the echoes: the array has changed, so calibrate again"

# Frames are looked at in stretches of whole Doppler runs.
_STRETCH = 1024
# Drift is worth a warning once it costs this, beyond the errors of the two estimates.
_DRIFT_DB = 0.25
_ERROR_MARGIN = 4


class CalibrationCheck:
    """Learns from one stretch of frames in `every`, and compares that with `calibration`."""

    def __init__(self, params: Parameters, calibration: Calibration, every: int = 1) -> None:
        self._calibration = calibration
        self._learner = EmLearner(params)
        self._learner.reset(calibration)
        self._period = every * _STRETCH
        self._frames = 0
        self._judged = self._learner.revision
        self.refuted = False

    def observe(self, frames: Frames) -> None:
        first = 0
        while first < len(frames) and not self.refuted:
            place = (self._frames + first) % self._period
            length = (_STRETCH if place < _STRETCH else self._period) - place
            if place < _STRETCH:
                self._learner.learn(frames[first : first + length])
                self._judge()
            first += length
        self._frames += len(frames)

    def watch(self, batches: Iterable[Frames]) -> Iterator[Frames]:
        """Observes a whole recording as it passes."""
        for batch in batches:
            self.observe(batch)
            yield batch
        self._learner.finish()
        self._judge()

    def _judge(self) -> None:
        if self._learner.revision == self._judged:
            return
        self._judged = self._learner.revision
        now = self._learner.calibration()
        errors = (now.loss_db, now.misfit_db, self._calibration.misfit_db)
        allowed = _DRIFT_DB + _ERROR_MARGIN * sum(error or 0 for error in errors)
        # On other arrays the learner's κ̂ keeps the calibration's slope, or shows the true one.
        slope_free = now.element_positions_m is None
        drifted = (
            now.state == "converged"
            and loss_db(now.kappa, self._calibration.kappa, slope_free=slope_free) > allowed
        )
        self.refuted |= now.changes > 0 or drifted
