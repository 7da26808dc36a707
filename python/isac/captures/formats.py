# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a file's format from its name and its first bytes, and finds the files that go with it."""

import os
from enum import Enum, auto
from pathlib import Path

from ..files import is_text
from ..native import InputError
from . import meta_sink, sigmf_reader, wav
from .archives import DECOMPRESSORS, ZIP_MAGIC
from .folders import Extent, in_any_case
from .matlab import HDF5_MAGIC, OCTAVE_FORMATS
from .sigmf_reader import COLLECTION, DATA, META


class Format(Enum):
    NPY = auto()
    NPZ = auto()
    MAT = auto()
    SIGMF = auto()
    ARCHIVE = auto()
    META_SINK = auto()
    WAV = auto()
    RAW = auto()


_BY_SUFFIX = {
    ".npy": Format.NPY,
    ".npz": Format.NPZ,
    ".mat": Format.MAT,
    ".sigmf": Format.ARCHIVE,
    **dict.fromkeys((META, DATA, COLLECTION), Format.SIGMF),
    **dict.fromkeys((".wav", ".rf64"), Format.WAV),
}
_ARCHIVE_SUFFIXES = (".gz", ".xz", ".bz2", ".zip", ".tgz", ".txz")
_TAR_MAGIC_AT = 257
_ZIP_FIRST_NAME_BYTES = 128  # a zip file's first name starts at byte 30
_MARKED_BYTES = 512  # every format has its mark within these


def format_of(path: Path) -> Format:
    start, suffix = Extent.of(path).read(0, _MARKED_BYTES), path.suffix.lower()
    if start.startswith(b"\x93NUMPY"):
        return Format.NPY
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    if start.startswith((b"MATLAB ", HDF5_MAGIC, *OCTAVE_FORMATS)):
        return Format.MAT
    if start.startswith(ZIP_MAGIC):
        return Format.NPZ if b".npy" in start[:_ZIP_FIRST_NAME_BYTES] else Format.ARCHIVE
    # Raw samples may begin with so short a mark by chance, so the name must agree.
    compressed = start.startswith(tuple(DECOMPRESSORS)) and suffix in _ARCHIVE_SUFFIXES
    if compressed or start[_TAR_MAGIC_AT:].startswith(b"ustar"):
        return Format.ARCHIVE
    if meta_sink.starts_with_header(path) or meta_sink.starts_with_header(
        meta_sink.detached_header(path)
    ):
        return Format.META_SINK
    if start.startswith(wav.MAGICS) and start[8:12] == b"WAVE":
        return Format.WAV
    if is_text(path):
        raise InputError(
            f"{path} is a text file, which is not read as a capture: leave it out, or save its "
            "numbers as .npy, .npz or .mat"
        )
    return Format.RAW


def with_implied_suffix(path: Path) -> Path:
    """A SigMF recording may be named without its suffix."""
    meta = f"{path}{META}"
    return Path(meta) if not os.path.exists(path) and os.path.isfile(meta) else path


def main_file(path: Path) -> Path:
    """The one name for a recording that is several files, any of which the user may name."""
    if path.suffix == meta_sink.HEADER_SUFFIX and meta_sink.starts_with_header(path):
        return path.with_suffix("")
    meta, suffix = path.with_suffix(META), path.suffix.lower()
    if suffix == DATA:
        return in_any_case(meta)
    may_be_dataset = _BY_SUFFIX.get(suffix) in (None, Format.WAV)
    return meta if may_be_dataset and sigmf_reader.describes(meta, path) else path
