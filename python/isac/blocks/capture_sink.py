# SPDX-License-Identifier: GPL-3.0-or-later
"""Records Y and x."""

from pathlib import Path

import numpy as np

from ..captures.frame_writer import FrameWriter
from ..captures.opening import open_unsurveyed
from ..captures.truth import write_truth
from ..files import PathLike
from ..native import Complex, Parameters, Rows
from .base import python_block
from .failure import guarded
from .streams import FrameReader, frame_ports, read_truth


class capture_sink(python_block):
    """Inputs: Y and x. The file is put in place when the flowgraph stops.

    If a block has failed, an earlier file stays, and the frames go to NAME.partial.EXT.
    Ground truth, where the frames carry it, goes to NAME.truth.csv.
    """

    def __init__(self, params: Parameters, path: PathLike) -> None:
        super().__init__(frame_ports(params))
        self._path = self._written = Path(path)
        self._reader = FrameReader(params)
        self._writer: FrameWriter | None = FrameWriter(path, params)
        self._truth: list[Rows] = []

    def _resume(self) -> FrameWriter:
        """A flowgraph that is started again, or unlocked, adds to its recording."""
        writer = FrameWriter(self._path, self._reader.params)
        for batch in open_unsurveyed(self._written, fallback=self._reader.params).batches():
            writer.write(batch)
        return writer

    @guarded
    def work(self, inputs: list[Complex], _: list[Complex]) -> int:
        frames = self._reader.read(self, *inputs)
        self._writer = self._writer or self._resume()
        first = self.nitems_read(0)
        if (truth := read_truth(self, first, first + len(frames))) is not None:
            truth["frame"] = truth["frame"].astype(int) - first + self._writer.frames
            self._truth.append(truth)
        self._writer.write(frames)
        return len(frames)

    @guarded
    def stop(self) -> bool:
        if self._writer is None or self._writer.frames == 0:
            return True
        writer, self._writer = self._writer, None
        failed = self.flowgraph_failed()
        self._written = (
            self._path.with_suffix(".partial" + self._path.suffix) if failed else self._path
        )
        writer.commit(self._written)
        if self._truth:
            write_truth(self._written, np.concatenate(self._truth))
        if failed:
            self.warn(f"the flowgraph failed; its frames so far are in {self._written}")
        return True
