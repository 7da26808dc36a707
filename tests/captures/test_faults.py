# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault of a real radio is put right or named, by every command."""

import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import isac
from helpers import assert_located

SCENE = "--channels 4 --frames 200 --phase-error 180 --snr 42 --target 20 10 --target 36 -25 -3"
PLACES = [(20, 10), (36, -25)]
RAW = "--tx c.tx.cf32 --subcarriers 256 --cp 18 --sample-rate 61.44e6"
SPLIT = f"c_0.bin c_1.bin c_2.bin c_3.bin {RAW}"


def run_all(gr_isac, capture):
    """What each of the three commands says."""
    detect = "detect -o out.csv --calibration cal.json --max-targets 3 --pfa 1e-6"
    return [
        gr_isac(f"{command} {capture}")
        for command in ("inspect", "calibrate -o cal.json --anchor 20 10", detect)
    ]


@pytest.mark.parametrize(
    ("fault", "read", "named"),
    [
        ("--delay 317.6 --leakage 40", "", "317.6"),
        ("--delay 317.6 --leakage 40", "--delay 317.6", "leakage"),
        ("--delay 60 --leakage 40 --drop 0 1000 --drop 54500 9000", "", "leakage"),
        ("--delay 60 --leakage 40 --skews 0 3 1 6", "", "skewed by 0.00, 3.00, 1.00, 6.00"),
        (
            "--delay 60 --leakage 40 --skews 0 0.3 0.5 0.8",
            "--delay 60",
            "skewed by 0.00, 0.30, 0.50, 0.80",
        ),
        ("--delay 60 --leakage 40 --drop 20000 555", "", "dropped"),
        ("--delay 60 --leakage 40 --drop 20000 555 --drop 30000 2", "--delay 60", "dropped in 2"),
        ("--delay 60 --drop 20000 555 --tag-drops", "--delay 60", "dropped"),
        ("--delay 60 --drop 20000 555", "--delay 60", "dropped"),
        ("--delay 60 --drop 20000 2", "--delay 60", "dropped"),
        ("--delay 60 --leakage 40 --swap-iq", "", "swapped"),
        ("--delay 60 --swap-iq", "--delay 60", "swapped"),
        ("--delay 60 --leakage 40 --dc 0", "", "DC spike"),
        ("--delay 60 --dc 10", "--delay 60", "DC spike"),
    ],
)
def test_faults_that_are_put_right(gr_isac, fault, read, named):
    gr_isac(f"simulate c.sigmf-meta {SCENE} {fault}")
    for said in run_all(gr_isac, f"c.sigmf-meta {read}"):
        assert named in said
    found = isac.read_detections("out.csv")
    assert len(found) >= 2 * 185
    assert_located(found, PLACES, 0.2, 1)
    assert (
        isac.loss_db(*(isac.Calibration.load(name).kappa for name in ("cal.json", "c.kappa.json")))
        < 0.02
    )


def test_leakage_is_no_target_and_is_not_learned(gr_isac):
    gr_isac(
        "simulate c.bin --split --channels 4 --frames 4000 --sector -50 50 --phase-error 180 "
        "--leakage 40 --delay 211.3"
    )
    gr_isac(f"calibrate {SPLIT} -o cal.json")
    assert (
        isac.loss_db(
            *(isac.Calibration.load(name).kappa for name in ("cal.json", "c.kappa.json")),
            slope_free=True,
        )
        < 0.01
    )
    gr_isac(f"detect {SPLIT} -o out.csv --calibration cal.json")
    found, truth = (
        isac.read_detections("out.csv"),
        np.loadtxt("c.truth.csv", delimiter=",", skiprows=1),
    )
    assert len(np.setdiff1d(found["frame"], truth[:, 0])) < 20 + 4 * np.sqrt(20)


def test_leakage_in_frequency_domain_frames(gr_isac):
    gr_isac(
        "simulate c.npz --elements 8 --frames 50 --snr 35 --target 0 30 40 --target 20 10 "
        "--phase-error 0"
    )
    assert "leakage" in gr_isac("detect c.npz -o out.csv --max-targets 2 --pfa 1e-6")
    assert_located(isac.read_detections("out.csv"), [(20, 10)])
    assert "--range" in gr_isac("detect c.npz -o out.csv --range 0 40")


def test_swapped_iq_shows_in_passing_targets_too(gr_isac):
    gr_isac("simulate c.sigmf-meta --channels 4 --frames 300 --delay 60 --swap-iq")
    assert "swapped" in gr_isac("inspect c.sigmf-meta --delay 60")


