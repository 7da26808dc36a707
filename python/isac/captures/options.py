# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user can say about a capture, and how it combines with what the file says."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arrays
from ..files import PathLike
from ..native import SPEED_OF_LIGHT, InputError, Pair, Parameters, parameters
from . import geometry, plausibility
from .capture import SCALARS

#: The ways to describe an array, of which only one can hold.
_GEOMETRIES = ("element_spacing_m", "element_positions_m", "array", "circle_radius_m")
TX_GEOMETRIES = ("tx_spacing_m", "tx_positions_m", "tx_array")
_FLAGS = {"waveform": "--tx", "cyclic_prefix": "--cp", "variables": "--variable"}
_ROUNDING = 1e-4  # relative, of a value that is typed or that a radio rounds
MOST_TRANSMITTERS = 8
MOST_CHANNELS = 1025  # the largest array, and a cabled reference
MOST_STATED_CHANNELS = 1 << 16  # past this a count is damage, and no array that is too large


@dataclass(frozen=True)
class Options:
    """What a user can say about a capture. Each overrides the file, and None leaves it to the file.

    Attributes:
        sector_deg: the least and greatest azimuth to search, in degrees.
        range_m: the least and greatest range to search, in metres.
        subcarrier_spacing_hz: Δf, in hertz.
        carrier_hz: the carrier frequency, in hertz. Lengths in metres and velocities need it.
        element_spacing_m: the spacing of a uniform line, in metres. The default is half a
            wavelength.
        frame_interval_s: the time from one frame to the next, in seconds.
        axes: the order of "frames", "elements" and "subcarriers" in Y.
        waveform: for time-domain samples, the file with what was transmitted, or a list with one
            for each transmitter.
        subcarriers: S, the length of the FFT. By default it is found from what was transmitted.
        cyclic_prefix: the cyclic prefix in samples, or a list of lengths that repeats.
            By default it is found likewise.
        sample_rate_hz: the sample rate of each channel, in hertz.
        channels: the number of channels that all files hold together.
        datatype: SigMF's name for the type of the samples. Raw files are `cf32_le` by default.
        delay: the received samples before the first symbol of a target at zero range. None finds
            it from the direct path.
        fallback: parameters that fill in what neither the file nor an option states.
        reference_channel: in place of `waveform`, the channel that is cabled to the transmitter,
            counted from 0, or a list of them.
        elevation_deg: the least and greatest elevation to search, in degrees.
        element_positions_m: `[N, 2]` or `[N, 3]` in metres, for an array that is no uniform line.
        array: a CSV file of those positions.
        circle_radius_m: the radius in metres, if the elements lie evenly on a circle.
        variables: the file's own name for an array, as in `{"Y": "rx", "x": "pilots"}`.
        conjugate: whether to take the conjugate of Y and x, as raw FMCW sweeps need.
        max_speed_mps: the fastest radial speed to see. Symbols are then summed into frames.
        dwell_s: the coherent processing interval, which becomes the capture's `grid.dwell_frames`.
        transmitter_m: the transmitter's x, y and perhaps z in metres, if it stands apart from the
            array.
        tx_spacing_m: the spacing in metres of several transmitters along the receivers' line. The
            default is N spacings, so that all pairs form one line.
        tx_positions_m: `[M, 2]` or `[M, 3]` in metres, for transmitters at any other places.
        tx_array: a CSV file of those positions.
        transmitters: for stored frames, M. Row m·N + i of Y is transmitter m with receiver i.

    Raises:
        InputError: if two of them contradict each other.
    """

    sector_deg: Pair | None = None
    range_m: Pair | None = None
    subcarrier_spacing_hz: float | None = None
    carrier_hz: float | None = None
    element_spacing_m: float | None = None
    frame_interval_s: float | None = None
    axes: Sequence[str] | None = None

    waveform: PathLike | Sequence[PathLike] | None = None
    subcarriers: int | None = None
    cyclic_prefix: int | Sequence[int] | None = None
    sample_rate_hz: float | None = None
    channels: int | None = None
    datatype: str | None = None
    delay: float | None = None

    fallback: Parameters | None = None

    reference_channel: int | Sequence[int] | None = None
    elevation_deg: Pair | None = None
    element_positions_m: ArrayLike | None = None
    array: PathLike | None = None
    circle_radius_m: float | None = None
    variables: Mapping[str, str] | None = None
    conjugate: bool = False
    max_speed_mps: float | None = None
    dwell_s: float | None = None

    transmitter_m: Sequence[float] | None = None
    tx_spacing_m: float | None = None
    tx_positions_m: ArrayLike | None = None
    tx_array: PathLike | None = None
    transmitters: int | None = None

    def __post_init__(self) -> None:
        if self.channels is not None and not 1 <= self.channels <= MOST_STATED_CHANNELS:
            raise InputError(f"{self.channels} is no number of channels")
        if not self.prefixes and self.cyclic_prefix is not None:
            raise InputError("the list of cyclic prefixes is empty")
        if sum(key in self.given() for key in _GEOMETRIES) > 1:
            raise InputError("give only one of --element-spacing, --array and --circle")
        if sum(key in self.given() for key in TX_GEOMETRIES) > 1:
            raise InputError("give only one of --tx-spacing and --tx-array")
        if self.waveforms and self.cabled:
            raise InputError("give --tx or --reference-channel, not both")
        if len(set(self.cabled)) < len(self.cabled):
            raise InputError("a reference channel is named twice")
        if len(self.waveforms or self.cabled) > MOST_TRANSMITTERS:
            raise InputError(f"there can be at most {MOST_TRANSMITTERS} transmitters")

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> "Options":
        """Picks the options out of a function's or a command's arguments.

        Args:
            values: arguments by name. Those that are no option are passed over.

        Returns:
            The options.
        """
        return cls(**{each.name: values[each.name] for each in fields(cls) if each.name in values})

    def given(self) -> dict[str, Any]:
        """Lists the options that are set.

        Returns:
            Their values by name.
        """
        given = {
            k: value for k, value in vars(self).items() if value is not None and value is not False
        }
        return given | ({"cyclic_prefix": min(self.prefixes)} if self.prefixes else {})

    @property
    def prefixes(self) -> list[int]:
        """The lengths of the cyclic prefixes, which repeat. It is empty if none is given."""
        return [] if self.cyclic_prefix is None else np.ravel(self.cyclic_prefix).tolist()

    @property
    def waveforms(self) -> list[PathLike]:
        """The file of each transmitter. It is empty if none is given."""
        named = [] if self.waveform is None else self.waveform
        return [named] if isinstance(named, str | os.PathLike) else list(named)

    @property
    def cabled(self) -> list[int]:
        """The reference channel of each transmitter. It is empty if none is given."""
        return [] if self.reference_channel is None else np.ravel(self.reference_channel).tolist()

    @property
    def describes_array(self) -> bool:
        """Whether an option gives the spacing or the positions of the elements."""
        return any(key in self.given() for key in _GEOMETRIES)

    def settle(self, stated: Mapping[str, Any]) -> dict[str, Any]:
        """Combines the options with what a file states.

        Args:
            stated: the file's values, under the names of the options.

        Returns:
            The values in force. An option overrides the file, and the file the fallback.
        """
        values = self.fallback.as_dict() if self.fallback else {}
        if self.fallback:
            values["sample_rate_hz"] = self.fallback.sample_rate_hz
        for overriding in (stated, self.given()):
            for ways in (_GEOMETRIES, TX_GEOMETRIES):
                if any(key in overriding for key in ways):
                    values = {key: value for key, value in values.items() if key not in ways}
            values |= overriding
        return values

    def overrides(self, stated: Mapping[str, Any]) -> list[str]:
        """Tells where an option replaces a value of the file with another.

        Args:
            stated: the file's values, under the names of the options.

        Returns:
            A sentence for each such value.
        """
        given = self.given()
        notes = [
            f"the file's {key} of {stated[key]:g} is not used: {flag(key)} says {given[key]:g}"
            for key in (*SCALARS, "sample_rate_hz", "subcarriers", "cyclic_prefix", "transmitters")
            if key in stated and key in given and not agree(stated[key], given[key])
        ]
        described = [key for key in _GEOMETRIES if key in stated]
        if (
            described
            and self.describes_array
            and "element_spacing_m" not in given.keys() & described
        ):
            notes.append(f"the file's {described[0]} is not used: an option describes the array")
        for key, ways in (("transmitter_m", ["transmitter_m"]), ("tx_positions_m", TX_GEOMETRIES)):
            for way in given.keys() & ways:
                if key in stated and not _same_point(stated[key], given[way]):
                    notes.append(f"the file's {key} is not used: {flag(way)} replaces it")
        return notes

    def unused(self, keys: Iterable[str], reason: str) -> list[str]:
        """Tells which of some options are set to no effect.

        Args:
            keys: the names of the options that do not apply.
            reason: why they do not, as a clause.

        Returns:
            One sentence that names those that are set, or an empty list.
        """
        flags = [flag(key) for key in keys if key in self.given()]
        return [f"{', '.join(flags)}: not used, as {reason}"] if flags else []


