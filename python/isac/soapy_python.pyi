# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled half of `Transceiver`. soapy/transceiver.h describes it."""

import numpy as np
from numpy.typing import NDArray

class MissingDriver(Exception): ...

class chain:
    def __init__(
        self,
        channels: int,
        gain_db: float,
        antenna: str,
        stream_arguments: dict[str, str],
        silent: int,
        /,
    ) -> None: ...

class settings:
    def __init__(
        self,
        arguments: dict[str, str],
        module: str,
        rate_hz: float,
        carrier_hz: float,
        receive: chain,
        transmit: chain,
        timed_start: bool,
        piece_length: int,
        most_pieces: int,
        /,
    ) -> None: ...

class transceiver:
    received: int
    overflows: int
    underflows: int
    def __init__(self, settings: settings, /) -> None: ...
    def start(self, loops: NDArray[np.complex64], /) -> None: ...
    def close(self) -> None: ...
    def read(self, timeout_s: float, /) -> tuple[int, bool, NDArray[np.complex64]] | None: ...
    def discard(self) -> None: ...
    def setting(self, key: str, /) -> str: ...
