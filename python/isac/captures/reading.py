# SPDX-License-Identifier: GPL-3.0-or-later
"""From file names to a capture.

One rule holds for every format. All that the files and the options say is used, or is named in a
note as not used, or is refused if it could change the answer.
"""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..files import PathLike, existing_file, naming
from ..native import InputError
from . import faults, names, variables
from .axes import name_axes
from .capture import Capture, Joined
from .folders import Extent
from .formats import Format, format_of, main_file, with_implied_suffix
from .frequency_domain import FrequencyCapture, check_shapes, stated_in
from .matlab import mat_variables
from .meta_sink import open_meta_sink
from .options import MOST_CHANNELS, Options
from .recording import Recording
from .samples import SampleArray, SampleFile, raw_datatype
from .sigmf_frames import frame_arrays
from .sigmf_reader import COLLECTION, open_archive, open_sigmf
from .stored_array import StoredArray, open_npy, open_npz
from .time_domain import TimeCapture
from .variables import Arrays
from .wav import open_wav

_ARRAY_FORMATS = (Format.NPY, Format.NPZ, Format.MAT)
_LARGE_FIELD = 1 << 22  # samples, which take about half a second to unpack


def _arrays_in(path: Path, kind: Format, options: Options | None = None) -> Arrays:
    """With `options`, a Y past the limits is refused before the rest of a `.mat` file is listed."""
    if kind != Format.MAT:
        return open_npy(path) if kind == Format.NPY else open_npz(path)
    arrays = {}
    for name, array in mat_variables(path):
        arrays[name] = array
        # To reach the next field of a compressed struct, all of this one has to be unpacked.
        if options and "." in name and variables.may_be_y(name, options):
            _check_large_field(path, array, options)
    return arrays


def _check_large_field(path: Path, y: StoredArray, options: Options) -> None:
    if y.size > _LARGE_FIELD and not _holds_samples({"Y": y}, options):
        with naming(path):
            check_shapes(y, name_axes(y.shape, options.axes), {})


def _holds_samples(arrays: Arrays, options: Options) -> bool:
    """Options for samples make an array samples, unless it has the shape of frames."""
    y = arrays.get("Y")
    if y is None or not options.given().keys() & {"waveform", "reference_channel", "cyclic_prefix"}:
        return False
    lengths = [y.shape[axis] for axis in y.long_axes]
    framed = {"x", "version"} & arrays.keys() or len(lengths) > 2 or options.subcarriers in lengths
    return not framed


def _is_waveform(path: Path, options: Options) -> bool:
    return any(map(path.samefile, options.waveforms))


def _waveform_names(arrays: Arrays) -> list[str]:
    """Of the arrays that may be the transmit waveform."""
    found = [name for name, array in arrays.items() if array.dtype.kind == "c" and array.size > 1]
    return [name for name in found if name.lower() in ("tx", "waveform")] or found


def _array_recording(path: Path, arrays: Arrays, others: Arrays, options: Options) -> Recording:
    samples = SampleArray(arrays["Y"], path.name)
    references = len(options.waveforms or options.cabled)
    stated = stated_in(arrays, samples.channels - len(options.cabled), references or None)
    start_time_s = stated.pop("start_time_s", None)
    unused = others | {key: arrays[key] for key in arrays.keys() & {"sector_deg"}}
    if _is_waveform(path, options):
        for name in _waveform_names(others):
            del unused[name]
    notes = variables.unused_note(unused) + options.unused(
        ["datatype"], "an array has its own type"
    )
    return Recording(
        samples, "array", Extent.of(path), stated, start_time_s=start_time_s, notes=notes
    )


def _open_arrays(path: Path, kind: Format, options: Options) -> Capture | Recording:
    stored = _arrays_in(path, kind, options)
    with naming(path):
        arrays, others = variables.choose(stored, options)
        if _holds_samples(arrays, options):
            return _array_recording(path, arrays, others, options)
        capture = FrequencyCapture(arrays, others, options, path)
    return Joined([capture], options.unused(["datatype"], "an array has its own type"))


def _open_file(
    path: Path, kind: Format, options: Options, channels: int | None
) -> Sequence[Capture | Recording]:
    """Captures of frames, or recordings of samples. `channels` overrides a file's own number."""
    if kind in _ARRAY_FORMATS:
        return [_open_arrays(path, kind, options)]
    if kind == Format.META_SINK:
        return [open_meta_sink(path, options, channels)]
    if kind == Format.WAV:
        return [open_wav(path, options)]
    if kind == Format.RAW:
        data = Extent.of(path)
        samples = SampleFile(data, raw_datatype(path, options.datatype), channels or 1)
        return [Recording(samples, "raw file", data)]
    recordings = (open_archive if kind == Format.ARCHIVE else open_sigmf)(path, options, channels)
    if not any(each.holds_frames for each in recordings):
        return recordings
    parts = []
    for each in recordings:
        with naming(path):
            arrays, notes = frame_arrays(each, options)
            capture = FrequencyCapture(arrays, {}, options, path, each.checksum_faults)
        parts.append(Joined([capture], notes))
    return parts


