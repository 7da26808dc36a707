# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures that hold the samples of N channels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..frames import Frames, first_frames
from ..native import SPEED_OF_LIGHT, Complex, InputError, Parameters, kernel
from . import faults
from .capture import Capture, make_parameters
from .samples import SampleFile

_USUAL_DATATYPES = ("cf32_le", "ci16_le", "ci8", "cu8", "cf64_le", "ci16_be", "cf32_be", "ci32_le")
_SURVEYED_SAMPLES = 1 << 22  # of all channels together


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
    """`files` are the channels in order. `values` come from `Options.settle`."""

    def __init__(
        self,
        files: Sequence[SampleFile],
        waveform: Complex,
        values: dict[str, Any],
        description: str,
    ) -> None:
        self.description = description
        self.params = _parameters(values, sum(file.channels for file in files))
        self.has_sectors = "sector_deg" in values
        self._files = files
        self._waveform = waveform
        self._delay = values.get("delay")
        self._length = min(file.length for file in files)
        self._swap = False
        self.frames = self._length // self.params.symbol_length
        self.reception: Any = None
        self._notes = faults.in_files(files) + faults.past_prefix(self.params)
        self._survey()

    def _samples(self, first: int, count: int) -> Complex:
        samples = np.concatenate([file.read(first, count) for file in self._files])
        if self._swap:
            samples.real, samples.imag = samples.imag.copy(), samples.real.copy()
        return samples

    def batches(self) -> Iterator[Frames]:
        return self._demodulate(self._length)

    def _demodulate(self, length: int) -> Iterator[Frames]:
        demodulator = kernel.demodulator(self.params, self._waveform, self._delay)
        step = self.params.buffer_frames * self.params.symbol_length

        def ready() -> Iterator[Frames]:
            while True:
                y, x = demodulator.take(self.params.buffer_frames)
                self.reception = demodulator.report()
                if len(y) == 0:
                    return
                yield Frames.of(y, x, self.params.sector_deg)

        done = 0
        for end, lost in [*(gap for gap in self._files[0].gaps if gap[0] < length), (length, 0)]:
            for first in range(done, end, step):
                demodulator.push(self._samples(first, min(step, end - first)))
                yield from ready()
            demodulator.pause()
            yield from ready()
            demodulator.resume(lost)
            done = end

    def _start(self, most_frames: int = 256) -> Frames | None:
        """The first frames. With no delay given, they may lie far into the file."""
        return first_frames(
            self._demodulate(self._length), min(most_frames, 4 * self.params.buffer_frames)
        )

    def _survey(self) -> None:
        if self.frames == 0:
            raise InputError(f"the capture's {self._length} samples are less than one symbol")
        start = self._start()
        if start is None and self._delay is not None:
            raise InputError(f"no whole symbol follows the delay of {self._delay:g} samples")
        if start is None:
            raise InputError(
                self._other_datatype()
                or "the transmit waveform has no steady copy in the capture: check --tx, "
                "--datatype and --channels, or give --delay if there is no direct path"
            )
        first = max(0, int(self._delay or 0))
        samples = self._samples(
            first, min(self._length - first, _SURVEYED_SAMPLES // self.params.elements)
        )
        if self._delay is None:
            self._notes.append(
                f"the first steady path, at a delay of {self.reception.delay:.2f} samples, is "
                "taken as the direct one and as zero range; if it is a target, give --delay"
            )
        if self.reception.leakage_db is not None:
            self._keep_clear_of_leakage()
        elif self.reception.steady_path is not None:
            self._notes += faults.misplaced_path(self.reception.steady_path, self.params)
        else:
            self._look_for_echoes(start, samples)
        self._notes += faults.clipping(samples)

    def _keep_clear_of_leakage(self) -> None:
        near, far = self.params.range_m
        nearest = faults.BLIND_CELLS * self.params.range_resolution_m
        if far <= nearest:
            raise InputError(
                f"the range window lies in the direct leakage: it must pass {nearest:.3g} m"
            )
        self.params = self.params.replace(range_m=(max(near, nearest), far))

    def _look_for_echoes(self, start: Frames, samples: Complex) -> None:
        """With no steady path, only passing echoes show that the settings are right."""
        straight = faults.frames_with_echoes(start, self.params)
        self._swap = True
        swapped = faults.frames_with_echoes(self._start() or start, self.params)
        self._swap = swapped > 4 * straight + 1
        if self._swap:
            self._notes.append("I and Q are swapped, which is corrected")
        elif straight <= 1 and len(start) > straight:
            if hint := self._other_datatype():
                raise InputError(hint)
            if faults.holds_ofdm(samples, self.params):
                raise InputError(
                    "the capture holds an OFDM signal, but not the transmit waveform at this "
                    "delay: check --tx and --delay"
                )
            self._notes.append(
                f"no echo of the transmit waveform shows in the first {len(start)} frames: if "
                "there should be one, check --tx, --delay and --datatype"
            )

    def _other_datatype(self) -> str | None:
        files = self._files
        try:
            for datatype in _USUAL_DATATYPES:
                self._files = [replace(file, datatype=datatype, gaps=()) for file in files]
                length = min(
                    64 * self.params.symbol_length + int(self._delay or 0),
                    *(f.length for f in self._files),
                )
                start = (
                    first_frames(self._demodulate(length), 64)
                    if datatype != files[0].datatype
                    else None
                )
                if start and (
                    self.reception.leakage_db or faults.frames_with_echoes(start, self.params) > 3
                ):
                    return (
                        f"the samples are not {files[0].datatype}: they fit the waveform with "
                        f"--datatype {datatype}"
                    )
        finally:
            self._files = files
        return None

    def timing(self) -> dict[str, str]:
        source = "from the direct path" if self._delay is None else "as given"
        return {
            "samples": f"{self._length} a channel at {self.params.sample_rate_hz / 1e6:g} MS/s",
            "delay": f"{self.reception.delay:.2f} samples, {source}",
        }

    def notes(self) -> list[str]:
        return self._notes + list(self.reception.notes())
