# SPDX-License-Identifier: GPL-3.0-or-later
"""Time-domain samples as other programs store them give the clean result, or name the cause."""

import json
import os
import tarfile
from pathlib import Path

import numpy as np
import pmt
import pytest
import reference
import scipy.io
import sigmf
from gnuradio import isac
from recorded import (
    CARRIER,
    HALF_WAVE,
    RATE,
    TARGET,
    WAVEFORM,
    assert_clean,
    response_of,
    samples,
    save_by_meta_sink,
    save_sigmf,
    tag,
    time_tag,
    without,
)

AT, LOST = 4000, 5
GAP = [{"core_global_index": 0}, {"core_sample_start": AT, "core_global_index": AT + LOST}]
TUNED = {"core_frequency": CARRIER}


def matching(pattern):
    return sorted(path.name for path in Path().glob(pattern))


def refusal(gr_isac, *words):
    return gr_isac(f"detect -o out.csv {WAVEFORM}", *words, status=2)


def save_collection(names, **more):
    streams = [{"name": name, "hash": ""} for name in names]
    Path("c.sigmf-collection").write_text(
        json.dumps({"collection": {"core:streams": streams, **more}})
    )
    return "c.sigmf-collection"


def test_a_pattern_over_data_metadata_and_collection(gr_isac):
    for n, channel in enumerate(samples()):
        save_sigmf(f"c{n}", channel)
    assert "warning" not in assert_clean(gr_isac, *matching("c*"), "--channels", 4)
    save_collection([f"c{n}" for n in range(4)])
    assert "in 119 frame" in assert_clean(gr_isac, *matching("c*"))
    assert "twice" in refusal(gr_isac, "c0.sigmf-meta", "c1.sigmf-meta", "c0.sigmf-meta")
    assert "twice" in refusal(gr_isac, save_collection(["c0"] * 1024))


@pytest.mark.parametrize("as_shell", [str, lambda name: name.replace(".", "").replace("_", "")])
def test_twelve_files_by_a_pattern(gr_isac, as_shell):
    for n, channel in enumerate(samples(reference.a(TARGET[1], 12))):
        channel.tofile(f"rx_{n}.cf32")
    said = assert_clean(gr_isac, *sorted(matching("*.cf32"), key=as_shell), "--sample-rate", "20M")
    assert "order of their numbers" in said
    assert "tx.cf32 is the transmit waveform" in said


def test_an_order_that_was_typed_is_kept_and_a_hole_is_named(gr_isac):
    for n, channel in enumerate(samples()[::-1]):
        channel.tofile(f"rx{n}")
    assert "warning" not in assert_clean(gr_isac, "rx3", "rx2", "rx1", "rx0", "--sample-rate", RATE)
    assert "number 2" in gr_isac(f"inspect rx0 rx1 rx3 {WAVEFORM} --sample-rate 20M")


def test_all_missing_options_are_named_at_once(gr_isac):
    samples().T.tofile("rx")
    said = gr_isac("inspect rx", status=2)
    for flag in ("--tx", "--subcarriers", "--cp", "--sample-rate", "--channels"):
        assert flag in said


def dated(*times):
    starts = (0, AT)
    return [
        {"core_sample_start": start, "core_datetime": f"2026-01-01T00:00:{time}Z"}
        for start, time in zip(starts, times, strict=False)
    ]


@pytest.mark.parametrize(
    ("captures", "header"),
    [
        (GAP, {}),
        (dated("00.000000000", f"00.{(AT + LOST) * 50:09}"), {}),
        (dated("00", f"00.{(AT + LOST) * 5:08}"), {}),
        (
            [
                {"core_sample_start": 10**6},
                {"core_sample_start": 10**6 + AT, "core_global_index": 10**6 + AT + LOST},
            ],
            {"core_offset": 10**6},
        ),
    ],
)
def test_a_marked_gap(gr_isac, captures, header):
    name = save_sigmf("r", without(samples(passing=True), AT, LOST), captures, **header)
    assert "dropped" in assert_clean(gr_isac, name)


