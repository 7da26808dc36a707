# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar console's block."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pmt

from ..native import Complex, InputError, Parameters
from ..optional import need
from ..views.console.picture import SIGNAL_S, Fields, Maps, Picture
from ..views.micro_doppler import RecentSignals
from .base import python_block
from .failure import guarded
from .scan_messages import signals_in
from .streams import kappa_port

if TYPE_CHECKING:
    from ..views.console.window import Console

#: Each port, with the keys that its messages must have and where they come from.
_PORTS = {
    "views": (("range_angle", "angles", "ranges"), "a detector's views"),
    "scans": (("detections", "frame", "sector_deg"), "a detector's scans"),
    "tracks": (("tracks",), "a tracker's tracks"),
    "receiver": (("state", "frames_lost"), "a demodulator's status"),
    "learner": (("state", "kappa"), "a learner's status"),
    "signals": (("signals", "time_s", "interval_s", "carrier_hz"), "a Radar's signals"),
}
_SCANS_KEPT = 1024  # among which to find the one that goes with a view
_INTERVALS_S = (0.01, 3600)  # no screen shows more pictures, and an hour is surely a wrong unit
_FRAME, _SCANS, _TRACKS = map(pmt.intern, ("frame", "scans", "tracks"))


def make_widget(
    params: Parameters,
    title: str,
    next_picture: Callable[[], Picture | None],
    interval_s: float,
    from_above: bool,
) -> "Console":
    need("PyQt5", "the display")
    from PyQt5.QtWidgets import QApplication

    if not QApplication.instance():
        raise InputError("the display needs a Qt application: generate the flowgraph as QT GUI")
    need("pyqtgraph", "the display")
    from ..views.console.window import Console  # Qt is optional

    least, most = _INTERVALS_S
    if not least <= interval_s <= most:
        raise InputError(f"the update interval must be {least} to {most} s, not {interval_s}")
    return Console(params, title, next_picture, interval_s, from_above)


def read_message(port: str, message: pmt.pmt_base) -> Fields:
    keys, source = _PORTS[port]
    try:
        fields = pmt.to_python(message)
    except (ValueError, TypeError):
        fields = None
    if not isinstance(fields, dict) or not all(key in fields for key in keys):
        raise InputError(f"the display's {port} input takes {source}, but got something else")
    return fields


class console(python_block):
    """Shows what a detector and a tracker found, and the state of the receiver and the learner.

    It draws the newest messages and drops the rest, so it never holds the flowgraph up.

    Its message ports are all optional inputs:

    - `views` and `scans` take a detector's messages of those names.
    - `tracks` takes a tracker's.
    - `receiver` takes a demodulator's `status`.
    - `learner` takes a learner's `status`.
    - `signals` takes a `radar`'s, for the micro-Doppler spectrogram of the track that is clicked.

    With `true_kappa` it has one stream input, for an impairment's κ as complex `[N]`.

    Args:
        params: The array, the waveform, the sector and the range window.
        title: A heading for the window.
        from_above: Whether the view from above is the large one, in place of the range-angle map.
        true_kappa: Whether there is an input for the true κ, which is drawn beside κ̂.
        interval_s: The time between two pictures, from 0.01 to 3,600 seconds.

    Attributes:
        widget: The Qt widget, for the flowgraph's window.

    Raises:
        InputError: If PyQt5 or pyqtgraph is missing, or there is no Qt application.
    """

    def __init__(
        self,
        params: Parameters,
        *,
        title: str = "",
        from_above: bool = True,
        true_kappa: bool = False,
        interval_s: float = 0.1,
    ) -> None:
        super().__init__([kappa_port(params)] if true_kappa else [])
        self._params = params
        self._true_kappa: Complex | None = None
        self._picture = Picture(params)
        self._latest: dict[str, pmt.pmt_base] = {}
        self._scans: deque[pmt.pmt_base] = deque(maxlen=_SCANS_KEPT)
        self._signals: deque[pmt.pmt_base] = deque(maxlen=_SCANS_KEPT)
        self._recent = RecentSignals(SIGNAL_S)
        self.widget = make_widget(params, title, self._next_picture, interval_s, from_above)
        for name in _PORTS:
            self.message_port_register_in(pmt.intern(name))
            self.set_msg_handler(pmt.intern(name), getattr(self, f"_on_{name}"))

    def set_parameters(self, params: Parameters) -> None:
        """Changes the sector and the range window that are drawn.

        Args:
            params: The new parameters.
        """
        self._params = params

    def work(self, inputs: list[Complex], _: list[Complex]) -> int:
        self._true_kappa = inputs[0][-1].copy()
        return len(inputs[0])

    # GNU Radio calls a handler by its name, so each port needs a method.
    def _on_views(self, message: pmt.pmt_base) -> None:
        self._latest["views"] = message

    def _on_scans(self, message: pmt.pmt_base) -> None:
        # Empties the queue. With a call for each of many thousand scans a second, and a wait for
        # the GIL in each call, the queue would grow.
        while message is not None:
            self._scans.append(message)
            message = self.delete_head_nowait(_SCANS)
        self._latest["scans"] = self._scans[-1]

    def _on_tracks(self, message: pmt.pmt_base) -> None:
        while message is not None:
            self._latest["tracks"] = message
            message = self.delete_head_nowait(_TRACKS)

    def _on_receiver(self, message: pmt.pmt_base) -> None:
        self._latest["receiver"] = message

    def _on_learner(self, message: pmt.pmt_base) -> None:
        self._latest["learner"] = message

    def _on_signals(self, message: pmt.pmt_base) -> None:
        self._signals.append(message)  # each is a piece, so none may be dropped
        self._latest["signals"] = message

    @guarded
    def _next_picture(self) -> Picture | None:
        latest = {port: read_message(port, self._latest.pop(port)) for port in list(self._latest)}
        if not latest:
            return None
        while self._signals:
            self._recent.add(signals_in(read_message("signals", self._signals.popleft())))
        shown = self._picture
        maps, scan = shown.maps, shown.scan
        if view := latest.get("views"):
            maps, scan = _maps(view), self._scan_at(view["frame"]) or scan
        elif maps is None:
            scan = latest.get("scans", scan)
        self._picture = replace(
            shown,
            params=self._params,
            maps=maps,
            scan=scan,
            tracks=latest["tracks"]["tracks"] if "tracks" in latest else shown.tracks,
            receiver=latest.get("receiver", shown.receiver),
            learner=latest.get("learner", shown.learner),
            true_kappa=self._true_kappa,
            signals=self._recent.pieces() if "signals" in latest else shown.signals,
        )
        return self._picture

    def _scan_at(self, frame: int) -> Fields | None:
        """The scan of that frame, so that the marks belong to the map; or else the nearest."""
        if not (scans := list(self._scans.copy())):
            return None
        at = bisect_left(
            scans, frame, key=lambda scan: pmt.to_uint64(pmt.dict_ref(scan, _FRAME, pmt.PMT_NIL))
        )
        at = min(at, len(scans) - 1)
        for _ in range(at):  # later views are of later frames
            self._scans.popleft()
        return read_message("scans", scans[at])


def _maps(view: Fields) -> Maps:
    velocities = view.get("velocity_mps")
    return Maps(
        tuple(view["sector_deg"]),
        tuple(view["range_m"]),
        np.reshape(view["range_angle"], (view["angles"], view["ranges"])),
        np.reshape(view["range_doppler"], (-1, view["ranges"])) if view.get("dopplers") else None,
        None if velocities is None else tuple(velocities),
    )
