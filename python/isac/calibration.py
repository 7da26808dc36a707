# SPDX-License-Identifier: GPL-3.0-or-later
"""A calibration: κ̂, how far it can be trusted, and which arrays it serves."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from . import calibration_file
from .calibration_file import FORMAT as FORMAT
from .calibration_file import LEARNED_BY, SLOPE_SOURCES, CalibrationFields
from .calibration_file import VERSION as VERSION
from .calibration_file import VERSION_WITH_ARRAY as VERSION_WITH_ARRAY
from .files import PathLike, existing_file, read_json, reading, write_text
from .native import SPEED_OF_LIGHT, Complex, InputError, Parameters, Real, kernel

if TYPE_CHECKING:
    from typing_extensions import Unpack

_SAME_PLACE_WAVELENGTHS = 0.01  # an element that moves this far turns a phase by at most 3.6°
_SAME_CARRIER = 1e-6  # relative; this allows for rounding, and anything more is taken as a retune
_LINE_ASPECT = 0.01  # seen from above, an array that is thinner than this for its length is a line
_SINGLE_PRECISION_SPAN = 1e10  # values within this factor of 1 can be squared in single precision
_MOST_NPY_VALUES = 1 << 16  # far over any array, so that a capture named by mistake is not read

COLOURED_NOISE = (
    "the noise is unequal or correlated between the channels, and is whitened; that comes from "
    "an interferer, a shared supply, or modulated data whose x is missing or wrong"
)


def is_uniform_line(params: Parameters) -> bool:
    """Whether the array is the uniform line, be it given by its spacing or by its positions."""
    return kernel.is_uniform_line(params)


@dataclass(frozen=True, eq=False)
class Calibration:
    """An estimate κ̂ of the channels' gains and phases, and how far it can be trusted.

    The array's response to a plane wave with the steering vector a is::

        κ̂ ⊙ (C·a)

    where C is the identity if there is no `coupling`. `calibrate` and the learners make
    calibrations, `load` reads one, and `given` makes one from a κ that was measured elsewhere.

    Attributes:
        kappa: κ̂, complex64 `[N]` with ‖κ̂‖² = N. It is the response, not its inverse, and is 0 for
            a dead channel.
        carrier_hz: The carrier at which it was made, in hertz, or None if that is not known.
        method: What made it, such as "em", "max", "reconstruction" or "given".
        frames: The number of frames that were seen.
        frames_used: The number that had an echo, since the start or the last change of the array.
        frames_skipped: The number that held NaN, Inf or nothing.
        state: "learning", "converged", "misfit" if the echoes fit this array with no κ, or
            "changed" from a change of the array until it has converged again.
        changes: How often the array was seen to change. Each change starts the learning again.
        loss_db: The array gain in dB that κ̂ probably gives away, or None if there is no estimate.
            It is slope-free while nothing fixes the phase slope.
        slope_source: What fixes the phase slope. It is "anchor", which includes known angles,
            "directions", "sectors", "saved", "small-phases" or "none".
        angle_uncertainty_deg: One standard deviation of the offset common to all azimuths, in
            degrees, or None if it is not known.
        misfit_db: The array gain in dB that echoes lose even with the best κ, noise aside, or None
            if it is not known.
        channel_order: If the echoes fit another order of the channels, the channel of each
            element, `[N]`, or the reverse of that. Otherwise it is empty.
        coloured_noise: Whether the noise is unequal or correlated between the channels.
        coupling: The coupling C, complex64 `[N, N]` with ones on its diagonal, or None.
        known_angles_needed: How many more known angles it would take to learn the coupling, if
            that was asked for.
        element_positions_m: The array that it was learned on, `[N, 3]` in metres. It is None for
            a uniform line, and for a κ that names no array.
        elevation_uncertainty_deg: On an array with height, one standard deviation of the offset
            common to all elevations, in degrees, or None if it is not known.
        elevation_open: Whether the array has height and nothing fixes that offset.
        spacing_in_wavelengths: The spacing of the uniform line that it was learned on, or None.
        transmitters: M, the number of transmitters that it is for. With several, entry m·N + i of
            `kappa` is transmitter m with receiver i.
    """

    kappa: Complex
    carrier_hz: float | None = None
    method: str = "given"
    frames: int = 0
    frames_used: int = 0
    frames_skipped: int = 0
    state: str = "learning"
    changes: int = 0
    loss_db: float | None = None
    slope_source: str = "none"
    angle_uncertainty_deg: float | None = None
    misfit_db: float | None = None
    channel_order: tuple[int, ...] = ()
    coloured_noise: bool = False
    coupling: Complex | None = None
    known_angles_needed: int = 0
    element_positions_m: Real | None = None
    elevation_uncertainty_deg: float | None = None
    elevation_open: bool = False
    spacing_in_wavelengths: float | None = None
    transmitters: int = 1

    @classmethod
    def given(cls, kappa: ArrayLike, **rest: Unpack[CalibrationFields]) -> Calibration:
        """Makes a calibration from a κ that was measured elsewhere.

        Args:
            kappa: The channels' gains, real or complex `[N]`, at any scale.
            **rest: Any other attributes of `Calibration`. `slope_source` is "saved" by default,
                so the phase slope of `kappa` is trusted.

        Returns:
            The calibration, with κ scaled so that ‖κ‖² = N.

        Raises:
            InputError: If `kappa` is no vector of finite numbers, or is all zeros, or does not
                suit the number of `transmitters`.
        """
        values = np.asarray(kappa)
        if values.size != max(values.shape, default=0) or values.dtype.kind not in "iufc":
            raise InputError(f"kappa must be a vector of numbers, not {list(values.shape)}")
        with np.errstate(all="ignore"):
            largest = np.abs(values).max(initial=0)
            if largest > 0 and not 1 / _SINGLE_PRECISION_SPAN < largest < _SINGLE_PRECISION_SPAN:
                values = values / largest
            single = values.astype(np.complex64).ravel()
        transmitters = rest.get("transmitters", 1)
        if transmitters < 1 or values.size % transmitters:
            raise InputError(
                f"a kappa of {values.size} values is not for {transmitters} transmitters"
            )
        rest.setdefault("slope_source", "saved")
        return cls(kernel.normalised_kappa(single, values.size), **rest)

    @property
    def learned(self) -> bool:
        """Whether it rests on enough echoes, since the last change, to have an estimated loss."""
        return self.frames_used > 0 and self.loss_db is not None

    @property
    def transmitter_kappa(self) -> Complex:
        """The transmitters' end of κ̂, `[M]` with a mean power of 1. The first has no phase."""
        return kernel.ends_of(self.kappa, self.transmitters)[0]

    @property
    def receiver_kappa(self) -> Complex:
        """The receivers' end of κ̂, `[N]` with a mean power of 1.

        The products of the two ends are `kappa`, but for what the echoes show to depart from them.
        """
        return kernel.ends_of(self.kappa, self.transmitters)[1]

    @property
    def dead_channels(self) -> list[int]:
        """The channels whose κ̂ is 0, counted from 0."""
        return [int(channel) for channel in np.flatnonzero(self.kappa == 0)]

    def dead_parts(self) -> list[str]:
        """What `dead_channels` are in the radio, such as "channel 2" or "transmitter 1"."""
        dead = (self.kappa == 0).reshape(self.transmitters, -1)
        senders, receivers = dead.all(axis=1), dead.all(axis=0)
        lone = np.argwhere(dead & ~senders[:, None] & ~receivers)
        return [
            *(f"transmitter {m}" for m in np.flatnonzero(senders)),
            *([f"channel {', '.join(map(str, np.flatnonzero(receivers)))}"] * int(receivers.any())),
            *(f"the pair of transmitter {m} and channel {i}" for m, i in lone),
        ]

    @property
    def slope_note(self) -> str:
        """A sentence on what fixes the phase slope, and so on how far the angles can be trusted."""
        if len(self.kappa) == 1:
            return "one channel gives no angles"
        if self.slope_source not in SLOPE_SOURCES:
            by_echoes = "let echoes come from more directions, " if self._spans_a_plane else ""
            return (
                "nothing fixes the phase slope, so all angles have an unknown offset; to mend "
                f"that, {by_echoes}put a reflector at a known place and give it as the anchor "
                "(--anchor RANGE_M ANGLE_DEG), or record a source at a known angle "
                "(--known CAPTURE ANGLE_DEG)"
            )
        note = f"the phase slope is fixed by {SLOPE_SOURCES[self.slope_source]}"
        if self.angle_uncertainty_deg is not None:
            note += f"; angles are uncertain by {self.angle_uncertainty_deg:.2g}° (1 sigma)"
        if self.elevation_open:
            note += "; elevations have an unknown offset"
        elif self.elevation_uncertainty_deg is not None:
            note += f"; elevations are uncertain by {self.elevation_uncertainty_deg:.2g}°"
        return note

    @property
    def _spans_a_plane(self) -> bool:
        """Whether the array extends along both x and y, so that echoes can fix its slope."""
        if self.element_positions_m is None:
            return False
        level = np.asarray(self.element_positions_m)[:, :2]
        extents = np.linalg.svd(level - level.mean(axis=0), compute_uv=False)
        return bool(extents[1] > _LINE_ASPECT * extents[0])

    def check(self, params: Parameters) -> list[str]:
        """Checks that the calibration can serve an array.

        Args:
            params: The array and the carrier that it is to be used with.

        Returns:
            A warning if it is for another carrier or another spacing of a uniform line, and
            otherwise an empty list.

        Raises:
            InputError: If it is for another number of transmitters or elements, or for another
                geometry. Positions may differ by 0.01 wavelengths, apart from a shift of the whole
                array. A bare κ from elsewhere serves any number of transmitters.
        """
        self.check_transmitters(params.transmitters)
        kernel.normalised_kappa(self.kappa, params.elements)
        self._check_geometry(params)
        own, other = self.carrier_hz, params.carrier_hz
        if own and other and not math.isclose(own, other, rel_tol=_SAME_CARRIER):
            return [
                f"the calibration is from another carrier ({own / 1e9:.7g} GHz, not "
                f"{other / 1e9:.7g} GHz): phases change with a retune, so calibrate again"
            ]
        own, other = self.spacing_in_wavelengths, params.spacing_in_wavelengths
        if own and abs(own - other) * params.elements > _SAME_PLACE_WAVELENGTHS:
            return [
                f"the calibration is for elements {own:.4g} wavelengths apart, not {other:.4g}: "
                "unless both spacings are right, angles will be wrong"
            ]
        return []

    def check_transmitters(self, transmitters: int) -> None:
        """The part of `check` that refuses a calibration for another number of transmitters.

        Args:
            transmitters: The number that are in use.
        """
        bare = self.method == "given" and self.transmitters == 1
        if self.transmitters != transmitters and not bare:
            raise InputError(
                f"the calibration is for {self.transmitters} transmitter(s), not {transmitters}: "
                "each has a gain and a phase of its own, so calibrate again with those in use"
            )

    def _check_geometry(self, params: Parameters) -> None:
        if self.element_positions_m is None:
            # A bare κ from elsewhere names no array, and serves any.
            on_a_line = self.method in LEARNED_BY or self.spacing_in_wavelengths
            if on_a_line and not is_uniform_line(params):
                raise InputError(
                    "the calibration is for a uniform line, but this array has another geometry: "
                    "calibrate again with its positions"
                )
            return
        if params.element_positions_m is None or params.carrier_hz is None:
            raise InputError(
                "the calibration is for another geometry than a uniform line: give the positions "
                "that it was made with (--array, --circle or element_positions_m)"
            )
        moves = np.asarray(params.element_positions_m) - self.element_positions_m
        apart = np.linalg.norm(moves - moves.mean(axis=0), axis=1)
        if apart.max() > _SAME_PLACE_WAVELENGTHS * SPEED_OF_LIGHT / params.carrier_hz:
            raise InputError(
                f"the calibration is for another geometry: element {apart.argmax()} of this array "
                f"is {apart.max():.3g} m from its position there"
            )

    def equip(self, search: kernel.detector) -> None:
        """Makes a detector use this κ̂ and this coupling.

        Args:
            search: A `kernel.detector` for the same N elements.
        """
        search.set_kappa(self.kappa)
        search.set_coupling(self.coupling)

    def as_json(self) -> dict[str, Any]:
        """Gives the contents of the calibration's file.

        Returns:
            A dictionary of JSON's types, in which a complex number is `[re, im]`.
        """
        fields = cast(CalibrationFields, vars(self))
        return calibration_file.to_document(self.kappa, fields, self.slope_note)

    def save(self, path: PathLike) -> None:
        """Writes the calibration as JSON, in the oldest version of the format that can hold it.

        Args:
            path: The file. An existing one is replaced only once the new one is complete.
        """
        write_text(path, calibration_file.to_text(self.as_json()))

    @classmethod
    def load(cls, path: PathLike) -> Calibration:
        """Reads a calibration.

        Args:
            path: A file that `save` wrote, or a `.npy` file that holds κ as `[N]`.

        Returns:
            The calibration. `check` tells whether it serves an array.

        Raises:
            InputError: If the file is missing, damaged or of a later version.
        """
        found = existing_file(path)
        if found.suffix.lower() == ".npy":
            with reading(found, ".npy file"):
                source: Any = np.lib.format.open_memmap(found, mode="r")  # type: ignore[no-untyped-call]
        else:
            source = read_json(found)
        try:
            if isinstance(source, dict):
                kappa, fields = calibration_file.from_document(source)
                return cls.given(kappa, **fields)
            if source.size > _MOST_NPY_VALUES:
                raise InputError(f"kappa must be a short vector, not {list(source.shape)}")
            return cls.given(source)
        except InputError as error:
            raise InputError(f"{found}: {error}") from None


def load_for(path: PathLike, params: Parameters) -> Calibration:
    """Loads a calibration, checks it against `params`, and warns of any doubt."""
    calibration = Calibration.load(path)
    for note in calibration.check(params):
        warnings.warn(note, stacklevel=2)
    return calibration


def load_kappa(path: PathLike, params: Parameters) -> Complex:
    """Reads κ from a calibration file, and checks it against an array.

    It warns if the file is for another carrier or spacing, or has a coupling, which is left out.

    Args:
        path: A calibration file, or a `.npy` file that holds κ as `[N]`.
        params: The array and the carrier that κ is to be used with.

    Returns:
        κ as complex64 `[N]`, with ‖κ‖² = N.

    Raises:
        InputError: If the file cannot be read, or is for another array.
    """
    calibration = load_for(path, params)
    if calibration.coupling is not None:
        warnings.warn(f"only the kappa of {path} is used here, without its coupling", stacklevel=2)
    return calibration.kappa
