# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrates a simulated array in a real flowgraph, and shows what that gains.

`demo street` runs the whole product instead: a four-channel radio follows cars and walkers.
"""

import argparse
from pathlib import Path

import numpy as np

from ..files import make_folder
from ..metrics import loss_db
from ..native import InputError
from ..simulation.street import KINDS
from ..views.summary import as_lines
from .arguments import number, whole

_PAPER_FRAMES = 30_000
_FRAME_LIMITS = (3000, 200_000)  # the learner must settle, and all results are kept in memory
_STREET_S = 6.0  # by when the third car has entered the crossing
_STREET_LIMITS_S = (0.5, 100)
_STREET_FRAME_S = 0.5e-3  # what one of --frames stands for there


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", nargs="?", choices=("paper", "street"), default="paper", help="default: paper"
    )
    parser.add_argument(
        "--out", default="gr_isac_demo", metavar="DIR", help="default: gr_isac_demo"
    )
    length = parser.add_mutually_exclusive_group().add_argument
    length(
        "--frames",
        type=whole(*_FRAME_LIMITS),
        help=f"default: {_PAPER_FRAMES}; in the street, each stands for 0.5 ms",
    )
    length("--seconds", type=number, help=f"of the street; default: {_STREET_S:g}")
    parser.add_argument("--seed", type=whole(0, 2**63), default=0)


def run(args: argparse.Namespace) -> None:
    if args.scenario == "paper":
        if args.seconds is not None:
            raise InputError("--seconds goes with `demo street`")
        _run_paper(make_folder(args.out), args.frames or _PAPER_FRAMES, args.seed)
        return
    seconds = args.frames * _STREET_FRAME_S if args.frames else _STREET_S
    seconds = seconds if args.seconds is None else args.seconds
    if not _STREET_LIMITS_S[0] <= seconds <= _STREET_LIMITS_S[1]:
        raise InputError("--seconds must be {:g} to {:g}".format(*_STREET_LIMITS_S))
    _run_street(make_folder(args.out), seconds, args.seed)


def _run_street(folder: Path, seconds: float, seed: int) -> None:
    from ..experiments import street, street_pictures  # Matplotlib is slow to import

    print(
        f"A four-channel radio with unknown phases sends data at 20 MS/s for {seconds:g} s, into\n"
        "a street with houses, cars and walkers. Simulating it takes longer than the radar does.\n"
    )
    outcome = street.run_flowgraph(folder, seconds, seed)
    learned = outcome.calibration.kappa
    loss = (
        f"{loss_db(learned, outcome.kappa):.3f} dB, against "
        f"{loss_db(np.ones_like(learned), outcome.kappa):.1f} dB uncalibrated"
    )
    print(outcome.summary, as_lines({"true loss": loss}), sep="\n")

    print("\ntrack   follows    seconds   position RMSE (stated)   velocity RMSE (stated)")
    for each in street.score(outcome.tracks):
        mover = "nothing" if each.mover is None else f"{KINDS[each.mover]} {each.mover + 1}"
        line = f"{each.track:5}   {mover:<9}{each.seconds:9.1f}"
        if each.mover is not None:
            line += f"{each.position_error_m:14.2f} m ({each.stated_position_error_m:.2f} m)"
            line += f"{each.speed_error_mps:14.2f} m/s ({each.stated_speed_error_mps:.2f})"
        print(line)

    street_pictures.save_picture(outcome, folder / "street.png")
    street_pictures.save_animation(outcome, folder / "street.gif")
    street_pictures.save_report(outcome, folder / "report.html")
    print(f"\nPicture:   {folder / 'street.png'}\nAnimation: {folder / 'street.gif'}")
    print(f"Report:    {folder / 'report.html'}")


def _run_paper(folder: Path, frames: int, seed: int) -> None:
    from ..experiments import demo  # Matplotlib is slow to import

    print(f"The paper's scenario: 64 elements with unknown gains and phases, {frames} frames,")
    print(
        f"half of them with one target at 15 dB. Scored from frame {demo.SETTLING_FRAMES}, at "
        f"Pfa {demo.PFA}.\n"
    )
    outcome = demo.run_flowgraph(folder, frames, seed)
    estimates = {
        "ignored": outcome.history[0],
        "learned": outcome.calibration.kappa,
        "known": outcome.kappa,
    }
    print("κ          missed detections   position RMSE   false alarms   array gain lost")
    for case, result in outcome.scores.items():
        loss = abs(loss_db(estimates[case], outcome.kappa))
        print(
            f"{case:<11}{result.missed:17.3f}{result.rmse_m:14.2f} m"
            f"{result.false_alarms:15.4f}{loss:15.3f} dB"
        )
    demo.save_pictures(outcome, folder)
    print(f"\nPicture: {folder / 'demo.png'}\nReport:  {folder / 'report.html'}")
