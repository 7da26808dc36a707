# SPDX-License-Identifier: GPL-3.0-or-later
"""What stands beside the maps: the lists of targets, and the calibration."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...metrics import in_phase_with
from ...native import Complex
from .picture import Fields
from .qt import BACKGROUND, LEARNED, TEXT, TRUE, QtCore, QtWidgets, add_marks, pg

_MOST_ROWS = 32  # each is filled again for every picture
_GAIN_STEP_DB = 3  # by which the axis of the gains grows
_MOST_ELEMENT_TICKS = 8  # which fit below the narrow panel

#: The heading and the format of each key's column.
DETECTION_COLUMNS = {
    "range_m": ("range\n(m)", ".1f"),
    "angle_deg": ("angle\n(°)", ".1f"),
    "elevation_deg": ("elevation\n(°)", ".1f"),
    "velocity_mps": ("velocity\n(m/s)", "+.1f"),
    "snr_db": ("SNR\n(dB)", ".1f"),
}
TRACK_COLUMNS = {
    "track": ("track", "d"),
    "x_m": ("x\n(m)", ".1f"),
    "y_m": ("y\n(m)", ".1f"),
    "vx_mps": ("vx\n(m/s)", "+.1f"),
    "vy_mps": ("vy\n(m/s)", "+.1f"),
    "position_error_m": ("error\n(m)", ".1f"),
}
#: With one element, a track lies on the x axis.
RADIAL_TRACK_COLUMNS = {
    "track": TRACK_COLUMNS["track"],
    "x_m": DETECTION_COLUMNS["range_m"],
    "vx_mps": DETECTION_COLUMNS["velocity_mps"],
    "position_error_m": TRACK_COLUMNS["position_error_m"],
}


class TargetList(QtWidgets.QWidget):
    """A table under a count. A column appears with its first known value."""

    def __init__(self, name: str, columns: Mapping[str, tuple[str, str]]) -> None:
        super().__init__()
        self._name, self._columns = name, columns
        self._count = QtWidgets.QLabel(name)
        self.table = QtWidgets.QTableWidget(0, len(columns))
        self.table.setHorizontalHeaderLabels([heading for heading, _ in columns.values()])
        headings, row_numbers = self.table.horizontalHeader(), self.table.verticalHeader()
        assert headings is not None
        assert row_numbers is not None
        headings.setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
        headings.setMinimumSectionSize(30)
        row_numbers.hide()
        row_numbers.setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.table.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        self.table.setShowGrid(False)
        self.table.setTextElideMode(QtCore.Qt.TextElideMode.ElideNone)
        for index in range(2, len(columns)):
            self.table.hideColumn(index)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 0)
        layout.addWidget(self._count)
        layout.addWidget(self.table)

    def draw(self, rows: Sequence[Fields]) -> None:
        self._count.setText(f"{self._name}: {len(rows)}")
        self.table.setRowCount(min(len(rows), _MOST_ROWS))
        for line, row in enumerate(rows[:_MOST_ROWS]):
            for index, (key, (_, style)) in enumerate(self._columns.items()):
                known = math.isfinite(row.get(key, math.nan))
                self._cell(line, index).setText(format(row[key], style) if known else "")
                if known:
                    self.table.showColumn(index)

    def _cell(self, line: int, index: int) -> QtWidgets.QTableWidgetItem:
        if (cell := self.table.item(line, index)) is None:
            cell = QtWidgets.QTableWidgetItem()
            cell.setTextAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
            self.table.setItem(line, index, cell)
        return cell


class KappaPanel(pg.GraphicsLayoutWidget):
    """The gain and the phase of each element."""

    def __init__(self) -> None:
        super().__init__()
        self.setBackground(BACKGROUND)
        self.ci.setContentsMargins(0, 0, 8, 0)
        self._plots = [self.addPlot(row, 0) for row in (0, 1)]
        for plot, name in zip(self._plots, ("gain (dB)", "phase (°)"), strict=True):
            plot.setLabel("left", name)
            plot.getAxis("left").setWidth(56)
            plot.showGrid(y=True, alpha=0.25)
            plot.setMouseEnabled(False, False)
            plot.setMenuEnabled(False)
            plot.hideButtons()
        self._plots[1].setYRange(-180, 180)
        self._plots[1].getAxis("left").setTicks([[(angle, str(angle)) for angle in (-120, 0, 120)]])
        self._plots[0].setTitle("Calibration", color=TEXT, size="10pt")
        self._plots[1].setLabel("bottom", "element")
        self.learned = [add_marks(plot, "o", 4, LEARNED, filled=True) for plot in self._plots]
        self.true = [add_marks(plot, "o", 9, TRUE) for plot in self._plots]
        self._limits: tuple[int, int] | None = None

    def draw(self, estimate: Complex, kappa: Complex | None) -> None:
        series = (in_phase_with(estimate, kappa), np.zeros(0) if kappa is None else kappa)
        widest_db = 0.0
        for values, (gains, phases) in zip(series, (self.learned, self.true), strict=True):
            live = np.flatnonzero(values)
            gains_db = 20 * np.log10(np.abs(values[live]))
            gains.setData(live, gains_db)
            phases.setData(live, np.degrees(np.angle(values[live])))
            widest_db = np.abs(gains_db).max(initial=widest_db)
        self._set_limits(len(estimate), _GAIN_STEP_DB * (1 + int(widest_db // _GAIN_STEP_DB)))

    def _set_limits(self, elements: int, gain_db: int) -> None:
        """Axes are slow to draw, so they move only in steps."""
        if (elements, gain_db) != self._limits:
            self._limits = elements, gain_db
            self._plots[0].setYRange(-gain_db, gain_db)
            step = 2 ** max(0, math.ceil(math.log2(elements / _MOST_ELEMENT_TICKS)))
            for plot in self._plots:
                plot.setXRange(-0.5, elements - 0.5)
                plot.getAxis("bottom").setTicks([[(n, str(n)) for n in range(0, elements, step)]])
