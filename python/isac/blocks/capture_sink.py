# SPDX-License-Identifier: GPL-3.0-or-later
"""Records Y and x."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pmt

from ..captures import Options
from ..captures.frame_writer import FrameWriter
from ..captures.reading import read_capture
from ..captures.truth import write_truth
from ..files import PathLike, WriteError
from ..native import Complex, Parameters, Rows, tuning
from .base import python_block
from .capture_source import TIME
from .failure import guarded
from .streams import CARRIER, FrameReader, frame_ports, read_truth


class capture_sink(python_block):
    """Records frames with their sectors and parameters.

    The file is put in place when the flowgraph stops. If a block has failed, an earlier file stays,
    and the frames go to `NAME.partial.EXT`. Until then they are in `NAME.partial.sigmf-meta`, which
    stays and opens if the disk fills or the program is killed.

    Inputs, with one item for each frame:

    - Y, complex `[N·S]`, element by element.
    - x, complex `[S]`.

    Tags that it reads on Y:

    - `sector`, the least and the greatest azimuth in degrees, is recorded with the frames.
    - `rx_time` on a file's first frame is the file's start time.
    - `rx_freq` is the carrier in hertz. A capture has one carrier, so each retune begins a new
      file, named `NAME.2.EXT`, `NAME.3.EXT` and so on.
    - `truth`, a simulated scene's ground truth, goes to `NAME.truth.csv`.

    Args:
        params: The array and the waveform.
        path: A name that ends in `.npz`, `.npy`, `.sigmf-meta` or `.sigmf`.
    """

    def __init__(self, params: Parameters, path: PathLike) -> None:
        super().__init__(frame_ports(params))
        self._given_path = self._path = self._written_path = Path(path)
        self._files = 1
        self._reader = FrameReader(params)
        self._tuning = tuning()
        self._writer: FrameWriter | None = FrameWriter(path, params)
        self._truth: list[Rows] = []

    def _resume(self) -> FrameWriter:
        """A flowgraph that is started again, or unlocked, adds to its recording."""
        params = self._tuning.applied_to(self._reader.params)
        writer = FrameWriter(self._path, params)
        earlier = read_capture(self._written_path, Options(fallback=params))
        writer.start_time_s = earlier.start_time_s
        try:
            for batch in earlier.batches():
                writer.write(batch)
        except Exception:  # the earlier file has all of these frames
            writer.abandon()
            raise
        return writer

    def _follow_carrier(self, writer: FrameWriter, carrier: object, frame: int) -> FrameWriter:
        """Returns the writer for the frames from `frame` on, which is a new one after a retune."""
        retuned, warning = self._tuning.follow(carrier, frame, self._reader.params)
        params = self._tuning.applied_to(self._reader.params)
        if warning:
            self.warn(warning)
        if retuned and writer.frames:
            self._commit()
            self._files += 1
            self._path = self._given_path.with_suffix(f".{self._files}{self._given_path.suffix}")
            self._truth = []
            self.warn(f"the frames from {frame} on go to {self._path}")
            return FrameWriter(self._path, params)
        writer.params = params
        return writer

    @guarded
    def work(self, inputs: list[Complex], _: list[Complex]) -> int:
        first, count = self.nitems_read(0), len(inputs[0])
        self._writer = writer = self._writer or self._resume()
        for tag in self.get_tags_in_range(0, first, first + count, CARRIER):
            if tag.offset == first:
                self._writer = writer = self._follow_carrier(writer, tag.value, first)
            else:  # the next call starts there
                count = min(count, tag.offset - first)
        if writer.frames == 0:
            for tag in self.get_tags_in_range(0, first, first + 1, TIME):
                if pmt.is_tuple(tag.value):
                    writer.start_time_s = float(sum(pmt.to_python(tag.value)))
        frames = self._reader.read(self, inputs[0][:count], inputs[1][:count])
        if (truth := read_truth(self, first, first + count)) is not None:
            truth["frame"] = truth["frame"].astype(int) - first + writer.frames
            self._truth.append(truth)
        with self._keeping_journal(writer):
            writer.write(frames)
        return count

    @contextmanager
    def _keeping_journal(self, writer: FrameWriter) -> Iterator[None]:
        """If the disk fails, the frames stay where they are, and the error says where that is."""
        try:
            yield
        except WriteError as error:
            if writer.frames == 0:
                writer.abandon()
                raise
            self._writer, self._written_path = None, writer.journal_path
            kept = f"the {writer.frames} frames so far are in {writer.journal_path}"
            raise WriteError(error.errno, f"{error.strerror}; {kept}", error.filename) from None

    def _commit(self) -> None:
        if self._writer is None or self._writer.frames == 0:
            return
        writer, self._writer = self._writer, None
        failed = self.flowgraph_failed()
        self._written_path = writer.partial_path if failed else self._path
        with self._keeping_journal(writer):
            writer.commit(self._written_path)
        if self._truth:
            write_truth(self._written_path, np.concatenate(self._truth))
        if failed:
            self.warn(f"the flowgraph failed; its frames so far are in {self._written_path}")

    @guarded
    def stop(self) -> bool:
        """Called by the scheduler at the end. It puts the file in place."""
        self._commit()
        return True
