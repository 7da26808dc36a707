# SPDX-License-Identifier: GPL-3.0-or-later
"""What `live` shows while it runs: the console, or a line on the terminal."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from tqdm import tqdm

from ..blocks.console import make_widget
from ..blocks.learner_status import status_message
from ..blocks.scan_messages import scan_message
from ..device.live_capture import LiveCapture
from ..frames import Frames
from ..optional import need
from ..sensing import Dwell, Radar, RadarSettings
from ..views.console.picture import SIGNAL_S, Maps, Picture, fields_of
from ..views.micro_doppler import RecentSignals

_POLL_S = 0.03  # short beside a dwell, so that a result does not wait long to be shown
_VIEW_INTERVAL_S = 0.15  # maps cost a search to make, and as much again to draw
_NO_LOCK_S = 1  # a radio may take a part of that to start its transmitter
_LAG_STEP_S, _LAG_STEPS = 0.01, 1000


class WatchedRadar(Radar):
    """A `Radar` that keeps a picture of its newest results, for another thread to show."""

    def __init__(self, capture: LiveCapture, settings: RadarSettings, *, with_maps: bool) -> None:
        assert capture.grid is not None
        super().__init__(capture.params, capture.grid, settings)
        self.picture = Picture(self.params)
        self._view_due_s = 0.0 if with_maps else np.inf
        self._recent = RecentSignals(SIGNAL_S) if with_maps else None

    def process(self, frames: Frames, time_s: float | None = None) -> Iterator[Dwell]:
        if time.monotonic() >= self._view_due_s:
            self.request_view()
        dwells, picture = self.dwells, self.picture
        for dwell in super().process(frames, time_s):
            if dwell.view is not None or self._view_due_s == np.inf:  # marks belong to their maps
                picture = replace(picture, scan=pmt.to_python(scan_message(dwell.scan)))
            if dwell.view is not None:
                self._view_due_s = time.monotonic() + _VIEW_INTERVAL_S
                picture = replace(picture, maps=_maps(dwell))
            picture = replace(picture, tracks=fields_of(dwell.tracks))
            if self._recent:
                self._recent.add(self.signals(dwell))
                picture = replace(picture, signals=self._recent.pieces())
            yield dwell
        if self.dwells > dwells:
            learner = pmt.to_python(status_message(self.learner.calibration()))
            self.picture = replace(picture, learner=learner)


def _maps(dwell: Dwell) -> Maps:
    view, fastest_mps = dwell.view, dwell.scan.velocity_span_mps / 2
    assert view is not None
    (left, right), (near, far), span = view.sector_deg, view.range_m, (fastest_mps, -fastest_mps)
    return Maps((left, right), (near, far), view.range_angle, view.range_doppler, span)


class Display:
    """Shows a radar's pictures until its work is done, and measures how old they are by then."""

    def __init__(
        self, capture: LiveCapture, radar: WatchedRadar, warn: Callable[[list[str]], None]
    ) -> None:
        self._capture, self._radar, self._warn = capture, radar, warn
        self._shown, self._shown_s = radar.picture, 0.0
        self._lock_due_s = time.monotonic() + _NO_LOCK_S
        self._lags = np.zeros(_LAG_STEPS, int)

    def _next_picture(self) -> Picture | None:
        picture, now_s = self._radar.picture, time.monotonic()
        if picture.scan is self._shown.scan and now_s < self._shown_s + 2 * _VIEW_INTERVAL_S:
            return None
        if picture.scan is not None and picture.scan is not self._shown.scan:
            lag_s = self._capture.age_s(picture.scan["time_s"] + picture.scan["duration_s"])
            self._lags[np.clip(int(lag_s / _LAG_STEP_S), 0, _LAG_STEPS - 1)] += 1
        self._shown, self._shown_s = picture, now_s
        status = self._capture.status()
        if "no_lock" in status and now_s > self._lock_due_s:
            self._warn([f"there is no lock: {status['no_lock']}"])
            self._lock_due_s = np.inf
        return replace(picture, receiver=status)

    def lag(self) -> dict[str, str]:
        """From the end of a dwell to its being shown."""
        if not self._lags.any():
            return {}
        counts = np.cumsum(self._lags)
        usual, worst = (np.searchsorted(counts, [counts[-1] / 2, counts[-1]]) + 1) * _LAG_STEP_S
        return {"lag": f"{usual:.2f} s as a rule, and {worst:.2f} s at worst"}

    def on_terminal(self, work: Future[None]) -> None:
        with tqdm(bar_format="{desc}", disable=None, leave=False, position=1) as line:
            while wait([work], _POLL_S).not_done:
                if (picture := self._next_picture()) and picture.receiver:
                    line.set_description_str(
                        f"{picture.receiver['state']}, {len(picture.tracks or ())} track(s), "
                        f"{picture.receiver['used_share']:.0%} of the samples used"
                    )

    def open_console(self, title: str, track: int | None = None) -> Callable[[Future[None]], None]:
        """Returns what runs the window. Closing that stops the radio."""
        need("PyQt5", "the console")
        from PyQt5.QtWidgets import QApplication

        from ..views.console.qt import QtCore

        application: Any = QApplication.instance() or QApplication(["gr_isac"])
        window = make_widget(self._radar.params, "", self._next_picture, _POLL_S, from_above=True)
        window.micro_doppler.choose(track)
        window.setWindowTitle(title)
        window.show()
        application.processEvents()  # the first picture is slow, so it comes before the samples

        def run(work: Future[None]) -> None:
            timer = QtCore.QTimer()
            timer.timeout.connect(lambda: application.quit() if work.done() else None)
            timer.start(round(1000 * _POLL_S))
            application.exec()
            timer.stop()
            window.close()

        return run


def has_screen() -> bool:
    """Qt would abort the process without one."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform != "linux" or any(map(os.environ.get, names))
