# SPDX-License-Identifier: GPL-3.0-or-later
"""Captures that hold the samples of N channels."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..frames import Frames, first_frames
from ..layout import Layout, find_layout, mean_prefix_of
from ..native import SPEED_OF_LIGHT, Complex, InputError, Parameters, kernel
from . import faults
from .agreement import in_channel_order, stated_together
from .capture import Capture
from .channels import Channels
from .frame_batches import FrameBatches
from .options import Options, agree, make_parameters
from .reception import reception_facts
from .recording import Recording
from .samples import DEFAULT_DATATYPE, Samples, sample_bytes
from .transmitted import check_waveform, first_sent, make_demodulator

_FLOAT_DATATYPES = ("cf32_le", "cf64_le", "cf32_be")
_INTEGER_DATATYPES = ("ci16_le", "ci8", "cu8", "ci16_be", "ci32_le", "ci12_le")
_USUAL_CHANNELS = (2, 3, 4, 8, 16)
_PUSHED_VALUES = 1 << 18  # of all channels at once: 2 MB, which stays in the cache
_TRIED_SYMBOLS = 64  # in each format; enough for the receiver to lock
_CLEARER = 4  # in power, than noise or than the stated format
_FLOAT_SPREAD_OCTAVES = 6  # between the quartiles of |I| and |Q|; Gaussian samples have 1.9
_COMPARED_SYMBOLS = 4  # to see whether one channel is a copy of another
_FAR_SYMBOLS = 1 << 20  # a jump that the receiver does not take on trust
_RATE_HZ = (1e-15, 1e15)  # only keeps the arithmetic finite; `plausibility` judges the value


def _holds_floats(file: Samples, count: int) -> bool:
    """Other bytes that are read as floats give NaN, or sizes that are spread over many octaves."""
    for datatype in _FLOAT_DATATYPES:
        if (other := file.read_as(datatype, 1)) is None:
            continue
        sizes = abs(other.read(0, count).view(np.float32))
        if np.isfinite(sizes).all() and (sizes > np.finfo(np.float32).tiny).any():
            lower, upper = np.percentile(np.log2(sizes[sizes > 0]), (25, 75))
            if upper - lower < _FLOAT_SPREAD_OCTAVES:
                return True
    return False


def _jumps(received: Channels) -> str:
    return (
        f"the time stamps jump in {len(received.jumps)} place(s), first at sample "
        f"{received.jumps[0]}, but do not tell exactly how many samples were lost"
    )


def _unfollowed(received: Channels) -> ValueError:
    return InputError(f"{_jumps(received)}, and no steady path shows it: split the recording there")


def _check_complete(values: dict[str, Any], recordings: Sequence[Recording], channels: int) -> None:
    """Names all that is missing at once."""
    first = recordings[0]
    known = {key for key, value in values.items() if value is not None}
    sent = "the transmit waveform (--tx, which also shows --subcarriers and --cp)"
    needed = {
        sent: first.waveform or known & {"waveform", "reference_channel"},
        "--sample-rate": known & {"sample_rate_hz", "subcarrier_spacing_hz"},
        # A lone file is more often one of several, or interleaved, than a radio of one channel.
        "a file for each channel, or --channels (1 for range and speed alone)": channels > 1
        or 1 in (values.get("channels"), values.get("elements")),
    }
    if missing := [what for what, have in needed.items() if not have]:
        raise InputError(
            f"{first.name} is read as time-domain samples ({first.form}), which need "
            + ", ".join(missing[:-1])
            + " and " * (len(missing) > 1)
            + missing[-1]
        )


def _layout(values: dict[str, Any], options: Options, sent: Complex) -> Layout:
    """What is stated of it, and the rest from the first samples that were `sent`."""
    subcarriers, prefix = values.get("subcarriers"), values.get("cyclic_prefix")
    if subcarriers is None or prefix is None:
        found = find_layout(sent, subcarriers)
        if prefix not in (None, found.cyclic_prefix):
            raise InputError(f"the prefix is stated as {prefix}, but what was sent has {found}")
        subcarriers, prefix, mean = found
    else:
        mean = mean_prefix_of(sent, subcarriers, prefix)
    if len(set(options.prefixes)) > 1:
        mean = float(np.mean(options.prefixes))
    return Layout(subcarriers, prefix, mean)


def _parameters(
    values: dict[str, Any], options: Options, elements: int
) -> tuple[Parameters, list[str]]:
    subcarriers, prefix = values["subcarriers"], values["cyclic_prefix"]
    if not 0 <= prefix <= subcarriers or subcarriers < 2:
        raise InputError(f"{subcarriers} subcarriers and a prefix of {prefix} make no OFDM symbol")
    # Sample rate and subcarrier spacing say the same, so an option for either overrides the file.
    rate = values.get("sample_rate_hz")
    if options.subcarrier_spacing_hz is not None or rate is None:
        rate = values["subcarrier_spacing_hz"] * subcarriers
    if options.sample_rate_hz is not None and not agree(options.sample_rate_hz, rate):
        raise InputError("--sample-rate must be --subcarrier-spacing times --subcarriers")
    if not _RATE_HZ[0] < rate < _RATE_HZ[1]:
        raise InputError(f"the sample rate must be positive, not {rate}")
    implied = {
        "subcarrier_spacing_hz": rate / subcarriers,
        "frame_interval_s": values.get("frame_interval_s")
        or (subcarriers + (values["mean_prefix"] or prefix)) / rate,
        "reach_m": (prefix or subcarriers) * SPEED_OF_LIGHT / (2 * rate),
    }
    params, notes = make_parameters(values | implied, options, elements, subcarriers)
    return params.replace(cyclic_prefix=prefix), notes


class TimeCapture(Capture):
    """`recordings` are an array's channels. `sent` is the file that `options.waveform` names."""

    def __init__(
        self, recordings: Sequence[Recording], options: Options, sent: Recording | None
    ) -> None:
        self._recordings, self._notes = in_channel_order(recordings)
        first = self._recordings[0]
        channels = sum(each.samples.channels for each in recordings)
        stated, notes = stated_together(self._recordings, options)
        values = options.settle(stated)
        _check_complete(values, self._recordings, channels)
        if options.channels not in (None, channels):
            raise InputError(f"--channels says {options.channels}, but the files hold {channels}")
        sent = self._transmitted(options, sent, channels)
        self._layout = _layout(values, options, self._first_sent(options, sent))
        self.params, doubts = _parameters(
            values | self._layout._asdict(),
            options,
            channels - (options.reference_channel is not None),
        )
        self.description = f"{len(recordings)} {first.form}(s) of {first.samples.datatype} samples"
        self.has_sectors = "sector_deg" in values
        self.start_time_s = first.start_time_s
        self._received = Channels(self._recordings, self.params.sample_rate_hz)
        self._sent: Channels | int = options.reference_channel or 0
        if sent is not None:
            check_waveform(sent, self.params.sample_rate_hz)
            self._sent = Channels([sent], self.params.sample_rate_hz)
        self._framing = {
            "max_speed_mps": options.max_speed_mps,
            "dwell_s": options.dwell_s,
            "mean_prefix": self._layout.mean_prefix,
        }
        self.grid = grid = kernel.frame_grid(self.params, **self._framing)
        self.frames = self._received.length // self.params.symbol_length // grid.symbols
        self._delay_samples = options.delay
        self._reception: Any = None

        self._notes += notes + doubts + options.overrides(stated) + self._received.notes
        self._notes += options.unused(
            ("axes", "conjugate"), "the capture holds time-domain samples"
        )
        if not self._received.notes:
            self._notes += faults.unequal_lengths([each.samples for each in recordings])
        self._notes += faults.cut_samples([each.samples for each in recordings])
        if channels < stated.get("elements", 0):
            self._notes.append(
                f"only {channels} of the array's {stated['elements']} channels are named"
            )
        if self._received.jumps:
            self._notes.append(f"{_jumps(self._received)}, so times after that may be early")
        stated_s = self.params.frame_interval_s or grid.symbol_s
        if grid.dwell_frames > 1:
            self.params = self.params.replace(frame_interval_s=grid.interval_s)
            if not agree(stated_s, grid.symbol_s):
                self._notes.append(
                    f"the frame interval of {stated_s:g} s is not used, as times follow from the "
                    "samples"
                )
        elif options.frame_interval_s and not agree(stated_s, grid.symbol_s):
            self._notes.append(
                f"velocities follow --frame-interval, though the symbols are {grid.symbol_s:g} s "
                "apart"
            )

    def _transmitted(
        self, options: Options, sent: Recording | None, channels: int
    ) -> Recording | None:
        """What was transmitted, or None if one of the channels has it."""
        if (cabled := options.reference_channel) is not None:
            if not 0 <= cabled < channels:
                raise InputError(f"the reference channel must be 0 to {channels - 1}, not {cabled}")
            return None
        first = self._recordings[0]
        if sent is None:
            assert first.waveform is not None
            sent = Recording(first.waveform(), "raw file", first.data)
        check_waveform(sent)
        self._notes += sent.notes
        return sent

    def _first_sent(self, options: Options, sent: Recording | None) -> Complex:
        if sent is not None:
            return first_sent(sent.samples, 0)
        rows = [
            (each.samples, n) for each in self._recordings for n in range(each.samples.channels)
        ]
        return first_sent(*rows[options.reference_channel or 0])

    def batches(self) -> Iterator[Frames]:
        return self._demodulate(self._received, self._received.length, self._framing)

    def first_frame_s(self) -> float:
        sample = self._reception.first_frame_sample if self._reception else None
        return (sample or 0) / self.params.sample_rate_hz

    def _symbols(self, received: Channels, length: int) -> Iterator[Frames]:
        """A frame for each symbol, which shows soonest whether the samples make sense."""
        return self._demodulate(received, length, {"mean_prefix": self._layout.mean_prefix})

    def _demodulate(
        self, received: Channels, length: int, framing: dict[str, Any]
    ) -> Iterator[Frames]:
        params = self.params
        if received.count != self._received.count:  # a trial of another format
            params = params.replace(
                elements=received.count, element_positions_m=None, sector_deg=None
            )
        demodulator = make_demodulator(
            params, received, self._sent, delay=self._delay_samples, **framing
        )
        step = max(_PUSHED_VALUES // received.count, params.symbol_length)
        room = np.empty(step * received.count, np.complex64)
        batches = FrameBatches(demodulator, params, kernel.frame_grid(params, **framing))

        def ready(*, to_the_last: bool = False) -> Iterator[Frames]:
            for batch in batches.take(to_the_last):
                self._reception = demodulator.report()
                yield batch

        done = 0
        breaks = dict.fromkeys(received.jumps) | dict(received.gaps)
        for end in [*sorted(sample for sample in breaks if sample < length), length]:
            for first in range(done, end, step):
                samples = received.read(first, min(step, end - first), room)
                if isinstance(self._sent, int):
                    samples = np.delete(samples, self._sent, axis=0)
                demodulator.push(samples)
                yield from ready()
            demodulator.pause()
            yield from ready(to_the_last=True)
            self._reception = demodulator.report()
            if "unchecked gap" in self._reception.findings() and received.jumps:
                raise _unfollowed(received)
            if end < length:
                demodulator.resume(breaks[end] or self._uncounted_loss())
            done = end

    def _uncounted_loss(self) -> int | None:
        """What to tell the receiver where an unknown number of samples may be missing."""
        if self._reception.state == "locked":
            return 0  # it sees any drop in the direct path
        if isinstance(self._sent, int):
            return 0  # the cabled channel has lost the same samples
        if self._delay_samples is None:
            return None
        if self._reception.state == "searching":
            raise _unfollowed(self._received)
        # After a far jump it realigns on a still target, and whole loops leave its place as it is.
        return self._sent.length * (
            _FAR_SYMBOLS * self.params.symbol_length // self._sent.length + 1
        )

    def check_start(self) -> None:
        """Refuses a capture from which the receiver can get no echoes."""
        if self._received.length < self.params.symbol_length:
            raise InputError(
                f"the capture's {self._received.length} samples are less than one symbol"
            )
        first_samples = self._received.read(
            0, min(self._received.length, self.params.symbol_length * _COMPARED_SYMBOLS)
        )
        self._notes += faults.copied_channels(first_samples)
        started = next(self._symbols(self._received, self._received.length), None) is not None
        found = self._reception.findings()
        refusal = found.get("other signal") if started else self._reception.no_lock
        if not started or refusal or "no echo" in found:
            refusal = self._other_format() or refusal
        if refusal := refusal or found.get("blind window"):
            raise InputError(refusal)
        if not started:
            raise InputError("no whole symbol of the transmit waveform is in the capture")

    def _clearness(self, datatype: str, channels: int | None) -> float:
        """How far the waveform stands over the noise in that format. None keeps the channels."""
        files = [
            each.samples.read_as(datatype, channels or each.samples.channels)
            for each in self._recordings
        ]
        others = [
            Recording(file, each.form, each.data)
            for file, each in zip(files, self._recordings, strict=True)
            if file
        ]
        if len(others) < len(files):
            return 0
        received = Channels(others, self.params.sample_rate_hz)
        tried = _TRIED_SYMBOLS * self.params.symbol_length + int(self._delay_samples or 0)
        try:
            start = first_frames(
                self._symbols(received, min(tried, received.length)), _TRIED_SYMBOLS
            )
        except InputError:  # a cabled reference may hold no symbols that way
            return 0
        if start is None or {"no echo", "other signal"} & set(self._reception.findings()):
            return 0
        if self._reception.leakage_db is not None:
            return float(10 ** (self._reception.leakage_db / 10))
        # A wrong type gives chance peaks too, but those move from one symbol to the next.
        powers = (abs(faults.range_profiles(start)) ** 2).sum(axis=(0, 1))
        return float(powers.max() / (np.median(powers) or np.inf))

    def _formats_to_try(self) -> list[tuple[str, int | None]]:
        """Datatypes, each with another number of interleaved channels or None."""
        file = self._recordings[0].samples
        datatypes: tuple[str, ...] = _FLOAT_DATATYPES
        # The upper half of a float follows the signal too, so it would pass for an integer.
        if not _holds_floats(file, _TRIED_SYMBOLS * self.params.symbol_length):
            datatypes += _INTEGER_DATATYPES
        formats: list[tuple[str, int | None]] = [(each, None) for each in datatypes]
        if len(self._recordings) > 1 or isinstance(self._sent, int):
            return formats
        if file.read_as(DEFAULT_DATATYPE, 1) is None:
            return []
        stride = sample_bytes(file.datatype, file.channels)
        return formats + [
            (datatype, channels)
            for datatype in datatypes
            for channels in _USUAL_CHANNELS
            if channels != file.channels
            and (datatype == file.datatype or sample_bytes(datatype, channels) == stride)
        ]

    def _other_format(self) -> str | None:
        """A hint, only if the receiver then finds the waveform, and far better than now."""
        file, reception = self._recordings[0].samples, self._reception
        stated: tuple[str, int | None] = (file.datatype, None)
        try:
            formats = dict.fromkeys([stated, *self._formats_to_try()])
            clearness = {each: self._clearness(*each) for each in formats}
        finally:
            self._reception = reception
        datatype, channels = best = max(clearness, key=clearness.__getitem__)
        if clearness[best] < _CLEARER * max(clearness[stated], 1):
            return None
        wrong = f"{file.channels} channels of {file.datatype}" if channels else file.datatype
        options = [f"--datatype {datatype}"] if datatype != file.datatype else []
        options += [f"--channels {channels}"] if channels else []
        return f"the samples are not {wrong}: they fit the waveform with {' '.join(options)}"

    def timing(self) -> dict[str, str]:
        rate = self.params.sample_rate_hz
        facts = {"samples": f"{self._received.length} a channel at {rate / 1e6:g} MS/s"}
        facts["symbols"] = str(self._layout)
        if self._reception is None:
            return facts
        return facts | reception_facts(self._reception, delay_given=self._delay_samples is not None)

    def notes(self) -> list[str]:
        return self._notes + (list(self._reception.notes()) if self._reception else [])

    def corrections(self) -> list[str]:
        return list(self._reception.corrections().values()) if self._reception else []

    def checksum_faults(self) -> list[str]:
        return [fault for each in self._recordings for fault in each.checksum_faults()]
