# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar's settings, which the command line, Python and GRC all fill."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..calibration import Calibration
from ..files import PathLike
from ..native import Pair
from ..tracking.tracker import MAX_SPEED_MPS, SIZE_M


@dataclass(frozen=True)
class RadarSettings:
    """What the radar is to see. The defaults suit cars and people together.

    Attributes:
        max_speed_mps: The fastest radial speed to see. It sets how long a frame is.
        dwell_s: The coherent processing interval. The default keeps a walker of 1 m/s clear of the
            clutter, which takes 78 ms at 5.8 GHz.
        anchor: The range in metres and the angle in degrees of a reflector that stays in the
            scene. It fixes the phase slope, and so the angles.
        calibration: A `Calibration` to start from, or its file.
        target_size_m: The length of the largest target. Echoes that are this close and move alike
            are one target's.
        pfa: The probability that noise alone gives a detection in one dwell.
        max_targets: The most detections in a dwell. A car may give several.
        coupling: Whether to learn the coupling between the elements as well.
    """

    max_speed_mps: float = MAX_SPEED_MPS
    dwell_s: float | None = None
    anchor: Pair | None = None
    calibration: Calibration | PathLike | None = None
    target_size_m: float = SIZE_M
    pfa: float = 1e-3
    max_targets: int = 32
    coupling: bool = False

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> "RadarSettings":
        """Picks the settings out of a function's or a command's arguments.

        Args:
            values: Arguments by name. Those that are None or no setting are passed over.

        Returns:
            The settings.
        """
        names = (each.name for each in fields(cls))
        return cls(**{name: values[name] for name in names if values.get(name) is not None})

    def framing(self) -> dict[str, Any]:
        """Gives the settings that the receiver needs.

        Returns:
            The keywords of `demodulator`, `open_capture` and `kernel.frame_grid`.
        """
        return {"max_speed_mps": self.max_speed_mps, "dwell_s": self.dwell_s}

    def search(self, dwell_frames: int) -> dict[str, Any]:
        """Gives the settings that the search needs.

        Args:
            dwell_frames: The number of frames in a dwell.

        Returns:
            The keywords of `kernel.detector`.
        """
        return {
            "pfa": self.pfa,
            "max_targets": self.max_targets,
            "integrate": dwell_frames,
            "remove_clutter": True,
        }
