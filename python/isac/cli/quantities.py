# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as engineers type them: 240k, 5.8GHz, 25mm, 1%."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

_PREFIXES = {"": 0, "T": 12, "G": 9, "g": 9, "M": 6, "k": 3, "K": 3, "m": -3, "n": -9, "p": -12}
_PREFIXES |= dict.fromkeys("u\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}", -6)
_NUMBER = re.compile(r"([+-]?(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][+-]?\d{1,4})?)\s*(.*)", re.S)


@dataclass(frozen=True)
class Kind:
    """A kind of quantity: what to call it, and the factor of each suffix that it may have."""

    wanted: str
    factors: dict[str, Decimal]
    #: Suffixes in lower case that mean the same in any case.
    any_case: dict[str, Decimal]


def _prefixed(*units: str) -> dict[str, Decimal]:
    return {p + unit: Decimal(10) ** power for p, power in _PREFIXES.items() for unit in units}


def _factors(**factors: float) -> dict[str, Decimal]:
    return {"": Decimal(1)} | {unit: Decimal(repr(value)) for unit, value in factors.items()}


# Nobody means millihertz by "mhz".
_RATES = {
    prefix + unit: Decimal(10) ** power
    for prefix, power in (("", 0), ("k", 3), ("m", 6), ("g", 9))
    for unit in ("hz", "sps", "s/s")
}
PLAIN = Kind("a number such as 250, 2k or 1%", _prefixed("") | {"%": Decimal("0.01")}, {})
COUNT = Kind("a whole number such as 1000, 1e3 or 1k", _prefixed(""), {})
SAMPLES = Kind("a number of samples", _prefixed(""), _factors(samples=1))
HERTZ = Kind("a frequency such as 240e3, 240k or 5.8GHz", _prefixed("", "Hz"), _RATES)
METRES = Kind(
    "a length such as 5, 5m or 25mm", {}, _factors(m=1, cm=0.01, mm=0.001, km=1000, k=1000)
)
SECONDS = Kind("a time such as 1e-4, 100u or 100us", _prefixed("", "s"), _factors(sec=1, min=60))
SPEED = Kind("a speed such as 14, 14m/s or 50km/h", {}, _factors(**{"m/s": 1, "km/h": 1 / 3.6}))
DEGREES = Kind("an angle in degrees", {"°": Decimal(1)}, _factors(deg=1, rad=math.degrees(1)))
DECIBELS = Kind("a level in dB", {}, _factors(db=1, dbc=1))
PPM = Kind("a number of ppm", {}, _factors(ppm=1, ppb=0.001))

_BY_NAME = {
    "hz": HERTZ,
    "m": METRES,
    "metres": METRES,
    "seconds": SECONDS,
    "mps": SPEED,
    "deg": DEGREES,
    "degrees": DEGREES,
    "db": DECIBELS,
    "dbc": DECIBELS,
    "ppm": PPM,
    "samples": SAMPLES,
}


def kind_named(*names: str) -> Kind:
    """From the first of `names` that ends in a unit, as RANGE_M and carrier_hz do."""
    for name in names:
        stem, _, unit = name.lower().rpartition("_")
        if kind := SECONDS if stem and unit == "s" else _BY_NAME.get(unit):
            return kind
    return PLAIN


def read_quantity(text: str, kind: Kind) -> Decimal:
    """The exact value in the kind's base unit. Raises ValueError, which says what is wanted."""
    if parts := _NUMBER.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-")):
        factor = kind.factors.get(parts[2]) or kind.any_case.get(parts[2].lower())
        if factor and math.isfinite(value := Decimal(parts[1].replace("_", "")) * factor):
            return value
    comma = ", with a decimal point and no comma" if "," in text else ""
    raise ValueError(f"must be {kind.wanted}{comma}, not {text!r:.40}")
