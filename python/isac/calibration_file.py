# SPDX-License-Identifier: GPL-3.0-or-later
"""The JSON file of a calibration. `docs/formats.md` describes its keys."""

import json
import unicodedata
from typing import Any, TypedDict

import numpy as np

from .files import finite_number, whole_number
from .native import Complex, InputError, Real, kernel

FORMAT = "gr-isac-calibration"
VERSION = 1
# A reader of version 1 would take any array for a uniform line, and leave out the coupling.
VERSION_WITH_ARRAY = 2
# A reader of version 2 would apply the pairs' κ to as many receivers of one transmitter.
VERSION_WITH_PAIRS = 3

#: What may fix the phase slope, with the words for it. The only other source is "none".
SLOPE_SOURCES = {
    "anchor": "the anchor",
    "sectors": "the sectors",
    "directions": "the directions that the echoes came from",
    "saved": "an earlier calibration",
    "small-phases": "taking it as zero, since the phases are small",
}

LEARNED_BY = ("em", "max", "reconstruction")
_STATES = ("learning", "converged", "changed", "misfit")

_DIAGONAL_TOLERANCE = 1e-3  # allows for a coupling matrix that was written with few digits
_LARGEST_COUPLING = 1e6  # far over any real one, and still safe to square in single precision


class CalibrationFields(TypedDict, total=False):
    """The attributes of a `Calibration` other than `kappa`, as keywords."""

    carrier_hz: float | None
    method: str
    frames: int
    frames_used: int
    frames_skipped: int
    state: str
    changes: int
    loss_db: float | None
    slope_source: str
    angle_uncertainty_deg: float | None
    misfit_db: float | None
    channel_order: tuple[int, ...]
    coloured_noise: bool
    coupling: Complex | None
    known_angles_needed: int
    element_positions_m: Real | None
    elevation_uncertainty_deg: float | None
    elevation_open: bool
    spacing_in_wavelengths: float | None
    transmitters: int


def to_document(kappa: Complex, fields: CalibrationFields, slope_note: str) -> dict[str, Any]:
    """The file's contents, in the oldest version that can hold them."""
    quality: dict[str, Any] = {
        "state": fields["state"],
        "loss_db": fields["loss_db"],
        "changes": fields["changes"],
    }
    if fields["misfit_db"] is not None:
        quality["misfit_db"] = fields["misfit_db"]
    if fields["channel_order"]:
        quality["channel_order"] = list(fields["channel_order"])
    if fields["coloured_noise"]:
        quality["coloured_noise"] = True
    slope: dict[str, Any] = {
        "source": fields["slope_source"],
        "angle_uncertainty_deg": fields["angle_uncertainty_deg"],
    }
    if fields["elevation_uncertainty_deg"] is not None:
        slope["elevation_uncertainty_deg"] = fields["elevation_uncertainty_deg"]
    if fields["elevation_open"]:
        slope["elevation_open"] = True
    array: dict[str, Any] = {}
    if fields["element_positions_m"] is not None:
        array["element_positions_m"] = np.asarray(fields["element_positions_m"], float).tolist()
    if fields["coupling"] is not None:
        array["coupling"] = [_as_pairs(row) for row in fields["coupling"]]
    version = VERSION_WITH_ARRAY if array else VERSION
    if (transmitters := fields["transmitters"]) > 1:
        version, (senders, receivers) = VERSION_WITH_PAIRS, kernel.ends_of(kappa, transmitters)
        array["transmitters"] = transmitters
        array["transmitter_kappa"], array["receiver_kappa"] = map(_as_pairs, (senders, receivers))
    if fields["spacing_in_wavelengths"] is not None:
        array["spacing_in_wavelengths"] = fields["spacing_in_wavelengths"]
    return {
        "format": FORMAT,
        "version": version,
        "method": fields["method"],
        "carrier_hz": fields["carrier_hz"],
        "frames": fields["frames"],
        "frames_used": fields["frames_used"],
        "frames_skipped": fields["frames_skipped"],
        "quality": quality,
        "slope": slope | {"note": slope_note},
        "dead_channels": np.flatnonzero(kappa == 0).tolist(),
        "kappa": _as_pairs(kappa),
    } | array


def to_text(document: dict[str, Any]) -> str:
    """JSON with a line for each key, and for each row of a table."""
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines).replace("], [", "],\n    [") + "\n}\n"


