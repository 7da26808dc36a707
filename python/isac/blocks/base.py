# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the Python blocks."""

from collections.abc import Sequence
from typing import ClassVar

from gnuradio import gr

from ..native import count_owners, failure_watch
from .streams import Port


class python_block(gr.sync_block):
    """The base of the Python blocks, which keeps each alive for as long as a flowgraph holds it.

    A flowgraph holds only the C++ half of a Python block, and would crash if the Python half went.

    Args:
        inputs: The NumPy type and the vector length of each input stream.
        outputs: The same for each output stream.
    """

    _connected: ClassVar[set["python_block"]] = set()

    def __init__(self, inputs: Sequence[Port], outputs: Sequence[Port] = ()) -> None:
        gr.sync_block.__init__(self, type(self).__name__, list(inputs), list(outputs))
        self._flowgraph = failure_watch()
        self._owners_when_free = count_owners(self.gateway)
        # Lets go of the blocks that no flowgraph holds any more.
        self._connected.difference_update(
            [
                each
                for each in list(self._connected)
                if count_owners(each.gateway) <= each._owners_when_free
            ]
        )

    def to_basic_block(self) -> gr.basic_block:
        """Called by GNU Radio when the block is connected."""
        self._connected.add(self)
        return super().to_basic_block()

    def start(self) -> bool:
        """Called by the scheduler when the flowgraph starts."""
        self._flowgraph.cover_connected(self.alias())
        return True

    def flowgraph_failed(self) -> bool:
        """Whether a block in this one's flowgraph has failed."""
        return self._flowgraph.failed()

    def warn(self, message: str) -> None:
        """Writes a warning to GNU Radio's log, under the block's name.

        Args:
            message: The warning.
        """
        gr.logger(self.alias()).warn(message)
