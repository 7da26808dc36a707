# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers and arrays on the command line, as people type them."""

import json
from pathlib import Path

import pytest
from gnuradio.isac import cli
from helpers import rejects


def parsed(line):
    return vars(cli._parser().parse_args(line.split()))


@pytest.mark.parametrize(
    ("option", "name", "value"),
    [
        ("--subcarrier-spacing 240k", "subcarrier_spacing_hz", 240e3),
        ("--sample-rate 20MHz", "sample_rate_hz", 20e6),
        ("--sample-rate 20mhz", "sample_rate_hz", 20e6),
        ("--sample-rate 61.44MS/s", "sample_rate_hz", 61.44e6),
        ("--carrier 5.8G", "carrier_hz", 5.8e9),
        ("--range 5m 1.5km", "range_m", [5, 1500]),
        ("--element-spacing 25.8mm", "element_spacing_m", 0.0258),
        ("--circle 4cm", "circle_radius_m", 0.04),
        ("--frame-interval 5m", "frame_interval_s", 5e-3),
        ("--frame-interval 100us", "frame_interval_s", 1e-4),
        ("--sector -6e1 60.", "sector_deg", [-60, 60]),
        ("--sector \N{MINUS SIGN}20° 30deg", "sector_deg", [-20, 30]),
        ("--anchor 5m -1e-2", "anchor", [5, -0.01]),
        ("--pfa 1%", "pfa", 0.01),
        ("--pfa 10m", "pfa", 0.01),
        ("--subcarriers 1e3", "subcarriers", 1000),
        ("--subcarriers 1.024k", "subcarriers", 1024),
        ("--datatype CI16_LE", "datatype", "ci16_le"),
        ("--delay AUTO", "delay", None),
    ],
)
def test_prefixes_and_units(option, name, value):
    assert parsed(f"detect c.npz -o out {option}")[name] == value


def test_each_value_of_an_option_has_its_own_unit():
    args = parsed("simulate c.npz --target 20m -10deg -3dB 10m --seed 9007199254740993")
    assert args["target"] == [[20, -10, -3, 0.01]]
    assert args["seed"] == 2**53 + 1


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--carrier 5cm", "frequency"),
        ("--range 0 5GHz", "length"),
        ("--anchor 5m 10m", "degrees"),
        ("--delay 5us", "samples"),
        ("--carrier 5,8G", "no comma"),
        ("--carrier 1e999", "frequency"),
        ("--subcarriers 2.5", "whole"),
        ("--subcarriers 1e300", "must be 0 to"),
    ],
)
def test_a_wrong_unit_is_refused(option, cause):
    with rejects(cause):
        parsed(f"detect c.npz -o out {option}")


def test_an_option_given_twice_is_named(capsys):
    assert parsed("inspect c --cp 4 --cp 4 --carrier 1G --carrier 2G")["carrier_hz"] == 2e9
    assert (
        capsys.readouterr().err == "gr_isac: warning: --carrier is given twice; the last is used\n"
    )


def test_a_calibration_on_standard_output_is_all_that_is_there(gr_isac, capfd):
    gr_isac("simulate c.npz --elements 4 --frames 200 --snr 30")
    assert cli.main(["calibrate", "c.npz", "-o", "-"]) == 0
    assert len(json.loads(capfd.readouterr().out)["kappa"]) == 4
    assert not Path("-").exists()


@pytest.mark.parametrize("output", ["c.sigmf-data", "array.csv"])
def test_no_part_of_the_input_is_overwritten(gr_isac, output):
    gr_isac("simulate c.sigmf-meta --elements 2 --frames 2")
    Path("array.csv").write_text("x,y\n0,0\n0,0.002\n")
    assert "also reads" in gr_isac(f"detect c.sigmf-meta --array array.csv -o {output}", status=2)
