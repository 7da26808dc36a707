# SPDX-License-Identifier: GPL-3.0-or-later
"""Each track's slow-time signal, and the file that holds them."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from ..files import (
    PathLike,
    check_writable,
    existing_file,
    reading,
    replacing,
    working_folder,
    writing,
)
from ..native import Complex, InputError, Real

FORMAT, VERSION = "gr-isac-signals", 1
#: How far the speeds of a walker's limbs lie from the torso's, with room to spare.
LIMBS_MPS = 3.5
_TYPES = {"signal": "<c8", "time_s": "<f8"}


class Signal(NamedTuple):
    """What one track's beam and range gate hold in each frame, less the clutter.

    The echoes of other tracks are taken out too, if their speeds differ by over 3.5 m/s.

    The phase is unbroken from dwell to dwell. It falls by 2π for each wavelength that the path
    grows by, which is half a wavelength of range if the transmitter is at the array.

    Attributes:
        values: The echo's amplitude as complex64 `[frames]`, on the scale of a detection's `gamma`.
            It is 0 in a frame in which nothing was sent or received.
        time_s: When each frame began, `[frames]`. Dwells without the track are left out.
        carrier_hz: The carrier.
    """

    values: Complex
    time_s: Real
    carrier_hz: float


def joined(pieces: Iterable[Signal]) -> Signal:
    values, times, carriers = zip(*pieces, strict=True)
    return Signal(np.concatenate(values), np.concatenate(times), carriers[-1])


class SignalWriter:
    """Keeps the signals on disk, and leaves `path` as it was until `commit`."""

    def __init__(self, path: PathLike, carrier_hz: float) -> None:
        self._path, self._carrier_hz = check_writable(path), carrier_hz
        with writing(path):
            self._folder = tempfile.TemporaryDirectory(
                ".partial", f".{self._path.name:.100}.", working_folder(self._path)
            )

    def write(self, signals: Mapping[int, Signal]) -> None:
        """Adds a piece to the signal of each of those tracks."""
        for track, piece in signals.items():
            self._carrier_hz = piece.carrier_hz
            for name, values in (("signal", piece.values), ("time_s", piece.time_s)):
                spool = Path(self._folder.name, f"{name}_{track}")
                with writing(self._path), spool.open("ab") as file:
                    file.write(values.astype(_TYPES[name]).tobytes())

    def commit(self) -> None:
        """Puts all signals so far in place. More may follow."""
        facts = {"format": FORMAT, "version": VERSION, "carrier_hz": self._carrier_hz}
        with replacing(self._path) as working, zipfile.ZipFile(working, "w") as archive:
            for name, value in facts.items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, np.array(value))
            for spool in sorted(Path(self._folder.name).iterdir()):
                with archive.open(f"{spool.name}.npy", "w", force_zip64=True) as member:
                    _copy_array(spool, member)


def _copy_array(spool: Path, member: IO[bytes]) -> None:
    dtype = np.dtype(_TYPES[spool.name.rpartition("_")[0]])
    shape = (spool.stat().st_size // dtype.itemsize,)
    header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(member, header)  # type: ignore[no-untyped-call]
    with spool.open("rb") as values:
        shutil.copyfileobj(values, member)


def read_signals(path: PathLike) -> dict[int, Signal]:
    """Reads the file that `gr_isac track --signals` or the Radar block wrote.

    Args:
        path: The `.npz` file.

    Returns:
        The `Signal` of each track, by its number.

    Raises:
        InputError: If the file holds no signals of tracks, or is of a later version.
    """
    with reading(path, "file of signals"):
        if not zipfile.is_zipfile(existing_file(path)):
            raise InputError(f"{path} is no .npz file")
        with np.load(path) as archive:
            stored = dict(archive)
        if str(stored.get("format")) != FORMAT or "carrier_hz" not in stored:
            raise InputError(f"{path} holds no signals of tracks")
        if not np.array_equal(stored.get("version", 0), VERSION):
            raise InputError(f"this release reads signals of version {VERSION} only")
        signals = {}
        for track in sorted(int(key[7:]) for key in stored if re.fullmatch(r"signal_\d+", key)):
            values, time_s = stored[f"signal_{track}"], stored.get(f"time_s_{track}")
            if values.ndim != 1 or time_s is None or time_s.shape != values.shape:
                raise InputError(f"{path} lacks a time for each value of track {track}")
            signals[track] = Signal(values, time_s, float(stored["carrier_hz"]))
    return signals
