# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the blocks whose input is messages."""

from collections.abc import Sequence
from typing import Any

import pmt

from .base import python_block
from .failure import fail
from .streams import Port


class message_block(python_block):
    """Calls `handle` with each message, to the last. An exception there fails the flowgraph.

    Args:
        port: The name of the input message port.
        outputs: The NumPy type and the vector length of each output stream.
    """

    def __init__(self, port: str, outputs: Sequence[Port] = ()) -> None:
        super().__init__([], outputs)
        self._port = pmt.intern(port)
        self._broken = False
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._receive)
        self.set_msg_handler(pmt.intern("system"), self._finish)

    def handle(self, message: Any) -> None:
        """Called with each message that arrives.

        Args:
            message: The message, as a PMT.
        """
        raise NotImplementedError

    def backlog(self) -> int:
        """The number of messages that are waiting."""
        return int(self.nmsgs(self._port))

    def _receive(self, message: Any) -> None:
        try:
            if not self._broken:
                self.handle(message)
        except Exception as error:
            self._broken = True
            fail(self, error)

    def _finish(self, done: Any) -> None:
        """The sender's "done" has a queue of its own, so it can overtake the last messages."""
        while (message := self.delete_head_nowait(self._port)) is not None:
            self._receive(message)
        self.system_handler(done)
