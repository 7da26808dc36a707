# SPDX-License-Identifier: GPL-3.0-or-later
"""A calibration, and its file."""

from __future__ import annotations

import json
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .files import (
    PathLike,
    existing_file,
    finite_number,
    read_json,
    reading,
    whole_number,
    write_text,
)
from .native import SPEED_OF_LIGHT, Complex, InputError, Parameters, Real, kernel

FORMAT = "gr-isac-calibration"
VERSION = 1
# A reader of version 1 would take any array for a uniform line, and leave out the coupling.
VERSION_WITH_ARRAY = 2

_SAME_PLACE_WAVELENGTHS = 0.01  # which turn a phase by 3.6°

COLOURED_NOISE = (
    "the noise is unequal or correlated between the channels, and is whitened; that comes from "
    "an interferer, a shared supply, or modulated data whose x is missing or wrong"
)

_SLOPE_SOURCES = {
    "anchor": "the anchor",
    "sectors": "the sectors",
    "directions": "the directions that the echoes came from",
    "saved": "an earlier calibration",
    "small-phases": "taking it as zero, since the phases are small",
}


def is_uniform_line(params: Parameters) -> bool:
    """Whether the array is the plain line, however its positions are given."""
    return kernel.is_uniform_line(params)


@dataclass(frozen=True, eq=False)
class Calibration:
    """κ̂, the array's response with ‖κ̂‖² = N, and how far it can be trusted.

    With a `coupling` C, [N, N] with ones on its diagonal, the response is κ̂ ⊙ (C·a).
    `element_positions_m`, [N, 3], is the array that it was learned on, and None for the uniform
    line, which has `spacing_in_wavelengths`. `known_angles_needed` is how many more it would have
    taken to learn the coupling. `elevation_open` says that nothing fixes the elevations' offset.
    """

    kappa: Complex
    carrier_hz: float | None = None
    method: str = "given"
    frames: int = 0
    frames_used: int = 0
    frames_skipped: int = 0
    state: str = "learning"
    changes: int = 0
    loss_db: float | None = None
    slope_source: str = "none"
    angle_uncertainty_deg: float | None = None
    misfit_db: float | None = None
    channel_order: tuple[int, ...] = ()
    coloured_noise: bool = False
    coupling: Complex | None = None
    known_angles_needed: int = 0
    element_positions_m: Real | None = None
    elevation_uncertainty_deg: float | None = None
    elevation_open: bool = False
    spacing_in_wavelengths: float | None = None

    @classmethod
    def given(cls, kappa: ArrayLike, **rest: Any) -> Calibration:
        """A κ from elsewhere, whose slope is taken on trust."""
        values = np.asarray(kappa)
        if values.size != max(values.shape, default=0) or values.dtype.kind not in "iufc":
            raise InputError(f"kappa must be a vector of numbers, not {list(values.shape)}")
        with np.errstate(all="ignore"):
            largest = np.abs(values).max(initial=0)
            if not 1e-10 < largest < 1e10 and largest > 0:  # beyond single precision's comfort
                values = values / largest
            single = values.astype(np.complex64).ravel()
        rest.setdefault("slope_source", "saved")
        return cls(kernel.normalised_kappa(single, values.size), **rest)

    @property
    def learned(self) -> bool:
        """Whether echoes back it: there were enough of them, and since the last change."""
        return self.frames_used > 0 and self.loss_db is not None

    @property
    def dead_channels(self) -> list[int]:
        return [int(channel) for channel in np.flatnonzero(self.kappa == 0)]

    @property
    def slope_note(self) -> str:
        """A sentence on how far the angles can be trusted."""
        if self.slope_source not in _SLOPE_SOURCES:
            by_echoes = "let echoes come from more directions, " if self._closed else ""
            return (
                "nothing fixes the phase slope, so all angles have an unknown offset; to mend "
                f"that, {by_echoes}put a reflector at a known place and give it as the anchor "
                "(--anchor RANGE_M ANGLE_DEG), or record a source at a known angle "
                "(--known CAPTURE ANGLE_DEG)"
            )
        note = f"the phase slope is fixed by {_SLOPE_SOURCES[self.slope_source]}"
        if self.angle_uncertainty_deg is not None:
            note += f"; angles are uncertain by {self.angle_uncertainty_deg:.2g}° (1 sigma)"
        if self.elevation_open:
            note += "; elevations have an unknown offset"
        elif self.elevation_uncertainty_deg is not None:
            note += f"; elevations are uncertain by {self.elevation_uncertainty_deg:.2g}°"
        return note

    @property
    def _closed(self) -> bool:
        """Whether the array extends along both level axes, so that echoes can fix its slope."""
        if self.element_positions_m is None:
            return False
        level = np.asarray(self.element_positions_m)[:, :2]
        extents = np.linalg.svd(level - level.mean(axis=0), compute_uv=False)
        return bool(extents[1] > 0.01 * extents[0])

    def check(self, params: Parameters) -> list[str]:
        """Raises if it cannot serve `params`. Returns what a user should know if it can."""
        kernel.normalised_kappa(self.kappa, params.elements)
        self._check_geometry(params)
        own, other = self.carrier_hz, params.carrier_hz
        if own and other and not math.isclose(own, other, rel_tol=1e-6):
            return [
                f"the calibration is from another carrier ({own / 1e9:.7g} GHz, not "
                f"{other / 1e9:.7g} GHz): phases change with a retune, so calibrate again"
            ]
        own, other = self.spacing_in_wavelengths, params.spacing_in_wavelengths
        if own and abs(own - other) * params.elements > _SAME_PLACE_WAVELENGTHS:
            return [
                f"the calibration is for elements {own:.4g} wavelengths apart, not {other:.4g}: "
                "unless both spacings are right, angles will be wrong"
            ]
        return []

    def _check_geometry(self, params: Parameters) -> None:
        if self.element_positions_m is None:
            # A bare κ from elsewhere names no array, and serves any.
            on_a_line = (
                self.method in ("em", "max", "reconstruction") or self.spacing_in_wavelengths
            )
            if on_a_line and not is_uniform_line(params):
                raise InputError(
                    "the calibration is for a uniform line, but this array has another geometry: "
                    "calibrate again with its positions"
                )
            return
        if params.element_positions_m is None or params.carrier_hz is None:
            raise InputError(
                "the calibration is for another geometry than a uniform line: give the positions "
                "that it was made with (--array, --circle or element_positions_m)"
            )
        moves = np.asarray(params.element_positions_m) - self.element_positions_m
        apart = np.linalg.norm(moves - moves.mean(axis=0), axis=1)
        if apart.max() > _SAME_PLACE_WAVELENGTHS * SPEED_OF_LIGHT / params.carrier_hz:
            raise InputError(
                f"the calibration is for another geometry: element {apart.argmax()} of this array "
                f"is {apart.max():.3g} m from its position there"
            )

    def equip(self, search: kernel.detector) -> None:
        """Makes a detector use this κ̂ and coupling."""
        search.set_kappa(self.kappa)
        search.set_coupling(self.coupling)

    def as_json(self) -> dict[str, Any]:
        """What its file holds."""
        quality: dict[str, Any] = {
            "state": self.state,
            "loss_db": self.loss_db,
            "changes": self.changes,
        }
        if self.misfit_db is not None:
            quality["misfit_db"] = self.misfit_db
        if self.channel_order:
            quality["channel_order"] = list(self.channel_order)
        if self.coloured_noise:
            quality["coloured_noise"] = True
        slope: dict[str, Any] = {
            "source": self.slope_source,
            "angle_uncertainty_deg": self.angle_uncertainty_deg,
        }
        if self.elevation_uncertainty_deg is not None:
            slope["elevation_uncertainty_deg"] = self.elevation_uncertainty_deg
        if self.elevation_open:
            slope["elevation_open"] = True
        array: dict[str, Any] = {}
        if self.element_positions_m is not None:
            array["element_positions_m"] = np.asarray(self.element_positions_m, float).tolist()
        if self.coupling is not None:
            array["coupling"] = [_as_pairs(row) for row in self.coupling]
        version = VERSION_WITH_ARRAY if array else VERSION
        if self.spacing_in_wavelengths is not None:
            array["spacing_in_wavelengths"] = self.spacing_in_wavelengths
        return {
            "format": FORMAT,
            "version": version,
            "method": self.method,
            "carrier_hz": self.carrier_hz,
            "frames": self.frames,
            "frames_used": self.frames_used,
            "frames_skipped": self.frames_skipped,
            "quality": quality,
            "slope": slope | {"note": self.slope_note},
            "dead_channels": self.dead_channels,
            "kappa": _as_pairs(self.kappa),
        } | array

    def save(self, path: PathLike) -> None:
        """Writes the file whole or not at all, in the oldest version that holds it."""
        lines = (
            f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in self.as_json().items()
        )
        write_text(path, "{\n" + ",\n".join(lines).replace("], [", "],\n    [") + "\n}\n")

    @classmethod
    def load(cls, path: PathLike) -> Calibration:
        """From a calibration file, or a `.npy` vector."""
        found = existing_file(path)
        if found.suffix.lower() == ".npy":
            with reading(found, ".npy file"):
                source: Any = np.lib.format.open_memmap(found, mode="r")  # type: ignore[no-untyped-call]
        else:
            source = read_json(found)
        try:
            if isinstance(source, dict):
                return cls._from_json(source)
            if source.size > 1 << 16:
                raise InputError(f"kappa must be a short vector, not {list(source.shape)}")
            return cls.given(source)
        except InputError as error:
            raise InputError(f"{found}: {error}") from None

    @classmethod
    def _from_json(cls, document: dict[str, Any]) -> Calibration:
        if document.get("format") != FORMAT:
            raise InputError(f'this is no calibration: "format" must be "{FORMAT}"')
        if (version := document.get("version")) not in (VERSION, VERSION_WITH_ARRAY):
            raise InputError(
                f"this release reads version {VERSION} or {VERSION_WITH_ARRAY}, not {version!r:.20}"
            )
        kappa = _from_pairs(document.get("kappa"), "kappa")
        quality, slope = document.get("quality", {}), document.get("slope", {})
        if not isinstance(quality, dict) or not isinstance(slope, dict):
            raise InputError('"quality" and "slope" must be objects')
        source = str(slope.get("source", "saved"))
        if source not in (*_SLOPE_SOURCES, "none"):
            raise InputError(f"{source!r:.40} is not a source of the slope")
        order = quality.get("channel_order") or []
        if not isinstance(order, list):
            raise InputError('"channel_order" must be a list of channels')
        return cls.given(
            kappa,
            coupling=_coupling(document.get("coupling"), len(kappa)),
            element_positions_m=_positions(document.get("element_positions_m"), len(kappa)),
            spacing_in_wavelengths=_magnitude(document, "spacing_in_wavelengths"),
            elevation_uncertainty_deg=_magnitude(slope, "elevation_uncertainty_deg"),
            elevation_open=slope.get("elevation_open") is True,
            carrier_hz=_magnitude(document, "carrier_hz"),
            method=str(document.get("method", "given")),
            state=str(quality.get("state", "learning")),
            changes=whole_number(quality.get("changes", 0), "changes"),
            loss_db=_magnitude(quality, "loss_db"),
            misfit_db=_magnitude(quality, "misfit_db"),
            channel_order=tuple(whole_number(channel, "channel_order") for channel in order),
            coloured_noise=quality.get("coloured_noise") is True,
            slope_source=source,
            angle_uncertainty_deg=_magnitude(slope, "angle_uncertainty_deg"),
            **{
                key: whole_number(document.get(key, 0), key)
                for key in ("frames", "frames_used", "frames_skipped")
            },
        )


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
    if not np.allclose(matrix.diagonal(), 1, atol=1e-3) or np.abs(matrix).max() > 1e6:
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


def load_for(path: PathLike, params: Parameters) -> Calibration:
    """Loads a calibration, checks it against `params`, and warns of any doubt."""
    calibration = Calibration.load(path)
    for note in calibration.check(params):
        warnings.warn(note, stacklevel=2)
    return calibration


def load_kappa(path: PathLike, params: Parameters) -> Complex:
    """The κ of a calibration file, checked against `params`."""
    calibration = load_for(path, params)
    if calibration.coupling is not None:
        warnings.warn(f"only the kappa of {path} is used here, without its coupling", stacklevel=2)
    return calibration.kappa
