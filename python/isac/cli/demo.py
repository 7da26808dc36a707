# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrates a simulated array in a real flowgraph, and shows what that gains."""

import argparse

from ..files import make_folder
from ..metrics import loss_db
from .arguments import whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", default="gr_isac_demo", metavar="DIR", help="default: gr_isac_demo"
    )
    parser.add_argument(
        "--frames", type=whole(3000, 200_000), default=30_000, help="default: 30000"
    )
    parser.add_argument("--seed", type=whole(0, 2**63), default=0)


def run(args: argparse.Namespace) -> None:
    from ..experiments import demo  # Matplotlib is slow to import

    folder = make_folder(args.out)
    print(f"The paper's scenario: 64 elements with unknown gains and phases, {args.frames} frames,")
    print(
        f"half of them with one target at 15 dB. Scored from frame {demo.SETTLING_FRAMES}, at "
        f"Pfa {demo.PFA}.\n"
    )
    outcome = demo.run_flowgraph(folder, args.frames, args.seed)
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
