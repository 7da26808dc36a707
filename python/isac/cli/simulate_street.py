# SPDX-License-Identifier: GPL-3.0-or-later
"""`simulate --street`: an unbroken recording of the demo's street."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from ..calibration import Calibration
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
_USED = {"street", "standard", "output", "seed", "elements", "carrier_hz", "datatype", "split"}
_USED |= {"snr", "typical_radio", "without", "time_domain", "run"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the street, in place of the scene above").add_argument
    add(
        "--street",
        type=number,
        metavar="SECONDS",
        help="record so long of the demo's cars and walkers, with no break; it takes --channels, "
        "--carrier, --snr, --datatype, --split and the faults of a radio",
    )
    add("--standard", choices=STANDARDS, help="how what is sent there is laid out; default: plain")


def run(args: argparse.Namespace, faults: Faults, given: set[str]) -> None:
    """`given` names the options that are not at their defaults."""
    if args.street is None:
        raise InputError("--standard goes with --street")
    if not 0 < args.street <= _LONGEST_S:
        raise InputError(f"--street takes up to {_LONGEST_S} seconds, not {args.street:g}")
    if foreign := sorted(given - _USED - {*faults.of_radio(), *faults.of_transmitters()}):
        raise InputError(f"the street has its own {', '.join(foreign)}: leave that out")
    name = args.standard or "plain"
    params = STANDARDS[name].parameters(args.elements or _CHANNELS, args.carrier_hz)
    length = round(args.street * params.sample_rate_hz)
    snr_db = args.snr if "snr" in given else SNR_DB

    def samples() -> Iterator[Complex]:
        sent = standard_signal(name, length, args.seed)
        with progress_bar(length, "simulating", " samples") as bar:
            for received in record_street(
                params, sent, args.seed, snr_db, faults.of_transmitters(), **faults.of_radio()
            ):
                bar.update(received.shape[1])
                yield received

    layout = Layout(raw_datatype(args.output, args.datatype), bool(args.split))
    sent = standard_signal(name, length, args.seed)
    written = write_samples(args.output, params, sent, samples(), layout)
    truth = Path(args.output).with_suffix(".kappa.json")
    kappa = street_kappa(params, args.seed)
    Calibration.given(kappa, carrier_hz=params.carrier_hz, method="truth").save(truth)
    print(f"{args.street:g} s written to", *written, truth, sep="\n  ")
    options = "--anchor {:g} {:g}".format(*anchor(params))
    if not Path(args.output).suffix.lower().startswith(".sigmf"):
        options += (
            f" --tx {written[-1]} --channels {params.elements} --datatype {layout.datatype}"
            f" --sample-rate {params.sample_rate_hz:.10g} --carrier {params.carrier_hz:.10g}"
        )
    print("track it with:", options)
