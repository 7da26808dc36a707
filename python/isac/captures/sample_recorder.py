# SPDX-License-Identifier: GPL-3.0-or-later
"""Records a radio's samples as SigMF, so that the recording opens whenever it is cut off."""

import json
import os
from collections.abc import Mapping
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..files import PathLike, check_writable, writing
from ..native import Complex, InputError, Parameters
from . import sigmf_writer
from .samples import DEFAULT_DATATYPE
from .sigmf_reader import DATA, META

_ENDING = b"\n]}\n"  # of the metadata, whose list of segments comes last so that it can grow


def recording_files(name: PathLike, transmitters: int = 1) -> list[Path]:
    """The metadata, the samples and what each transmitter sent."""
    stem = os.fspath(name).removesuffix(META).removesuffix(DATA)
    if Path(stem).suffix.lower().startswith(".sigmf") or not os.path.basename(stem):
        raise InputError(f"cannot record to {name}: give a plain name, or one that ends in {META}")
    return [*map(Path, [stem + META, stem + DATA, *sigmf_writer.sent_names(stem, transmitters)])]


class _GrowingFile:
    """A file to which each addition is made whole or not at all, and which keeps its ending."""

    def __init__(self, path: Path, ending: bytes = b"") -> None:
        self._path, self._ending, self._size = path, ending, 0
        with writing(path):
            path.write_bytes(b"")

    def add(self, data: bytes | Complex) -> None:
        left = memoryview(data + self._ending) if isinstance(data, bytes) else data.view("u1").data
        size = self._size + len(left) - len(self._ending)
        with writing(self._path), self._path.open("r+b", buffering=0) as file:
            try:
                file.seek(self._size)
                while left:
                    left = left[file.write(left) :]
            except OSError:
                file.truncate(self._size + len(self._ending) if self._size else 0)
                if self._size:
                    os.pwrite(file.fileno(), self._ending, self._size)
                raise
        self._size = size


class SampleRecorder:
    """Records received samples and what was sent, with their times and gaps, as SigMF.

    It writes `NAME.sigmf-meta`, `NAME.sigmf-data` and `NAME.tx.cf32`, which replace earlier ones
    when the first samples come. Further transmitters have `NAME.tx2.cf32` and so on. The files are
    complete after each call, so there is nothing to close, and a kill or a full disk leaves all
    that was written before it.

    Args:
        name: The recording's name, with or without `.sigmf-meta`.
        params: The array and the waveform.
        waveform: The samples of the loop that is sent, `[samples]` or `[M, samples]`. Without one,
            `write` takes what was sent.
        track_settings: What `gr_isac track` should take as its defaults, such as `anchor`.

    Attributes:
        path: The metadata's file.
        start_time_s: The time of sample 0 in seconds since 1970, or None. Set it before `write`.

    Raises:
        InputError: If the files cannot be written there.
    """

    def __init__(
        self,
        name: PathLike,
        params: Parameters,
        waveform: ArrayLike | None = None,
        track_settings: Mapping[str, Any] | None = None,
    ) -> None:
        self._paths = [check_writable(path) for path in recording_files(name, params.transmitters)]
        self.path = self._paths[0]
        self.start_time_s: float | None = None
        self._channels, self._rate_hz = params.receivers, params.sample_rate_hz
        self._loop = None if waveform is None else self._of_each_transmitter(waveform)
        header = sigmf_writer.sample_header(
            params, self.path.stem, DEFAULT_DATATYPE, params.receivers
        ) | ({"isac:track": dict(track_settings)} if track_settings else {})
        self._document = json.loads(sigmf_writer.metadata(params, header, [{}]))
        self._files: list[_GrowingFile] = []
        self._written = self._next = 0

    def write(
        self, samples: ArrayLike, first: int | None = None, sent: ArrayLike | None = None
    ) -> None:
        """Adds samples to the recording.

        Args:
            samples: Complex `[N, count]`.
            first: The number of the first of them, counting those that were lost. By default they
                follow the last without a gap.
            sent: The next samples that went to the transmitters, `[count]` or `[M, count]`,
                unless there is a loop.

        Raises:
            OSError: If the disk is full. The recording up to the last call still opens.
        """
        rows = np.asarray(samples)
        if rows.ndim != 2 or len(rows) != self._channels:
            raise InputError(f"the samples must be [{self._channels}, count], not {[*rows.shape]}")
        if (sent is None) == (self._loop is None):
            raise InputError("a recording takes either a loop or the samples that were sent")
        sending = () if sent is None else self._of_each_transmitter(sent)
        first = self._next if first is None else int(first)
        if not self._files:
            self._begin(first)
        elif first != self._next:
            segment = {"core:sample_start": self._written, "core:global_index": first}
            self._files[0].add(b",\n" + json.dumps(segment).encode())
        _, data, *transmitted = self._files
        for file, row in zip(transmitted, sending, strict=False):
            file.add(row)  # first, so that no echo is recorded without its cause
        data.add(np.stack([*rows], axis=1).astype("<c8", copy=False).ravel())
        self._written += rows.shape[1]
        self._next = first + rows.shape[1]

    def _of_each_transmitter(self, samples: ArrayLike) -> Complex:
        rows: Complex = np.ascontiguousarray(np.atleast_2d(samples), "<c8")
        if rows.shape[:-1] != (count := len(self._paths[2:]),):
            raise InputError(f"what was sent must be [{count}, samples], not {[*rows.shape]}")
        return rows

    def _begin(self, first: int) -> None:
        document = self._document.copy()
        (segment,) = document.pop("captures")
        segment["core:global_index"] = first
        if self.start_time_s is not None:
            start = datetime.fromtimestamp(self.start_time_s + first / self._rate_hz, timezone.utc)
            segment["core:datetime"] = f"{start:%Y-%m-%dT%H:%M:%S.%f}Z"
        opening = json.dumps(document, indent=1).removesuffix("\n}")
        files = [_GrowingFile(self.path, _ENDING), *map(_GrowingFile, self._paths[1:])]
        if self._loop is not None:
            for file, row in zip(files[2:], self._loop, strict=True):
                file.add(row)
        files[0].add(f'{opening},\n "captures": [\n{json.dumps(segment)}'.encode())
        self._files = files
