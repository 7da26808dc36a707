# SPDX-License-Identifier: GPL-3.0-or-later
"""What every kind of recording offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from ..files import printable
from ..frames import Frames
from ..native import Complex, InputError, Parameters, kernel

#: The parameters that a file may state, under the names that `parameters` gives them.
SCALARS: tuple[str, ...] = (
    "subcarrier_spacing_hz",
    "carrier_hz",
    "element_spacing_m",
    "frame_interval_s",
)
PAIRS: tuple[str, ...] = ("range_m", "sector_deg")


class Capture(ABC):
    """A recording, read as frames a batch at a time. `open_capture` makes one.

    Attributes:
        params: the array, the waveform and the region to search.
        frames: the number of frames. For time-domain samples it is the most that there can be.
        description: what the files hold, in words.
        has_sectors: whether the files or the options state the azimuths to search.
        start_time_s: the time of the first sample in seconds since 1970, or None if it is unknown.
        grid: the `kernel.frame_grid` on which the frames lie, or None for stored frames.
    """

    params: Parameters
    frames: int
    description: str
    has_sectors = False
    start_time_s: float | None = None
    grid: kernel.frame_grid | None = None

    @abstractmethod
    def batches(self) -> Iterator[Frames]:
        """Reads all frames, from the first. Each call starts again.

        Returns:
            An iterator over `Frames`, whose `y` is `[frames, N, S]`.
        """

    def check_layout(self) -> None:  # noqa: B027
        """Tries the order of the axes and the choice of x on the data. `open_capture` calls it.

        Raises:
            InputError: if the data clearly fits another order, or another array as x.
        """

    def check_start(self) -> None:  # noqa: B027
        """Reads the first frames. `open_capture` calls it.

        Raises:
            InputError: if they can give no result.
        """

    def notes(self) -> list[str]:
        """Tells what is not used, the faults met so far, and what was done about each.

        Returns:
            A sentence for each. The list is complete once all batches have been read.
        """
        return []

    def corrections(self) -> list[str]:
        """Tells which of the `notes` are about faults that have been put right.

        Returns:
            Those sentences. The user need not act on them.
        """
        return []

    def warnings(self) -> list[str]:
        """Tells what the user may have to act on.

        Returns:
            The `notes` that are no `corrections`.
        """
        corrected = self.corrections()
        return [note for note in self.notes() if note not in corrected]

    def timing(self) -> dict[str, str]:
        """Tells what the receiver has found in time-domain samples.

        Returns:
            Facts in words, under headings such as "delay". It is empty for a capture of frames.
        """
        return {}

    def first_frame_s(self) -> float:
        """Tells when the first frame begins. It is known once a batch has been read.

        Returns:
            The time from the start of the recording, in seconds.
        """
        return 0

    def direct_path(self) -> Complex | None:
        """Tells how the direct path reaches the array, as of the last frames that were read.

        Returns:
            Its complex gain at each element, `[N]`, as an echo from its direction would have it.
            It is None for stored frames, and where the receiver follows no direct path.
        """
        return None

    def checksum_faults(self) -> list[str]:
        """Reads all data that has a checksum.

        Returns:
            A sentence for each checksum that does not match.
        """
        return []


class Joined(Capture):
    """Recordings of one set-up, one after another. `notes` are about their files."""

    def __init__(self, parts: Sequence[Capture], notes: Sequence[str] = ()) -> None:
        self._parts = parts
        self._notes = list(notes)
        self.params, self.grid = parts[0].params, parts[0].grid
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

    def direct_path(self) -> Complex | None:
        return self._parts[0].direct_path()

    def check_layout(self) -> None:
        for part in self._parts:
            part.check_layout()

    def check_start(self) -> None:
        for part in self._parts:
            part.check_start()
        self.frames = sum(part.frames for part in self._parts)

    def notes(self) -> list[str]:
        notes = self._notes + [note for part in self._parts for note in part.notes()]
        return [printable(note) for note in dict.fromkeys(notes)]

    def corrections(self) -> list[str]:
        return [printable(note) for part in self._parts for note in part.corrections()]

    def timing(self) -> dict[str, str]:
        each = [part.timing() for part in self._parts]
        keys = dict.fromkeys(key for facts in each for key in facts)
        return {key: "; ".join(facts[key] for facts in each if key in facts) for key in keys}

    def checksum_faults(self) -> list[str]:
        return [printable(fault) for part in self._parts for fault in part.checksum_faults()]
