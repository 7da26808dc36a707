# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps checking a calibration that is in use but no longer learned."""

from collections.abc import Iterable, Iterator

from ..calibration import Calibration
from ..frames import Frames
from ..metrics import loss_db
from ..native import Parameters
from .em import EmLearner

STALE = "the calibration does not fit the echoes: the array has changed, so calibrate again"

# The frames that are checked in a row. Whole runs fit in, so that the learner can find movers.
_STRETCH_FRAMES = 1024
# Drift is worth a warning once it costs this much more than the errors of the two estimates.
_DRIFT_DB = 0.25
_ERROR_MARGIN = 4  # on their losses, which are squares: twice the errors themselves


class CalibrationCheck:
    """Learns from one stretch of frames in `every`, and compares the result with `calibration`.

    `refuted` becomes True, and stays so, once the array has changed or drifted too far.
    """

    def __init__(self, params: Parameters, calibration: Calibration, every: int = 1) -> None:
        self._calibration = calibration
        self._learner = EmLearner(params)
        self._learner.reset(calibration)
        self._period = every * _STRETCH_FRAMES
        self._frames = 0
        self._judged_revision = self._learner.revision
        self.refuted = False

    def observe(self, frames: Frames) -> None:
        first = 0
        while first < len(frames) and not self.refuted:
            place = (self._frames + first) % self._period
            length = (_STRETCH_FRAMES if place < _STRETCH_FRAMES else self._period) - place
            if place < _STRETCH_FRAMES:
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
        if self._learner.revision == self._judged_revision:
            return
        self._judged_revision = self._learner.revision
        now = self._learner.calibration()
        errors = (now.loss_db, now.misfit_db, self._calibration.misfit_db)
        allowed = _DRIFT_DB + _ERROR_MARGIN * sum(error or 0 for error in errors)
        # The slope is ignored only on a uniform line. On other arrays, the learner's κ̂ either
        # keeps the calibration's slope or shows the true one.
        slope_free = now.element_positions_m is None
        drifted = (
            now.state == "converged"
            and loss_db(now.kappa, self._calibration.kappa, slope_free=slope_free) > allowed
        )
        self.refuted |= now.changes > 0 or drifted
