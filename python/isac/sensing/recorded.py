# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar's settings as a recording keeps them, so that a replay gives the same tracks."""

import os
from pathlib import Path
from typing import Any

from ..calibration import Calibration
from ..captures import Options
from ..captures.formats import main_file
from ..captures.sample_recorder import recording_files
from ..captures.sigmf_metadata import pair
from ..captures.sigmf_reader import META, open_sigmf
from ..files import PathLike, finite_number, listed, naming, whole_number
from ..native import InputError
from .settings import RadarSettings


def calibration_file(name: PathLike) -> Path:
    """Where the recording of that name keeps the calibration that the radar started from."""
    return recording_files(name)[0].with_suffix(".calibration.json")


def keep_settings(settings: RadarSettings, name: PathLike) -> dict[str, Any]:
    """The value of `isac:track`. A calibration is copied, as its own file may be written over."""
    kept = {key: value for key, value in vars(settings).items() if value is not None}
    if (guess := settings.calibration) is not None:
        copy = calibration_file(name)
        (guess if isinstance(guess, Calibration) else Calibration.load(guess)).save(copy)
        kept["calibration"] = copy.name
    return kept


def _checked(key: str, value: Any, folder: Path) -> Any:
    default, what = getattr(RadarSettings(), key), f"{key} in isac:track"
    if key == "calibration":
        return folder / os.path.basename(str(value))
    if key == "anchor":
        return pair(value, what)
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise InputError(f"{what} must be true or false, not {value!r:.40}")
        return value
    return whole_number(value, what, 2**30) if type(default) is int else finite_number(value, what)


def recorded_settings(path: PathLike) -> dict[str, Any]:
    """The fields of `RadarSettings` that a capture states, which for most captures is none."""
    meta = main_file(Path(path)) if os.path.isfile(path) else Path(os.fspath(path) + META)
    if meta.suffix != META or not os.path.isfile(meta):
        return {}
    try:
        stated = open_sigmf(meta, Options(), None)[0].track_settings
    except InputError:  # the options may mend that, and if not, opening it says what is wrong
        return {}
    with naming(meta):
        if unknown := stated.keys() - vars(RadarSettings()).keys():
            raise InputError(f"isac:track has no setting named {listed(sorted(unknown))}")
        return {key: _checked(key, value, meta.parent) for key, value in stated.items()}
