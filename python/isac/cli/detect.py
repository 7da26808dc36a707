# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and locates the targets in a capture."""

import argparse
import math
import os
import sys

import numpy as np

from ..calibration import Calibration
from ..captures import Capture
from ..captures.surveyed import Surveyed
from ..frames import in_multiples
from ..learning import Learner, make_learner
from ..learning.check import STALE, CalibrationCheck
from ..native import InputError, Parameters, Rows, kernel
from ..processing import detect_batches
from ..sensing.review import reviewed
from ..tracking import Tracker, TrackWriter, scans_of
from ..tracking.scan import velocity_span_mps
from ..views.summary import as_lines, calibration_facts, calibration_warnings
from . import arguments
from .arguments import number, whole
from .findings import Findings
from .playback import Playback

_CHECKED_ONE_IN = 8  # so that checking a calibration adds little to the cost of detection
_SETTINGS = (
    "pfa",
    "threshold",
    "max_targets",
    "grid",
    "refine",
    "posterior_mean",
    "integrate",
    "remove_clutter",
    "threads",
    "range_taper",
    "doppler_taper",
)
_POINTS_PER_CELL, _MOST_CELLS = 4, 2**28  # of the search's default grid, as in grid_map.cc
_SLOWEST_MPS = 1.0  # a walker
_TAPERS = ("none", "hann", "blackman")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", required=True, metavar="OUT.csv", help="- is standard output"
    )
    parser.add_argument(
        "--calibration", metavar="FILE", help="a calibration file, or a .npy vector"
    )
    parser.add_argument("--report", metavar="FILE.html", help="also write a page with pictures")
    parser.add_argument("--tracks", metavar="FILE.csv", help="also follow the targets")
    arguments.add_target_size(parser)
    group = parser.add_argument_group("detection")
    level = group.add_mutually_exclusive_group().add_argument
    level(
        "--pfa",
        type=number,
        default=0.01,
        metavar="P",
        help="the chance of a false alarm in each search; 1 reports every peak; default: 0.01",
    )
    level("--threshold", type=number, metavar="ETA", help="the paper's threshold on the peak")
    add = group.add_argument
    add(
        "--max-targets",
        type=whole(),
        default=1,
        metavar="K",
        help="in each frame or run; default: 1",
    )
    add(
        "--grid",
        nargs=2,
        type=whole(),
        metavar=("ANGLES", "RANGES"),
        help="default: 4 points a resolution cell",
    )
    add("--no-refine", dest="refine", action="store_false", help="stay on the grid")
    add(
        "--posterior-mean",
        action="store_true",
        help="average a lone target's position over the map",
    )
    add(
        "--integrate",
        type=whole(),
        metavar="M",
        help="frames to process coherently, which gives Doppler; default: 1, or a dwell",
    )
    arguments.add_framing(group)
    add(
        "--remove-clutter",
        action="store_true",
        help="leave out what stands still over those frames",
    )
    add(
        "--range-taper",
        choices=_TAPERS,
        default="none",
        help="lower the sidelobes in range, for about 2 dB of SNR",
    )
    add(
        "--doppler-taper",
        choices=_TAPERS,
        default="none",
        help="lower the sidelobes in Doppler, for about 2 dB of SNR",
    )
    add("--threads", type=whole(), default=1, metavar="T", help="default: 1")
    group = arguments.add_learning(parser)
    group.add_argument(
        "--learn", action="store_true", help="calibrate online, from --calibration if given"
    )
    group.add_argument(
        "--save-calibration", metavar="CAL.json", help="keep what --learn has learned"
    )
    group.add_argument(
        "--coupling", action="store_true", help="also learn the coupling between elements"
    )
    arguments.add_capture(parser)


def _check_default_grid(params: Parameters) -> None:
    """The search refuses such a map too, but only once it has allocated room for whole frames."""
    if params.element_positions_m is not None:
        return
    near, far = params.range_m
    ranges = _POINTS_PER_CELL * (far - near) / params.range_resolution_m
    angles = _POINTS_PER_CELL * math.pi * params.elements * params.spacing_in_wavelengths
    if angles * ranges > _MOST_CELLS:
        raise InputError(
            f"a map of {angles:.0f} angles by {ranges:.0f} ranges is too large: narrow the range "
            "window or set the grid"
        )


def _make_learner(
    args: argparse.Namespace, params: Parameters, guess: Calibration | None
) -> Learner | None:
    if not args.learn:
        asked = args.anchor or args.coupling or args.save_calibration
        if asked or args.memory is not None or args.method != "em":
            raise InputError(
                "--anchor, --coupling, --method, --memory and --save-calibration go with --learn"
            )
        return None
    options = arguments.learner_options(args) | {"coupling": args.coupling}
    if args.dwell_s or args.max_speed_mps:
        options["integrate"] = args.integrate
    learner = make_learner(params, args.method, **options)
    learner.reset(guess)
    return learner


def _reviewed(found: Rows, findings: Findings, capture: Capture, integrate: int) -> Rows:
    """For the detections of the batch that `findings` watched last."""
    grid, batch = capture.grid, findings.batch
    if not (batch and grid and grid.dwell_frames > 1 and integrate > 1 and len(found)):
        return found
    firsts, starts = np.unique(found["frame"].astype(int) - findings.first, return_index=True)
    return np.concatenate(
        [
            reviewed(part, batch[first : first + integrate], capture.params, grid.symbols)
            for first, part in zip(firsts, np.split(found, starts[1:]), strict=True)
        ]
    )


