# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures that hold the samples of N channels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..frames import Frames
from ..native import Complex, InputError, kernel
from ..sharing import find_sharing, heard_together
from . import faults
from .agreement import in_channel_order, stated_together
from .capture import Capture
from .channels import Channels
from .demodulation import Demodulation, jumps_in
from .format_trial import other_format
from .options import Options, agree
from .reception import direct_path_of, reception_facts
from .recording import Recording
from .sampling import check_complete, layout_of, parameters_of
from .transmitted import References, check_waveform, common_length, first_sent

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
        self._study(values, options, sent)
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
        received = Channels(self._recordings, rate_hz)
        for each in sent:
            check_waveform(each, rate_hz)
        files = [Channels([each], rate_hz) for each in sent] or [received]
        self._notes += notes + doubts + options.overrides(stated)
        self._notes += options.unused(
            ("axes", "conjugate"), "the capture holds time-domain samples"
        )
        self._note_faults_of(received, stated)
        framing = self._lay_out_frames(options)
        self._reading = Demodulation(
            self.params, received, References(files, options.cabled), options.delay, framing
        )
        self._trial = self._reading

    def _study(self, values: dict[str, Any], options: Options, sent: Sequence[Recording]) -> None:
        """Finds the layout of what was sent, and how the transmitters share the air."""
        for each in sent:
            check_waveform(each)
            self._notes += each.notes
        if sent:
            rows = [(each.samples, 0) for each in sent]
            length = common_length([each.samples.length for each in sent])
        else:
            files = [each.samples for each in self._recordings]
            rows = [(file, row) for file in files for row in range(file.channels)]
            rows = [rows[channel] for channel in options.cabled]
            length = min(file.length for file, _ in rows)
        if options.transmitters not in (None, len(rows)):
            raise InputError(
                f"--transmitters says {options.transmitters}, but samples need a --tx or a "
                f"--reference-channel for each, and there are {len(rows)}"
            )
        start = first_sent(rows, length)
        self._layout = layout_of(values, options, heard_together(start))
        whole = bool(sent) and start.shape[1] == length
        self._sharing = find_sharing(start, self._layout, whole=whole)
        self._notes += self._sharing.notes()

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
        return (sample or 0) / self.params.sample_rate_hz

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
        # The shortest frames show soonest whether the samples make sense.
        framing = self._reading.framing | {"max_speed_mps": None, "dwell_s": None}
        self._trial = trial = replace(self._reading, framing=framing)
        started = next(trial.batches(), None) is not None
        found = trial.reception.findings()
        refusal = found.get("other signal") if started else trial.reception.no_lock
        if not started or refusal or "no echo" in found:
            refusal = other_format(self._recordings, trial) or refusal
        if refusal := refusal or found.get("blind window"):
            raise InputError(refusal)
        if not started:
            raise InputError("no whole symbol of the transmit waveform is in the capture")

    def timing(self) -> dict[str, str]:
        rate = self.params.sample_rate_hz
        facts = {"samples": f"{self._reading.received.length} a channel at {rate / 1e6:g} MS/s"}
        facts["symbols"] = str(self._layout)
        if self._sharing.transmitters > 1:
            facts["transmitters"] = str(self._sharing)
        if self._reception is None:
            return facts
        return facts | reception_facts(self._reception, delay_given=self._reading.delay is not None)

    def notes(self) -> list[str]:
        return self._notes + (list(self._reception.notes()) if self._reception else [])

    def corrections(self) -> list[str]:
        return list(self._reception.corrections().values()) if self._reception else []

    def checksum_faults(self) -> list[str]:
        return [fault for each in self._recordings for fault in each.checksum_faults()]
