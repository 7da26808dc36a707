# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and undoes whole samples of lag between I and Q, and between far-apart channels."""

from dataclasses import replace

import numpy as np

from ..native import Complex, Real
from . import ripple
from .channels import Stream
from .demodulation import Cause, Demodulation
from .ripple import AGREE, CLEARLY_BETTER, HEARD, POINTS, correlations, power_of, ripple_of

_COMPARED = 2048  # samples, over which a correlation varies by 0.02
_MARGIN = 32  # samples on either side, for skews and a delay that is a little off
_Q_LAGS = (-1, 1)  # a file that is cut between I and Q, or a converter's pipeline, gives no more
_MOST_CHANNELS = 64  # a larger array is not made of such files, and would take long


class _Shifted:
    """A `Stream` in which each channel's I and Q are read `skips` [channels, 2] samples later."""

    def __init__(self, stream: Stream, skips: np.ndarray) -> None:
        self._stream, self._skips = stream, skips
        self.count, self.length = stream.count, stream.length - int(skips.max())
        self.gaps, self.jumps = stream.gaps, stream.jumps

    def read(self, first: int, count: int, room: Complex | None = None) -> Complex:
        old = self._stream.read(first, count + int(self._skips.max()), None)
        out = np.empty((self.count, count), np.complex64)
        for row, source, (i, q) in zip(out, old, self._skips, strict=True):
            row.real, row.imag = source.real[i : i + count], source.imag[q : q + count]
        return out


def _listed(channels: np.ndarray) -> str:
    return ", ".join(map(str, np.flatnonzero(channels)))


def _q_lag(row: Complex, sent: Real) -> int:
    def agreement(lag: int) -> float:
        shifted = row.real + 1j * np.roll(row.imag, -lag)
        return float(correlations(ripple_of(power_of(shifted[None])), sent).max())

    needed = max(AGREE, CLEARLY_BETTER * agreement(0))
    return next((lag for lag in _Q_LAGS if needed < 1 and agreement(lag) > needed), 0)


def late_q(reading: Demodulation, delay: float | None) -> Cause | None:
    """`delay` is the receiver's, which locks on such samples and sees nothing amiss."""
    received, sent = reading.received, reading.sent
    first = max(round(delay or 0), 0) + _MARGIN
    if delay is None or first + _COMPARED > received.length or received.count > _MOST_CHANNELS:
        return None
    expected = sent.read_looped(first - round(delay) - _MARGIN, _COMPARED + 2 * _MARGIN)
    theirs = ripple_of(power_of(expected))
    rows = ripple.normalised(received.read(first, _COMPARED))
    lags = np.array([_q_lag(row, theirs) for row in rows])
    if not lags.any():
        return None
    skips = np.stack([0 * lags, lags], axis=1) + (lags < 0).any()
    return Cause(
        "lag of Q",
        f"Q is a sample out of step with I on channel {_listed(lags)}, which is corrected",
        replace(reading, received=_Shifted(received, skips)),
    )


def far_channels(reading: Demodulation) -> Cause | None:
    """Those that began to record long before or after the others. A loop does not show that."""
    received, sent = reading.received, reading.sent
    if received.gaps or received.jumps or sent.cabled or received.count > _MOST_CHANNELS:
        return None
    if sent.length <= HEARD or received.length < 2 * HEARD:
        return None
    theirs = ripple_of(ripple.sent_power(sent))
    found = [
        correlations(ripple_of(power_of(row[None])), theirs) for row in received.read(0, HEARD // 4)
    ]
    if min(each.max() for each in found) < AGREE:
        return None
    ahead = np.round([ripple.peak_of(each) / POINTS for each in found]).astype(int)
    ahead = (ahead - ahead[0] + sent.length // 2) % sent.length - sent.length // 2
    ahead -= np.sort(ahead)[len(ahead) // 2]
    ahead[abs(ahead) <= reading.params.cyclic_prefix] = 0  # those are the receiver's to measure
    if not ahead.any():
        return None
    skips = np.stack([ahead.max() - ahead] * 2, axis=1)
    return Cause(
        "starts",
        f"channel {_listed(ahead)} is {', '.join(f'{n:+}' for n in ahead[ahead != 0])} samples "
        "ahead of the others, which is corrected",
        replace(reading, received=_Shifted(received, skips), skipped=int(ahead.max())),
    )
