# SPDX-License-Identifier: GPL-3.0-or-later
"""What the recordings of one array say together, once they are in order and found to agree."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..native import SPEED_OF_LIGHT, InputError
from . import geometry, plausibility
from .options import Options
from .recording import Recording

SAME_TUNING = 1e-6  # relative; a radio states the frequency that it reached, some hertz off
_SAME_VALUE = 1e-9  # relative; it allows for the digits that a text file drops


def in_channel_order(recordings: Sequence[Recording]) -> tuple[list[Recording], list[str]]:
    """By their own channel numbers, if all have one. Also returns notes."""
    seen: dict[tuple[int, int, int], Recording] = {}
    for each in recordings:
        if seen.setdefault(each.data.identity(), each) is not each:
            raise InputError(f"{each.name} is named twice, so two channels would be the same")
    numbers = [each.first_channel for each in recordings]
    if None in numbers:
        some = len(set(numbers)) > 1
        return list(recordings), ["spatial:channel_index is not used, as some files lack it"] * some
    ordered = sorted(recordings, key=lambda each: each.first_channel or 0)
    notes = ["the channels are put in the order of their spatial:channel_index"] * (
        numbers != [each.first_channel for each in ordered]
    )
    for before, after in pairwise(ordered):
        following = (before.first_channel or 0) + before.samples.channels
        if (after.first_channel or 0) < following:
            raise InputError(
                f"by their spatial:channel_index, {before.name} and {after.name} both hold channel "
                f"{after.first_channel}"
            )
        if after.first_channel != following and after.positions_m is None:
            notes.append(
                f"no file holds channel {following}, so its neighbours are taken as adjacent"
            )
    return ordered, notes


def _merged(recordings: Sequence[Recording]) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    for each in recordings:
        for key, value in each.stated.items():
            first = stated.setdefault(key, value)
            if np.shape(first) != np.shape(value) or not np.allclose(first, value, _SAME_VALUE, 0):
                what = "their sample rates" if key == "sample_rate_hz" else key
                raise InputError(
                    f"the channels' recordings differ in {what}: {stated[key]}, and {value} in "
                    f"{each.name}"
                )
    return stated


def _tuning(recordings: Sequence[Recording], options: Options) -> float | None:
    tuned = [each for each in recordings if each.tunings_hz]
    for each in tuned:
        first = each.tunings_hz[0]
        if not math.isclose(first, tuned[0].tunings_hz[0], rel_tol=SAME_TUNING):
            raise InputError(
                f"the channels were tuned to different frequencies: {tuned[0].name} to "
                f"{tuned[0].tunings_hz[0]:.10g} Hz, and {each.name} to {first:.10g} Hz"
            )
        for later in each.tunings_hz:
            if options.carrier_hz is None and not math.isclose(first, later, rel_tol=SAME_TUNING):
                raise InputError(
                    f"the radio was retuned during the recording ({first:.10g} Hz, then "
                    f"{later:.10g} Hz): split it, or give --carrier"
                )
    return tuned[0].tunings_hz[0] if tuned else None


def _array(
    recordings: Sequence[Recording], stated: dict[str, Any], options: Options
) -> dict[str, Any]:
    if all(each.positions_m is None for each in recordings):
        return {}
    rows = np.concatenate(
        [
            np.full((each.samples.channels, 3), np.nan)
            if each.positions_m is None
            else each.positions_m
            for each in recordings
        ]
    )
    positions = rows[~np.isin(np.arange(len(rows)), options.cabled)]
    unknown = np.isnan(positions).any(axis=1)
    if len(positions) == 1 or unknown.all() or (unknown.any() and options.describes_array):
        return {}
    if unknown.any():
        raise InputError(
            f"spatial:element_geometry has no position for element {unknown.argmax()}: describe "
            "the array with --array, --circle or --element-spacing"
        )
    carrier = stated.get("carrier_hz") or options.carrier_hz
    array = geometry.described(positions, carrier)
    spacing = array.get("element_spacing_m", 0)
    if "element_spacing_m" in stated:
        if not geometry.same_spacing(spacing, stated["element_spacing_m"]):
            if options.describes_array:
                return {}
            raise InputError(
                "spatial:element_geometry and isac:element_spacing_m contradict each other"
            )
        return {}
    # Our own writers give other programs the positions of the default line too.
    default = (
        "version" in stated and carrier and math.isclose(spacing, SPEED_OF_LIGHT / carrier / 2)
    )
    return {} if default else array


def stated_together(
    recordings: Sequence[Recording], options: Options
) -> tuple[dict[str, Any], list[str]]:
    """Values under the names of `Options`, and notes on what is not used."""
    stated = _merged(recordings)
    notes = [note for each in recordings for note in each.notes]
    if (tuning := _tuning(recordings, options)) and "carrier_hz" not in stated:
        if plausibility.is_carrier(
            tuning, options.sample_rate_hz or stated.get("sample_rate_hz", 0)
        ):
            stated["carrier_hz"] = tuning
        else:
            notes.append(
                f"the file's frequency of {tuning:g} Hz is not used: it cannot be the carrier"
            )
    stated |= _array(recordings, stated, options)
    return stated, notes
