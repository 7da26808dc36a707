# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures and tables of the paper's experiment."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..files import write_text
from ..metrics import cramer_rao_loss_db
from ..native import Real, parameters
from ..processing import angle_range_map
from ..simulation import Simulator
from ..views import plots
from .draws import GRID, PFAS, PRESENCE, SNR_DB, Plan
from .evaluation import Results

_STYLES: dict[str, dict[str, Any]] = {
    "known": {"label": "κ known", "color": "black", "lw": 3, "alpha": 0.35},
    "ignored": {"label": "κ ignored", "color": plots.RED, "marker": "s"},
    "em": {"label": "EM", "color": plots.BLUE, "marker": "o"},
    "max": {"label": "max loss", "color": plots.GREEN, "marker": "x", "ls": "--"},
    "reconstruction": {
        "label": "reconstruction loss",
        "color": plots.ORANGE,
        "marker": "+",
        "ls": ":",
    },
}


def mean_and_margin(values: Real) -> tuple[Real, Real]:
    """Over the draws, with the half-width of the 95 % confidence interval."""
    from scipy.stats import t  # slow to import

    draws = np.isfinite(values).sum(axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # one draw has no interval
        deviation = np.nanstd(values, axis=0, ddof=1)
        return np.nanmean(values, axis=0), t.ppf(0.975, draws - 1) * deviation / np.sqrt(draws)


def _curve(axes: Any, x: Any, mean: Real, margin: Real, case: str) -> None:
    axes.plot(x, mean, ms=5, **_STYLES[case])
    axes.fill_between(
        x, mean - margin, mean + margin, color=_STYLES[case]["color"], alpha=0.15, lw=0
    )


def _write_table(path: Path, header: str, rows: list[tuple[Any, ...]]) -> None:
    lines = [
        header,
        *(",".join([name, *(f"{value:.6g}" for value in values)]) for name, *values in rows),
    ]
    write_text(path, "\n".join(lines) + "\n")


def save_roc(results: Results, folder: Path) -> None:
    canvas, (missed, errors) = plots.figure(1, 2, 4)
    rows = []
    for case in (case for case in _STYLES if f"roc/{case}" in results):
        values = results[f"roc/{case}"].copy()
        values[..., 2] **= 2  # errors average as squares
        mean, margin = mean_and_margin(values)
        mean[:, 2] = np.sqrt(mean[:, 2])
        margin[:, 2] /= 2 * mean[:, 2]
        _curve(missed, PFAS, mean[:, 1], margin[:, 1], case)
        _curve(errors, PFAS, mean[:, 2], margin[:, 2], case)
        rows += [
            (case, pfa, m[0], m[1], w[1], m[2], w[2])
            for pfa, m, w in zip(PFAS, mean, margin, strict=True)
        ]
    for axes, title, unit in (
        (missed, "Missed detections", "probability"),
        (errors, "Position error", "RMSE (m)"),
    ):
        axes.set(xscale="log", ylim=(0, None))
        plots.label(axes, title, "Pfa", unit)
    plots.legend(missed, 3)
    plots.save(canvas, folder / "roc.png")
    _write_table(
        folder / "roc.csv", "case,pfa,measured_pfa,missed,missed_ci95,rmse_m,rmse_ci95_m", rows
    )


def save_learning(results: Results, plan: Plan, folder: Path) -> None:
    def bound(frames: Any) -> Real:
        return cramer_rao_loss_db(frames, parameters().elements, SNR_DB, PRESENCE)

    canvas, panels = plots.figure(1, 2, 4)
    rows = []
    for method in plan.methods:
        frames = plan.checkpoints(method)
        mean, margin = mean_and_margin(results[f"loss/{method}"])
        for column, axes in enumerate(panels):
            _curve(axes, frames, mean[:, column], margin[:, column], method)
        rows += [
            (method, n, m[0], w[0], m[1], w[1], bound(n))
            for n, m, w in zip(frames, mean, margin, strict=True)
        ]
    span = np.geomspace(min(row[1] for row in rows), max(row[1] for row in rows))
    for axes, title in zip(panels, ("Loss, slope included", "Slope-free loss"), strict=True):
        axes.loglog(span, bound(span), color=plots.GREY, lw=1, label="Cramér-Rao bound, slope-free")
        plots.label(axes, title, "frames", "dB")
    plots.legend(panels[0])
    plots.save(canvas, folder / "learning.png")
    header = "method,frames,loss_db,loss_ci95_db,slope_free_db,slope_free_ci95_db,bound_db"
    _write_table(folder / "learning.csv", header, rows)


def save_maps(plan: Plan, folder: Path) -> None:
    params = parameters(sector_deg=(10, 30))
    simulator = Simulator(params, seed=plan.seed, targets=[(25, 20, 15)])
    example = simulator.frames(1)
    maps = {
        "κ known": angle_range_map(example, params, simulator.kappa, GRID),
        "κ ignored": angle_range_map(example, params, None, GRID),
    }
    canvas, panels = plots.figure(1, 2)
    plots.draw_maps(panels, maps, example.truth)
    plots.save(canvas, folder / "maps.png")
