# SPDX-License-Identifier: GPL-3.0-or-later
"""Tries the possible orders of Y's axes on a block of its values.

Once x is taken out, an echo is a tone along the subcarriers, whose frequency is its range. Along
the frames it is constant if it stands still, and no tone at all if the scene keeps changing. A
mover is a tone along both, so its order has to be judged on other evidence.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from ..native import InputError, Pair, Real
from .axes import AXES, Order, axes_option, row_axes, sizes_in
from .faults import clear_peak_ratio, in_use
from .options import check_size
from .stored_array import StoredArray

_MOST_READ = 1 << 22  # samples of Y: 64 MiB in double precision
_MOST_FOR_ADVICE = 1 << 20  # samples to read or unpack, so that a refusal comes at once
_LONGEST_TRIED = 64  # along each axis, which gives a tone 18 dB of gain
_FEWEST_SUBCARRIERS = 16  # that a real waveform has, and that can show a tone
_MOST_USUAL_ELEMENTS = 16  # few radios have more channels
_WIFI_SUBCARRIERS = (30, 52, 56, 114, 242)  # in the channel estimates of common cards
_RESOURCE_BLOCK = 12  # the subcarriers of LTE and 5G come in multiples of this
# The height of a line's highest peak over that of noise, for no tone and for a clear one.
_NO_TONE, _CLEAR_TONE = 1.3, 2.5
_STILL = 0.9  # the share of its highest peak that a constant line has at zero frequency
_NEAR_ZERO_CELLS = 3  # either side; a room's echoes spread over so many once the delay is taken out
_SPREAD = 2  # the power in those cells over the median, where noise alone gives 1
_PEAK_SHARE = 0.6  # of a tone's power in its own cell; under a Hann taper it is 2/3
_CENTRED = 2  # a cell's power over its neighbours'; for a tone on its centre it is 4
_GUARD_STEP = 1.5  # in power; the beat of two echoes fades out smoothly, and a band does not
_WEAKEST_STILL_ECHO = 0.01  # of the strongest echo's power; the taper's sidelobes are at 0.001

# Points of evidence for an order. What the values show outweighs what is only customary.
_CUSTOMARY, _STATED, _SHOWN = 1, 2, 4


@dataclass(frozen=True)
class _Line:
    """What the values do along one axis."""

    tone: float
    still: bool
    near_zero: bool  # its strongest frequency is
    constant: bool  # but for white noise

    @classmethod
    def along(cls, values: np.ndarray, axis: int) -> "_Line":
        lines = np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])
        powers = abs(np.fft.fft(lines, 2 * lines.shape[1])) ** 2
        peak = powers.max(axis=1).mean()
        of_noise = powers.mean() * (np.log(lines.shape[1]) + 1)
        still = bool(powers[:, 0].mean() >= _STILL * peak)
        cells = powers[:, ::2].mean(axis=0)
        near = abs(np.fft.fftfreq(len(cells), 1 / len(cells))) <= _NEAR_ZERO_CELLS
        floor = max(np.median(cells), np.finfo(np.float32).eps * peak)
        constant = still and np.sum(cells[near][1:] - _SPREAD * floor) <= 0
        tone = float(peak / (of_noise or 1))
        return cls(tone, still, bool(near[cells.argmax()]) and tone > _CLEAR_TONE, bool(constant))


@dataclass(frozen=True)
class _Echoes:
    """What a range-Doppler map shows, apart from leakage."""

    delay_cycles: float | None = None  # a subcarrier, of the strongest echo, if that is clear
    any_still: bool = False

    @classmethod
    def within(cls, channel: np.ndarray) -> "_Echoes":
        frames, _, subcarriers = channel.shape
        taper = np.outer(np.hanning(frames + 2)[1:-1], np.hanning(subcarriers + 2)[1:-1])
        tapered = (channel - channel.mean(axis=(0, 2), keepdims=True)) * taper[:, None]
        # The median keeps what all elements see at the same range and Doppler.
        powers = np.median(abs(np.fft.ifft2(tapered, axes=(0, 2))) ** 2, axis=1)

        def clear_cell(profile: Real) -> int:
            """That of its peak. It is 0 if there is none, or if it is within a cell of zero."""
            cell = int(profile.argmax())
            clear = profile[cell] > clear_peak_ratio(powers.size) * np.median(profile)
            return cell if clear and 1 < cell < subcarriers - 1 else 0

        strongest = clear_cell(powers[powers.max(axis=1).argmax()])
        cell = clear_cell(powers[0])
        dopplers = powers[:, cell]
        # An echo whose phase is random from frame to frame reaches zero Doppler too.
        at_zero = dopplers[0] > min(
            clear_peak_ratio(frames) * np.median(dopplers), _PEAK_SHARE * dopplers.sum()
        )
        centred = dopplers[0] > _CENTRED * dopplers[1:][[0, -1]].max() if frames > 1 else True
        still = cell and at_zero and centred and dopplers[0] > _WEAKEST_STILL_ECHO * powers.max()
        # The map cannot show an echo within a cell of zero range, but the frames still can.
        return cls(strongest / subcarriers or None, bool(still) or _Line.along(channel, 0).still)


@dataclass(frozen=True)
class _Evidence:
    """The points for an order."""

    firm: int  # from what is stated or shown
    still_echo: int
    custom: int
    ordinary: bool  # nothing about the file would be odd in this order

    @property
    def points(self) -> int:
        return self.firm + self.still_echo + self.custom

    def holds_against(self, usual: "_Evidence") -> bool:
        """Custom alone does not rule out an ordinary file."""
        unrefuted = self.firm + self.still_echo >= usual.firm + usual.still_echo
        return self.points >= usual.points or (self.ordinary and unrefuted)


def _has_guard_bands(powers: Real) -> bool:
    """Whether as many subcarriers are empty at one end as at the other, give or take one."""
    used = in_use(powers)
    below, above = int(used.argmax()), int(used[::-1].argmax())
    if min(below, above) == 0 or abs(below - above) > 1:
        return False
    guards, band = np.r_[powers[:below], powers[-above:]], powers[below:-above]
    return bool(min(band[0], band[-1]) > _GUARD_STEP * guards.max())


def _points_for_count(subcarriers: int) -> int:
    if subcarriers.bit_count() == 1 or subcarriers in _WIFI_SUBCARRIERS:
        return 2 * _CUSTOMARY
    return _CUSTOMARY if subcarriers % _RESOURCE_BLOCK == 0 else 0


class AxisTrial:
    """Reads Y in each order that its shape allows, with those of x and of the sectors."""

    def __init__(
        self, y: StoredArray, x: StoredArray | None, sectors: StoredArray | None = None
    ) -> None:
        self._y, self._x, self._sectors = y, x, sectors
        names = AXES[-len(y.long_axes) :]
        orders = (dict(zip(each, y.long_axes, strict=True)) for each in permutations(names))
        self._orders = [order for order in orders if self.fits(order)]
        self._slowest = y.long_axes[-1 if y.column_major else 0]

    def fits(self, order: Order) -> bool:
        """Whether a frame is within the limits, and the other arrays have shapes to match."""
        frames, elements, subcarriers = sizes_in(self._y, order)
        with suppress(InputError):
            check_size(elements, subcarriers)
            return all(
                array is None or row_axes(array, width, frames, order) is not None
                for array, width in ((self._x, subcarriers), (self._sectors, 2))
            )
        return False

    @cached_property
    def _block(self) -> tuple[np.ndarray, list[slice]] | None:
        """The middle of Y, which is clear of guard bands, and its span of each axis."""
        y, slowest = self._y, self._slowest
        firsts = [max(0, (length - _LONGEST_TRIED) // 2) for length in y.shape]
        spans = [slice(first, first + _LONGEST_TRIED) for first in firsts]
        if y.read_block:
            return np.array(y.read_block(tuple(spans))), spans
        most_rows = _MOST_READ * y.shape[slowest] // y.size
        if most_rows == 0:
            return None
        first = min(firsts[slowest], most_rows)  # a `.npz` has to be read up to there
        spans[slowest] = slice(first, first + min(_LONGEST_TRIED, most_rows))
        within = tuple(slice(None) if axis == slowest else span for axis, span in enumerate(spans))
        return np.array(y.read(slowest, spans[slowest])[within]), spans

    def _symbols(self, order: Order, spans: list[slice]) -> np.ndarray | None:
        """The block's x, [frames, S] or [1, S]."""
        if self._x is None:
            return None
        frames, _, subcarriers = sizes_in(self._y, order)
        own = row_axes(self._x, subcarriers, frames, order) or []
        cut = [spans[order[name]] for name in ("frames", "subcarriers")[-len(own) :]]
        first = int(own[0] > own[-1])  # x is read along its first axis, as it is stored
        part = self._x.read(own[first], cut[first])
        cut[first] = slice(None)
        part = np.moveaxis(part, own, range(len(own)))[tuple(cut)]
        return part.reshape(-1, part.shape[len(own) - 1]).astype(complex)

    def _channel(self, order: Order) -> np.ndarray | None:
        """[frames, N, S] of the block with x taken out, at unit size so that no spur dominates."""
        if self._block is None:
            return None
        values, spans = self._block
        axes = [order[name] for name in AXES if name in order]
        values = np.moveaxis(values, axes, range(len(axes)))
        values = values.reshape(-1, *values.shape[len(axes) - 2 : len(axes)])
        with np.errstate(all="ignore"):
            if (x := self._symbols(order, spans)) is not None:
                values = values * x.conj()[:, None]
            return np.asarray(np.nan_to_num(values / abs(values), posinf=0, neginf=0))

    def tone(self, order: Order) -> float:
        """How clear an echo is along the subcarriers, as a multiple of what noise gives."""
        channel = self._channel(order)
        return 0 if channel is None else _Line.along(channel, 2).tone

    def _has_enough_subcarriers(self, order: Order) -> bool:
        _, elements, subcarriers = sizes_in(self._y, order)
        return subcarriers >= max(_FEWEST_SUBCARRIERS, elements)

    def _shows_ranges(self, order: Order) -> bool:
        if not self._has_enough_subcarriers(order) or (channel := self._channel(order)) is None:
            return False
        line = _Line.along(channel, 2)
        return line.tone > _CLEAR_TONE and not line.still

    def _echoes(self, order: Order) -> _Echoes:
        channel = self._channel(order)
        return _Echoes() if channel is None else _Echoes.within(channel)

    def _subcarrier_powers(self, order: Order) -> Real | None:
        """[S], of x or else of Y. None if that is too long to read, or x has only one axis."""
        array, axis = self._y, order["subcarriers"]
        if self._x is not None:
            frames, _, subcarriers = sizes_in(self._y, order)
            array, axis = self._x, (row_axes(self._x, subcarriers, frames, order) or [0])[-1]
        if array.size > _MOST_READ or len(array.long_axes) < 2:
            return None
        others = tuple(each for each in range(len(array.shape)) if each != axis)
        with np.errstate(all="ignore"):
            return np.asarray(
                np.nan_to_num(np.square(abs(array.whole()), dtype=float).mean(others))
            )

    def _evidence(self, order: Order, window_cycles: Pair | None) -> _Evidence:
        _, elements, subcarriers = sizes_in(self._y, order)
        echoes = self._echoes(order)
        custom = _points_for_count(subcarriers)
        ordinary = custom > 0
        custom += _CUSTOMARY * (elements <= _MOST_USUAL_ELEMENTS)
        custom += _CUSTOMARY * (order["frames"] == self._slowest)  # they are appended as they come
        firm = 0
        if (delay_cycles := echoes.delay_cycles) is not None and window_cycles:
            firm += _STATED * (window_cycles[0] <= delay_cycles <= window_cycles[1])
        elif delay_cycles is not None:  # a Doppler has either sign, but a delay is positive
            custom += _CUSTOMARY * (delay_cycles < 0.5)
            ordinary &= delay_cycles < 0.5
        if (powers := self._subcarrier_powers(order)) is not None:
            firm += _SHOWN * _has_guard_bands(powers)
        if self._block and (x := self._symbols(order, self._block[1])) is not None:
            firm += _SHOWN * bool((x == x[0]).all())  # the same symbol in every frame
        return _Evidence(firm, _SHOWN * echoes.any_still, custom, ordinary)

    def advice(self, refused: Order) -> str:
        """For an order that does not fit: the others that do."""
        others = [order for order in self._orders if order != refused]
        if not others:
            return ""
        y = self._y
        at_once = y.size if y.column_major else y.size // y.shape[self._slowest]
        if at_once <= _MOST_FOR_ADVICE and (
            tried := [order for order in others if self._shows_ranges(order)]
        ):
            return f"; Y fits with {_options(tried)}"
        return f"; the shapes alone would allow {_options(others)}"

    def check(self, order: Order, window_cycles: Pair | None) -> list[str]:
        """Refuses the usual order if the evidence is clearly for another. A doubt is a note.

        `window_cycles` is the range window as delays in cycles a subcarrier, if one is stated.
        """
        frames, elements, subcarriers = sizes_in(self._y, order)
        read_as = (
            f"Y is read as {frames} frame(s) of {elements} elements by {subcarriers} subcarriers"
        )
        keep = f"to keep the order, give {axes_option(order)}"
        others = [each for each in self._orders if each != order]
        if not others:
            return []
        wide = self._x is None and elements > subcarriers
        channel = self._channel(order)
        doubt, likely, alike, delay_removed = None, [], False, False
        if channel is not None:
            times, angles, ranges = (_Line.along(channel, axis) for axis in range(3))
            alike = angles.still and (frames == 1 or not times.still)
            delay_removed = not times.still and self._may_be_estimates(order, ranges)
            if ranges.still and ranges.near_zero and not (times.still or delay_removed):
                doubt = "which puts every echo at zero range"
            elif ranges.tone < _NO_TONE:
                doubt = "which shows no echo, unless its symbols x are missing"
            elif wide and angles.still and not times.still:
                doubt = "which makes all elements alike and no two frames"
            likely = [each for each in others if (doubt or wide) and self._shows_ranges(each)]
        if wide and (self._y.column_major or subcarriers < _FEWEST_SUBCARRIERS):
            doubt, likely = "which is more elements than subcarriers", likely or others
        if doubt and likely:
            raise InputError(f"{read_as}, {doubt}. It fits better with {_options(likely)}; {keep}")

        lead, rivals = self._frames_last(order, window_cycles, delay_removed)
        if lead >= _SHOWN:
            raise InputError(
                f"{read_as}, but the frames seem to come last. It fits better with "
                f"{_options(rivals)}; {keep}"
            )
        if delay_removed and (rivals := rivals or list(filter(self._shows_ranges, others))):
            return [
                f"{read_as}, with its echoes near zero range. Channel estimates whose delay was "
                "taken out look like that, and their angles hold. If its axes are in another "
                f"order, give {_options(rivals)}; {keep}"
            ]
        if rivals:
            return [
                f"{read_as}, but its echoes fit as well with the frames last, at other ranges. If "
                f"that is its order, give {_options(rivals)}; {keep}"
            ]
        if alike and elements > max(frames, _MOST_USUAL_ELEMENTS):
            return [
                f"{read_as}, and all of those elements are alike. If that axis holds the frames, "
                "the angles are wrong: Y needs an axis of elements too, and --axes names the order"
            ]
        return [f"{read_as}; if its axes are in another order, name them with --axes"] * wide

    def _may_be_estimates(self, usual: Order, ranges: _Line) -> bool:
        """Whether the last axis may be a channel without its delay, and not a still scene's frames.

        A real channel is never constant. A simulated one may be, and then an FFT's length decides.
        """
        if not (self._block and ranges.near_zero and self._has_enough_subcarriers(usual)):
            return False
        if (x := self._symbols(usual, self._block[1])) is not None and (x != x[0]).any():
            return False  # estimates have no data on them
        own, *others = (
            _points_for_count(sizes_in(self._y, order)[2]) > _CUSTOMARY
            for order in (usual, *filter(self._shows_ranges, self._orders))
        )
        return not ranges.constant or own or not any(others)

    def _frames_last(
        self, usual: Order, window_cycles: Pair | None, delay_removed: bool
    ) -> tuple[int, list[Order]]:
        """The best orders with the frames last, unless the usual one beats them, and their lead."""
        scored = [
            (self._evidence(order, window_cycles), order)
            for order in self._orders
            if order.get("frames") == self._y.long_axes[-1] and self._has_enough_subcarriers(order)
            if self._echoes(order).delay_cycles is not None
        ]
        if not scored:
            return 0, []
        own = self._evidence(usual, window_cycles)
        best = max((each for each, _ in scored), key=lambda each: each.points)
        # What is a still echo in that order is a path at zero delay in this one.
        lead = best.firm - own.firm if delay_removed else best.points - own.points
        return lead, [
            order
            for each, order in scored
            if each.points == best.points and each.holds_against(own)
        ]


def _options(orders: list[Order]) -> str:
    return " or ".join(map(axes_option, orders))


def takes_out_modulation(y: StoredArray, candidate: StoredArray, order: Order) -> bool:
    """Whether echoes are much clearer with `candidate` as x than with none."""
    trial = AxisTrial(y, candidate)
    if not (candidate.holds_numbers and trial.fits(order)):
        return False
    return trial.tone(order) > _NO_TONE * AxisTrial(y, None).tone(order)
