# SPDX-License-Identifier: GPL-3.0-or-later
"""Which axis of Y is which."""

from collections.abc import Sequence

from ..native import InputError
from .stored_array import StoredArray

AXES = ("frames", "elements", "subcarriers")
Order = dict[str, int]  # the number of each named axis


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
    """An array's axes of frames and of `width` values, or only the latter if all frames share it.

    None if its shape allows neither.
    """
    long = array.long_axes
    lengths = [array.shape[axis] for axis in long]
    frames_last = order.get("frames", -1) > order["subcarriers"]
    if lengths == [width, frames] and (frames_last or (width != frames and width == 2)):
        return long[::-1]
    return long if lengths in ([width], [frames, width]) else None


def sizes_in(y: StoredArray, order: Order) -> list[int]:
    """The numbers of frames, elements and subcarriers."""
    return [y.shape[order[name]] if name in order else 1 for name in AXES]


def axes_option(order: Order) -> str:
    return "--axes " + ",".join(sorted(order, key=order.__getitem__))
