# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata for samples that are already written, through the `sigmf` package."""

import json
import tarfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..files import replacing, write_text
from ..native import Parameters, version
from ..optional import need
from .capture import PAIRS, SCALARS
from .frequency_domain import VERSION


def metadata(params: Parameters, header: dict[str, Any], segments: Sequence[dict[str, Any]]) -> str:
    """A recording's metadata, with `params` in the `isac:` extension."""
    sigmf = need("sigmf", "writing SigMF")
    stated = {key: getattr(params, key) for key in ("elements", "subcarriers", *SCALARS, *PAIRS)}
    recording = sigmf.SigMFFile(
        global_info={
            "core:recorder": f"gr-isac {version}",
            "core:extensions": [{"name": "isac", "version": f"{VERSION}.0.0", "optional": True}],
            "isac:version": VERSION,
            **{f"isac:{key}": value for key, value in stated.items() if value is not None},
            **header,
        }
    )
    tuned = {"core:frequency": params.carrier_hz} if params.carrier_hz else {}
    recording.add_capture(0, tuned | segments[0])
    recording.validate()
    # The package takes quadratic time to add segments, and there may be one for each frame.
    document = json.loads(recording.dumps())
    document["captures"] += segments[1:]
    return json.dumps(document, indent=1) + "\n"


def write_collection(path: Path, recordings: Sequence[Path]) -> None:
    sigmf = need("sigmf", "writing SigMF")
    collection = sigmf.SigMFCollection([each.name for each in recordings], base_path=path.parent)
    write_text(path, collection.dumps() + "\n")


def write_archive(path: Path, files: Sequence[Path]) -> None:
    with (
        replacing(path) as working,
        tarfile.open(working, "w", format=tarfile.PAX_FORMAT) as archive,
    ):
        for file in files:
            archive.add(file, f"{path.stem}/{file.name}")
