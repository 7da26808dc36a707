# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that `live` and `plan` share: a radio's array, and what it sends."""

import argparse
import math
from typing import Any, NamedTuple

import numpy as np

from ..captures import Options, load_waveform
from ..captures.options import make_parameters
from ..captures.reading import open_waveform
from ..captures.transmitted import check_waveform
from ..device import sounding_loop
from ..layout import Layout, find_layout
from ..native import SPEED_OF_LIGHT, Complex, InputError, Parameters
from ..sensing import RadarSettings
from ..sharing import Sharing, find_sharing, heard_together
from ..simulation.sharing import SHARINGS
from . import arguments
from .arguments import number, whole

# A prefix of an eighth of such a symbol reaches 240 m.
_SPACING_HZ = 78125
_FEWEST_SUBCARRIERS = 64  # whose prefix has the 8 samples by which the receiver finds symbols
_RATES_HZ = (1e3, 1e10)


class RadioWaveform(NamedTuple):
    params: Parameters  # of the radio
    loop: Complex  # with a row for each of several transmitters
    mean_prefix: float | None
    sharing: Sharing
    sensed: Parameters  # with one transmitter, if the streams cannot be told apart

    def framing(self, settings: RadarSettings) -> dict[str, Any]:
        """The keywords of `kernel.frame_grid`."""
        own = {"mean_prefix": self.mean_prefix, "turn_symbols": self.sharing.turn_symbols}
        return {**settings.framing(), **own}


def add_arguments(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("the array and the waveform")
    add = group.add_argument
    add("--channels", type=whole(1), required=True, metavar="N")
    add("--sample-rate", dest="sample_rate_hz", type=number, required=True, metavar="HZ")
    add(
        "--tx",
        dest="waveform",
        action="append",
        metavar="FILE",
        help="to send in a loop, once for each transmitter; default: random QPSK",
    )
    add("--transmitters", type=whole(1), metavar="M", help="how many send that QPSK; default: 1")
    add("--sharing", choices=SHARINGS, help="how they share the air; default: together")
    arguments.add_transmitters(group)
    add("--cp", dest="cyclic_prefix", type=whole(1), metavar="SAMPLES", help="default: S/8")
    arguments.add_parameters(group)
    options = {action.dest: action for action in group._group_actions}
    options["carrier_hz"].required = True
    options["subcarriers"].help = "default: a power of two, about 80 kHz apart"
    options["subcarrier_spacing_hz"].help = options["frame_interval_s"].help = argparse.SUPPRESS
    return group


def _layout(args: argparse.Namespace, loop: Complex | None) -> Layout:
    if loop is None:
        usual = max(2 ** round(math.log2(args.sample_rate_hz / _SPACING_HZ)), _FEWEST_SUBCARRIERS)
        subcarriers = usual if args.subcarriers is None else args.subcarriers
        return Layout(subcarriers, args.cyclic_prefix or max(subcarriers // 8, 1))
    found = find_layout(heard_together(np.atleast_2d(loop)), args.subcarriers)
    if args.cyclic_prefix not in (None, found.cyclic_prefix):
        raise InputError(f"--cp says {args.cyclic_prefix}, but {args.waveform[0]} has {found}")
    return found


def read(args: argparse.Namespace) -> RadioWaveform:
    rate_hz = args.sample_rate_hz
    if args.subcarrier_spacing_hz is not None or args.frame_interval_s is not None:
        raise InputError("the subcarrier spacing and the frame interval follow from --sample-rate")
    if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        raise InputError(f"no radio has a sample rate of {rate_hz:g} Hz: write 20e6 or 20M")
    loop = None
    if args.waveform is not None:
        if args.sharing or args.transmitters not in (None, len(args.waveform)):
            raise InputError(
                "the files of --tx show the transmitters and their sharing: leave out "
                "--transmitters and --sharing"
            )
        for each in args.waveform:
            check_waveform(open_waveform(each), rate_hz)
        loop = load_waveform(args.waveform)
    subcarriers, prefix, mean_prefix = layout = _layout(args, loop)
    if subcarriers < 2 or prefix > subcarriers:
        raise InputError(f"{subcarriers} subcarriers and a prefix of {prefix} make no OFDM symbol")
    options = Options.among(vars(args))
    values = options.settle({}) | {
        "subcarrier_spacing_hz": rate_hz / subcarriers,
        "reach_m": prefix * SPEED_OF_LIGHT / (2 * rate_hz),
    }

    def with_transmitters(count: int) -> Parameters:
        own = values | {"transmitters": count}
        return make_parameters(own, options, count * args.channels, subcarriers)[0].replace(
            cyclic_prefix=prefix
        )

    params = with_transmitters(len(options.waveforms) or args.transmitters or 1)
    if params.transmitters == 1 and (args.sharing or args.tx_spacing_m or args.tx_array):
        raise InputError("--sharing, --tx-spacing and --tx-array need several transmitters")
    if loop is None:
        loop = sounding_loop(params, args.sharing or "together")
    sharing = find_sharing(np.atleast_2d(loop), layout, whole=True)
    return RadioWaveform(params, loop, mean_prefix, sharing, with_transmitters(sharing.streams))
