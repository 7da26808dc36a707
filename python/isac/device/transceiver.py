# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio that sends a loop, and gives what it receives to a reader who may be too slow."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..native import Complex, InputError, Parameters
from .drivers import driver_of, read_arguments
from .waveform import checked_loop, sounding_loop

LATENCY_S = 0.25
_PIECE_S = 0.004  # long beside a call of Python, and short beside a dwell
_MOST_WAITING_BYTES = 1 << 30
_SAMPLE_BYTES = 8


class Piece(NamedTuple):
    """Received samples with no gap among them.

    Attributes:
        first: The number of the first sample. Lost and skipped samples count, so this tells the
            time. After an overflow of a radio with no time stamps, it is an estimate.
        samples: Complex64 `[N, count]`.
    """

    first: int
    samples: Complex


def _compiled() -> ModuleType:
    try:
        from .. import soapy_python
    except ImportError:
        raise InputError(
            "gr-isac was built without SoapySDR: install its headers (on Debian, libsoapysdr-dev), "
            "and build again"
        ) from None
    return soapy_python


class Transceiver:
    """A SoapySDR device that sends a loop and receives N channels, with AGC off.

    It opens and tunes the device at once, and sends from `start` to `close`, or within a `with`
    block. Threads of its own feed and empty the driver, whatever Python does. If the reader falls
    behind, it skips ahead between dwells, so that the samples that are read are of use.

    Args:
        params: The numbers of transmitters and receivers, the sample rate and the carrier.
        device: SoapySDR's arguments, which must name the driver, as in "driver=uhd,serial=31AB".
            "driver=isac" is a simulated radio.
        rx_gain_db, tx_gain_db: The gains, on the driver's own scale.
        waveform: The samples of the loop, within ±1, with a row for each of several transmitters.
            The default is `sounding_loop(params)`.
        rx_antenna, tx_antenna: The driver's names of the connectors; empty leaves them to it.
        dwell_s: Samples are only skipped after a whole number of these.
        latency_s: How far the reader may fall behind before samples are skipped.
        listen: Whether to send nothing, because another radio sends the loop. The transmit gain is
            then not needed.

    Attributes:
        waveform: The samples of the loop, complex64.
        start_time_s: The time of sample 0 in seconds since 1970, once a piece has been read.

    Raises:
        InputError: If the driver is missing, or the device cannot be opened or refuses a setting.
    """

    def __init__(
        self,
        params: Parameters,
        device: str,
        *,
        rx_gain_db: float,
        tx_gain_db: float | None = None,
        waveform: ArrayLike | None = None,
        rx_antenna: str = "",
        tx_antenna: str = "",
        dwell_s: float = 0.1,
        latency_s: float = LATENCY_S,
        listen: bool = False,
    ) -> None:
        arguments = read_arguments(device)
        driver = driver_of(arguments)
        if not params.carrier_hz or rx_gain_db is None or (tx_gain_db is None and not listen):
            raise InputError("a radio is not switched on without a carrier and both gains")
        if not (0 < dwell_s < math.inf and 0 < latency_s < math.inf):
            raise InputError(f"dwell and latency must be positive, not {dwell_s} and {latency_s}")
        self.waveform = checked_loop(
            sounding_loop(params) if waveform is None else waveform, params.transmitters
        )
        self.start_time_s: float | None = None
        self._name = device
        self._rate_hz = rate_hz = params.sample_rate_hz
        length, self._dwell = math.ceil(_PIECE_S * rate_hz), math.ceil(dwell_s * rate_hz)
        self._least_gap = self._dwell // 2 + length  # after which the radar begins a new dwell
        self._latency = max(math.ceil(latency_s * rate_hz), self._least_gap)
        self._taken = self._next = 0  # the sample after those from the radio, and to the reader
        self._used = self._run = self._earliest = 0

        # A dwell that was begun just within the latency must have room to its end.
        most_pieces = min(
            (self._latency + self._dwell) // length + 3,
            max(_MOST_WAITING_BYTES // (params.receivers * length * _SAMPLE_BYTES), 2),
        )
        self._latency = min(self._latency, (most_pieces - 1) * length)
        self._loops = np.atleast_2d(self.waveform)[: 0 if listen else None]
        silent = int(driver.paired and (len(self._loops), params.receivers) == (1, 2))
        soapy = _compiled()
        settings = soapy.settings(
            driver.arguments | arguments,
            driver.module,
            rate_hz,
            params.carrier_hz,
            soapy.chain(params.receivers, rx_gain_db, rx_antenna, driver.stream_arguments, 0),
            soapy.chain(
                len(self._loops), tx_gain_db or 0, tx_antenna, driver.stream_arguments, silent
            ),
            driver.timed_start,
            length,
            most_pieces,
        )
        try:
            self._radio = soapy.transceiver(settings)
        except soapy.MissingDriver as error:
            raise InputError(
                f"the SoapySDR driver {arguments['driver']} is not installed: "
                + (str(error) or driver.source)
            ) from None
        except ValueError as error:
            raise InputError(f"cannot use the device {device}: {error}") from None
        except RuntimeError as error:
            raise InputError(
                f"cannot open the device {device} ({' '.join(str(error).split())}): check that it "
                "is connected, and that no other program is using it"
            ) from None

    def __enter__(self) -> "Transceiver":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _naming_failures(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            self.close()
            raise OSError(f"the device {self._name} has stopped: {error}") from None

    def start(self) -> None:
        """Starts to send and to receive."""
        with self._naming_failures():
            self._radio.start(self._loops)

    def close(self) -> None:
        """Stops the transmitter, and lets go of the device."""
        self._radio.close()

    def read(self, timeout_s: float = 0.1) -> Piece | None:
        """Takes the next few milliseconds of samples.

        Args:
            timeout_s: The longest wait for them.

        Returns:
            The samples, or None if none came in time or they were skipped.

        Raises:
            OSError: If the device has failed. The transmitter is then off.
        """
        with self._naming_failures():
            if (found := self._radio.read(timeout_s)) is None:
                return None
        first, guessed, samples = found
        count = samples.shape[1]
        self._taken = first + count
        if self.start_time_s is None:
            self.start_time_s = round(time.time() - self.received() / self._rate_hz, 6)
        if guessed:  # an echo's phase breaks there, so no dwell may reach across it
            self._earliest = self._next + self._least_gap
        if first < self._earliest or (first != self._next and self._skip_if_late()):
            return None
        before = self._run if first == self._next else 0
        self._run, self._next = before + count, first + count
        self._used += count
        # The radar begins a dwell afresh after a long gap, so one more piece completes it.
        if before // self._dwell > max(before - count, 0) // self._dwell:
            self._skip_if_late()
        return Piece(first, samples)

    def _skip_if_late(self) -> bool:
        if late := self.received() - self._taken > self._latency:
            self._radio.discard()
        return late

    def received(self) -> int:
        """The number of samples that the radio has taken so far, lost ones included."""
        return int(self._radio.received)

    def status(self) -> dict[str, float]:
        """Says how the stream has fared since the start.

        Returns:
            `used_share` is the share of the samples that was read, and not lost or skipped.
            `overflows` and `underflows` count what the driver reported or its time stamps showed.
        """
        return {
            "used_share": self._used / self._next if self._next else 1.0,
            "overflows": self._radio.overflows,
            "underflows": self._radio.underflows,
        }

    def setting(self, key: str) -> str:
        """Reads one of the driver's own settings.

        Args:
            key: The driver's name for it.
        """
        with self._naming_failures():
            return str(self._radio.setting(key))
