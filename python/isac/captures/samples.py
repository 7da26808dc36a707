# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex samples in files and in arrays."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np

from ..files import PathLike
from ..native import Complex, InputError
from .datatypes import Datatype, by_suffix
from .folders import Extent
from .stored_array import COMBINE_IQ, StoredArray

DEFAULT_DATATYPE = "cf32_le"


def raw_datatype(path: PathLike, given: str | None) -> str:
    """That of a file which states none, unless its name does."""
    return given or by_suffix(Path(path)) or DEFAULT_DATATYPE


def encode(samples: Complex, datatype: str) -> bytes:
    return Datatype.named(datatype).encode(samples)


def sample_bytes(datatype: str, channels: int) -> int:
    return channels * Datatype.named(datatype).size


class Samples(ABC):
    """The samples of one or more channels, read a span at a time."""

    name: str
    datatype: str
    channels: int
    length: int
    spare_bytes = 0  # at the end, which make no whole sample

    @abstractmethod
    def read(self, first: int, count: int) -> Complex:
        """[channels, count]"""

    def read_into(self, first: int, out: Complex) -> None:
        """Fills `out` [channels, count], whose rows are each contiguous."""
        out[:] = self.read(first, out.shape[1])

    def read_as(self, datatype: str, channels: int) -> "Samples | None":
        """The same bytes in another format, if the file leaves that open."""
        return None


class SampleFile(Samples):
    """Interleaved channels. `stretches` give the first byte and the size of each unbroken part."""

    def __init__(
        self,
        file: Extent,
        datatype: str,
        channels: int,
        stretches: Sequence[tuple[int, int]] | None = None,
    ) -> None:
        self.name, self.datatype, self.channels = file.name, datatype, channels
        self._file, self._datatype = file, Datatype.named(datatype)
        self._stretches = stretches or [(0, file.size)]
        self._stride = sample_bytes(datatype, channels)
        self._starts = [0, *accumulate(size // self._stride for _, size in self._stretches)]
        self.length = self._starts[-1]
        self.spare_bytes = sum(size % self._stride for _, size in self._stretches)

    def read(self, first: int, count: int) -> Complex:
        out = np.empty((self.channels, max(min(count, self.length - first), 0)), np.complex64)
        self.read_into(first, out)
        return out

    def read_into(self, first: int, out: Complex) -> None:
        direct = self._datatype.is_native and self.channels == 1
        data = out[0].view(np.uint8) if direct else np.empty(out.shape[1] * self._stride, np.uint8)
        left = data
        while len(left):
            stretch = bisect_right(self._starts, first) - 1
            taken = min(len(left) // self._stride, self._starts[stretch + 1] - first)
            offset = self._stretches[stretch][0] + (first - self._starts[stretch]) * self._stride
            self._file.read_into(offset, left[: taken * self._stride])
            first, left = first + taken, left[taken * self._stride :]
        if not direct:
            self._datatype.decode(data, out)

    def read_as(self, datatype: str, channels: int) -> Samples | None:
        return SampleFile(self._file, datatype, channels, self._stretches)


class SampleArray(Samples):
    """An array of [samples], [channels, samples] or [samples, channels]."""

    def __init__(self, array: StoredArray, name: str) -> None:
        lengths = [array.shape[axis] for axis in array.long_axes]
        if array.dtype.kind != "c":
            raise InputError(
                f"the samples in {name} are not complex: they are {array.dtype}. " + COMBINE_IQ
            )
        if len(lengths) not in (1, 2) or 0 in lengths:
            raise InputError(
                f"the samples in {name} must be [channels, samples], not {list(array.shape)}"
            )
        self.name, self.datatype = name, array.dtype.name
        self._array = array
        self._time_axis = max(reversed(array.long_axes), key=array.shape.__getitem__)
        self.length = array.shape[self._time_axis]
        self.channels = array.size // self.length

    def read(self, first: int, count: int) -> Complex:
        values = self._array.read(self._time_axis, slice(first, first + count))
        rows = np.moveaxis(values, self._time_axis, -1).reshape(self.channels, -1)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.require(rows, np.complex64, ("C", "A"))


def read_looped(file: Samples, first: int, count: int) -> Complex:
    """[channels, count], going on from the start after the last sample."""
    first %= file.length
    rows = file.read(first, min(count, file.length - first))
    if (missing := count - rows.shape[1]) > 0:
        start = file.read(0, min(missing, file.length))
        rows = np.hstack([rows, start[:, np.arange(missing) % file.length]])
    return rows
