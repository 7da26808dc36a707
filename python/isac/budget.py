# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio will give: the radar equation, with its own leakage, and the resolutions."""

import math
from dataclasses import dataclass

import numpy as np

from . import arrays
from .native import SPEED_OF_LIGHT, Complex, InputError, Parameters

THERMAL_DBM_PER_HZ = -173.975  # k·T at 290 K
_ISOLATION_DB = 40.0  # usual between two antennas side by side


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


@dataclass(frozen=True)
class LinkBudget:
    """What a radio hears of a point target in free space.

    With a transmitter elsewhere, a range is that from the array, straight ahead.

    Attributes:
        params: The array, the waveform and the carrier.
        power_dbm: The mean power that goes into each transmit antenna.
        tx_antenna_dbi: The gain of that antenna towards the target.
        rx_antenna_dbi: The gain of one receive antenna towards the target.
        noise_figure_db: That of each receiver, with its cable.
        isolation_db: The loss from the transmitter's port to a receiver's. By default it is 40 dB,
            or from a transmitter elsewhere that of free space between the antennas.
        dynamic_range_db: How far the noise that comes with the leakage lies under it, across the
            band. It is that of the transmitter and the converters, and cannot be subtracted.

    Raises:
        InputError: If the parameters have no carrier, or a loss is negative.
    """

    params: Parameters
    power_dbm: float
    tx_antenna_dbi: float = 0
    rx_antenna_dbi: float = 0
    noise_figure_db: float = 8
    isolation_db: float | None = None
    dynamic_range_db: float = 55

    def __post_init__(self) -> None:
        if not self.params.carrier_hz:
            raise InputError("the radar equation needs a carrier")
        if self.isolation_db is None:
            object.__setattr__(self, "isolation_db", self._usual_isolation_db())
        for name, value in vars(self).items():
            least = 0 if name.endswith("_db") else -300
            if name != "params" and not least <= value <= 300:
                raise InputError(f"{name} must be {least} to 300, not {value:g}")

    @property
    def _wavelength_m(self) -> float:
        return SPEED_OF_LIGHT / (self.params.carrier_hz or math.nan)

    def _usual_isolation_db(self) -> float:
        if not (apart_m := baseline_m(self.params)):
            return _ISOLATION_DB
        free_space_db = 2 * _decibels(4 * math.pi * apart_m / self._wavelength_m)
        return max(free_space_db - self.tx_antenna_dbi - self.rx_antenna_dbi, 0)

    @property
    def leakage_dbm(self) -> float:
        """The power of all transmitters at each receiver."""
        return self.power_dbm + _decibels(self.params.transmitters) - (self.isolation_db or 0)

    @property
    def thermal_noise_dbm(self) -> float:
        """A receiver's own noise, across the band."""
        return THERMAL_DBM_PER_HZ + self.noise_figure_db + _decibels(self.params.sample_rate_hz)

    @property
    def noise_dbm(self) -> float:
        """That and the noise which comes with the leakage."""
        parts = self.thermal_noise_dbm, self.leakage_dbm - self.dynamic_range_db
        return _decibels(sum(10 ** (each / 10) for each in parts))

    def snr_db(self, range_m: float, cross_section_m2: float, dwell_s: float) -> float:
        """The SNR of an echo after all pairs and a dwell are summed, as a detection states it.

        It is P·Gt·Gr·λ²·σ / ((4π)³·R²·Rt²) over the noise, times the number of samples that are
        summed. The cyclic prefixes are not among them. Rt is the distance from the transmitter.

        Args:
            range_m: R, in metres.
            cross_section_m2: σ, in square metres.
            dwell_s: The coherent processing interval, in seconds.
        """
        if not range_m > 0:
            raise InputError("a range must be positive")
        outward_m = math.dist((range_m, 0, 0), self.params.transmitter_m or (0, 0, 0))
        if not outward_m:
            raise InputError(f"the transmitter itself stands at {range_m:g} m")
        return self._snr_at_one_metre_db(cross_section_m2, dwell_s) - 2 * _decibels(
            range_m * outward_m
        )

    def _snr_at_one_metre_db(self, cross_section_m2: float, dwell_s: float) -> float:
        if not min(cross_section_m2, dwell_s) > 0:
            raise InputError("a cross-section and a dwell must be positive")
        params = self.params
        path_db = _decibels(self._wavelength_m**2 / (4 * math.pi) ** 3)
        antennas_db = self.tx_antenna_dbi + self.rx_antenna_dbi
        echo_dbm = self.power_dbm + antennas_db + path_db + _decibels(cross_section_m2)
        symbols = dwell_s * params.sample_rate_hz / params.symbol_length
        return echo_dbm - self.noise_dbm + _decibels(params.elements * params.subcarriers * symbols)

    def reach_m(self, snr_db: float, cross_section_m2: float, dwell_s: float) -> float:
        """The greatest range at which the echo has a given SNR.

        Args:
            snr_db: That SNR.
            cross_section_m2, dwell_s: As for `snr_db`.
        """
        unit_m = 10 ** ((self._snr_at_one_metre_db(cross_section_m2, dwell_s) - snr_db) / 40)
        place = np.array(self.params.transmitter_m or (0, 0, 0)) / unit_m
        roots = np.roots([1, -2 * place[0], place @ place, 0, -1])  # of R²·Rt² = unit⁴
        return float(unit_m * roots[roots.imag == 0].real.max())


def baseline_m(params: Parameters) -> float:
    """From the array to the transmitter."""
    return math.hypot(*params.transmitter_m or ())


def range_ahead_m(params: Parameters, path_m: float) -> float:
    """The range straight ahead whose path is `path_m` longer than the direct one."""
    apart_m, ahead_m = baseline_m(params), (params.transmitter_m or (0,))[0]
    return ((path_m + apart_m) ** 2 - apart_m**2) / (2 * (path_m + apart_m - ahead_m))


def occupied_band_hz(waveform: Complex, rate_hz: float) -> float:
    """The width of the flat spectrum that resolves ranges as well as this waveform's does."""
    powers = np.sum(abs(np.fft.fft(np.atleast_2d(waveform))) ** 2, axis=0)
    frequencies = np.fft.fftfreq(len(powers), 1 / rate_hz)
    offsets = frequencies - np.average(frequencies, weights=powers)
    return math.sqrt(12 * np.average(offsets**2, weights=powers))


def beam_width_deg(params: Parameters) -> float | None:
    """Between the half-power points of the beam along the x axis, or None if there are none."""
    angles_deg = np.arange(0, 90, 0.01)
    # Transmitters elsewhere see a target at another angle, so only the receivers give that.
    elements = params.receivers if params.transmitter_m else params.elements
    vectors = arrays.steering(params, angles_deg)[:, :elements]
    weak = abs(vectors @ vectors[0].conj()) ** 2 < elements**2 / 2
    return 2 * float(angles_deg[weak.argmax()]) if weak.any() else None
