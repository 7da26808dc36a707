# SPDX-License-Identifier: GPL-3.0-or-later
"""What the block descriptions in `grc/` evaluate while a flowgraph is being edited."""

import ast
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from .captures import capture_parameters
from .native import InputError, Parameters, parameters

_CAPTURES_KEPT = 8  # more than the flowgraphs that are open at one time are likely to name


class _Variable(parameters):
    """Parameters that the canvas shows by their ID."""

    def __init__(self, name: str, values: Mapping[str, Any]) -> None:
        super().__init__(**values)
        self._name = name

    def __str__(self) -> str:
        return self._name


def variable(fields: Mapping[str, object], check: bool) -> Parameters:
    """The value of an ISAC Parameters block.

    Args:
        fields: The block's values by their ids, which are `id`, `path` and the arguments of
            `parameters`. If `path` names a capture that exists, the values are that file's.
        check: Whether a wrong field raises. Otherwise it is left out, so that the blocks that use
            the variable keep their ports and connections, and GRC shows one error.

    Returns:
        The parameters, which print as the block's id.
    """
    name, path = str(fields["id"]), Path(str(fields.get("path") or ""))
    values = {key: fields[key] for key in parameters().as_dict() if key in fields}
    try:
        if path.is_file():  # otherwise it may yet be recorded, or be named on the command line
            values = _stated_by(path, path.stat().st_mtime_ns).as_dict()
        return _Variable(name, values)
    except (InputError, OSError, TypeError):
        if check:
            raise
    return _Variable(name, _acceptable(values))


def in_view(anchor: Sequence[float] | None, params: Parameters | None) -> bool:
    """Checks an anchor against the array's field of view and the unambiguous range.

    Args:
        anchor: The range in metres and the angle in degrees, or None.
        params: The array and the waveform, or None.

    Returns:
        Whether the anchor is within both. It is True if either argument is None.
    """
    if anchor is None or params is None:
        return True
    range_m, angle_deg = anchor
    left, right = params.field_of_view_deg
    return 0 <= range_m <= params.unambiguous_range_m and left <= angle_deg <= right


def may_be_probability(text: str) -> bool:
    """Checks a field that GRC keeps as text, and so does not evaluate.

    Args:
        text: A number, or an expression of the flowgraph's variables.

    Returns:
        Whether it is above 0 and at most 1. An expression is left to the block.
    """
    try:
        value = ast.literal_eval(text)
    except SyntaxError:
        return False
    except ValueError:
        return True
    return isinstance(value, int | float) and 0 < value <= 1


@lru_cache(maxsize=_CAPTURES_KEPT)
def _stated_by(path: Path, _modified_ns: int) -> Parameters:
    """Cached, since GRC asks after every edit. The file's time is only a part of the key."""
    return capture_parameters(path)


def _acceptable(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values` that `parameters` accepts together."""
    kept: dict[str, Any] = {"range_m": (0, 1e-3)}  # a window that any waveform covers
    for key, value in values.items():
        with suppress(InputError, TypeError):
            parameters(**{**kept, key: value})
            kept[key] = value
    return kept
