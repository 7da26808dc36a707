# SPDX-License-Identifier: GPL-3.0-or-later
"""What the console shows at one moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ... import bistatic
from ...native import Complex, Pair, Parameters, Rows
from ...tracking import Signal

SIGNAL_S = 4.0  # of each track's signal are shown, which is some eight steps of a walker

#: A message's dictionary.
Fields: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Maps:
    """One search's powers, in units of the noise's. The axes are those of `kernel.search_view`."""

    sector_deg: Pair
    range_m: Pair
    range_angle: NDArray[np.float32]
    range_doppler: NDArray[np.float32] | None = None
    #: Of the first Doppler row, and one step past the last.
    velocity_mps: Pair | None = None


@dataclass(frozen=True)
class Picture:
    """All that the console draws. A part for which no message has come is None."""

    params: Parameters
    maps: Maps | None = None
    scan: Fields | None = None
    tracks: Sequence[Fields] | None = None
    receiver: Fields | None = None
    learner: Fields | None = None
    truth: Sequence[Fields] = field(default_factory=list)
    true_kappa: Complex | None = None
    signals: Mapping[int, Sequence[Signal]] | None = None  #: each track's latest pieces

    @property
    def detections(self) -> Sequence[Fields]:
        return self.scan["detections"] if self.scan else []


def column(rows: Sequence[Fields], key: str) -> NDArray[np.float64]:
    return np.array([row[key] for row in rows], float)


def half_paths(rows: Sequence[Fields], params: Parameters) -> NDArray[np.float64]:
    """Where detections or true targets lie on a map's axis of delay."""
    if not bistatic.is_bistatic(params):
        return column(rows, "range_m")
    if all("path_m" in row for row in rows):
        return column(rows, "path_m") / 2
    places = column(rows, "range_m") * np.exp(
        1j * np.radians(np.nan_to_num(column(rows, "angle_deg")))
    )
    return bistatic.half_path_m(places, bistatic.transmitter_of(params))


def fields_of(rows: Rows | None) -> list[Fields]:
    """A structured array as the dictionaries that a message would hold."""
    if rows is None:
        return []
    return [dict(zip(rows.dtype.names or (), row, strict=True)) for row in np.ravel(rows).tolist()]
