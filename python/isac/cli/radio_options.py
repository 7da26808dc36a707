# SPDX-License-Identifier: GPL-3.0-or-later
"""`simulate`'s options for the faults of a real radio, under the names that `Faults` has."""

import argparse

from .arguments import number

_NUMBERS = (
    ("--droop", "droop_db", "DB", "the passband's loss at its edges"),
    ("--ripple", "ripple_db", "DB", "the passband's ripple, either way"),
    ("--mismatch", "mismatch", "SHARE", "how far both differ between channels, such as 0.03"),
    ("--crystal-ppm", "crystal_ppm", "PPM", "how fast the transmitter's carrier and clock are"),
    ("--clock-ppm", "clock_ppm", "PPM", "a further offset of its sample clock alone"),
    ("--carrier-ppm", "carrier_ppm", "PPM", "a further offset of its carrier alone"),
    ("--carrier-offset", "carrier_offset_hz", "HZ", "the same in hertz"),
    ("--wander", "wander_ppm", "PPM", "how far its crystal swings, either way"),
    ("--wander-period", "wander_period_s", "SECONDS", "of that swing; default: 5"),
    ("--linewidth", "linewidth_hz", "HZ", "phase noise, which all channels share"),
    ("--iq-image", "image_dbc", "DBC", "such as -35"),
    ("--dc-over-noise", "dc_over_noise_db", "DB", "an offset with its own phase in each channel"),
    ("--backoff", "backoff_db", "DB", "from the amplifier's saturation; default: it is linear"),
    ("--transmitter-skew", "transmitter_skew", "SAMPLES", "from one transmitter to the next"),
    ("--transmitter-ripple", "transmitter_ripple_db", "DB", "of each about the first, either way"),
)
_SOURCES = (
    ("--tone", "tones", "DB ANGLE_DEG [HZ]: a stray tone, over the noise"),
    ("--packets", "packets", "DB ANGLE_DEG [SHARE]: another sender, in 0.01 of the symbols"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "a real radio (any of these implies --time-domain)"
    ).add_argument
    add(
        "--typical-radio",
        action="store_true",
        default=None,
        help="leakage, and all below but --backoff at usual sizes; other options override it",
    )
    add(
        "--without",
        nargs="+",
        action="extend",
        choices=(
            "passband",
            "crystal",
            "phase-noise",
            "images",
            "dc",
            "tones",
            "packets",
            "leakage",
        ),
        metavar="FAULT",
        help="leave these out of the typical radio: %(choices)s",
    )
    for flag, name, unit, meaning in _NUMBERS:
        add(flag, dest=name, type=number, metavar=unit, help=meaning)
    for flag, name, meaning in _SOURCES:
        meaning += "; may be repeated"
        add(flag, dest=name, nargs="+", type=number, action="append", metavar="V", help=meaning)
