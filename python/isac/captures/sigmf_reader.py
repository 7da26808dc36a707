# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, collections and archives.

They are read without the `sigmf` package, so that an archive is streamed in place, any JSON
encoding works, and no name in the metadata leads out of its folder.
"""

import hashlib
import posixpath
import re
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ..files import check_json_size, listed, parse_json, whole_number
from ..native import InputError
from . import sigmf_metadata as metadata
from .archives import BYTES_AT_ONCE, MOST_MEMBERS, archive_members
from .folders import ArchiveFolder, Directory, Extent, Folder, inner_name
from .names import by_number
from .options import MOST_CHANNELS, MOST_STATED_CHANNELS, Options
from .recording import Recording
from .samples import DEFAULT_DATATYPE, SampleFile, sample_bytes
from .sigmf_metadata import Object, objects
from .sigmf_writer import END

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_JOURNAL = re.compile(rf".*\.partial\d*\{META}")


@dataclass(frozen=True)
class SigmfRecording(Recording):
    holds_frames: bool = False
    #: The first sample of each segment that states a sector, and that sector.
    sectors: list[tuple[int, tuple[float, float]]] = field(default_factory=list)
    unfinished: bool = False  # a `Journal`, which may end within a frame


def _read_json(file: Extent) -> Object:
    check_json_size(file.size, file.name)
    text = file.read(0, file.size)
    if _JOURNAL.fullmatch(file.name) and b"]}\n" in text and not text.endswith(END.encode()):
        # Its writer was killed while it added segments. Each of those ends with a sector.
        text = text[: text.rindex(b"]}\n")] + b"]}" + END.encode()
    return parse_json(text, file.name)


def _checksum_faults(data: Extent, header: Object) -> list[str]:
    if "core:sha512" not in header:
        return []
    digest = hashlib.sha512()
    for first in range(0, data.size, BYTES_AT_ONCE):
        digest.update(data.read(first, BYTES_AT_ONCE))
    if digest.hexdigest() == str(header["core:sha512"]).lower():
        return []
    return [f"{data.name} does not match its core:sha512: it is damaged, or was edited"]


def _stretches(
    data: Extent, stride: int, header: Object, segments: list[Object], starts: list[int]
) -> list[tuple[int, int]]:
    """The first byte and the size of each stretch of samples between headers."""
    end = data.size - whole_number(header.get("core:trailing_bytes", 0), "core:trailing_bytes")
    stretches, offset, done = [], 0, 0
    for segment, start in zip(segments, starts, strict=True):
        if skipped := whole_number(segment.get("core:header_bytes", 0), "core:header_bytes"):
            stretches.append((offset, (start - done) * stride))
            offset, done = offset + (start - done) * stride + skipped, start
    if offset > end:
        raise InputError(f"{data.name} is shorter than its metadata says")
    return [*stretches, (offset, end - offset)]


def _format(
    header: Object, options: Options, channels: int | None, notes: list[str]
) -> tuple[str, int]:
    datatype = str(header.get("core:datatype"))
    if options.datatype and options.datatype.lower() != datatype.lower():
        notes.append(
            f"core:datatype {datatype:.20} is not used: --datatype says {options.datatype}"
        )
    own = whole_number(
        header.get("core:num_channels", 1), "core:num_channels", MOST_STATED_CHANNELS
    )
    if channels and channels != own and "core:num_channels" in header:
        notes.append(f"core:num_channels {own} is not used: --channels says {channels}")
    if not (channels or own):
        raise InputError("a recording must have at least one channel")
    return options.datatype or datatype, channels or own


def _dataset(folder: Folder, stem: str, header: Object) -> Extent:
    try:
        return folder.locate(header.get("core:dataset", stem + DATA))
    except InputError:
        if header.get("core:metadata_only") is True:
            raise InputError(f"{stem}{META} is metadata only: it comes with no samples") from None
        raise


def _waveform(folder: Folder, name: str) -> Recording:
    file = folder.locate(name)
    return Recording(SampleFile(file, DEFAULT_DATATYPE, 1), "raw file", file)


def _open_recording(
    folder: Folder,
    stem: str,
    options: Options,
    channels: int | None = None,
    collection: Object | None = None,
    place: int | None = None,
) -> SigmfRecording:
    """`place` is the number of its first channel in the collection."""
    document = _read_json(folder.locate(stem + META))
    (header,) = objects([document.get("global")], "global section")
    segments = objects(document.get("captures", []), "captures")
    metadata.check_extensions(header)
    stated = metadata.stated_values(header)
    starts = metadata.segment_starts(header, segments)
    notes = metadata.unused_keys([header, *segments, collection or {}])

    holds_frames = header.get("isac:domain") == "frequency"
    datatype, channels = _format(header, options, None if holds_frames else channels, notes)
    data = _dataset(folder, stem, header)
    stretches = _stretches(data, sample_bytes(datatype, channels), header, segments, starts)
    samples = SampleFile(data, datatype, channels, stretches)
    if starts and starts[-1] > samples.length:
        notes.append(f"{data.name} is cut short: its metadata goes on past its last sample")

    calendar = metadata.calendar_clock(segments, starts, notes)
    counted = metadata.sample_clock(header, segments, starts)
    # Sample counts are exact, so they are used unless only the times can show a gap or a start.
    counts = len(counted.stamps) > 1 or (
        len(calendar.stamps) < 2 and (not calendar.stamps or "core:global_index" in segments[0])
    )
    first = metadata.first_channel(header)
    elements = stated.get("elements", 0) if holds_frames else channels
    return SigmfRecording(
        samples,
        "SigMF recording",
        data,
        stated=stated,
        tunings_hz=metadata.tunings(segments),
        clock=counted if counts else calendar,
        start_time_s=calendar.start_s(stated.get("sample_rate_hz")),
        waveforms=[partial(_waveform, folder, name) for name in metadata.waveform_names(header)],
        track_settings=objects([header.get("isac:track", {})], "isac:track")[0],
        first_channel=first,
        positions_m=metadata.positions_m(
            header, segments, collection or {}, elements, place if first is None else first
        ),
        phase_offset_deg=metadata.phase_offset_deg(header, segments),
        notes=notes,
        checksum_faults=partial(_checksum_faults, data, header),
        holds_frames=holds_frames,
        unfinished=bool(_JOURNAL.fullmatch(stem + META)),
        sectors=[
            (start, metadata.pair(segment["isac:sector_deg"], "a sector"))
            for segment, start in zip(segments, starts, strict=True)
            if "isac:sector_deg" in segment
        ],
    )


def _stream_names(collection: Object, name: str) -> list[str]:
    streams = collection.get("core:streams")
    if not isinstance(streams, list) or not 0 < len(streams) <= MOST_CHANNELS:
        raise InputError(f"{name} must list 1 to {MOST_CHANNELS} recordings in core:streams")
    # Early collections list pairs of name and hash.
    entries = (
        s.get("name") if isinstance(s, dict) else s[0] if isinstance(s, list) and s else s
        for s in streams
    )
    names = [inner_name(entry).removesuffix(META) for entry in entries]
    if len(set(names)) < len(names):
        raise InputError(f"{name} lists a recording twice: {max(names, key=names.count):.80}")
    return names


def _open_all(
    folder: Folder, names: list[str], options: Options, collection: Object
) -> list[SigmfRecording]:
    recordings, place = [], 0
    for name in names:
        own = folder.of(name + META)
        recordings.append(
            _open_recording(own, posixpath.basename(name), options, None, collection, place)
        )
        place += recordings[-1].samples.channels
    return recordings


def _open_collection(folder: Folder, name: str, options: Options) -> list[SigmfRecording]:
    (collection,) = objects([_read_json(folder.locate(name)).get("collection")], "collection")
    metadata.check_extensions(collection)
    return _open_all(folder, _stream_names(collection, name), options, collection)


def open_archive(path: Path, options: Options, channels: int | None) -> list[SigmfRecording]:
    """Its one recording, or those of its collection, or else all in the order of their names."""
    members = archive_members(path)
    root = ArchiveFolder(path, members)
    collections = [name for name in members if name.endswith(COLLECTION)]
    stems = sorted(
        (name.removesuffix(META) for name in members if name.endswith(META)), key=by_number
    )
    if len(collections) > 1 or not 0 < len(stems) <= (
        MOST_MEMBERS if collections else MOST_CHANNELS
    ):
        raise InputError(
            f"{path} holds {len(stems)} SigMF recording(s) and {len(collections)} collection(s): "
            "unpack it, and name the files to read"
        )
    notes = []
    if collections:
        found = _open_collection(
            root.of(collections[0]), posixpath.basename(collections[0]), options
        )
        if len(found) < len(stems):
            notes.append(
                f"{len(stems) - len(found)} recording(s) in {path.name} are not used: its "
                "collection does not list them"
            )
    elif len(stems) == 1:
        found = [
            _open_recording(
                root.of(stems[0] + META), posixpath.basename(stems[0]), options, channels
            )
        ]
    else:
        found = _open_all(root, stems, options, {})
        if any(each.first_channel is None for each in found):
            if any(each.samples.channels > 1 or each.holds_frames for each in found):
                raise InputError(
                    f"{path} holds {len(found)} recordings and no collection to say how they "
                    "belong together: unpack it, and name the files to read"
                )
            names = listed(each.name for each in found)
            notes.append(
                f"{path.name} has no collection, so the channels are in the order of their "
                f"names: {names}"
            )
    return [replace(found[0], notes=[*found[0].notes, *notes]), *found[1:]]


def open_sigmf(path: Path, options: Options, channels: int | None) -> list[SigmfRecording]:
    """One recording, or those of a collection. `channels` overrides what a lone one says."""
    if path.suffix.lower() == COLLECTION:
        return _open_collection(Directory(path.parent, (path.name,)), path.name, options)
    folder = Directory(path.parent, (path.stem + META, path.stem + DATA))
    return [_open_recording(folder, path.stem, options, channels)]


def describes(meta: Path, data: Path) -> bool:
    """Whether that metadata has `data` as its core:dataset."""
    try:
        header = _read_json(Extent.of(meta)).get("global")
    except InputError:
        return False
    return isinstance(header, dict) and header.get("core:dataset") == data.name
