# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures speed, each figure beside a baseline from the same run.

It takes a few minutes, and 5 GB in the folder for temporary files. Run nothing beside it.
"""

import argparse
import tempfile
from pathlib import Path

from gnuradio import gr

from ..native import kernel

_SECTIONS = (
    "track",
    "movers",
    "detection",
    "runs",
    "arrays",
    "simulation",
    "radio",
    "length",
    "shapes",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", nargs="+", choices=_SECTIONS, default=_SECTIONS, help="default: all"
    )
    parser.add_argument(
        "--quick", action="store_true", help="tiny sizes, which only show that it runs"
    )


def run(args: argparse.Namespace) -> None:
    from ..experiments import benchmark, timing  # GNU Radio's stock blocks are slow to import

    gr.logging().set_default_level(gr.log_levels.err)
    target = kernel.vector_targets()[0]
    print(f"Vector target: {target}. BLAS: {timing.blas_in_use(target)}.")
    size = benchmark.Size(frames=64, rounds=1, large_frames=200) if args.quick else benchmark.Size()
    for name in args.only:
        print()
        with tempfile.TemporaryDirectory() as folder:
            for line in getattr(benchmark, name)(size, Path(folder)):
                print(line, flush=True)
