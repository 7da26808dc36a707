# SPDX-License-Identifier: GPL-3.0-or-later
"""Parameters and calibrations in words, for the terminal and the report."""

import numpy as np

from ..calibration import COLOURED_NOISE, Calibration, is_uniform_line
from ..native import SPEED_OF_LIGHT, Parameters

_LEAST_COUPLING = 1e-6  # keeps the logarithm finite for a matrix that is the identity


def _array_in_words(params: Parameters) -> str:
    if params.elements == 1:
        return "one element"
    if is_uniform_line(params):
        return f"{params.elements} elements, {params.spacing_in_wavelengths:.3g} wavelengths apart"
    extents = np.ptp(np.array(params.element_positions_m), axis=0)
    x, y, z = extents * (params.carrier_hz or 0) / SPEED_OF_LIGHT
    return (
        f"{params.elements} elements, over {x:.2f}, {y:.2f} and {z:.2f} wavelengths of x, y and z"
    )


def parameter_facts(params: Parameters) -> dict[str, str]:
    carrier = f"{params.carrier_hz / 1e9:g} GHz" if params.carrier_hz else "not stated"
    return {
        "array": _array_in_words(params),
        "waveform": (
            f"{params.subcarriers} subcarriers, {params.subcarrier_spacing_hz / 1e3:g} kHz apart"
        ),
        "carrier": carrier,
        "range window": f"{params.range_m[0]:.4g} to {params.range_m[1]:.4g} m",
        "range resolution": (
            f"{params.range_resolution_m:.3g} m, unambiguous to {params.unambiguous_range_m:.4g} m"
        ),
    }


def calibration_facts(calibration: Calibration) -> dict[str, str]:
    facts = {"method": calibration.method}
    if calibration.frames:
        facts["frames"] = f"{calibration.frames} seen, {calibration.frames_used} with an echo used"
        facts["state"] = calibration.state
    if calibration.loss_db is not None:
        facts["estimated loss"] = f"{calibration.loss_db:.2g} dB"
    if calibration.misfit_db is not None:
        facts["misfit"] = f"{calibration.misfit_db:.2f} dB"
    if calibration.coupling is not None:
        others = calibration.coupling - np.eye(len(calibration.coupling))
        strongest = max(float(np.abs(others).max()), _LEAST_COUPLING)
        facts["coupling"] = f"up to {20 * np.log10(strongest):.1f} dB between two elements"
    return facts | {"angles": calibration.slope_note}


def misfit_note(calibration: Calibration) -> str:
    """Why the echoes of a calibration in the state `misfit` may not fit."""
    note = (
        f"the echoes do not fit this array with any calibration: they lose "
        f"{calibration.misfit_db or 0:.2g} dB with the best one"
    )
    if calibration.channel_order:
        order = " ".join(map(str, calibration.channel_order))
        return f"{note}. They do fit with the channels in the order {order}, or its reverse"
    geometry = (
        "an array that is no uniform line"
        if calibration.element_positions_m is None
        else "wrong positions or carrier, echoes from outside the elevations searched"
    )
    return (
        f"{note}. Likely causes are {geometry}, channels out of order, "
        "strong coupling, a source in the near field, or dense clutter with nothing moving"
    )


def coupling_note(calibration: Calibration) -> str:
    """What is missing if the coupling was asked for, but too few angles were known."""
    more = calibration.known_angles_needed
    needed = 3 if calibration.element_positions_m is None else 1  # a uniform line needs three
    return (
        f"the coupling is not learned: this array needs {needed} known angle(s), at least 5° "
        f"apart, and has {needed - more}; give {more} more (--known CAPTURE ANGLE_DEG)"
    )


def calibration_warnings(calibration: Calibration) -> list[str]:
    notes: list[str] = []
    if len(calibration.kappa) == 1:
        return notes
    if calibration.slope_source == "none" or calibration.elevation_open:
        notes.append(calibration.slope_note)
    if calibration.known_angles_needed:
        notes.append(coupling_note(calibration))
    notes += [f"{part} is dead, and is left out" for part in calibration.dead_parts()]
    if calibration.changes:
        notes.append(
            f"the array changed {calibration.changes} time(s), or did not match the starting "
            "calibration; the result is for the frames after the last change"
        )
    if calibration.coloured_noise:
        notes.append(COLOURED_NOISE)
    if calibration.state == "misfit":
        notes.append(misfit_note(calibration))
    elif calibration.frames and calibration.state != "converged":
        notes.append(
            "the calibration has not converged: more echoes would improve it, best from "
            "something that moves, or from reflectors at other ranges and angles"
        )
    return notes


def as_lines(facts: dict[str, str]) -> str:
    return "\n".join(f"{key + ':':<18}{value}" for key, value in facts.items())
