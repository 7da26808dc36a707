# SPDX-License-Identifier: GPL-3.0-or-later
"""Learns the array's gains and phases blind, from the echoes in a capture."""

import argparse
import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from .. import arrays
from ..calibration import Calibration
from ..captures import Capture
from ..captures.agreement import SAME_TUNING
from ..captures.surveyed import Surveyed
from ..frames import Frames
from ..learning import Known, make_learner
from ..native import InputError, kernel
from ..processing import calibrate_batches, detect_batches
from ..tracking.tracker import MAX_SPEED_MPS
from ..views.summary import as_lines, calibration_facts, calibration_warnings
from . import arguments
from .findings import Findings
from .playback import Playback

_REPORTED_BATCHES = 16  # the report looks at the start only, so that its cost is bounded
_REPORTED_PFA = 1e-3  # few false alarms in the pictures
_REPORTED_TARGETS = 8  # in each frame; enough to show the clutter
_CURVE_FRAMES = 16  # between the learning curve's points, at the least
_OF_RANGE_ALONE = "the delay wanders"  # which a capture at a known angle is allowed to do
_NO_COUPLING = "none that these echoes show clearly; it takes strong ones from many directions"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="CAL.json")
    parser.add_argument("--report", metavar="FILE.html", help="also write a page with pictures")
    group = arguments.add_learning(parser)
    group.add_argument("--calibration", metavar="FILE", help="a starting guess, which is checked")
    group.add_argument(
        "--iterations", type=arguments.whole(1), help="for the paper's methods; default: 1000"
    )
    group.add_argument(
        "--integrate",
        type=arguments.whole(1),
        metavar="M",
        help="frames in a run that finds movers; 1 uses none; default: from the frame interval",
    )
    arguments.add_framing(group)
    group.add_argument(
        "--known",
        nargs=2,
        action="append",
        default=[],
        metavar=("CAPTURE", "ANGLE_DEG"),
        help="its strongest echo comes from that angle, which fixes the others; may be repeated",
    )
    group.add_argument(
        "--coupling",
        action="store_true",
        help="learn the coupling between elements too; a uniform line needs three known angles",
    )
    arguments.add_capture(parser)


def _open_known(args: argparse.Namespace, path: str, angle: str, main: Playback) -> Known:
    try:
        angle_deg = arguments.number(angle)
    except ValueError:
        raise InputError(f"--known takes a capture and then degrees, not {angle!r}") from None
    limit = main.capture.params.field_of_view_deg[1]
    if not (abs(angle_deg) < limit or abs(angle_deg) == limit == 180):
        raise InputError(
            f"a known angle must lie between -{limit:g} and {limit:g} degrees, not {angle_deg:g}"
        )
    capture = arguments.open_named_capture(argparse.Namespace(**vars(args) | {"captures": [path]}))
    own, other = capture.params, main.capture.params
    if (own.elements, own.subcarriers) != (other.elements, other.subcarriers):
        raise InputError(
            f"{path} has {own.elements} elements and {own.subcarriers} subcarriers, but the main "
            f"capture has {other.elements} and {other.subcarriers}"
        )
    if (
        own.carrier_hz
        and other.carrier_hz
        and not math.isclose(own.carrier_hz, other.carrier_hz, rel_tol=SAME_TUNING)
    ):
        raise InputError(f"{path} is from another carrier, and phases change with a retune")

    if own.element_positions_m is None and other.element_positions_m is not None:
        own = other.replace(
            subcarrier_spacing_hz=own.subcarrier_spacing_hz,
            range_m=own.range_m,
            frame_interval_s=own.frame_interval_s,
        )
    elif own.element_positions_m != other.element_positions_m:
        raise InputError(f"{path} has other element positions than the main capture")
    elif own.element_positions_m is not None:
        own = own.replace(carrier_hz=other.carrier_hz, elevation_deg=other.elevation_deg)

    def batches() -> Iterator[Frames]:
        yield from capture.batches()
        main.warn(f"{path}: {note}" for note in capture.notes() if _OF_RANGE_ALONE not in note)

    return Known(batches, angle_deg, own)


