# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex samples in files, in any of SigMF's datatypes."""

import re
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ..native import Complex, InputError
from .folders import Extent
from .stored_array import COMBINE_IQ, StoredArray

DEFAULT_DATATYPE = "cf32_le"


def component_type(datatype: object) -> np.dtype:
    """The NumPy type of I or Q."""
    parts = re.fullmatch(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?", str(datatype).lower())
    if not parts or not (parts[3] or parts[2].endswith("8")):
        raise InputError(
            f"{datatype!r:.40} is not a SigMF datatype such as cf32_le (complex64, or UHD's fc32 "
            "and float), ci16_le (UHD's sc16 and short) or cu8"
        )
    if parts[1] == "r":
        raise InputError(f"the samples are not complex ({datatype}), so this is no radar capture")
    return np.dtype(f"{'>' if parts[3] == '_be' else '<'}{parts[2][0]}{int(parts[2][1:]) // 8}")


def _full_scale(component: np.dtype) -> tuple[float, float]:
    """What stands for 1.0, and for 0.0."""
    one = 1.0 if component.kind == "f" else 2.0 ** (8 * component.itemsize - 1)
    return one, one if component.kind == "u" else 0.0


def decode(pairs: np.ndarray) -> Complex:
    """From [..., 2] of I and Q. Integers are scaled to ±1."""
    one, zero = _full_scale(pairs.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.require((pairs - zero) / one if one != 1 else pairs, np.float32, ("C", "A"))
    samples: Complex = values.view(np.complex64)[..., 0]
    return samples


def encode(samples: Complex, datatype: str) -> bytes:
    component = component_type(datatype)
    pairs = np.stack([samples.real, samples.imag], axis=-1)
    if component.kind != "f":
        one, zero = _full_scale(component)
        pairs = np.clip(np.round(pairs.astype(float) * one), -one, one - 1) + zero
    return pairs.astype(component).tobytes()


def sample_bytes(datatype: str, channels: int) -> int:
    return 2 * channels * component_type(datatype).itemsize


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
        self._file = file
        self._stretches = stretches or [(0, file.size)]
        self._stride = sample_bytes(datatype, channels)
        self._starts = [0, *accumulate(size // self._stride for _, size in self._stretches)]
        self.length = self._starts[-1]
        self.spare_bytes = sum(size % self._stride for _, size in self._stretches)

    def read(self, first: int, count: int) -> Complex:
        parts, end = [], min(first + count, self.length)
        while first < end:
            stretch = bisect_right(self._starts, first) - 1
            taken = min(end, self._starts[stretch + 1]) - first
            offset = self._stretches[stretch][0] + (first - self._starts[stretch]) * self._stride
            parts.append(self._file.read(offset, taken * self._stride))
            first += taken
        pairs = np.frombuffer(b"".join(parts), component_type(self.datatype))
        return decode(pairs.reshape(-1, self.channels, 2).transpose(1, 0, 2))

    def read_as(self, datatype: str, channels: int) -> Samples:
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
