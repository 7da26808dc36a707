# SPDX-License-Identifier: GPL-3.0-or-later
"""From scans to tracks. `docs/tracking.md` describes the model."""

from .scan import Scan, scans_of
from .table import TRACK, TrackWriter, read_tracks
from .tracker import Tracker, track

__all__ = ["TRACK", "Scan", "TrackWriter", "Tracker", "read_tracks", "scans_of", "track"]
