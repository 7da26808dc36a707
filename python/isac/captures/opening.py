# SPDX-License-Identifier: GPL-3.0-or-later
"""From file names to a capture."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..files import PathLike, existing_file
from ..native import Complex, InputError, Parameters
from . import sigmf_reader
from .capture import Capture, Joined, Options
from .frequency_domain import KEYS, FrequencyCapture
from .matlab import open_mat
from .samples import DEFAULT_DATATYPE, SampleFile
from .sigmf_reader import Recording, open_sigmf
from .stored_array import StoredArray, open_npy, open_npz
from .surveyed import Surveyed
from .time_domain import TimeCapture

_LONGEST_WAVEFORM = 1 << 25


def open_capture(paths: PathLike | Sequence[PathLike], **options: Any) -> Capture:
    """Opens one capture, several in a row, or one file for each channel.

    The keywords are the fields of `Options`.
    """
    return Surveyed(open_unsurveyed(paths, **options))


def open_unsurveyed(paths: PathLike | Sequence[PathLike], **options: Any) -> Capture:
    """The same, with frequency-domain frames exactly as they are stored."""
    named = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not named:
        raise InputError("no capture is named")
    settings = Options(**options)
    if settings.channels is not None and not 1 <= settings.channels <= 1 << 16:
        raise InputError(f"{settings.channels} is no number of channels")
    files = [existing_file(path) for path in named]
    kinds = {_kind(file) for file in files}
    if "raw" not in kinds:
        return _open_described(files, settings)
    if len(kinds) > 1:
        raise InputError("raw sample files cannot be mixed with other captures")
    return _open_raw(files, settings)


def capture_parameters(paths: PathLike | Sequence[PathLike], **options: Any) -> Parameters:
    """The parameters that a capture states."""
    return open_unsurveyed(paths, **options).params


def checksum_faults(paths: Sequence[PathLike]) -> list[str]:
    """A sentence for each SigMF recording whose data is not as it was recorded."""
    return [
        f"{recording.dataset} does not match its core:sha512: it is damaged, or was edited"
        for path in map(existing_file, paths)
        if _kind(path) == "sigmf"
        for recording in open_sigmf(path, Options(datatype=DEFAULT_DATATYPE, channels=1))
        if recording.fails_checksum()
    ]


def load_waveform(path: PathLike) -> Complex:
    """Transmit samples from a raw `cf32_le` file or a SigMF recording."""
    return _read_waveform(_waveform_file(path))


def _waveform_file(path: PathLike) -> SampleFile:
    found = existing_file(path)
    if _kind(found) == "sigmf":
        return open_sigmf(found, Options())[0].samples
    return SampleFile.raw(found, DEFAULT_DATATYPE, 1)


def _read_waveform(file: SampleFile) -> Complex:
    if file.channels != 1 or file.spare_bytes or not 0 < file.length <= _LONGEST_WAVEFORM:
        raise InputError(
            f"the transmit waveform {file.path} must be one channel of 1 to {_LONGEST_WAVEFORM} "
            f"whole {file.datatype} samples"
        )
    samples: Complex = file.read(0, file.length)[0]
    return samples


def _kind(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix in sigmf_reader.SUFFIXES:
        return "sigmf"
    return suffix if suffix in (".npz", ".npy", ".mat") else "raw"


def _open_raw(paths: Sequence[Path], options: Options) -> Capture:
    if options.waveform is None and options.reference_channel is None:
        raise InputError(
            f"{paths[0]} is not .npz, .npy, .mat or SigMF, so it is read as raw samples, and "
            "those need the transmit waveform: give --tx"
        )
    cabled = options.reference_channel is not None
    channels = options.channels or (
        options.fallback.elements + cabled if options.fallback else len(paths)
    )
    if channels < 2:
        raise InputError(
            "give one raw file for each channel, or --channels for an interleaved file"
        )
    if len(paths) not in (1, channels):
        raise InputError(f"{len(paths)} files are named for {channels} channels")
    datatype = options.datatype or DEFAULT_DATATYPE
    files = [SampleFile.raw(path, datatype, channels // len(paths)) for path in paths]
    description = f"{len(paths)} raw file(s) of {datatype} samples"
    return TimeCapture(files, _sent(options, None), _timing(options, {}), description)


def _sent(options: Options, recording: Recording | None) -> SampleFile | int:
    """The file with what was transmitted, or the number of the channel that has it."""
    if options.reference_channel is not None:
        if options.waveform is not None:
            raise InputError("give --tx or --reference-channel, not both")
        return options.reference_channel
    if options.waveform is not None:
        return _waveform_file(options.waveform)
    if recording and (named := recording.waveform()):
        return named
    raise InputError("time-domain samples need the transmit waveform: give --tx")


def _timing(options: Options, stated: dict[str, Any]) -> dict[str, Any]:
    """Sample rate and subcarrier spacing say the same, so only the firmest of them is kept."""
    values = options.settle(stated)
    rate, spacing = options.sample_rate_hz, options.subcarrier_spacing_hz
    if (
        rate
        and spacing
        and not math.isclose(rate, spacing * values.get("subcarriers", 0), rel_tol=1e-4)
    ):
        raise InputError("--sample-rate must be --subcarrier-spacing times --subcarriers")
    if spacing is None and values.get("sample_rate_hz") is not None:
        values.pop("subcarrier_spacing_hz", None)
    return values


def _open_recordings(recordings: Sequence[Recording], options: Options) -> Capture:
    first = recordings[0]
    stated = first.stated()
    for other in recordings:
        if other.stated().get("sample_rate_hz") != stated.get("sample_rate_hz"):
            raise InputError("the channels' recordings differ in their sample rates")
    sent = _sent(options, first)
    if len(carriers := first.carriers()) > 1 and options.carrier_hz is None:
        raise InputError(
            f"the radio was retuned during the recording ({carriers[0]:g} Hz, then {carriers[1]:g} "
            "Hz): split it, or give --carrier"
        )
    description = f"{len(recordings)} SigMF recording(s) of {first.samples.datatype} samples"
    return TimeCapture(
        [each.samples for each in recordings], sent, _timing(options, stated), description
    )


def _open_frames(path: Path, arrays: dict[str, StoredArray], options: Options) -> Capture:
    try:
        capture = FrequencyCapture(arrays, options, f"frequency-domain frames in {path.name}")
        # MATLAB users put the frames last as often as first.
        if _kind(path) == ".mat" and capture.axes_in_doubt:
            raise InputError(
                "Y has more elements than subcarriers, so the order of its axes is in doubt: "
                "name it with --axes"
            )
        return capture
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _open_described(paths: Sequence[Path], options: Options) -> Capture:
    parts: list[Capture] = []
    channels: list[Recording] = []
    for path in paths:
        if _kind(path) == ".npy":
            parts.append(_open_frames(path, {"Y": open_npy(path)}, options))
        elif _kind(path) != "sigmf":
            reader = open_npz if _kind(path) == ".npz" else open_mat
            parts.append(_open_frames(path, reader(path, KEYS), options))
        elif (recordings := open_sigmf(path, options))[0].holds_frames:
            parts += [_open_frames(path, each.arrays(), options) for each in recordings]
        elif len(recordings) == 1 and recordings[0].samples.channels == 1:
            channels += recordings
        else:
            parts.append(_open_recordings(recordings, options))
    if channels:
        parts.append(_open_recordings(channels, options))
    return parts[0] if len(parts) == 1 else Joined(parts)
