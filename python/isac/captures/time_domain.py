# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures that hold the samples of N channels."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..frames import Frames
from ..native import SPEED_OF_LIGHT, InputError, Parameters
from . import faults
from .capture import Capture, make_parameters
from .reception import reception_facts
from .samples import SampleFile
from .transmitted import make_demodulator

_USUAL_DATATYPES = ("cf32_le", "ci16_le", "ci8", "cu8", "cf64_le", "ci16_be", "cf32_be", "ci32_le")
_TRIED_SYMBOLS = 64  # with each of those


def _parameters(values: dict[str, Any], channels: int) -> Parameters:
    for key, flag in (("subcarriers", "--subcarriers"), ("cyclic_prefix", "--cp")):
        if values.get(key) is None:
            raise InputError(f"time-domain samples need {flag}")
    subcarriers, prefix = values["subcarriers"], values["cyclic_prefix"]
    if not 0 <= prefix <= subcarriers or subcarriers < 2:
        raise InputError(f"{subcarriers} subcarriers and a prefix of {prefix} make no OFDM symbol")
    rate = values.get("sample_rate_hz")
    spacing = values.get("subcarrier_spacing_hz")
    if rate is None and spacing is None:
        raise InputError("time-domain samples need --sample-rate or --subcarrier-spacing")
    rate = spacing * subcarriers if spacing is not None else rate
    if rate is None or not 0 < rate < 1e15:
        raise InputError(f"the sample rate must be positive, not {rate}")
    implied = {
        "subcarrier_spacing_hz": rate / subcarriers,
        "frame_interval_s": values.get("frame_interval_s") or (subcarriers + prefix) / rate,
        "range_m": values.get(
            "range_m", (0, (prefix or subcarriers) * SPEED_OF_LIGHT / (2 * rate))
        ),
    }
    return make_parameters(values | implied, channels, subcarriers).replace(cyclic_prefix=prefix)


class TimeCapture(Capture):
    """`files` are the channels in order. `values` come from `Options.settle`.

    `sent` is the file with what was transmitted, or the number of the channel that has it.
    """

    def __init__(
        self,
        files: Sequence[SampleFile],
        sent: SampleFile | int,
        values: dict[str, Any],
        description: str,
    ) -> None:
        channels = sum(file.channels for file in files)
        self.description = description
        self.params = _parameters(values, channels - isinstance(sent, int))
        self.has_sectors = "sector_deg" in values
        self._files = files
        self._sent = sent
        self._delay = values.get("delay")
        self._length = min(file.length for file in files)
        self.frames = self._length // self.params.symbol_length
        self.reception: Any = None
        self._notes = faults.in_files(files)
        self._check_start()

    def batches(self) -> Iterator[Frames]:
        return self._demodulate(self._files, self._length)

    def _demodulate(self, files: Sequence[SampleFile], length: int) -> Iterator[Frames]:
        demodulator = make_demodulator(self.params, files, self._sent, self._delay)
        step = self.params.buffer_frames * self.params.symbol_length

        def ready() -> Iterator[Frames]:
            while True:
                y, x = demodulator.take(self.params.buffer_frames)
                self.reception = demodulator.report()
                if len(y) == 0:
                    return
                yield Frames.of(y, x, self.params.sector_deg)

        done = 0
        for end, lost in [*(gap for gap in files[0].gaps if gap[0] < length), (length, None)]:
            for first in range(done, end, step):
                count = min(step, end - first)
                samples = np.concatenate([file.read(first, count) for file in files])
                if isinstance(self._sent, int):
                    samples = np.delete(samples, self._sent, axis=0)
                demodulator.push(samples)
                yield from ready()
            demodulator.pause()
            yield from ready()
            if lost is not None:
                demodulator.resume(lost)
            done = end

    def _check_start(self) -> None:
        """Refuses a capture from which the receiver can get no echoes."""
        if self.frames == 0:
            raise InputError(f"the capture's {self._length} samples are less than one symbol")
        started = next(self.batches(), None) is not None
        found = self.reception.findings()
        refusal = found.get("other signal") if started else self.reception.no_lock
        if not started or refusal or "no echo" in found:
            refusal = self._other_datatype() or refusal
        if refusal := refusal or found.get("blind window"):
            raise InputError(refusal)
        if not started:
            raise InputError("no whole symbol of the transmit waveform is in the capture")

    def _other_datatype(self) -> str | None:
        """A hint, only if the receiver then finds the waveform."""
        stated, reception = self._files[0].datatype, self.reception
        try:
            for datatype in (each for each in _USUAL_DATATYPES if each != stated):
                files = [replace(file, datatype=datatype, gaps=()) for file in self._files]
                tried = _TRIED_SYMBOLS * self.params.symbol_length + int(self._delay or 0)
                length = min(tried, *(file.length for file in files))
                with suppress(InputError):  # a cabled reference may hold no symbols that way
                    started = next(self._demodulate(files, length), None) is not None
                    if started and not {"no echo", "other signal"} & set(self.reception.findings()):
                        return (
                            f"the samples are not {stated}: they fit the waveform with "
                            f"--datatype {datatype}"
                        )
        finally:
            self.reception = reception
        return None

    def timing(self) -> dict[str, str]:
        rate = self.params.sample_rate_hz
        samples = {"samples": f"{self._length} a channel at {rate / 1e6:g} MS/s"}
        return samples | reception_facts(self.reception, delay_given=self._delay is not None)

    def notes(self) -> list[str]:
        return self._notes + list(self.reception.notes())
