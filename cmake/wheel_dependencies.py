# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the wheel its dependencies, with NumPy held to the release that GNU Radio uses.

Without that, pip would bring a newer NumPy for Matplotlib's sake, and break GNU Radio.
"""

import subprocess
import sys
from typing import Any


def dynamic_metadata(field: str, settings: Any = None, project: Any = None) -> list[str]:
    # -I gets past the isolation in which pip builds.
    ask = [sys.executable, "-I", "-c", "import gnuradio.gr, numpy; print(numpy.__version__)"]
    done = subprocess.run(ask, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(
            f"{sys.executable} cannot import GNU Radio; install into a venv made with "
            "`/usr/bin/python3 -m venv --system-site-packages`"
        )
    major, minor = done.stdout.split(".")[:2]
    others = ["scipy", "matplotlib>=3.6", "tqdm", "sigmf>=1.14", "threadpoolctl"]
    return [f"numpy=={major}.{minor}.*", *others]
