# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that several commands share."""

import argparse
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..captures import Capture, Options
from ..captures.formats import main_file
from ..captures.opening import read_on_grid
from ..captures.sigmf_reader import COLLECTION, META
from ..captures.surveyed import Surveyed
from ..files import STANDARD_OUTPUT, check_writable, is_text
from ..learning import METHODS
from ..native import InputError
from ..tracking.tracker import SIZE_M
from .quantities import COUNT, PLAIN, SAMPLES, read_quantity


def number(text: str) -> float:
    """As an option's type, it also takes the unit that the option's metavar or dest ends in."""
    return float(read_quantity(text, PLAIN))


def whole(least: int = 0, most: int = 2**31 - 1) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        try:
            value = read_quantity(text, COUNT)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(f"must be {least} to {most}, not {text}")
        if value != int(value):
            raise argparse.ArgumentTypeError(f"must be a whole number, not {text}")
        return int(value)

    return whole_number


def _delay(text: str) -> float | None:
    try:
        return None if text.lower() == "auto" else float(read_quantity(text, SAMPLES))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a number of samples or auto, not {text!r}"
        ) from None


def _prefixes(text: str) -> int | list[int]:
    lengths = [whole()(each) for each in text.split(",")]
    return lengths if len(lengths) > 1 else lengths[0]


def _variable(text: str) -> tuple[str, str]:
    key, equals, name = text.partition("=")
    return (key, name) if equals else ("Y", key)


def add_parameters(group: Any) -> None:
    limits = {"nargs": 2, "type": number, "metavar": ("MIN", "MAX")}
    add = group.add_argument
    add("--sector", dest="sector_deg", help="angles to search, in degrees", **limits)
    add("--elevation", dest="elevation_deg", help="elevations to search, in degrees", **limits)
    add("--range", dest="range_m", help="ranges to search, in metres", **limits)
    add("--subcarriers", type=whole(), metavar="S")
    add("--subcarrier-spacing", dest="subcarrier_spacing_hz", type=number, metavar="HZ")
    add("--carrier", dest="carrier_hz", type=number, metavar="HZ")
    add(
        "--element-spacing",
        dest="element_spacing_m",
        type=number,
        metavar="M",
        help="default: half a wavelength",
    )
    add(
        "--array", metavar="FILE", help="a CSV file of the elements' positions: x, y[, z] in metres"
    )
    add(
        "--circle",
        dest="circle_radius_m",
        type=number,
        metavar="RADIUS_M",
        help="the elements lie evenly on a circle: the first on the x axis, then towards y",
    )
    add(
        "--frame-interval",
        dest="frame_interval_s",
        type=number,
        metavar="SECONDS",
        help="turns Doppler into velocity",
    )


def add_transmitters(group: Any) -> None:
    add = group.add_argument
    add(
        "--transmitter",
        dest="transmitter_m",
        nargs="+",
        type=number,
        metavar="M",
        help="X Y [Z]: where it stands, in metres from the array; default: at the array",
    )
    add(
        "--tx-spacing",
        dest="tx_spacing_m",
        type=number,
        metavar="M",
        help="of several transmitters along the receivers' line; default: N element spacings",
    )
    add("--tx-array", metavar="FILE", help="a CSV file of their positions, as for --array")


def add_sampling(group: Any, *, lists: bool = False) -> None:
    add = group.add_argument
    add(
        "--cp",
        dest="cyclic_prefix",
        type=_prefixes if lists else whole(),
        metavar="SAMPLES",
        help="length of the cyclic prefix"
        + ", or a list that repeats, such as 80,72,72; default: found from --tx" * lists,
    )
    add("--sample-rate", dest="sample_rate_hz", type=number, metavar="HZ")
    add(
        "--datatype",
        type=str.lower,
        metavar="TYPE",
        help="SigMF's name for it: cf32_le (default), ci16_le, cu8...",
    )


def add_capture(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "captures",
        nargs="+",
        metavar="CAPTURE",
        help=".npz, .npy, .mat, SigMF, File Meta Sink or raw samples",
    )
    group = parser.add_argument_group("about the capture (these override the file)")
    add_parameters(group)
    group.add_argument(
        "--axes",
        type=lambda text: [name.strip() for name in text.split(",")],
        metavar="A,B,C",
        help="the order of Y's axes; default: frames,elements,subcarriers",
    )
    group.add_argument(
        "--variable",
        dest="variables",
        type=_variable,
        action="append",
        default=[],
        metavar="KEY=NAME",
        help="a .npz or .mat file's own name for an array, such as Y=rx; may be repeated",
    )
    group.add_argument(
        "--conjugate", action="store_true", help="conjugate Y and x, as raw FMCW sweeps need"
    )
    group = parser.add_argument_group("about the transmitters")
    add_transmitters(group)
    group.add_argument(
        "--transmitters",
        type=whole(1),
        metavar="M",
        help="in stored frames, whose rows are then the receivers of each transmitter in turn",
    )
    group = parser.add_argument_group("about time-domain samples")
    group.add_argument(
        "--tx",
        dest="waveform",
        action="append",
        metavar="FILE",
        help="what was transmitted, repeated if shorter; give one for each transmitter",
    )
    group.add_argument(
        "--reference-channel",
        type=whole(),
        action="append",
        metavar="K",
        help="instead of --tx: the channel, from 0, that is cabled to a transmitter",
    )
    add_sampling(group, lists=True)
    group.add_argument("--channels", type=whole(1), metavar="N", help="in an interleaved file")
    group.add_argument(
        "--delay",
        type=_delay,
        metavar="SAMPLES|auto",
        help="before the first symbol at zero range; default: auto",
    )


