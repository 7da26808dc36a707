# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a Qt example as a user would: `drive_display.py SCRIPT SECONDS SCREENSHOT [STEP…]`.

Each step is a text to wait for in the console, or `press:TEXT` for a button. After the steps it
lets SECONDS pass, closes the window, and writes seen.json.
"""

import json
import re
import runpy
import sys
import time
from pathlib import Path

from PyQt5 import QtCore, QtWidgets

script, seconds, screenshot, *steps = sys.argv[1:]
example = runpy.run_path(script)


def resident_mb():
    return int(re.search(r"RssAnon:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


class Driven(example[Path(script).stem]):
    def __init__(self):
        super().__init__()
        self.memory = []  # each second
        self.began = None
        self.clock = QtCore.QTimer(self)
        self.clock.timeout.connect(self.tick)
        self.clock.start(20)

    def text(self):
        return "\n".join(label.text() for label in self.findChildren(QtWidgets.QLabel))

    def rows(self):
        """Of all tables, by the first word of each column's title."""
        return [
            {
                table.horizontalHeaderItem(index).text().split()[0]: cell.text()
                for index in range(table.columnCount())
                if (cell := table.item(line, index))
            }
            for table in self.findChildren(QtWidgets.QTableWidget)
            for line in range(table.rowCount())
        ]

    def tick(self):
        if steps and steps[0].startswith("press:"):
            name = steps.pop(0).removeprefix("press:")
            buttons = self.findChildren(QtWidgets.QAbstractButton)
            next(each for each in buttons if name in each.text()).click()
        elif steps and re.search(steps[0], self.text()):
            steps.pop(0)
        elif not steps:
            self.began = self.began or time.monotonic()
            elapsed = time.monotonic() - self.began
            if elapsed >= len(self.memory):
                self.memory.append(resident_mb())
            if elapsed >= float(seconds):
                self.finish()

    def finish(self):
        self.clock.stop()
        self.grab().save(screenshot)
        bars = self.top_scroll.horizontalScrollBar(), self.top_scroll.verticalScrollBar()
        seen = {
            "text": self.text(),
            "rows": self.rows(),
            "memory_mb": self.memory,
            "scrolls": any(bar.isVisible() for bar in bars),
        }
        Path("seen.json").write_text(json.dumps(seen))
        self.close()


example["main"](Driven)
