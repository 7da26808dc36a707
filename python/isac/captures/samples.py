# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex samples in files, in any of SigMF's datatypes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..native import Complex, InputError

DEFAULT_DATATYPE = "cf32_le"


def component_type(datatype: object) -> np.dtype:
    """The NumPy type of I or Q."""
    parts = re.fullmatch(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?", str(datatype).lower())
    if not parts or not (parts[3] or parts[2].endswith("8")):
        raise InputError(
            f"{datatype!r:.40} is not a SigMF datatype such as cf32_le, ci16_le or cu8"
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


@dataclass(frozen=True)
class SampleFile:
    """Interleaved channels in stretches of a file."""

    path: Path
    datatype: str
    channels: int
    #: The first byte and the number of bytes of each stretch.
    stretches: Sequence[tuple[int, int]]
    #: For each gap, the samples before it and the number lost.
    gaps: Sequence[tuple[int, int]] = field(default=())

    @classmethod
    def raw(cls, path: Path, datatype: str, channels: int) -> "SampleFile":
        return cls(path, datatype, channels, [(0, path.stat().st_size)])

    @property
    def stride(self) -> int:
        return 2 * self.channels * component_type(self.datatype).itemsize

    @property
    def length(self) -> int:
        return sum(size // self.stride for _, size in self.stretches)

    @property
    def spare_bytes(self) -> int:
        return self.stretches[-1][1] % self.stride

    def read(self, first: int, count: int) -> Complex:
        """[channels, count]"""
        stride, parts = self.stride, []
        with self.path.open("rb") as file:
            for offset, size in self.stretches:
                taken = max(0, min(count, size // stride - first))
                if taken:
                    file.seek(offset + first * stride)
                    parts.append(file.read(taken * stride))
                first, count = max(0, first - size // stride), count - taken
        pairs = np.frombuffer(b"".join(parts), component_type(self.datatype))
        return decode(pairs.reshape(-1, self.channels, 2).transpose(1, 0, 2))
