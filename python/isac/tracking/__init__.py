# SPDX-License-Identifier: GPL-3.0-or-later
"""From scans to tracks. `docs/method.md` describes the model."""

from .scan import Scan, scans_of
from .signals import Signal, SignalWriter, read_signals
from .table import TRACK, TrackWriter, read_tracks
from .tracker import Tracker, track

__all__ = [
    "TRACK",
    "Scan",
    "Signal",
    "SignalWriter",
    "TrackWriter",
    "Tracker",
    "read_signals",
    "read_tracks",
    "scans_of",
    "track",
]
