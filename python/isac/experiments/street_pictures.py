# SPDX-License-Identifier: GPL-3.0-or-later
"""The street demo's picture, animation and report."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import Rectangle
from PIL import Image

from ..files import replacing
from ..simulation.street import CROSSING_M, HALF_WIDTH_M, movers
from ..views import plots, scan_plots
from ..views.report import Report
from .street import Outcome

_X_M, _Y_M = (-4, 112), (-34, 34)
_SHOWN_MPS = 15  # nothing in the street is faster
_STEP_S = 0.2  # between the animation's pictures
_LONGEST_S = 12.0  # of the animation, which bounds its file's size
_TRAIL_S = 2.5  # the past that is drawn behind each track


def _draw_street(axes: Any, outcome: Outcome) -> None:
    for left, right in ((_X_M[0], CROSSING_M - HALF_WIDTH_M), (CROSSING_M + HALF_WIDTH_M, _X_M[1])):
        for side in (-1, 1):
            corner, size = (left, side * HALF_WIDTH_M), (right - left, side * _Y_M[1])
            axes.add_patch(Rectangle(corner, *size, color="#e9e5dc", zorder=0))
    anchor = outcome.anchor[0] * np.exp(1j * np.radians(outcome.anchor[1]))
    axes.plot(anchor.real, anchor.imag, "D", color=plots.GREY, ms=5, label="anchor")
    axes.set_aspect("equal", "box")
    axes.set(xlim=_X_M, ylim=_Y_M)
    axes.grid(False)


def _view_at(outcome: Outcome, time_s: float) -> scan_plots.DopplerMap:
    return outcome.views[min(outcome.views, key=lambda each: abs(each - time_s))]


def save_picture(outcome: Outcome, path: Path) -> None:
    canvas, _ = plots.figure(1, 1)
    canvas.clear()
    canvas.set_size_inches(11.4, 4.6)
    panels = canvas.subplot_mosaic(
        [["above", "doppler"], ["above", "curve"]], width_ratios=[1.75, 1]
    )
    above = panels["above"]
    scan_plots.draw_tracks(above, outcome.tracks, outcome.detections)
    paths = movers(np.arange(0, outcome.seconds, 0.05))
    above.plot(paths[..., 0], paths[..., 1], "k--", lw=0.7)[0].set_label("true paths")
    _draw_street(above, outcome)
    plots.legend(above, 4)
    time_s = outcome.seconds / 2
    scan_plots.draw_doppler_map(
        panels["doppler"], _view_at(outcome, time_s), outcome.params, f"Movers at {time_s:.0f} s"
    )
    panels["doppler"].set_xlim(-_SHOWN_MPS, _SHOWN_MPS)
    scan_plots.draw_learning(panels["curve"], outcome.learning)
    plots.save(canvas, path)


def save_animation(outcome: Outcome, path: Path) -> None:
    canvas, _ = plots.figure(1, 1)
    canvas.clear()
    canvas.set_size_inches(9.6, 3.8)
    canvas.set_dpi(80)
    above, doppler = canvas.subplots(1, 2, width_ratios=[1.7, 1])
    tracks, found = outcome.tracks, outcome.detections
    scan_plots.draw_tracks(above, tracks[:0], found[:0])
    _draw_street(above, outcome)
    view = _view_at(outcome, outcome.seconds / 2)
    image = scan_plots.draw_doppler_map(doppler, view, outcome.params, "Movers")
    doppler.set_xlim(-_SHOWN_MPS, _SHOWN_MPS)
    (truth,) = above.plot([], [], "s", ms=11, mfc="none", mec="black", mew=0.7)
    (echoes,) = above.plot([], [], ".", color=plots.GREY, ms=4)
    trails = {
        number: above.plot([], [], color=scan_plots.colour_of(number), lw=2.5)[0]
        for number in np.unique(tracks["track"])
    }
    clock = above.text(0.02, 0.92, "", transform=above.transAxes)

    # Only what moves is drawn again, which is ten times as fast.
    screen: Any = FigureCanvasAgg(canvas)
    screen.draw()
    background = screen.copy_from_bbox(canvas.bbox)
    pictures = []
    for now in np.arange(0, min(outcome.seconds, _LONGEST_S), _STEP_S):
        image.set_data(plots.decibels(_view_at(outcome, now).power.T))
        truth.set_data(*movers(now)[:, :2].T)
        recent = found[(now - _STEP_S < found["time_s"]) & (found["time_s"] <= now)]
        echoes.set_data(recent["x_m"], recent["y_m"])
        shown = tracks[(now - _TRAIL_S < tracks["time_s"]) & (tracks["time_s"] <= now)]
        for number, trail in trails.items():
            own = shown[shown["track"] == number]
            trail.set_data(own["x_m"], own["y_m"])
        clock.set_text(f"{now:.1f} s")
        screen.restore_region(background)
        for artist in (image, truth, echoes, *trails.values(), clock):
            canvas.draw_artist(artist)
        pictures.append(
            Image.fromarray(np.array(screen.buffer_rgba())[..., :3]).quantize(
                method=Image.Quantize.FASTOCTREE
            )
        )
    with replacing(path) as working:
        pictures[0].save(
            working,
            "GIF",
            save_all=True,
            append_images=pictures[1:],
            duration=1e3 * _STEP_S,
            loop=0,
        )


def save_report(outcome: Outcome, path: Path) -> None:
    Report(
        "Street",
        [f"a simulated street and radio, seed {outcome.seed}"],
        outcome.params,
        None,
        outcome.calibration,
        outcome.detections,
        f"{len(outcome.detections)} in {outcome.seconds:.1f} s, with κ̂ as it was learned.",
        [],
        integrate=outcome.dwell_frames,
        tracks=outcome.tracks,
        learning=outcome.learning,
        reception=outcome.reception,
        settings={"anchor": "{:g} m, {:g}°".format(*outcome.anchor)},
        signals=outcome.signals,
    ).save(path)
