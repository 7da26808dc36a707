# SPDX-License-Identifier: GPL-3.0-or-later
"""Reproduces the paper's experiment and figures.

An interrupted run goes on from its finished draws when it is started again.
"""

import argparse
from dataclasses import replace

import numpy as np

from ..experiments.draws import PFAS, Plan
from ..files import make_folder
from ..learning import METHODS
from .arguments import whole

_PAPER_SIZE = {"iterations": 10_000, "batch": 1024}
_PAPER_DRAWS, _USUAL_DRAWS = 100, 20  # of κ; the usual number takes minutes
_FEWEST_FRAMES = 100  # fewer cannot show a rate of 1 %
_PRINTED_PFA = 0.01  # the default of `detect`


def add_arguments(parser: argparse.ArgumentParser) -> None:
    usual = Plan()
    add = parser.add_argument
    add("--out", default="gr_isac_evaluation", metavar="DIR", help="default: gr_isac_evaluation")
    add("--seed", type=whole(0, 2**63), default=0)
    add("--methods", nargs="+", choices=METHODS, default=METHODS, help="default: all")
    add("--draws", type=whole(1), help=f"of kappa; default: {_USUAL_DRAWS}")
    add(
        "--test-frames",
        type=whole(_FEWEST_FRAMES),
        help=f"for each draw; default: {usual.test_frames}",
    )
    add(
        "--em-frames", type=whole(_FEWEST_FRAMES), help=f"to learn from; default: {usual.em_frames}"
    )
    add("--iterations", type=whole(1), help=f"of the paper's losses; default: {usual.iterations}")
    add("--batch", type=whole(1), help=f"frames an iteration; default: {usual.batch}")
    add(
        "--full",
        action="store_true",
        help="the paper's size: 100 draws, 10000 iterations of 1024 frames; about 110 core-hours",
    )
    add("--workers", type=whole(1), help="local processes; default: one for each core")
    add("--dask", metavar="ADDRESS", help="use this Dask scheduler instead")


def run(args: argparse.Namespace) -> None:
    from ..experiments import figures  # Matplotlib is slow to import
    from ..experiments.evaluation import run_draws

    sizes = dict(_PAPER_SIZE) if args.full else {}
    sizes |= {
        key: getattr(args, key)
        for key in ("test_frames", "em_frames", "iterations", "batch")
        if getattr(args, key)
    }
    plan = replace(Plan(args.seed, tuple(m for m in METHODS if m in args.methods)), **sizes)  # type: ignore[arg-type]
    draws = args.draws or (_PAPER_DRAWS if args.full else _USUAL_DRAWS)
    folder = make_folder(args.out)
    results = run_draws(plan, draws, folder, args.workers, args.dask)
    figures.save_maps(plan, folder)
    figures.save_roc(results, folder)
    figures.save_learning(results, plan, folder)

    row = np.abs(PFAS - _PRINTED_PFA).argmin()
    print(
        f"Missed detections at Pfa {_PRINTED_PFA} over {draws} draw(s), "
        "with 95 % confidence intervals"
    )
    for case in ("known", "ignored", *plan.methods):
        missed = results[f"roc/{case}"][:, row, 1]
        mean, margin = figures.mean_and_margin(
            np.stack([missed, missed - results["roc/known"][:, row, 1]], 1)
        )
        print(
            f"  {case:<15}{mean[0]:.4f} ± {margin[0]:.4f}   over known: {mean[1]:+.4f} ± "
            f"{margin[1]:.4f}"
        )
    print(f"Figures and tables: {folder}")
