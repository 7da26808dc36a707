# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out whether a recording keeps other time than its reference: by its rate, or by breaks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.fft

from ..native import Complex, InputError, Real
from . import ripple
from .channels import Stream
from .demodulation import Cause, Demodulation
from .ripple import AGREE, CLEARLY_BETTER, HEARD, PIECE, POINTS, correlations, power_of, ripple_of

_SEARCHED_FOR_PAUSES = 1 << 20  # samples, or 50 ms at 20 MS/s
_PROBES = 64  # over the recording, to find where the signal begins
_MOST_CHANNELS = 8  # to look at; more would only add to the cost
_LAGS = 4  # that are tried as the prefix's; a short loop's own length correlates better
_PIECES = 8  # that are sought, of which most must be found to say that the waveform is right
_ANCHORS = 3  # pieces that are tried at each rate, as one may be half silent
_STEPS = 16  # from one piece to the furthest, each under 1.4 times as far as the last
_SLIP = 16  # samples by which a piece may lie off its expected place
_UNBROKEN = 16 * PIECE  # samples; the receiver gets over drops that are further apart
_FEWEST_PAUSES = 3  # fewer are a transmitter that starts late or stops
_TRACKED = 100e-6  # the receiver follows a sample clock that is off by less, as crystals are
# A radio that cannot set the rate that was asked comes this near. The stated rate is then the
# transmitter's. If it were not, ranges would be off by as much.
_MISSED_RATE = 0.02


class _Piece(NamedTuple):
    heard_at: int
    sent_at: float
    match: float


def _stretched(values: Real, ratio: float) -> Real:
    return np.interp(np.arange(0, len(values) - 1, ratio), np.arange(len(values)), values)


def _loudest(rows: Complex) -> Complex:
    return np.take(rows, [np.argmax(ripple.spreads(rows))], axis=0)


def _loud_start(received: Stream) -> int:
    if received.length <= _SEARCHED_FOR_PAUSES:
        return 0
    firsts = np.linspace(0, received.length - HEARD, _PROBES).astype(int)
    powers = np.array([ripple.spreads(received.read(first, PIECE)).sum() for first in firsts])
    return int(firsts[np.argmax(powers > ripple.QUIET * powers.max())])


