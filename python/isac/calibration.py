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
from .native import Complex, InputError, Parameters, kernel

FORMAT = "gr-isac-calibration"
VERSION = 1

COLOURED_NOISE = (
    "the noise is unequal or correlated between the channels, and is whitened; that comes from "
    "an interferer, a shared supply, or modulated data whose x is missing or wrong"
)

_SLOPE_SOURCES = {
    "anchor": "the anchor",
    "sectors": "the sectors",
    "saved": "an earlier calibration",
    "small-phases": "taking it as zero, since the phases are small",
}


@dataclass(frozen=True, eq=False)
class Calibration:
    """κ̂, the array's response with ‖κ̂‖² = N, and how far it can be trusted."""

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
            return (
                "nothing fixes the phase slope, so all angles have an unknown offset; to mend "
                "that, put a reflector at a known place and give it as the anchor "
                "(--anchor RANGE_M ANGLE_DEG), or record a source at a known angle "
                "(--known CAPTURE ANGLE_DEG)"
            )
        note = f"the phase slope is fixed by {_SLOPE_SOURCES[self.slope_source]}"
        if self.angle_uncertainty_deg is None:
            return note
        return f"{note}; angles are uncertain by {self.angle_uncertainty_deg:.2g}° (1 sigma)"

    def check(self, params: Parameters) -> list[str]:
        """Raises if it cannot serve `params`. Returns what a user should know if it can."""
        kernel.normalised_kappa(self.kappa, params.elements)
        own, other = self.carrier_hz, params.carrier_hz
        if own and other and not math.isclose(own, other, rel_tol=1e-6):
            return [
                f"the calibration is from another carrier ({own / 1e9:.7g} GHz, not "
                f"{other / 1e9:.7g} GHz): phases change with a retune, so calibrate again"
            ]
        return []

    def equip(self, search: kernel.detector) -> None:
        """Makes a detector use this κ̂ and coupling."""
        search.set_kappa(self.kappa)
        search.set_coupling(self.coupling)

    def as_json(self) -> dict[str, Any]:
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
        return {
            "format": FORMAT,
            "version": VERSION,
            "method": self.method,
            "carrier_hz": self.carrier_hz,
            "frames": self.frames,
            "frames_used": self.frames_used,
            "frames_skipped": self.frames_skipped,
            "quality": quality,
            "slope": {
                "source": self.slope_source,
                "angle_uncertainty_deg": self.angle_uncertainty_deg,
                "note": self.slope_note,
            },
            "dead_channels": self.dead_channels,
            "kappa": [[float(value.real), float(value.imag)] for value in self.kappa],
        }

    def save(self, path: PathLike) -> None:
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
        if (version := document.get("version")) != VERSION:
            raise InputError(f"this release reads version {VERSION}, not {version!r:.20}")
        pairs = document.get("kappa")
        if not isinstance(pairs, list) or not all(
            isinstance(p, list) and len(p) == 2 for p in pairs
        ):
            raise InputError('"kappa" must be a list of [re, im] pairs')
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
            [complex(*(finite_number(part, "kappa") for part in pair)) for pair in pairs],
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
    return load_for(path, params).kappa
