# SPDX-License-Identifier: GPL-3.0-or-later
"""Switches a radio on, and follows what moves in front of it.

It runs `track` on a SoapySDR device until Ctrl-C. Transmitting may need a licence. With
`--device driver=isac` and gains of 30 it is a simulated radio, whose anchor is `--anchor 40 -25`.
With `--transmitter` it sends through an antenna that stands there, unless `--listen` is given.
"""

import argparse
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

from ..captures.sample_recorder import SampleRecorder, recording_files
from ..device import Transceiver
from ..device.live_capture import LiveCapture
from ..device.transceiver import LATENCY_S
from ..native import InputError, kernel
from ..sensing import RadarSettings
from ..sensing.recorded import keep_settings
from ..views.summary import as_lines
from . import arguments, radio_waveform, track
from .arguments import number
from .live_view import Display, WatchedRadar, has_screen
from .playback import Playback

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the radio").add_argument
    add("--device", required=True, metavar="ARGS", help="such as driver=uhd,serial=31AB")
    for side, name in (("rx", "receive"), ("tx", "transmit")):
        add(
            f"--{side}-gain",
            dest=f"{side}_gain_db",
            type=number,
            required=side == "rx",
            metavar="DB",
            help=f"the {name} gain, on the driver's scale",
        )
        add(f"--{side}-antenna", default="", metavar="NAME", help="default: the driver's choice")
    add(
        "--listen",
        action="store_true",
        help="send nothing and need no --tx-gain, as another radio sends the loop",
    )
    add("--duration", dest="duration_s", type=number, metavar="SECONDS", help="default: no end")
    add(
        "--latency",
        dest="latency_s",
        type=number,
        default=LATENCY_S,
        metavar="SECONDS",
        help=f"how far to fall behind before dwells are skipped; default: {LATENCY_S:g}",
    )
    radio_waveform.add_arguments(parser)
    track.add_radar_options(parser)
    add = parser.add_argument
    add("--report", metavar="FILE.html", help="also write a page with pictures")
    add("--record", metavar="NAME", help="keep the samples as SigMF, for `gr_isac track NAME`")
    add("--no-console", dest="console", action="store_false", help="open no window")


@contextmanager
def _stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """A signal is the usual way to end, so it is no error."""
    before = {each: signal.signal(each, lambda *_: stop()) for each in _STOPS}
    if before[signal.SIGHUP] == signal.SIG_IGN:  # as nohup leaves it
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


def _check_files(args: argparse.Namespace, transmitters: int) -> None:
    outputs = [args.output, args.detections, args.signals, args.report]
    recording = recording_files(args.record, transmitters) if args.record else []
    inputs = [*(args.waveform or ()), args.array, args.tx_array, *map(str, recording)]
    arguments.check_outputs([*outputs, args.save_calibration], inputs)
    arguments.check_outputs(outputs, [args.calibration])
    if earlier := [path for path in recording if path.exists()]:
        raise InputError(
            f"cannot record to {args.record}: {earlier[0]} is there already. Give another name, "
            "or remove it first"
        )


def _follow(args: argparse.Namespace, capture: LiveCapture, settings: RadarSettings) -> None:
    playback = Playback(capture, "tracking")
    if args.console and not has_screen():
        playback.warn(["there is no screen, so the console is left out, as with --no-console"])
    with_console = args.console and has_screen()
    radar = WatchedRadar(capture, settings, with_maps=with_console)
    display = Display(capture, radar, playback.warn)
    show = (
        display.open_console(f"gr_isac: {args.device}", args.show_track)
        if with_console
        else display.on_terminal
    )
    args.captures = [args.device]  # what a report names as its source
    # Qt and the signals' handlers both need the main thread.
    with _stopping_on_signals(capture.stop), ThreadPoolExecutor(1) as thread:
        doing = "Listening" if args.listen else "Sending"
        print(f"{doing} at {args.carrier_hz / 1e6:g} MHz; Ctrl-C stops.", file=sys.stderr)
        work = thread.submit(track.follow, args, playback, radar, settings)
        try:
            show(work)
        finally:
            capture.stop()
        work.result()
    recorded = {"recorded to": str(recording_files(args.record)[0])} if args.record else {}
    if facts := display.lag() | (recorded if capture.start_time_s else {}):
        print(as_lines(facts), file=sys.stderr)
    if capture.failure:
        raise capture.failure


def run(args: argparse.Namespace) -> None:
    if args.listen == (args.tx_gain_db is not None):
        raise InputError("give either --tx-gain, or --listen if another radio sends")
    if args.duration_s is not None and not args.duration_s > 0:
        raise InputError(f"the duration must be positive, not {args.duration_s:g}")
    settings = track.radar_settings(args, {})
    waveform = radio_waveform.read(args)
    params, loop, framing = waveform.params, waveform.loop, waveform.framing(settings)
    _check_files(args, params.transmitters)
    grid = kernel.frame_grid(waveform.sensed, **framing)
    radio = Transceiver(
        params,
        args.device,
        rx_gain_db=args.rx_gain_db,
        tx_gain_db=args.tx_gain_db,
        waveform=loop,
        rx_antenna=args.rx_antenna,
        tx_antenna=args.tx_antenna,
        dwell_s=grid.dwell_frames * grid.interval_s,
        latency_s=args.latency_s,
        listen=args.listen,
    )
    with closing(radio):
        recorder = None
        if args.record:
            kept = keep_settings(settings, args.record)
            recorder = SampleRecorder(args.record, params, loop, kept)
        capture = LiveCapture(
            radio, waveform.sensed, framing, args.duration_s, recorder, waveform.sharing
        )
        _follow(args, capture, settings)
