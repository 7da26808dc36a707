# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings this module's messages into the forms that GNU Radio's own blocks take."""

import json
import math
from collections import deque
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..native import InputError, longest_queue
from .failure import guarded
from .message_block import message_block

PDUS = pmt.intern("pdus")
_MOST_QUEUED = 8192  # messages, as GNU Radio allows a port with no handler
_MOST_WAITING = 1 << 16  # values; beyond that a stalled reader loses the oldest
_MISSES_BEFORE_WARNING = 100  # messages without the key; the first ones may not have it yet


def _in_json_types(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _in_json_types(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _in_json_types(value.tolist())
    if isinstance(value, list | tuple):
        return [_in_json_types(each) for each in value]
    if isinstance(value, complex):
        return [_in_json_types(value.real), _in_json_types(value.imag)]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(message: object) -> str:
    """Converts a message to JSON.

    Args:
        message: A PMT, such as a detection, a scan, tracks or a status.

    Returns:
        One line of JSON, without a line break. A complex number is `[re, im]`, and NaN and Inf are
        null.
    """
    return json.dumps(
        _in_json_types(pmt.to_python(message)), separators=(",", ":"), allow_nan=False
    )


def _require_dictionary(message: Any) -> None:
    if not pmt.is_dict(message):
        raise InputError(
            "a message is no dictionary, as detections, scans, tracks and status are: "
            f"{pmt.write_string(message):.60}"
        )


class to_pdu(message_block):
    """Makes PDUs of this module's messages, for GNU Radio's PDU, socket and ZeroMQ blocks.

    Message ports:

    - `in` takes any dictionary, such as a detection, a scan, tracks or a status.
    - `pdus` gives a PDU for each. Its metadata is the message, and its bytes are what `to_json`
      makes of that, with a line break at the end.

    GNU Radio's queues of messages have no limit. So a message is dropped, with one warning, while
    8,192 wait for this block or for one that it feeds.
    """

    def __init__(self) -> None:
        super().__init__("in")
        self.message_port_register_out(PDUS)
        self._warned = False

    def handle(self, message: Any) -> None:
        _require_dictionary(message)
        if max(self.backlog(), longest_queue(self.gateway, PDUS)) >= _MOST_QUEUED:
            if not self._warned:
                self.warn("messages are dropped, since they come faster than they are read")
            self._warned = True
            return
        line = list(f"{to_json(message)}\n".encode())
        self.message_port_pub(PDUS, pmt.cons(message, pmt.init_u8vector(len(line), line)))


class status_value(message_block):
    """Makes a stream of one value in this module's messages, for a Number Sink or a Time Sink.

    The message port `in` takes any dictionary, such as a detection, a scan, tracks or a status. The
    output has one float for each message in which the value is there and is finite, in the value's
    own unit. A list gives its length, and a complex number its magnitude.

    Args:
        key: The value's name, such as "loss_db". Dots lead into lists and dictionaries, as in
            "levels_dbfs.2" or "detections.0.range_m".
    """

    def __init__(self, key: str) -> None:
        outputs: list[Any] = [np.float32]
        super().__init__("in", outputs)
        if not all(key.split(".")):
            raise InputError(f"the key must name a value, such as loss_db, and not be {key!r}")
        self._key = key
        self._values: deque[float] = deque(maxlen=_MOST_WAITING)
        self._found = False
        self._missed = 0
        self._keys: set[str] = set()

    def handle(self, message: Any) -> None:
        _require_dictionary(message)
        first, *rest = self._key.split(".")
        value = pmt.to_python(pmt.dict_ref(message, pmt.intern(first), pmt.PMT_NIL))
        for part in rest:
            if isinstance(value, dict):
                value = value.get(part)
            elif isinstance(value, list | tuple | np.ndarray) and part.isdecimal():
                value = value[int(part)] if int(part) < len(value) else None
            else:
                value = None
        if isinstance(value, str | dict):
            raise InputError(f"{self._key} is no number, but {value!r:.60}")
        if value is None:
            self._miss(message)
            return
        if isinstance(value, list | tuple | np.ndarray):
            value = len(value)
        number = float(abs(value) if np.iscomplexobj(value) else value)
        if math.isfinite(number):  # one NaN would stay in a Number Sink's average for good
            self._values.append(number)
            self._found = True
        else:
            self._miss(message)

    @guarded
    def work(self, _: list[NDArray[np.float32]], outputs: list[NDArray[np.float32]]) -> int:
        count = min(len(self._values), len(outputs[0]))
        outputs[0][:count] = [self._values.popleft() for _ in range(count)]
        return count

    def stop(self) -> bool:
        """Called by the scheduler at the end. It warns if no message had the value."""
        if not self._found and 0 < self._missed < _MISSES_BEFORE_WARNING:
            self._warn_of_key()
        return True

    def _miss(self, message: Any) -> None:
        self._missed += 1
        if not self._found and self._missed <= _MISSES_BEFORE_WARNING:
            self._keys.update(pmt.to_python(message))
            if self._missed == _MISSES_BEFORE_WARNING:
                self._warn_of_key()

    def _warn_of_key(self) -> None:
        keys = ", ".join(sorted(self._keys))
        self.warn(f"no message has had a value for {self._key}; their keys are {keys}")
