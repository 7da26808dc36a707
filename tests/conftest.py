# SPDX-License-Identifier: GPL-3.0-or-later
import ctypes
import ctypes.util
import os

import pytest
from gnuradio import isac
from helpers import RECORDINGS
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("OMP_NUM_THREADS", "1")  # tests run side by side
_FFTW = ctypes.CDLL(ctypes.util.find_library("fftw3f"))


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # An earlier test's stock FFT block would make this process round unlike a new one.
    _FFTW.fftwf_forget_wisdom()
    yield
    assert isac.native.take_failures() == []


@pytest.fixture(scope="session")
def recordings():
    if not (RECORDINGS / "cascade86.npz").exists():
        reason = f"the real recordings are not in {RECORDINGS}; set ISAC_RECORDINGS"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return RECORDINGS


@pytest.fixture(params=isac.kernel.vector_targets())
def vector_target(request):
    isac.kernel.use_vector_target(request.param)
    yield request.param
    isac.kernel.use_vector_target(isac.kernel.vector_targets()[0])


@pytest.fixture
def gr_isac(capfd):
    """Runs a command line in this process, checks its status, and returns all that it said."""
    from gnuradio.isac import cli

    def run(line, *more, status=0):
        capfd.readouterr()
        returned = cli.main([*line.split(), *map(str, more)])
        out, err = capfd.readouterr()
        assert returned == status, out + err
        assert err.count("error:") == (status != 0), err
        return out + err

    return run
