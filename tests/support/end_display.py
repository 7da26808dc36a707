# SPDX-License-Identifier: GPL-3.0-or-later
"""Ends the Qt example in one of several ways: `end_display.py SCRIPT WAY`.

PyQt's exit handler deletes what is left of the windows while it walks a table of their wrappers.
A widget that calls Python then can move that table, which crashes one exit in hundreds. The calls
happen at every exit, so they are written to calls.json.
"""

import atexit
import json
import runpy
import signal
import sys
from pathlib import Path

script, way = sys.argv[1:]
calls = []


def record_call(frame, event, _):
    if event == "call" and frame.f_code is not write_calls.__code__:
        calls.append(f"{frame.f_code.co_filename}: {frame.f_code.co_name}")


def write_calls():
    sys.setprofile(None)
    Path("calls.json").write_text(json.dumps(calls))


def watch_exit_handler():
    """Exit handlers run last first, and PyQt registers its own on import."""
    assert "PyQt5.QtCore" not in sys.modules
    atexit.register(write_calls)
    from PyQt5 import QtCore

    atexit.register(sys.setprofile, record_call)
    return QtCore


QtCore = watch_exit_handler()
example = runpy.run_path(script)


class Ended(example["live_display"]):
    def __init__(self):
        super().__init__()
        if way == "error":
            sys.exit("failed before the event loop")
        self.clock = QtCore.QTimer(self)
        self.clock.timeout.connect(self.tick)
        self.clock.start(20)

    def tick(self):
        if self.display.widget.pictures < 2:
            return
        self.clock.stop()
        if way == "interrupt":
            signal.raise_signal(signal.SIGINT)
            return
        if way == "delete":
            self.display.widget.deleteLater()
        self.close()


example["main"](Ended)
