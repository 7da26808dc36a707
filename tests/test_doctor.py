# SPDX-License-Identifier: GPL-3.0-or-later
"""Installations broken in the usual ways, and what `doctor` says of each."""

import sys
from pathlib import Path

import pytest
from helpers import ROOT, shell

BUILD = ROOT / "build"


@pytest.fixture
def prefix(tmp_path):
    shell("/usr/bin/cmake", "--install", BUILD, "--prefix", tmp_path / "prefix")
    return tmp_path / "prefix"


def doctor(prefix, status, python="/usr/bin/python3", through_exec=True, path=""):
    command = [python, prefix / "bin/gr_isac"]
    env = {"PYTHONPATH": str(path), "GRC_BLOCKS_PATH": "", "HOME": str(prefix)}
    return shell(
        *([*command, "exec"] if through_exec else []), *command, "doctor", status=status, env=env
    )


def test_a_sound_installation(prefix):
    said = doctor(prefix, 0)
    assert "vector target" in said
    assert "pip install --user --break-system-packages torch==" in said


def test_the_module_and_the_blocks_are_not_found(prefix):
    said = doctor(prefix, 1, through_exec=False)
    assert "cannot find the module" in said
    assert f"export PYTHONPATH={next(prefix.glob('lib/python*/*-packages'))}" in said
    assert f"export GRC_BLOCKS_PATH={prefix}/share/gnuradio/grc/blocks" in said


def test_an_interpreter_that_does_not_see_gnu_radio(prefix):
    shell("/usr/bin/python3", "-m", "venv", "--without-pip", "bare")
    assert "/usr/bin/python3 -m venv --system-site-packages" in doctor(prefix, 1, "bare/bin/python")


def test_a_stray_init_file_hides_gnu_radio(prefix):
    stray = next(prefix.glob("lib/python*/*-packages/gnuradio")) / "__init__.py"
    stray.touch()
    assert f"rm {stray}" in doctor(prefix, 1)


def test_bindings_from_another_pybind11(prefix):
    # Each release of pybind11 keeps its types under a key of its own.
    (bindings,) = prefix.rglob("isac_python*.so")
    bindings.write_bytes(
        bindings.read_bytes().replace(b"__pybind11_internals_v4", b"__pybind11_internals_v9")
    )
    said = doctor(prefix, 1)
    assert "unknown base type" in said
    assert "pybind11-dev" in said
    assert "gr_isac doctor" in shell(
        prefix / "bin/gr_isac", "demo", status=1, env={"PYTHONPATH": ""}
    )


def test_numpy_2_in_front(prefix):
    shell(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--target",
        "numpy2",
        "numpy>=2",
    )
    said = doctor(prefix, 1, path=Path("numpy2").absolute())
    assert "that GNU Radio was built for" in said
    assert "pip uninstall numpy" in said
