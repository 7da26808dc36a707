# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the whole radar on a capture: it locks, calibrates, finds movers and follows them."""

import argparse
import os
import sys
from typing import Any

from ..captures.surveyed import Surveyed
from ..files import STANDARD_OUTPUT
from ..native import kernel
from ..sensing import Radar, RadarSettings
from ..sensing.recorded import recorded_settings
from ..sensing.recordings import dwells_of, radar_for, summary_of
from ..tracking import TrackWriter
from ..views.summary import as_lines
from . import arguments
from .arguments import number, whole
from .findings import Findings
from .playback import Playback

_DEFAULTS = RadarSettings()


def add_radar_options(parser: argparse.ArgumentParser) -> Any:
    """The outputs, and the fields of `RadarSettings`. Returns the group of those."""
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="TRACKS.csv", help="- is standard output")
    add("--detections", metavar="FILE.csv", help="write the detections too")
    add("--save-calibration", metavar="CAL.json", help="keep what was learned")
    group = parser.add_argument_group("the radar")
    arguments.add_framing(group, _DEFAULTS.max_speed_mps)
    arguments.add_target_size(group)
    arguments.add_anchor(group)
    add = group.add_argument
    add("--calibration", metavar="FILE", help="one to start from, or a .npy vector")
    add("--coupling", action="store_true", help="also learn the coupling between elements")
    add(
        "--pfa",
        type=number,
        default=_DEFAULTS.pfa,
        metavar="P",
        help=f"the chance of a false alarm in each dwell; default: {_DEFAULTS.pfa:g}",
    )
    add(
        "--max-targets",
        type=whole(),
        default=_DEFAULTS.max_targets,
        metavar="K",
        help=f"in each dwell; default: {_DEFAULTS.max_targets}",
    )
    parser.set_defaults(**dict.fromkeys(vars(_DEFAULTS)))
    return group


def radar_settings(args: argparse.Namespace, recorded: dict[str, Any]) -> RadarSettings:
    """What is not typed is as it was `recorded`, or else the default. `args` gets that too."""
    typed = {name: value for name, value in vars(args).items() if value is not None}
    settings = RadarSettings.among(recorded | typed)
    vars(args).update(vars(settings))
    return settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_radar_options(parser)
    parser.add_argument("--report", metavar="FILE.html", help="also write a page with pictures")
    arguments.add_capture(parser)


def _write_tracks(
    args: argparse.Namespace, playback: Playback, radar: Radar, findings: Findings
) -> None:
    tracks = TrackWriter(args.output)
    rows = kernel.detection_writer(os.fsencode(args.detections)) if args.detections else None
    if rows:
        rows.expect(radar.params, radar.grid.dwell_frames)
    try:
        for dwell in dwells_of(playback.capture, playback.batches(), radar):
            tracks.write(dwell.tracks)
            if args.output == STANDARD_OUTPUT:  # for a program that reads them as they come
                tracks.commit()
            if rows:
                rows.write(dwell.scan.detections)
            findings.batch, findings.first = dwell.frames, dwell.scan.frame
            findings.add(dwell.scan.detections)
            findings.add_tracks(dwell.tracks)
            findings.add_learning(radar.learner)
        tracks.commit()
        if rows:
            rows.commit()
    finally:
        if rows and (kept := rows.abandon()):
            playback.warn([f"the detections up to the failure are in {kept}"])


def follow(
    args: argparse.Namespace, playback: Playback, radar: Radar, settings: RadarSettings
) -> None:
    """Plays the capture to its end, writes every output, and prints the summary."""
    search = settings.search(radar.grid.dwell_frames)
    findings = Findings(search, count_only=not args.report, with_tracks=True)
    _write_tracks(args, playback, radar, findings)
    learned = radar.learner.calibration()
    if args.save_calibration and learned.learned:
        learned.save(args.save_calibration)
    elif args.save_calibration:
        playback.warn(["there were too few echoes to learn from, so no calibration is saved"])
    facts = summary_of(radar, playback.capture.timing())
    print(as_lines(facts | {"written to": arguments.named(args.output)}), file=sys.stderr)
    playback.warn(playback.capture.warnings() + radar.warnings())
    if args.report:
        findings.save_report(args, "Tracks", playback, learned, f"Tracks: {facts['tracks']}.")


def run(args: argparse.Namespace) -> None:
    outputs = [args.output, args.detections, args.report]
    inputs = arguments.capture_files(args)
    arguments.check_outputs([*outputs, args.save_calibration], inputs)
    arguments.check_outputs(outputs, [args.calibration])
    settings = radar_settings(args, recorded_settings(args.captures[0]))
    capture = arguments.read_headers(args)
    radar = radar_for(capture, settings)
    playback = Playback(Surveyed(capture), "tracking")
    with playback.finishing_on_interrupt():
        follow(args, playback, radar, settings)
