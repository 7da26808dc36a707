# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as released versions wrote them must open, whole, for good."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import isac
from helpers import assert_located, rejects

STORED = Path(__file__).parents[1] / "stored" / "v1"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_calibration(encoding):
    text = (STORED / "calibration.json").read_text()
    Path("CAL.JSON").write_text(text, encoding, newline="\r\n")
    loaded = isac.Calibration.load("CAL.JSON")
    assert (loaded.method, loaded.slope_source, loaded.carrier_hz, loaded.frames) == (
        "em",
        "anchor",
        60e9,
        4,
    )
    assert isac.loss_db(loaded.kappa, isac.draw_kappa(4)) < 0.01
    loaded.save("again.json")
    assert Path("again.json").read_text() == text


@pytest.mark.parametrize("name", ["frames.npz", "frames.sigmf-meta", "samples.sigmf-meta"])
def test_captures(gr_isac, name):
    gr_isac("detect -o out.csv --delay 0 --calibration", STORED / "calibration.json", STORED / name)
    found = isac.read_detections("out.csv")
    assert len(found) == 4
    assert_located(found, [(20, 10)])


@pytest.mark.parametrize(
    ("encoding", "separator"),
    [("utf-8", ","), ("utf-8-sig", "; "), ("utf-16", "\t"), ("cp1252", ";")],
)
def test_detections(encoding, separator):
    Path("saved.csv").write_text(
        (STORED / "detections.csv")
        .read_text()
        .replace(",", separator)
        .replace(".", "," if separator == ";" else "."),
        encoding,
    )
    found = isac.read_detections("saved.csv")
    assert found["frame"].tolist() == [0, 1, 2, 3]
    assert_located(found, [(20, 10)])


def test_ground_truth_keeps_its_columns(gr_isac):
    gr_isac("simulate now.npz --frames 4 --target 20 10")
    stored, now = (
        np.genfromtxt(path, delimiter=",", names=True)
        for path in (STORED / "frames.truth.csv", "now.truth.csv")
    )
    for column in stored.dtype.names:
        if column.startswith("gamma"):  # its phase is drawn
            assert column in now.dtype.names
        else:
            np.testing.assert_allclose(now[column], stored[column], err_msg=column)


def test_the_least_calibration_and_a_later_version():
    Path("cal.json").write_text(
        '{"format": "gr-isac-calibration", "version": 1, "kappa": [[3, 0], [0, 3]]}'
    )
    np.testing.assert_allclose(isac.Calibration.load("cal.json").kappa, [1, 1j])
    Path("cal.json").write_text(Path("cal.json").read_text().replace("1,", "4,"))
    with rejects("version"):
        isac.Calibration.load("cal.json")


@pytest.mark.parametrize("name", ["circle.npz", "circle.sigmf-meta"])
def test_captures_of_version_2(gr_isac, name):
    path = STORED.parent / "v2" / name
    gr_isac("detect -o out.csv", path)
    assert_located(isac.read_detections("out.csv"), [(20, 130)])
    assert isac.open_capture(path).start_time_s == 1767225600.5


def test_a_recording_with_the_radars_settings():
    result = isac.track_capture(STORED / "live.sigmf-meta")
    assert "locked" in result.facts["lock"]
    assert result.facts["frames"].startswith("2 symbol(s) or 144 µs each, and 28 in a dwell")


def test_an_odd_value_in_our_own_file_does_not_keep_it_shut(gr_isac):
    stored = dict(np.load(STORED / "frames.npz"))
    np.savez("odd.npz", **stored | {"carrier_hz": 5.8})
    assert "5.8GHz" in gr_isac("detect odd.npz -o out.csv")
