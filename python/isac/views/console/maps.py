# SPDX-License-Identifier: GPL-3.0-or-later
"""The console's maps of range against angle and against Doppler."""

import math

import numpy as np
from numpy.typing import NDArray

from ... import bistatic
from ...native import Pair
from .picture import Picture, column, half_paths
from .qt import BACKGROUND, FOUND, TEXT, TRUE, QtCore, add_marks, pg

_DEPTH_DB = 35  # of the colour scale: enough to show a peak's sidelobes
_NOISE_DB = 3  # the scale goes no lower, so that noise stays dark
_LEAST_SCALE_DB = 20  # and reaches at least this high, for the same reason
_SCALE_STEP_DB = 5  # it moves in steps, so that it does not flicker
_SCALE_DECAY_DB = 0.2  # a picture: it sinks slowly, so that a peak that smears is seen to fall
_NUMBER_PIXELS = 45  # the least room for a number along an axis
NOTHING_DB = -100  # stands for no power, and for no data

Limits = tuple[Pair, Pair]  # horizontal and vertical


class _Axis(pg.AxisItem):
    """Steps by 1, 2 or 5. The stock one has no 5, and so leaves a narrow panel only its 0."""

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[Pair]:
        if not (least := abs(high - low) * _NUMBER_PIXELS / max(pixels, 1)) > 0:
            return []
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(decade * k for k in (1, 2, 5, 10) if decade * k >= least), 0)]


class MapPanel(pg.PlotWidget):
    """A map in dB over the noise, with marks. It sets its limits until the user zooms or pans."""

    def __init__(self, title: str, bottom: str, left: str, unit: str = "dB over noise") -> None:
        super().__init__(background=BACKGROUND, axisItems={"bottom": _Axis("bottom")})
        self._level_unit, self._left = unit, left
        plot = self.getPlotItem()
        plot.setTitle(title, color=TEXT, size="10pt")
        plot.setLabels(bottom=bottom, left=left)
        plot.hideButtons()
        plot.setMenuEnabled(False)
        plot.disableAutoRange()
        self.image = pg.ImageItem(axisOrder="col-major")
        plot.addItem(self.image)
        self.scale = pg.ColorBarItem(
            (_NOISE_DB, _LEAST_SCALE_DB),
            width=10,
            colorMap=pg.colormap.get("magma"),
            interactive=False,
        )
        self.scale.getAxis("right").setLabel(unit)
        self.scale.getAxis("right").setWidth(48)
        self.scale.setImageItem(self.image, insert_in=plot)
        self.found = add_marks(self, "s", 13, FOUND)
        self.truth = add_marks(self, "o", 22, TRUE)
        self._peak_db = -math.inf
        self._limits: Limits | None = None
        self._zoomed = False
        plot.getViewBox().sigRangeChangedManually.connect(self._keep_zoom)

    def reset_zoom(self) -> None:
        self._zoomed = False
        if self._limits:
            self.setRange(xRange=self._limits[0], yRange=self._limits[1], padding=0)

    def read_out(self, across: float, up: float) -> str:
        """Words for a point in the units of the axes."""
        words = self._place(across, up)
        pixel = self.image.mapFromParent(QtCore.QPointF(across, up))
        levels = self.image.image
        if levels is not None and 0 <= pixel.x() < len(levels) and 0 <= pixel.y() < levels.shape[1]:
            level = levels[int(pixel.x()), int(pixel.y())]
            words += f", {level:.1f} {self._level_unit}" if level > NOTHING_DB else ""
        return words

    def _place(self, across: float, up: float) -> str:
        raise NotImplementedError

    def _name_left(self, name: str) -> None:
        if name != self._left:
            self._left = name
            self.setLabel("left", name)

    def _keep_zoom(self) -> None:
        self._zoomed = True

    def _set_limits(self, limits: Limits) -> None:
        if limits != self._limits:
            self._limits = limits
            if not self._zoomed:
                self.reset_zoom()

    def _paint(self, levels: NDArray[np.float32], across: Pair, up: Pair) -> None:
        """Shows `levels` on a scale that follows their peak."""
        self._peak_db = max(float(levels.max()), self._peak_db - _SCALE_DECAY_DB, _LEAST_SCALE_DB)
        highest_db = _SCALE_STEP_DB * math.ceil(self._peak_db / _SCALE_STEP_DB)
        self._show(levels, (max(highest_db - _DEPTH_DB, _NOISE_DB), highest_db), across, up)

    def _show(self, levels: NDArray[np.float32], scale: Pair, across: Pair, up: Pair) -> None:
        """`across` and `up` are at the middles of the first and the last pixels."""
        self.image.setImage(levels, autoLevels=False)
        if scale != self.scale.levels():
            self.scale.setLevels(scale)
        width, height = (
            (last - first) / max(count - 1, 1)
            for (first, last), count in zip((across, up), levels.shape, strict=True)
        )
        self.image.setRect(
            across[0] - width / 2, up[0] - height / 2, width * len(levels), height * levels.shape[1]
        )


def decibels(power: NDArray[np.float32]) -> NDArray[np.float32]:
    levels = 10 * np.log10(np.maximum(power, 10 ** (NOTHING_DB / 10)))
    return np.asarray(np.nan_to_num(levels, nan=NOTHING_DB, posinf=-NOTHING_DB), np.float32)


def coverage(picture: Picture) -> tuple[Pair, Pair]:
    """The sector and the ranges to show. They stand still while tagged sectors move about."""
    params, maps = picture.params, picture.maps
    left, right = params.sector_deg
    if maps and not left <= maps.sector_deg[0] < maps.sector_deg[1] <= right:
        left, right = params.field_of_view_deg
    return (left, right), maps.range_m if maps else bistatic.searched_m(params)


class RangeAngle(MapPanel):
    def __init__(self) -> None:
        super().__init__("Range and angle", "angle (°)", "range (m)")
        self.invertX()  # positive angles are to the left, as they are from above

    def draw(self, picture: Picture) -> None:
        self._set_limits(coverage(picture))
        self._name_left(bistatic.delay_axis(picture.params))
        if maps := picture.maps:
            self._paint(decibels(maps.range_angle), maps.sector_deg, maps.range_m)
        for marks, rows in ((self.found, picture.detections), (self.truth, picture.truth)):
            marks.setData(column(rows, "angle_deg"), half_paths(rows, picture.params))

    def _place(self, across: float, up: float) -> str:
        return f"{up:.1f} m, {across:.1f}°"


class RangeDoppler(MapPanel):
    def __init__(self) -> None:
        super().__init__("Range and Doppler", "", "range (m)")
        self._unit = ""

    def draw(self, picture: Picture) -> None:
        if (maps := picture.maps) is None or maps.range_doppler is None:
            return
        name, unit, key = (
            (bistatic.speed_axis(picture.params), "m/s", "velocity_mps")
            if maps.velocity_mps
            else ("Doppler", "cycles a frame", "doppler")
        )
        if unit != self._unit:
            self._unit = unit
            self.setLabel("bottom", f"{name} ({unit})")
        self._name_left(bistatic.delay_axis(picture.params))
        first, end = maps.velocity_mps or (-0.5, 0.5)
        last = end - (end - first) / len(maps.range_doppler)
        self._set_limits(((min(first, end), max(first, end)), maps.range_m))
        self._paint(decibels(maps.range_doppler), (first, last), maps.range_m)
        self.found.setData(
            column(picture.detections, key), half_paths(picture.detections, picture.params)
        )

    def _place(self, across: float, up: float) -> str:
        return f"{up:.1f} m, {across:.3g} {self._unit}"