def test_stamps_too_coarse_to_count_a_gap(gr_isac):
    captures = dated("00.000", "00.013")
    steady = save_sigmf("a", without(samples(), AT, LOST), captures)
    assert "time stamps jump" in assert_clean(gr_isac, steady)
    passing = save_sigmf("b", without(samples(passing=True), AT, LOST), captures)
    assert "time stamps jump" in refusal(gr_isac, passing)
    assert "warning" not in assert_clean(
        gr_isac, save_sigmf("c", samples(), dated("00.000", "00.001"))
    )


@pytest.mark.parametrize("lossy", [{2}, {0, 3}, {0, 1, 2, 3}])
def test_a_gap_in_some_channels(gr_isac, lossy):
    names = [
        save_sigmf(f"c{n}", without(channel, AT, LOST), GAP)
        if n in lossy
        else save_sigmf(f"c{n}", channel)
        for n, channel in enumerate(samples(passing=True))
    ]
    assert_clean(gr_isac, *names)


@pytest.mark.parametrize("marked", [0, 2])
def test_a_gap_in_all_channels_that_one_file_marks(gr_isac, marked):
    rx = without(samples(passing=True), AT, LOST)
    names = [save_sigmf(f"c{n}", rx[n], GAP if n == marked else [{}]) for n in range(4)]
    assert "used for the other files" in assert_clean(gr_isac, *names)


def test_channels_that_start_at_different_times(gr_isac):
    rx = samples()
    late = (0, 7, 0, 130)
    names = [save_sigmf(f"c{n}", rx[n, k:], [{"core_global_index": k}]) for n, k in enumerate(late)]
    assert "different times" in assert_clean(gr_isac, *names)
    names = [save_sigmf(f"c{n}", rx[n], dated(f"00.{k:06}")) for n, k in enumerate(late)]
    assert "start together" in assert_clean(gr_isac, *names)
    assert (
        isac.open_capture(
            names, waveform="tx.cf32", subcarriers=64, cyclic_prefix=16, delay=37.4
        ).start_time_s
        == 1767225600
    )


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("form", ["files", "vectors", "shorts", "first tagged"])
def test_file_meta_sink_with_an_overflow(gr_isac, detached, form):
    rx = without(samples(passing=True), AT, LOST)
    tags = [
        time_tag(0, 0),
        tag(0, "rx_freq", pmt.from_double(CARRIER)),
        tag(700, "burst", pmt.init_f32vector(2, [1, 2])),  # begins a segment with a stale time
        time_tag(AT, AT + LOST),
    ]
    for n, part in enumerate([rx] if form == "vectors" else rx):
        own = () if n and form == "first tagged" else tags
        save_by_meta_sink(f"rx{n}.dat", part, own, detached, shorts=form == "shorts")
    said = assert_clean(gr_isac, *matching("rx*"))
    assert "dropped in 1 place" in said
    assert "not used: burst" in said
    capture = isac.open_capture(
        matching("rx*"), waveform="tx.cf32", subcarriers=64, cyclic_prefix=16, delay=37.4
    )
    assert (capture.start_time_s, capture.params.carrier_hz) == (1_700_000_000.25, CARRIER)


def test_a_file_meta_sink_left_at_its_default_rate(gr_isac):
    tags = [time_tag(0, 0), time_tag(AT, AT + LOST)]
    name = save_by_meta_sink("rx", without(samples(passing=True), AT, LOST), tags, rate=32e3)
    assert "32000 Hz" in refusal(gr_isac, name)
    assert "32000 is not used" in assert_clean(gr_isac, name, "--sample-rate", RATE)


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_that_was_killed(gr_isac, detached):
    save_by_meta_sink("rx", samples(), detached=detached)
    headers = Path("rx.hdr" if detached else "rx")
    data = bytearray(headers.read_bytes())
    length = data.rindex(b"bytes\x0b") + 6
    data[length : length + 8] = bytes(8)
    headers.write_bytes(data)
    assert "9600 a channel" in gr_isac(f"inspect rx {WAVEFORM}")


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_from_the_sigmf_package(gr_isac, suffix):
    sigmf.fromfile(save_sigmf("r", samples())).tofile(f"packed{suffix}")
    assert "warning" not in assert_clean(gr_isac, f"packed{suffix}")


