# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that `live` and `plan` share: a radio's array, and what it sends."""

import argparse
import math
from typing import Any, NamedTuple

from ..captures import Options, load_waveform
from ..captures.options import make_parameters
from ..captures.reading import open_waveform
from ..captures.transmitted import check_waveform
from ..device import sounding_loop
from ..layout import Layout, find_layout
from ..native import SPEED_OF_LIGHT, Complex, InputError, Parameters
from . import arguments
from .arguments import number, whole

# A prefix of an eighth of such a symbol reaches 240 m.
_SPACING_HZ = 78125
_FEWEST_SUBCARRIERS = 64  # whose prefix has the 8 samples by which the receiver finds symbols
_RATES_HZ = (1e3, 1e10)


class RadioWaveform(NamedTuple):
    params: Parameters
    loop: Complex
    mean_prefix: float | None


def add_arguments(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("the array and the waveform")
    add = group.add_argument
    add("--channels", type=whole(1), required=True, metavar="N")
    add("--sample-rate", dest="sample_rate_hz", type=number, required=True, metavar="HZ")
    add("--tx", dest="waveform", metavar="FILE", help="to send in a loop; default: random QPSK")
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
    found = find_layout(loop, args.subcarriers)
    if args.cyclic_prefix not in (None, found.cyclic_prefix):
        raise InputError(f"--cp says {args.cyclic_prefix}, but {args.waveform} has {found}")
    return found


def read(args: argparse.Namespace) -> RadioWaveform:
    rate_hz = args.sample_rate_hz
    if args.subcarrier_spacing_hz is not None or args.frame_interval_s is not None:
        raise InputError("the subcarrier spacing and the frame interval follow from --sample-rate")
    if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
        raise InputError(f"no radio has a sample rate of {rate_hz:g} Hz: write 20e6 or 20M")
    loop = None
    if args.waveform is not None:
        check_waveform(open_waveform(args.waveform), rate_hz)
        loop = load_waveform(args.waveform)
    subcarriers, prefix, mean_prefix = _layout(args, loop)
    if subcarriers < 2 or prefix > subcarriers:
        raise InputError(f"{subcarriers} subcarriers and a prefix of {prefix} make no OFDM symbol")
    options = Options.among(vars(args))
    values = options.settle({}) | {
        "subcarrier_spacing_hz": rate_hz / subcarriers,
        "reach_m": prefix * SPEED_OF_LIGHT / (2 * rate_hz),
    }
    params, _ = make_parameters(values, options, args.channels, subcarriers)
    params = params.replace(cyclic_prefix=prefix)
    return RadioWaveform(params, sounding_loop(params) if loop is None else loop, mean_prefix)
