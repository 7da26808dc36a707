# SPDX-License-Identifier: GPL-3.0-or-later
"""Tries other sample formats on a recording in which the receiver finds nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..frames import first_frames
from ..native import InputError
from . import faults
from .channels import Channels
from .demodulation import Demodulation
from .recording import Recording
from .samples import DEFAULT_DATATYPE, Samples, sample_bytes

_FLOAT_DATATYPES = ("cf32_le", "cf64_le", "cf32_be")
_INTEGER_DATATYPES = ("ci16_le", "ci8", "cu8", "ci16_be", "ci32_le", "ci12_le")
_USUAL_CHANNELS = (2, 3, 4, 8, 16)
_TRIED_SYMBOLS = 64  # in each format; enough for the receiver to lock
_CLEARER = 4  # in power, than noise or than the stated format
_FLOAT_SPREAD_OCTAVES = 6  # between the quartiles of |I| and |Q|; Gaussian samples have 1.9

#: A datatype, with another number of interleaved channels or None.
_Format = tuple[str, int | None]


def _holds_floats(file: Samples, count: int) -> bool:
    """Other bytes that are read as floats give NaN, or sizes that are spread over many octaves."""
    for datatype in _FLOAT_DATATYPES:
        if (other := file.read_as(datatype, 1)) is None:
            continue
        sizes = abs(other.read(0, count).view(np.float32))
        if np.isfinite(sizes).all() and (sizes > np.finfo(np.float32).tiny).any():
            lower, upper = np.percentile(np.log2(sizes[sizes > 0]), (25, 75))
            if upper - lower < _FLOAT_SPREAD_OCTAVES:
                return True
    return False


def _clearness(recordings: Sequence[Recording], stated: Demodulation, form: _Format) -> float:
    """How far the waveform stands over the noise in that format."""
    datatype, channels = form
    others = [
        Recording(file, each.form, each.data)
        for each in recordings
        if (file := each.samples.read_as(datatype, channels or each.samples.channels))
    ]
    if len(others) < len(recordings):
        return 0
    params = stated.params
    received = Channels(others, params.sample_rate_hz)
    if received.count != stated.received.count:
        params = params.replace(
            elements=received.count * params.transmitters, element_positions_m=None, sector_deg=None
        )
    sent = replace(stated.sent, files=[received]) if stated.sent.cabled else stated.sent
    trial = replace(stated, params=params, received=received, sent=sent)
    tried = _TRIED_SYMBOLS * params.symbol_length + int(stated.delay or 0)
    try:
        start = first_frames(trial.batches(tried), _TRIED_SYMBOLS)
    except InputError:  # a cabled reference may hold no symbols that way
        return 0
    if start is None or {"no echo", "other signal"} & set(trial.reception.findings()):
        return 0
    if trial.reception.leakage_db is not None:
        return float(10 ** (trial.reception.leakage_db / 10))
    # A wrong type gives chance peaks too, but those move from one symbol to the next.
    powers = (abs(faults.range_profiles(start)) ** 2).sum(axis=(0, 1))
    return float(powers.max() / (np.median(powers) or np.inf))


def _formats_to_try(recordings: Sequence[Recording], stated: Demodulation) -> list[_Format]:
    file = recordings[0].samples
    datatypes: tuple[str, ...] = _FLOAT_DATATYPES
    # The upper half of a float follows the signal too, so it would pass for an integer.
    if not _holds_floats(file, _TRIED_SYMBOLS * stated.params.symbol_length):
        datatypes += _INTEGER_DATATYPES
    formats: list[_Format] = [(each, None) for each in datatypes]
    if len(recordings) > 1 or stated.sent.cabled:
        return formats
    if file.read_as(DEFAULT_DATATYPE, 1) is None:
        return []
    stride = sample_bytes(file.datatype, file.channels)
    return formats + [
        (datatype, channels)
        for datatype in datatypes
        for channels in _USUAL_CHANNELS
        if channels != file.channels
        and (datatype == file.datatype or sample_bytes(datatype, channels) == stride)
    ]


def other_format(recordings: Sequence[Recording], stated: Demodulation) -> str | None:
    """A hint, only if the receiver then finds the waveform, and far better than as `stated`."""
    file = recordings[0].samples
    own: _Format = (file.datatype, None)
    formats = dict.fromkeys([own, *_formats_to_try(recordings, stated)])
    clearness = {each: _clearness(recordings, stated, each) for each in formats}
    datatype, channels = best = max(clearness, key=clearness.__getitem__)
    if clearness[best] < _CLEARER * max(clearness[own], 1):
        return None
    wrong = f"{file.channels} channels of {file.datatype}" if channels else file.datatype
    options = [f"--datatype {datatype}"] if datatype != file.datatype else []
    options += [f"--channels {channels}"] if channels else []
    return f"the samples are not {wrong}: they fit the waveform with {' '.join(options)}"
