# SPDX-License-Identifier: GPL-3.0-or-later
"""How to install a package beside this interpreter's GNU Radio."""

import importlib
import shutil
import sys
from pathlib import Path
from typing import NamedTuple


class _Names(NamedTuple):
    debian: str = ""
    conda: str = ""
    pip: str = ""  # where the system has none that will do


_PACKAGES = {
    "gnuradio": _Names("gnuradio", "gnuradio-core gnuradio-grc"),
    "pybind11": _Names("pybind11-dev", "pybind11"),
    "SoapySDR": _Names("libsoapysdr-dev", "soapysdr"),
    "PyQt5": _Names("python3-pyqt5", "pyqt"),
    "torch": _Names(conda="pytorch-cpu", pip="torch==2.13.0"),
    "distributed": _Names(conda="distributed", pip="'dask[distributed]'"),
    "sigmf": _Names(pip="'sigmf>=1.14'"),
}


def in_conda() -> bool:
    return Path(sys.base_prefix, "conda-meta").is_dir()


def install_command(package: str, again: bool = False) -> str:
    """The command that installs `package`, or does so `again`, and leaves GNU Radio its NumPy."""
    names = _PACKAGES.get(package, _Names(f"python3-{package}", package))
    if in_conda() and names.conda:
        tool = next(filter(shutil.which, ("conda", "mamba", "micromamba")), "conda")
        return f"{tool} install{' --force-reinstall' * again} -c conda-forge {names.conda}"
    if names.debian:
        return f"sudo apt-get install{' --reinstall' * again} {names.debian}"
    is_own = in_conda() or sys.prefix != sys.base_prefix
    where = "" if is_own else " --user --break-system-packages"
    numpy = importlib.import_module("numpy").__version__
    return f"{sys.executable} -m pip install{where} {names.pip} numpy=={numpy}"
