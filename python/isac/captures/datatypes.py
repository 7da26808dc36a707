# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to store a complex sample: SigMF's datatypes, and packed integers of 12 and 24 bits."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..native import Complex, InputError

_NAME = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8|i12(?=_le)|i24(?=_le))(_le|_be)?")
_SUFFIX = re.compile(r"\.(?:(cs|ci|sc)(8|12|16|32)|(cu)(8|16|32)|(cf|fc)(32|64))")
_WORD_BITS = 32  # into which a packed value is unpacked


@dataclass(frozen=True)
class Datatype:
    """Of I and of Q. Integers are scaled to ±1.

    Packed values follow each other from the lowest bit up, I first, as in SoapySDR's CS12 and in
    WAV files.
    """

    kind: str  # "f", "i" or "u"
    bits: int
    byte_order: str

    @classmethod
    def named(cls, name: object) -> "Datatype":
        parts = _NAME.fullmatch(str(name).lower())
        if not parts or not (parts[3] or parts[2].endswith("8")):
            raise InputError(
                f"{name!r:.40} is not a SigMF datatype such as cf32_le (complex64, or UHD's fc32 "
                "and float), ci16_le (UHD's sc16 and short) or cu8, nor ci12_le (packed 12-bit)"
            )
        if parts[1] == "r":
            raise InputError(f"the samples are not complex ({name}), so this is no radar capture")
        return cls(parts[2][0], int(parts[2][1:]), ">" if parts[3] == "_be" else "<")

    @property
    def size(self) -> int:
        """Of a sample, in bytes."""
        return self.bits // 4

    @property
    def is_packed(self) -> bool:
        return self.bits.bit_count() > 1

    @property
    def _component(self) -> np.dtype:
        bits = _WORD_BITS if self.is_packed else self.bits
        return np.dtype(f"{self.byte_order}{self.kind}{bits // 8}")

    @property
    def _full_scale(self) -> tuple[float, float]:
        """What stands for 1.0, and for 0.0."""
        one = 1.0 if self.kind == "f" else 2.0 ** (self.bits - 1)
        return one, one if self.kind == "u" else 0.0

    @property
    def is_native(self) -> bool:
        """Whether the stored bytes are those of complex64."""
        return self._component == np.dtype(np.float32)

    def decode(self, data: np.ndarray, out: Complex) -> None:
        """Fills `out` [channels, samples] from the bytes of interleaved samples."""
        stored = (
            self._unpacked(data.tobytes()).ravel() if self.is_packed else data.view(self._component)
        )
        one, zero = self._full_scale
        direct = len(out) == 1
        values = out[0].view(np.float32) if direct else np.empty(len(stored), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            if self.is_native and not direct:
                values = stored
            else:
                np.copyto(values, stored - zero if zero else stored, "unsafe")
            if one != 1:
                values *= np.float32(1 / one)
        if not direct:
            out[:] = values.view(np.complex64).reshape(-1, len(out)).T

    def _unpacked(self, data: bytes) -> np.ndarray:
        """[samples, 2]. Each value is read as a word that starts at its first byte."""
        count, padded = len(data) // self.size, data + bytes(_WORD_BITS // 4)
        columns = []
        for byte, bit in (divmod(first_bit, 8) for first_bit in (0, self.bits)):
            words: np.ndarray = np.ndarray(count, self._component, padded, byte, (self.size,))
            columns.append(words << (_WORD_BITS - self.bits - bit) >> (_WORD_BITS - self.bits))
        return np.stack(columns, axis=-1)

    def encode(self, samples: Complex) -> bytes:
        pairs = np.stack([samples.real, samples.imag], axis=-1)
        if self.kind != "f":
            one, zero = self._full_scale
            pairs = np.clip(np.round(pairs.astype(float) * one), -one, one - 1) + zero
        if not self.is_packed:
            return pairs.astype(self._component).tobytes()
        i, q = pairs.astype(np.int64).reshape(-1, 2).T % (1 << self.bits)
        words = (i | q << self.bits).astype("<i8")
        return bytes(words[:, None].view(np.uint8)[:, : self.size].tobytes())


def by_suffix(path: Path) -> str | None:
    """The datatype that a name such as `rx.cs16`, `rx.sc16` or `rx.cu8` states."""
    if not (parts := _SUFFIX.fullmatch(path.suffix.lower())):
        return None
    letters, bits = filter(None, parts.groups())
    kind = "u" if "u" in letters else "f" if "f" in letters else "i"
    return f"c{kind}{bits}" + "_le" * (bits != "8")