def _from_slow_movers(
    args: argparse.Namespace, playback: Playback, options: dict[str, Any]
) -> Calibration | None:
    """Walkers hide in a short run's noise and clutter, but not in the dwells of `track`."""
    if options["integrate"] is not None or args.known or playback.interrupted:
        return None
    longer = argparse.Namespace(**vars(args) | {"max_speed_mps": MAX_SPEED_MPS})
    try:
        capture = arguments.read_headers(longer)
        frames = arguments.dwell_frames(longer, capture) or 1
        if capture.frames < frames:
            return None
        batches = partial(playback.batches, Surveyed(capture))
        options = {**options, "integrate": frames}
        return calibrate_batches(batches, capture.params, args.method, **options)
    except InputError:  # there is no carrier or no time, or nothing moves
        return None


def _learn(args: argparse.Namespace, playback: Playback, options: dict[str, Any]) -> Calibration:
    capture = playback.capture
    try:
        result = calibrate_batches(playback.batches, capture.params, args.method, **options)
    except InputError:
        if again := _from_slow_movers(args, playback, options):
            return again
        playback.warn(capture.notes())  # they may be the reason
        raise
    if result.state != "converged" and (again := _from_slow_movers(args, playback, options)):
        return min(result, again, key=lambda each: each.loss_db or math.inf)
    return result


def run(args: argparse.Namespace) -> None:
    inputs = [*arguments.capture_files(args), *(path for path, _ in args.known)]
    arguments.check_outputs([args.output, args.report], inputs)
    arguments.check_outputs([args.report], [args.calibration])
    options = arguments.learner_options(args) | {"coupling": args.coupling}
    if args.iterations is not None:
        if args.method == "em":
            raise InputError("--iterations goes with --method max or reconstruction")
        options["iterations"] = args.iterations
    capture = arguments.open_named_capture(args)
    if capture.params.elements == 1:
        raise InputError("one channel needs no calibration: `track` gives its ranges and speeds")
    options["integrate"] = arguments.dwell_frames(args, capture)
    playback = Playback(capture, "calibrating")
    options["known"] = [_open_known(args, path, angle, playback) for path, angle in args.known]
    guess = Calibration.load(args.calibration) if args.calibration else None
    playback.warn(guess.check(capture.params) if guess else [])
    playback.warn(arrays.ambiguities(capture.params))

    with playback.finishing_on_interrupt():
        result = _learn(args, playback, options | {"guess": guess})
        result.save(args.output)
        playback.conclude(result.frames, result.frames_skipped)
        playback.warn(calibration_warnings(result))
        facts = calibration_facts(result)
        if args.coupling and result.coupling is None:
            facts["coupling"] = "not learned" if result.known_angles_needed else _NO_COUPLING
        print(as_lines(facts | {"written to": args.output}))
        if args.report:
            _save_report(args, playback, result)


def _add_learning_curve(findings: Findings, capture: Capture, integrate: int | None) -> None:
    """The stated loss of an online learner over the first frames."""
    learner = make_learner(capture.params, memory=math.inf, integrate=integrate)
    for batch in islice(capture.batches(), _REPORTED_BATCHES):
        for first in range(0, len(batch), _CURVE_FRAMES):
            learner.learn(batch[first : first + _CURVE_FRAMES])
            findings.add_learning(learner)


def _save_report(args: argparse.Namespace, playback: Playback, result: Calibration) -> None:
    search = kernel.detector(
        playback.capture.params, pfa=_REPORTED_PFA, max_targets=_REPORTED_TARGETS
    )
    result.equip(search)
    findings = Findings()
    for found in detect_batches(
        findings.watch(islice(playback.capture.batches(), _REPORTED_BATCHES)), search
    ):
        findings.add(found)
    if args.method == "em":
        _add_learning_curve(findings, playback.capture, args.integrate)
    note = (
        f"{findings.count} in the first {search.frames} frame(s), with this calibration, at Pfa "
        f"{_REPORTED_PFA:g}."
    )
    findings.save_report(args, "Calibration", playback, result, note)
