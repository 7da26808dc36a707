# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a simulated capture and its ground truth.

By default it is the paper's scenario. OUT's extension gives the form: .npz, .npy or SigMF
for frequency-domain frames; with --time-domain, SigMF or any other name for raw samples.
"""

import argparse
import shlex
import sys
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from .. import arrays
from ..calibration import Calibration, is_uniform_line, load_for
from ..captures import frame_writer, plausibility
from ..captures.capture import PAIRS, SCALARS
from ..captures.options import Options, array_of, element_positions, flag
from ..captures.sample_writer import Layout, write_samples
from ..captures.samples import raw_datatype
from ..captures.sigmf_writer import sent_names
from ..captures.truth import write_truth
from ..files import check_writable
from ..native import (
    TRUTH,
    Complex,
    InputError,
    Pair,
    Parameters,
    Rows,
    draw_kappa,
    kernel,
    parameters,
    random_targets,
)
from ..progress import progress_bar
from ..simulation import Faults, RadioSimulator, Simulator
from ..simulation.sharing import SHARINGS
from . import arguments, radio_options, simulate_street
from .arguments import number, whole

_ORDERS = {"qpsk": 4, "16qam": 16, "64qam": 64, "256qam": 256}
#: The defaults of options that others can leave without effect. All but `loop` are the paper's.
_DEFAULTS = {
    "presence": 0.5,
    "hold": 1,
    "max_doppler": 0,
    "phase_error": 90,
    "gain_error": (0.95, 1.05),
    "loop": 16,
}
_ARRAY_OPTIONS = ("element_spacing_m", "array", "circle_radius_m", *simulate_street.TRANSMITTERS)
_RADIO_OPTIONS = (
    *(field.name for field in fields(Faults)),
    "datatype",
    "split",
    "shorten",
    "tag_drops",
    "bursts",
    "typical_radio",
    "without",
    "sharing",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", metavar="OUT")
    parser.add_argument("--frames", type=whole(1), default=1000, help="default: 1000")
    parser.add_argument("--seed", type=whole(0, 2**63), default=0)

    group = parser.add_argument_group("array and waveform (default: the paper's)")
    group.add_argument("--elements", "--channels", type=whole(), metavar="N")
    arguments.add_parameters(group)
    group.add_argument("--modulation", choices=_ORDERS, default="qpsk")
    group.add_argument(
        "--unused", nargs="+", type=whole(), default=[], metavar="K", help="subcarriers, from 0"
    )

    group = parser.add_argument_group("transmitters")
    group.add_argument(
        "--transmitters",
        type=whole(1),
        default=1,
        metavar="M",
        help="each is paired with the N receivers; default: 1",
    )
    arguments.add_transmitters(group)
    group.add_argument(
        "--sharing",
        choices=SHARINGS,
        help="how several send their own data, which implies --time-domain; default: together",
    )

    add = parser.add_argument_group("scene").add_argument
    add(
        "--snr",
        type=number,
        default=15,
        metavar="DB",
        help="of a 0 dB target over a whole frame; default: 15",
    )
    add(
        "--target",
        nargs="+",
        type=number,
        action="append",
        default=[],
        metavar="V",
        help="RANGE_M ANGLE_DEG [GAIN_DB [DOPPLER [ELEVATION_DEG]]]: fixed; may be repeated",
    )
    add(
        "--random-targets",
        type=whole(),
        metavar="K",
        help="for each frame; default: 1, or 0 with --target",
    )
    add("--presence", type=number, metavar="P", help="the chance that a frame has them")
    add("--hold", type=whole(), metavar="FRAMES", help="how long each draw lasts")
    add("--max-doppler", type=number, metavar="CYCLES", help="of random targets, a frame")

    add = parser.add_argument_group("gain-phase impairments").add_argument
    add("--phase-error", type=number, metavar="DEG", help="the largest; default: 90")
    add(
        "--gain-error",
        nargs=2,
        type=number,
        metavar=("MIN", "MAX"),
        help="amplitudes",
    )
    add("--coupling", action="store_true", help="couple the elements, the nearest by -15 dB")
    add("--calibration", metavar="FILE", help="take kappa and coupling from this file instead")
    add("--drift", type=number, default=0, metavar="DEG", help="r.m.s. phase walk a frame")
    add(
        "--jump", type=whole(), metavar="FRAME", help="give the phases new values before this frame"
    )

    group = parser.add_argument_group(
        "time-domain samples and their faults (all but --loop imply the first)"
    )
    add = group.add_argument
    add("--time-domain", action="store_true")
    arguments.add_sampling(group)
    add(
        "--loop",
        type=whole(),
        metavar="SYMBOLS",
        help="length of the transmit waveform; 0 never repeats; default: 16",
    )
    add(
        "--bursts",
        nargs=2,
        type=whole(),
        metavar=("SYMBOLS", "GAP_SAMPLES"),
        help="send in bursts, with silence between them",
    )
    add("--split", action="store_true", default=None, help="one raw file for each channel")
    add("--delay", type=number, metavar="SAMPLES")
    add(
        "--skews",
        nargs="+",
        type=number,
        metavar="SAMPLES",
        help="a further delay for each channel",
    )
    add(
        "--leakage",
        dest="leakage_db",
        type=number,
        metavar="DB",
        help="a direct path, over a 0 dB target",
    )
    add(
        "--drop",
        dest="drops",
        nargs=2,
        type=whole(),
        action="append",
        metavar=("AT", "COUNT"),
        help="lose samples",
    )
    add(
        "--tag-drops",
        action="store_true",
        default=None,
        help="record the drops in the SigMF metadata",
    )
    add("--swap-iq", action="store_true", default=None)
    add("--dc", dest="dc_db", type=number, metavar="DB", help="an offset, over the received power")
    add("--clip", type=number, metavar="RMS", help="clip I and Q at this many times their r.m.s.")
    add("--dead", nargs="+", type=whole(), metavar="CHANNEL")
    add("--shorten", type=whole(), metavar="SAMPLES", help="cut the last channel's file short")
    radio_options.add_arguments(parser)
    simulate_street.add_arguments(parser)
    parser.set_defaults(**_DEFAULTS)


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _parameters(args: argparse.Namespace) -> Parameters:
    given = _given(args, ("elements", "subcarriers", "cyclic_prefix", *SCALARS, *PAIRS))
    given |= _given(args, ("elevation_deg",))
    array = Options(**_given(args, _ARRAY_OPTIONS)).settle({})
    array["carrier_hz"] = args.carrier_hz or parameters().carrier_hz
    receivers = given.get("elements", parameters().elements)
    if args.elements is None and (positions := element_positions(array, receivers)) is not None:
        receivers = np.shape(positions)[0]
    given["elements"] = args.transmitters * receivers
    given |= array_of(array, given["elements"])
    if args.sample_rate_hz is not None:
        if args.subcarrier_spacing_hz is not None:
            raise InputError("give --sample-rate or --subcarrier-spacing, not both")
        given["subcarrier_spacing_hz"] = args.sample_rate_hz / (
            args.subcarriers or parameters().subcarriers
        )
    stated = parameters().as_dict() | given
    plausibility.check(stated, stated["elements"], stated["subcarriers"])
    return parameters(**given)


def _impairments(
    args: argparse.Namespace, params: Parameters, time_domain: bool
) -> tuple[Complex, Complex | None]:
    """κ and the coupling."""
    coupling = arrays.coupling(params, seed=args.seed) if args.coupling else None
    if not args.calibration:
        errors = args.phase_error, args.gain_error, params.transmitters
        return draw_kappa(params.elements, args.seed, *errors), coupling
    given = load_for(args.calibration, params)
    ends = kernel.ends_of(given.kappa, params.transmitters)
    kappa = np.outer(*ends).ravel() if time_domain else given.kappa  # samples have no pairs
    return kappa, given.coupling if coupling is None else coupling


def _random_count(args: argparse.Namespace) -> int:
    return int(not args.target if args.random_targets is None else args.random_targets)


def _simulator(args: argparse.Namespace, params: Parameters, time_domain: bool) -> Simulator:
    kappa, coupling = _impairments(args, params, time_domain)
    count = _random_count(args)
    # Samples cannot carry a sector for each frame, and fixed targets might fall outside one.
    random_sector = not (args.sector_deg or time_domain or args.target)
    return Simulator(
        params,
        seed=args.seed,
        snr_db=args.snr,
        kappa=kappa,
        coupling=coupling,
        drift_deg=args.drift,
        jump_at=args.jump,
        targets=args.target,
        random=random_targets(count, args.presence, random_sector, args.hold, args.max_doppler),
        order=_ORDERS[args.modulation],
        unused=args.unused,
    )


def _faults(args: argparse.Namespace) -> Faults:
    given = _given(args, tuple(field.name for field in fields(Faults)))
    if args.typical_radio:
        return Faults.typical(args.without or (), **given)
    if args.without:
        raise InputError("--without goes with --typical-radio")
    return Faults(**given)


def _write_frames(
    args: argparse.Namespace, simulator: Simulator, truth: list[Rows], bar: Any
) -> list[Path]:
    writer = frame_writer.FrameWriter(args.output, simulator.params)
    try:
        for batch in simulator.batches(args.frames):
            writer.write(batch)
            truth += [] if batch.truth is None else [batch.truth]
            bar.update(len(batch))
        writer.commit()
    finally:
        writer.abandon()
    return [Path(args.output)]


def _write_samples(
    args: argparse.Namespace, simulator: Simulator, truth: list[Rows], bar: Any
) -> list[Path]:
    radio = RadioSimulator(
        simulator, _faults(args), args.loop, args.bursts, args.sharing or "together"
    )

    def samples() -> Iterator[Complex]:
        for received, targets in radio.batches(args.frames):
            truth.append(targets)
            bar.update(received.shape[1] // simulator.params.symbol_length)
            yield received

    gaps = (args.drops or ()) if args.tag_drops else ()
    datatype = raw_datatype(args.output, args.datatype)
    layout = Layout(datatype, bool(args.split), args.shorten or 0, gaps)
    return write_samples(
        args.output, simulator.params, radio.transmitted(args.frames), samples(), layout
    )


def _window_holding(params: Parameters, truth: Rows) -> Pair:
    """The range window, widened to a resolution cell past any target outside it."""
    near, far = params.range_m
    ranges, cell = truth["range_m"], params.range_resolution_m
    if (ranges < near).any():
        near = max(ranges.min() - cell, 0)
    if (ranges > far).any():
        far = min(ranges.max() + cell, params.unambiguous_range_m)
    return near, far


def _reading_options(
    args: argparse.Namespace, params: Parameters, truth: Rows, time_domain: bool
) -> list[str]:
    """What `detect` must be told, as the file does not say it."""
    output = Path(args.output)
    options: dict[str, Any] = {}
    if output.suffix.lower() == ".npy":
        options["subcarrier-spacing"] = params.subcarrier_spacing_hz
        options["transmitters"] = params.transmitters if params.transmitters > 1 else None
    elif time_domain and not output.suffix.lower().startswith(".sigmf"):
        sent = map(output.with_name, sent_names(output.stem, params.transmitters))
        options = {
            "tx": " --tx ".join(shlex.quote(str(each)) for each in sent),
            "subcarriers": params.subcarriers,
            "cp": params.cyclic_prefix,
            "sample-rate": params.sample_rate_hz,
            "channels": params.receivers,
            "datatype": raw_datatype(args.output, args.datatype),
        }
    window = _window_holding(params, truth)
    if options:
        options["carrier"] = params.carrier_hz
        options["element-spacing"] = args.element_spacing_m
        options["array"] = args.array and shlex.quote(args.array)
        options["circle"] = args.circle_radius_m
        options["frame-interval"] = params.frame_interval_s
        options |= simulate_street.transmitter_options(args)
    if params.elevation_deg and options:
        options["elevation"] = "{:g} {:g}".format(*params.elevation_deg)
    if options or window != tuple(params.range_m):
        options["range"] = "{:g} {:g}".format(*window)
    if time_domain and (faults := _faults(args)).leakage_db is None:
        options["delay"] = faults.delay  # there is no direct path to find it from
    return [
        f"--{name} {value:.10g}" if isinstance(value, float) else f"--{name} {value}"
        for name, value in options.items()
        if value is not None
    ]


def _unused_options(args: argparse.Namespace, time_domain: bool) -> Iterator[str]:
    """A sentence on each option that the others leave without effect."""
    suffix = Path(args.output).suffix.lower()
    for names, idle, reason in (
        (("presence", "hold", "max_doppler"), not _random_count(args), "no target is random"),
        (("phase_error", "gain_error"), args.calibration, "--calibration gives kappa"),
        (("jump",), (args.jump or 0) >= args.frames, "the capture ends before that frame"),
        (("loop",), not time_domain, "it goes with --time-domain"),
        (
            ("sharing", "tx_spacing_m", "tx_array", "transmitter_skew", "transmitter_ripple_db"),
            args.transmitters == 1,
            "there is one transmitter",
        ),
        (("tag_drops",), not args.drops, "there is no --drop"),
        (("wander_period_s",), not (args.wander_ppm or args.typical_radio), "there is no --wander"),
        (
            ("split",),
            suffix.startswith(".sigmf") and suffix != ".sigmf-collection",
            "SigMF has a file for each channel only in a .sigmf-collection",
        ),
    ):
        given = [flag(name) for name in names if getattr(args, name) != _DEFAULTS.get(name)]
        if idle and given:
            yield f"{', '.join(given)}: not used, as {reason}"


def run(args: argparse.Namespace) -> None:
    output = check_writable(args.output)
    if args.street is not None or args.standard:
        add_arguments(plain := argparse.ArgumentParser())
        given = {name for name, value in vars(args).items() if value != plain.get_default(name)}
        simulate_street.run(args, _faults(args), given)
        return
    sampled = ("cyclic_prefix", "sample_rate_hz", *_RADIO_OPTIONS)
    time_domain = (
        args.time_domain
        or args.loop == 0
        or bool(_given(args, sampled))
        or output.suffix.lower() == ".sigmf-collection"
    )
    params = _parameters(args)
    simulator = _simulator(args, params, time_domain)
    truth: list[Rows] = [np.empty(0, TRUTH)]
    with progress_bar(args.frames, "simulating") as bar:
        written = (_write_samples if time_domain else _write_frames)(args, simulator, truth, bar)

    targets = np.concatenate(truth)
    written += [write_truth(output, targets), output.with_suffix(".kappa.json")]
    exact: dict[str, Any] = {
        "method": "truth",
        "state": "converged",
        "loss_db": 0.0,
        "angle_uncertainty_deg": 0.0,
    }
    Calibration.given(
        simulator.kappa,
        carrier_hz=params.carrier_hz,
        coupling=simulator.coupling,
        transmitters=params.transmitters,
        element_positions_m=None
        if is_uniform_line(params)
        else np.array(params.element_positions_m),
        **exact,
    ).save(written[-1])
    print(f"{args.frames} frames written to", *written, sep="\n  ")

    for sentence in (*_unused_options(args, time_domain), *arrays.ambiguities(params)):
        print("warning:", sentence, file=sys.stderr)
    if options := _reading_options(args, params, targets, time_domain):
        print("read it with:", *options)
