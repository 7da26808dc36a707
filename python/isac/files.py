# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading small files and writing any file, with errors that name the cause."""

import codecs
import errno
import json
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from .native import InputError

PathLike: TypeAlias = str | os.PathLike[str]

LARGEST_JSON = 128 << 20  # room for a SigMF segment for each of a million frames
STANDARD_OUTPUT = "-"
_LARGEST_NUMBER = 1e300  # JSON's integers have no limit, and a float must hold them
_TEXT_CONTROLS = frozenset(b"\t\n\r\f\x1a")
_SNIFFED_BYTES = 4096  # samples with noise in them hold a control character long before this
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class WriteError(OSError):
    """An `OSError` that says which file could not be written, and why."""

    def __str__(self) -> str:
        return f"cannot write {self.filename}: {self.strerror}"


def existing_file(path: PathLike) -> Path:
    found = Path(path)
    if not os.path.isfile(found):
        cause = "it is not a regular file" if os.path.exists(found) else "no such file"
        raise InputError(f"cannot read {found}: {cause}")
    if not os.access(found, os.R_OK):
        raise InputError(f"cannot read {found}: permission denied")
    return found


def check_json_size(size: int, name: PathLike) -> None:
    if size > LARGEST_JSON:
        raise InputError(f"{name} is over the limit of {LARGEST_JSON >> 20} MiB for metadata")


def parse_json(data: bytes, name: PathLike) -> dict[str, Any]:
    """A JSON object in UTF-8, -16 or -32, with or without a byte-order mark."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(values := dict(pairs)) < len(pairs):
            raise ValueError("a key appears twice")
        return values

    try:
        document = json.loads(data, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{name} must hold a JSON object")
    return document


def read_json(path: PathLike) -> dict[str, Any]:
    found = existing_file(path)
    check_json_size(found.stat().st_size, found)
    return parse_json(found.read_bytes(), found)


@contextmanager
def reading(name: PathLike, kind: str) -> Iterator[None]:
    """Puts what a parser raises on a damaged file down to that file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # NumPy, zipfile and h5py raise a dozen kinds between them
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            copy = f"an unpacked copy of {name} in {tempfile.gettempdir()} (TMPDIR)"
            raise WriteError(error.errno, error.strerror, copy) from None
        raise InputError(f"{name} is not a readable {kind}: {error}") from None


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Puts an OSError down to that output: a full disk names no file, or only a temporary one."""
    try:
        yield
    except OSError as error:
        name = "standard output" if path == STANDARD_OUTPUT else os.fspath(path)
        raise WriteError(error.errno, error.strerror or str(error), name) from None


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Puts a file's name before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def is_text(path: PathLike) -> bool:
    """Whether a file starts as text in UTF-8, or in UTF-16 with a byte-order mark."""
    with open(path, "rb") as file:
        start = file.read(_SNIFFED_BYTES)
    marked = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = codecs.getincrementaldecoder("utf-16" if marked else "utf-8-sig")().decode(start)
    except UnicodeError:
        return False
    controls = {ord(character) for character in text if character < " "}
    return controls <= _TEXT_CONTROLS and ("\n" in text or 0 < len(start) < _SNIFFED_BYTES)


def check_writable(path: PathLike) -> Path:
    """Fails before long work rather than after it."""
    target = Path(path)
    folder = target.resolve().parent
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    if not folder.is_dir():
        raise InputError(f"cannot write {target}: the folder {folder} does not exist")
    if not os.access(target if target.exists() else folder, os.W_OK):
        raise InputError(f"cannot write {target}: permission denied")
    return target


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None
    return Path(path)


def working_folder(target: Path) -> Path:
    """Where to prepare a file: on the disk that it goes to, unless it is a pipe or a device."""
    return target.parent if _is_special(target) else target.resolve().parent


def _is_special(target: Path) -> bool:
    return target.exists() and not target.is_file()


def _rename(finished: Path, target: Path) -> None:
    with finished.open("rb") as written:  # some disks only report a lack of room now
        os.fsync(written.fileno())
    finished.replace(target.resolve())


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Gives a file to write, which takes the place of `path` only if all goes well."""
    target = check_writable(path)
    with writing(target):
        if _is_special(target):
            yield target
            return
        working = working_folder(target) / f".{secrets.token_hex(4)}.partial{target.suffix}"
        try:
            yield working
            _rename(working, target)
        finally:
            working.unlink(missing_ok=True)


def move(finished: Path, path: PathLike) -> None:
    """Puts a file in the place of `path`. If that fails, both stay as they were."""
    target = check_writable(path)
    with writing(target):
        disk = finished.stat().st_dev
        if not _is_special(target) and working_folder(target).stat().st_dev == disk:
            _rename(finished, target)
            return
        with replacing(target) as working, finished.open("rb") as old, working.open("wb") as new:
            shutil.copyfileobj(old, new)
        finished.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Replaces the file only once it is complete. The string "-" means standard output."""
    if path == STANDARD_OUTPUT:
        with writing(path), open(1, "wb", closefd=False) as stream:  # sys.stdout may be redirected
            stream.write(text.encode(errors="backslashreplace"))
        return
    with replacing(path) as working:
        working.write_text(text, encoding="utf-8", errors="backslashreplace")


def finite_number(value: Any, what: str) -> float:
    """`value` from a file, which may be anything."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not abs(value) < _LARGEST_NUMBER
    ):
        raise InputError(f"{what} must be a finite number, not {value!r:.40}")
    return float(value)


def whole_number(value: Any, what: str, most: int = 2**62) -> int:
    number = finite_number(value, what)
    if not (number.is_integer() and 0 <= number <= most):
        raise InputError(f"{what} must be a whole number from 0 to {most}, not {value!r:.40}")
    return int(value)


def printable(text: str) -> str:
    """Escapes what a file or its name holds that a terminal would take as a command."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def listed(names: Iterable[str], most: int = 12) -> str:
    """Names from a file, of which there may be any number of any length."""
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(f"{name:.80}" for name in names[:most]) + more
