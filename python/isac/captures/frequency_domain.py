# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures that hold Y itself."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..array_file import in_space
from ..files import naming, whole_number
from ..frames import Frames
from ..native import InputError, Pair, Parameters
from ..tables import LATEST_TIME_S
from . import geometry, variables
from .axes import AXES, Order, name_axes, row_axes, sizes_in
from .axis_trial import AxisTrial, takes_out_modulation
from .capture import SCALARS, Capture
from .options import Options, check_size, make_parameters
from .stored_array import COMBINE_IQ, StoredArray
from .variables import Arrays
from .version import check_version

_FOR_SAMPLES = ("waveform", "reference_channel", "cyclic_prefix", "sample_rate_hz", "delay")
_MOST_USUAL_SUBCARRIERS = 4096  # 5G's largest FFT
_MOST_CANDIDATES = 16  # of the unused arrays, to try as x; each trial reads from Y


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


def _positions(array: StoredArray, key: str, counts: Sequence[int]) -> np.ndarray:
    """[one of `counts`, 3]. MATLAB's toolboxes give a column to each element."""
    rows = [(count, width) for count in counts for width in (3, 2)]
    if (array.shape not in rows and array.shape[::-1] not in rows) or array.dtype.kind not in "iuf":
        raise InputError(
            f"{key} must be real and [{counts[0]}, 2] or [{counts[0]}, 3], not "
            f"{array.dtype} {list(array.shape)}"
        )
    return in_space(array.whole() if array.shape in rows else array.whole().T)


def _of_transmitters(arrays: Arrays, given: int | None) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    if "transmitters" in arrays:
        (number,) = _numbers(arrays["transmitters"], "transmitters", 1)
        stated["transmitters"] = whole_number(number, "transmitters")
    if (place := arrays.get("transmitter_m")) is not None:
        stated["transmitter_m"] = _numbers(place, "transmitter_m", 2 if place.size == 2 else 3)
    if "tx_positions_m" in arrays:
        if not (count := given or stated.get("transmitters")):
            raise InputError("tx_positions_m needs the number of transmitters: give --transmitters")
        stated["tx_positions_m"] = _positions(arrays["tx_positions_m"], "tx_positions_m", [count])
    return stated


def stated_in(arrays: Arrays, elements: int, transmitters: int | None = None) -> dict[str, Any]:
    """What the small arrays say, under the names of `Options`. `transmitters` is an option's."""
    stated: dict[str, Any] = {
        key: _numbers(arrays[key], key, 1)[0]
        for key in (*SCALARS, "sample_rate_hz", "start_time_s", "tx_spacing_m")
        if key in arrays
    }
    stated |= {
        key: _numbers(arrays[key], key, 2) for key in ("range_m", "elevation_deg") if key in arrays
    }
    if not abs(stated.get("start_time_s", 0)) < LATEST_TIME_S:
        raise InputError(f"start_time_s must be seconds since 1970, not {stated['start_time_s']:g}")
    stated |= _of_transmitters(arrays, transmitters)
    if "element_positions_m" in arrays:
        receivers = elements // (transmitters or stated.get("transmitters") or 1)
        key = "element_positions_m"
        positions = _positions(arrays[key], key, [elements, receivers])
        if (spacing := stated.pop("element_spacing_m", None)) is not None:
            line = geometry.described(positions, stated.get("carrier_hz", 1))
            if not geometry.same_spacing(line.get("element_spacing_m", 0), spacing):
                raise InputError("element_positions_m and element_spacing_m contradict each other")
        stated["element_positions_m"] = positions
    return stated


class _PerFrame:
    """An array with a row of `width` for each frame, or one row for all."""

    def __init__(self, array: StoredArray, width: int, frames: int, order: Order) -> None:
        axes = row_axes(array, width, frames, order) or []
        self._array, self._axes = array, axes
        self.constant = array.whole().reshape(1, width) if len(axes) == 1 else None

    def rows(self, span: slice) -> np.ndarray:
        return _read_rows(self._array, self._axes, span) if self.constant is None else self.constant


def check_shapes(y: StoredArray, order: Order, arrays: Arrays) -> None:
    """That a frame is within the limits, and that any x and sectors in `arrays` go with Y."""
    frames, elements, subcarriers = sizes_in(y, order)
    try:
        check_size(elements, subcarriers)
        for key, width in (("x", subcarriers), ("sector_deg", 2)):
            if key in arrays and row_axes(arrays[key], width, frames, order) is None:
                raise InputError(
                    f"{key} must have the shape [{frames}, {width}] or [{width}] to go with Y, "
                    f"not {list(arrays[key].shape)}"
                )
    except InputError as error:
        trial = AxisTrial(y, arrays.get("x"), arrays.get("sector_deg"))
        raise InputError(f"{error}{trial.advice(order) if len(y.long_axes) > 1 else ''}") from None


