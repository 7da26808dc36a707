# SPDX-License-Identifier: GPL-3.0-or-later
"""What a learner block says of itself: its status messages and its warnings."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pmt

from ..calibration import Calibration
from ..native import Pair
from ..views.summary import coupling_note, misfit_note
from .base import python_block

STATUS = pmt.intern("status")
_ROUTINE_STATUS_S = 0.05  # a message costs more than learning from many frames
_ANCHOR_WAIT_FRAMES = 256  # with an echo: twice what the first fit takes


def status_message(calibration: Calibration, frozen: bool = False) -> Any:
    """A dictionary of the calibration's fields; those that are not known are left out."""
    fields = vars(calibration) | {
        "dead_channels": np.array(calibration.dead_channels, np.int32),
        "channel_order": np.array(calibration.channel_order, np.int32),
        "slope_note": calibration.slope_note,
        "frozen": frozen,
    }
    for key in ("coupling", "element_positions_m"):  # by rows
        if (rows := getattr(calibration, key)) is not None:
            fields[key] = np.ravel(rows)
    return pmt.to_pmt({key: value for key, value in fields.items() if value is not None})


class _Headline(NamedTuple):
    """The part of the status whose every change is sent at once."""

    state: str = ""
    slope_source: str = ""
    changes: int = 0
    frozen: bool = False


class StatusReporter:
    """Sends a block's status at a limited rate, and warns once of each thing that goes wrong."""

    def __init__(self, anchor: Pair | None) -> None:
        self._sent = _Headline()
        self._sent_revision = -1
        self._quiet_until = 0.0
        self.expect_anchor(anchor, frames_used=0)

    def expect_anchor(self, anchor: Pair | None, frames_used: int) -> None:
        """Starts the wait for `anchor`, when the learner has used so many frames."""
        self._awaited_anchor = anchor
        self._anchor_due = frames_used + _ANCHOR_WAIT_FRAMES

    def is_out_of_date(self, revision: int, frozen: bool) -> bool:
        return revision != self._sent_revision or frozen != self._sent.frozen

    def send_next_at_once(self) -> None:
        self._quiet_until = 0.0

    def send(self, block: python_block, result: Calibration, revision: int, frozen: bool) -> None:
        """Sends nothing if the update is routine and the last one was recent."""
        headline = _Headline(result.state, result.slope_source, result.changes, frozen)
        if headline == self._sent and time.monotonic() < self._quiet_until:
            return
        if not frozen and result.frames_used >= self._anchor_due:
            self._check_anchor(block, result)
        if result.state == "misfit" and self._sent.state != "misfit":
            block.warn(misfit_note(result))
        if result.changes > self._sent.changes:
            block.warn(f"the array changed before frame {result.frames}; learning it again")
            if result.state != "changed":  # it converged again within one call of `work`
                block.message_port_pub(STATUS, status_message(replace(result, state="changed")))
        block.message_port_pub(STATUS, status_message(result, frozen))
        self._sent_revision, self._sent = revision, headline
        self._quiet_until = time.monotonic() + _ROUTINE_STATUS_S

    def conclude(self, block: python_block, result: Calibration, frozen: bool) -> None:
        """Warns of what is still missing when the flowgraph stops."""
        if not frozen:
            self._check_anchor(block, result)
        if result.known_angles_needed:
            block.warn(coupling_note(result))

    def _check_anchor(self, block: python_block, result: Calibration) -> None:
        if self._awaited_anchor and result.learned:
            if result.slope_source != "anchor":
                range_m = self._awaited_anchor[0]
                block.warn(f"no steady echo was found at the anchor's range of {range_m:g} m")
            self._awaited_anchor = None
