# SPDX-License-Identifier: GPL-3.0-or-later
"""Packages that only some features need."""

import importlib
from types import ModuleType

from gr_isac.packages import install_command

from .native import InputError


def need(package: str, purpose: str) -> ModuleType:
    """Imports `package`, or says how to get it."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {package} ({error}); install it with: {install_command(package)}"
        ) from None
