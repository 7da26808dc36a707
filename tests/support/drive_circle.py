# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the circle example until it has converged and drawn: `drive_circle.py SCRIPT SCREENSHOT`.

It leaves the calibration in circle.json.
"""

import runpy
import sys

from PyQt5 import QtCore

script, screenshot = sys.argv[1:]
example = runpy.run_path(script)


class Driven(example["circle"]):
    def __init__(self):
        super().__init__()
        self.pictures_wanted = None
        self.clock = QtCore.QTimer(self)
        self.clock.timeout.connect(self.tick)
        self.clock.start(50)

    def tick(self):
        calibration, pictures = self.detector.calibration(), self.console.widget.pictures
        if calibration.state != "converged" or calibration.frames < 600:
            return
        self.pictures_wanted = self.pictures_wanted or pictures + 3
        if pictures >= self.pictures_wanted:
            self.clock.stop()
            self.grab().save(screenshot)
            calibration.save("circle.json")
            self.close()


example["main"](Driven)
