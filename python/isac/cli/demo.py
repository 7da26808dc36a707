# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrates a simulated array in a real flowgraph, and shows what that gains.

`demo street` runs the whole product instead: a four-channel radio follows the cars in a street.
"""

import argparse
from pathlib import Path

import numpy as np

from ..files import make_folder
from ..metrics import loss_db
from ..views.summary import as_lines
from .arguments import whole

_FRAMES = {"paper": 30_000, "street": 19_000}
_FRAME_LIMITS = (3000, 200_000)  # the learner must settle, and all results are kept in memory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", nargs="?", choices=_FRAMES, default="paper", help="default: paper"
    )
    parser.add_argument(
        "--out", default="gr_isac_demo", metavar="DIR", help="default: gr_isac_demo"
    )
    parser.add_argument(
        "--frames", type=whole(*_FRAME_LIMITS), help="default: 30000, or 19000 for the street"
    )
    parser.add_argument("--seed", type=whole(0, 2**63), default=0)


def run(args: argparse.Namespace) -> None:
    scenario = _run_street if args.scenario == "street" else _run_paper
    scenario(make_folder(args.out), args.frames or _FRAMES[args.scenario], args.seed)


def _run_street(folder: Path, frames: int, seed: int) -> None:
    from ..experiments import street, street_pictures  # Matplotlib is slow to import

    print("A four-channel radio with unknown phases sends data into a street with houses and cars.")
    outcome = street.run_flowgraph(folder, frames, seed)
    print(f"\nThe receiver found:\n{as_lines(outcome.reception)}")
    learned = outcome.calibration
    facts = {
        "state": learned.state,
        "true loss": f"{loss_db(learned.kappa, outcome.kappa):.3f} dB, against "
        f"{loss_db(np.ones_like(learned.kappa), outcome.kappa):.1f} dB uncalibrated",
        "stated loss": "none yet" if learned.loss_db is None else f"{learned.loss_db:.3f} dB",
        "angles": learned.slope_note,
    }
    print(f"\nThe calibration, learned blind:\n{as_lines(facts)}")
    print(f"\n{len(outcome.detections)} detections in {outcome.seconds:.1f} s gave these tracks:")
    print("track   car   seconds   position RMSE (stated)   velocity RMSE (stated)")
    for each in street.score(outcome.tracks):
        car = "none" if each.car is None else each.car + 1
        line = f"{each.track:5}{car:>6}{each.seconds:10.1f}"
        if each.car is not None:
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
