# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever a file holds, the outcome is a result or a clear error."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import isac
from helpers import rejects
from hypothesis import given, settings
from hypothesis import strategies as st
from test_containers import WRITERS

ANY_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from([0, 1, 2, 2**40, 10**400]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=6,
)


def peak_memory_kb():
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


@contextlib.contextmanager
def result_or_clear_error():
    # The peak only ever rises, so an earlier test's would hide this one's unless it is reset.
    Path("/proc/self/clear_refs").write_text("5")
    before = peak_memory_kb()
    with contextlib.suppress(isac.InputError):
        yield
    assert peak_memory_kb() - before < 500_000


def test_the_memory_guard_sees_a_peak_below_an_earlier_one():
    np.ones(700_000_000, np.uint8)
    with pytest.raises(AssertionError), result_or_clear_error():
        np.ones(600_000_000, np.uint8)


def search(name):
    capture = isac.open_capture(
        name, fallback=isac.parameters(2, 16) if name.endswith("npy") else None
    )
    for batch in capture.batches():
        assert np.isfinite(isac.detect(batch, capture.params, pfa=1)["range_m"]).all()


def damaged(data, draw):
    changed = bytearray(data)
    places = st.integers(0, min(len(data), 700) - 1) | st.integers(0, len(data) - 1)
    for place, byte in draw(
        st.lists(st.tuples(places, st.integers(0, 255)), min_size=1, max_size=4)
    ):
        changed[place] = byte
    return bytes(changed[: draw(st.just(len(data)) | places)])


def with_one_value_replaced(document, draw):
    if not isinstance(document, dict | list) or not document or draw(st.integers(0, 9)) == 0:
        return draw(ANY_JSON)
    key = draw(
        st.sampled_from(list(document) if isinstance(document, dict) else range(len(document)))
    )
    changed = document.copy()
    changed[key] = with_one_value_replaced(document[key], draw)
    return changed


@pytest.mark.parametrize("name", [*WRITERS, "c.npy", "c.sigmf"])
def test_damaged_bytes(gr_isac, name):
    if name in WRITERS:
        WRITERS[name](
            name, {"Y": np.full((2, 2, 16), 1j), "x": np.ones(16), "subcarrier_spacing_hz": 1e6}
        )
    else:
        gr_isac(f"simulate {name} --elements 2 --subcarriers 16 --frames 2")
    original = Path(name).read_bytes()

    @settings(max_examples=15 if name in ("v5.mat", "packed.MAT") else 200)  # those start a process
    @given(st.data())
    def check(data):
        Path(name).unlink(missing_ok=True)  # an earlier example may still have it mapped
        Path(name).write_bytes(damaged(original, data.draw))
        with result_or_clear_error():
            search(name)

    check()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("c.sigmf-meta", ""),
        ("c.sigmf-meta", "--leakage 30 --drop 900 5 --tag-drops"),
        ("c.sigmf-collection", "--leakage 30"),
    ],
)
def test_any_metadata(gr_isac, name, options):
    gr_isac(f"simulate {name} --elements 2 --subcarriers 64 --frames 30 {options}")
    original = json.loads(Path(name).read_text())

    @settings(max_examples=300)
    @given(st.data())
    def check(data):
        Path(name).write_text(json.dumps(with_one_value_replaced(original, data.draw)))
        with result_or_clear_error():
            search(name)

    check()


@pytest.mark.parametrize("name", ["cal.json", "cal.npy"])
def test_any_calibration(name):
    calibration = isac.Calibration.given(
        [1, 1j, -1], carrier_hz=1e9, loss_db=0.1, angle_uncertainty_deg=1.0
    )
    calibration.save("cal.json")
    np.save("cal.npy", calibration.kappa)
    original = Path(name).read_bytes()

    @settings(max_examples=400)
    @given(st.data())
    def check(data):
        Path(name).unlink(missing_ok=True)
        if name.endswith("json") and data.draw(st.booleans()):
            Path(name).write_text(
                json.dumps(with_one_value_replaced(calibration.as_json(), data.draw))
            )
        else:
            Path(name).write_bytes(damaged(original, data.draw))
        with result_or_clear_error():
            kappa = isac.Calibration.load(name).kappa
            assert np.vdot(kappa, kappa).real == pytest.approx(len(kappa), rel=1e-4)

    check()


@pytest.mark.parametrize("shape", [(1, 5000, 4), (1, 2, 10**6), (1, 1024, 65536)])
def test_sizes_past_the_limits_are_refused_before_reading(shape):
    np.lib.format.open_memmap("big.npy", "w+", np.complex64, shape)
    with result_or_clear_error(), rejects("must have 2 to|limit"):
        isac.open_capture("big.npy", subcarrier_spacing_hz=1e3)
