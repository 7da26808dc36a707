# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, collections and archives.

The `sigmf` package writes ours. Reading is done here, so that an archive is streamed in
place, any JSON encoding works, and no name in the metadata leads out of its folder.
"""

import hashlib
import posixpath
import tarfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..files import check_json_size, existing_file, finite_number, parse_json, reading, whole_number
from ..native import InputError
from .capture import PAIRS, SCALARS, Options
from .frequency_domain import VERSION
from .samples import SampleFile
from .stored_array import StoredArray

SUFFIXES = (".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf")
_MOST_MEMBERS = 8192
_HASHED_AT_ONCE = 1 << 20


class _Folder(Protocol):
    def locate(self, name: str) -> tuple[Path, int, int]:
        """The file that holds `name`, the first byte, and the number of bytes."""


def _plain(name: object) -> str:
    if not isinstance(name, str) or name in ("", ".", "..") or set(name) & set("/\\\0"):
        raise InputError(f"the metadata names {name!r:.60}, which is not a file in its own folder")
    return name


class _Directory:
    def __init__(self, named: Path) -> None:
        self._folder = named.parent
        self._stem = named.stem

    def locate(self, name: str) -> tuple[Path, int, int]:
        path = self._folder / _plain(name)
        if not path.exists():  # extensions may be in upper case
            path = next((p for p in self._folder.iterdir() if p.name.lower() == name.lower()), path)
        # The user's own pair of files may be links; a file that metadata picks may not.
        if path.stem != self._stem and path.resolve().parent != self._folder.resolve():
            raise InputError(f"{path} is a link that leads out of the recording's folder")
        return path, 0, existing_file(path).stat().st_size


class _Archive:
    def __init__(self, path: Path, members: dict[str, tarfile.TarInfo], folder: str) -> None:
        self._path, self._members, self._folder = path, members, folder

    def locate(self, name: str) -> tuple[Path, int, int]:
        # A collection's recordings may each have a folder of their own.
        for folder in (self._folder, posixpath.join(self._folder, Path(_plain(name)).stem)):
            if member := self._members.get(posixpath.join(folder, name).lower()):
                if member.offset_data + member.size > self._path.stat().st_size:
                    raise InputError(f"{self._path} is cut short")
                return self._path, member.offset_data, member.size
        raise InputError(f"{self._path} holds no regular file named {name}")


def _read_json(folder: _Folder, name: str) -> dict[str, Any]:
    path, offset, size = folder.locate(name)
    check_json_size(size, name)
    with path.open("rb") as file:
        file.seek(offset)
        return parse_json(file.read(size), name)


def _objects(values: object, what: str) -> list[dict[str, Any]]:
    if not isinstance(values, list) or not all(isinstance(value, dict) for value in values):
        raise InputError(f"the metadata's {what} must be made of JSON objects")
    return values


def _pair(values: object, what: str) -> tuple[float, float]:
    if not isinstance(values, list) or len(values) != 2:
        raise InputError(f"{what} must be a minimum and a maximum")
    return finite_number(values[0], what), finite_number(values[1], what)


@dataclass(frozen=True)
class Recording:
    samples: SampleFile
    header: dict[str, Any]
    segments: list[dict[str, Any]]
    folder: _Folder
    dataset: str

    @property
    def holds_frames(self) -> bool:
        return self.header.get("isac:domain") == "frequency"

    def stated(self) -> dict[str, Any]:
        """What the metadata says, under the names of `Options`."""
        own = {
            key.removeprefix("isac:"): v
            for key, v in self.header.items()
            if key.startswith("isac:")
        }
        if own.get("version", VERSION) != VERSION:
            raise InputError(f"this release reads captures of version {VERSION} only")
        values: dict[str, Any] = {
            key: finite_number(own[key], key) for key in SCALARS if key in own
        }
        values |= {key: _pair(own[key], key) for key in PAIRS if key in own}
        for key in ("elements", "subcarriers", "cyclic_prefix"):
            if key in own:
                values[key] = whole_number(own[key], key, 2**30)
        if "core:sample_rate" in self.header:
            values["sample_rate_hz"] = finite_number(
                self.header["core:sample_rate"], "the sample rate"
            )
        if carriers := self.carriers():
            values.setdefault("carrier_hz", carriers[0])
        return values

    def carriers(self) -> list[float]:
        tuned = (s["core:frequency"] for s in self.segments if s.get("core:frequency"))
        return list(dict.fromkeys(finite_number(value, "core:frequency") for value in tuned))

    def waveform(self) -> SampleFile | None:
        """The transmit waveform that the metadata names."""
        if "isac:waveform" not in self.header:
            return None
        path, offset, size = self.folder.locate(self.header["isac:waveform"])
        return SampleFile(path, "cf32_le", 1, [(offset, size)])

    def fails_checksum(self) -> bool:
        """Reads all of the data, if the metadata has its SHA-512."""
        if "core:sha512" not in self.header:
            return False
        path, offset, size = self.folder.locate(self.dataset)
        digest = hashlib.sha512()
        with path.open("rb") as file:
            file.seek(offset)
            for left in range(size, 0, -_HASHED_AT_ONCE):
                digest.update(file.read(min(left, _HASHED_AT_ONCE)))
        return digest.hexdigest() != str(self.header["core:sha512"]).lower()

    def arrays(self) -> dict[str, StoredArray]:
        """A frequency-domain recording: each frame is the N rows of Y, and then x."""
        stated = self.stated()
        elements, subcarriers = stated.get("elements", 0), stated.get("subcarriers", 0)
        length = (elements + 1) * subcarriers
        if not length or self.samples.channels != 1 or self.samples.length % length:
            raise InputError("the data is not whole frames of isac:elements by isac:subcarriers")
        frames = self.samples.length // length

        def records(span: slice) -> np.ndarray:
            first, end, _ = span.indices(frames)
            values = self.samples.read(first * length, (end - first) * length)
            return values.reshape(-1, elements + 1, subcarriers)

        kind = np.dtype(np.complex64)
        arrays = {
            key: StoredArray.of(np.array(stated[key]))
            for key in (*SCALARS, *PAIRS)
            if key in stated
        }
        arrays["Y"] = StoredArray(
            (frames, elements, subcarriers), kind, lambda _, span: records(span)[:, :-1]
        )
        arrays["x"] = StoredArray((frames, subcarriers), kind, lambda _, span: records(span)[:, -1])
        if marked := [segment for segment in self.segments if "isac:sector_deg" in segment]:
            starts = np.array([0] + [_start(segment) // length for segment in marked])
            sectors = np.array(
                [stated.get("sector_deg", (-90, 90))]
                + [_pair(s["isac:sector_deg"], "a sector") for s in marked]
            )

            def sectors_of(_: int, span: slice) -> np.ndarray:
                rows = np.searchsorted(starts, np.arange(*span.indices(frames)), "right") - 1
                return np.asarray(sectors[rows])

            arrays["sector_deg"] = StoredArray((frames, 2), sectors.dtype, sectors_of)
        return arrays


def _start(segment: dict[str, Any]) -> int:
    return whole_number(segment.get("core:sample_start", 0), "core:sample_start")


def _gaps(segments: list[dict[str, Any]]) -> list[tuple[int, int]]:
    gaps, lost = [], None
    for segment in segments:
        if "core:global_index" in segment or lost is None:
            index = whole_number(
                segment.get("core:global_index", _start(segment)), "core:global_index"
            )
            if lost is not None and index - _start(segment) > lost:
                gaps.append((_start(segment), index - _start(segment) - lost))
            lost = index - _start(segment)
    return gaps


def _open_recording(folder: _Folder, stem: str, options: Options) -> Recording:
    document = _read_json(folder, f"{stem}.sigmf-meta")
    (header,) = _objects([document.get("global")], "global section")
    segments = _objects(document.get("captures", []), "captures")
    starts = [_start(segment) for segment in segments]
    if starts != sorted(starts):
        raise InputError("the metadata's captures are not in the order of their samples")
    channels = options.channels or whole_number(
        header.get("core:num_channels", 1), "core:num_channels", 1 << 16
    )
    if channels < 1:
        raise InputError("a recording must have at least one channel")
    dataset = header.get("core:dataset", f"{stem}.sigmf-data")
    path, offset, size = folder.locate(dataset)
    end = offset + size - whole_number(header.get("core:trailing_bytes", 0), "core:trailing_bytes")
    datatype = options.datatype or str(header.get("core:datatype"))
    stride = SampleFile(path, datatype, channels, []).stride

    stretches, done = [], 0
    for segment, start in zip(segments, starts, strict=True):
        if skipped := whole_number(segment.get("core:header_bytes", 0), "core:header_bytes"):
            stretches.append((offset, (start - done) * stride))
            offset, done = offset + (start - done) * stride + skipped, start
    if offset > end:
        raise InputError(f"{path} is shorter than its metadata says")
    samples = SampleFile(
        path, datatype, channels, [*stretches, (offset, end - offset)], _gaps(segments)
    )
    return Recording(samples, header, segments, folder, dataset)


def _open_collection(folder: _Folder, name: str, options: Options) -> list[Recording]:
    (collection,) = _objects([_read_json(folder, name).get("collection")], "collection")
    streams = collection.get("core:streams")
    if not isinstance(streams, list) or not 0 < len(streams) <= _MOST_MEMBERS:
        raise InputError(f"{name} must list 1 to {_MOST_MEMBERS} recordings in core:streams")
    # Early collections list pairs of name and hash.
    names = (
        s.get("name") if isinstance(s, dict) else s[0] if isinstance(s, list) and s else s
        for s in streams
    )
    return [_open_recording(folder, _plain(n).removesuffix(".sigmf-meta"), options) for n in names]


def _open_archive(path: Path, options: Options) -> list[Recording]:
    members: dict[str, tarfile.TarInfo] = {}
    with (
        reading(path, "SigMF archive (an uncompressed tar file)"),
        tarfile.open(path, "r:") as archive,
    ):
        for number, member in enumerate(archive):
            if number >= _MOST_MEMBERS:
                raise InputError(f"{path} is over the limit of {_MOST_MEMBERS} members")
            if (
                member.isreg()
                and not member.issparse()
                and not Path(member.name).name.startswith("._")
            ):
                members[posixpath.normpath(member.name).lower()] = member
    for name in members:
        if name.endswith(".sigmf-collection"):
            folder, base = posixpath.split(name)
            return _open_collection(_Archive(path, members, folder), base, options)
    found = [posixpath.split(name) for name in members if name.endswith(".sigmf-meta")]
    if len(found) != 1:
        raise InputError(
            f"{path} holds {len(found)} recordings and no collection to give their order: "
            "unpack it, and name them channel by channel"
        )
    ((folder, base),) = found
    return [
        _open_recording(_Archive(path, members, folder), base.removesuffix(".sigmf-meta"), options)
    ]


def open_sigmf(path: Path, options: Options) -> list[Recording]:
    """One recording, or those of a collection in its order."""
    if path.suffix.lower() == ".sigmf":
        return _open_archive(path, options)
    if path.suffix.lower() == ".sigmf-collection":
        return _open_collection(_Directory(path), path.name, options)
    return [_open_recording(_Directory(path), path.stem, options)]
