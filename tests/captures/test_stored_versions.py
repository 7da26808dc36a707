# SPDX-License-Identifier: GPL-3.0-or-later
"""`stored/` has a sample of each version that a reader takes."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import isac
from helpers import ROOT, rejects


def version_of(path, new=None):
    """The version that a file states. With `new`, the file is rewritten to state that one."""
    if path.suffix == ".npz":
        holders = [dict(np.load(path))]
    elif path.suffix == ".csv":
        holders = list(csv.DictReader(path.read_text().splitlines()))
    else:
        document = json.loads(path.read_text())
        holders = [document.get("global", document)]
    key = "isac:version" if path.suffix == ".sigmf-meta" else "version"
    if new is not None:
        for holder in holders:
            holder[key] = new
        if path.suffix == ".npz":
            np.savez(path, **holders[0])
        elif path.suffix == ".csv":
            rows = (holders[0], *(holder.values() for holder in holders))
            path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        else:
            path.write_text(json.dumps(document))
    return int(holders[0][key])


@pytest.mark.parametrize(
    ("pattern", "read"),
    [
        ("calibration*.json", isac.Calibration.load),
        ("detections*.csv", isac.read_detections),
        ("tracks*.csv", isac.read_tracks),
        ("*.npz", isac.open_capture),
        ("*.sigmf-meta", isac.open_capture),
    ],
)
def test_every_version_is_stored_and_the_next_is_refused(pattern, read):
    stored = Path(shutil.copytree(ROOT / "tests/stored", "stored"))
    paths = [path for path in stored.rglob(pattern) if path.name != "signals.npz"]  # no capture
    for path in paths:
        read(path)
    latest = max(paths, key=version_of)
    versions = set(map(version_of, paths))
    assert versions == set(range(1, max(versions) + 1))
    version_of(latest, new=max(versions) + 1)
    with rejects("version"):
        read(latest)
