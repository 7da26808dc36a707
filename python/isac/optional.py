# SPDX-License-Identifier: GPL-3.0-or-later
"""Packages that only some features need."""

import importlib
import sys
from types import ModuleType

from .native import InputError

_FROM_PIP = {
    "torch": "torch==2.13.0",
    "sigmf": "'sigmf>=1.14'",
    "distributed": "'dask[distributed]'",
}
_FROM_APT = ("h5py", "threadpoolctl", "pyqtgraph", "PyQt5")


def install_command(package: str) -> str:
    """The command that installs `package` without replacing the system's NumPy."""
    if package in _FROM_APT:
        return f"sudo apt-get install python3-{package.lower()}"
    where = "" if sys.prefix != sys.base_prefix else " --user --break-system-packages"
    numpy = importlib.import_module("numpy").__version__
    return f"{sys.executable} -m pip install{where} {_FROM_PIP[package]} numpy=={numpy}"


def need(package: str, purpose: str) -> ModuleType:
    """Imports `package`, or says how to get it."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {package} ({error}); install it with: {install_command(package)}"
        ) from None