@pytest.mark.parametrize("collection", [True, False])
def test_an_archive_with_its_recordings_in_a_subfolder(gr_isac, collection):
    Path("top/data").mkdir(parents=True)
    for n, channel in enumerate(samples()):
        save_sigmf(f"top/data/c{n}", channel)
    if collection:
        os.rename(save_collection([f"c{n}" for n in range(4)]), "top/c.sigmf-collection")
    with tarfile.open("a.tar.bz2", "w:bz2") as archive:
        archive.add("top")
    assert ("order of their names" in assert_clean(gr_isac, "a.tar.bz2")) != collection


@pytest.mark.parametrize(
    "save",
    [
        lambda rx: np.save("rx.npy", rx),
        lambda rx: np.save("rx.npy", rx.T.astype(complex, order="C")),
        lambda rx: np.savez("rx.npz", Y=rx),
        lambda rx: scipy.io.savemat("rx.mat", {"y": rx.T}),
        lambda rx: [np.save(f"rx{n}.npy", channel) for n, channel in enumerate(rx)],
    ],
)
def test_samples_and_waveform_in_arrays(gr_isac, save):
    save(samples())
    np.save("tx.npy", np.fromfile("tx.cf32", "<c8"))
    options = WAVEFORM.replace("cf32", "npy") + " --sample-rate 20M"
    assert "warning" not in assert_clean(gr_isac, *matching("rx*"), options=options)


def points(positions):
    return [{"point": list(point)} for point in np.asarray(positions, float)]


@pytest.mark.parametrize("where", ["whole", "own", "collection"])
def test_spatial_geometry_and_channel_index(gr_isac, where):
    positions = np.outer([1.5, 0.5, -0.5, -1.5], [0, 0.7 * HALF_WAVE, 0])
    rx, names = samples(response_of(positions)), []
    for name, n in zip("abcd", (3, 1, 2, 0), strict=True):
        stated = {"whole": positions, "own": positions[n : n + 1]}.get(where)
        segment = {} if stated is None else {"spatial_element_geometry": points(stated)}
        turned = rx[n] * np.complex64(np.exp(1j * np.radians(50 * n)))
        segment |= TUNED | {"spatial_phase_offset": 50 * n}
        names.append(
            save_sigmf(name, turned, [segment], spatial_num_elements=4, spatial_channel_index=n)
        )
    if where == "collection":
        names = [save_collection("abcd", **{"spatial:element_geometry": points(positions)})]
    assert "order of their spatial:channel_index" in assert_clean(gr_isac, *names)


def test_two_radios_of_two_channels_each(gr_isac):
    rx = samples()
    names = [
        save_sigmf(f"r{n}", rx[n : n + 2], spatial_num_elements=4, spatial_channel_index=n)
        for n in (0, 2)
    ]
    assert "4 elements" in gr_isac(f"inspect {WAVEFORM}", *names)
    assert_clean(gr_isac, *names)


@pytest.mark.parametrize(
    ("captures", "header", "cause"),
    [
        ([{"core_frequency": 2.4e9}], {}, "different frequencies"),
        ([TUNED, {"core_sample_start": AT, "core_frequency": 5.9e9}], {}, "retuned"),
        ([TUNED], {"core_sample_rate": 10e6}, "sample rates"),
        ([TUNED], {"core_extensions": [{"name": "zip", "optional": False}]}, "'zip'"),
        ([TUNED], {"isac_element_spacing": 0.02}, "isac:element_spacing"),
        ([TUNED | {"spatial_element_geometry": points([[0, 0, 0]])}], {}, "no position"),
    ],
)
def test_what_could_change_the_answer_is_refused(gr_isac, captures, header, cause):
    rx = samples()
    names = [save_sigmf(f"c{n}", rx[n], [TUNED]) for n in range(3)]
    assert cause in refusal(gr_isac, *names, save_sigmf("c3", rx[3], captures, **header))


