# SPDX-License-Identifier: GPL-3.0-or-later
"""What every kind of recording offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from ..files import printable
from ..frames import Frames
from ..native import InputError, Parameters

#: The parameters that a file may state, under the names that `parameters` gives them.
SCALARS: tuple[str, ...] = (
    "subcarrier_spacing_hz",
    "carrier_hz",
    "element_spacing_m",
    "frame_interval_s",
)
PAIRS: tuple[str, ...] = ("range_m", "sector_deg")


class Capture(ABC):
    """A recording, read as frames a batch at a time."""

    params: Parameters
    frames: int  # for time-domain samples, the most that there can be
    description: str
    has_sectors = False  # whether the file or the options state them
    start_time_s: float | None = None  # in seconds since 1970, if the file says

    @abstractmethod
    def batches(self) -> Iterator[Frames]:
        """All frames, from the first."""

    def check_start(self) -> None:  # noqa: B027
        """Reads the first frames, and raises InputError if they can give no result."""

    def notes(self) -> list[str]:
        """What is not used, the faults met so far, and what was done about each."""
        return []

    def timing(self) -> dict[str, str]:
        """What the receiver has found in time-domain samples, in words."""
        return {}

    def first_frame_s(self) -> float:
        """From the recording's start to its first frame. It is known once a batch has been read."""
        return 0

    def checksum_faults(self) -> list[str]:
        """Reads all data that has a checksum, and gives a sentence for each mismatch."""
        return []


class Joined(Capture):
    """Recordings of one set-up, one after another. `notes` are about their files."""

    def __init__(self, parts: Sequence[Capture], notes: Sequence[str] = ()) -> None:
        self._parts = parts
        self._notes = list(notes)
        self.params = parts[0].params
        self.start_time_s = parts[0].start_time_s
        self.frames = sum(part.frames for part in parts)
        self.description = printable("; ".join(part.description for part in parts))
        self.has_sectors = any(part.has_sectors for part in parts)
        first = self.params.as_dict()
        for part in parts:
            for key, value in part.params.as_dict().items():
                if key != "sector_deg" and value != first[key]:
                    raise InputError(
                        f"the captures differ in {key}: {first[key]!s:.60} and {value!s:.60}"
                    )

    def batches(self) -> Iterator[Frames]:
        for part in self._parts:
            yield from part.batches()

    def first_frame_s(self) -> float:
        return self._parts[0].first_frame_s()

    def check_start(self) -> None:
        for part in self._parts:
            part.check_start()

    def notes(self) -> list[str]:
        notes = self._notes + [note for part in self._parts for note in part.notes()]
        return [printable(note) for note in dict.fromkeys(notes)]

    def timing(self) -> dict[str, str]:
        each = [part.timing() for part in self._parts]
        keys = dict.fromkeys(key for facts in each for key in facts)
        return {key: "; ".join(facts[key] for facts in each if key in facts) for key in keys}

    def checksum_faults(self) -> list[str]:
        return [printable(fault) for part in self._parts for fault in part.checksum_faults()]
