# SPDX-License-Identifier: GPL-3.0-or-later
"""The versions of the capture formats, and what a writer states of its parameters."""

from typing import Any

import numpy as np

from ..native import InputError, Parameters
from .capture import PAIRS, SCALARS
from .geometry import described, ends_of

_LINE_ONLY = 1  # its readers take every array for a uniform line that looks at the horizon
_ONE_TRANSMITTER = 2  # its readers take it that one transmitter stands at the array
_LATEST = 3


def check_version(version: object) -> None:
    if version not in (_LINE_ONLY, _ONE_TRANSMITTER, _LATEST):
        raise InputError(
            f"this release reads captures up to version {_LATEST}, not version {version!r:.20}"
        )


def stated_values(params: Parameters, *, of_samples: bool = False) -> dict[str, Any]:
    """What a file must state to give `params` back, with the lowest version that can hold it.

    The elements of frames are the pairs, and those of samples are the receivers.
    """
    keys = (*SCALARS, *PAIRS, "elevation_deg", "transmitter_m")
    values = {key: getattr(params, key) for key in keys}
    if params.element_positions_m is not None:
        positions = np.array(params.element_positions_m)
        if of_samples and params.transmitters > 1:
            sending, positions = ends_of(params)
            values["tx_positions_m"] = sending.tolist()
        values |= described(positions, params.carrier_hz)
    if params.transmitters > 1:
        values["transmitters"] = params.transmitters
    values = {key: value for key, value in values.items() if value is not None}
    if values.keys() & {"transmitters", "transmitter_m"}:
        return values | {"version": _LATEST}
    newer = values.keys() & {"element_positions_m", "elevation_deg"}
    return values | {"version": _ONE_TRANSMITTER if newer else _LINE_ONLY}
