# SPDX-License-Identifier: GPL-3.0-or-later
"""Element positions for `parameters(element_positions_m=...)`, and what follows from them.

Positions are `[N, 3]` in metres, in the order of the channels. x is along the boresight, y is
towards positive angles, and z is up.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .array_file import in_space, read_positions
from .files import PathLike
from .native import SPEED_OF_LIGHT, Complex, InputError, Parameters, Real

# Two directions whose steering vectors match this well differ by under 0.5 dB in the search, which
# is no more than a real array departs from its model.
_CONFUSING_MATCH = 0.9
_SAME_MATCH = 0.99  # within 0.05 dB, which would be printed as 0.0 dB
_MATCH_TIE = 1e-3  # sidelobes this close count as equal, so rounding does not choose among them
_FLAT_WAVELENGTHS = 0.01  # an RMS extent that counts as none, as in the kernel's array_geometry

# The grid on which ambiguities are sought. The two limits bound the memory and the time.
_POINTS_PER_BEAMWIDTH = 8  # so that a lobe's peak is never far from a point
_COARSEST_STEP_DEG = 2.0  # for small arrays, since the directions are named to a degree
_MOST_GRID_VALUES = 4_000_000  # directions times elements
_MOST_BEAMS = 200  # whose patterns are examined
_GRAZING_DEG = 10  # a flat array hardly sees directions this close to its own plane

_COUPLING_SPREAD = 0.2  # relative, RMS; real antennas do not follow a law of distance exactly


def _check(elements: int, length_m: float, name: str) -> None:
    if elements != int(elements) or elements < 1:
        raise InputError(f"the number of elements must be whole and positive, not {elements}")
    if not 0 < length_m < np.inf:
        raise InputError(f"the {name} must be positive, not {length_m}")


def circle(elements: int, radius_m: float) -> Real:
    """The positions of elements that are evenly spaced on a level circle::

        p[n] = r·(cos(2π·n/N), sin(2π·n/N), 0)

    Args:
        elements: The number of elements N.
        radius_m: The radius r in metres.

    Returns:
        `[N, 3]` in metres. Element 0 is on the x axis, and the next ones follow towards y.
    """
    _check(elements, radius_m, "radius")
    turn = 2 * np.pi * np.arange(elements) / elements
    return np.asarray(radius_m * np.stack([np.cos(turn), np.sin(turn), 0 * turn], axis=1))


def panel(rows: int, columns: int, spacing_m: float) -> Real:
    """The positions of an upright, rectangular panel that faces the boresight::

        p[row·columns + column] = d·(0, −column, −row)

    Args:
        rows: The number of rows.
        columns: The number of elements in a row.
        spacing_m: The distance d between neighbours in metres, along rows and columns alike.

    Returns:
        `[rows·columns, 3]` in metres, row by row from the top. Each row runs as `line` does.
    """
    _check(rows, spacing_m, "spacing")
    _check(columns, spacing_m, "spacing")
    row, column = np.divmod(np.arange(rows * columns), columns)
    return np.asarray(spacing_m * np.stack([0 * row, -column, -row], axis=1), dtype=float)


def line(elements: int, spacing_m: float) -> Real:
    """The positions of a uniform line across the boresight::

        p[n] = (0, −n·d, 0)

    Args:
        elements: The number of elements N.
        spacing_m: The distance d between neighbours in metres.

    Returns:
        `[N, 3]` in metres. Positive angles are towards element 0.
    """
    return panel(1, elements, spacing_m)


def pairs(transmitters_m: ArrayLike, receivers_m: ArrayLike) -> Real:
    """The positions of the virtual array that M transmitters make with N receivers::

        p[m·N + i] = t[m] + r[i]

    Args:
        transmitters_m: The positions t, `[M, 2]` or `[M, 3]` in metres.
        receivers_m: The positions r, `[N, 2]` or `[N, 3]` in metres.

    Returns:
        `[M·N, 3]` in metres, for `parameters` with `transmitters=M`.
    """
    return np.asarray(in_space(transmitters_m)[:, None] + in_space(receivers_m)).reshape(-1, 3)


def read(path: PathLike, carrier_hz: float | None = None) -> Real:
    """Reads the elements' positions from a CSV file that has a row for each element.

    The columns are x, y and perhaps z, after an optional column of element numbers, which then
    sets the order. A header may name the columns in any order, and give a unit, as in `x_mm` or
    `Y (cm)`. Without a unit, the values are metres.

    Args:
        path: The file.
        carrier_hz: The carrier in hertz. Only positions in wavelengths need it.

    Returns:
        `[N, 3]` in metres, with z = 0 if the file has no such column.

    Raises:
        InputError: If the file is no such table, or its columns or units are ambiguous.
    """
    return read_positions(path, carrier_hz)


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
    """The positions that the fields of GRC's ISAC Parameters block describe.

    Args:
        shape: "line", "circle", "panel", "file" or "given".
        elements: The number of elements N of a circle or a panel.
        carrier_hz: The carrier in hertz. A panel needs it, as does a file in wavelengths.
        element_spacing_m: A panel's spacing in metres. None is half a wavelength.
        radius_m: A circle's radius in metres.
        rows: A panel's number of rows, which must divide N.
        given_m: For "given", the positions as `[N, 2]` or `[N, 3]` in metres.
        file: For "file", the CSV file that `read` takes.

    Returns:
        The value for `element_positions_m`, in metres. It is None for a line.

    Raises:
        InputError: If a field that the shape needs is missing or wrong.
    """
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
    """Adds the elements' positions to the fields of GRC's ISAC Parameters block.

    Args:
        fields: The block's values by their ids. They include `path`, and the arguments of
            `of_shape` with `array_file` for `file`.
        check: Whether a wrong field raises. Otherwise the fields are returned as they are.

    Returns:
        The fields for `companion.variable`, with `element_positions_m` in place of the spacing.
        Those of a line, or of a block that takes its values from a capture, are unchanged.
    """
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
    """The positions from the array's centre, `[N, 3]`."""
    if params.element_positions_m is None:
        positions = line(params.elements, params.spacing_in_wavelengths)
    else:
        positions = np.array(params.element_positions_m) * params.carrier_hz / SPEED_OF_LIGHT
    return np.asarray(positions - positions.mean(axis=0))


