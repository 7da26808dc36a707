# SPDX-License-Identifier: GPL-3.0-or-later
"""The live display's Qt widget."""

import atexit
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from PyQt5 import QtCore, QtWidgets, sip  # isort: skip  # first, so that pyqtgraph takes this Qt
import pyqtgraph as pg

from ..metrics import in_phase_with
from ..native import Complex, Real, Rows
from ..processing import AngleRangeMap

_DEPTH_DB = 30
_STATE_COLOURS = {
    "learning": "#b87400",
    "converged": "#00805c",
    "changed": "#c23b00",
    "misfit": "#c23b00",
}
_LEARNED, _TRUE, _FOUND = "#56b4e9", "#e69f00", "#00ffcc"

_views: "weakref.WeakSet[LiveView]" = weakref.WeakSet()


@atexit.register
def _delete_views() -> None:
    """Runs before PyQt's exit handler, which would delete them while it walks its wrappers.

    Plots make new wrappers as they go, and that can free the table under the walk: a segfault.
    """
    for view in list(_views):
        if not sip.isdeleted(view):
            sip.delete(view)


class Picture(NamedTuple):
    map: AngleRangeMap
    detections: Rows
    truth: Rows | None
    kappa: Complex
    true_kappa: Complex | None
    status: dict[str, Any]


class LiveView(QtWidgets.QWidget):
    """Asks `next_picture` for something new at each tick, so it can never fall behind."""

    def __init__(
        self,
        title: str,
        next_picture: Callable[[], Picture | None],
        interval_s: float,
        from_above: bool,
    ) -> None:
        super().__init__()
        _views.add(self)
        self.pictures = 0
        self._next_picture = next_picture
        self._top_db = -np.inf
        self._status = QtWidgets.QLabel("waiting for frames")
        self._status.setWordWrap(True)
        self._from_above = QtWidgets.QCheckBox("from above")
        self._from_above.setChecked(from_above)

        canvas = pg.GraphicsLayoutWidget()
        canvas.setMinimumSize(720, 380)
        self._map = canvas.addPlot(0, 0, rowspan=2, title=title)
        self._image = pg.ImageItem()
        self._map.addItem(self._image)
        scale = pg.ColorBarItem(
            (-_DEPTH_DB, 0), width=12, colorMap=pg.colormap.get("magma"), interactive=False
        )
        scale.setImageItem(self._image, insert_in=self._map)
        self._map.addLegend(offset=(5, 5), brush="#000000aa", labelTextColor="w")
        self._truth = self._dots(self._map, "o", 22, _TRUE, "truth")
        self._found = self._dots(self._map, "s", 12, _FOUND, "detected")

        self._gains = self._kappa_plot(canvas.addPlot(0, 1), "gain (dB)", 3)
        self._phases = self._kappa_plot(canvas.addPlot(1, 1), "phase (°)", 180)
        canvas.ci.layout.setColumnStretchFactor(0, 3)
        canvas.ci.layout.setColumnStretchFactor(1, 2)

        layout = QtWidgets.QGridLayout(self)
        layout.addWidget(self._status, 0, 0)
        layout.addWidget(self._from_above, 0, 1)
        layout.addWidget(canvas, 1, 0, 1, 2)
        layout.setColumnStretch(0, 1)
        layout.setRowStretch(1, 1)

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(round(1000 * interval_s))

    @staticmethod
    def _dots(
        plot: Any, symbol: str, size: int, colour: str, name: str, filled: bool = False
    ) -> Any:
        brush = pg.mkBrush(colour if filled else None)
        dots = pg.ScatterPlotItem(
            symbol=symbol, size=size, pen=pg.mkPen(colour, width=1.5), brush=brush, name=name
        )
        plot.addItem(dots)
        return dots

    def _kappa_plot(self, plot: Any, name: str, limit: float) -> tuple[Any, Any]:
        plot.setLabels(left=name, bottom="element")
        plot.getAxis("left").setWidth(50)
        plot.showGrid(y=True, alpha=0.25)
        plot.setLimits(minYRange=2 * limit)
        plot.setTitle(
            f'<span style="color:{_LEARNED}">● learned</span> '
            f'<span style="color:{_TRUE}">○ true</span>'
        )
        return self._dots(plot, "o", 4, _LEARNED, "learned", filled=True), self._dots(
            plot, "o", 10, _TRUE, "true"
        )

    def refresh(self) -> None:
        if picture := self._next_picture():
            self._show_map(picture)
            self._show_kappa(picture.kappa, picture.true_kappa)
            self._show_status(picture.status)
            self.pictures += 1

    def _show_map(self, picture: Picture) -> None:
        power, angles, ranges = picture.map
        levels = 10 * np.log10(power + 1e-35)
        # The scale sinks slowly, so that a peak that smears is seen to fall.
        self._top_db = max(levels.max(), self._top_db - 0.1)
        above = self._from_above.isChecked()
        image, (left, right, near, far) = (
            _from_above(levels, angles, ranges)
            if above
            else (levels, (angles[0], angles[-1], ranges[0], ranges[-1]))
        )
        self._image.setImage(np.maximum(image - self._top_db, -_DEPTH_DB), autoLevels=False)
        self._image.setRect(left, near, right - left, far - near)
        self._map.setAspectLocked(above)
        self._map.setRange(xRange=(left, right), yRange=(near, far), padding=0)
        self._map.setLabels(
            bottom="y (m)" if above else "angle (°)", left="x (m)" if above else "range (m)"
        )
        for dots, rows in ((self._found, picture.detections), (self._truth, picture.truth)):
            angle, distance = (
                (rows["angle_deg"], rows["range_m"]) if rows is not None else np.empty((2, 0))
            )
            place = distance * np.exp(1j * np.radians(angle))
            dots.setData(*((place.imag, place.real) if above else (angle, distance)))

    def _show_kappa(self, estimate: Complex, kappa: Complex | None) -> None:
        series = (in_phase_with(estimate, kappa), np.zeros(0) if kappa is None else kappa)
        for values, gains, phases in zip(series, self._gains, self._phases, strict=True):
            live = np.flatnonzero(values)
            gains.setData(live, 20 * np.log10(np.abs(values[live])))
            phases.setData(live, np.degrees(np.angle(values[live])))

    def _show_status(self, status: dict[str, Any]) -> None:
        if (state := status.get("state")) not in _STATE_COLOURS:
            self._status.setText("no status from a learner")
            return
        loss = f", estimated loss {status['loss_db']:.2g} dB" if "loss_db" in status else ""
        loss += ", frozen" if status.get("frozen") else ""
        self._status.setText(
            f'<b style="color:{_STATE_COLOURS[state]}">{state}</b>{loss}; {status["slope_note"]}'
        )


def _from_above(
    levels: Real, angles: Real, ranges: Real
) -> tuple[Real, tuple[float, float, float, float]]:
    """The map on a grid of y and x, and that grid's limits."""
    left, right = ranges[-1] * np.sin(np.radians([min(angles[0], 0), max(angles[-1], 0)]))
    places = np.linspace(0, ranges[-1], 300) + 1j * np.linspace(left, right, 450)[:, None]
    rows = np.interp(np.degrees(np.angle(places)), angles, np.arange(len(angles)), -1, -1)
    columns = np.interp(np.abs(places), ranges, np.arange(len(ranges)), -1, -1)
    image = levels[np.rint(rows).astype(int), np.rint(columns).astype(int)]
    return np.where((rows < 0) | (columns < 0), -np.inf, image), (left, right, 0, ranges[-1])
