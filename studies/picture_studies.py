# SPDX-License-Identifier: GPL-3.0-or-later
"""Redraws pictures in docs/images: `tools/study picture [NAME...]`.

`gr_isac evaluate` draws roc.png and learning.png.
"""

import base64
import io
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from helpers import ROOT, compile_example
from manual import snippets
from PIL import Image

SCREEN = ("xvfb-run", "-a", "-s", "-screen 0 1366x768x24")


def run(*command):
    subprocess.run([str(word) for word in command], check=True)


def window(example, *steps):
    driver = ROOT / "tests/support/drive_display.py"
    run(*SCREEN, sys.executable, driver, compile_example(example), 0, "shot.png", *steps)
    return "shot.png"


def street():
    run("gr_isac", "demo", "street", "--out", ".")
    return "street.png"


def demo():
    run("gr_isac", "demo", "--out", ".")
    return "demo.png"


def console():
    return window("street", ">converged", r"· (2\.[5-9]|[3-9]\.)\d+ s")


def live():
    return window("live_display", ">converged", "Detections: 3")


def simulation():
    example = ROOT / "examples/simulation.grc"
    run(*SCREEN, sys.executable, ROOT / "studies/draw_flowgraph.py", example, "canvas.png")
    return "canvas.png"


def report():
    """The first two plots of the report that the manual's commands make."""
    _, commands = snippets(ROOT / "docs/calibration.md")[0]
    run("bash", "-ec", commands)
    embedded = re.findall(r"image/png;base64,([^\"']+)", Path("movers.html").read_text())
    plots = [Image.open(io.BytesIO(base64.b64decode(each))) for each in embedded[:2]]
    size = max(plot.width for plot in plots), sum(plot.height for plot in plots)
    page, top = Image.new("RGB", size, "white"), 0
    for plot in plots:
        page.paste(plot, (0, top))
        top += plot.height
    page.save("report.png")
    return "report.png"


PICTURES = {each.__name__: each for each in (street, demo, console, live, simulation, report)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            picture = Image.open(PICTURES[name]()).convert("RGB")
            picture.save(ROOT / f"docs/images/{name}.png", optimize=True)