def _write_detections(
    args: argparse.Namespace,
    playback: Playback,
    search: kernel.detector,
    learner: Learner | None,
    check: CalibrationCheck | None,
    findings: Findings,
) -> int:
    """Returns the number of tracks."""
    capture, params = playback.capture, playback.capture.params
    tracker, track_writer = (
        Tracker(size_m=args.target_size_m),
        TrackWriter(args.tracks) if args.tracks else None,
    )
    writer = kernel.detection_writer(os.fsencode(args.output))
    writer.expect(params, search.integrate)
    try:
        played = check.watch(playback.batches()) if check else playback.batches()
        batches = findings.watch(in_multiples(played, search.integrate))
        for searched in detect_batches(batches, search, learner):
            found = _reviewed(searched, findings, capture, search.integrate)
            start_s = (capture.start_time_s or 0) + capture.first_frame_s()
            found["time_s"] += start_s
            writer.write(found)
            findings.add(found)
            if learner:
                findings.add_learning(learner)
            if track_writer and findings.batch:
                for scan in scans_of(
                    found, findings.batch, findings.first, params, search.integrate, start_s
                ):
                    track_writer.write(tracks := tracker.update(scan))
                    findings.add_tracks(tracks)
        if search.frames == search.frames_skipped and not playback.interrupted:
            raise InputError(
                f"all {search.frames} frame(s) hold NaN, Inf or nothing"
                if search.frames
                else f"the capture has fewer frames than the {search.integrate} to integrate"
            )
        writer.commit()
        if track_writer:
            track_writer.commit()
    finally:
        if rows := writer.abandon():
            playback.warn([f"the detections up to the failure are in {rows}"])
    return tracker.confirmed


def _learned(args: argparse.Namespace, learner: Learner, playback: Playback) -> Calibration:
    learner.finish()
    result = learner.calibration()
    if args.anchor and result.slope_source != "anchor":
        playback.warn([f"no steady echo was found at the anchor's range of {args.anchor[0]:g} m"])
    if not result.learned:
        playback.warn(["there were too few echoes to learn from, so no calibration is saved"])
    elif args.save_calibration:
        result.save(args.save_calibration)
    print(as_lines(calibration_facts(result)), file=sys.stderr)
    return result


def _advice(args: argparse.Namespace, capture: Capture) -> list[str]:
    """For settings that would quietly miss what moves."""
    params, notes = capture.params, []
    if args.tracks and not args.remove_clutter and capture.timing():
        notes.append(
            "--tracks without --remove-clutter follows still echoes too, and is slow on single "
            "symbols: `gr_isac track` follows what moves, with no settings"
        )
    if args.remove_clutter and params.carrier_hz and params.frame_interval_s:
        unseen_mps = velocity_span_mps(params, args.integrate) / args.integrate / 2
        if unseen_mps > _SLOWEST_MPS:
            notes.append(
                f"runs of {args.integrate} frames cannot tell speeds under {unseen_mps:.3g} m/s "
                "from clutter: to see slower targets, give --max-speed and --dwell, or use "
                "`gr_isac track`"
            )
    return notes


def run(args: argparse.Namespace) -> None:
    inputs = arguments.capture_files(args)
    arguments.check_outputs([args.output, args.tracks, args.report, args.save_calibration], inputs)
    arguments.check_outputs([args.output, args.tracks, args.report], [args.calibration])
    settings = {name: getattr(args, name) for name in _SETTINGS}
    if args.dwell_s is None and args.max_speed_mps is None:
        settings["integrate"] = 1 if args.integrate is None else args.integrate
        kernel.detector_settings(**settings)  # wrong ones are told before any reading
    capture = arguments.read_headers(args)
    args.integrate = settings["integrate"] = arguments.dwell_frames(args, capture) or 1
    if args.grid is None:
        _check_default_grid(capture.params)
    if args.tracks and not capture.params.frame_interval_s:
        raise InputError("--tracks needs the time between frames: give --frame-interval")
    calibration = Calibration.load(args.calibration) if args.calibration else None
    if calibration and not args.learn:
        settings["misfit_db"] = calibration.misfit_db or 0
    search = kernel.detector(capture.params, **settings)  # it checks its limits before any reading
    playback = Playback(Surveyed(capture), "detecting")
    if calibration:
        playback.warn(calibration.check(capture.params))
        calibration.equip(search)
    playback.warn(_advice(args, capture))
    learner = _make_learner(args, capture.params, calibration)
    check = None
    if calibration and not learner:
        check = CalibrationCheck(capture.params, calibration, every=_CHECKED_ONE_IN)

    with playback.finishing_on_interrupt():
        findings = Findings(settings, count_only=not args.report, with_tracks=bool(args.tracks))
        tracks = _write_detections(args, playback, search, learner, check, findings)
        playback.warn([STALE] if check and check.refuted else [])
        playback.conclude(search.frames, search.frames_skipped)
        if args.integrate > 1 and capture.frames % args.integrate:
            playback.warn(
                [f"the last frames are left out: they make no whole run of {args.integrate}"]
            )
        calibration = _learned(args, learner, playback) if learner else calibration
        playback.warn(calibration_warnings(calibration) if calibration else [])
        summary = f"{findings.count} detection(s) in {search.frames} frame(s)"
        summary += "" if calibration else ", with the array taken as ideal"
        print(f"{summary}; written to {arguments.named(args.output)}", file=sys.stderr)
        if args.tracks:
            print(f"{tracks} track(s); written to {arguments.named(args.tracks)}", file=sys.stderr)
        if findings.full_searches and args.pfa < 1:
            capped = (
                f"{findings.full_searches} of {search.frames // args.integrate} search(es) hit the "
                f"cap of --max-targets {args.max_targets}; raise it to see any weaker targets"
            )
            print(capped, file=sys.stderr)
            summary += f". {capped}"
        if args.report:
            findings.save_report(args, "Detections", playback, calibration, summary + ".")
