# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole figures of results, for a notebook or a script. Matplotlib is loaded on first use."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..calibration import Calibration
from ..native import InputError, Rows
from ..processing import AngleRangeMap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUPLING_DEPTH_DB = 50


def plot_calibration(calibration: Calibration, true_kappa: ArrayLike | None = None) -> "Figure":
    """The gain (dB) and phase (°) of each element, and the coupling (dB) if there is one.

    `true_kappa` [N] is drawn beside them. A notebook shows the figure; `savefig` writes it.
    """
    from . import plots

    true = None if true_kappa is None else Calibration.given(true_kappa).kappa
    if true is not None and len(true) != len(calibration.kappa):
        raise InputError(f"true_kappa has {len(true)} elements, not {len(calibration.kappa)}")
    canvas, panels = plots.figure(1, 2 if calibration.coupling is None else 3)
    plots.draw_kappa(panels[0], panels[1], calibration.kappa, true)
    if calibration.coupling is not None:
        levels = 20 * np.log10(np.abs(calibration.coupling) + 1e-12)
        image = panels[2].imshow(levels, vmin=-_COUPLING_DEPTH_DB, vmax=0, cmap="magma")
        plots.label(panels[2], "Coupling", "from element", "to element")
        canvas.colorbar(image, label="dB")
    return canvas


def plot_map(power_map: AngleRangeMap, detections: Rows | None = None, title: str = "") -> "Figure":
    """A result of `angle_range_map` in dB below its peak, with a ring round each detection.

    A notebook shows the figure; `savefig` writes it.
    """
    from . import plots

    canvas, axes = plots.figure(1, 1, height=4)
    plots.draw_maps([axes], {title: power_map}, detections)
    axes.set_title(title, loc="left", fontsize=11)
    return canvas
