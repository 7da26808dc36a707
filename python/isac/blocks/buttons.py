# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads what GNU Radio's buttons, switches and check boxes send as a learner's command."""

from typing import Any

_PLAIN = ("freeze", "learn", "reset", "unknown")
_WITH_VALUE = ("save", "load", "known")
_OPPOSITES = {"freeze": "learn", "learn": "freeze"}


def as_command(message: Any) -> Any:
    """`message` is in Python's types. A widget always sends a pair of a name and a value.

    Either may be the command. A switch that is named "learn" or "freeze" gives the opposite when
    it is off. Anything else is returned as it is.
    """
    if not (isinstance(message, tuple) and len(message) == 2 and isinstance(message[0], str)):
        return message
    name, value = message
    if name in _WITH_VALUE:
        return message
    if isinstance(value, str) and value in _PLAIN:
        return value
    if name in _PLAIN:
        return _OPPOSITES.get(name, name) if isinstance(value, int | float) and not value else name
    return message
