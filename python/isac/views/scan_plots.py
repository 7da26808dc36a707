# SPDX-License-Identifier: GPL-3.0-or-later
"""Panels for what moves, and for learning: Doppler, tracks and the learning curve."""

from typing import Any, NamedTuple

import numpy as np

from .. import bistatic
from ..native import SPEED_OF_LIGHT, Pair, Parameters, Real, Rows
from . import plots
from .listings import speeds_of
from .micro_doppler import DEPTH_DB, Spectrogram

_COLOURS = (plots.BLUE, plots.RED, plots.GREEN, plots.ORANGE, "#cc79a7", "#56b4e9")
_MOST_NAMED = 12  # tracks; more numbers would hide the picture
_LEAST_SCALE_DB = 15  # the colour scale reaches at least this high, so that noise looks dark
_LEAST_LOSS_DB = 1e-6  # a logarithmic axis cannot show a loss of 0
_SPEED_PERCENTILE = 99  # sets the axis, so that a track's first wild speeds do not


class DopplerMap(NamedTuple):
    power: Real  # [dopplers, ranges], over the noise; row i is at i/dopplers − ½ cycles a frame
    range_m: Pair


def colour_of(track: int) -> str:
    return _COLOURS[(int(track) - 1) % len(_COLOURS)]


def _doppler_axis(params: Parameters) -> tuple[float, str]:
    """The axis's value for a Doppler shift of one cycle a frame, and the axis's name."""
    if params.carrier_hz and params.frame_interval_s:
        span = SPEED_OF_LIGHT / (2 * params.carrier_hz * params.frame_interval_s)
        return -span, f"{bistatic.speed_axis(params)} (m/s), positive away"
    return 1, "Doppler (cycles a frame)"


def draw_doppler_map(axes: Any, seen: DopplerMap, params: Parameters, title: str) -> Any:
    """Draws the map with its colour scale, and returns the image."""
    scale, name = _doppler_axis(params)
    levels = plots.decibels(seen.power.T)
    edges = scale * (np.array([-0.5, 0.5]) - 0.5 / len(seen.power))
    image = axes.imshow(
        levels,
        origin="lower",
        aspect="auto",
        extent=(*edges, *seen.range_m),
        vmin=0,
        vmax=max(levels.max(), _LEAST_SCALE_DB),
        cmap="magma",
    )
    axes.set_xlim(sorted(edges))
    plots.label(axes, title, name, bistatic.delay_axis(params))
    axes.figure.colorbar(image, ax=axes, label="dB over the noise")
    return image


def draw_movers(axes: Any, found: Rows, params: Parameters) -> None:
    scale, name = _doppler_axis(params)
    times, unit = plots.times_of(found)
    dots = axes.scatter(scale * found["doppler"], found["path_m"] / 2, c=times, s=10, linewidths=0)
    fastest = np.abs(axes.get_xlim()).max()
    axes.set(xlim=(-fastest, fastest), ylim=bistatic.searched_m(params))
    plots.label(axes, "All detections", name, bistatic.delay_axis(params))
    axes.figure.colorbar(dots, ax=axes, label=unit)


def draw_tracks(axes: Any, tracks: Rows, found: Rows) -> None:
    """From above, with the boresight to the right."""
    axes.scatter(found["x_m"], found["y_m"], s=5, color="#aab2bb", linewidths=0, label="detections")
    axes.plot(0, 0, ">", color="black", ms=9, label="radar")
    numbers = np.unique(tracks["track"])
    for number in numbers:
        own, colour = tracks[tracks["track"] == number], colour_of(number)
        axes.plot(own["x_m"], own["y_m"], color=colour, lw=2, marker="o", markevery=[-1])
        if len(numbers) <= _MOST_NAMED:
            end = own["x_m"][-1], own["y_m"][-1]
            axes.annotate(number, end, (5, 6), textcoords="offset points", color=colour)
    axes.set_aspect("equal", "datalim")
    plots.label(axes, "Tracks from above", "x (m)", "y (m)")


def draw_ranges(axes: Any, tracks: Rows, params: Parameters) -> None:
    """For one element, whose tracks lie on the x axis."""
    for number in np.unique(tracks["track"]):
        own = tracks[tracks["track"] == number]
        axes.plot(own["time_s"] - tracks["time_s"][0], own["x_m"], color=colour_of(number), lw=2)
    plots.label(
        axes, "Ranges of the tracks", "seconds since the first track", bistatic.delay_axis(params)
    )


def draw_speeds(axes: Any, tracks: Rows) -> None:
    for number in np.unique(tracks["track"]):
        own, colour = tracks[tracks["track"] == number], colour_of(number)
        time_s = own["time_s"] - tracks["time_s"][0]
        speed, error = speeds_of(own), own["speed_error_mps"]
        axes.plot(time_s, speed, color=colour)
        axes.fill_between(time_s, speed - error, speed + error, color=colour, alpha=0.15, lw=0)
    fast_mps = np.percentile(speeds_of(tracks), _SPEED_PERCENTILE)
    axes.set_ylim(0, 1.5 * fast_mps + 1)  # with room for the errors
    plots.label(axes, "Speeds, with their stated errors", "seconds since the first track", "m/s")


def draw_spectrogram(axes: Any, seen: Spectrogram, title: str, time: str, speed: str) -> None:
    """`time` and `speed` name the axes."""
    levels = plots.decibels(seen.power.T / (seen.power.max() or 1))
    image = axes.pcolormesh(
        seen.time_s, seen.velocities_mps, levels, vmin=-DEPTH_DB, vmax=0, cmap="magma"
    )
    plots.label(axes, title, time, f"{speed} (m/s)")
    axes.grid(False)
    axes.figure.colorbar(image, ax=axes, label="dB from the peak")


def draw_learning(axes: Any, curve: Real) -> None:
    """`curve` has rows of frames, the stated loss in dB, and the true one if that is known."""
    lines = (("its own estimate", plots.BLUE), ("true", plots.ORANGE))
    for losses, (name, colour) in zip(curve.T[1:], lines, strict=False):
        axes.loglog(
            curve[:, 0], np.maximum(losses, _LEAST_LOSS_DB), ".-", ms=3, color=colour, label=name
        )
    plots.legend(axes)
    plots.number_log_axis(axes.xaxis)
    plots.number_log_axis(axes.yaxis)
    plots.label(axes, "Learning κ", "frames", "array gain lost (dB)")
