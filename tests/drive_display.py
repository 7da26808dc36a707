# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the Qt example as a user would: `drive_display.py SCRIPT SECONDS SCREENSHOT`.

It presses the jump button half way, closes the window at the end, and writes seen.json.
"""

import json
import re
import runpy
import sys
import time
from pathlib import Path

from PyQt5 import QtCore, QtWidgets

script, seconds, screenshot = sys.argv[1], float(sys.argv[2]), sys.argv[3]
example = runpy.run_path(script)
seen = {"states": []}


def resident_mb():
    return int(re.search(r"RssAnon:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


class Driven(example["live_display"]):
    def __init__(self):
        super().__init__()
        self.began = time.monotonic()
        self.memory = None
        self.clock = QtCore.QTimer(self)
        self.clock.timeout.connect(self.tick)
        self.clock.start(20)

    def tick(self):
        state = self.learner.calibration().state
        if [state] != seen["states"][-1:]:
            seen["states"].append(state)
        elapsed = time.monotonic() - self.began
        if elapsed > seconds / 2 and self.memory is None:
            self.memory = resident_mb()
            next(b for b in self.findChildren(QtWidgets.QPushButton) if "Jump" in b.text()).click()
        if elapsed > seconds:
            self.clock.stop()
            self.grab().save(screenshot)
            seen.update(
                pictures=self.display.widget.pictures, growth_mb=resident_mb() - self.memory
            )
            Path("seen.json").write_text(json.dumps(seen))
            self.close()


example["main"](Driven)
