# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole figures of results, for a notebook or a script. Matplotlib is loaded on first use."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..calibration import Calibration
from ..native import InputError, Rows
from ..processing import AngleRangeMap
from ..tracking import Signal
from .micro_doppler import micro_doppler

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUPLING_DEPTH_DB = 50  # coupling that is weaker than this hardly changes the response


def plot_calibration(calibration: Calibration, true_kappa: ArrayLike | None = None) -> "Figure":
    """Plots each element's gain in dB and phase in degrees, and the coupling if there is one.

    The common phase, which no echo shows, is taken out. Dead channels are left out.

    Args:
        calibration: The calibration to draw.
        true_kappa: A κ to draw beside κ̂, complex `[N]` at any scale.

    Returns:
        A Matplotlib figure. A notebook shows it, and its `savefig` writes it.

    Raises:
        InputError: If `true_kappa` has another number of elements.
    """
    from . import plots

    true = None if true_kappa is None else Calibration.given(true_kappa).kappa
    if true is not None and len(true) != len(calibration.kappa):
        raise InputError(f"true_kappa has {len(true)} elements, not {len(calibration.kappa)}")
    canvas, panels = plots.figure(1, 2 if calibration.coupling is None else 3)
    plots.draw_kappa(panels[0], panels[1], calibration.kappa, true)
    if calibration.coupling is not None:
        levels = plots.decibels(np.abs(calibration.coupling).astype(float) ** 2)
        image = panels[2].imshow(levels, vmin=-_COUPLING_DEPTH_DB, vmax=0, cmap="magma")
        plots.label(panels[2], "Coupling", "from element", "to element")
        canvas.colorbar(image, label="dB")
    return canvas


def plot_map(power_map: AngleRangeMap, detections: Rows | None = None, title: str = "") -> "Figure":
    """Plots an angle-range map, in dB from its peak down to 30 dB below.

    Args:
        power_map: A result of `angle_range_map`.
        detections: Rows of `DETECTION` or `TRUTH`, each of which gets a ring at its angle and
            range.
        title: The heading.

    Returns:
        A Matplotlib figure. A notebook shows it, and its `savefig` writes it.
    """
    from . import plots

    canvas, axes = plots.figure(1, 1, height=4)
    plots.draw_maps([axes], {title: power_map}, detections)
    axes.set_title(title, loc="left", fontsize=11)
    return canvas


def plot_micro_doppler(signal: Signal, title: str = "") -> "Figure":
    """Plots the `micro_doppler` spectrogram of a track's signal, down to 40 dB under its peak.

    Args:
        signal: From `track_signals` or `read_signals`.
        title: The heading.

    Returns:
        A Matplotlib figure. A notebook shows it, and its `savefig` writes it.
    """
    from . import plots, scan_plots

    canvas, axes = plots.figure(1, 1)
    canvas.set_figwidth(8)
    seen = micro_doppler(signal._replace(time_s=signal.time_s - signal.time_s[:1]))
    scan_plots.draw_spectrogram(axes, seen, title, "seconds since the track began", "velocity")
    return canvas
