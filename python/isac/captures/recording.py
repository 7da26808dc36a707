# SPDX-License-Identifier: GPL-3.0-or-later
"""One file of samples and all that it says of them, whatever its format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..native import Real
from .folders import Extent
from .samples import Samples
from .timeline import Clock


@dataclass(frozen=True)
class Recording:
    samples: Samples
    form: str  # its format, in words
    data: Extent

    #: Under the names of `Options`.
    stated: dict[str, Any] = field(default_factory=dict)
    tunings_hz: Sequence[float] = ()  # each frequency that the radio was tuned to
    clock: Clock = field(default_factory=Clock)
    start_time_s: float | None = None
    #: The file with what each transmitter sent, which is looked for only if it is needed.
    waveforms: Sequence[Callable[[], "Recording"]] = ()

    #: The options of `track` with which it was recorded, unchecked.
    track_settings: dict[str, Any] = field(default_factory=dict)

    first_channel: int | None = None  # its place among the array's channels
    positions_m: Real | None = None  # [channels, 3], with NaN where one is unknown
    phase_offset_deg: float = 0

    #: On what it holds that is not used.
    notes: Sequence[str] = ()
    checksum_faults: Callable[[], list[str]] = list

    @property
    def name(self) -> str:
        return self.samples.name
