# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of a report's tables: each reflector once, and each track once."""

import numpy as np

from ..native import Parameters, Real, Rows

_MOST_LISTED = 20  # rows, which fit on a screen
_STYLES = {
    "frame": "d",
    "angle_deg": ".2f",
    "elevation_deg": ".2f",
    "range_m": ".2f",
    "x_m": ".2f",
    "y_m": ".2f",
    "snr_db": ".1f",
    "doppler": ".4f",
    "velocity_mps": ".2f",
}


def reflectors(found: Rows, params: Parameters, integrate: int) -> list[dict[str, str]]:
    """The strongest detections, each with those that lie within its resolution cell."""
    styles = {name: style for name, style in _STYLES.items() if np.isfinite(found[name]).any()}
    # The angular cell is half the beamwidth of a line with half a wavelength's spacing. No array
    # with as many elements needs a much finer one.
    cell = {
        "path_m": 2 * params.range_resolution_m,
        "angle_deg": np.degrees(1 / params.elements),
        "elevation_deg": np.degrees(1 / params.elements),
        "doppler": 1 / integrate,
    }
    remaining = found[np.argsort(-found["snr_db"], kind="stable")]
    rows: list[dict[str, str]] = []
    while len(remaining) and len(rows) < _MOST_LISTED:
        offsets = {name: abs(remaining[name] - remaining[0][name]) for name in cell}
        offsets["angle_deg"] = np.minimum(offsets["angle_deg"], 360 - offsets["angle_deg"])
        others = np.any([offsets[name] > width for name, width in cell.items()], axis=0)
        values = {name: f"{remaining[0][name]:{style}}" for name, style in styles.items()}
        rows.append(values | {"searches": str(len(set(remaining["frame"][~others])))})
        remaining = remaining[others]
    return rows


def speeds_of(tracks: Rows) -> Real:
    """One element's tracks have no y, and so only their radial speed."""
    return np.asarray(np.hypot(tracks["vx_mps"], np.nan_to_num(tracks["vy_mps"])), float)


def _place(track: np.void) -> str:
    return ", ".join(f"{track[key]:.1f}" for key in ("x_m", "y_m") if np.isfinite(track[key]))


def track_summaries(tracks: Rows) -> list[dict[str, str]]:
    """The longest tracks, in the order of their numbers."""
    numbers, lengths = np.unique(tracks["track"], return_counts=True)
    place, rows = "x, y" if np.isfinite(tracks["y_m"]).any() else "range", []
    for number in np.sort(numbers[np.argsort(-lengths, kind="stable")[:_MOST_LISTED]]):
        own = tracks[tracks["track"] == number]
        first, last = own[0], own[-1]
        rows.append(
            {
                "track": str(number),
                "first frame": str(first["frame"]),
                "seconds": f"{last['time_s'] - first['time_s']:.2f}",
                f"from {place} (m)": _place(first),
                f"to {place} (m)": _place(last),
                "speed (m/s)": f"{np.median(speeds_of(own)):.1f}",
                "position error (m)": f"{np.median(own['position_error_m']):.2f}",
            }
        )
    return rows
