# SPDX-License-Identifier: GPL-3.0-or-later
"""What each SoapySDR driver needs in order to stream several channels without a break."""

from dataclasses import dataclass, field
from pathlib import Path

from ..native import InputError

SIMULATED = "isac"
# Links are not resolved, since in a build tree they lead to the sources.
_SIMULATED_MODULE = Path(__file__).parents[1] / "libisac_simulated.so"


@dataclass(frozen=True)
class Driver:
    source: str  # how to get it
    arguments: dict[str, str] = field(default_factory=dict)
    stream_arguments: dict[str, str] = field(default_factory=dict)
    timed_start: bool = False
    paired: bool = False  # a B210 refuses two receivers with one transmitter
    module: str = ""  # its file, if SoapySDR does not look there


def _debian(module: str) -> str:
    return f"on Debian, run: sudo apt-get install soapysdr-module-{module}"


# The buffers hold 20 to 50 ms at 20 MS/s, which is longer than a scheduler keeps a thread waiting.
_DRIVERS = {
    SIMULATED: Driver(
        "build gr-isac again", timed_start=True, paired=True, module=str(_SIMULATED_MODULE)
    ),
    "uhd": Driver(
        _debian("uhd"),
        {"num_recv_frames": "256", "num_send_frames": "256"},
        timed_start=True,
        paired=True,
    ),
    "lime": Driver(_debian("lms7"), stream_arguments={"bufferLength": str(1 << 20)}),
    "bladerf": Driver(_debian("bladerf"), stream_arguments={"buffers": "64", "buflen": "16384"}),
    "plutosdr": Driver("build SoapyPlutoSDR", stream_arguments={"bufflen": str(1 << 17)}),
}
_OTHER = Driver("`SoapySDRUtil --info` lists the drivers that are")


def read_arguments(text: str) -> dict[str, str]:
    """From SoapySDR's form, such as "driver=uhd,serial=31AB"."""
    pairs = (part.partition("=") for part in text.split(","))
    return {key.strip(): value.strip() for key, _, value in pairs if key.strip()}


def driver_of(arguments: dict[str, str]) -> Driver:
    if not arguments.get("driver"):
        raise InputError(
            "the device must name its driver, as driver=uhd,serial=31AB does, since gr-isac never "
            f"looks for radios; driver={SIMULATED} is a simulated one"
        )
    return _DRIVERS.get(arguments["driver"], _OTHER)