def agree(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_ROUNDING)


def _same_point(first: Any, second: Any) -> bool:
    """A missing z is 0."""
    if np.ndim(first) != 1 or np.ndim(second) != 1:
        return False
    return all(agree(*each) for each in zip_longest(first, second, fillvalue=0))


def flag(key: str) -> str:
    """The command line's name for an option."""
    stem = key.removesuffix("_hz").removesuffix("_m").removesuffix("_s").removesuffix("_deg")
    return _FLAGS.get(key, "--" + stem.replace("_", "-"))


def element_positions(values: Mapping[str, Any], elements: int) -> ArrayLike | None:
    """[N, 2 or 3] metres from `array`, `circle_radius_m` or `element_positions_m`, if any."""
    if values.get("array") is not None:
        return arrays.read(values["array"], values.get("carrier_hz"))
    if values.get("circle_radius_m") is not None:
        return arrays.circle(elements, values["circle_radius_m"])
    return values.get("element_positions_m")


def _tx_positions(values: Mapping[str, Any]) -> ArrayLike | None:
    if values.get("tx_array") is not None:
        return arrays.read(values["tx_array"], values.get("carrier_hz"))
    return values.get("tx_positions_m")


def array_of(values: Mapping[str, Any], elements: int) -> dict[str, Any]:
    """The keywords of `parameters` for `elements` pairs of a transmitter and a receiver."""
    transmitters = values.get("transmitters", 1)
    if not 1 <= transmitters <= MOST_TRANSMITTERS:
        raise InputError(f"there must be 1 to {MOST_TRANSMITTERS} transmitters, not {transmitters}")
    if elements % transmitters:
        raise InputError(f"{elements} rows of Y cannot be shared by {transmitters} transmitters")
    array: dict[str, Any] = {
        "element_spacing_m": values.get("element_spacing_m"),
        "element_positions_m": element_positions(values, elements // transmitters),
    }
    if transmitters > 1:
        array = dict.fromkeys(array) | geometry.of_pairs(
            (transmitters, elements // transmitters),
            values.get("carrier_hz"),
            tx_spacing_m=values.get("tx_spacing_m"),
            tx_positions_m=_tx_positions(values),
            **array,
        )
    return array | {"transmitters": transmitters, "transmitter_m": values.get("transmitter_m")}


def check_size(elements: int, subcarriers: int) -> None:
    """Raises InputError if such a frame is outside the limits."""
    if max(elements, subcarriers) >= 2**31:
        raise InputError(f"a frame of {elements} by {subcarriers} samples is far over the limit")
    parameters(elements, subcarriers)


def make_parameters(
    values: Mapping[str, Any], options: Options, elements: int, subcarriers: int
) -> tuple[Parameters, list[str]]:
    """From `Options.settle`, with the whole field of view where none is stated; and notes.

    `elements` counts the pairs, if the values have several `transmitters`.
    """
    check_size(elements, subcarriers)
    spacing = values.get("subcarrier_spacing_hz")
    if spacing is None:
        raise InputError(
            "the capture does not state its subcarrier spacing: give --subcarrier-spacing"
        )
    keys = (*SCALARS, "range_m", "sector_deg", "elevation_deg")
    settings: dict[str, Any] = {key: values.get(key) for key in keys}
    settings |= array_of(values, elements)
    notes = []
    if settings["transmitters"] == 1:
        notes += options.unused(TX_GEOMETRIES, "the echoes are those of one transmitter")
    try:
        plausibility.check(settings, elements, subcarriers, options.fallback)
    except InputError as error:
        # A file with a version is one that gr-isac wrote, and those always open.
        typed = options.given().keys() & {*SCALARS, *_GEOMETRIES, *TX_GEOMETRIES, "sample_rate_hz"}
        if typed or "version" not in values:
            raise
        notes.append(str(error))
    if settings["range_m"] is None:
        whole_m = SPEED_OF_LIGHT / (2 * spacing) if spacing > 0 else 1
        settings["range_m"] = (0, values.get("reach_m", whole_m))
    return parameters(elements, subcarriers, **settings), notes
