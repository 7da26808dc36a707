# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever a file holds, the outcome is a result or a clear error."""

import contextlib
import json
from itertools import islice
from pathlib import Path

import numpy as np
import pmt
import pytest
import recorded
import sigmf
from containers import WRITERS
from gnuradio import isac
from gnuradio.isac import cli
from gnuradio.isac.captures.variables import KEYS
from helpers import rejects
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from oversized import peak_memory_kb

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

    @settings(max_examples=200)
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
    with result_or_clear_error(), rejects("must have [12] to|limit"):
        isac.open_capture("big.npy", subcarrier_spacing_hz=1e3)


def search_samples(*names):
    capture = isac.open_capture(
        names, waveform="tx.cf32", subcarriers=64, cyclic_prefix=16, delay=37.4, sample_rate_hz=20e6
    )
    assert sum(map(len, islice(capture.batches(), 3))) > 0
    capture.notes()


def write_meta_sink(name):
    tags = [recorded.time_tag(0, 0), recorded.tag(0, "rx_freq", pmt.from_double(5.8e9))]
    rx = recorded.samples()[:2, :2000]
    recorded.save_by_meta_sink("rx", rx, [*tags, recorded.time_tag(20, 25)], name.endswith("hdr"))


def write_archive(name):
    sigmf.fromfile(recorded.save_sigmf("r", recorded.samples()[:2, :900])).tofile(name)


def write_array(name):
    np.save(name, recorded.samples()[:2, :900])


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("rx", write_meta_sink),
        ("rx.hdr", write_meta_sink),
        ("c.sigmf.gz", write_archive),
        ("c.sigmf.xz", write_archive),
        ("c.sigmf.zip", write_archive),
        ("rx.npy", write_array),
    ],
)
def test_damaged_samples(name, write):
    write(name)
    original = Path(name).read_bytes()

    @settings(max_examples=120)
    @given(st.data())
    def check(data):
        Path(name).unlink(missing_ok=True)
        Path(name).write_bytes(damaged(original, data.draw))
        with result_or_clear_error():
            search_samples(name)

    check()


def test_any_times_and_positions():
    rx = recorded.samples()[:2, :1600]
    points = [{"point": [0, 0.02, 0]}, {"point": [0.01, 0, 0]}]
    captures = [
        {
            "core_frequency": 5.8e9,
            "core_datetime": "2026-01-01T00:00:00.000000000Z",
            "spatial_element_geometry": points,
            "spatial_phase_offset": 3,
        },
        {"core_sample_start": 900, "core_datetime": "2026-01-01T00:00:00.000045050Z"},
    ]
    names = [
        recorded.save_sigmf(
            f"c{n}",
            rx[n],
            captures,
            spatial_channel_index=n,
            spatial_num_elements=2,
            core_offset=0,
            core_extensions=[{"name": "spatial", "optional": False}],
        )
        for n in range(2)
    ]
    search_samples(*names)
    original = json.loads(Path(names[1]).read_text())

    @settings(max_examples=300)
    @given(st.data(), st.datetimes())
    def check(data, time):
        document = json.loads(json.dumps(original))
        if data.draw(st.integers(0, 3)) == 0:
            document["captures"][data.draw(st.integers(0, 1))]["core:datetime"] = (
                f"{time.isoformat()}123Z"
            )
        else:
            document = with_one_value_replaced(document, data.draw)
        Path(names[1]).write_text(json.dumps(document))
        with result_or_clear_error():
            search_samples(*names)

    check()


@settings(max_examples=150)
@given(
    st.dictionaries(
        st.sampled_from([*KEYS[1:], "X", "pilots"]),
        arrays(
            st.sampled_from(["f8", "c8", "i2", "?", "U1"]),
            st.lists(st.sampled_from([0, 1, 2, 3, 16]), max_size=3).map(tuple),
        ),
        max_size=2,
    ),
    st.permutations([2, 3, 16]),
)
def test_any_arrays(others, shape):
    np.savez("c.npz", **{"Y": np.full(shape, 1j), "subcarrier_spacing_hz": 1e6} | others)
    with result_or_clear_error():
        search("c.npz")


@settings(max_examples=100)
@given(st.text("0123456789.,eE+-_ kMGHzms%°٣²", max_size=12))
def test_any_number(text):
    with result_or_clear_error():
        args = cli._parser().parse_args(["inspect", "c", f"--carrier={text}"])
        assert np.isfinite(args.carrier_hz)
