# SPDX-License-Identifier: GPL-3.0-or-later
"""What the references show before a receiver is made: their rate, layout and sharing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..layout import Layout, find_layout, mean_prefix_of, prefix_mismatch
from ..native import Complex, InputError
from ..sharing import Sharing, find_sharing, heard_together
from .dc_offset import large_offset_db, without_offset
from .options import Options, agree
from .recording import Recording
from .resampling import ResampledLoop
from .transmitted import common_length, first_sent

# A symbol that is no whole number of samples long has a mismatch of 0.01 or more, unless it is
# within a twentieth of a sample of one.
_WHOLE_SAMPLES = 1e-3
_CLEARLY_BETTER = 4  # a ratio of mismatches; noise gives both rates about the same
_MOST_MISSED = 0.02  # of the power; the sidelobes of OFDM symbols hold up to a hundredth


class CommonRate(NamedTuple):
    sent: Sequence[Recording]
    rate_hz: float
    correction: str
    warnings: list[str]


class Study(NamedTuple):
    layout: Layout
    sharing: Sharing
    offset_db: float | None  #: of a large DC offset


def rate_of(sent: Sequence[Recording], options: Options) -> float | None:
    """That which the option or the files state."""
    if sent and options.tx_rate_hz is not None:
        if not 0 < options.tx_rate_hz < np.inf:
            raise InputError(f"--tx-rate must be positive, not {options.tx_rate_hz}")
        return options.tx_rate_hz
    rates: list[float] = [rate for each in sent if (rate := each.stated.get("sample_rate_hz"))]
    if not all(agree(rate, rates[0]) for rate in rates):
        raise InputError("the transmit waveforms differ in their sample rates")
    return rates[0] if rates else None


def _start_of(sent: Sequence[Recording]) -> tuple[Complex, bool]:
    """[M, samples], and whether that is all of them."""
    length = common_length([each.samples.length for each in sent])
    start = first_sent([(each.samples, 0) for each in sent], length)
    return start, start.shape[1] == length


def at_one_rate(
    sent: Sequence[Recording], sent_hz: float, recorded_hz: float, subcarriers: int | None
) -> CommonRate:
    """That of the references, unless only the capture's rate gives them OFDM symbols."""
    start = heard_together(_start_of(sent)[0])
    others = [
        replace(each, samples=ResampledLoop(each.samples, sent_hz / recorded_hz)) for each in sent
    ]
    words = "the {} is resampled from a rate of {:g} MS/s to {:g} MS/s".format
    if (own := prefix_mismatch(start, subcarriers)) > _WHOLE_SAMPLES:
        other = prefix_mismatch(heard_together(_start_of(others)[0]), subcarriers)
        if _CLEARLY_BETTER * other < own:
            note = words("transmit waveform", sent_hz / 1e6, recorded_hz / 1e6)
            return CommonRate(others, recorded_hz, note, [])
    powers = abs(np.fft.fft(np.nan_to_num(start))) ** 2
    outside = abs(np.fft.fftfreq(len(start), 1 / sent_hz)) > recorded_hz / 2
    missed = float(powers[outside].sum() / (powers.sum() or 1))
    warning = (
        f"{missed:.0%} of the transmit waveform lies outside the capture's band, so ranges are "
        "coarser and less exact than is stated: record at a higher rate"
    )
    note = words("capture", recorded_hz / 1e6, sent_hz / 1e6)
    return CommonRate(sent, sent_hz, note, [warning] * (missed > _MOST_MISSED))


def _layout(values: dict[str, Any], options: Options, sent: Complex) -> Layout:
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


def study(
    sent: Sequence[Recording],
    recordings: Sequence[Recording],
    values: dict[str, Any],
    options: Options,
) -> Study:
    """Of the files that were `sent`, or else of the cabled channels among the `recordings`."""
    if sent:
        start, whole = _start_of(sent)
    else:
        rows = [(each.samples, row) for each in recordings for row in range(each.samples.channels)]
        rows = [rows[channel] for channel in options.cabled]
        start, whole = first_sent(rows, min(file.length for file, _ in rows)), False
    if options.transmitters not in (None, len(start)):
        raise InputError(
            f"--transmitters says {options.transmitters}, but samples need a --tx or a "
            f"--reference-channel for each, and there are {len(start)}"
        )
    if (offset_db := large_offset_db(start)) is not None:
        start = without_offset(start)
    layout = _layout(values, options, heard_together(start))
    return Study(layout, find_sharing(start, layout, whole=whole), offset_db)
