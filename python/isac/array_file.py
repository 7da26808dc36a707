# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the elements' positions from a CSV file. `arrays.read` describes the format."""

import re

import numpy as np
from numpy.typing import ArrayLike

from .files import PathLike
from .native import SPEED_OF_LIGHT, InputError, Real
from .tables import Table, read_table

_METRES_IN = {
    r"m|met(er|re)s?": 1.0,
    r"cm|centimet(er|re)s?": 1e-2,
    r"mm|millimet(er|re)s?": 1e-3,
    r"[uµμ]m|micromet(er|re)s?": 1e-6,
    r"in|inch(es)?": 0.0254,
    r"ft|feet": 0.3048,
}
_WAVELENGTHS = r"λ|lambdas?|wl|wavelengths?"
#: Words in a column's name that are neither its axis nor its unit.
_FILLERS = {"pos", "position", "coord", "coordinate", "element", "antenna", "offset", "axis"}
_INDEX_NAMES = {"", "n", "i", "no", "nr", "id", "index", "element", "channel", "ch", "antenna"}


def in_space(positions: ArrayLike) -> Real:
    """`[N, 3]`, with z = 0 if the rows have none."""
    rows = np.asarray(positions, float)
    if rows.shape[1:] not in ((2,), (3,)):
        raise InputError(f"positions must be rows of x, y and perhaps z, not {list(rows.shape)}")
    return np.pad(rows, ((0, 0), (0, 3 - rows.shape[1])))


def read_positions(path: PathLike, carrier_hz: float | None) -> Real:
    """`[N, 3]` in metres."""
    table = read_table(path)
    if len(table.rows) < 2:
        raise InputError(f"{path} must have a row of x, y and perhaps z for each element")
    axes, index = _named_columns(table) or _unnamed_columns(table)
    positions = np.zeros((len(table.rows), 3))
    for axis, metres in zip(axes, _units(table, list(axes.values()), carrier_hz), strict=True):
        positions[:, axis] = metres * table.numbers(axes[axis])
    if not np.isfinite(positions).all():
        raise InputError(f"the positions in {path} hold NaN or Inf")
    if index is None:
        return positions
    numbers = table.numbers(index)
    if len(set(numbers)) < len(numbers):
        raise InputError(f"{path} lists an element's number twice")
    return positions[np.argsort(numbers)]


def _words(text: str) -> list[str]:
    """The words of `text` in lower case, split at digits, underscores and camel case too."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def _named_columns(table: Table) -> tuple[dict[int, int], int | None] | None:
    """The column of each axis that the header names, and that of the elements' numbers."""
    axes: dict[int, int] = {}
    index = None
    for column, name in enumerate(table.header):
        words = _words(name)
        if named := [axis for axis, letter in enumerate("xyz") if letter in words]:
            if len(named) > 1:
                return None  # a title
            if axes.setdefault(named[0], column) != column:
                raise InputError(f"{table.path} has two columns for {'xyz'[named[0]]}")
        elif set(words) <= _INDEX_NAMES | {"number"} and table.is_numeric(column):
            index = column if words or index is None else index
    if table.header and not axes and len(table.header) > 1:
        names = ", ".join(table.header)
        raise InputError(f"{table.path} must name its columns x, y and z, not {names!r:.80}")
    return (axes, index) if axes else None


def _unnamed_columns(table: Table) -> tuple[dict[int, int], int | None]:
    """As `_named_columns`, by the columns' order. A first one that counts is the numbers."""
    columns = [column for column in range(len(table.rows[0])) if table.is_numeric(column)]
    index = None
    if len(columns) in (3, 4):
        first, *others = (table.numbers(column) for column in columns)
        if first.min() in (0, 1) and (np.diff(np.sort(first)) == 1).all():
            if len(columns) == 3 and (np.mod(others, 1) == 0).all():
                raise InputError(
                    f"the first column of {table.path} may be x or the elements' numbers: "
                    "add a header, such as x,y,z or element,x,y"
                )
            index = columns.pop(0)
    if len(columns) not in (2, 3):
        raise InputError(
            f"{table.path} has {len(columns)} columns of numbers, but positions take two or three: "
            "x, y and perhaps z. With a header that names those, it may have others"
        )
    return dict(enumerate(columns)), index


def _units(table: Table, columns: list[int], carrier_hz: float | None) -> list[float]:
    """Metres in each column's unit: its own, or else the one that the rest of the file names."""

    def metres_in(word: str) -> float | None:
        if not re.fullmatch(_WAVELENGTHS, word):
            return next((m for unit, m in _METRES_IN.items() if re.fullmatch(unit, word)), None)
        if carrier_hz is None:
            raise InputError(f"{table.path} is in wavelengths, which needs the carrier too")
        return SPEED_OF_LIGHT / carrier_hz

    def of_column(name: str) -> float | None:
        words = [word for word in _words(name) if word not in {*"xyz", *_FILLERS}]
        if words and metres_in(words[-1]) is None:
            raise InputError(
                f"{table.path}: the unit of the column {name!r:.40} is not m, cm, mm, in, ft or "
                "wavelengths"
            )
        return metres_in(words[-1]) if words else None

    names = [table.header[column] if len(table.header) > 1 else "" for column in columns]
    own = [of_column(name) if len(set(_words(name)) & {*"xyz"}) == 1 else None for name in names]
    if all(own):
        return [unit for unit in own if unit]
    # In a note, a unit after a number ("radius 50 mm") is that number's, and "in" is a word.
    notes = re.sub(r"\d\s*[^\W\d]+|\bin\b", "", " ".join([*table.notes, *table.header]).lower())
    stated = {unit for unit in own if unit} or {metres_in(word) for word in _words(notes)} - {None}
    if len(stated) > 1:
        raise InputError(f"{table.path} names several units: give each column its own, as in x_mm")
    common = next(iter(stated), None) or 1.0
    return [unit or common for unit in own]
