# SPDX-License-Identifier: GPL-3.0-or-later
"""What the block descriptions in `grc/` evaluate while a flowgraph is being edited."""

import ast
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .captures import capture_parameters
from .captures.options import array_of
from .native import InputError, Parameters, parameters

_CAPTURES_KEPT = 8  # more than the flowgraphs that are open at one time are likely to name
_OF_TRANSMITTERS = ("transmitters", "tx_spacing_m", "tx_positions_m")


class _Variable(parameters):
    """Parameters that the canvas shows by their ID."""

    def __init__(self, name: str, values: Mapping[str, Any]) -> None:
        super().__init__(**values)
        self._name = name

    def __str__(self) -> str:
        return self._name


def with_transmitters(
    params: Parameters,
    transmitters: int = 1,
    tx_spacing_m: float | None = None,
    tx_positions_m: ArrayLike | None = None,
) -> Parameters:
    """Pairs each element of an array with each of several transmitters.

    Args:
        params: Parameters whose N elements are the receivers.
        transmitters: M.
        tx_spacing_m: Their spacing along the receivers' line, in metres. None is N spacings, so
            that all pairs form one line.
        tx_positions_m: `[M, 2]` or `[M, 3]` in metres, for transmitters at any other places.

    Returns:
        Parameters with M·N elements.
    """
    if tx_spacing_m is not None and tx_positions_m is not None:
        raise InputError("give the transmitters' spacing or their positions, not both")
    placed = {"tx_spacing_m": tx_spacing_m, "tx_positions_m": tx_positions_m}
    elements = transmitters * params.elements
    array = array_of(params.as_dict() | placed | {"transmitters": transmitters}, elements)
    return params.replace(elements=elements, **array)


def variable(fields: Mapping[str, object], check: bool) -> Parameters:
    """The value of an ISAC Parameters block.

    Args:
        fields: The block's values by their ids, which are `id`, `path` and the arguments of
            `parameters` and of `with_transmitters`. If `path` names a capture that exists, the
            values are that file's.
        check: Whether a wrong field raises. Otherwise it is left out, so that the blocks that use
            the variable keep their ports and connections, and GRC shows one error.

    Returns:
        The parameters, which print as the block's id.
    """
    name, path = str(fields["id"]), Path(str(fields.get("path") or ""))
    values: dict[str, Any] = {key: fields[key] for key in parameters().as_dict() if key in fields}
    values.pop("transmitters", None)
    senders: dict[str, Any] = {key: fields[key] for key in _OF_TRANSMITTERS if key in fields}
    try:
        if path.is_file():  # otherwise it may yet be recorded, or be named on the command line
            return _Variable(name, _stated_by(path, path.stat().st_mtime_ns).as_dict())
        return _Variable(name, with_transmitters(parameters(**values), **senders).as_dict())
    except (InputError, OSError, TypeError):
        if check:
            raise
    values = _acceptable(values)
    if (count := senders.get("transmitters", 1)) != 1:
        with suppress(InputError, TypeError):  # a line has as many ports as any other array
            line = parameters(**values).replace(element_positions_m=None, sector_deg=None)
            values = with_transmitters(line, count).as_dict()
    return _Variable(name, values)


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
    furthest_m = params.unambiguous_range_m + sum(map(abs, params.transmitter_m or ()))
    return 0 <= range_m <= furthest_m and left <= angle_deg <= right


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
