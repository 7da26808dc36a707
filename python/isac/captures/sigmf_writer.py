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
from .geometry import positions_of
from .version import stated_values

_SPATIAL = {"name": "spatial", "version": "1.0.0", "optional": True}


def _geometry(params: Parameters) -> dict[str, Any]:
    if (positions := positions_of(params)) is None:
        return {}
    return {"spatial:element_geometry": [{"point": point.tolist()} for point in positions]}


def metadata(
    params: Parameters,
    header: dict[str, Any],
    segments: Sequence[dict[str, Any]],
    first_channel: int = 0,
) -> str:
    """A recording's metadata, with `params` in the `isac:` and `spatial:` extensions."""
    sigmf = need("sigmf", "writing SigMF")
    stated = stated_values(params) | {
        "elements": params.elements,
        "subcarriers": params.subcarriers,
    }
    stated.pop("element_positions_m", None)
    own = {"name": "isac", "version": f"{stated['version']}.0.0", "optional": True}
    recording = sigmf.SigMFFile(
        global_info={
            "core:recorder": f"gr-isac {version}",
            "core:extensions": [own, _SPATIAL],
            "spatial:num_elements": params.elements,
            "spatial:channel_index": first_channel,
            **{f"isac:{key}": value for key, value in stated.items()},
            **header,
        }
    )
    tuned = {"core:frequency": params.carrier_hz} if params.carrier_hz else {}
    recording.add_capture(0, tuned | _geometry(params) | segments[0])
    recording.validate()
    # The package takes quadratic time to add segments, and there may be one for each frame.
    document = json.loads(recording.dumps())
    document["captures"] += segments[1:]
    return json.dumps(document, indent=1) + "\n"


def write_collection(path: Path, recordings: Sequence[Path], params: Parameters) -> None:
    sigmf = need("sigmf", "writing SigMF")
    collection = sigmf.SigMFCollection([each.name for each in recordings], base_path=path.parent)
    if geometry := _geometry(params):
        for key, value in (geometry | {"core:extensions": [_SPATIAL]}).items():
            collection.set_collection_field(key, value)
    write_text(path, collection.dumps() + "\n")


def write_archive(path: Path, files: Sequence[Path]) -> None:
    with (
        replacing(path) as working,
        tarfile.open(working, "w", format=tarfile.PAX_FORMAT) as archive,
    ):
        for file in files:
            archive.add(file, f"{path.stem}/{file.name}")
