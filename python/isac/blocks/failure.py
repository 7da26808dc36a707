# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps an exception in a Python block from hanging its flowgraph, or passing unnoticed."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from ..native import InputError, report_failure, take_failures

WORK_DONE = -1

_Method = TypeVar("_Method", bound=Callable[..., Any])


class FlowgraphError(RuntimeError):
    """A block failed while its flowgraph ran."""


def guarded(method: _Method) -> _Method:
    """For `work`, `start` and `stop`: an exception fails the flowgraph and ends the stream."""

    @functools.wraps(method)
    def wrapper(block: Any, *args: Any) -> Any:
        try:
            return method(block, *args)
        except Exception as error:
            expected = isinstance(error, InputError | OSError)
            report_failure(block.alias(), str(error) if expected else repr(error))
            return WORK_DONE if method.__name__ == "work" else False

    return wrapper  # type: ignore[return-value]


def run(top_block: Any, *max_items: int) -> None:
    """`top_block.run()`, which raises if a block failed. Otherwise the process would exit 1."""
    top_block.run(*max_items)
    raise_failures()


def raise_failures() -> None:
    if failures := take_failures():
        raise FlowgraphError("; ".join(failures))
