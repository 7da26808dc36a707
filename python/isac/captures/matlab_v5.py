# SPDX-License-Identifier: GPL-3.0-or-later
"""Unpacks a v5 `.mat` file into `.npy` files: `matlab_v5.py FILE FOLDER NAME...`.

It runs as a process of its own, because SciPy's reader can crash on a damaged file, and
because it reads whole arrays, whose memory then goes with the process.
"""

import math
import resource
import sys
from pathlib import Path

import numpy as np
import scipy.io

_BEST_COMPRESSION = 1100  # zlib's limit


def unpack(path: Path, folder: Path, wanted: list[str]) -> None:
    most_values = _BEST_COMPRESSION * path.stat().st_size
    # Sizes inside a damaged file must not be able to claim the machine's memory.
    limit = (2 << 30) + min(32 * most_values, 16 << 30)
    if resource.getrlimit(resource.RLIMIT_DATA)[1] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    for name, shape, kind in scipy.io.whosmat(path, appendmat=False):
        if name in wanted and kind in ("cell", "struct", "object", "char", "sparse", "function"):
            raise ValueError(f"{name} must be an array of numbers, not a {kind}")
        if name in wanted and math.prod(shape) > most_values:
            raise ValueError(f"the file is too small for {name} of shape {list(shape)}")
    for name, values in scipy.io.loadmat(path, appendmat=False, variable_names=wanted).items():
        if name in wanted and values.size:
            np.save(folder / f"{name}.npy", values, allow_pickle=False)


if __name__ == "__main__":
    try:
        unpack(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
    except Exception as error:
        print(error)
        sys.exit(1)