def test_a_dead_channel(gr_isac):
    gr_isac(f"simulate c.sigmf-meta {SCENE} --leakage 40 --dead 2")
    for said in run_all(gr_isac, "c.sigmf-meta"):
        assert "channel 2 is dead" in said
    assert isac.Calibration.load("cal.json").dead_channels == [2]
    assert_located(isac.read_detections("out.csv"), PLACES, 0.2, 1)


def test_files_of_unequal_length(gr_isac):
    gr_isac(f"simulate c.bin --split {SCENE} --leakage 40 --shorten 2740")
    os.truncate("c_0.bin", Path("c_0.bin").stat().st_size - 3)
    for said in run_all(gr_isac, SPLIT):
        assert "unequal lengths" in said
        assert "no whole sample" in said
    assert isac.read_detections("out.csv")["frame"].max() == 189


@pytest.mark.parametrize(
    ("fault", "read", "named"),
    [
        ("--leakage 10 --clip 1.5", "", "clipping"),
        ("--leakage 10 --clip 2.5 --datatype ci16_le", "", "clipping"),
        ("--leakage 40", "--range 10 80", "past the 43.91 m that the cyclic prefix"),
        ("--leakage 40 --element-spacing 0.004", "", "ambiguous"),
        ("--skews 0 2 0 1", "--delay 0", "skewed"),
        ("--skews 0 0.4 0 0", "--delay 0", "skewed"),
    ],
)
def test_faults_that_are_named(gr_isac, fault, read, named):
    gr_isac(f"simulate c.sigmf-meta {SCENE} {fault}")
    for command in ("inspect", "calibrate -o cal.json", "detect -o out.csv"):
        assert named in gr_isac(f"{command} c.sigmf-meta {read}")


@pytest.mark.parametrize(
    ("fault", "read", "named"),
    [
        ("--leakage 40", "--tx other.tx.cf32", "--tx"),
        ("--leakage 40", "--tx other.tx.cf32 --delay 0", "--tx"),
        ("--leakage 40 --datatype ci16_le", "", "--datatype ci16_le"),
        ("--leakage 40 --datatype ci16_le", "--delay 0", "--datatype ci16_le"),
        ("--leakage 40", "--datatype ci16_le --delay 0", "--datatype cf32_le"),
        ("--leakage 40", "--range 10 700", "unambiguous"),
        ("--leakage 40", "--subcarriers 128 --cp 9", "prefix"),
        ("--leakage 40", "--datatype rf32_le", "not complex"),
    ],
)
def test_faults_that_are_refused(gr_isac, fault, read, named):
    gr_isac("simulate other.bin --time-domain --seed 1 --frames 1 --channels 2")
    gr_isac(f"simulate c.bin --split {SCENE} {fault}")
    capture = SPLIT.replace("--tx c.tx.cf32", "") if "--tx" in read else SPLIT
    for command in ("inspect", "calibrate -o cal.json", "detect -o out.csv"):
        assert named in gr_isac(f"{command} {capture} {read}", status=2)


def test_a_wrong_delay_is_named(gr_isac):
    gr_isac(f"simulate c.sigmf-meta {SCENE} --delay 150 --leakage 40")
    assert "--delay auto" in gr_isac("detect c.sigmf-meta --delay 100 -o out.csv")


def test_recordings_in_a_row_each_have_their_own_delay(gr_isac):
    for name, delay in (("a", 150), ("b", 77.5)):
        gr_isac(f"simulate {name}.sigmf-meta {SCENE} --delay {delay} --leakage 40")
    said = gr_isac("inspect a.sigmf-meta b.sigmf-meta")
    assert "150.00 samples, from the direct path; 77.50 samples" in said


def test_a_calibration_from_another_carrier_is_named(gr_isac):
    gr_isac("simulate c.npz --elements 4 --frames 50 --snr 30")
    for command in ("inspect", "calibrate -o cal.json", "detect -o out.csv"):
        assert "another carrier" in gr_isac(
            f"{command} c.npz --calibration c.kappa.json --carrier 61e9"
        )


@pytest.mark.parametrize(
    "scene",
    [
        "",
        "--snr 40 --random-targets 5",
        "--elements 4 --modulation 64qam --unused 0 1 128",
        "--elements 2 --snr 200",
    ],
)
def test_a_sound_capture_has_no_faults(gr_isac, scene):
    gr_isac(f"simulate c.npz --frames 200 {scene}")
    assert "no faults found" in gr_isac("inspect c.npz")
    gr_isac(f"simulate c.sigmf-meta --frames 200 --delay 5 {scene}")
    assert "no faults found" in gr_isac("inspect c.sigmf-meta --delay 5")
