# SPDX-License-Identifier: GPL-3.0-or-later
"""A line of rich text each for the receiver, the learner and the search."""

import html
import math
from datetime import datetime, timezone

import numpy as np

from .picture import Fields, Picture

GOOD, BUSY, BAD = "#3ddc97", "#ffc04d", "#ff6b57"

_YEAR_S = 3e7  # a later time counts from 1970, not from the start

_LOSSES = ("frames_lost", "overflows", "underflows")
_LEARNER_STATES = {
    "learning": (BUSY, ""),
    "converged": (GOOD, ""),
    "changed": (BAD, "the calibration no longer fits"),
    "misfit": (BAD, "the echoes do not fit this array with any calibration"),
}


def _line(state: str, colour: str, *remarks: str) -> str:
    said = [html.escape(remark) for remark in remarks if remark]
    return " · ".join([f'<b style="color:{colour}">{html.escape(state)}</b>', *said])


def _value_if_known(status: Fields, key: str, words: str) -> str:
    return words.format(status[key]) if key in status else ""


def receiver_line(status: Fields) -> str:
    state = status["state"].replace("_", " ")
    if "no_lock" in status:
        return _line("no lock", BAD, status["no_lock"])
    levels = status.get("levels_dbfs", ())
    return _line(
        state,
        GOOD if state in ("locked", "free running") else BUSY,
        f"level {max(levels):.0f} dBFS" if len(levels) else "",
        _value_if_known(status, "carrier_offset_hz", "carrier {:+.0f} Hz"),
        _value_if_known(status, "clock_offset_ppm", "clock {:+.2f} ppm"),
        _value_if_known(status, "leakage_db", "leakage {:.0f} dB"),
        _value_if_known(status, "used_share", "{:.0%} of the samples used"),
        *(f"{status[key]} {key.replace('_', ' ')}" for key in _LOSSES if status.get(key)),
        "found: " + ", ".join(status["findings"]) if status.get("findings") else "",
    )


def learner_line(status: Fields) -> str:
    colour, meaning = _LEARNER_STATES.get(status["state"], (BUSY, ""))
    frozen, dead = status.get("frozen"), status.get("dead_channels", ())
    if status.get("slope_source") == "none":
        slope = "no anchor has fixed the phase slope, so all angles have an unknown offset"
    else:
        slope = status.get("slope_note", "")
    return _line(
        f"frozen, {status['state']}" if frozen else status["state"],
        BUSY if frozen and colour == GOOD else colour,
        meaning,
        _value_if_known(status, "loss_db", "loss {:.2g} dB"),
        _value_if_known(status, "misfit_db", "misfit {:.2g} dB")
        if status["state"] == "misfit"
        else "",
        "dead channels: " + ", ".join(map(str, dead)) if len(dead) else "",
        slope,
    )


def search_line(picture: Picture) -> str:
    if (scan := picture.scan) is None:
        return _line("waiting", BUSY, "no scan has come from a detector")
    left, right = sector = scan["sector_deg"]
    overridden = not np.allclose(sector, picture.params.sector_deg)
    return _line(
        f"frame {scan['frame']}",
        GOOD,
        _time(scan.get("time_s", math.nan)),
        f"sector {left:.0f}° to {right:.0f}°"
        + (", set by the stream's tags and not by the parameters" if overridden else "")
        if picture.params.elements > 1
        else "one channel gives no angles",
    )


def _time(seconds: float) -> str:
    if not math.isfinite(seconds):
        return ""
    if seconds < _YEAR_S:
        return f"{seconds:.2f} s"
    return f"{datetime.fromtimestamp(seconds, timezone.utc):%Y-%m-%d %H:%M:%S} UTC"
