# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio will give: the radar equation, with its own leakage, and the resolutions."""

import math
from dataclasses import dataclass

import numpy as np

from . import arrays
from .native import SPEED_OF_LIGHT, Complex, InputError, Parameters

THERMAL_DBM_PER_HZ = -173.975  # k·T at 290 K


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


@dataclass(frozen=True)
class LinkBudget:
    """What a radio hears of a point target in free space, with the transmitter at the array.

    Attributes:
        params: The array, the waveform and the carrier.
        power_dbm: The mean power that goes into the transmit antenna.
        tx_antenna_dbi: The gain of that antenna towards the target.
        rx_antenna_dbi: The gain of one receive antenna towards the target.
        noise_figure_db: That of each receiver, with its cable.
        isolation_db: The loss from the transmitter's port to a receiver's.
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
    isolation_db: float = 40
    dynamic_range_db: float = 55

    def __post_init__(self) -> None:
        if not self.params.carrier_hz:
            raise InputError("the radar equation needs a carrier")
        for name, value in vars(self).items():
            least = 0 if name.endswith("_db") else -300
            if name != "params" and not least <= value <= 300:
                raise InputError(f"{name} must be {least} to 300, not {value:g}")

    @property
    def leakage_dbm(self) -> float:
        """The transmitter's power at each receiver."""
        return self.power_dbm - self.isolation_db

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
        """The SNR of an echo after all channels and a dwell are summed, as a detection states it.

        It is P·Gt·Gr·λ²·σ / ((4π)³·R⁴) over the noise, times the number of samples that are summed.
        The cyclic prefixes are not among them.

        Args:
            range_m: R, in metres.
            cross_section_m2: σ, in square metres.
            dwell_s: The coherent processing interval, in seconds.
        """
        if not min(range_m, cross_section_m2, dwell_s) > 0:
            raise InputError("a range, a cross-section and a dwell must be positive")
        params = self.params
        wavelength_m = SPEED_OF_LIGHT / (params.carrier_hz or math.nan)
        path_db = _decibels(wavelength_m**2 / (4 * math.pi) ** 3) - 4 * _decibels(range_m)
        antennas_db = self.tx_antenna_dbi + self.rx_antenna_dbi
        echo_dbm = self.power_dbm + antennas_db + path_db + _decibels(cross_section_m2)
        symbols = dwell_s * params.sample_rate_hz / params.symbol_length
        return echo_dbm - self.noise_dbm + _decibels(params.elements * params.subcarriers * symbols)

    def reach_m(self, snr_db: float, cross_section_m2: float, dwell_s: float) -> float:
        """The range at which the echo has a given SNR.

        Args:
            snr_db: That SNR.
            cross_section_m2, dwell_s: As for `snr_db`.
        """
        return float(10 ** ((self.snr_db(1, cross_section_m2, dwell_s) - snr_db) / 40))


def occupied_band_hz(waveform: Complex, rate_hz: float) -> float:
    """The width of the flat spectrum that resolves ranges as well as this waveform's does."""
    powers = abs(np.fft.fft(waveform)) ** 2
    frequencies = np.fft.fftfreq(len(waveform), 1 / rate_hz)
    offsets = frequencies - np.average(frequencies, weights=powers)
    return math.sqrt(12 * np.average(offsets**2, weights=powers))


def beam_width_deg(params: Parameters) -> float | None:
    """Between the half-power points of the beam along the x axis, or None if there are none."""
    angles_deg = np.arange(0, 90, 0.01)
    vectors = arrays.steering(params, angles_deg)
    weak = abs(vectors @ vectors[0].conj()) ** 2 < params.elements**2 / 2
    return 2 * float(angles_deg[weak.argmax()]) if weak.any() else None
