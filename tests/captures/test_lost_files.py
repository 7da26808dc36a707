# SPDX-License-Identifier: GPL-3.0-or-later
"""A full disk or a kill loses no recording, and the error names the file."""

import json
import resource
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import gr, isac
from gnuradio.isac.captures.frame_writer import FrameWriter
from gnuradio.isac.tracking import TrackWriter
from helpers import attach, from_arrays, shell

PARAMS = isac.parameters(4, 64)
FRAMES = isac.Simulator(PARAMS).frames(1000)  # each with a sector of its own
FRAME_BYTES = 5 * 64 * 8
JOURNAL = "c.partial.sigmf-meta"
SIZE = "--elements 4 --subcarriers 64"


@contextmanager
def files_of_at_most(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def record(name):
    top = gr.top_block()
    attach(top, from_arrays(FRAMES), isac.capture_sink(PARAMS, name))
    isac.run(top)


def assert_holds(name, count, sectors=False):
    kept = isac.Frames.joined(list(isac.open_capture(name).batches()))
    for found, sent in zip(kept.arrays[: 2 + sectors], FRAMES[:count].arrays, strict=False):
        np.testing.assert_array_equal(found, sent)


def names():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize("name", ["c.npz", "c.npy", "c.sigmf", "c.sigmf-meta"])
def test_a_disk_that_fills_while_recording(name):
    Path(name).write_text("earlier")
    with (
        pytest.raises(isac.FlowgraphError, match=f"write {name}: .* 700 frames .*{JOURNAL}"),
        files_of_at_most(700 * FRAME_BYTES + 100),
    ):
        record(name)
    assert_holds(JOURNAL, 700)
    assert Path(name).read_text() == "earlier"


@pytest.mark.parametrize("name", ["c.npz", "c.sigmf"])
def test_a_disk_that_fills_only_while_packing(name):
    with (
        pytest.raises(isac.FlowgraphError, match=f"write {name}: .* 1000 frames .*{JOURNAL}"),
        files_of_at_most(1000 * FRAME_BYTES),
    ):
        record(name)
    assert names() == ["c.partial.sigmf-data", JOURNAL]
    assert_holds(JOURNAL, 1000)


def test_a_disk_that_fills_within_the_metadata():
    writer = FrameWriter("c.npz", PARAMS)
    writer.write(FRAMES[:100])
    with (
        pytest.raises(OSError, match=r"c\.npz"),
        files_of_at_most(Path(JOURNAL).stat().st_size + 99),
    ):
        writer.write(FRAMES[100:])
    sigmf.fromfile(JOURNAL).validate()
    assert_holds(JOURNAL, 100, sectors=True)


def test_a_kill_within_the_metadata():
    writer = FrameWriter("c.npz", PARAMS)
    writer.write(FRAMES[:100])
    data, start = Path("c.partial.sigmf-data").read_bytes(), Path(JOURNAL).read_bytes()
    writer.write(FRAMES[100:102])
    whole = Path(JOURNAL).read_bytes()
    Path("c.partial.sigmf-data").write_bytes(data)
    for written in range(len(start) - 6, len(whole), 3):
        Path(JOURNAL).write_bytes(whole[:written] + start[written:])
        assert isac.capture_parameters(JOURNAL) == PARAMS


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_flowgraph_leaves_its_frames_and_the_next_one_keeps_them(number):
    script = f"""
import os, time
from gnuradio import gr, isac
from helpers import simulated, attach
top, params = gr.top_block(), isac.parameters(4, 64)
y, x = simulated(top, params, 0)
sink = attach(top, (y, x), isac.capture_sink(params, "c.npz"))
top.start(50)
while sink.nitems_read(0) < 1000:
    time.sleep(0.001)
os.kill(os.getpid(), {number:d})
"""
    prelude = f"import sys; sys.path.append({str(Path(__file__).parents[1] / 'support')!r})"
    shell(sys.executable, "-c", prelude + script, status=-number)
    record("c.npz")
    assert names() == ["c.npz", "c.partial.sigmf-data", JOURNAL]
    kept = isac.Frames.joined(list(isac.open_capture(JOURNAL).batches()))[:1000]
    for found, sent in zip(kept.arrays, FRAMES.arrays, strict=True):
        np.testing.assert_allclose(found, sent, atol=1e-5)


def test_a_recording_goes_through_a_link_to_another_folder():
    Path("disk").mkdir()
    Path("c.npz").symlink_to("disk/real.npz")
    record("c.npz")
    assert Path("c.npz").is_symlink()
    assert_holds("disk/real.npz", 1000)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("detect c.npz -o out.csv --report", "full.html"),
        ("detect c.npz -o out.csv --frame-interval 1e-3 --tracks", "full.csv"),
        ("detect c.npz -o out.csv --learn --save-calibration", "full.json"),
        ("detect c.npz -o", "full.csv"),
        ("calibrate c.npz -o", "full.json"),
        (f"simulate {SIZE} --frames 4", "full.npz"),
        (f"simulate {SIZE} --frames 4", "full.sigmf"),
        ("simulate --channels 4 --delay 0 --frames 4", "full.cf32"),
    ],
)
def test_a_full_disk_names_the_output(gr_isac, line, name):
    gr_isac(f"simulate c.npz --frames 300 --snr 30 {SIZE}")
    Path(name).symlink_to("/dev/full")
    assert f"cannot write {name}: No space left" in gr_isac(line, name, status=1)


@pytest.mark.parametrize("name", ["c.npy", "c.sigmf-meta", "c.sigmf-collection", "c.cf32"])
def test_a_simulation_that_does_not_fit_names_its_file_and_leaves_nothing(gr_isac, name):
    with files_of_at_most(100_000):
        size = "--channels 4 --delay 0" if name in ("c.sigmf-collection", "c.cf32") else SIZE
        said = gr_isac(f"simulate {name} --frames 300 {size}", status=1)
    assert f"cannot write {name}: File too large" in said
    assert names() == []


def test_a_full_temporary_folder_is_not_put_down_to_the_capture():
    np.savez("c.npz", Y=np.asfortranarray(FRAMES.y), subcarrier_spacing_hz=240e3)
    with pytest.raises(OSError, match=r"copy of .*c\.npz.*TMPDIR"), files_of_at_most(100_000):
        isac.open_capture("c.npz")


@pytest.mark.parametrize("params", [PARAMS, PARAMS.replace(carrier_hz=None)])
def test_our_sigmf_has_what_the_spatial_extension_requires(params):
    writer = FrameWriter("c.sigmf-meta", params)
    writer.write(FRAMES[:3])
    writer.commit()
    sigmf.fromfile("c.sigmf-meta").validate()
    document = json.loads(Path("c.sigmf-meta").read_text())
    about = document["global"]
    assert {"name": "spatial", "version": "1.1.0", "optional": True} in about["core:extensions"]
    assert (about["spatial:num_elements"], about["spatial:channel_index"]) == (4, 0)
    points = document["captures"][0]["spatial:element_geometry"]
    assert [list(each) for each in points] == [["point" if params.carrier_hz else "unknown"]] * 4
    assert isac.capture_parameters("c.sigmf-meta") == params


def test_tracks_that_do_not_fit_name_their_file():
    writer = TrackWriter("tracks.csv")
    with pytest.raises(OSError, match=r"write tracks\.csv"), files_of_at_most(100_000):
        writer.write(np.zeros(10_000, isac.TRACK))
