# SPDX-License-Identifier: GPL-3.0-or-later
"""Installations broken in the usual ways, and what `doctor` says of each."""

import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import isac
from gr_isac.packages import install_command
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
    assert "pip install --user --break-system-packages 'sigmf>=" in said


def test_in_a_conda_environment_the_advice_is_condas(monkeypatch, tmp_path):
    (tmp_path / "conda-meta").mkdir()
    (tmp_path / "micromamba").touch(0o755)
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    assert install_command("h5py") == "micromamba install -c conda-forge h5py"
    assert install_command("PyQt5").endswith(" pyqt")
    assert "--force-reinstall" in install_command("numpy", again=True)
    assert "pip install 'sigmf>=" in install_command("sigmf")


def test_the_module_and_the_blocks_are_not_found(prefix):
    said = doctor(prefix, 1, through_exec=False)
    assert "cannot find the module" in said
    assert f"export PYTHONPATH={next(prefix.glob('lib/python*/*-packages'))}" in said
    assert f"export GRC_BLOCKS_PATH={prefix}/share/gnuradio/grc/blocks" in said


def test_the_conda_recipe_has_the_projects_version():
    version = yaml.safe_load((ROOT / "conda/recipe.yaml").read_text())["package"]["version"]
    assert version == isac.__version__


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
        bindings.read_bytes().replace(b"__pybind11_internals_v", b"__pybind11_internals_w")
    )
    said = doctor(prefix, 1)
    assert "unknown base type" in said
    assert "pybind11-dev" in said
    assert "gr_isac doctor" in shell(
        prefix / "bin/gr_isac", "demo", status=1, env={"PYTHONPATH": ""}
    )


def test_another_numpy_in_front(prefix):
    front = Path("front").absolute()
    if np.__version__.startswith("1."):
        shell(sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", front, "numpy>=2")
    else:  # NumPy 1 was never built for the Pythons that come with NumPy 2
        (front / "numpy").mkdir(parents=True)
        (front / "numpy/__init__.py").write_text("__version__ = '1.26.4'")
    said = doctor(prefix, 1, path=front)
    assert "that GNU Radio was built for" in said
    assert "pip uninstall numpy" in said
