# SPDX-License-Identifier: GPL-3.0-or-later
"""The console's micro-Doppler spectrogram of one track."""

import time

import numpy as np

from ... import bistatic
from ...tracking.signals import Signal, joined
from ..micro_doppler import DEPTH_DB, micro_doppler
from .maps import MapPanel, decibels
from .picture import SIGNAL_S, Picture
from .qt import TEXT

_REDRAW_S = 0.25  # the transforms take some 20 ms, which the maps should not always wait for


class MicroDoppler(MapPanel):
    """Shows the track that was chosen, or the oldest one while that is not there."""

    def __init__(self) -> None:
        super().__init__("Micro-Doppler", "time (s)", "m/s", "dB from the peak")
        self.track: int | None = None  #: the one that is shown
        self._chosen: int | None = None
        self._drawn: Signal | None = None  # the latest piece
        self._due_s = 0.0

    def choose(self, track: int | None) -> None:
        self._chosen, self._due_s = track, 0

    def draw(self, picture: Picture) -> None:
        signals = picture.signals or {}
        track = self._chosen if self._chosen in signals else min(signals, default=None)
        if track is None:
            self.track = None
            self.image.clear()
            self.setTitle("Micro-Doppler", color=TEXT, size="10pt")
            return
        if track != self.track:
            self.setTitle(f"Micro-Doppler of track {track}", color=TEXT, size="10pt")
            self._name_left(f"{bistatic.speed_axis(picture.params)} (m/s)")
        elif signals[track][-1] is self._drawn or time.monotonic() < self._due_s:
            return
        self.track, self._drawn = track, signals[track][-1]
        self._due_s = time.monotonic() + _REDRAW_S
        signal = joined(signals[track])
        power, time_s, velocities = micro_doppler(signal)
        ago_s = time_s - signal.time_s[-1]
        self._set_limits(((-SIGNAL_S, 0), (np.ceil(velocities[0]), np.floor(velocities[-1]))))
        levels = decibels((power / (power.max() or 1)).astype(np.float32))
        self._show(levels, (-DEPTH_DB, 0), (ago_s[0], ago_s[-1]), (velocities[0], velocities[-1]))

    def _place(self, across: float, up: float) -> str:
        return f"{across:.2f} s, {up:.2f} m/s"
