# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes time-domain captures, with the waveform to transmit."""

import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..files import PathLike, check_writable, replacing, write_text
from ..native import Complex, InputError, Parameters
from . import sigmf_writer
from .samples import DEFAULT_DATATYPE, component_type, encode

_INTEGER_RMS = 0.15  # of full scale: room for the peaks of OFDM and noise


@dataclass(frozen=True)
class Layout:
    datatype: str = DEFAULT_DATATYPE
    split: bool = False  # one raw file for each channel
    shorten: int = 0  # samples missing from the end of the last file
    gaps: Sequence[Sequence[int]] = ()  # drops to record in SigMF: first sample, number lost


def _write_channels(paths: Sequence[Path], batches: Iterable[Complex], layout: Layout) -> None:
    component = component_type(layout.datatype)
    gain = 1.0 if component.kind == "f" else None
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("wb")) for path in paths]
        for samples in batches:
            gain = gain or _INTEGER_RMS / float(np.sqrt(np.mean(np.abs(samples) ** 2)) or 1)
            for file, channels in zip(files, np.split(samples, len(files)), strict=True):
                file.write(encode(channels.T * np.float32(gain), layout.datatype))
        files[-1].truncate(max(0, files[-1].tell() - 2 * component.itemsize * layout.shorten))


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

    The waveform may come in pieces. Returns the files that it wrote, the waveform last.
    """
    target = check_writable(path)
    suffix = target.suffix.lower()
    sigmf = suffix.startswith(".sigmf")
    split = suffix == ".sigmf-collection" or (layout.split and not sigmf)
    if suffix in (".npz", ".npy", ".mat"):
        raise InputError(f"{suffix} is for frequency-domain captures; name a SigMF or raw file")
    if (layout.shorten and not split) or (layout.gaps and not sigmf):
        raise InputError(
            "unequal lengths need a file for each channel, and tagged drops need SigMF"
        )
    stems = [f"{target.stem}_{n}" for n in range(params.elements)] if split else [target.stem]

    with tempfile.TemporaryDirectory(".partial", target.name, target.resolve().parent) as folder:
        data = [Path(folder, stem + (".sigmf-data" if sigmf else target.suffix)) for stem in stems]
        sent = Path(folder, f"{target.stem}.tx.cf32")
        described = [file.with_suffix(".sigmf-meta") for file in data if sigmf]
        header = {
            "core:datatype": layout.datatype,
            "core:sample_rate": params.sample_rate_hz,
            "core:num_channels": params.elements // len(stems),
            "isac:cyclic_prefix": params.cyclic_prefix,
            "isac:waveform": sent.name,
        }
        for channel, file in enumerate(described):
            write_text(file, sigmf_writer.metadata(params, header, _segments(layout.gaps), channel))
        _write_channels(data, batches, layout)
        with sent.open("wb") as stream:
            for samples in [waveform] if isinstance(waveform, np.ndarray) else waveform:
                stream.write(encode(samples, DEFAULT_DATATYPE))

        kept = [*data, *described, sent]
        if suffix == ".sigmf":
            sigmf_writer.write_archive(target, kept)
            kept = [sent]
        for file in kept:
            with replacing(target.with_name(file.name)) as working:
                file.replace(working)
    if suffix == ".sigmf-collection":
        sigmf_writer.write_collection(
            target, [target.with_name(file.name) for file in described], params
        )
    whole = [target] if suffix in (".sigmf", ".sigmf-collection") else []
    return whole + [target.with_name(file.name) for file in kept]
