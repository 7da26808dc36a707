# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures that hold Y itself."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..frames import Frames
from ..native import InputError, Parameters
from .capture import PAIRS, SCALARS, Capture, Options, make_parameters
from .stored_array import StoredArray

AXES = ("frames", "elements", "subcarriers")
KEYS = ("Y", "x", "version", "element_positions_m", *SCALARS, *PAIRS)
VERSION = 1


def _name_axes(shape: tuple[int, ...], names: Sequence[str] | None) -> dict[str, int]:
    """Which axis is which. Axes of length 1 that have no name are ignored."""
    if names is not None and not (
        len(set(names)) == len(names) and set(AXES[1:]) <= set(names) <= set(AXES)
    ):
        raise InputError(f"the axes must be {', '.join(AXES)} in some order; frames is optional")
    long = [axis for axis, length in enumerate(shape) if length != 1]
    if names is not None and len(names) == len(shape):
        return {name: axis for axis, name in enumerate(names)}
    if names is None and len(shape) == 3 and long == [0, 2]:
        raise InputError(
            f"Y is {list(shape)}: that is either one element, which is too few, or one frame "
            "with an extra axis; if so, give --axes elements,frames,subcarriers"
        )
    order = names or AXES[-len(long) :]
    if len(long) not in (2, 3) or len(order) != len(long):
        raise InputError(
            f"Y must have the shape [{', '.join(names or AXES)}] with at least 2 elements and "
            f"2 subcarriers, not {list(shape)}"
        )
    return dict(zip(order, long, strict=True))


def _read_rows(array: StoredArray, axes: Sequence[int], span: slice) -> np.ndarray:
    """A span of the first of `axes`, with the axes in that order and any others dropped."""
    values = array.read(axes[0], span)
    moved = np.moveaxis(values, axes, range(len(axes)))
    return moved.reshape(moved.shape[: len(axes)])


def _numbers(array: StoredArray, key: str, count: int) -> list[float]:
    if array.size != count or array.dtype.kind not in "iuf":
        raise InputError(
            f"{key} must be {count} real number(s), not {array.dtype} {list(array.shape)}"
        )
    return [float(value) for value in array.whole().ravel()]


class _PerFrame:
    """An array with a row of `width` for each frame, or one row for all."""

    def __init__(
        self, array: StoredArray, key: str, width: int, frames: int, frames_last: bool
    ) -> None:
        self._array = array
        long = [axis for axis, length in enumerate(array.shape) if length != 1]
        lengths = [array.shape[axis] for axis in long]
        self.constant = array.whole().reshape(1, width) if lengths == [width] else None
        if frames_last and lengths == [width, frames]:
            self._axes = long[::-1]
        elif lengths == [frames, width] or self.constant is not None:
            self._axes = long
        else:
            raise InputError(
                f"{key} must have the shape [{frames}, {width}] or [{width}] to go with Y, not "
                f"{list(array.shape)}; if Y is not [frames, elements, subcarriers], give --axes"
            )

    def rows(self, span: slice) -> np.ndarray:
        return _read_rows(self._array, self._axes, span) if self.constant is None else self.constant


class FrequencyCapture(Capture):
    def __init__(self, arrays: dict[str, StoredArray], options: Options, description: str) -> None:
        if "Y" not in arrays:
            raise InputError("there is no array named Y")
        if "version" in arrays and _numbers(arrays["version"], "version", 1) != [VERSION]:
            raise InputError(f"this release reads captures of version {VERSION} only")
        self.description = description
        self._y = arrays["Y"]
        if self._y.dtype.kind != "c":
            raise InputError(f"Y is not complex: it holds {self._y.dtype}")
        self._axes = _name_axes(self._y.shape, options.axes)
        sizes = {name: self._y.shape[axis] for name, axis in self._axes.items()}
        self.frames = sizes.get("frames", 1)
        if self.frames == 0:
            raise InputError("Y holds no frames")

        stated: dict[str, Any] = {
            key: _numbers(arrays[key], key, 1)[0] for key in SCALARS if key in arrays
        }
        if "range_m" in arrays:
            stated["range_m"] = _numbers(arrays["range_m"], "range_m", 2)
        if "element_positions_m" in arrays:
            stated["element_positions_m"] = arrays["element_positions_m"].whole()
        self.params = make_parameters(
            options.settle(stated), sizes["elements"], sizes["subcarriers"]
        )

        frames_last = self._axes.get("frames", -1) > self._axes["subcarriers"]
        self._x = self._sectors = None
        if "x" in arrays:
            self._x = _PerFrame(arrays["x"], "x", self.params.subcarriers, self.frames, frames_last)
        if "sector_deg" in arrays and options.sector_deg is None:
            if arrays["sector_deg"].dtype.kind not in "iuf":
                raise InputError("sector_deg must hold real numbers")
            self._sectors = _PerFrame(
                arrays["sector_deg"], "sector_deg", 2, self.frames, frames_last
            )
            if self._sectors.constant is not None:
                self.params = self.params.replace(sector_deg=self._sectors.constant[0].tolist())
        self.has_sectors = self._sectors is not None or options.sector_deg is not None
        self.axes_in_doubt = (
            not (self._x or options.axes) and sizes["elements"] > sizes["subcarriers"]
        )

    def batches(self) -> Iterator[Frames]:
        axes = [self._axes[name] for name in AXES if name in self._axes]
        for first in range(0, self.frames, self.params.buffer_frames):
            span = slice(first, first + self.params.buffer_frames)
            batch = Frames.of(
                _read_rows(self._y, axes, span if "frames" in self._axes else slice(None)),
                self._x.rows(span) if self._x else None,
                self._sectors.rows(span) if self._sectors else self.params.sector_deg,
            )
            _check_sectors(self.params, batch.sectors, first)
            yield batch

    def notes(self) -> list[str]:
        if not self.axes_in_doubt:
            return []
        return [
            f"Y is read as {self.params.elements} elements by {self.params.subcarriers} "
            "subcarriers; if its axes are in another order, name them with --axes"
        ]


def _check_sectors(params: Parameters, sectors: np.ndarray, first: int) -> None:
    left, right = sectors.T
    least, most = params.field_of_view_deg
    for row in np.flatnonzero(~((left >= least) & (left < right) & (right <= most))):
        try:
            params.check_sector(sectors[row])
        except InputError as error:
            raise InputError(f"frame {first + row}: {error}") from None
