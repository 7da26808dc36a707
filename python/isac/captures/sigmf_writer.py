# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata, collections and archives."""

import json
import tarfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..files import replacing, write_text
from ..native import Parameters, version
from ..optional import need
from .geometry import positions_of
from .version import stated_values

_SIGMF_VERSION = "1.2.0"
_SPATIAL = {"name": "spatial", "version": "1.1.0", "optional": True}

#: Metadata ends with a line for each capture segment and then this, so that it can be added to.
END = " ]\n}\n"


def _geometry(params: Parameters, elements: int) -> dict[str, Any]:
    """The extension requires it, even where the positions are not known in metres."""
    positions = positions_of(params)
    points: list[dict[str, Any]] = [{"unknown": True}] * elements
    if positions is not None:
        points = [{"point": point.tolist()} for point in positions[:elements]]
    return {"spatial:element_geometry": points}


def sent_names(stem: str, transmitters: int) -> list[str]:
    """Of the files with what each transmitter sent."""
    return [f"{stem}.tx{m + 1 if m else ''}.cf32" for m in range(transmitters)]


def sample_header(params: Parameters, stem: str, datatype: str, channels: int) -> dict[str, Any]:
    """For a recording of some of the receivers' samples, beside the files of `sent_names`."""
    names = sent_names(stem, params.transmitters)
    return {
        "core:datatype": datatype,
        "core:sample_rate": params.sample_rate_hz,
        "core:num_channels": channels,
        "isac:cyclic_prefix": params.cyclic_prefix,
        "isac:waveform": names if len(names) > 1 else names[0],
    }


def further_segments(segments: Sequence[dict[str, Any]]) -> str:
    """The lines that go before `END`."""
    return "".join(f" ,{json.dumps(segment)}\n" for segment in segments)


def metadata(
    params: Parameters,
    header: dict[str, Any],
    segments: Sequence[dict[str, Any]],
    first_channel: int = 0,
) -> str:
    """A recording's metadata, with `params` in the `isac:` and `spatial:` extensions."""
    of_samples = "isac:domain" not in header
    elements = params.receivers if of_samples else params.elements
    stated = stated_values(params, of_samples=of_samples) | {
        "elements": elements,
        "subcarriers": params.subcarriers,
    }
    stated.pop("element_positions_m", None)
    own = {"name": "isac", "version": f"{stated['version']}.0.0", "optional": True}
    about = {
        "core:version": _SIGMF_VERSION,
        "core:recorder": f"gr-isac {version}",
        "core:extensions": [own, _SPATIAL],
        "core:num_channels": 1,
        "spatial:num_elements": elements,
        "spatial:channel_index": first_channel,
        **{f"isac:{key}": value for key, value in stated.items()},
        **header,
    }
    tuned = {"core:frequency": params.carrier_hz} if params.carrier_hz else {}
    first = {"core:sample_start": 0} | tuned | _geometry(params, elements) | segments[0]
    head = json.dumps({"global": about, "annotations": []}, indent=1).removesuffix("\n}")
    captures = f"  {json.dumps(first)}\n{further_segments(segments[1:])}"
    return f'{head},\n "captures": [\n{captures}{END}'


def write_collection(path: Path, recordings: Sequence[Path], params: Parameters) -> None:
    sigmf = need("sigmf", "writing a SigMF collection")
    collection = sigmf.SigMFCollection([each.name for each in recordings], base_path=path.parent)
    fields = _geometry(params, params.receivers) | {"core:extensions": [_SPATIAL]}
    for key, value in fields.items():
        collection.set_collection_field(key, value)
    write_text(path, collection.dumps() + "\n")


def write_archive(path: Path, files: Mapping[str, Path]) -> None:
    """`files` are by their names in the archive."""
    with (
        replacing(path) as working,
        tarfile.open(working, "w", format=tarfile.PAX_FORMAT) as archive,
    ):
        for name, file in files.items():
            archive.add(file, f"{path.stem}/{name}")
