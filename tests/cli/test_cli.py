# SPDX-License-Identifier: GPL-3.0-or-later
import html.parser
import os
import re
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac.experiments.timing import describe_blas
from helpers import SMALL, shell

SIZE = "--elements 16 --subcarriers 64 --subcarrier-spacing 960e3"


def test_demo():
    said = shell("gr_isac", "demo", "--out", "a folder", "--frames", 8000)
    missed = {
        case: float(re.search(rf"^{case} +(\S+)", said, re.M)[1])
        for case in ("ignored", "learned", "known")
    }
    assert missed["learned"] == pytest.approx(missed["known"], abs=0.01)
    assert missed["ignored"] > missed["known"] + 0.15
    assert Path("a folder/demo.png").read_bytes().startswith(b"\x89PNG")


def test_simulate_calibrate_detect(gr_isac):
    gr_isac(f"simulate c.npz --frames 3000 --seed 2 {SIZE}")
    assert "fixed by the sectors" in gr_isac("calibrate c.npz -o cal.json")
    gr_isac("detect c.npz -o out.csv --calibration cal.json --pfa 1 --grid 50 60 --no-refine")
    simulator = isac.Simulator(SMALL, seed=2)
    kappa = isac.Calibration.load("cal.json").kappa
    assert isac.loss_db(kappa, simulator.kappa) < 0.05
    expected = isac.detect(
        simulator.frames(3000), SMALL, kappa=kappa, pfa=1, grid=(50, 60), refine=False
    )
    np.testing.assert_allclose(isac.read_detections("out.csv")["peak"], expected["peak"], rtol=1e-6)


def test_a_bare_npy_keeps_the_scene(gr_isac):
    for name in ("c.npy", "c.npz"):
        gr_isac(f"simulate {name} --frames 50 --sector -30 30 --snr 30 {SIZE}")
        gr_isac(
            f"detect {name} -o {name}.csv --subcarrier-spacing 960e3 --range 10 43.75 --sector "
            "-30 30"
        )
    np.testing.assert_allclose(
        *(isac.read_detections(f"c.{kind}.csv")["peak"] for kind in ("npy", "npz")), rtol=1e-4
    )


def test_learning_online_tells_of_a_jump(gr_isac):
    gr_isac(f"simulate c.npz --frames 6000 --jump 3000 {SIZE}")
    assert "changed 1 time" in gr_isac(
        "detect c.npz -o out.csv --learn --save-calibration cal.json"
    )
    assert (
        isac.loss_db(*(isac.Calibration.load(name).kappa for name in ("cal.json", "c.kappa.json")))
        < 0.1
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("detect missing.npz -o out", "missing.npz"),
        ("detect . -o out", "not a regular file"),
        ("detect c.npz -o out --pfa 0", "Pfa"),
        ("detect c.npz -o out --pfa nan", "--pfa"),
        ("detect c.npz -o out --pfa x", "--pfa"),
        ("detect c.npz -o out --sector 10 -10", "empty"),
        ("detect c.npz -o out --calibration five.npy", "5 elements"),
        ("detect c.npz -o out --calibration c.truth.csv", "JSON"),
        ("detect c.npz -o no/out", "does not exist"),
        ("detect c.npz -o c.npz", "also reads"),
        ("detect c.npz -o out --anchor 5 0", "--learn"),
        ("detect c.npz -o out --integrate 64", "fewer frames"),
        ("detect c.npz -o out --grid 99999 99999", "grid"),
        ("detect c.truth.csv -o out", "is a text file"),
        ("calibrate c.npz -o out --anchor 90 0", "anchor"),
        ("calibrate c.npz -o out --range 100 120", "no echo"),
        ("calibrate c.npz", "-o"),
        ("simulate out", "must end in"),
        ("simulate c.npz --elements 0", "elements"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(gr_isac, line, cause):
    gr_isac(f"simulate c.npz --frames 10 --snr 20 {SIZE}")
    np.save("five.npy", np.ones(5))
    Path("out").write_text("earlier")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    said = gr_isac(line, status=2)
    assert cause in said
    assert len(said.splitlines()) == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "line", ["detect c.npz -o out.npz --pfa 1", "calibrate c.npz -o out.npz", "simulate out.npz"]
)
def test_a_full_disk_is_an_error(gr_isac, line):
    gr_isac(f"simulate c.npz --frames 500 {SIZE}")
    Path("out.npz").write_text("earlier")
    said = shell(
        "gr_isac",
        *line.split(),
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300)),
    )
    assert "too large" in said
    assert "Traceback" not in said
    assert Path("out.npz").read_text() == "earlier"


