# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be wrong with a simulated recording."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..native import kernel

_IDEAL: dict[str, Any] = kernel.radio_faults()
_TYPICAL_LEAKAGE_DB = 40.0


@dataclass(frozen=True)
class Faults:
    """The defaults are an ideal radio. Offsets are positive when the transmitter is fast."""

    delay: float = 0.0  # samples before the first symbol
    skews: Sequence[float] = ()  # further samples for each channel
    leakage_db: float | None = None  # over a 0 dB target
    drops: Sequence[Sequence[int]] = ()  # the first sample and the number of those lost
    swap_iq: bool = False
    dc_db: float | None = None  # over the signal's power
    clip: float | None = None  # times the r.m.s. of I or Q
    dead: Sequence[int] = ()

    # The rest are those of `kernel.radio`.
    droop_db: float = 0.0  # the passband's loss at its edges
    ripple_db: float = 0.0  # either way
    mismatch: float = 0.0  # of both, between channels, as a share
    crystal_ppm: float = 0.0  # carrier and sample clock together
    clock_ppm: float = 0.0
    carrier_ppm: float = 0.0
    carrier_offset_hz: float = 0.0
    wander_ppm: float = 0.0  # the crystal swings by this either way
    wander_period_s: float = _IDEAL["wander_period_s"]
    linewidth_hz: float = 0.0
    image_dbc: float | None = None
    dc_over_noise_db: float | None = None
    tones: Sequence[Sequence[float]] = ()  # dB over the noise, degrees, and optionally Hz
    packets: Sequence[Sequence[float]] = ()  # likewise, and optionally a share of the symbols

    @classmethod
    def typical(cls, without: Sequence[str] = (), **given: Any) -> Faults:
        """A typical radio. Keywords replace its values.

        `without` names faults to leave out: passband, crystal, phase-noise, images, dc, tones,
        packets or leakage.
        """
        names = [without] if isinstance(without, str) else list(without)
        names += ["dc"] if "dc_db" in given else []
        values = kernel.radio_faults(True, [name for name in names if name != "leakage"])
        values["leakage_db"] = None if "leakage" in names else _TYPICAL_LEAKAGE_DB
        return cls(**values | given)

    def ideal(self) -> Faults:
        """The same paths, with their delay, skews and leakage, behind an ideal radio."""
        return Faults(self.delay, self.skews, self.leakage_db)

    def of_radio(self) -> dict[str, Any]:
        """The keywords for `kernel.radio` and the `radio` block."""
        return {name: getattr(self, name) for name in _IDEAL}
