# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of tar and zip archives. A plain tar is read in place, and the others unpacked."""

import bz2
import gzip
import lzma
import posixpath
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, cast

from ..files import reading
from ..native import InputError
from .folders import Extent

MOST_MEMBERS = 8192  # several files for each channel of the largest array
BYTES_AT_ONCE = 1 << 20  # to copy or hash: little memory, and few calls
GZIP_MAGIC = b"\x1f\x8b\x08"
ZIP_MAGIC = b"PK\x03\x04"
DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    GZIP_MAGIC: gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"BZh": bz2.open,
}
# Samples with noise in them shrink tenfold at most. Small archives may hold anything.
_MOST_COMPRESSION = 100
_ALWAYS_UNPACKED = 64 << 20
_LARGEST_TAR_HEADER = 4 << 20  # real ones have a few kilobytes
_ZIP_END_BYTES = 70_000  # the last record, with a comment of up to 64 KiB
_ZIP_ENTRY_BYTES = 1024  # in the directory; ten times the usual


def too_many_members(path: Path) -> ValueError:
    return InputError(f"{path} is over the limit of {MOST_MEMBERS} members")


def open_zip(path: Path) -> zipfile.ZipFile:
    """Checks the directory's size first, as `zipfile` reads all of it."""
    file = Extent.of(path)
    end = file.read(max(0, file.size - _ZIP_END_BYTES), _ZIP_END_BYTES)
    _, found, record = end.rpartition(b"PK\x05\x06")
    members, size = (int.from_bytes(part, "little") for part in (record[6:8], record[8:12]))
    if found and (members > MOST_MEMBERS or size > MOST_MEMBERS * _ZIP_ENTRY_BYTES):
        raise too_many_members(path)
    return zipfile.ZipFile(path)


class _SmallReads:
    """Keeps `tarfile` from reading a header of any size that a damaged archive claims."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.seek, self.tell, self.seekable = file.seek, file.tell, file.seekable

    def read(self, count: int) -> bytes:
        if not 0 <= count <= _LARGEST_TAR_HEADER:
            raise ValueError(f"a header claims {count} bytes")
        return self._file.read(count)


class UnpackingLimit:
    """Counts the bytes that a compressed file unpacks to. `advice` is for one that has too many."""

    def __init__(self, path: Path, advice: str) -> None:
        self._path, self._advice = path, advice
        self._most = max(_ALWAYS_UNPACKED, _MOST_COMPRESSION * path.stat().st_size)
        self._reserved = 0

    def check(self, total: int) -> None:
        if total > self._most:
            raise InputError(
                f"{self._path} is over the limit for a compressed file: it unpacks to more than "
                f"{_MOST_COMPRESSION} times its size. {self._advice}"
            )

    def reserve(self, size: int) -> None:
        """Before `size` more bytes go into a temporary file."""
        self._reserved += size
        self.check(self._reserved)
        folder = tempfile.gettempdir()
        if size > BYTES_AT_ONCE and size > shutil.disk_usage(folder).free:
            raise InputError(
                f"{folder} has no room to unpack {size >> 20} MiB of {self._path}: set TMPDIR to "
                "another folder"
            )


class _Unpacker(UnpackingLimit):
    """Copies members into one temporary file, which goes when the last of them does."""

    def __init__(self, archive: Path) -> None:
        super().__init__(archive, "Unpack it yourself, if you trust it")
        self._copy = tempfile.NamedTemporaryFile(prefix="gr_isac_")  # noqa: SIM115

    def add(self, name: str, member: IO[bytes], size: int) -> Extent:
        path, offset = Path(self._copy.name), self._copy.tell()
        self.reserve(size)
        shutil.copyfileobj(member, self._copy, BYTES_AT_ONCE)
        self._copy.flush()
        return Extent(
            posixpath.basename(name), path, offset, self._copy.tell() - offset, self._copy
        )


def _zip_members(path: Path) -> Iterator[tuple[str, Extent]]:
    unpacker = _Unpacker(path)
    with open_zip(path) as archive:
        unpacker.check(sum(info.file_size for info in archive.infolist()))
        for info in archive.infolist():
            if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{path} is compressed by another method than deflate: unpack it")
            if not info.is_dir():
                with archive.open(info) as member:
                    yield info.filename, unpacker.add(info.filename, member, info.file_size)


def _tar_members(path: Path, decompress: Callable[..., Any] | None) -> Iterator[tuple[str, Extent]]:
    unpacker = _Unpacker(path) if decompress else None
    with (
        (decompress or open)(path, "rb") as file,
        tarfile.open(mode="r:", fileobj=cast("IO[bytes]", _SmallReads(file))) as archive,
    ):
        for number, info in enumerate(archive):
            end = info.offset_data + info.size
            if number >= MOST_MEMBERS:
                raise too_many_members(path)
            if unpacker:
                unpacker.check(end)
            elif info.isreg() and not info.issparse() and end > path.stat().st_size:
                raise InputError(f"{path} is cut short")
            if not info.isreg() or info.issparse():
                continue
            if unpacker and (member := archive.extractfile(info)):
                yield info.name, unpacker.add(info.name, member, info.size)
            else:
                name = posixpath.basename(info.name)
                yield info.name, Extent(name, path, info.offset_data, info.size)
        while unpacker and file.read(BYTES_AT_ONCE):  # the checksum is at the very end
            unpacker.check(file.tell())


def archive_members(path: Path) -> dict[str, Extent]:
    """The regular files, by their paths in lower case."""
    start = Extent.of(path).read(0, max(map(len, DECOMPRESSORS)))
    decompress = next(
        (use for magic, use in DECOMPRESSORS.items() if start.startswith(magic)), None
    )
    with reading(path, "SigMF archive (a tar or zip file; unpack any other compressed file)"):
        members = (
            _zip_members(path) if start.startswith(ZIP_MAGIC) else _tar_members(path, decompress)
        )
        return {
            posixpath.normpath(name).lower(): extent
            for name, extent in members
            if not extent.name.startswith("._")  # what macOS adds
        }
