# SPDX-License-Identifier: GPL-3.0-or-later
"""The console's Qt widget."""

import atexit
import html
import weakref
from collections.abc import Callable

from ...bistatic import is_bistatic
from ...native import Parameters
from .above import FromAbove
from .gait import MicroDoppler
from .maps import MapPanel, RangeAngle, RangeDoppler
from .picture import Picture
from .qt import BACKGROUND, FOUND, LEARNED, SOURCE, TEXT, TRACKED, TRUE, QtCore, QtWidgets, sip
from .side import DETECTION_COLUMNS, RADIAL_TRACK_COLUMNS, TRACK_COLUMNS, KappaPanel, TargetList
from .states import learner_line, receiver_line, search_line

_STYLE = f"""
    * {{ background: {BACKGROUND}; color: {TEXT}; }}
    QTableWidget {{ border: none; }}
    QHeaderView::section {{ background: #1c1c24; border: none; }}
    QPushButton {{ background: #30303c; border: none; padding: 4px 12px; }}
    QPushButton:checked {{ background: #a06000; }}
    QScrollBar {{ width: 6px; }}
    QScrollBar::handle {{ background: #50505c; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
    QSplitter::handle {{ background: #1c1c24; }}
"""
_ACROSS, _DOWN = QtCore.Qt.Orientation.Horizontal, QtCore.Qt.Orientation.Vertical
_HINT = "Scroll to zoom, and drag to pan."
_CHOICE = " Click a track's row for its micro-Doppler."
_OPENING_SIZE, _LEAST_SIZE = (1240, 680), (960, 560)

_Shares = dict[QtWidgets.QWidget, int]  # of a splitter's room

_windows: "weakref.WeakSet[Console]" = weakref.WeakSet()


@atexit.register
def _delete_windows() -> None:
    """Runs before PyQt's exit handler, which would delete them while it walks its wrappers.

    Plots make new wrappers as they go, and that can free the table under the walk: a segfault.
    """
    for window in list(_windows):
        if not sip.isdeleted(window):
            sip.delete(window)


