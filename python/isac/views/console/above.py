# SPDX-License-Identifier: GPL-3.0-or-later
"""The console's view from above, with range rings and the trails of tracks."""

import math
from collections import deque
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ... import bistatic
from ...native import Pair, Parameters, Real
from .maps import NOTHING_DB, Limits, MapPanel, coverage, decibels
from .picture import Fields, Picture, column
from .qt import FAINT, SOURCE, TRACKED, QtCore, add_marks, pg

_PIXELS = 420  # along the longer side; more would be sharper, and slower to draw
_TRAIL_PICTURES = 150  # 15 s at the usual rate
_MOST_RINGS = 6  # more would hide the map
_LABEL_COLOUR = "#a0a0a0"
_LABEL_ROOM = 0.15  # of the furthest range, for the angles round the rim
_LABEL_RADIUS = 1.09  # of the furthest range: the middle of those labels

_Position = tuple[float, float, float]


class FromAbove(MapPanel):
    """Boresight is up. With z towards the viewer, y and positive angles are to the left."""

    def __init__(self) -> None:
        super().__init__("From above", "y (m)", "x (m)")
        self.invertX()
        self.setAspectLocked()
        self.rings = pg.PlotCurveItem(pen=pg.mkPen(FAINT), connect="finite", antialias=True)
        self.trails = pg.PlotCurveItem(pen=pg.mkPen(TRACKED), connect="finite", antialias=True)
        self.addItem(self.rings)
        self.addItem(self.trails)
        self.tracks = add_marks(self, "o", 7, TRACKED, filled=True)
        self.blind_zone = pg.PlotCurveItem(
            pen=pg.mkPen(SOURCE, style=QtCore.Qt.PenStyle.DashLine), antialias=True
        )
        self.addItem(self.blind_zone)
        self.transmitter = add_marks(self, "star", 16, SOURCE, filled=True)
        self._ring_labels = _Labels(self, _LABEL_COLOUR, (0.3, 0))
        self._spoke_labels = _Labels(self, _LABEL_COLOUR, (0.5, 0.5))
        self._track_labels = _Labels(self, TRACKED, (-0.3, 1))
        self._covered: tuple[Pair, float, _Position] | None = None
        self._paths: dict[int, deque[complex]] = {}

    def follow(self, tracks: Sequence[Fields]) -> None:
        """Lengthens the trails, also while the picture is paused. They end with their tracks."""
        self._paths = {
            each["track"]: self._paths.get(each["track"], deque(maxlen=_TRAIL_PICTURES))
            for each in tracks
        }
        for each in tracks:
            path, place = self._paths[each["track"]], complex(each["x_m"], each["y_m"])
            if not path or path[-1] != place:
                path.append(place)

    def draw(self, picture: Picture) -> None:
        sector, (_, far) = coverage(picture)
        transmitter = picture.params.transmitter_m or (0, 0, 0)
        if (covered := (sector, far, transmitter)) != self._covered:
            self._covered = covered
            self._draw_rings(*covered)
            self._draw_transmitter(picture.params)
        if maps := picture.maps:
            limits, cells, weights = _resampling(
                maps.sector_deg, maps.range_m, maps.range_angle.shape, transmitter
            )
            levels = np.append(decibels(maps.range_angle), np.float32(2 * NOTHING_DB))
            self._paint(np.einsum("kij,kij->ij", levels[cells], weights), *limits)
        self.found.setData(column(picture.detections, "y_m"), column(picture.detections, "x_m"))
        true = _places(column(picture.truth, "range_m"), column(picture.truth, "angle_deg"))
        self.truth.setData(true.imag, true.real)

        tracks = picture.tracks or []
        self.tracks.setData(column(tracks, "y_m"), column(tracks, "x_m"))
        self._track_labels.show(
            [(str(each["track"]), complex(each["x_m"], each["y_m"])) for each in tracks]
        )
        _draw_lines(self.trails, [np.array(path) for path in self._paths.values()])

    def _draw_transmitter(self, params: Parameters) -> None:
        apart = bistatic.is_bistatic(params)
        _draw_lines(self.blind_zone, [bistatic.blind_zone(params)] if apart else [])
        x, y, _ = bistatic.transmitter_of(params)
        self.transmitter.setData([y] * apart, [x] * apart)

    def _draw_rings(self, sector: Pair, half_path: float, transmitter: _Position) -> None:
        """Out to the furthest place that is searched."""
        far = float(abs(_edge(sector, half_path, transmitter)).max())
        decade = 10 ** math.floor(math.log10(far / _MOST_RINGS))
        step = next(decade * k for k in (1, 2, 5, 10) if far <= _MOST_RINGS * decade * k)
        radii = step * np.arange(1, int(far / step + 1e-6) + 1)
        arc = np.linspace(*sector, 181, dtype=float)
        spokes = [angle for angle in range(-150, 181, 30) if sector[0] <= angle <= sector[1]]
        _draw_lines(
            self.rings,
            [_places(radius, arc) for radius in (*radii, far)]
            + [_places(np.array([0, far]), angle) for angle in {*spokes, *sector}],
        )
        self._ring_labels.show(
            [
                (f"{radius:g}", complex(_places(radius, sector[0])))
                for radius in radii
                if radius < far
            ]
        )
        self._spoke_labels.show(
            [(f"{angle}°", complex(_places(_LABEL_RADIUS * far, angle))) for angle in spokes]
        )
        (left, right), (back, front) = _bounds(
            np.append(_places(far, arc), complex(*transmitter[:2]))
        )
        room = _LABEL_ROOM * far
        self._set_limits(((left - 1.5 * room, right + 1.5 * room), (back - room, front + room)))

    def _place(self, across: float, up: float) -> str:
        angle = math.degrees(math.atan2(across, up))
        return f"x {up:.1f} m, y {across:.1f} m: {math.hypot(across, up):.1f} m, {angle:.1f}°"