def open_waveform(named: PathLike) -> Recording:
    path = existing_file(main_file(existing_file(named)))
    kind = format_of(path)
    if kind in _ARRAY_FORMATS:
        arrays = _arrays_in(path, kind)
        found = _waveform_names(arrays)
        if len(found) != 1:
            raise InputError(
                f"the transmit waveform {path} must hold one complex array, or tx, not "
                f"{variables.contents(arrays)}"
            )
        samples = SampleArray(arrays.pop(found[0]), path.name)
        rate = {key: arrays.pop(key) for key in arrays.keys() & {"sample_rate_hz"}}
        return Recording(
            samples,
            "array",
            Extent.of(path),
            stated_in(rate, 1),
            notes=variables.unused_note(arrays),
        )
    first, *more = _open_file(path, kind, Options(), None)
    if more or not isinstance(first, Recording):
        raise InputError(f"the transmit waveform {path} must be one channel of samples")
    return first


def _distinct_files(named: Sequence[PathLike], options: Options) -> tuple[list[Path], list[str]]:
    """Without what a shell's pattern brings in beside the recordings. Also returns notes."""
    sent = [main_file(existing_file(each)).resolve() for each in options.waveforms]
    paths, notes = [], []
    first_names: dict[Path, Path] = {}
    for path in (existing_file(with_implied_suffix(Path(each))) for each in named):
        main = existing_file(main_file(path))
        if main.resolve() in sent and len(named) > 1:
            notes.append(f"{main.name} is the transmit waveform, and is not used as a channel")
        elif first_names.setdefault(main, path) == path:
            paths.append(main)
    if not paths:
        raise InputError("no capture is named")
    counts = Counter(path.resolve() for path in paths)
    notes += [
        f"{path.name} is named {n} times, and is played as often"
        for path, n in counts.items()
        if n > 1
    ]
    ordered, reordered = names.in_order(paths)
    return ordered, notes + reordered


def _channels_in_each(kinds: Sequence[Format], options: Options) -> int | None:
    """What --channels makes of each file: nothing new, if there is a file for each."""
    channels = options.channels
    if Format.RAW in kinds and not channels and options.fallback:
        channels = options.fallback.receivers + len(options.cabled)
    if Format.RAW in kinds and channels and len(kinds) not in (1, channels):
        raise InputError(f"{len(kinds)} files are named for {channels} channels")
    return None if channels == len(kinds) else channels


def _is_part(recording: Recording) -> bool:
    """Whether it holds only some of an array's channels."""
    numbered = recording.first_channel is not None
    channels = recording.samples.channels
    return channels == 1 or (numbered and channels < recording.stated.get("elements", 0))


def read_capture(named: PathLike | Sequence[PathLike], options: Options) -> Capture:
    """Opens the files and checks their headers. `Surveyed` then checks their first frames."""
    paths, notes = _distinct_files(
        [named] if isinstance(named, str | os.PathLike) else named, options
    )
    kinds = [format_of(path) for path in paths]
    if Format.RAW in kinds and len(set(kinds)) > 1:
        raise InputError(
            f"{paths[kinds.index(Format.RAW)]} would be read as raw samples, and those cannot be "
            "mixed with other captures"
        )
    if kinds.count(Format.RAW) > MOST_CHANNELS:
        raise InputError(f"{len(paths)} files are over the limit on an array's channels")
    channels = _channels_in_each(kinds, options)
    opened = [_open_file(*each, options, channels) for each in zip(paths, kinds, strict=True)]
    collected = {
        each.data.identity()
        for path, found in zip(paths, opened, strict=True)
        for each in found
        if path.suffix.lower() == COLLECTION and isinstance(each, Recording)
    }

    parts: list[Capture | list[Recording]] = []
    loose: list[Recording] = []
    for path, found in zip(paths, opened, strict=True):
        parts += [each for each in found if isinstance(each, Capture)]
        recordings = [each for each in found if isinstance(each, Recording)]
        for each in recordings:
            faults.check_sign(each.samples)
        if len(recordings) > 1 or (recordings and path.suffix.lower() == COLLECTION):
            parts.append(recordings)
        elif recordings and recordings[0].data.identity() not in collected:
            if _is_part(recordings[0]):
                loose += recordings
            else:
                parts.append(recordings)
    if loose:
        parts.append(loose)
        if not options.describes_array and loose[0].first_channel is None:
            notes += names.missing_channel([each.name for each in loose])
    if not set(kinds) & set(_ARRAY_FORMATS):
        notes += options.unused(["variables"], "the capture holds no named arrays")
    sampled = any(isinstance(part, list) for part in parts)
    sent = [open_waveform(each) for each in options.waveforms if sampled]
    if any(_is_waveform(path, options) for path in paths):
        sent = [replace(each, notes=()) for each in sent]  # the capture's own notes cover that file
    return Joined(
        [TimeCapture(part, options, sent) if isinstance(part, list) else part for part in parts],
        notes,
    )
