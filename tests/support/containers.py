# SPDX-License-Identifier: GPL-3.0-or-later
"""Writers of each container that holds arrays."""

import h5py
import numpy as np
import scipy.io


def save_v73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for key, values in arrays.items():
            stored = np.ascontiguousarray(np.atleast_2d(values).T)
            file[key] = (
                stored.astype(complex).view([("real", float), ("imag", float)])
                if stored.dtype.kind == "c"
                else stored
            )


def save_npz(path, arrays, save=np.savez):
    with open(path, "wb") as file:
        save(file, **arrays)


WRITERS = {
    "plain.npz": save_npz,
    "an é b.NPZ": lambda path, arrays: save_npz(path, arrays, np.savez_compressed),
    "v5.mat": scipy.io.savemat,
    "packed.MAT": lambda path, arrays: scipy.io.savemat(
        path, arrays, appendmat=False, do_compression=True
    ),
    "v73.mat": save_v73,
}
