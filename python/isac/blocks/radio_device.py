# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio, through SoapySDR."""

import functools
import inspect
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ..device import Piece, Transceiver
from ..native import Complex, Parameters
from .base import python_block
from .capture_source import TIME
from .failure import WORK_DONE, guarded
from .streams import CARRIER

_RATE, _STATUS = pmt.intern("rx_rate"), pmt.intern("status")
_BUFFER_S = 0.02  # GNU Radio's own 8,192 samples would take 5,000 calls of Python a second
_STATUS_INTERVAL_S = 0.1


class radio_device(python_block):
    """Sends a loop with a SoapySDR device, and gives the N channels that it receives.

    The device is opened when the flowgraph starts, and the transmitter stops with the flowgraph.
    It is fed whatever the other blocks do. If they fall behind, whole dwells are skipped.

    Outputs: the samples of each of the N channels.

    Tags that it writes on each output, at the start and after each gap:

    - `rx_time`, in seconds since 1970. It is an estimate after an overflow of a radio with no time
      stamps.
    - `rx_rate` and `rx_freq`, in hertz.

    The message port `status` gives `Transceiver.status` ten times in each second of samples.

    Args:
        params, device: As for `Transceiver`.
        **settings: Its keywords, of which the gains must be given.
    """

    def __init__(self, params: Parameters, device: str, **settings: Any) -> None:
        inspect.signature(Transceiver).bind(params, device, **settings)  # so a slip shows at once
        outputs: list[Any] = [np.complex64] * params.receivers
        super().__init__([], outputs)
        self._params = params
        self._open = functools.partial(Transceiver, params, device, **settings)
        self._radio: Transceiver | None = None
        self._left: Piece | None = None
        self._next: int | None = None
        self._next_status = 0.0
        self.set_min_output_buffer(round(_BUFFER_S * params.sample_rate_hz))
        self.message_port_register_out(_STATUS)

    @guarded
    def start(self) -> bool:
        """Called by the scheduler when the flowgraph starts. It switches the radio on."""
        super().start()
        self._left, self._next, self._next_status = None, None, 0
        radio = self._open()
        radio.start()
        self._radio = radio
        return True

    @guarded
    def stop(self) -> bool:
        """Called by the scheduler at the end. It switches the radio off."""
        if self._radio:
            self._radio.close()
        self._radio = None
        return True

    @guarded
    def work(self, _: list[Complex], outputs: list[Complex]) -> int:
        if self._radio is None or self.flowgraph_failed():
            return WORK_DONE
        if (piece := self._left or self._radio.read()) is None:
            return 0
        first, samples = piece
        if first != self._next:
            self._tag(Fraction(self._radio.start_time_s or 0), first)
        count = min(samples.shape[1], len(outputs[0]))
        for output, row in zip(outputs, samples, strict=True):
            output[:count] = row[:count]
        self._next = first + count
        self._left = Piece(self._next, samples[:, count:]) if count < samples.shape[1] else None
        if first >= self._next_status:
            self._next_status = first + _STATUS_INTERVAL_S * self._params.sample_rate_hz
            self.message_port_pub(_STATUS, pmt.to_pmt(self._radio.status()))
        return count

    def _tag(self, start_s: Fraction, first: int) -> None:
        whole, part = divmod(start_s + first / Fraction(self._params.sample_rate_hz), 1)
        tags = (
            (TIME, pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(float(part)))),
            (_RATE, pmt.from_double(self._params.sample_rate_hz)),
            (CARRIER, pmt.from_double(self._params.carrier_hz)),
        )
        for port in range(self._params.receivers):
            for key, value in tags:
                self.add_item_tag(port, self.nitems_written(port), key, value)