class FrequencyCapture(Capture):
    """`arrays` and `others` are from `variables.choose`. Opening it reads none of Y."""

    def __init__(
        self,
        arrays: Arrays,
        others: Arrays,
        options: Options,
        path: Path,
        checksum_faults: Callable[[], list[str]] = list,
    ) -> None:
        if "Y" not in arrays:
            raise variables.no_y(others)
        version = (
            {"version": _numbers(arrays["version"], "version", 1)[0]} if "version" in arrays else {}
        )
        check_version(version.get("version", 1))
        self.description = f"frequency-domain frames in {path.name}"
        self._path, self._others, self._options = path, others, options
        self._checksum_faults = checksum_faults
        self._y = arrays["Y"]
        if self._y.dtype.kind != "c":
            raise InputError(f"Y is not complex: it holds {self._y.dtype}. {COMBINE_IQ}")
        if self._y.size == 0:
            raise InputError("Y holds no frames")
        self._order = name_axes(self._y.shape, options.axes)
        self.frames, elements, subcarriers = sizes_in(self._y, self._order)
        replaced = {"sector_deg"} if options.sector_deg is not None else set()
        self._arrays = {key: array for key, array in arrays.items() if key not in replaced}
        check_shapes(self._y, self._order, self._arrays)

        stated = stated_in(arrays, elements, options.transmitters) | version
        self.start_time_s = stated.get("start_time_s")
        values = options.settle(stated)
        self._check_counts(elements // (values.get("transmitters") or 1), subcarriers)
        self.params, self._notes = make_parameters(values, options, elements, subcarriers)
        self._has_window = "range_m" in values
        self._sectors = None
        if "sector_deg" in self._arrays:
            if arrays["sector_deg"].dtype.kind not in "iuf":
                raise InputError("sector_deg must hold real numbers")
            self._sectors = _PerFrame(arrays["sector_deg"], 2, self.frames, self._order)
            if self._sectors.constant is not None:
                self.params = self.params.replace(sector_deg=self._sectors.constant[0].tolist())
        self.has_sectors = self._sectors is not None or options.sector_deg is not None

        self._notes += options.overrides(stated)
        self._notes += options.unused(_FOR_SAMPLES, "the capture holds frames, and no samples")
        self._notes += variables.unused_note(
            others | {k: arrays[k] for k in arrays.keys() & {"sample_rate_hz"}}
        )
        if self.frames == 1 and "x" not in arrays and subcarriers > _MOST_USUAL_SUBCARRIERS:
            self._notes.append(
                f"Y is read as one frame of {subcarriers} subcarriers; samples would need --tx"
            )

    def _check_counts(self, receivers: int, subcarriers: int) -> None:
        for flag, given, own in (
            ("subcarriers", self._options.subcarriers, subcarriers),
            ("channels", self._options.channels, receivers),
        ):
            if given not in (None, own):
                raise InputError(
                    f"--{flag} says {given}, but Y, of shape {list(self._y.shape)}, is read "
                    f"as having {own}"
                )

    def check_layout(self) -> None:
        x = self._arrays.get("x")
        with naming(self._path):
            if not self._order_is_settled():
                trial = AxisTrial(self._y, x, self._arrays.get("sector_deg"))
                self._notes += trial.check(self._order, self._window_cycles())
            if x is None and "x" not in (self._options.variables or {}):
                self._check_for_symbols(self._others)

    def _order_is_settled(self) -> bool:
        """Our own files have a version, and a user who states the shape has settled the order."""
        options, shape = self._options, (self.params.elements, self.params.subcarriers)
        expected = options.fallback and (options.fallback.elements, options.fallback.subcarriers)
        return bool(
            options.axes or options.subcarriers or "version" in self._arrays or expected == shape
        )

    def _window_cycles(self) -> Pair | None:
        """A stated range window, as delays in cycles a subcarrier."""
        (near, far), whole = self.params.range_m, self.params.unambiguous_range_m
        return (near / whole, far / whole) if self._has_window else None

    def _check_for_symbols(self, others: Arrays) -> None:
        sizes = (self.params.subcarriers, self.params.subcarriers * self.frames)
        for name in [name for name in others if others[name].size in sizes][:_MOST_CANDIDATES]:
            if takes_out_modulation(self._y, others[name], self._order):
                raise InputError(
                    f"there is no array named x, and the echoes are clearer with {name} as the "
                    f"symbols: give --variable x={name}, or --variable x= for none"
                )

    def batches(self) -> Iterator[Frames]:
        axes = [self._order[name] for name in AXES if name in self._order]
        x = self._arrays.get("x")
        symbols = x and _PerFrame(x, self.params.subcarriers, self.frames, self._order)
        for first in range(0, self.frames, self.params.buffer_frames):
            span = slice(first, first + self.params.buffer_frames)
            batch = Frames.of(
                _read_rows(self._y, axes, span if "frames" in self._order else slice(None)),
                symbols.rows(span) if symbols else None,
                self._sectors.rows(span) if self._sectors else self.params.sector_deg,
            )
            _check_sectors(self.params, batch.sectors, first)
            if self._options.conjugate:
                batch = Frames(batch.y.conj(), batch.x.conj(), batch.sectors)
            yield batch

    def notes(self) -> list[str]:
        return self._notes

    def checksum_faults(self) -> list[str]:
        return self._checksum_faults()


def _check_sectors(params: Parameters, sectors: np.ndarray, first: int) -> None:
    left, right = sectors.T
    least, most = params.field_of_view_deg
    for row in np.flatnonzero(~((left >= least) & (left < right) & (right <= most))):
        try:
            params.check_sector(sectors[row])
        except InputError as error:
            raise InputError(f"frame {first + row}: {error}") from None
