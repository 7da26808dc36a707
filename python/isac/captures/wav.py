# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64 files, in which each pair of audio channels is the I and Q of one receiver.

The header is read here, since a library would not stream the samples of a file that a killed
recorder left without its lengths.
"""

import re
import struct
from pathlib import Path

from ..files import reading
from ..native import InputError
from .folders import Extent
from .options import Options
from .recording import Recording
from .samples import SampleFile, Samples, sample_bytes

MAGICS = (b"RIFF", b"RF64", b"BW64")

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DATATYPES = {
    (_PCM, 8): "cu8",
    (_PCM, 16): "ci16_le",
    (_PCM, 24): "ci24_le",
    (_PCM, 32): "ci32_le",
    (_FLOAT, 32): "cf32_le",
    (_FLOAT, 64): "cf64_le",
}
_CHUNK = struct.Struct("<4sI")  # its name and its size
_FIRST_CHUNK_AT = 12
_SIZE_IS_ELSEWHERE = 0xFFFFFFFF
_MOST_CHUNKS = 256  # real files have a handful
_USED_BYTES = 64  # of any chunk but the data

Chunks = dict[bytes, tuple[int, int]]  # the first byte and the stated size of each, by its name


class _WavSamples(SampleFile):
    def read_as(self, datatype: str, channels: int) -> Samples | None:
        return None  # the header leaves nothing open


def _chunks(file: Extent) -> tuple[Chunks, int]:
    """Also returns where they end. That is the end of the file if all their sizes are right."""
    chunks: Chunks = {}
    place = _FIRST_CHUNK_AT
    for _ in range(_MOST_CHUNKS):
        head = file.read(place, _CHUNK.size)
        if len(head) < _CHUNK.size or not re.match(rb"[ -~]{4}", head):
            break
        name, size = _CHUNK.unpack(head)
        if name == b"data" and size == _SIZE_IS_ELSEWHERE and b"ds64" in chunks:
            (size,) = struct.unpack("<8xQ", file.read(chunks[b"ds64"][0], 16))
        if name != b"data" and place + _CHUNK.size + size > file.size:
            break
        chunks.setdefault(name, (place + _CHUNK.size, size))
        place += _CHUNK.size + size + size % 2
    return chunks, place


def _format(name: str, chunk: bytes) -> tuple[str, int, int]:
    """The datatype, the number of receivers and the sample rate."""
    code, tracks, rate, _, stride, bits = struct.unpack_from("<HHIIHH", chunk)
    if code == _EXTENSIBLE:
        (code,) = struct.unpack_from("<H", chunk, 24)
    datatype = _DATATYPES.get((code, 8 * -(-bits // 8)))  # 12 bits are stored in 16
    if datatype is None:
        raise InputError(
            f"{name} holds WAV format {code} with {bits} bits: save it as plain integers or floats"
        )
    if tracks % 2 or not tracks:
        raise InputError(
            f"the samples in {name} are not complex: it has {tracks} audio channel(s), and each "
            "receiver takes two, for I and Q"
        )
    if stride != sample_bytes(datatype, tracks // 2):
        raise InputError(
            f"{name} is damaged: {tracks} values of {bits} bits are not {stride} bytes"
        )
    return datatype, tracks // 2, rate


def _tuning_hz(auxi: bytes) -> int:
    """From the chunk of SDR programs, after two times that start with a year; or else 0."""
    if len(auxi) < 36 or auxi.startswith((b"<", b"\xff\xfe")):  # some write XML there
        return 0
    return int.from_bytes(auxi[32:36], "little")


def open_wav(path: Path, options: Options) -> Recording:
    file = Extent.of(path)
    with reading(path, "WAV file"):
        if file.read(0, 4) not in MAGICS or file.read(8, 4) != b"WAVE":
            raise ValueError("it does not start with RIFF or RF64, and WAVE")
        chunks, end = _chunks(file)
        if not {b"fmt ", b"data"} <= chunks.keys():
            raise ValueError("it lacks its format or its data")
        starts = {
            name: file.read(first, min(size, _USED_BYTES)) for name, (first, size) in chunks.items()
        }
        datatype, channels, rate = _format(path.name, starts[b"fmt "])

    notes = options.unused(["datatype"], "a WAV file has its own type")
    first, size = chunks[b"data"]
    # A recorder writes the length last, and in a plain WAV file it overflows at 4 GiB.
    if list(chunks)[-1] == b"data" and end not in (file.size, file.size + size % 2):
        if size != _SIZE_IS_ELSEWHERE:
            notes.append(
                f"the header of {path.name} states {size} bytes of samples, but "
                f"{file.size - first} follow it: it is read to its end"
            )
        size = file.size - first
    tuning = 0 if options.carrier_hz else _tuning_hz(starts.get(b"auxi", b""))
    if tuning:
        notes.append(
            f"the carrier is taken from the WAV header as {tuning / 1e9:.7g} GHz. That cannot hold "
            "one over 4.29 GHz, which needs --carrier"
        )
    return Recording(
        _WavSamples(file, datatype, channels, [(first, size)]),
        "WAV file",
        file,
        {"sample_rate_hz": float(rate)} if rate else {},
        tunings_hz=[tuning] if tuning else [],
        notes=notes,
    )
