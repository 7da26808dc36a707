# SPDX-License-Identifier: GPL-3.0-or-later
"""Learns the array's gains and phases blind, from the echoes in a capture."""

import argparse
from itertools import islice

from ..calibration import Calibration
from ..native import InputError, kernel
from ..processing import calibrate_batches, detect_batches
from ..views.summary import as_lines, calibration_facts, calibration_warnings
from . import arguments
from .findings import Findings
from .playback import Playback

_REPORTED_BATCHES = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="CAL.json")
    parser.add_argument("--report", metavar="FILE.html", help="also write a page with pictures")
    group = arguments.add_learning(parser)
    group.add_argument("--calibration", metavar="FILE", help="a starting guess, which is checked")
    group.add_argument(
        "--iterations", type=arguments.whole(1), help="for the paper's methods; default: 1000"
    )
    arguments.add_capture(parser)


def run(args: argparse.Namespace) -> None:
    arguments.check_outputs([args.output, args.report], [*args.captures, args.waveform])
    options = arguments.learner_options(args)
    if args.iterations is not None:
        if args.method == "em":
            raise InputError("--iterations goes with --method max or reconstruction")
        options["iterations"] = args.iterations
    capture = arguments.open_named_capture(args)
    playback = Playback(capture, "calibrating")
    guess = Calibration.load(args.calibration) if args.calibration else None
    playback.warn(guess.check(capture.params) if guess else [])

    with playback.finishing_on_interrupt():
        try:
            result = calibrate_batches(
                playback.batches, capture.params, args.method, guess=guess, **options
            )
        except InputError:
            playback.warn(capture.notes())  # they may be the reason
            raise
        result.save(args.output)
        playback.conclude(result.frames, result.frames_skipped)
        playback.warn(calibration_warnings(result))
        print(as_lines(calibration_facts(result) | {"written to": args.output}))
        if args.report:
            _save_report(args, playback, result)


def _save_report(args: argparse.Namespace, playback: Playback, result: Calibration) -> None:
    search = kernel.detector(playback.capture.params, pfa=1e-3, max_targets=8)
    search.set_kappa(result.kappa)
    findings = Findings()
    for found in detect_batches(
        findings.watch(islice(playback.capture.batches(), _REPORTED_BATCHES)), search
    ):
        findings.add(found)
    note = (
        f"{findings.count} in the first {search.frames} frame(s), with this calibration, at Pfa "
        "0.001."
    )
    findings.save_report(args, "Calibration", playback, result, note)
