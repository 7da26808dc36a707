# SPDX-License-Identifier: GPL-3.0-or-later
"""Real hardware. The expected figures were measured from the data, and come with it."""

import sys

import numpy as np
import pytest
from gnuradio import gr, isac
from helpers import attach, compile_example, into_csv, shell
from real_scenes import SCATTERERS, angles_at, azimuth_errors


def test_cascade_clutter_alone_calibrates(gr_isac, recordings):
    assert "unknown offset" in gr_isac(
        "calibrate -o cal.json --range 5.6 14", recordings / "cascade86.npz"
    )
    kappa = isac.Calibration.load("cal.json").kappa
    assert isac.match(kappa, np.load(recordings / "cascade86_kappa.npy"), slope_free=True) >= 0.93


def test_cascade_scatterers_with_the_reference(gr_isac, recordings):
    said = gr_isac(
        "detect -o out.csv --max-targets 20 --calibration",
        recordings / "cascade86_kappa.npy",
        recordings / "cascade86.npz",
    )
    assert "warning" not in said
    for range_m, angle in SCATTERERS:
        assert np.abs(angles_at(isac.read_detections("out.csv"), range_m) - angle).min() < 0.3


@pytest.mark.parametrize("window", ["", "--range 5.6 14"])
def test_cascade_blind_with_an_anchor(gr_isac, recordings, window):
    gr_isac(f"calibrate -o cal.json --anchor 5.02 0 {window}", recordings / "cascade86.npz")
    gr_isac(
        "detect -o out.csv --max-targets 6 --calibration cal.json", recordings / "cascade86.npz"
    )
    for range_m, angle in SCATTERERS:
        assert angles_at(isac.read_detections("out.csv"), range_m)[0] == pytest.approx(
            angle, abs=0.5
        )


def test_cascade_by_flowgraph(recordings):
    path, kappa = recordings / "cascade86.npz", np.load(recordings / "cascade86_kappa.npy")
    params = isac.capture_parameters(path)
    top, source = gr.top_block(), isac.capture_source(params, path)
    ports = [(source, 0), (source, 1)]
    learning = attach(top, ports, isac.self_calibrating_detector(params.replace(range_m=(5.6, 14))))
    into_csv(top, attach(top, ports, isac.detector(params.replace(range_m=(4.6, 14)), kappa)))
    isac.run(top)
    assert isac.match(learning.calibration().kappa, kappa, slope_free=True) >= 0.93
    assert angles_at(isac.read_detections("out.csv"), 5.02) == pytest.approx([0], abs=0.1)


def test_wifi_matches_its_reference_and_holds(gr_isac, recordings):
    for name in "ab":
        gr_isac(f"calibrate -o {name}.json", recordings / f"wifi4_{name}.npz")
    a, b = (isac.Calibration.load(f"{name}.json").kappa for name in "ab")
    assert isac.match(a, np.load(recordings / "wifi4_kappa.npy")) >= 0.96
    assert isac.match(a, b, slope_free=True) >= 0.96
    for name in "ab":
        gr_isac(f"detect -o {name}.csv --calibration a.json", recordings / f"wifi4_{name}.npz")
    first, second = (isac.read_detections(f"{name}.csv")["angle_deg"] for name in "ab")
    assert len(second) == 200
    assert np.median(second) == pytest.approx(np.median(first), abs=1)


def test_wifi_by_the_replay_example(recordings):
    shell(sys.executable, compile_example("replay"), "--capture", recordings / "wifi4_a.npz")
    assert (
        isac.match(
            isac.Calibration.load("calibration.json").kappa, np.load(recordings / "wifi4_kappa.npy")
        )
        >= 0.96
    )


def test_movers_without_the_static_target(gr_isac, recordings):
    gr_isac(
        "detect -o out.csv --integrate 128 --remove-clutter --max-targets 10",
        recordings / "movers8.npz",
    )
    found = isac.read_detections("out.csv")
    for row, (range_m, angle, doppler) in zip(
        found, [(2.94, 7, -0.057), (3.00, -17, 0.045)], strict=False
    ):
        assert (row["range_m"], row["angle_deg"] / 30, row["doppler"] * 10) == pytest.approx(
            (range_m, angle / 30, doppler * 10), abs=0.03
        )
    assert len(found) >= 2
    assert np.abs(found["range_m"] - 5.22).min() > 0.2
    gr_isac("detect -o out.csv --integrate 128", recordings / "movers8.npz")
    assert angles_at(isac.read_detections("out.csv"), 5.22) == pytest.approx([2.4], abs=0.5)


def test_a_solid_array_finds_surveyed_angles_with_no_anchor(gr_isac, recordings):
    gr_isac("calibrate -o cal.json", recordings / "pyramic48.npz")
    gr_isac("detect -o out.csv --calibration cal.json", recordings / "pyramic48.npz")
    errors = azimuth_errors(isac.read_detections("out.csv"), recordings)
    assert len(errors) == 270
    assert np.sqrt(np.mean(errors**2)) < 2


def test_audio_is_no_capture(gr_isac, recordings):
    assert "not complex" in gr_isac("inspect", recordings / "sigmf_logo.sigmf-meta", status=2)
