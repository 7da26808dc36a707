# SPDX-License-Identifier: GPL-3.0-or-later
"""Which axis of Y is which, and whether its values agree.

Once x is taken out, an echo is a tone along the subcarriers, whose frequency is its range. Along
the frames it is constant if it stands still, and no tone at all if the scene keeps changing.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ..native import InputError
from .options import check_size
from .stored_array import StoredArray

AXES = ("frames", "elements", "subcarriers")
Order = dict[str, int]

_MOST_READ = 1 << 22  # samples of Y
_LONGEST_TRIED = 64  # along each axis
_FEWEST_SUBCARRIERS = 16  # that a real waveform has, and that can show a tone
# The height of a line's highest peak over that of noise, for no tone and for a clear one.
_NO_TONE, _CLEAR_TONE = 1.3, 2.5
_STILL = 0.9  # the share of its highest peak that a constant line has at zero frequency


def name_axes(shape: tuple[int, ...], names: Sequence[str] | None) -> Order:
    """Axes of length 1 that have no name are ignored."""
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


def row_axes(array: StoredArray, width: int, frames: int, order: Order) -> list[int] | None:
    """The axes of a row for each frame, or the one of a row for all. None if it is neither."""
    long = array.long_axes
    lengths = [array.shape[axis] for axis in long]
    frames_last = order.get("frames", -1) > order["subcarriers"]
    if lengths == [width, frames] and (frames_last or (width != frames and width == 2)):
        return long[::-1]
    return long if lengths in ([width], [frames, width]) else None


def _sizes(y: StoredArray, order: Order) -> list[int]:
    return [y.shape[order[name]] if name in order else 1 for name in AXES]


def _fits(y: StoredArray, x: StoredArray | None, order: Order) -> bool:
    frames, elements, subcarriers = _sizes(y, order)
    with suppress(InputError):
        check_size(elements, subcarriers)
        return x is None or row_axes(x, subcarriers, frames, order) is not None
    return False


def _option(order: Order) -> str:
    return "--axes " + ",".join(sorted(order, key=order.__getitem__))


@dataclass(frozen=True)
class _Line:
    """What the values do along one axis."""

    tone: float
    still: bool

    @classmethod
    def along(cls, values: np.ndarray, axis: int) -> "_Line":
        lines = np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])
        powers = abs(np.fft.fft(lines, 2 * lines.shape[1])) ** 2
        peak = powers.max(axis=1).mean()
        of_noise = powers.mean() * (np.log(lines.shape[1]) + 1)
        return cls(float(peak / (of_noise or 1)), bool(powers[:, 0].mean() >= _STILL * peak))


class Trial:
    """Tries a corner of Y in each order that its shape and that of x allow."""

    def __init__(self, y: StoredArray, x: StoredArray | None) -> None:
        self._y, self._x = y, x
        self._corner: tuple[np.ndarray, list[slice]] | None = None
        names = AXES[-len(y.long_axes) :]
        orders = (dict(zip(each, y.long_axes, strict=True)) for each in permutations(names))
        self._orders = [order for order in orders if _fits(y, x, order)]

    def _read_corner(self) -> tuple[np.ndarray, list[slice]] | None:
        y = self._y
        slowest = y.long_axes[-1 if y.column_major else 0]
        rows = min(_LONGEST_TRIED, _MOST_READ * y.shape[slowest] // y.size)
        if self._corner is None and rows:
            # The middle of the other axes is clear of guard bands.
            firsts = [max(0, (length - _LONGEST_TRIED) // 2) for length in y.shape]
            spans = [slice(first, first + _LONGEST_TRIED) for first in firsts]
            spans[slowest] = slice(0, rows)
            self._corner = np.array(y.read(slowest, spans[slowest])[tuple(spans)]), spans
        return self._corner

    def channel(self, order: Order) -> np.ndarray | None:
        """[frames, N, S] of the corner with x taken out, at unit size so that no spur dominates."""
        if (corner := self._read_corner()) is None:
            return None
        values, spans = corner
        axes = [order[name] for name in AXES if name in order]
        values = np.moveaxis(values, axes, range(len(axes)))
        values = values.reshape(-1, *values.shape[len(axes) - 2 : len(axes)])
        with np.errstate(all="ignore"):
            if self._x is not None:
                frames, _, subcarriers = _sizes(self._y, order)
                own = row_axes(self._x, subcarriers, frames, order) or []
                cut = [spans[order[name]] for name in ("frames", "subcarriers")[-len(own) :]]
                first = int(own[0] > own[-1])  # x is read along its first axis, as it is stored
                part = self._x.read(own[first], cut[first])
                cut[first] = slice(None)
                part = np.moveaxis(part, own, range(len(own)))[tuple(cut)]
                values = values * np.conj(part.astype(complex)).reshape(-1, 1, values.shape[2])
            return np.asarray(np.nan_to_num(values / abs(values), posinf=0, neginf=0))

    def tone(self, order: Order) -> float:
        """How clear an echo is along the subcarriers, as a multiple of what noise gives."""
        channel = self.channel(order)
        return 0 if channel is None else _Line.along(channel, 2).tone

    def _shows_ranges(self, order: Order) -> bool:
        _, elements, subcarriers = _sizes(self._y, order)
        if (
            subcarriers < max(_FEWEST_SUBCARRIERS, elements)
            or (channel := self.channel(order)) is None
        ):
            return False
        line = _Line.along(channel, 2)
        return line.tone > _CLEAR_TONE and not line.still

    def advice(self, refused: Order) -> str:
        """For an order that does not fit: the others that do."""
        others = [order for order in self._orders if order != refused]
        options = map(_option, [o for o in others if self._shows_ranges(o)] or others)
        return f"; Y fits with {' or '.join(options)}" if others else ""

    def check(self, order: Order) -> list[str]:
        """Refuses the usual order if the values speak for another. Lesser doubts are notes."""
        frames, elements, subcarriers = _sizes(self._y, order)
        read_as = (
            f"Y is read as {frames} frame(s) of {elements} elements by {subcarriers} subcarriers"
        )
        others = [each for each in self._orders if each != order]
        wide = self._x is None and elements > subcarriers
        channel = self.channel(order) if others else None
        doubt, likely, moving = None, [], False
        if channel is not None:
            times, angles, ranges = (_Line.along(channel, axis) for axis in range(3))
            if ranges.still and not times.still and ranges.tone > _CLEAR_TONE:
                doubt = "which puts every echo at zero range"
            elif ranges.tone < _NO_TONE:
                doubt = "which shows no echo, unless its symbols x are missing"
            elif wide and angles.still and not times.still:
                doubt = "which makes all elements alike and no two frames"
            moving = not times.still and times.tone > _CLEAR_TONE
            likely = [each for each in others if (doubt or wide) and self._shows_ranges(each)]
        if wide and others and (self._y.column_major or subcarriers < _FEWEST_SUBCARRIERS):
            doubt, likely = "which is more elements than subcarriers", likely or others
        if doubt and likely:
            raise InputError(
                f"{read_as}, {doubt}. It fits better with {' or '.join(map(_option, likely))}; to "
                f"keep the order, give {_option(order)}"
            )
        # A mover is a tone along both axes, so only the way in which Y is stored raises a doubt.
        fft_sized = frames >= _FEWEST_SUBCARRIERS and frames.bit_count() == 1
        transposed = self._y.column_major and fft_sized and (moving or subcarriers.bit_count() > 1)
        if others and (transposed or wide):
            return [f"{read_as}; if its axes are in another order, name them with --axes"]
        return []


def takes_out_modulation(y: StoredArray, candidate: StoredArray, order: Order) -> bool:
    """Whether echoes are much clearer with `candidate` as x than with none."""
    if not (candidate.holds_numbers and _fits(y, candidate, order)):
        return False
    return Trial(y, candidate).tone(order) > _NO_TONE * Trial(y, None).tone(order)
