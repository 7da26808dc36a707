# SPDX-License-Identifier: GPL-3.0-or-later
"""Unpacks a v5 `.mat` file into `.npy` files: `matlab_v5.py FILE FOLDER MOST_VARIABLES`.

It prints a JSON object with the file of each variable, or null where that is no array of numbers.

It runs as a process of its own, because SciPy's reader can crash on a damaged file, and
because it reads whole arrays, whose memory then goes with the process.
"""

import json
import math
import resource
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.io

_BEST_COMPRESSION = 1100  # zlib's limit


def _fields(name: str, values: object) -> Iterator[tuple[str, np.ndarray | None]]:
    if not isinstance(values, np.ndarray):
        yield name, None
    elif values.dtype.names and values.size == 1:
        for field in values.dtype.names:
            yield from _fields(f"{name}.{field}", values[field].item())
    elif values.size:
        yield name, values if values.dtype.kind in "biufc" else None


def unpack(path: Path, folder: Path, most_variables: int) -> dict[str, str | None]:
    most_values = _BEST_COMPRESSION * path.stat().st_size
    # Sizes inside a damaged file must not be able to claim the machine's memory.
    limit = (2 << 30) + min(32 * most_values, 16 << 30)
    if resource.getrlimit(resource.RLIMIT_DATA)[1] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    variables = scipy.io.whosmat(path, appendmat=False)
    if len(variables) > most_variables:
        raise ValueError(f"it is over the limit of {most_variables} members")
    files: dict[str, str | None] = {}
    wanted = []
    for name, shape, kind in variables:
        if kind in ("cell", "object", "char", "sparse", "function", "opaque"):
            files[name] = None
        elif math.prod(shape) > most_values:
            raise ValueError(f"the file is too small for {name} of shape {list(shape)}")
        elif not name.startswith("__"):
            wanted.append(name)
    loaded = scipy.io.loadmat(path, appendmat=False, variable_names=wanted)
    for variable in wanted:
        for name, values in _fields(variable, loaded.pop(variable, None)):
            files[name] = None
            if values is not None:
                files[name] = file = f"{len(files)}.npy"
                np.save(folder / file, values, allow_pickle=False)
    return files


if __name__ == "__main__":
    try:
        print(json.dumps(unpack(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))))
    except Exception as error:
        print(error)
        sys.exit(1)
