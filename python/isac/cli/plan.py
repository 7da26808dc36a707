# SPDX-License-Identifier: GPL-3.0-or-later
"""Says what a radio, a waveform and a target will give, before anything is switched on."""

import argparse
import math
import os
import sys

from ..budget import LinkBudget, baseline_m, beam_width_deg, occupied_band_hz, range_ahead_m
from ..captures.surveyed import BLIND_CELLS
from ..experiments.pace import held_rate_hz
from ..native import SPEED_OF_LIGHT, InputError, Parameters, kernel
from ..sensing import Radar, RadarSettings
from ..views.summary import as_lines
from . import arguments, radio_waveform
from .arguments import number
from .radio_waveform import RadioWaveform

_NEEDED_SNR_DB = 15  # a steady echo is then found in over 95 % of the dwells, at the default Pfa
_SAFE_INPUT_DBM = -15  # the most that a B210's receiver may be given
_LEVELS = (
    ("--tx-antenna-gain", "tx_antenna_dbi", "DBI", "of the transmit antenna"),
    ("--rx-antenna-gain", "rx_antenna_dbi", "DBI", "of one receive antenna"),
    ("--noise-figure", "noise_figure_db", "DB", "of each receiver"),
    (
        "--isolation",
        "isolation_db",
        "DB",
        "from a transmitter's port to a receiver's; default: 40, or free space with --transmitter",
    ),
    ("--dynamic-range", "dynamic_range_db", "DB", "from the leakage down to its own noise"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the radio").add_argument
    add(
        "--power",
        dest="power_dbm",
        type=number,
        required=True,
        metavar="DBM",
        help="the mean power into each antenna, which is 14 dB under that of a full-scale tone",
    )
    for flag, name, unit, meaning in _LEVELS:
        default = getattr(LinkBudget, name)
        words = meaning if default is None else f"{meaning}; default: {default:g}"
        add(flag, dest=name, type=number, default=default, metavar=unit, help=words)
    radio_waveform.add_arguments(parser)
    group = parser.add_argument_group("the target")
    add = group.add_argument
    add(
        "--cross-section",
        type=number,
        default=1.0,
        metavar="M2",
        help="in square metres; default: 1, for a person. A car has about 10",
    )
    add("--at", dest="at_m", type=number, nargs="+", metavar="RANGE_M", help="give the SNR there")
    arguments.add_framing(group, RadarSettings.max_speed_mps)
    parser.add_argument(
        "--no-trial", dest="trial", action="store_false", help="do not time this machine"
    )


def _hearing(budget: LinkBudget, args: argparse.Namespace, dwell_s: float) -> dict[str, str]:
    params, target = budget.params, (args.cross_section, dwell_s)
    reach_m = budget.reach_m(_NEEDED_SNR_DB, *target)
    prefix_m = range_ahead_m(params, 2 * params.cyclic_prefix * params.range_resolution_m)
    raised_db = budget.noise_dbm - budget.thermal_noise_dbm
    reach = f"{reach_m:.0f} m for {args.cross_section:g} m², at an SNR of {_NEEDED_SNR_DB} dB"
    reach += ", straight ahead" * bool(params.transmitter_m)
    return {
        "reach": reach + f"; but the prefix ends at {prefix_m:.0f} m" * (reach_m > prefix_m),
        "SNR": ", ".join(
            f"{budget.snr_db(each, *target):.1f} dB at {each:.4g} m"
            for each in args.at_m or [min(prefix_m, reach_m) / 2]
        ),
        "leakage": f"{budget.leakage_dbm:.0f} dBm at each receiver, which raises its noise by "
        f"{raised_db:.1f} dB"
        + "; that much may damage it"
        * (budget.leakage_dbm > _SAFE_INPUT_DBM),
        "blind zone": _blind_zone(params),
    }


def _blind_zone(params: Parameters) -> str:
    blind_m = BLIND_CELLS * params.range_resolution_m
    if not params.transmitter_m:
        return f"{blind_m:.3g} m for what stands still"
    aside_m = math.sqrt(blind_m * (blind_m + baseline_m(params)))  # half the ellipse's minor axis
    return (
        f"{aside_m:.3g} m either side of the way to the transmitter, and {blind_m:.3g} m beyond "
        "its ends, for what stands still"
    )


def _resolutions(waveform: RadioWaveform, dwell_s: float) -> str:
    params = waveform.sensed
    wavelength_m = SPEED_OF_LIGHT / (params.carrier_hz or 1)
    range_m = SPEED_OF_LIGHT / (2 * occupied_band_hz(waveform.loop, params.sample_rate_hz))
    words = f"{range_m:.3g} m in range, {wavelength_m / (2 * dwell_s):.2g} m/s in speed"
    words += " at best" * bool(params.transmitter_m)
    width_deg = beam_width_deg(params)
    return words + (f", and {width_deg:.0f}° straight ahead" if width_deg else ", and no angles")


def _pace(waveform: RadioWaveform, settings: RadarSettings) -> str:
    held_hz = held_rate_hz(waveform.sensed, settings)
    cores = 1 if (os.cpu_count() or 1) > 1 else 0.5  # the driver and the console are left as much
    share = held_hz * cores / waveform.params.sample_rate_hz
    verdict = "it keeps up" if share >= 1 else f"`live` would use about {share:.0%} of the samples"
    return f"one core takes {held_hz / 1e6:.3g} MS/s a channel, so {verdict}"


def run(args: argparse.Namespace) -> None:
    waveform = radio_waveform.read(args)
    params, settings = waveform.sensed, RadarSettings.among(vars(args))
    if not args.cross_section > 0:
        raise InputError(f"the cross-section must be positive, not {args.cross_section:g}")
    budget = LinkBudget(
        params, args.power_dbm, **{name: getattr(args, name) for _, name, _, _ in _LEVELS}
    )
    grid = kernel.frame_grid(params, **waveform.framing(settings))
    dwell_s, seen = grid.dwell_frames * grid.interval_s, Radar(params, grid, settings).facts()
    samples = params.receivers * params.sample_rate_hz
    facts = {
        "waveform": f"{params.subcarriers} subcarriers, {params.subcarrier_spacing_hz / 1e3:.4g} "
        f"kHz apart, with a prefix of {params.cyclic_prefix} samples",
        **({"transmitters": str(waveform.sharing)} if waveform.params.transmitters > 1 else {}),
        "frames": seen["frames"],
        **_hearing(budget, args, dwell_s),
        "resolution": _resolutions(waveform, dwell_s),
        "speeds": seen["speeds"],
        "data rate": f"{4 * samples / 1e6:.4g} MB/s from the radio at 16 bits; a recording takes "
        f"{8 * 60 * samples / 1e9:.3g} GB a minute",
    }
    print(as_lines(facts), flush=True)
    for note in waveform.sharing.notes():
        print("warning:", note, file=sys.stderr)
    if args.trial:
        print(as_lines({"this machine": _pace(waveform, settings)}))
