# SPDX-License-Identifier: GPL-3.0-or-later
"""What every kind of recording offers, and what a user can say about one."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ..files import PathLike
from ..frames import Frames
from ..native import SPEED_OF_LIGHT, InputError, Pair, Parameters, parameters

#: The parameters that a file may state, under the names that `parameters` gives them.
SCALARS: tuple[str, ...] = (
    "subcarrier_spacing_hz",
    "carrier_hz",
    "element_spacing_m",
    "frame_interval_s",
)
PAIRS: tuple[str, ...] = ("range_m", "sector_deg")
#: The ways to describe an array, of which only one can hold.
_GEOMETRIES = ("element_spacing_m", "element_positions_m", "array", "circle_radius_m")


@dataclass(frozen=True)
class Options:
    """Each overrides what the file says."""

    sector_deg: Pair | None = None
    range_m: Pair | None = None
    subcarrier_spacing_hz: float | None = None
    carrier_hz: float | None = None
    element_spacing_m: float | None = None
    frame_interval_s: float | None = None
    axes: Sequence[str] | None = None

    waveform: PathLike | None = None
    subcarriers: int | None = None
    cyclic_prefix: int | None = None
    sample_rate_hz: float | None = None
    channels: int | None = None
    reference_channel: int | None = None  # it holds what was sent, in place of `waveform`
    datatype: str | None = None
    delay: float | None = None  # None finds it from the direct path

    #: Fills in what neither the file nor the options state.
    fallback: Parameters | None = None

    elevation_deg: Pair | None = None
    element_positions_m: ArrayLike | None = None
    array: PathLike | None = None  # a CSV file of the positions
    circle_radius_m: float | None = None

    def settle(self, stated: dict[str, Any]) -> dict[str, Any]:
        """The values in force: the options, then the file's `stated` ones, then the fallback."""
        values = self.fallback.as_dict() if self.fallback else {}
        if self.fallback:
            values["sample_rate_hz"] = self.fallback.sample_rate_hz
        given = {key: value for key, value in vars(self).items() if value is not None}
        if sum(key in given for key in _GEOMETRIES) > 1:
            raise InputError("give only one of --element-spacing, --array and --circle")
        for firmer in (stated, given):
            if any(key in firmer for key in _GEOMETRIES):
                values = {key: value for key, value in values.items() if key not in _GEOMETRIES}
            values |= firmer
        return values


def element_positions(values: dict[str, Any], elements: int) -> ArrayLike | None:
    """[N, 2 or 3] metres from `array`, `circle_radius_m` or `element_positions_m`, if any."""
    if values.get("array") is None and values.get("circle_radius_m") is None:
        return values.get("element_positions_m")
    from .. import arrays

    if values.get("array") is not None:
        return arrays.read(values["array"], values.get("carrier_hz"))
    return arrays.circle(elements, values["circle_radius_m"])


def make_parameters(values: dict[str, Any], elements: int, subcarriers: int) -> Parameters:
    """Parameters from `Options.settle`, with the whole field of view where none is stated."""
    spacing = values.get("subcarrier_spacing_hz")
    if spacing is None:
        raise InputError(
            "the capture does not state its subcarrier spacing: give --subcarrier-spacing"
        )
    if max(elements, subcarriers) >= 2**31:
        raise InputError(f"a frame of {elements} by {subcarriers} samples is far over the limit")
    whole_range = (0, SPEED_OF_LIGHT / (2 * spacing) if spacing > 0 else 1)
    return parameters(
        elements,
        subcarriers,
        range_m=values.get("range_m", whole_range),
        sector_deg=values.get("sector_deg"),
        element_positions_m=element_positions(values, elements),
        elevation_deg=values.get("elevation_deg"),
        **{key: values.get(key) for key in SCALARS},
    )


class Capture(ABC):
    """A recording, read as frames a batch at a time."""

    params: Parameters
    frames: int  # for time-domain samples, the most that there can be
    description: str
    has_sectors = False  # whether the file or the options state them
    start_time_s: float | None = None  # of frame 0, in seconds since 1970, if the file says

    @abstractmethod
    def batches(self) -> Iterator[Frames]:
        """All frames, from the first."""

    def notes(self) -> list[str]:
        """The faults met so far, and what was done about each."""
        return []

    def timing(self) -> dict[str, str]:
        """What the receiver has found in time-domain samples, in words."""
        return {}


class Joined(Capture):
    """Several recordings of one set-up, one after another."""

    def __init__(self, parts: Sequence[Capture]) -> None:
        self._parts = parts
        self.params = parts[0].params
        self.start_time_s = parts[0].start_time_s
        self.frames = sum(part.frames for part in parts)
        self.description = "; ".join(part.description for part in parts)
        self.has_sectors = any(part.has_sectors for part in parts)
        for part in parts:
            for key, value in part.params.as_dict().items():
                if key != "sector_deg" and value != (first := self.params.as_dict()[key]):
                    raise InputError(f"the captures differ in {key}: {first} and {value}")

    def batches(self) -> Iterator[Frames]:
        for part in self._parts:
            yield from part.batches()

    def notes(self) -> list[str]:
        return [note for part in self._parts for note in part.notes()]

    def timing(self) -> dict[str, str]:
        each = [part.timing() for part in self._parts]
        keys = dict.fromkeys(key for facts in each for key in facts)
        return {key: "; ".join(facts[key] for facts in each if key in facts) for key in keys}
