# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes time-domain captures, with the waveform to transmit."""

import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..files import PathLike, check_writable, move, working_folder, write_text, writing
from ..native import Complex, InputError, Parameters
from ..optional import need
from . import sigmf_writer
from .datatypes import Datatype
from .samples import DEFAULT_DATATYPE, encode

_INTEGER_RMS = 0.15  # of full scale: room for the peaks of OFDM and noise


@dataclass(frozen=True)
class Layout:
    datatype: str = DEFAULT_DATATYPE
    split: bool = False  # one raw file for each channel
    shorten: int = 0  # samples missing from the end of the last file
    gaps: Sequence[Sequence[int]] = ()  # drops to record in SigMF: first sample, number lost


def _write_channels(paths: Sequence[Path], batches: Iterable[Complex], layout: Layout) -> None:
    datatype = Datatype.named(layout.datatype)
    gain = 1.0 if datatype.kind == "f" else None
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("wb")) for path in paths]
        for samples in batches:
            gain = gain or _INTEGER_RMS / float(np.sqrt(np.mean(np.abs(samples) ** 2)) or 1)
            for file, channels in zip(files, np.split(samples, len(files)), strict=True):
                file.write(encode(channels.T * np.float32(gain), layout.datatype))
        files[-1].truncate(max(0, files[-1].tell() - datatype.size * layout.shorten))


def _segments(gaps: Sequence[Sequence[int]]) -> list[dict[str, Any]]:
    segments, missing = [{"core:sample_start": 0, "core:global_index": 0}], 0
    for start, lost in sorted(map(tuple, gaps)):
        segments.append({"core:sample_start": start - missing, "core:global_index": start + lost})
        missing += lost
    return segments


def write_samples(
    path: PathLike,
    params: Parameters,
    waveform: Complex | Iterable[Complex],
    batches: Iterable[Complex],
    layout: Layout,
) -> list[Path]:
    """The form follows the name: a SigMF recording, collection or archive, or else raw.

    The waveform may come in pieces, each `[samples]` or `[M, samples]`. Returns the files that it
    wrote, with those of the waveform last.
    """
    target = check_writable(path)
    suffix = target.suffix.lower()
    sigmf = suffix.startswith(".sigmf")
    split = suffix == ".sigmf-collection" or (layout.split and not sigmf)
    if suffix in (".npz", ".npy", ".mat"):
        raise InputError(f"{suffix} is for frequency-domain captures; name a SigMF or raw file")
    if suffix in (".wav", ".rf64"):
        raise InputError("WAV files are read, but not written; name a SigMF or raw file")
    if sigmf and Datatype.named(layout.datatype).is_packed:
        raise InputError(f"SigMF has no datatype {layout.datatype}; name a raw file")
    if (layout.shorten and not split) or (layout.gaps and not sigmf):
        raise InputError(
            "unequal lengths need a file for each channel, and tagged drops need SigMF"
        )
    if suffix == ".sigmf-collection":
        need("sigmf", "writing a SigMF collection")  # before the long work
    stems = [f"{target.stem}_{n}" for n in range(params.receivers)] if split else [target.stem]

    with (
        writing(target),
        tempfile.TemporaryDirectory(".partial", target.name, working_folder(target)) as folder,
    ):
        data = [Path(folder, stem + (".sigmf-data" if sigmf else target.suffix)) for stem in stems]
        sent = [
            Path(folder, name) for name in sigmf_writer.sent_names(target.stem, params.transmitters)
        ]
        described = [file.with_suffix(".sigmf-meta") for file in data if sigmf]
        header = sigmf_writer.sample_header(
            params, target.stem, layout.datatype, params.receivers // len(stems)
        )
        for channel, file in enumerate(described):
            write_text(file, sigmf_writer.metadata(params, header, _segments(layout.gaps), channel))
        _write_channels(data, batches, layout)
        pieces = [waveform] if isinstance(waveform, np.ndarray) else waveform
        _write_channels(sent, map(np.atleast_2d, pieces), Layout())

        kept = [*data, *described, *sent]
        if suffix == ".sigmf":
            sigmf_writer.write_archive(target, {file.name: file for file in kept})
            kept = sent
        for file in kept:
            move(file, target.with_name(file.name))
    if suffix == ".sigmf-collection":
        sigmf_writer.write_collection(
            target, [target.with_name(file.name) for file in described], params
        )
    whole = [target] if suffix in (".sigmf", ".sigmf-collection") else []
    return whole + [target.with_name(file.name) for file in kept]
