# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole radar, from frames to tracks. `gr_isac track` and the Radar block both run it."""

from .radar import Dwell, Radar
from .recordings import Tracked, track_capture, track_signals
from .settings import RadarSettings

__all__ = ["Dwell", "Radar", "RadarSettings", "Tracked", "track_capture", "track_signals"]
