# SPDX-License-Identifier: GPL-3.0-or-later
"""`simulate --street`: an unbroken recording of the demo's street."""

import argparse
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..calibration import Calibration, is_uniform_line
from ..captures.options import Options, array_of
from ..captures.sample_writer import Layout, write_samples
from ..captures.samples import raw_datatype
from ..native import Complex, InputError
from ..progress import progress_bar
from ..simulation import Faults
from ..simulation.standards import STANDARDS, standard_signal
from ..simulation.street import anchor
from ..simulation.street_radio import SNR_DB, record_street, street_kappa
from .arguments import number

_LONGEST_S = 60  # 38 GB from the manual's radio, so more is surely a wrong unit
_CHANNELS = 4
TRANSMITTERS = ("transmitters", "transmitter_m", "tx_spacing_m", "tx_array")
_USED = {"street", "standard", "output", "seed", "elements", "carrier_hz", "datatype", "split"}
_USED |= {"snr", "typical_radio", "without", "time_domain", "run", "sharing", *TRANSMITTERS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the street, in place of the scene above").add_argument
    add(
        "--street",
        type=number,
        metavar="SECONDS",
        help="record so long of the demo's cars and walkers, with no break; it takes --channels, "
        "--carrier, --snr, --datatype, --split, the transmitters and the faults of a radio",
    )
    add("--standard", choices=STANDARDS, help="how what is sent there is laid out; default: plain")


def transmitter_options(args: argparse.Namespace) -> dict[str, Any]:
    """Where the transmitters are, as options for a file that cannot say so."""
    return {
        "transmitter": args.transmitter_m and " ".join(f"{each:g}" for each in args.transmitter_m),
        "tx-spacing": args.tx_spacing_m,
        "tx-array": args.tx_array and shlex.quote(args.tx_array),
    }


def run(args: argparse.Namespace, faults: Faults, given: set[str]) -> None:
    """`given` names the options that are not at their defaults."""
    if args.street is None:
        raise InputError("--standard goes with --street")
    if not 0 < args.street <= _LONGEST_S:
        raise InputError(f"--street takes up to {_LONGEST_S} seconds, not {args.street:g}")
    if foreign := sorted(given - _USED - {*faults.of_radio(), *faults.of_transmitters()}):
        raise InputError(f"the street has its own {', '.join(foreign)}: leave that out")
    name = args.standard or "plain"
    params = STANDARDS[name].parameters(
        args.transmitters * (args.elements or _CHANNELS), args.carrier_hz
    )
    array = Options.among(vars(args)).settle({"carrier_hz": params.carrier_hz})
    params = params.replace(**array_of(array, params.elements))
    length = round(args.street * params.sample_rate_hz)
    snr_db = args.snr if "snr" in given else SNR_DB

    def sent() -> Iterator[Complex]:
        sharing = args.sharing or "together"
        return standard_signal(name, length, args.seed, params.transmitters, sharing)

    def samples() -> Iterator[Complex]:
        with progress_bar(length, "simulating", " samples") as bar:
            for received in record_street(
                params, sent(), args.seed, snr_db, faults.of_transmitters(), **faults.of_radio()
            ):
                bar.update(received.shape[1])
                yield received

    layout = Layout(raw_datatype(args.output, args.datatype), bool(args.split))
    written = write_samples(args.output, params, sent(), samples(), layout)
    truth = Path(args.output).with_suffix(".kappa.json")
    kappa = street_kappa(params, args.seed)
    Calibration.given(
        kappa,
        carrier_hz=params.carrier_hz,
        method="truth",
        transmitters=params.transmitters,
        element_positions_m=None
        if is_uniform_line(params)
        else np.array(params.element_positions_m),
    ).save(truth)
    print(f"{args.street:g} s written to", *written, truth, sep="\n  ")
    # With a transmitter elsewhere, the direct path serves as the anchor.
    options = {} if params.transmitter_m else {"anchor": "{:g} {:g}".format(*anchor(params))}
    if not Path(args.output).suffix.lower().startswith(".sigmf"):
        options |= {
            "tx": " --tx ".join(shlex.quote(str(each)) for each in written[-params.transmitters :]),
            "channels": str(params.receivers),
            "datatype": layout.datatype,
            "sample-rate": f"{params.sample_rate_hz:.10g}",
            "carrier": f"{params.carrier_hz:.10g}",
        } | transmitter_options(args)
    if options:
        print("track it with:", *(f"--{key} {value}" for key, value in options.items() if value))