def test_ctrl_c_keeps_the_detections_and_the_calibration(gr_isac):
    gr_isac(f"simulate c.npz --frames 4000 {SIZE}")
    command = [
        "gr_isac",
        "detect",
        *["c.npz"] * 200,
        "-o",
        "out.csv",
        "--learn",
        "--save-calibration",
        "cal.json",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (
            os.path.exists("out.csv.partial") and os.path.getsize("out.csv.partial") > 1e5
        ):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate()[1]
    assert process.returncode == 1
    assert 0 < isac.read_detections("out.csv")["frame"].max() < 799_000
    assert (
        isac.loss_db(*(isac.Calibration.load(name).kappa for name in ("cal.json", "c.kappa.json")))
        < 0.1
    )


@pytest.mark.parametrize("command", ["calibrate", "detect --learn"])
def test_the_report_is_whole_and_keeps_names_as_text(gr_isac, command):
    name = "<script>alert(1)<b>.npz"
    gr_isac(f"simulate {name} --frames 300 --snr 25 --element-spacing 0.004 {SIZE}")
    gr_isac(f"{command} {name} -o out --report r.html")
    tags, text = [], []
    parser = html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = text.append
    parser.feed(Path("r.html").read_text())
    assert name in "".join(text)
    assert "angles are ambiguous" in "".join(text)
    assert not {"script", "b", "link"} & {tag for tag, _ in tags}
    assert [attributes["src"][:14] for tag, attributes in tags if tag == "img"] == [
        "data:image/png"
    ] * 3


def test_bench_prints_each_figure_with_its_baseline():
    sections = ["detection", "runs", "simulation", "radio", "movers", "length"]
    said = shell("gr_isac", "bench", "--quick", "--only", *sections)
    assert said.count("baseline:") == (9 if "baseline: gr-radar" in said else 6)
    assert "times as fast as SciPy" in said
    assert len(re.findall(r"channels +[\d.]+ MS/s", said)) == 7
    assert "NOT OPTIMISED" not in said


@pytest.mark.parametrize(
    ("target", "architecture", "fair"),
    [
        ("AVX3", "Cooperlake", True),
        ("AVX3_DL", "Haswell", False),
        ("AVX2", "Zen", True),
        ("AVX2", "Prescott", False),
        ("NEON", "neoversen1", True),
    ],
)
def test_bench_says_when_its_baseline_is_held_back(target, architecture, fair):
    blas = {"user_api": "blas", "internal_api": "openblas", "version": "0.3.21"}
    said = describe_blas([blas | {"architecture": architecture}], target)
    assert architecture in said
    assert ("too slow" not in said) == fair


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ("", ""),
        ("--integrate 8", "doppler,"),
        ("--integrate 8 --frame-interval 1e-4", "doppler,velocity_mps,"),
    ],
)
def test_only_what_is_known_has_a_column(gr_isac, options, columns):
    gr_isac(f"simulate c.npz --frames 16 --snr 40 --target 20 0 0 0.1 {SIZE}")
    gr_isac(f"detect c.npz -o out.csv {options}")
    assert f"gamma_im,{columns}version" in Path("out.csv").read_text()
    table = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    motion = [0.1, -2.498][: columns.count(",")]
    np.testing.assert_allclose(table[0, 10 : 11 + len(motion)], [*motion, 1], rtol=0.01)
    assert np.isfinite(table).all()
