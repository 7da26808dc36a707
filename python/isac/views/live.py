# SPDX-License-Identifier: GPL-3.0-or-later
"""The display widget of the first release, for programs that use it. The console draws it now."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..native import Complex, Rows, parameters
from ..processing import AngleRangeMap
from .console import picture as console
from .console.window import Console


class Picture(NamedTuple):
    """One frame's map and detections, with κ̂ and a learner's status."""

    map: AngleRangeMap
    detections: Rows
    truth: Rows | None
    kappa: Complex
    true_kappa: Complex | None
    status: dict[str, Any]


class LiveView(Console):
    """A `Console` whose `next_picture` gives this module's `Picture`."""

    def __init__(
        self,
        title: str,
        next_picture: Callable[[], Picture | None],
        interval_s: float,
        from_above: bool,
    ) -> None:
        def converted() -> console.Picture | None:
            picture = next_picture()
            return None if picture is None else _for_console(picture, self.pictures)

        super().__init__(parameters(), title, converted, interval_s, from_above)


def _for_console(picture: Picture, number: int) -> console.Picture:
    power, angles, ranges = picture.map
    sector = (angles[0], angles[-1])
    noise = np.median(power) / np.log(2) or 1  # the mean of exponentially distributed powers
    return console.Picture(
        parameters(sector_deg=sector),
        console.Maps(sector, (ranges[0], ranges[-1]), (power / noise).astype(np.float32)),
        {
            "frame": number,
            "sector_deg": sector,
            "detections": console.fields_of(picture.detections),
        },
        learner={**picture.status, "kappa": picture.kappa},
        truth=console.fields_of(picture.truth),
        true_kappa=picture.true_kappa,
    )
