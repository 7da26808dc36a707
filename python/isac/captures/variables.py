# SPDX-License-Identifier: GPL-3.0-or-later
"""Says which array of a `.npz` or `.mat` file is what, and accounts for the others."""

import math
import re
from collections.abc import Mapping

from ..files import listed
from ..native import InputError
from .capture import PAIRS, SCALARS
from .options import Options, flag
from .stored_array import COMBINE_IQ, StoredArray

KEYS = (
    "Y",
    "x",
    "version",
    "start_time_s",
    "element_positions_m",
    "elevation_deg",
    "sample_rate_hz",
    "transmitters",
    "transmitter_m",
    "tx_spacing_m",
    "tx_positions_m",
    *SCALARS,
    *PAIRS,
)
_PLACES = ("element_positions_m", "tx_positions_m", "transmitter_m")
Arrays = dict[str, StoredArray]

#: For the unit that ends a key, the others that may end an array's name, and the size of each.
_OTHER_UNITS = {
    "hz": {"khz": 1e3, "mhz": 1e6, "ghz": 1e9},
    "m": {"mm": 1e-3, "cm": 1e-2, "km": 1e3},
    "s": {"ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "deg": {"rad": math.degrees(1)},
}


def contents(arrays: Mapping[str, StoredArray]) -> str:
    return (
        listed(
            f"{name} ({array.dtype.name} {list(array.shape)})" if array.holds_numbers else name
            for name, array in arrays.items()
        )
        or "nothing"
    )


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.rpartition(".")[2]).lower()


def may_be_y(name: str, options: Options) -> bool:
    named = options.variables or {}
    return name == named["Y"] if "Y" in named else _plain(name) == "y"


def _in_unit_of(key: str, name: str, array: StoredArray) -> StoredArray:
    """Converts an array whose name ends in another unit than its key, as `carrier_GHz` does."""
    stem, _, unit = key.rpartition("_")
    ending = re.split(r"[\W_]", name)[-1].lower()
    if unit == "m" and ending in ("lambda", "wavelength", "wavelengths"):
        raise InputError(f"{name} seems to be in wavelengths, but {key} must be in metres")
    for other, size in _OTHER_UNITS.get(unit, {}).items():
        if (ending == other or _plain(name) == _plain(stem + other)) and array.dtype.kind in "iuf":
            return StoredArray.of(size * array.whole().astype(float))
    return array


def _find(arrays: Arrays, key: str) -> str | None:
    """By its name, or else the only one with that name in another case or unit, or in a struct."""
    if key in arrays:
        return key
    stem, _, unit = key.rpartition("_")
    converted = [_plain(stem + other) for other in _OTHER_UNITS.get(unit, ())]
    found = [name for name in arrays if _plain(name) == _plain(key)] or [
        name
        for name, array in arrays.items()
        # A longer `range_km` is a plot's axis, and no window.
        if _plain(name) in converted and (array.size <= 2 or key in _PLACES)
    ]
    if len(found) > 1:
        raise InputError(f"any of {listed(found)} may be {key}: choose with --variable {key}=NAME")
    return found[0] if found else None


def _check_near_misses(chosen: Arrays, others: Arrays, options: Options) -> None:
    """Without these two the array would silently be a half-wavelength line."""
    if options.describes_array or chosen.keys() & {"element_spacing_m", "element_positions_m"}:
        return
    for key, pattern in (
        ("element_spacing_m", r"(element|antenna|array)spacing"),
        ("element_positions_m", r"((element|antenna|array)(pos|geometry)|positions)"),
    ):
        for name in others:
            if re.match(pattern, _plain(name)) and key not in (options.variables or {}):
                raise InputError(
                    f"{name} seems to describe the array, but only {key} is read: if it is in "
                    f"metres give --variable {key}={name}, or else describe the array with "
                    f"{flag('element_spacing_m')} or --array"
                )


def choose(arrays: Arrays, options: Options) -> tuple[Arrays, Arrays]:
    """The arrays that have a meaning, under their `KEYS`, and the others under their own names."""
    named = options.variables or {}
    for key, name in named.items():
        if key not in KEYS:
            raise InputError(f"--variable takes one of {', '.join(KEYS)}, not {key!r:.40}")
        if name and name not in arrays:
            raise InputError(f"there is no array named {name}; it holds {contents(arrays)}")
    free = {name: array for name, array in arrays.items() if name not in named.values()}
    names = {key: named[key] if key in named else _find(free, key) for key in KEYS}
    chosen = {key: _in_unit_of(key, name, arrays[name]) for key, name in names.items() if name}
    for array in chosen.values():
        if not array.holds_numbers:
            array.whole()  # says why not
    others = {name: array for name, array in arrays.items() if name not in names.values()}
    _check_near_misses(chosen, others, options)
    return chosen, others


def no_y(others: Arrays) -> ValueError:
    fitting = [name for name, array in others.items() if array.dtype.kind == "c" and array.size > 1]
    advice = (
        f": name it with --variable Y={max(fitting, key=lambda n: others[n].size)}"
        if fitting
        else f". {COMBINE_IQ}" * any(len(array.long_axes) > 1 for array in others.values())
    )
    return InputError(f"there is no array named Y among {contents(others)}{advice}")


def unused_note(others: Arrays) -> list[str]:
    return [f"arrays that are not used: {listed(others)}"] if others else []