class Console(QtWidgets.QFrame):
    """Asks `next_picture` for something new at each tick, so it can never fall behind.

    A part appears when there is something for it to show.
    """

    def __init__(
        self,
        params: Parameters,
        title: str,
        next_picture: Callable[[], Picture | None],
        interval_s: float,
        from_above: bool,
    ) -> None:
        super().__init__()
        _windows.add(self)
        self.pictures = 0
        self._next_picture = next_picture
        self._unshown: Picture | None = None
        self._pointer: tuple[MapPanel, QtCore.QPointF] | None = None
        self._opened = False

        self.above, self.range_angle, self.range_doppler = FromAbove(), RangeAngle(), RangeDoppler()
        self.micro_doppler = MicroDoppler()
        self._maps = (self.above, self.range_angle, self.range_doppler, self.micro_doppler)
        self._has_angles = params.elements > 1
        tracked, found = TRACK_COLUMNS, DETECTION_COLUMNS
        if not self._has_angles:
            tracked = RADIAL_TRACK_COLUMNS
            found = {key: column for key, column in found.items() if not key.endswith("_deg")}
        self.tracks, self.detections = (
            TargetList("Tracks", tracked),
            TargetList("Detections", found),
        )
        self.tracks.table.cellClicked.connect(self._choose_track)
        self.kappa = KappaPanel()
        self.receiver, self.learner, self.search = (QtWidgets.QLabel() for _ in range(3))
        self.read_out, self.legend = QtWidgets.QLabel(_HINT), QtWidgets.QLabel()
        self.pause = QtWidgets.QPushButton("Pause")
        self.pause.setCheckable(True)
        self.whole = QtWidgets.QPushButton("Reset zoom")
        for panel in self._maps:
            self.whole.clicked.connect(panel.reset_zoom)
            panel.scene().sigMouseMoved.connect(self._point)
        self._lay_out(title, self._arrange(params, from_above))
        self._draw(Picture(params))

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(round(1000 * interval_s))

    def refresh(self) -> None:
        if picture := self._next_picture():
            self.above.follow(picture.tracks or [])
            self._show_states(picture)  # a fault must show during a pause too
            self._unshown = picture
        if self._unshown and not self.pause.isChecked():
            self._draw(self._unshown)
            self._unshown = None
            self.pictures += 1

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(*_OPENING_SIZE)

    def showEvent(self, _: object) -> None:
        """GRC's window is a scroll area, which opens small whatever it holds."""
        window, screen = self.window(), self.screen()
        if not self._opened and window is not None and screen is not None:
            self._opened = True
            wanted = window.size().expandedTo(self.sizeHint() + QtCore.QSize(40, 100))
            window.resize(wanted.boundedTo(screen.availableSize()))

    def _lay_out(self, title: str, body: QtWidgets.QWidget) -> None:
        self.setStyleSheet(_STYLE)
        self.setMinimumSize(*_LEAST_SIZE)
        head = QtWidgets.QHBoxLayout()
        states = QtWidgets.QVBoxLayout()
        states.setSpacing(2)
        if title:
            states.addWidget(QtWidgets.QLabel(f"<big><b>{html.escape(title)}</b></big>"))
        for line in (self.receiver, self.learner, self.search):
            line.setWordWrap(True)
            line.setTextFormat(QtCore.Qt.TextFormat.RichText)
            states.addWidget(line)
        head.addLayout(states, 1)
        for button in (self.pause, self.whole):
            head.addWidget(button, 0, QtCore.Qt.AlignmentFlag.AlignTop)

        foot = QtWidgets.QHBoxLayout()
        self.read_out.setMinimumWidth(1)  # or its text would widen the window
        foot.addWidget(self.read_out, 1)
        foot.addWidget(self.legend)

        layout = QtWidgets.QVBoxLayout(self)
        layout.addLayout(head)
        layout.addWidget(body, 1)
        layout.addLayout(foot)
        self.receiver.hide()
        self.learner.hide()

    def _arrange(self, params: Parameters, from_above: bool) -> QtWidgets.QSplitter:
        """A half circle is wide, so the small maps go below it. Otherwise they go beside it."""
        large, small = self._maps[:2] if from_above else self._maps[1::-1]
        if not self._has_angles:
            large.hide()
            small.hide()
        wide = from_above and params.field_of_view_deg[1] <= 90
        beside: _Shares = {small: 1, self.range_doppler: 1}
        lists: _Shares = {self.tracks: 3, self.detections: 4}
        if from_above:
            lists[self.kappa] = 5
        else:
            beside[self.kappa] = 1
        beside[self.micro_doppler] = 1
        smaller = _split(_ACROSS if wide else _DOWN, beside)
        maps = _split(_DOWN if wide else _ACROSS, {large: 3, smaller: 2})
        body = _split(_ACROSS, {maps: 13, _split(_DOWN, lists): 4})
        # The plots' own size hints would give GRC's window scroll bars.
        body.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        return body

    def _show_states(self, picture: Picture) -> None:
        if picture.receiver:
            self.receiver.setText("Receiver: " + receiver_line(picture.receiver))
            self.receiver.show()
        if self._has_angles and picture.learner and "state" in picture.learner:
            self.learner.setText("Learner: " + learner_line(picture.learner))
            self.learner.show()

    def _draw(self, picture: Picture) -> None:
        self.search.setText("Search: " + search_line(picture))
        has_doppler = bool(picture.maps and picture.maps.range_doppler is not None)
        self.range_doppler.setVisible(has_doppler or not self._has_angles)
        self.micro_doppler.setVisible(picture.signals is not None)
        self._drawn = picture
        for panel in self._maps[0 if self._has_angles else 2 :]:
            panel.draw(picture)
        self.detections.draw(picture.detections)
        self.tracks.setVisible(picture.tracks is not None)
        self.tracks.draw(picture.tracks or [])
        estimate = (picture.learner or {}).get("kappa") if self._has_angles else None
        self.kappa.setVisible(estimate is not None)
        if estimate is not None:
            self.kappa.draw(estimate, picture.true_kappa)
        keys = [
            (FOUND, "□ detection", True),
            (TRACKED, "● track", picture.tracks is not None and self._has_angles),
            (
                SOURCE,
                "★ transmitter, - - blind zone",
                self._has_angles and is_bistatic(picture.params),
            ),
            (LEARNED, "● learned", estimate is not None),
            (TRUE, "○ truth", len(picture.truth) or picture.true_kappa is not None),
        ]
        self.legend.setText(
            " &nbsp; ".join(
                f'<span style="color:{colour}">{name}</span>' for colour, name, used in keys if used
            )
        )
        self._show_read_out()

    def _choose_track(self, line: int, _: int) -> None:
        self.micro_doppler.choose((self._drawn.tracks or [])[line]["track"])
        self.micro_doppler.draw(self._drawn)

    def _point(self, position: QtCore.QPointF) -> None:
        panel = next(each for each in self._maps if each.scene() is self.sender())
        self._pointer = panel, position
        self._show_read_out()

    def _show_read_out(self) -> None:
        words = _HINT + _CHOICE * (self._drawn.signals is not None)
        if self._pointer:
            panel, position = self._pointer
            box = panel.getViewBox()
            if box.sceneBoundingRect().contains(position):
                point = box.mapSceneToView(position)
                words = panel.read_out(point.x(), point.y())
        self.read_out.setText(words)


def _split(direction: QtCore.Qt.Orientation, shares: _Shares) -> QtWidgets.QSplitter:
    splitter = QtWidgets.QSplitter(direction)
    for part in shares:
        splitter.addWidget(part)
    # The sizes must be over the parts' least ones, for Qt to keep their ratios.
    splitter.setSizes([1000 * share for share in shares.values()])
    return splitter
