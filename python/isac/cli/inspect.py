# SPDX-License-Identifier: GPL-3.0-or-later
"""Says what a capture holds and what is wrong with it."""

import argparse

import numpy as np

from .. import arrays
from ..calibration import Calibration
from ..learning import EmLearner
from ..views.summary import as_lines, parameter_facts
from . import arguments
from .playback import Playback


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--calibration", metavar="FILE", help="also check this against the capture")
    arguments.add_capture(parser)


def run(args: argparse.Namespace) -> None:
    capture = arguments.open_named_capture(args)
    guess = Calibration.load(args.calibration) if args.calibration else None
    problems = guess.check(capture.params) if guess else []
    learner = EmLearner(capture.params)
    learner.reset(guess)
    used = np.zeros(capture.params.subcarriers, bool)
    left, right = np.inf, -np.inf
    for batch in Playback(capture, "reading").batches():
        learner.learn(batch)
        used |= (batch.x != 0).any(axis=0)
        left, right = min(left, batch.sectors.min()), max(right, batch.sectors.max())
    learner.finish()
    result = learner.calibration()

    facts = {
        "holds": capture.description,
        "frames": f"{result.frames}, {result.frames_used} with an echo",
    }
    facts |= parameter_facts(capture.params)
    facts["waveform"] += f", {used.sum()} in use"
    facts["sectors"] = f"within {left:.1f} to {right:.1f} degrees"
    if (count := capture.params.transmitters) > 1:
        facts["array"] += (
            f": the pairs of {count} transmitters and {capture.params.receivers} receiver(s)"
        )
    if place := capture.params.transmitter_m:
        facts["transmitter"] = "at x = {:g}, y = {:g} and z = {:g} m".format(*place)
    if capture.start_time_s is not None:
        start = np.datetime64(round(capture.start_time_s * 1e6), "us")
        facts["start"] = f"{start}Z"
    print(as_lines(facts | capture.timing()))

    problems += capture.notes() + capture.checksum_faults()
    if capture.params.element_positions_m is not None:  # a line's are among the notes
        problems += arrays.ambiguities(capture.params)
    if result.frames_skipped:
        problems.append(f"{result.frames_skipped} frame(s) hold NaN, Inf or nothing")
    if not result.frames_used:
        problems.append("no echo stands out from the noise in the range window")
    problems += [f"{part} is dead: no echoes come through it" for part in result.dead_parts()]
    if result.changes:
        problems.append(
            "the gains and phases "
            + ("differ from the calibration's, or jump" if guess else "jump")
        )
    print("\n".join(f"warning: {problem}" for problem in problems) or "no faults found")
