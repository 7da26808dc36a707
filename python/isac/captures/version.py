# SPDX-License-Identifier: GPL-3.0-or-later
"""The versions of the capture formats, and what a writer states of its parameters."""

from typing import Any

import numpy as np

from ..native import InputError, Parameters
from .capture import PAIRS, SCALARS
from .geometry import described

_LINE_ONLY = 1  # its readers take every array for a uniform line that looks at the horizon
_LATEST = 2


def check_version(version: object) -> None:
    if version not in (_LINE_ONLY, _LATEST):
        raise InputError(
            f"this release reads captures up to version {_LATEST}, not version {version!r:.20}"
        )


def stated_values(params: Parameters) -> dict[str, Any]:
    """What a file must state to give `params` back, with the lowest version that can hold it."""
    values = {key: getattr(params, key) for key in (*SCALARS, *PAIRS, "elevation_deg")}
    if params.element_positions_m is not None:
        values |= described(np.array(params.element_positions_m), params.carrier_hz)
    values = {key: value for key, value in values.items() if value is not None}
    newer = values.keys() & {"element_positions_m", "elevation_deg"}
    return values | {"version": _LATEST if newer else _LINE_ONLY}