def test_what_is_not_used_is_named_and_escaped(gr_isac):
    name = save_sigmf("r\x1b[2J", samples(), [TUNED], **{"lab_\x1b]0;note": 1}, core_author="A")
    said = gr_isac(f"inspect {WAVEFORM} --conjugate --carrier 5.9G", name)
    for unused in ("lab:\\x1b]0;note", "--conjugate", "carrier_hz of 5.8e+09"):
        assert unused in said
    assert "author" not in said
    assert "\x1b" not in said + refusal(gr_isac, save_sigmf("b", samples(), core_dataset="\x1b[2J"))


def test_a_dataset_with_the_recordings_name_cannot_link_out(gr_isac):
    Path("inner").mkdir()
    name = save_sigmf("inner/r", samples(), core_dataset="r.dat")
    os.rename("inner/r.sigmf-data", "outside")
    Path("inner/r.dat").symlink_to("../outside")
    assert "out of the recording's folder" in refusal(gr_isac, name)


def test_inspect_on_one_channel_of_shorts_with_headers(gr_isac):
    for n, channel in enumerate(samples()):
        segments = [{"core_sample_start": start, "core_header_bytes": 6} for start in (0, 9000)]
        save_sigmf(f"c{n}", channel, segments, core_datatype="ci16_le", core_dataset=f"c{n}.dat")
        data = np.round(channel.view("f4") * 2e6).astype("<i2").tobytes()
        Path(f"c{n}.dat").write_bytes(b"header" + data[:36000] + b"header" + data[36000:])
    assert "no faults found" in gr_isac(f"inspect {WAVEFORM}", *matching("c*"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--sample-rate 20", "20M"),
        ("--subcarrier-spacing 312.5", "312.5k"),
        ("--carrier 5800", "5800MHz"),
        ("--carrier 5.8", "5.8GHz"),
        ("--carrier 5.8G --element-spacing 25.8", "25.8mm"),
        ("--carrier 5.8G --circle 40", "lengths are in metres"),
        ("--frame-interval 4n", "shorter than one symbol"),
    ],
)
def test_values_in_the_wrong_unit(gr_isac, options, cause):
    said = refusal(gr_isac, save_sigmf("r", samples()), *options.split())
    assert cause in said


def test_no_other_datatype_is_proposed_unless_it_shows_the_waveform(gr_isac):
    shredded = [
        {"core_sample_start": at, "core_global_index": 641 * at} for at in range(0, 9600, 20)
    ]
    assert "--datatype" not in refusal(gr_isac, save_sigmf("r", samples(), shredded))
    np.round(samples().T.copy().view("f4") * 2e6).astype("<i2").tofile("rx")
    raw = ("rx", "--channels", 4, "--sample-rate", RATE)
    assert "--datatype ci16_le" in refusal(gr_isac, *raw)
    assert_clean(gr_isac, *raw, "--datatype", "CI16_LE")


def test_a_copied_channel_is_named(gr_isac):
    name = save_sigmf("r", samples()[[0, 1, 2, 1]])
    assert "channels 1 and 3 hold the very same" in gr_isac(f"inspect {name} {WAVEFORM}")


def test_the_rate_of_a_stream_that_was_interleaved_is_asked_for(gr_isac):
    name = save_by_meta_sink("rx", samples().T.ravel(), rate=4 * RATE)
    assert "--sample-rate" in refusal(gr_isac, name, "--channels", 4)
    assert_clean(gr_isac, name, "--channels", 4, "--sample-rate", RATE)
