# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's scenario as a flowgraph, with κ ignored, learned and known."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import native
from ..blocks.base import python_block
from ..blocks.failure import guarded, raise_failures
from ..blocks.learner import em_learner
from ..blocks.streams import frame_ports, read_truth
from ..calibration import Calibration
from ..detections import read_detections
from ..metrics import Score, loss_db, score
from ..native import Complex, Parameters, Rows
from ..processing import angle_range_map
from ..progress import progress_bar
from ..simulation import Simulator
from ..views import plots
from ..views.report import Report
from .draws import GRID, SNR_DB

PFA = 0.01
SETTLING_FRAMES = 2000  # not scored, since κ̂ is still being learned
CASES = ("ignored", "learned", "known")
_PROGRESS_STEP_S = 0.05  # so that the bar moves smoothly


@dataclass(frozen=True)
class Outcome:
    scores: dict[str, Score]
    calibration: Calibration
    kappa: Complex
    history: Complex  # [frames, N]: κ̂ before each frame


class _truth_sink(python_block):
    def __init__(self, params: Parameters) -> None:
        super().__init__(frame_ports(params)[:1])
        self.rows: list[Rows] = []

    @guarded
    def work(self, inputs: list[Complex], _: list[Complex]) -> int:
        first = self.nitems_read(0)
        if (truth := read_truth(self, first, first + len(inputs[0]))) is not None:
            self.rows.append(truth)
        return len(inputs[0])


def run_with_progress(top: Any, done: Callable[[], int], frames: int) -> None:
    """Runs a flowgraph to its end, and shows how many of its `frames` are `done`."""
    top.start()
    ended = threading.Thread(target=top.wait)
    ended.start()
    try:
        with progress_bar(frames, "running the flowgraph") as bar:
            while ended.is_alive():
                bar.update(done() - bar.n)
                time.sleep(_PROGRESS_STEP_S)
    except KeyboardInterrupt:
        top.stop()
        raise
    finally:
        ended.join()
    raise_failures()


def run_flowgraph(folder: Path, frames: int, seed: int) -> Outcome:
    params = native.parameters()
    kappa = native.draw_kappa(params.elements, seed)
    top = gr.top_block()
    source = native.frame_source(params, frames, seed)
    received = native.noise(params, SNR_DB, seed)
    top.connect(source, native.scene(params, seed), native.impairment(params, kappa), received)

    learner = em_learner(params, save=folder / "calibration.json")
    history = blocks.vector_sink_c(params.elements)
    truth = _truth_sink(params)
    detectors = {
        case: native.detector(params, kappa if case == "known" else None, pfa=PFA, grid=GRID)
        for case in CASES
    }
    for block in (learner, *detectors.values()):
        top.connect(received, (block, 0))
        top.connect(source, (block, 1))
    top.connect(learner, (detectors["learned"], 2))
    top.connect(learner, history)
    top.connect(received, truth)
    for case, detector in detectors.items():
        top.msg_connect(
            detector, "detections", native.detection_sink(folder / f"{case}.csv"), "detections"
        )

    run_with_progress(top, detectors["learned"].frames, frames)

    def settled(rows: Rows) -> Rows:
        return rows[rows["frame"] >= SETTLING_FRAMES]

    targets = settled(np.concatenate(truth.rows))
    scores = {
        case: score(
            settled(read_detections(folder / f"{case}.csv")), targets, frames - SETTLING_FRAMES
        )
        for case in CASES
    }
    kappas = np.array(history.data(), np.complex64).reshape(-1, params.elements)
    return Outcome(scores, learner.calibration(), kappa, kappas)


def save_pictures(outcome: Outcome, folder: Path) -> None:
    params = native.parameters(sector_deg=(-40, 40))
    # The scenario's own targets are too faint to look at.
    example = Simulator(params, kappa=outcome.kappa, targets=[(24, -12, 20)]).frames(1)
    learned = outcome.calibration.kappa

    canvas, _ = plots.figure(1, 1)
    canvas.clear()
    canvas.set_size_inches(10.8, 7.4)
    panels = canvas.subplot_mosaic(
        [["before", "after"], ["curve", "phase"], ["curve", "gain"]], height_ratios=[2, 1.1, 0.7]
    )
    maps = {
        "A 35 dB target, κ ignored": angle_range_map(example, params),
        "The same frame, κ learned": angle_range_map(example, params, learned),
    }
    plots.draw_maps([panels["before"], panels["after"]], maps, example.truth)
    steps = np.unique(np.geomspace(1, len(outcome.history), 300).astype(int))
    losses = [loss_db(outcome.history[step - 1], outcome.kappa) for step in steps]
    panels["curve"].loglog(steps, losses, color=plots.BLUE, drawstyle="steps-post")
    plots.label(
        panels["curve"],
        "Learning blind, at 15 dB with half the frames empty",
        "frames",
        "array gain lost (dB)",
    )
    plots.draw_kappa(panels["gain"], panels["phase"], learned, outcome.kappa)
    plots.save(canvas, folder / "demo.png")

    found = read_detections(folder / "learned.csv")
    note = f"{len(found)} in {len(outcome.history)} frames at Pfa {PFA}, with κ̂ as it was learned."
    Report(
        "Demo",
        ["the paper's scenario, simulated"],
        params,
        example,
        outcome.calibration,
        found,
        note,
        [],
        settings={"pfa": f"{PFA}", "grid": "100, 100", "max targets": "1"},
    ).save(folder / "report.html")
