# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path

import numpy as np
from helpers import shell

SMALL = ["gr_isac", "evaluate", "--test-frames", "400", "--em-frames", "1000", "--iterations", "32"]


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def test_it_resumes_and_a_cluster_gives_the_same():
    from distributed import LocalCluster

    shell(*SMALL, "--draws", 1, "--out", "local")
    (first,) = Path("local/draws").glob("*/0.npz")
    written = first.stat().st_mtime_ns
    shell(*SMALL, "--draws", 2, "--out", "local")
    assert first.stat().st_mtime_ns == written

    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        shell(*SMALL, "--draws", 2, "--out", "cluster", "--dask", cluster.scheduler_address)
    for name in ("roc.csv", "learning.csv", "roc.png", "learning.png", "maps.png"):
        assert Path("cluster", name).read_bytes() == Path("local", name).read_bytes()

    roc, learning = table("local/roc.csv"), table("local/learning.csv")
    missed = dict(roc[np.isclose(roc["pfa"], 0.01)][["case", "missed"]].tolist())
    assert set(missed) == {"known", "ignored", "em", "max", "reconstruction"}
    assert missed["em"] < missed["known"] + 0.02 < missed["ignored"]
    em = learning[learning["method"] == "em"]
    assert (em["slope_free_db"] > 0.7 * em["bound_db"]).all()
    assert (em["slope_free_db"] < 2 * em["bound_db"]).all()


def test_a_worker_without_the_module_is_an_error():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        with cluster.get_client() as client:
            client.run(exec, "import sys; sys.modules['gnuradio.isac.native'] = None")
        said = shell(*SMALL, "--methods", "em", "--dask", cluster.scheduler_address, status=2)
    assert "lacks this gr-isac" in said