def _directions(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Real:
    """Unit vectors, `[..., 3]`."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def steering(
    params: Parameters, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0
) -> NDArray[np.complex128]:
    """The steering vectors of the ideal array, for plane waves from the azimuth θ and elevation φ::

        a[n] = exp(+j2π·p[n]·u/λ)        u = (cos φ·cos θ, cos φ·sin θ, sin φ)

    The positions p are measured from the array's centre, and λ is the wavelength.

    Args:
        params: The array and its carrier.
        azimuth_deg: θ in degrees, from the boresight towards y, of any shape `[...]`.
        elevation_deg: φ in degrees above the horizon. It is broadcast against `azimuth_deg`.

    Returns:
        Complex `[..., N]`, each value of magnitude 1.
    """
    phases = 2 * np.pi * _directions(azimuth_deg, elevation_deg) @ _in_wavelengths(params).T
    return np.asarray(np.exp(1j * phases))


def coupling(params: Parameters, level_db: float | None = -15.0, seed: int = 0) -> Complex | None:
    """Draws a typical coupling matrix C, for a simulation.

    Coupling falls off and turns with the distance d between two elements as a spherical wave
    does::

        C[m, n] = 10^(level/20)·(d₀/d)·exp(−j2π·d/λ)·(1 + e)

    where d₀ is the least distance in the array. Each pair has its own complex Gaussian error e, of
    0.2 RMS. With several transmitters, only the receivers are coupled.

    Args:
        params: The array and its carrier.
        level_db: The coupling of the nearest two elements in dB, below 0. None gives no coupling.
        seed: The seed of the errors.

    Returns:
        A symmetric complex64 `[N, N]` with ones on its diagonal, or None if `level_db` is None.
    """
    if level_db is None:
        return None
    if not level_db < 0:
        raise InputError(f"the coupling must be below 0 dB, not {level_db:g}")
    positions = _in_wavelengths(params)[: params.receivers]
    apart = np.linalg.norm(positions[:, None] - positions, axis=-1)
    nearest = apart[apart > 0].min() if len(apart) > 1 else 1
    rng = np.random.default_rng(seed)
    spread = rng.normal(0, _COUPLING_SPREAD / np.sqrt(2), (*apart.shape, 2)) @ [1, 1j]
    wave = nearest / np.maximum(apart, nearest) * np.exp(-2j * np.pi * apart)
    upper = np.triu(10 ** (level_db / 20) * wave * (1 + spread), 1)
    return np.asarray(
        np.kron(np.eye(params.transmitters), np.eye(len(apart)) + upper + upper.T), np.complex64
    )


def ambiguities(params: Parameters) -> list[str]:
    """Looks for two directions in the sector that the array cannot tell apart.

    Two directions are confused if they lie in separate lobes, and yet their steering vectors a₁
    and a₂ have `|a₁ᴴa₂|²/N²` over 0.9. Up to 200 beams in the sector are examined.

    Args:
        params: The array, its carrier, the sector and the elevations to search.

    Returns:
        A sentence on the worst such pair, or an empty list if none was found.
    """
    if params.elements == 1:  # it gives no angles, and so no wrong ones
        return []
    positions = _in_wavelengths(params)
    if np.sqrt(np.mean(positions[:, :2] ** 2, axis=0)).max() <= _FLAT_WAVELENGTHS:
        return ["The elements are all above one another, so the array cannot tell azimuths apart."]
    has_height = positions[:, 2].std() > _FLAT_WAVELENGTHS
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
    alike = "the same" if match > _SAME_MATCH else f"alike, to {-10 * np.log10(match):.1f} dB,"
    return [
        f"Echoes from {first} and from {second} look {alike} to this array, so a target may be "
        "reported at the wrong one. Search only where targets can be, or change the spacing."
    ]


def _most_alike(
    params: Parameters, elevation_deg: tuple[float, float], radius_wavelengths: float
) -> tuple[float, Real, Real] | None:
    """The highest confusing sidelobe of any beam in the sector: its match and both directions."""
    from scipy.ndimage import maximum_filter  # slow to import

    most_points = _MOST_GRID_VALUES // params.elements
    beamwidth_rad = 1 / (2 * radius_wavelengths)
    step_deg = min(_COARSEST_STEP_DEG, np.degrees(beamwidth_rad / _POINTS_PER_BEAMWIDTH))
    spans = np.array([np.ptp(params.sector_deg), np.ptp(elevation_deg)])
    excess = np.prod(spans / step_deg + 1) / most_points
    thinning = max(1, excess) ** (1 / np.count_nonzero(spans))
    counts = np.ceil(spans / step_deg / thinning).astype(int) + 1
    azimuths = np.linspace(params.sector_deg[0], params.sector_deg[1], counts[0])
    grid = np.stack(np.meshgrid(azimuths, np.linspace(*elevation_deg, counts[1])), axis=-1)
    vectors = steering(params, grid[..., 0], grid[..., 1]).astype(np.complex64)
    # The grid's edge is left out. A lobe that only rises towards it has its peak outside the
    # sector, as the grating lobe of a line with half a wavelength's spacing does.
    inside = np.zeros(grid.shape[:2], bool)
    inside[slice(1, -1) if counts[1] > 1 else slice(None), 1:-1] = True
    if params.field_of_view_deg[1] == 90:  # a flat array that faces the boresight
        inside &= _directions(grid[..., 0], grid[..., 1])[..., 0] > np.sin(np.radians(_GRAZING_DEG))
    places = np.argwhere(inside)
    worst = None
    for row, column in np.random.default_rng(0).permutation(places)[:_MOST_BEAMS]:
        match = abs(vectors @ vectors[row, column].conj() / params.elements) ** 2
        least = worst[0] + _MATCH_TIE if worst else _CONFUSING_MATCH
        peaks = inside & (match > least) & (match == maximum_filter(match, 3))
        beam, others, heights = grid[row, column], grid[peaks], match[peaks]
        # A peak is a separate lobe only if the match dips half way between it and the beam.
        x, y, z = (_directions(*beam) + _directions(*others.T)).T
        half_way = steering(params, *np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
        dips = abs(half_way @ vectors[row, column].conj() / params.elements) ** 2 < _CONFUSING_MATCH
        if dips.any():
            highest = np.argmax(heights * dips)
            worst = float(heights[highest]), beam, others[highest]
    return worst
