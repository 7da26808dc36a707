# SPDX-License-Identifier: GPL-3.0-or-later
"""The example of a circle, compiled by grcc and run with its window."""

import sys

from gnuradio import isac
from helpers import ROOT, compile_example, shell


def test_the_circle_calibrates_itself_with_no_anchor():
    said = shell(
        sys.executable,
        ROOT / "tests/support/drive_circle.py",
        compile_example("circle"),
        "shot.png",
        env={"QT_QPA_PLATFORM": "offscreen"},
    )
    assert "Traceback" not in said
    # No slope is taken out of this loss, so the angles are true.
    learned = isac.Calibration.load("circle.json").kappa
    assert isac.loss_db(learned, isac.draw_kappa(5, phase_deg=180)) < 0.05
