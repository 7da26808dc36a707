# SPDX-License-Identifier: GPL-3.0-or-later
"""Qt and pyqtgraph, and the console's colours."""

from PyQt5 import QtCore, QtWidgets, sip  # isort: skip  # first, so that pyqtgraph takes this Qt
import pyqtgraph as pg

__all__ = ["QtCore", "QtWidgets", "pg", "sip"]

BACKGROUND, TEXT, FAINT = "#000004", "#d0d0d0", "#ffffff50"
LEARNED, TRUE, FOUND, TRACKED = "#56b4e9", "#e69f00", "#00ffcc", "#ffffff"
SOURCE = "#8fb8ff"  # the transmitter and its blind zone


def add_marks(
    plot: pg.PlotWidget, symbol: str, size: int, colour: str, filled: bool = False
) -> pg.ScatterPlotItem:
    marks = pg.ScatterPlotItem(
        symbol=symbol,
        size=size,
        pen=pg.mkPen(colour, width=1.5),
        brush=pg.mkBrush(colour if filled else None),
    )
    plot.addItem(marks)
    return marks
