# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the Python blocks."""

from collections.abc import Sequence
from typing import ClassVar

from gnuradio import gr

from ..native import count_owners, failure_watch
from .streams import Port


class python_block(gr.sync_block):
    """A flowgraph holds only the C++ half of a Python block, and crashes if the other goes.

    So a block that has been connected is kept here until no flowgraph holds it any more.
    """

    _connected: ClassVar[set["python_block"]] = set()

    def __init__(self, inputs: Sequence[Port], outputs: Sequence[Port] = ()) -> None:
        gr.sync_block.__init__(self, type(self).__name__, list(inputs), list(outputs))
        self._flowgraph = failure_watch()
        self._owners_when_free = count_owners(self.gateway)
        self._connected.difference_update(
            [
                each
                for each in list(self._connected)
                if count_owners(each.gateway) <= each._owners_when_free
            ]
        )

    def to_basic_block(self) -> gr.basic_block:
        self._connected.add(self)
        return super().to_basic_block()

    def start(self) -> bool:
        self._flowgraph.cover_connected(self.alias())
        return True

    def flowgraph_failed(self) -> bool:
        return self._flowgraph.failed()

    def warn(self, message: str) -> None:
        gr.logger(self.alias()).warn(message)
