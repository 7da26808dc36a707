# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the files that metadata names, in a folder or an archive, and never outside it."""

import os
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from ..files import existing_file
from ..native import InputError


@dataclass(frozen=True)
class Extent:
    """The bytes of one file, which may lie inside another."""

    name: str
    path: Path
    offset: int
    size: int
    #: Keeps a temporary `path` from being deleted.
    owner: object = field(default=None, compare=False)

    @classmethod
    def of(cls, path: Path) -> "Extent":
        return cls(path.name, path, 0, existing_file(path).stat().st_size)

    def read(self, first: int, count: int) -> bytes:
        """No more than there is."""
        data = bytearray(max(0, min(count, self.size - first)))
        self.read_into(min(first, self.size), data)
        return bytes(data)

    def read_into(self, first: int, room: Any) -> None:
        """Fills `room`, which is a contiguous buffer."""
        left, at = memoryview(room).cast("B"), self.offset + first
        file = os.open(self.path, os.O_RDONLY)  # a file object takes longer than a small read
        try:
            while left.nbytes:
                if not (count := os.preadv(file, [left], at)):
                    raise InputError(f"{self.name} has shrunk since it was opened")
                left, at = left[count:], at + count
        finally:
            os.close(file)

    def identity(self) -> tuple[int, int, int]:
        """The same under every name of the file."""
        status = self.path.stat()
        return status.st_dev, status.st_ino, self.offset


class Folder(Protocol):
    def locate(self, name: str) -> Extent:
        """A file in this folder or below it."""

    def of(self, name: str) -> "Folder":
        """The folder that holds that file."""


def inner_name(name: object) -> str:
    """A name from metadata, if it stays inside the folder."""
    if not isinstance(name, str) or set(name) & set("\\\0") or {"", ".."} & set(name.split("/")):
        raise InputError(f"the metadata names {name!r:.60}, which is not a file in its own folder")
    return name


def in_any_case(path: Path) -> Path:
    """`path`, or the file beside it whose name differs only in case."""
    try:
        if path.exists():
            return path
        return next((p for p in path.parent.iterdir() if p.name.lower() == path.name.lower()), path)
    except (OSError, ValueError):  # no such folder, or no possible name
        return path


class Directory:
    """The user's `own` files may be links to anywhere. A file that metadata picks may not."""

    def __init__(self, folder: Path, own: tuple[str, ...] = (), root: Path | None = None) -> None:
        self._folder = folder
        self._own = [name.lower() for name in own]
        self._root = root or folder.resolve()

    def locate(self, name: str) -> Extent:
        path = existing_file(in_any_case(self._folder / inner_name(name)))
        if name.lower() not in self._own and not path.resolve().is_relative_to(self._root):
            raise InputError(f"{path} is a link that leads out of the recording's folder")
        return Extent.of(path)

    def of(self, name: str) -> Folder:
        inner = posixpath.dirname(inner_name(name))
        return Directory(self._folder / inner, root=self._root) if inner else self


class ArchiveFolder:
    """`members` are by their paths in lower case."""

    def __init__(self, archive: Path, members: Mapping[str, Extent], folder: str = "") -> None:
        self._archive, self._members, self._folder = archive, members, folder

    def _find(self, name: str) -> str:
        wanted = posixpath.normpath(posixpath.join(self._folder, inner_name(name))).lower()
        if wanted in self._members:
            return wanted
        # A collection's recordings may be in any folder of its archive.
        found = [each for each in self._members if f"/{each}".endswith(f"/{name.lower()}")]
        if len(found) != 1:
            how_many = f"{len(found)} files" if found else "no regular file"
            raise InputError(f"{self._archive} holds {how_many} named {name:.80}")
        return found[0]

    def locate(self, name: str) -> Extent:
        return self._members[self._find(name)]

    def of(self, name: str) -> Folder:
        return ArchiveFolder(self._archive, self._members, posixpath.dirname(self._find(name)))