def _rough_ratios(rows: Complex, subcarriers: int, symbol: int) -> list[float]:
    """From the lags at which the samples repeat best: that of a prefix, or of a lone symbol."""
    fine = 16  # points a sample, which gives the ratio to 0.05 % with 64 subcarriers
    spectra = scipy.fft.fft(ripple.normalised(rows), scipy.fft.next_fast_len(rows.shape[1]))
    heights = abs(ripple.between_samples((abs(spectra) ** 2).sum(axis=0), fine))
    lags = np.arange(fine * subcarriers // 4, min(fine * subcarriers * 4, len(heights) // 2))
    peaks = lags[(heights[lags] > heights[lags - 1]) & (heights[lags] >= heights[lags + 1])]
    best = peaks[np.argsort(-heights[peaks])[:_LAGS]]
    return [lag / fine / length for length in (subcarriers, symbol) for lag in best]


def _pieces_found(heard: Real, sent: Real, most: int = _PIECES) -> Iterator[_Piece]:
    """Of the first loud pieces of `heard`, those that are in `sent`."""
    piece = POINTS * PIECE
    firsts = np.arange(0, max(len(heard) // 2, 1), piece)
    energies = np.array([heard[first : first + piece].var() for first in firsts])
    for first in firsts[energies > energies.max() / 4][:most]:
        found = correlations(heard[first : first + piece], sent)
        if found.max() > AGREE:
            yield _Piece(int(first), ripple.peak_of(found), float(found.max()))


def _followed_ratio(heard: Real, sent: Real, anchor: _Piece) -> float:
    """From pieces ever further from the first, each sought where those before put it."""
    (first, place, _), piece, slip = anchor, POINTS * PIECE, POINTS * _SLIP
    furthest = min(len(heard) - first, len(sent) - place) - 2 * piece
    ratio = 1.0
    for apart in np.geomspace(piece, max(furthest, piece), _STEPS).astype(int):
        begin = round(place + apart / ratio) - slip
        ours, theirs = heard[first + apart :][:piece], sent[begin:][: piece + 2 * slip]
        if len(ours) == piece < len(theirs):
            found = correlations(ours, theirs)
            if found.max() > AGREE:
                ratio = apart / (begin + ripple.peak_of(found) - place)
    return ratio


def _pause_after_each(heard: Real, loop: Real) -> int:
    """In samples, if the ripple of the `loop` comes again at even times, and else 0."""
    found = correlations(loop, heard)
    peaks = np.flatnonzero(found > max(AGREE, found.max() / CLEARLY_BETTER))
    waits = np.diff(peaks[np.diff(peaks, prepend=-len(heard)) > POINTS * ripple.SMOOTHED])
    if len(waits) < _FEWEST_PAUSES - 1 or abs(waits - np.median(waits)).mean() > POINTS:
        return 0
    return max(round((waits.mean() - len(loop)) / POINTS), 0)


class _Comparison:
    """Of a recording's start with its reference. Each method gives a cause on its evidence."""

    def __init__(self, reading: Demodulation) -> None:
        self._reading, self._start = reading, _loud_start(reading.received)
        self._rows = self._read(HEARD)
        self._power, self._sent_power = power_of(self._rows), ripple.sent_power(reading.sent)
        self._heard, self._sent = ripple_of(self._power), ripple_of(self._sent_power)
        self._once = self._sent[: POINTS * (reading.sent.length + PIECE)]  # a loop's first repeat
        self._needed = max(AGREE, CLEARLY_BETTER * self._agreement(1))
        self._fits = self._needed > 1  # so well that nothing can be clearly better

    def _read(self, most: int) -> Complex:
        received = self._reading.received
        return received.read(self._start, min(most, received.length - self._start))[:_MOST_CHANNELS]

    def _agreement(self, ratio: float) -> float:
        return float(correlations(_stretched(self._heard, ratio), self._sent).max())

    def _refined(self, ratio: float) -> float:
        """NaN if the waveform does not show at about that ratio."""
        if np.isnan(ratio):
            return ratio
        heard = _stretched(self._heard, ratio)
        anchor = next(_pieces_found(heard, self._once, _ANCHORS), None)
        return float(ratio * _followed_ratio(heard, self._sent, anchor)) if anchor else np.nan

    def rate(self) -> Cause | None:
        if self._fits:
            return None
        params = self._reading.params
        for rough in (1, *_rough_ratios(self._rows, params.subcarriers, params.symbol_length)):
            ratio = self._refined(self._refined(rough))  # the first time, each piece is smeared
            if abs(ratio - 1) > _TRACKED and self._agreement(ratio) > self._needed:
                break
        else:
            return None
        stated_hz = self._reading.ratio * params.sample_rate_hz
        if abs(ratio - 1) > _MISSED_RATE:
            times, sent_hz = self._reading.ratio * ratio, params.sample_rate_hz
            raise InputError(
                f"the capture's sample rate is {times:.5g} times the transmit waveform's: give "
                f"--tx-rate {stated_hz / times:.5g} if the capture has {stated_hz:g} Hz, or else "
                f"--sample-rate {sent_hz * times:.5g} --tx-rate {sent_hz:g}"
            )
        return Cause(
            "rate",
            f"the capture's true sample rate is {stated_hz * ratio / 1e6:.6g} MS/s, or "
            f"{(ratio - 1) * 1e6:+.0f} ppm off, so it is resampled",
            self._reading.resampled(ratio),
        )

    def pauses(self) -> Cause | None:
        if self._fits and ripple.pauses_in(self._power)[0] == 0:
            return None
        if not any(_pieces_found(self._heard, self._once)):
            return None
        rows, sent = self._read(_SEARCHED_FOR_PAUSES), self._reading.sent
        power = power_of(_loudest(rows))
        if _FEWEST_PAUSES * sent.length <= rows.shape[1]:
            loop = ripple_of(power_of(sent.read(0, sent.length)))
            if pause := _pause_after_each(ripple_of(power), loop):
                return Cause(
                    "pauses",
                    f"a pause of {pause} samples follows each repeat of the transmit waveform; "
                    "that file lacks it, so it is put in",
                    replace(self._reading, sent=replace(sent, pause=pause)),
                )
        if self._reading.delay is not None:  # with no direct path, it may be the echoes that pause
            return None
        count, share = ripple.pauses_in(power)
        sent_share = ripple.pauses_in(self._sent_power[POINTS * HEARD :])[1]
        if self._fits or count < _FEWEST_PAUSES or share <= CLEARLY_BETTER * sent_share:
            return None
        return Cause(
            "pauses",
            f"the transmitter pauses for {share:.0%} of the time, and the transmit waveform lacks "
            "those pauses: give all that was sent, with its silence, as --tx, or record it with "
            "--reference-channel",
        )

    def switch(self) -> Cause | None:
        if len(self._rows) < 2 or not self._fits:
            return None
        together = ripple.pauses_in(self._power)[1]
        for row in self._rows:  # of two that take turns, each is silent for half of the time
            count, share = ripple.pauses_in(power_of(row[None]))
            if count < _FEWEST_PAUSES or share < together + (1 - together) / 3:
                return None
        return Cause(
            "switch",
            "the channels hear the waveform in turns, as antennas behind a switch do: all must "
            "receive at once",
        )

    def breaks(self) -> Cause | None:
        if self._fits or self._reading.delay is not None:  # echoes that come and go look the same
            return None
        heard = ripple_of(power_of(_loudest(self._rows)))  # each channel may have its own times
        if len(pieces := list(_pieces_found(heard, self._once))) <= _PIECES // 2:
            return None
        span, shares = POINTS * _UNBROKEN, []
        for first, place, match in pieces:
            back = min(first, int(place), span // 2)
            ours, theirs = heard[first - back :][:span], self._sent[round(place) - back :]
            if len(ours) == span <= len(theirs):
                shares.append(correlations(ours, theirs[:span])[0] / match)
        if not shares or np.median(shares) > 1 / 2:
            return None
        return Cause(
            "breaks",
            "the samples hold the transmit waveform, but only in pieces of a few thousand samples "
            "or less, with the time between them missing. The recording must be unbroken: suspect "
            "buffers that are read one by one, or antennas behind a switch",
        )


def other_time(reading: Demodulation) -> Cause | None:
    """Raises InputError if the rates differ so much that it matters which one was stated."""
    short = reading.received.length < _PIECES * PIECE or reading.sent.length <= ripple.SMOOTHED
    if short or reading.sent.cabled:
        return None
    seen = _Comparison(reading)
    return seen.rate() or seen.switch() or seen.pauses() or seen.breaks()
