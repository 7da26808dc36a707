# SPDX-License-Identifier: GPL-3.0-or-later
"""Received frames as arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .native import Complex, InputError, Parameters, Real, Rows, parameters

_FRONT = (-90.0, 90.0)  # degrees; the default sector, since every array can see it


class PassbandDoubt(NamedTuple):
    """How far the receiver's passband may be wrong: `passband_doubt_db`, and the blind zone."""

    level_db: float
    reach_m: float


@dataclass(frozen=True)
class Frames:
    """A batch of received frames, with what was sent and where to look.

    `Frames.of` makes one from arrays of any precision. `len` gives the number of frames, and a
    slice, such as `frames[:10]`, gives those frames without their `truth`.

    Attributes:
        y: The received values Y, complex64 `[frames, N, S]`, with the lowest subcarrier first.
        x: The values that were sent, complex64 `[frames, S]`, or `[1, S]` for all frames. A zero
            marks an unused subcarrier.
        sectors: The least and the greatest azimuth to search, in degrees, as `[frames, 2]`, or
            `[1, 2]` for all frames.
        truth: For simulated frames, a row of `TRUTH` for each target in each frame, and otherwise
            None. It never reaches a learner or a detector.
        has_sectors: False if `sectors` is only a default. `calibrate`, `detect` and
            `angle_range_map` then search the sector of their parameters instead.
        slopes: For frames that are sums of symbols, the slope of each `kernel.frame_sum` as
            complex64 `[frames, N, S]`, and otherwise None.
        passband_doubt: From a receiver that follows a direct path, its `passband_doubt_db` and its
            blind range in metres, and otherwise None.
        direct_path: From such a receiver, the direct path's complex gain at each element, `[N]`,
            and otherwise None.
        after_break: Whether a gap of unknown length lies before the first frame, so that a new
            dwell begins with it.
    """

    y: Complex
    x: Complex
    sectors: Real
    truth: Rows | None = None
    has_sectors: bool = True
    slopes: Complex | None = None
    passband_doubt: PassbandDoubt | None = None
    direct_path: Complex | None = None
    after_break: bool = False

    @classmethod
    def of(
        cls, y: ArrayLike, x: ArrayLike | None = None, sectors: ArrayLike | Parameters | None = None
    ) -> Frames:
        """Makes frames from arrays of any precision.

        Args:
            y: The received values, complex `[frames, N, S]`, or `[N, S]` for one frame.
            x: The values that were sent, `[frames, S]` or `[S]`. All ones by default.
            sectors: The least and the greatest azimuth in degrees, `[frames, 2]` or `[2]`, or
                parameters, which give their own sector. By default it is ±90°, and `has_sectors`
                is False.

        Returns:
            The frames. They share memory with arrays that need no conversion.

        Raises:
            InputError: If `y` is not complex, or has neither two nor three axes.
        """
        if isinstance(sectors, parameters):
            sectors = sectors.sector_deg
        received = np.asarray(y)
        if received.ndim not in (2, 3) or received.dtype.kind != "c":
            raise InputError(
                f"Y must be complex and [frames, N, S] or [N, S], not {received.dtype} "
                f"{list(received.shape)}"
            )
        sent = np.ones(received.shape[-1]) if x is None else x
        with np.errstate(over="ignore", invalid="ignore"):  # such frames are skipped later
            return cls(
                np.require(received.reshape(-1, *received.shape[-2:]), np.complex64, ("C", "A")),
                np.require(np.atleast_2d(sent), np.complex64, ("C", "A")),
                np.require(
                    np.atleast_2d(_FRONT if sectors is None else sectors), np.float64, ("C", "A")
                ),
                has_sectors=sectors is not None,
            )

    @classmethod
    def joined(cls, parts: Sequence[Frames]) -> Frames:
        """Joins batches end to end.

        Args:
            parts: One or more batches with the same N and S.

        Returns:
            A copy of all their frames, with a row of `x` and of `sectors` for each. The rows of
            `truth` keep their frame numbers.
        """
        full = [part.expanded() for part in parts]
        truths = [part.truth for part in parts if part.truth is not None]
        slopes = [part.slopes for part in parts if part.slopes is not None]
        return cls(
            np.concatenate([part.y for part in full]),
            np.concatenate([part.x for part in full]),
            np.concatenate([part.sectors for part in full]),
            np.concatenate(truths) if truths else None,
            any(part.has_sectors for part in parts),
            np.concatenate(slopes) if len(slopes) == len(parts) else None,
            parts[-1].passband_doubt,
            parts[-1].direct_path,
            parts[0].after_break,
        )

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, span: slice) -> Frames:
        return Frames(
            self.y[span],
            self.x if len(self.x) == 1 else self.x[span],
            self.sectors if len(self.sectors) == 1 else self.sectors[span],
            has_sectors=self.has_sectors,
            slopes=None if self.slopes is None else self.slopes[span],
            passband_doubt=self.passband_doubt,
            direct_path=self.direct_path,
            after_break=self.after_break and not span.start,
        )

    def expanded(self) -> Frames:
        """Repeats a single row of `x` or of `sectors` for every frame, without copying it.

        Returns:
            The same frames, with `x` as `[frames, S]` and `sectors` as `[frames, 2]`.
        """
        return replace(
            self,
            x=np.broadcast_to(self.x, (len(self), self.x.shape[1])),
            sectors=np.broadcast_to(self.sectors, (len(self), 2)),
        )

    def seen_with(self, params: Parameters) -> Frames:
        """Gives a sector to frames that have none of their own.

        Args:
            params: The parameters whose `sector_deg` is to be searched.

        Returns:
            The same frames with that sector, or unchanged if `has_sectors` is True.
        """
        if self.has_sectors:
            return self
        return replace(self, sectors=np.array([params.sector_deg], float), has_sectors=True)

    @property
    def arrays(self) -> tuple[Complex, Complex, Real]:
        """The tuple `(y, x, sectors)`, which a kernel takes as its first three arguments."""
        return self.y, self.x, self.sectors


def in_multiples(batches: Iterable[Frames], multiple: int) -> Iterator[Frames]:
    """Regroups `batches` into whole multiples of frames; a remainder at the end is left out."""
    waiting: list[Frames] = []
    for batch in batches:
        waiting.append(batch)
        if sum(map(len, waiting)) < multiple:
            continue
        ready = waiting[0] if len(waiting) == 1 else Frames.joined(waiting)
        whole = len(ready) - len(ready) % multiple
        yield ready[:whole]
        waiting = [ready[whole:]] if whole < len(ready) else []


def first_frames(batches: Iterable[Frames], most: int) -> Frames | None:
    """Up to `most` frames from the start of `batches`, or None if there are no batches."""
    parts: list[Frames] = []
    for batch in batches:
        parts.append(batch[: most - sum(map(len, parts))])
        if sum(map(len, parts)) >= most:
            break
    return Frames.joined(parts) if parts else None
