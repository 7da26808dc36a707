# SPDX-License-Identifier: GPL-3.0-or-later
"""Element positions for `parameters(element_positions_m=...)`, and what follows from them.

Positions are [elements, 3] in metres, in the order of the channels. x is along the boresight, y is
towards positive angles, and z is up.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .files import PathLike
from .native import SPEED_OF_LIGHT, Complex, InputError, Parameters, Real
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
_FILLERS = {"pos", "position", "coord", "coordinate", "element", "antenna", "offset", "axis"}
_INDEX_NAMES = {"", "n", "i", "no", "nr", "id", "index", "element", "channel", "ch", "antenna"}

# Two directions whose steering vectors match this well differ by under 0.5 dB in the search, which
# is no more than a real array departs from its model.
_CONFUSING_MATCH = 0.9


def _check(elements: int, length_m: float, name: str) -> None:
    if elements != int(elements) or elements < 1:
        raise InputError(f"the number of elements must be whole and positive, not {elements}")
    if not 0 < length_m < np.inf:
        raise InputError(f"the {name} must be positive, not {length_m}")


def circle(elements: int, radius_m: float) -> Real:
    """A level circle, [elements, 3] in metres: element 0 on the x axis, the next towards y."""
    _check(elements, radius_m, "radius")
    turn = 2 * np.pi * np.arange(elements) / elements
    return np.asarray(radius_m * np.stack([np.cos(turn), np.sin(turn), 0 * turn], axis=1))


def panel(rows: int, columns: int, spacing_m: float) -> Real:
    """An upright panel that faces the boresight, [rows·columns, 3] in metres.

    Elements are numbered row by row from the top, and each row runs as `line` does.
    """
    _check(rows, spacing_m, "spacing")
    _check(columns, spacing_m, "spacing")
    row, column = np.divmod(np.arange(rows * columns), columns)
    return np.asarray(spacing_m * np.stack([0 * row, -column, -row], axis=1), dtype=float)


def line(elements: int, spacing_m: float) -> Real:
    """The uniform line, [elements, 3] in metres: element n at y = -n·spacing."""
    return panel(1, elements, spacing_m)


def read(path: PathLike, carrier_hz: float | None = None) -> Real:
    """The positions in a CSV file with a row for each element, as [elements, 3] in metres.

    The columns are x, y and perhaps z, after an optional column of element numbers, which then
    sets the order. A header may name them in any order, and give a unit: `x_mm`, `Y (cm)`.
    Positions in wavelengths need `carrier_hz`.
    """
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


def of_shape(
    shape: str,
    elements: int,
    carrier_hz: float | None,
    element_spacing_m: float | None,
    radius_m: float,
    rows: int,
    given_m: ArrayLike | None,
    file: str,
) -> ArrayLike | None:
    """The positions that the fields of GRC's ISAC Parameters block describe; None for a line."""
    if shape == "line":
        return None
    if shape == "circle":
        return circle(elements, radius_m)
    if shape == "file":
        return read(file, carrier_hz)
    if shape == "given":
        if given_m is None:
            raise InputError("give the positions: a row of x, y and perhaps z for each element")
        return given_m
    if rows < 1 or elements % rows:
        raise InputError(f"{elements} elements do not make {rows} equal rows")
    if not carrier_hz:
        raise InputError("a panel needs the carrier")
    half_wave = SPEED_OF_LIGHT / carrier_hz / 2
    return panel(rows, elements // rows, element_spacing_m or half_wave)


def with_positions(fields: Mapping[str, Any], check: bool) -> dict[str, Any]:
    """That block's `fields` for `companion.variable`. A wrong one raises only with `check`."""
    if fields["shape"] == "line" or fields["path"]:
        return dict(fields)
    names = "shape elements carrier_hz element_spacing_m radius_m rows given_m array_file"
    try:
        placed = of_shape(*(fields[name] for name in names.split()))
    except (InputError, TypeError):
        if check:
            raise
        return dict(fields)
    return {**fields, "element_spacing_m": None, "element_positions_m": placed}


def _in_wavelengths(params: Parameters) -> Real:
    if params.element_positions_m is None:
        positions = line(params.elements, params.spacing_in_wavelengths)
    else:
        positions = np.array(params.element_positions_m) * params.carrier_hz / SPEED_OF_LIGHT
    return np.asarray(positions - positions.mean(axis=0))


def _directions(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Real:
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def steering(
    params: Parameters, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0
) -> NDArray[np.complex128]:
    """The steering vectors exp(+j·2π·p·u/λ), [..., elements], with p from the array's centre."""
    phases = 2 * np.pi * _directions(azimuth_deg, elevation_deg) @ _in_wavelengths(params).T
    return np.asarray(np.exp(1j * phases))


def coupling(params: Parameters, level_db: float | None = -15.0, seed: int = 0) -> Complex | None:
    """A typical coupling matrix C to simulate, [N, N]; None if `level_db` is None.

    The nearest two elements couple at about `level_db`. Others fall off and turn with their
    distance, as a spherical wave does. Each pair departs from that by a fifth r.m.s., as real
    antennas do, and C is symmetric with ones on its diagonal.
    """
    if level_db is None:
        return None
    if not level_db < 0:
        raise InputError(f"the coupling must be below 0 dB, not {level_db:g}")
    positions = _in_wavelengths(params)
    apart = np.linalg.norm(positions[:, None] - positions, axis=-1)
    nearest = apart[apart > 0].min()
    spread = np.random.default_rng(seed).normal(0, 0.2 / np.sqrt(2), (*apart.shape, 2)) @ [1, 1j]
    wave = nearest / np.maximum(apart, nearest) * np.exp(-2j * np.pi * apart)
    upper = np.triu(10 ** (level_db / 20) * wave * (1 + spread), 1)
    return np.asarray(np.eye(len(apart)) + upper + upper.T, np.complex64)


def ambiguities(params: Parameters) -> list[str]:
    """Sentences on the directions in its sector that this array confuses, if there are any."""
    positions = _in_wavelengths(params)
    flat = 0.01  # wavelengths r.m.s., as in the search
    if np.sqrt(np.mean(positions[:, :2] ** 2, axis=0)).max() <= flat:
        return ["The elements are all above one another, so the array cannot tell azimuths apart."]
    has_height = positions[:, 2].std() > flat
    elevation_deg = params.elevation_deg or ((-90, 90) if has_height else (0, 0))
    pair = _most_alike(params, elevation_deg, float(np.linalg.norm(positions, axis=1).max()))
    if pair is None:
        return []
    match, *both = pair
    first, second = (
        f"{round(azimuth)}°"
        + (f" at {round(elevation)}° of elevation" if np.ptp(elevation_deg) else "")
        for azimuth, elevation in both
    )
    alike = "the same" if match > 0.99 else f"alike, to {-10 * np.log10(match):.1f} dB,"
    return [
        f"Echoes from {first} and from {second} look {alike} to this array, so a target may be "
        "reported at the wrong one. Search only where targets can be, or change the spacing."
    ]


def _most_alike(
    params: Parameters, elevation_deg: tuple[float, float], radius: float
) -> tuple[float, Real, Real] | None:
    """The highest confusing sidelobe of any beam in the sector: its match and both directions."""
    from scipy.ndimage import maximum_filter  # slow to import

    most_points, most_beams = 4_000_000 // params.elements, 200
    step = min(2.0, np.degrees(1 / (16 * radius)))  # eight points to a beam's width
    spans = np.array([np.ptp(params.sector_deg), np.ptp(elevation_deg)])
    excess = np.prod(spans / step + 1) / most_points
    counts = np.ceil(spans / step / max(1, excess) ** (1 / np.count_nonzero(spans))).astype(int) + 1
    azimuths = np.linspace(params.sector_deg[0], params.sector_deg[1], counts[0])
    grid = np.stack(np.meshgrid(azimuths, np.linspace(*elevation_deg, counts[1])), axis=-1)
    vectors = steering(params, grid[..., 0], grid[..., 1]).astype(np.complex64)
    # A lobe that only rises towards the edge has its peak outside, as at half a wavelength.
    inside = np.zeros(grid.shape[:2], bool)
    inside[slice(1, -1) if counts[1] > 1 else slice(None), 1:-1] = True
    if params.field_of_view_deg[1] == 90:  # a flat array hardly sees the last 10° to its plane
        inside &= _directions(grid[..., 0], grid[..., 1])[..., 0] > np.sin(np.radians(10))
    places = np.argwhere(inside)
    worst = None
    for row, column in np.random.default_rng(0).permutation(places)[:most_beams]:
        match = abs(vectors @ vectors[row, column].conj() / params.elements) ** 2
        least = worst[0] + 1e-3 if worst else _CONFUSING_MATCH
        peaks = inside & (match > least) & (match == maximum_filter(match, 3))
        beam, others, heights = grid[row, column], grid[peaks], match[peaks]
        # Within the main lobe, the match is higher still half way there.
        x, y, z = (_directions(*beam) + _directions(*others.T)).T
        half_way = steering(params, *np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
        dips = abs(half_way @ vectors[row, column].conj() / params.elements) ** 2 < _CONFUSING_MATCH
        if dips.any():
            highest = np.argmax(heights * dips)
            worst = float(heights[highest]), beam, others[highest]
    return worst