def from_document(document: dict[str, Any]) -> tuple[list[complex], CalibrationFields]:
    """κ and the other attributes, from a file's contents. Every value is checked."""
    if document.get("format") != FORMAT:
        raise InputError(f'this is no calibration: "format" must be "{FORMAT}"')
    if (version := document.get("version")) not in (
        VERSION,
        VERSION_WITH_ARRAY,
        VERSION_WITH_PAIRS,
    ):
        raise InputError(
            f"this release reads version {VERSION} to {VERSION_WITH_PAIRS}, not {version!r:.20}"
        )
    kappa = _from_pairs(document.get("kappa"), "kappa")
    quality, slope = document.get("quality", {}), document.get("slope", {})
    if not isinstance(quality, dict) or not isinstance(slope, dict):
        raise InputError('"quality" and "slope" must be objects')
    source = _keyword(slope.get("source", "saved"), (*SLOPE_SOURCES, "none"))
    if source not in (*SLOPE_SOURCES, "none"):
        raise InputError(f"{source!r:.40} is not a source of the slope")
    order = quality.get("channel_order") or []
    if not isinstance(order, list):
        raise InputError('"channel_order" must be a list of channels')
    return kappa, CalibrationFields(
        transmitters=whole_number(document.get("transmitters", 1), "transmitters"),
        coupling=_coupling(document.get("coupling"), len(kappa)),
        element_positions_m=_positions(document.get("element_positions_m"), len(kappa)),
        spacing_in_wavelengths=_magnitude(document, "spacing_in_wavelengths"),
        elevation_uncertainty_deg=_magnitude(slope, "elevation_uncertainty_deg"),
        elevation_open=slope.get("elevation_open") is True,
        carrier_hz=_magnitude(document, "carrier_hz"),
        method=_keyword(document.get("method", "given"), LEARNED_BY),
        state=_keyword(quality.get("state", "learning"), _STATES),
        changes=whole_number(quality.get("changes", 0), "changes"),
        loss_db=_magnitude(quality, "loss_db"),
        misfit_db=_magnitude(quality, "misfit_db"),
        channel_order=tuple(whole_number(channel, "channel_order") for channel in order),
        coloured_noise=quality.get("coloured_noise") is True,
        slope_source=source,
        angle_uncertainty_deg=_magnitude(slope, "angle_uncertainty_deg"),
        frames=whole_number(document.get("frames", 0), "frames"),
        frames_used=whole_number(document.get("frames_used", 0), "frames_used"),
        frames_skipped=whole_number(document.get("frames_skipped", 0), "frames_skipped"),
    )


def _keyword(value: object, known: tuple[str, ...]) -> str:
    """One of `known` however it was typed, or else the text as it is."""
    plain = unicodedata.normalize("NFKC", str(value)).strip(" .").lower()
    return plain if plain in known else str(value)


def _as_pairs(values: Complex) -> list[list[float]]:
    return [[float(value.real), float(value.imag)] for value in values]


def _is_table(rows: object, lengths: tuple[int, ...]) -> bool:
    return isinstance(rows, list) and all(
        isinstance(row, list) and len(row) in lengths for row in rows
    )


def _from_pairs(pairs: Any, key: str) -> list[complex]:
    if not _is_table(pairs, (2,)):
        raise InputError(f'"{key}" must be a list of [re, im] pairs')
    return [complex(*(finite_number(part, key) for part in pair)) for pair in pairs]


def _coupling(rows: Any, elements: int) -> Complex | None:
    if rows is None:
        return None
    if not _is_table(rows, (elements,)) or len(rows) != elements:
        raise InputError(f'"coupling" must have {elements} rows of {elements} [re, im] pairs')
    matrix = np.array([_from_pairs(row, "coupling") for row in rows])
    unit_diagonal = np.allclose(matrix.diagonal(), 1, atol=_DIAGONAL_TOLERANCE)
    if not unit_diagonal or np.abs(matrix).max() > _LARGEST_COUPLING:
        raise InputError('"coupling" must be scaled to have ones on its diagonal')
    return matrix.astype(np.complex64)


def _positions(rows: Any, elements: int) -> Real | None:
    if rows is None:
        return None
    if not _is_table(rows, (2, 3)) or len(rows) != elements:
        raise InputError(f'"element_positions_m" must have {elements} rows of x, y and perhaps z')
    return np.array(
        [[finite_number(part, "element_positions_m") for part in [*row, 0][:3]] for row in rows]
    )


def _magnitude(section: dict[str, Any], key: str) -> float | None:
    if section.get(key) is None:
        return None
    if (value := finite_number(section[key], key)) < 0:
        raise InputError(f"{key} must not be negative")
    return value
