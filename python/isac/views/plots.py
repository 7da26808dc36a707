# SPDX-License-Identifier: GPL-3.0-or-later
"""Panels for Matplotlib figures. They need no display."""

import io
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from .. import bistatic
from ..files import PathLike, replacing
from ..metrics import in_phase_with
from ..native import Complex, Parameters, Real, Rows
from ..processing import AngleRangeMap

BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#666666"
MAP_DEPTH_DB = 30  # deep enough to show a peak's first sidelobes
_LABELS_INCHES = 0.5  # the height of an axis's numbers and its name, in the default font
_LEAST_POWER = 1e-12  # far below any colour scale; it keeps a zero's logarithm finite


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows this. It knows other figures only once pyplot has been used."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def decibels(power: Real) -> Real:
    return np.asarray(10 * np.log10(power + _LEAST_POWER))


def figure(rows: int, columns: int, height: float = 3.6) -> tuple[Figure, Any]:
    """A figure and its panels, each of which is `height` inches high."""
    canvas = _Figure(figsize=(5.4 * columns, height * rows), dpi=110, layout="constrained")
    return canvas, canvas.subplots(rows, columns)


def save(canvas: Figure, path: PathLike) -> None:
    with replacing(path) as working:
        canvas.savefig(working, format="png")


def label(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(title, loc="left", fontsize=11)
    axes.set(xlabel=x, ylabel=y)
    if not axes.images:
        axes.grid(alpha=0.25)


def legend(axes: Axes, columns: int = 2) -> None:
    """Below the panel and its labels, since a curve may run through any place within it."""
    below = ScaledTranslation(0, -_LABELS_INCHES, axes.figure.dpi_scale_trans)
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=axes.transAxes + below,
        ncol=columns,
        frameon=False,
        borderaxespad=0,
    )


def number_log_axis(axis: Axis) -> None:
    """Gives a logarithmic axis at least two labelled ticks, however little it spans."""
    low, high = axis.get_view_interval()
    decades = np.log10(high / low)
    if decades >= 2:  # then the usual powers of ten are enough
        return
    ticks: Real
    if decades >= 1:
        ticks = np.outer(10 ** (np.floor(np.log10(low)) + np.arange(3)), (1, 2, 5)).ravel()
    else:
        ticks = np.array(MaxNLocator(4, steps=(1, 2, 5), min_n_ticks=3).tick_values(low, high))
    ticks = ticks[(low <= ticks) & (ticks <= high)]
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_minor_formatter(NullFormatter())


def draw_maps(
    panels: Iterable[Axes],
    maps: Mapping[str, AngleRangeMap],
    truth: Rows | None = None,
    up: str = "range (m)",
) -> None:
    """Maps on one colour scale, with 0 dB at the highest of them. `up` names the second axis."""
    highest = max(each.power.max() for each in maps.values()) or 1
    for axes, (title, (power, angles, ranges)) in zip(panels, maps.items(), strict=True):
        levels = decibels(power / highest)
        image = axes.imshow(
            levels.T,
            origin="lower",
            aspect="auto",
            extent=(angles[0], angles[-1], ranges[0], ranges[-1]),
            vmin=-MAP_DEPTH_DB,
            vmax=0,
            cmap="magma",
        )
        if truth is not None:
            marks_m = (
                truth["path_m"] / 2 if "path_m" in (truth.dtype.names or ()) else truth["range_m"]
            )
            axes.plot(truth["angle_deg"], marks_m, "o", ms=16, mfc="none", mec="cyan")
        label(axes, f"{title}: peak {levels.max():.1f} dB", "angle (°)", up)
    axes.figure.colorbar(image, ax=axes, label="dB")


def draw_kappa(
    gain_axes: Axes, phase_axes: Axes, estimate: Complex, kappa: Complex | None = None
) -> None:
    """Gain and phase for each element. The common phase, which cannot be seen, is taken out."""
    estimate = in_phase_with(estimate, kappa)
    series: list[tuple[Complex, str, dict[str, Any]]] = [
        (estimate, "learned κ̂", {"marker": ".", "color": BLUE})
    ]
    if kappa is not None:
        series.insert(0, (kappa, "true κ", {"marker": "o", "mfc": "none", "color": ORANGE}))
    for values, name, style in series:
        live = np.where(values == 0, np.nan, values)
        gain_axes.plot(20 * np.log10(np.abs(live)), ls="none", label=name, **style)
        phase_axes.plot(np.degrees(np.angle(live)), ls="none", label=name, **style)
    label(gain_axes, "Gain of κ", "element", "dB")
    label(phase_axes, "Phase of κ", "element", "degrees")
    for axes in (gain_axes, phase_axes):
        axes.locator_params("x", integer=True)
    if kappa is not None:
        phase_axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncol=2, frameon=False)


def draw_transmitter(axes: Axes, params: Parameters) -> None:
    """Adds a transmitter that stands apart, and its blind zone, to a view from above."""
    if not bistatic.is_bistatic(params):
        return
    zone, (x, y, _) = bistatic.blind_zone(params), bistatic.transmitter_of(params)
    axes.fill(zone.real, zone.imag, color=GREY, alpha=0.18, lw=0, zorder=0)
    axes.plot(x, y, "*", color="black", ms=12)
    for name, share in (("transmitter", 1), ("blind zone", 0.5)):
        place = (share * x, share * y)
        axes.annotate(
            name, place, (0, -15 * (share == 1)), textcoords="offset points", ha="center", size=9
        )


def times_of(found: Rows) -> tuple[Real, str]:
    """With the name of their axis. They are frame numbers where times are not known."""
    if np.isfinite(found["time_s"]).all():
        return found["time_s"] - found["time_s"].min(initial=np.inf), "seconds since the first"
    return found["frame"], "frame"


def draw_detections(above: Axes | None, history: Axes, found: Rows, params: Parameters) -> None:
    """The detections from above in one panel, and their ranges over time in the other."""
    colours: dict[str, Any] = {"c": found["snr_db"], "s": 10, "cmap": "viridis", "linewidths": 0}
    if above is not None:
        above.scatter(found["x_m"], found["y_m"], **colours)
        above.plot(0, 0, ">", color=RED, ms=9, clip_on=False)
        draw_transmitter(above, params)
        above.set_aspect("equal", "datalim")
        label(above, "From above, with the array at the origin", "x (m)", "y (m)")
    times, unit = times_of(found)
    dots = history.scatter(times, found["path_m"] / 2, **colours)
    history.set_ylim(*bistatic.searched_m(params))
    label(history, "Over time", unit, bistatic.delay_axis(params))
    history.figure.colorbar(dots, ax=history, label="SNR (dB)")
