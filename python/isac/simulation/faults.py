# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be wrong with a simulated recording."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict

from ..native import kernel

if TYPE_CHECKING:
    from typing_extensions import Unpack

_IDEAL: dict[str, Any] = kernel.radio_faults()
_TYPICAL_LEAKAGE_DB = 40.0  # the kernel's typical radio has none, since leakage is the scene's
#: Transmitters on one chip whose cables differ by a few metres, at 20 MS/s. Their ripple is that of
#: the typical passband.
TYPICAL_TRANSMITTERS: TransmitKeywords = {"transmitter_skew": 0.3, "transmitter_ripple_db": 0.2}


class RadioKeywords(TypedDict, total=False):
    """The attributes of `Faults` that `kernel.radio` applies, as keywords."""

    droop_db: float
    ripple_db: float
    mismatch: float
    crystal_ppm: float
    clock_ppm: float
    carrier_ppm: float
    carrier_offset_hz: float
    wander_ppm: float
    wander_period_s: float
    linewidth_hz: float
    image_dbc: float | None
    dc_over_noise_db: float | None
    tones: Sequence[Sequence[float]]
    packets: Sequence[Sequence[float]]


class TransmitKeywords(TypedDict, total=False):
    """The attributes of `Faults` that `kernel.transmit_chain` applies, as keywords."""

    backoff_db: float | None
    transmitter_skew: float
    transmitter_ripple_db: float


class FaultKeywords(RadioKeywords, TransmitKeywords, total=False):
    """All attributes of `Faults`, as keywords."""

    delay: float
    skews: Sequence[float]
    leakage_db: float | None
    drops: Sequence[Sequence[int]]
    swap_iq: bool
    dc_db: float | None
    clip: float | None
    dead: Sequence[int]


@dataclass(frozen=True)
class Faults:
    """What is wrong with a simulated radio and its recording. The defaults are an ideal radio.

    Offsets of the clock and the carrier add up, and are positive when the transmitter is fast.
    A level that is None leaves its fault out.

    Attributes:
        delay: The delay of all paths in samples, which need not be whole.
        skews: A further delay for each channel in samples, `[N]`, or empty for none.
        leakage_db: The level of the direct path, in dB over a 0 dB target.
        drops: The stretches that the recording loses, each as its first sample and its length in
            samples. Both count the samples as they were before any was lost.
        swap_iq: Whether I and Q are swapped in all channels.
        dc_db: A DC offset that is the same in all channels, in dB over the received power.
        clip: The level at which I and Q are clipped, as a multiple of their RMS value.
        dead: The channels that record only zeros, counted from 0.
        droop_db: The passband's loss at its edges, in dB.
        ripple_db: How far the passband's gain swings up and down, in dB.
        mismatch: The most that a channel's droop and ripple differ, as a share of them.
        crystal_ppm: The offset of the carrier and the sample clock together, in ppm.
        clock_ppm: The offset of the sample clock alone, in ppm.
        carrier_ppm: The offset of the carrier alone, in ppm.
        carrier_offset_hz: The offset of the carrier alone, in hertz.
        wander_ppm: The amplitude of a sine by which the crystal's offset swings, in ppm.
        wander_period_s: The period of that sine, in seconds.
        linewidth_hz: The linewidth of the phase noise that all channels share, in hertz.
        image_dbc: The level of the IQ image in dBc, with a random phase in each channel.
        dc_over_noise_db: A DC offset with a random phase in each channel, in dB over the noise
            power of one sample.
        tones: Interfering tones. Each is its level in dB over the noise, its azimuth in degrees,
            and optionally its offset from the carrier in hertz.
        packets: Sources of interfering packets. Each is its level in dB over the noise, its azimuth
            in degrees, and optionally the share of the symbols that it touches.
        backoff_db: How far a signal of unit power lies under the saturation of each transmitter's
            amplifier, in dB. At 6 dB, it distorts OFDM by −24 dB.
        transmitter_skew: The samples by which each transmitter lags the one before it.
        transmitter_ripple_db: How far each transmitter's gain swings about the first one's, in dB.
    """

    delay: float = 0.0
    skews: Sequence[float] = ()
    leakage_db: float | None = None
    drops: Sequence[Sequence[int]] = ()
    swap_iq: bool = False
    dc_db: float | None = None
    clip: float | None = None
    dead: Sequence[int] = ()

    # These are those of `kernel.radio`.
    droop_db: float = 0.0
    ripple_db: float = 0.0
    mismatch: float = 0.0
    crystal_ppm: float = 0.0
    clock_ppm: float = 0.0
    carrier_ppm: float = 0.0
    carrier_offset_hz: float = 0.0
    wander_ppm: float = 0.0
    wander_period_s: float = _IDEAL["wander_period_s"]
    linewidth_hz: float = 0.0
    image_dbc: float | None = None
    dc_over_noise_db: float | None = None
    tones: Sequence[Sequence[float]] = ()
    packets: Sequence[Sequence[float]] = ()

    # And these are those of `kernel.transmit_chain`.
    backoff_db: float | None = None
    transmitter_skew: float = 0.0
    transmitter_ripple_db: float = 0.0

    @classmethod
    def typical(cls, without: Sequence[str] = (), **given: Unpack[FaultKeywords]) -> Faults:
        """The faults of an ordinary SDR that listens to a separate transmitter in a shared band.

        Its amplifier is linear, unless `backoff_db` is given.

        Args:
            without: The faults to leave out, among "passband", "crystal", "phase-noise", "images",
                "dc", "tones", "packets" and "leakage".
            **given: Any attributes of `Faults`, which replace the typical values. `dc_db` also
                turns the typical `dc_over_noise_db` off.

        Returns:
            The faults, whose attributes show the typical values.

        Raises:
            InputError: If `without` names no such fault.
        """
        names = [without] if isinstance(without, str) else list(without)
        names += ["dc"] if "dc_db" in given else []
        values = kernel.radio_faults(True, [name for name in names if name != "leakage"])
        values["leakage_db"] = None if "leakage" in names else _TYPICAL_LEAKAGE_DB
        values |= {} if "passband" in names else TYPICAL_TRANSMITTERS
        values.update(given)
        return cls(**values)

    def ideal(self) -> Faults:
        """Takes away the faults of the radio and of the recording.

        Returns:
            Faults with only the `delay`, `skews` and `leakage_db` of these.
        """
        return Faults(self.delay, self.skews, self.leakage_db)

    def of_radio(self) -> dict[str, Any]:
        """Picks out the faults that `kernel.radio` and the `radio` block apply.

        Returns:
            Their keywords, which are the attributes from `droop_db` to `packets`.
        """
        return {name: getattr(self, name) for name in _IDEAL}

    def of_transmitters(self) -> TransmitKeywords:
        """Picks out the faults that `kernel.transmit_chain` and the `stream_scene` block apply.

        Returns:
            Their keywords, which are the attributes from `backoff_db` on.
        """
        return {
            "backoff_db": self.backoff_db,
            "transmitter_skew": self.transmitter_skew,
            "transmitter_ripple_db": self.transmitter_ripple_db,
        }
