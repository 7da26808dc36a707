# SPDX-License-Identifier: GPL-3.0-or-later
"""Received frames as arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .native import Complex, InputError, Parameters, Real, Rows, parameters

_FRONT = (-90.0, 90.0)  # which any array sees


@dataclass(frozen=True)
class Frames:
    """`y` is [frames, N, S]. `x` [frames, S] and `sectors` [frames, 2] may have one row for all.

    Sectors are a minimum and a maximum in degrees. Without `has_sectors` they only stand in, and
    `calibrate`, `detect` and `angle_range_map` take the sector of their parameters instead.
    `truth` is there only for simulated frames, and is never passed to a kernel.
    """

    y: Complex
    x: Complex
    sectors: Real
    truth: Rows | None = None
    has_sectors: bool = True

    @classmethod
    def of(
        cls, y: ArrayLike, x: ArrayLike | None = None, sectors: ArrayLike | Parameters | None = None
    ) -> Frames:
        """From arrays of any precision, which may leave out the axis of frames.

        `x` is all ones by default. Parameters in place of `sectors` give their own sector.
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
        full = [part.expanded() for part in parts]
        truths = [part.truth for part in parts if part.truth is not None]
        return cls(
            np.concatenate([part.y for part in full]),
            np.concatenate([part.x for part in full]),
            np.concatenate([part.sectors for part in full]),
            np.concatenate(truths) if truths else None,
            any(part.has_sectors for part in parts),
        )

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, span: slice) -> Frames:
        return Frames(
            self.y[span],
            self.x if len(self.x) == 1 else self.x[span],
            self.sectors if len(self.sectors) == 1 else self.sectors[span],
            has_sectors=self.has_sectors,
        )

    def expanded(self) -> Frames:
        """The same with a row of `x` and `sectors` for every frame."""
        return Frames(
            self.y,
            np.broadcast_to(self.x, (len(self), self.x.shape[1])),
            np.broadcast_to(self.sectors, (len(self), 2)),
            self.truth,
            self.has_sectors,
        )

    def seen_with(self, params: Parameters) -> Frames:
        """The same with the sector of `params`, unless they have sectors of their own."""
        if self.has_sectors:
            return self
        return replace(self, sectors=np.array([params.sector_deg], float), has_sectors=True)

    @property
    def arrays(self) -> tuple[Complex, Complex, Real]:
        """What a kernel takes."""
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
    parts: list[Frames] = []
    for batch in batches:
        parts.append(batch[: most - sum(map(len, parts))])
        if sum(map(len, parts)) >= most:
            break
    return Frames.joined(parts) if parts else None
