# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters of time-domain samples, from what is stated and from what was sent."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..layout import Layout, find_layout, mean_prefix_of
from ..native import SPEED_OF_LIGHT, Complex, InputError, Parameters
from .options import Options, agree, make_parameters
from .recording import Recording

_RATE_HZ = (1e-15, 1e15)  # only keeps the arithmetic finite; `plausibility` judges the value


def check_complete(
    values: dict[str, Any], options: Options, recordings: Sequence[Recording]
) -> None:
    """Names all that is missing at once."""
    first, channels = recordings[0], sum(each.samples.channels for each in recordings)
    known = {key for key, value in values.items() if value is not None}
    sent = "the transmit waveform (--tx, which also shows --subcarriers and --cp)"
    needed = {
        sent: first.waveforms or options.waveforms or options.cabled,
        "--sample-rate": known & {"sample_rate_hz", "subcarrier_spacing_hz"},
        # A lone file is more often one of several, or interleaved, than a radio of one channel.
        "a file for each channel, or --channels (1 for range and speed alone)": channels > 1
        or 1 in (values.get("channels"), values.get("elements")),
    }
    if missing := [what for what, have in needed.items() if not have]:
        raise InputError(
            f"{first.name} is read as time-domain samples ({first.form}), which need "
            + ", ".join(missing[:-1])
            + " and " * (len(missing) > 1)
            + missing[-1]
        )
    if options.channels not in (None, channels):
        raise InputError(f"--channels says {options.channels}, but the files hold {channels}")
    for cabled in options.cabled:
        if not 0 <= cabled < channels:
            raise InputError(f"the reference channel must be 0 to {channels - 1}, not {cabled}")


def layout_of(values: dict[str, Any], options: Options, sent: Complex) -> Layout:
    """What is stated of it, and the rest from the first samples that were `sent`."""
    subcarriers, prefix = values.get("subcarriers"), values.get("cyclic_prefix")
    if subcarriers is None or prefix is None:
        found = find_layout(sent, subcarriers)
        if prefix not in (None, found.cyclic_prefix):
            raise InputError(f"the prefix is stated as {prefix}, but what was sent has {found}")
        subcarriers, prefix, mean = found
    else:
        mean = mean_prefix_of(sent, subcarriers, prefix)
    if len(set(options.prefixes)) > 1:
        mean = float(np.mean(options.prefixes))
    return Layout(subcarriers, prefix, mean)


def parameters_of(
    values: dict[str, Any], options: Options, elements: int
) -> tuple[Parameters, list[str]]:
    subcarriers, prefix = values["subcarriers"], values["cyclic_prefix"]
    if not 0 <= prefix <= subcarriers or subcarriers < 2:
        raise InputError(f"{subcarriers} subcarriers and a prefix of {prefix} make no OFDM symbol")
    # Sample rate and subcarrier spacing say the same, so an option for either overrides the file.
    rate = values.get("sample_rate_hz")
    if options.subcarrier_spacing_hz is not None or rate is None:
        rate = values["subcarrier_spacing_hz"] * subcarriers
    if options.sample_rate_hz is not None and not agree(options.sample_rate_hz, rate):
        raise InputError("--sample-rate must be --subcarrier-spacing times --subcarriers")
    if not _RATE_HZ[0] < rate < _RATE_HZ[1]:
        raise InputError(f"the sample rate must be positive, not {rate}")
    implied = {
        "subcarrier_spacing_hz": rate / subcarriers,
        "frame_interval_s": values.get("frame_interval_s")
        or (subcarriers + (values["mean_prefix"] or prefix)) / rate,
        "reach_m": (prefix or subcarriers) * SPEED_OF_LIGHT / (2 * rate),
    }
    params, notes = make_parameters(values | implied, options, elements, subcarriers)
    return params.replace(cyclic_prefix=prefix), notes
