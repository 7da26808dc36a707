# SPDX-License-Identifier: GPL-3.0-or-later
"""Where this copy of gr-isac is."""

import os
import sys
import sysconfig
from pathlib import Path

#: Links are not resolved, since in a build tree they lead to the sources, away from the bindings.
SITE = Path(os.path.abspath(__file__)).parents[1]
BLOCK_FILE = "isac_detector.block.yml"


def blocks_folder() -> Path | None:
    folders = (parent / "share/gnuradio/grc/blocks" for parent in SITE.parents)
    return next((folder for folder in folders if (folder / BLOCK_FILE).exists()), None)


def environment() -> dict[str, str]:
    """The environment variables that let any Python of this version, and so GRC, see this copy."""
    venv = [sysconfig.get_path("platlib")] if sys.prefix != sys.base_prefix else []
    additions = {"PYTHONPATH": [str(SITE), *venv], "GRC_BLOCKS_PATH": [str(blocks_folder() or "")]}
    return {
        name: os.pathsep.join(
            dict.fromkeys(filter(None, paths + os.environ.get(name, "").split(os.pathsep)))
        )
        for name, paths in additions.items()
    }
