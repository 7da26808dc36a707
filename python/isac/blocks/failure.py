# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps an exception in a Python block from hanging its flowgraph, or passing unnoticed."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from gnuradio import gr

from ..native import InputError, failure_watch, report_failure, take_failures

WORK_DONE = -1

_Method = TypeVar("_Method", bound=Callable[..., Any])


class FlowgraphError(RuntimeError):
    """A block failed while its flowgraph ran. The message names each such block and the cause."""


def fail(block: gr.basic_block, error: Exception) -> None:
    """Fails the block's flowgraph. Bad input is told by its message, and a bug by its type too."""
    expected = isinstance(error, InputError | OSError)
    report_failure(block.alias(), str(error) if expected else repr(error))


def guarded(method: _Method) -> _Method:
    """For `work`, `start` and `stop`: an exception fails the flowgraph and ends the stream."""

    @functools.wraps(method)
    def wrapper(block: Any, *args: Any) -> Any:
        try:
            return method(block, *args)
        except Exception as error:
            fail(block, error)
            return WORK_DONE if method.__name__ == "work" else False

    return wrapper  # type: ignore[return-value]


def run(top_block: gr.top_block, *max_items: int) -> None:
    """Runs a flowgraph to its end, as `top_block.run()` does, and raises if a block failed.

    With plain `top_block.run()`, a failure is printed and makes the process exit with status 1.

    Args:
        top_block: The flowgraph.
        *max_items: Optionally, the most items that a block may make in one call, as for
            `top_block.start`.

    Raises:
        FlowgraphError: If a block of this flowgraph failed.
    """
    flowgraph = failure_watch()
    top_block.start(*max_items)
    flowgraph.cover(_aliases(top_block))
    top_block.wait()
    _raise(flowgraph.take())


def raise_failures() -> None:
    """Raises the failures of all flowgraphs that nobody has taken yet."""
    _raise(take_failures())


def _raise(failures: list[str]) -> None:
    if failures:
        raise FlowgraphError("; ".join(failures))


def _aliases(top_block: gr.top_block) -> list[str]:
    """The blocks of a started flowgraph, from lines such as "source0:0->sink0:1"."""
    edges = (top_block.edge_list() + top_block.msg_edge_list()).splitlines()
    return [end.rpartition(":")[0] for edge in edges for end in edge.split("->")]