def read_headers(args: argparse.Namespace) -> Capture:
    """The capture that the arguments name, before any of its frames is read."""
    options = Options.among(vars(args) | {"variables": dict(args.variables) or None})
    return read_on_grid(args.captures, options)


def capture_files(args: argparse.Namespace) -> list[str | None]:
    """All that the options about a capture name."""
    return [*args.captures, *(args.waveform or ()), args.array, args.tx_array]


def open_named_capture(args: argparse.Namespace) -> Capture:
    return Surveyed(read_headers(args))


def add_framing(group: Any, max_speed_mps: float | None = None) -> None:
    group.add_argument(
        "--max-speed",
        dest="max_speed_mps",
        type=number,
        default=max_speed_mps,
        metavar="MPS",
        help="the fastest radial speed to see, which sets how long a frame is; default: "
        + (f"{max_speed_mps:g}" if max_speed_mps else "each symbol is a frame"),
    )
    group.add_argument(
        "--dwell",
        dest="dwell_s",
        type=number,
        metavar="SECONDS",
        help="the coherent processing interval; with a fastest speed, the default keeps 1 m/s "
        "clear of the clutter",
    )


def dwell_frames(args: argparse.Namespace, capture: Capture) -> int | None:
    """From --integrate, or else from --dwell and --max-speed; None if none is given."""
    if args.integrate is not None and args.dwell_s is not None:
        raise InputError("give --integrate or --dwell, not both")
    asked = args.integrate is None and (args.dwell_s or args.max_speed_mps)
    frames: int | None = capture.grid.dwell_frames if asked and capture.grid else args.integrate
    return frames


def add_target_size(group: Any) -> None:
    group.add_argument(
        "--target-size",
        dest="target_size_m",
        type=number,
        default=SIZE_M,
        metavar="M",
        help=f"the length of the largest target to follow; default: {SIZE_M:g}",
    )


def add_anchor(group: Any) -> None:
    group.add_argument(
        "--anchor",
        nargs=2,
        type=number,
        metavar=("RANGE_M", "ANGLE_DEG"),
        help="a reflector that fixes the angles",
    )


def add_learning(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("learning")
    group.add_argument(
        "--method",
        choices=METHODS,
        default="em",
        help="default: em; the others are the paper's, in PyTorch",
    )
    add_anchor(group)
    group.add_argument(
        "--memory", type=number, metavar="FRAMES", help="em's time constant, in frames with an echo"
    )
    return group


def learner_options(args: argparse.Namespace) -> dict[str, Any]:
    if args.memory is not None and args.method != "em":
        raise InputError("--memory goes with --method em")
    return {"anchor": args.anchor} | ({} if args.memory is None else {"memory": args.memory})


def named(path: str) -> str:
    return "standard output" if path == STANDARD_OUTPUT else path


def _recording_of(path: str) -> str:
    """The same for all files of one recording, such as SigMF's data and metadata."""
    return os.path.realpath(main_file(Path(path)) if os.path.isfile(path) else path)


def _may_be_a_capture(path: str) -> bool:
    """Every output is text, so an earlier one is too."""
    if not (os.path.isfile(path) and os.path.getsize(path) and os.access(path, os.R_OK)):
        return False
    return Path(path).suffix.lower() in (META, COLLECTION) or not (
        Path(path).suffix.lower() in (".csv", ".json", ".html") or is_text(path)
    )


def check_outputs(outputs: Sequence[str | None], inputs: Sequence[str | None]) -> None:
    """Before any work: each can be written, and none is an input, another output or a capture."""
    taken = [_recording_of(path) for path in inputs if path]
    if outputs.count(STANDARD_OUTPUT) > 1:
        raise InputError("only one output can go to standard output")
    for path in outputs:
        if path is not None and path != STANDARD_OUTPUT:
            check_writable(path)
            if _recording_of(path) in taken and (os.path.isfile(path) or not os.path.exists(path)):
                raise InputError(
                    f"cannot write {path}: this command also reads or writes it as another file"
                )
            if _may_be_a_capture(path):  # as in `-o rx*`, with the output's name forgotten
                raise InputError(
                    f"cannot write {path}: it seems to be a capture, and no earlier output. Name "
                    "another file, or remove it first"
                )
            taken.append(_recording_of(path))
