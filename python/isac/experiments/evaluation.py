# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the draws of the paper's experiment, and picks up where an earlier run stopped."""

import hashlib
import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..files import make_folder, replacing
from ..native import InputError, Real, version
from ..optional import need
from ..progress import progress_bar
from .draws import Plan, run_draw

Results = dict[str, Real]

_CONNECTING_S = 10  # a scheduler that takes longer to answer is taken to be absent


def _numbered_draw(plan: Plan, draw: int) -> tuple[int, Results]:
    return draw, run_draw(plan, draw)


@contextmanager
def _in_any_order(
    job: Any, draws: list[int], workers: int | None, dask: str | None
) -> Iterator[Any]:
    """Gives an iterator over the results of `job` as they come, from processes or from Dask."""
    if dask is None:
        processes = min(len(draws), workers or len(os.sched_getaffinity(0)))
        with multiprocessing.get_context("spawn").Pool(
            max(processes, 1), _ignore_interrupts
        ) as pool:
            yield pool.imap_unordered(job, draws)
        return
    distributed = need("distributed", "a Dask cluster")
    try:
        client = distributed.Client(dask, timeout=_CONNECTING_S)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {dask}: {error}") from None
    with client:
        if draws and not client.scheduler_info()["workers"]:
            print(f"gr_isac: waiting for a worker to join {dask}", file=sys.stderr)
        futures = client.map(_portable(job), draws)
        yield (_result(future) for future in distributed.as_completed(futures))


def _portable(job: Callable[[int], Any]) -> Callable[[int], Any]:
    """Wraps `job` so that a worker without gr-isac can unpack it, and then report that lack.

    A task that a worker cannot unpack takes that worker down, and the client waits for ever.
    """
    packed, own_version = pickle.dumps(job), version

    def run_draw_there(draw: int) -> Any:  # Dask sends a local function by value
        import importlib
        import pickle

        theirs = importlib.import_module("gnuradio.isac.native").version
        if theirs != own_version:
            raise ImportError(f"it has version {theirs}, and not {own_version}")
        return pickle.loads(packed)(draw)

    return run_draw_there


def _result(future: Any) -> Any:
    try:
        return future.result()
    except ImportError as error:
        raise InputError(
            f"a Dask worker lacks this gr-isac ({error}): install it there, and start the worker "
            "with `gr_isac exec dask worker ...`"
        ) from None


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the pool


def run_draws(
    plan: Plan, draws: int, folder: Path, workers: int | None = None, dask: str | None = None
) -> Results:
    """Each result of `run_draw`, with the draws along a new first axis."""
    if set(plan.methods) - {"em"} and dask is None:
        need("torch", "evaluating the paper's two losses (or give --methods em)")
    store = make_folder(
        folder / "draws" / hashlib.sha256(f"{version} {plan}".encode()).hexdigest()[:12]
    )
    paths = [store / f"{draw}.npz" for draw in range(draws)]
    missing = [draw for draw, path in enumerate(paths) if not path.exists()]
    with progress_bar(draws, "evaluating", " draws") as bar:
        bar.update(draws - len(missing))
        with _in_any_order(partial(_numbered_draw, plan), missing, workers, dask) as finished:
            for draw, results in finished:
                with replacing(paths[draw]) as working:
                    np.savez(working, **results)
                bar.update()
    stored = []
    for path in paths:
        with np.load(path) as file:
            stored.append(dict(file))
    return {key: np.stack([each[key] for each in stored]) for key in stored[0]}
