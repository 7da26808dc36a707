# SPDX-License-Identifier: GPL-3.0-or-later
"""A frequency-domain SigMF recording: each frame is the N rows of Y, and then x."""

import numpy as np

from ..native import InputError
from .agreement import stated_together
from .options import Options
from .sigmf_reader import SigmfRecording
from .stored_array import StoredArray
from .variables import KEYS


def frame_arrays(
    recording: SigmfRecording, options: Options
) -> tuple[dict[str, StoredArray], list[str]]:
    """The arrays that a `.npz` would hold, and notes on what is not used."""
    stated, notes = stated_together([recording], options)
    samples = recording.samples
    elements, subcarriers = stated.get("elements", 0), stated.get("subcarriers", 0)
    length = (elements + 1) * subcarriers
    whole = length and (recording.unfinished or samples.length % length == 0)
    if not whole or samples.channels != 1:
        raise InputError("the data is not whole frames of isac:elements by isac:subcarriers")
    frames = samples.length // length

    def records(span: slice) -> np.ndarray:
        first, end, _ = span.indices(frames)
        values = samples.read(first * length, (end - first) * length)
        return values.reshape(-1, elements + 1, subcarriers)

    stated = {"start_time_s": recording.start_time_s} | stated
    arrays = {
        key: StoredArray.of(np.array(stated[key])) for key in KEYS if stated.get(key) is not None
    }
    kind = np.dtype(np.complex64)
    arrays["Y"] = StoredArray(
        (frames, elements, subcarriers), kind, lambda _, span: records(span)[:, :-1]
    )
    arrays["x"] = StoredArray((frames, subcarriers), kind, lambda _, span: records(span)[:, -1])
    if recording.sectors:
        starts = np.array([0] + [start // length for start, _ in recording.sectors])
        sectors = np.array(
            [stated.get("sector_deg", (-90, 90))] + [s for _, s in recording.sectors]
        )

        def sectors_of(_: int, span: slice) -> np.ndarray:
            rows = np.searchsorted(starts, np.arange(*span.indices(frames)), "right") - 1
            return np.asarray(sectors[rows])

        arrays["sector_deg"] = StoredArray((frames, 2), sectors.dtype, sectors_of)
    return arrays, notes
