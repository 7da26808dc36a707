# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures that hold the samples of N channels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..frames import Frames
from ..native import Complex, InputError, kernel
from . import faults
from .agreement import in_channel_order, stated_together
from .capture import Capture
from .channels import Channels
from .demodulation import Cause, Demodulation, jumps_in
from .format_trial import other_format
from .lags import far_channels, late_q
from .mismatch import other_time
from .options import Options, agree
from .reception import direct_path_of, reception_facts
from .recording import Recording
from .sampling import check_complete, parameters_of
from .sent_study import at_one_rate, rate_of, study
from .transmitted import References, check_waveform

_COMPARED_SYMBOLS = 4  # to see whether one channel is a copy of another


class TimeCapture(Capture):
    """`recordings` are an array's channels. `sent` are the files that `options.waveform` names."""

    def __init__(
        self, recordings: Sequence[Recording], options: Options, sent: Sequence[Recording]
    ) -> None:
        self._recordings, self._notes = in_channel_order(recordings)
        first = self._recordings[0]
        stated, notes = stated_together(self._recordings, options)
        values = options.settle(stated)
        check_complete(values, options, self._recordings)
        if not (sent or options.cabled):
            sent = [opened() for opened in first.waveforms]
        for each in sent:
            check_waveform(each)
            self._notes += each.notes
        self._corrections: dict[str, str] = {}
        self._notes += options.overrides(stated)
        recorded_hz = options.sample_rate_hz or stated.get("sample_rate_hz")
        sent_hz = rate_of(sent, options)
        resampled = bool(recorded_hz and sent_hz and not agree(recorded_hz, sent_hz))
        if recorded_hz and sent_hz and resampled:
            common = at_one_rate(sent, sent_hz, recorded_hz, values.get("subcarriers"))
            sent, sent_hz, self._corrections["resampled"] = common[:3]
            self._notes += common.warnings
            values["sample_rate_hz"], options = sent_hz, replace(options, sample_rate_hz=sent_hz)
        self._layout, self._sharing, offset_db = study(sent, self._recordings, values, options)
        receivers = sum(each.samples.channels for each in recordings) - len(options.cabled)
        streams = self._sharing.streams
        places = values.get("element_positions_m")
        if streams < values.get("transmitters", 1) and places is not None:
            values["element_positions_m"] = places[:receivers]  # they may be those of all pairs
        self.params, doubts = parameters_of(
            values | self._layout._asdict() | {"transmitters": streams},
            options,
            streams * receivers,
        )
        self.description = f"{len(recordings)} {first.form}(s) of {first.samples.datatype} samples"
        self.has_sectors = "sector_deg" in values
        self.start_time_s = first.start_time_s

        rate_hz = self.params.sample_rate_hz
        if sent_hz and not agree(sent_hz, rate_hz):
            raise InputError(
                f"the transmit waveform has a sample rate of {sent_hz:g} Hz, but the subcarriers "
                f"and their spacing make {rate_hz:g} Hz"
            )
        self._recorded_hz = recorded_hz if recorded_hz and resampled else rate_hz
        self._recorded = Channels(self._recordings, self._recorded_hz)
        self._notes += notes + doubts + self._sharing.notes()
        self._notes += options.unused(
            ("axes", "conjugate", "take_turns"), "the capture holds time-domain samples"
        )
        if options.cabled:
            self._notes += options.unused(["tx_rate_hz"], "the reference is one of the channels")
        self._note_faults_of(self._recorded, stated)
        files = [Channels([each], rate_hz) for each in sent] or [self._recorded]
        references = References(files, options.cabled, options.conjugate_tx, offset_db is not None)
        if offset_db is not None:
            self._corrections["reference"] = (
                f"a DC offset of up to {offset_db:+.0f} dB against the signal is taken out of "
                "the reference"
            )
        framing = self._lay_out_frames(options)
        reading = Demodulation(self.params, self._recorded, references, options.delay, framing)
        if self._recorded_hz != rate_hz:
            reading = reading.resampled(self._recorded_hz / rate_hz)
        self._reading = self._trial = reading

    def _note_faults_of(self, received: Channels, stated: dict[str, Any]) -> None:
        files = [each.samples for each in self._recordings]
        self._notes += (received.notes or faults.unequal_lengths(files)) + faults.cut_samples(files)
        if received.count < stated.get("elements", 0):
            self._notes.append(
                f"only {received.count} of the array's {stated['elements']} channels are named"
            )
        if received.jumps:
            self._notes.append(f"{jumps_in(received)}, so times after that may be early")

    def _lay_out_frames(self, options: Options) -> dict[str, Any]:
        """Sets the grid and the frame interval, and returns the keywords that give that grid."""
        framing: dict[str, Any] = {
            "max_speed_mps": options.max_speed_mps,
            "dwell_s": options.dwell_s,
            "mean_prefix": self._layout.mean_prefix,
            "turn_symbols": self._sharing.turn_symbols,
        }
        self._grid = self.grid = grid = kernel.frame_grid(self.params, **framing)
        stated_s = self.params.frame_interval_s or grid.symbol_s
        if grid.dwell_frames > 1 or grid.symbols > 1:
            self.params = self.params.replace(frame_interval_s=grid.interval_s)
            if not (agree(stated_s, grid.symbol_s) or agree(stated_s, grid.interval_s)):
                self._notes.append(
                    f"the frame interval of {stated_s:g} s is not used, as times follow from the "
                    "samples"
                )
        elif options.frame_interval_s and not agree(stated_s, grid.symbol_s):
            self._notes.append(
                f"velocities follow --frame-interval, though the symbols are {grid.symbol_s:g} s "
                "apart"
            )
        return framing

    @property
    def frames(self) -> int:  # type: ignore[override]
        return self._reading.received.length // self.params.symbol_length // self._grid.symbols

    @property
    def _reception(self) -> Any:
        """Of the capture's own frames, or else of the first symbols, or else None."""
        return self._reading.reception or self._trial.reception

    def batches(self) -> Iterator[Frames]:
        return self._reading.batches()

    def first_frame_s(self) -> float:
        sample = self._reception.first_frame_sample if self._reception else None
        return ((sample or 0) + self._reading.skipped) / self.params.sample_rate_hz

    def direct_path(self) -> Complex | None:
        return direct_path_of(self._reception) if self._reception else None

    def check_start(self) -> None:
        """Refuses a capture from which the receiver can get no echoes."""
        received = self._reading.received
        if received.length < self.params.symbol_length:
            raise InputError(f"the capture's {received.length} samples are less than one symbol")
        self._notes += faults.copied_channels(
            received.read(0, min(received.length, self.params.symbol_length * _COMPARED_SYMBOLS))
        )
        started = self._try()
        if cause := self._cause_of_trouble(started):
            if cause.mended:
                self._corrections[cause.topic], self._reading = cause.note, cause.mended
                started = self._try()
            elif started:
                self._notes.append(cause.note)
            else:
                raise InputError(cause.note)
        found = self._reception.findings()
        refusal = found.get("other signal") if started else self._reception.no_lock
        as_recorded = self._reading.received is self._recorded
        if as_recorded and (not started or refusal or "no echo" in found):
            refusal = other_format(self._recordings, self._trial) or refusal
        if refusal := refusal or found.get("blind window"):
            raise InputError(refusal)
        if not started:
            raise InputError("no whole symbol of the transmit waveform is in the capture")

    def _try(self) -> bool:
        """Whether any frames come. The shortest show soonest whether the samples make sense."""
        framing = self._reading.framing | {"max_speed_mps": None, "dwell_s": None}
        self._trial = replace(self._reading, framing=framing)
        return next(self._trial.batches(), None) is not None

    def _cause_of_trouble(self, started: bool) -> Cause | None:
        """The longer searches are made only if the receiver has no lock, or a complaint."""
        seen, reading = self._reception, self._reading
        if started and (cause := late_q(reading, seen.delay)):
            return cause
        if (
            started
            and seen.state == "locked"
            and seen.findings().keys() <= seen.corrections().keys()
        ):
            return None
        return (far_channels(reading) if seen.deaf else None) or other_time(reading)

    def timing(self) -> dict[str, str]:
        facts = {
            "samples": f"{self._recorded.length} a channel at {self._recorded_hz / 1e6:g} MS/s"
        }
        facts |= self._corrections | {"symbols": str(self._layout)}
        if self._sharing.transmitters > 1:
            facts["transmitters"] = str(self._sharing)
        if self._reception is None:
            return facts
        given, ratio = self._reading.delay is not None, self._reading.ratio
        return facts | reception_facts(self._reception, delay_given=given, ratio=ratio)

    def _findings(self) -> tuple[list[str], list[str]]:
        """The receiver's corrections, and its warnings."""
        return self._reading.sorted_findings(self._reception) if self._reception else ([], [])

    def notes(self) -> list[str]:
        return self._notes + self.corrections() + self._findings()[1]

    def corrections(self) -> list[str]:
        return [*self._corrections.values(), *self._findings()[0]]

    def checksum_faults(self) -> list[str]:
        return [fault for each in self._recordings for fault in each.checksum_faults()]
