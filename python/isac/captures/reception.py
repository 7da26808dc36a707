# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver has found, as `inspect` prints it."""

from typing import Any

import numpy as np

from ..native import Complex

_STATES = {
    "locked": "locked to the direct path",
    "free_running": "no direct path, so the given delay and a shared clock are trusted",
    "recovering": "lost: the direct path had gone by the end",
}
_CORRECTED = {
    "phase noise": "phase noise",
    "images": "IQ images",
    "skews": "skewed channels",
    "swapped": "swapped I and Q",
    "amplifier": "the amplifier's compression",
    "transmitter skews": "skewed transmitters",
    "channels changed": "a channel that slipped",
}
_LEAST_LEFT_DB = -15  # the receiver cannot measure less


def direct_path_of(seen: Any) -> Complex | None:
    gains = np.asarray(seen.direct_path, np.complex64)
    return gains if gains.size else None


def reception_facts(seen: Any, *, delay_given: bool, ratio: float = 1) -> dict[str, str]:
    """From a `kernel.reception` that has given frames, of samples resampled by `ratio`."""
    facts = {
        "lock": _STATES.get(seen.state, seen.state),
        "delay": f"{seen.delay * ratio:.2f} samples, "
        + ("as given" if delay_given else "from the direct path"),
        "levels": ", ".join(f"{level:.1f}" for level in seen.levels_dbfs) + " dBFS",
    }
    if seen.leakage_db is not None:
        facts |= _of_direct_path(seen)
    others = [words for topic, words in _CORRECTED.items() if topic in seen.corrections()]
    corrected = {"also corrected": ", ".join(others)} if others else {}
    return facts | {"interference": _interference(seen)} | corrected


def _of_direct_path(seen: Any) -> dict[str, str]:
    ppm = "" if seen.carrier_offset_ppm is None else f" ({seen.carrier_offset_ppm:+.3f} ppm)"
    leakage = f"{seen.leakage_db:.1f} dB over a frame's noise"
    if (left := seen.leakage_left_db) is not None:
        level = f"{left:+.0f} dB" if left > _LEAST_LEFT_DB + 0.5 else f"under {_LEAST_LEFT_DB} dB"
        leakage += f"; what is left is {level} against the noise"
    return {
        "offsets": f"carrier {seen.carrier_offset_hz:+.1f} Hz{ppm}, "
        f"sample clock {seen.clock_offset_ppm:+.3f} ppm",
        "leakage": leakage,
        "blind zone": f"{seen.blind_range_m:.3g} m, for what stands still",
        "passband": f"varies by {seen.passband_db:.1f} dB",
    }


def _interference(seen: Any) -> str:
    counts = {
        "tone(s)": len(seen.tones_hz),
        "DC spike": int(seen.dc_spike),
        "noisy subcarrier(s)": seen.noisy_subcarriers,
        "symbol(s) hit": seen.frames_hit + seen.frames_trimmed + seen.frames_blanked,
    }
    return ", ".join(f"{count} {name}" for name, count in counts.items() if count) or "none"