class _Labels:
    """Texts at places x + jy. Their items are used again, as Qt is slow to make them."""

    def __init__(self, plot: pg.PlotWidget, colour: str, anchor: Pair) -> None:
        self._plot, self._colour, self._anchor = plot.getPlotItem(), colour, anchor
        self._items: list[pg.TextItem] = []

    def show(self, labels: Sequence[tuple[str, complex]]) -> None:
        while len(self._items) < len(labels):
            self._items.append(pg.TextItem(color=self._colour, anchor=self._anchor))
            self._plot.addItem(self._items[-1])
        for item, (text, place) in zip(self._items, labels, strict=False):
            item.setText(text)
            item.setPos(place.imag, place.real)
        for index, item in enumerate(self._items):
            item.setVisible(index < len(labels))


def _places(range_m: Real | float, angle_deg: Real | float) -> NDArray[np.complex128]:
    """As x + jy."""
    return np.asarray(range_m * np.exp(1j * np.radians(angle_deg)))


def _draw_lines(curve: pg.PlotCurveItem, lines: Sequence[NDArray[np.complex128]]) -> None:
    gap = [complex(math.nan, math.nan)]
    points = np.concatenate([np.empty(0, complex), *(np.append(line, gap) for line in lines)])
    curve.setData(points.imag, points.real, connect="finite")


def _edge(sector: Pair, half_path: float, transmitter: _Position) -> NDArray[np.complex128]:
    towards = _places(1, np.linspace(*sector, 361, dtype=float))
    return np.asarray(towards * bistatic.range_m(half_path, towards, np.array(transmitter)))


def _bounds(places: NDArray[np.complex128]) -> Limits:
    """Of y and x, for those places and the array."""
    edge = np.append(places, 0)
    return (edge.imag.min(), edge.imag.max()), (edge.real.min(), edge.real.max())


@lru_cache(maxsize=2)
def _resampling(
    sector: Pair, window: Pair, shape: tuple[int, int], transmitter: _Position
) -> tuple[Limits, NDArray[np.intp], NDArray[np.float32]]:
    """For a grid of y and x: its limits, and each pixel's four cells of the map and their weights.

    Pixels outside the map take the cell after its last.
    """
    limits = _bounds(_edge(sector, window[1], transmitter))
    pixel_m = max(high - low for low, high in limits) / _PIXELS
    y, x = (np.linspace(low, high, 2 + int((high - low) / pixel_m)) for low, high in limits)
    places = x + 1j * y[:, None]
    row = np.interp(np.degrees(np.angle(places)), sector, (0, shape[0] - 1), -1, -1)
    bin_ = np.interp(
        bistatic.half_path_m(places, np.array(transmitter)), window, (0, shape[1] - 1), -1, -1
    )
    first_row, first_bin = np.minimum(row // 1, shape[0] - 2), np.minimum(bin_ // 1, shape[1] - 2)
    corners = [(first_row + i, first_bin + j) for i in (0, 1) for j in (0, 1)]
    cells = np.array([i * shape[1] + j for i, j in corners], np.intp)
    weights = [(1 - np.abs(row - i)) * (1 - np.abs(bin_ - j)) for i, j in corners]
    cells[:, (row < 0) | (bin_ < 0)] = shape[0] * shape[1]
    return limits, cells, np.array(weights, np.float32)
