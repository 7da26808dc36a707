# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames as other programs store them give the clean result, or name the cause."""

import inspect
import json
import shutil
from dataclasses import fields
from itertools import permutations
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from frame_scenes import FRAMES, SPACING, assert_clean_frames, hint_in, scene
from gnuradio import blocks, gr, isac
from gnuradio.isac import arrays
from gnuradio.isac.captures import Options
from gnuradio.isac.captures.frame_writer import FrameWriter
from gnuradio.isac.captures.sample_writer import Layout, write_samples
from helpers import SMALL, attach, from_arrays, rejects, shell
from recorded import TARGET, tag, time_tag

CIRCLE = SMALL.replace(elements=5, element_positions_m=arrays.circle(5, 0.002), sector_deg=None)


def test_names_in_another_case(gr_isac):
    y, x = scene()
    np.savez("c.npz", y=y, X=x, **SPACING, note="in the yard", gain=3)
    assert "not used: note, gain" in assert_clean_frames(gr_isac, "c.npz")


def test_other_names_are_listed_and_each_hint_works(gr_isac):
    y, x = scene()
    np.savez("c.npz", y, np.linspace(1, 2, 64), x, **SPACING)
    said = gr_isac("inspect c.npz", status=2)
    assert "arr_0 (complex128 [100, 8, 64])" in said
    named = hint_in(said, "--variable")
    named += hint_in(gr_isac("inspect c.npz", *named, status=2), "--variable")
    assert "not used: arr_1" in assert_clean_frames(gr_isac, "c.npz", *named)


def test_a_spacing_under_another_name_is_not_passed_over(gr_isac):
    y, x = scene()
    np.savez("c.npz", Y=y, x=x, element_spacing=0.0258, carrier_hz=5.8e9, **SPACING)
    assert_clean_frames(
        gr_isac, "c.npz", *hint_in(gr_isac("inspect c.npz", status=2), "--variable")
    )


@pytest.mark.parametrize("modulated", [True, False])
@pytest.mark.parametrize("order", list(permutations(range(3)))[1:])
def test_axes_in_another_order_are_never_read_in_silence(gr_isac, order, modulated):
    y, x = scene(modulated=modulated)
    symbols = {"x": x.T if order.index(0) > order.index(2) else x} if modulated else {}
    np.savez("c.npz", Y=y.transpose(order).copy(), **symbols, **SPACING)
    right = "--axes " + ",".join(["frames", "elements", "subcarriers"][axis] for axis in order)
    assert right in gr_isac("detect c.npz -o out.csv", status=2)
    assert_clean_frames(gr_isac, "c.npz", *right.split())


@pytest.mark.parametrize("seed", range(3))
def test_the_usual_order_is_not_doubted_and_frames_last_is(gr_isac, seed):
    rng = np.random.default_rng(seed)
    y, x = scene(rng.uniform(20, 200, FRAMES), rng.uniform(-60, 60, FRAMES), 4, seed=seed)
    np.savez("c.npz", Y=y, x=x, **SPACING)
    assert "no faults found" in gr_isac("inspect c.npz")
    np.savez("c.npz", Y=y.T, x=x.T, **SPACING)
    assert "--axes subcarriers,elements,frames" in gr_isac("inspect c.npz", status=2)


def test_options_that_do_not_apply_are_named(gr_isac):
    y, x = scene()
    np.savez("c.npz", Y=y, x=x, **SPACING)
    assert "--cp, --delay: not used" in assert_clean_frames(
        gr_isac, "c.npz", "--cp", 4, "--delay", 3
    )
    assert "--channels says 4" in gr_isac("inspect c.npz --channels 4", status=2)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_what_octave_writes(gr_isac):
    shell(
        "octave-cli",
        "--no-init-file",
        "--eval",
        f"""rand("seed", 1); x = exp(0.5i * pi * randi(4, {FRAMES}, 64));
        a = exp(-1i * pi * sind({TARGET[1]}) * (0:7));
        b = exp(-4i * pi * 240e3 * {TARGET[0]} / 299792458 * (0:63));
        Y = a .* permute(b .* x, [1 3 2]); subcarrier_spacing_hz = 240e3; site = "yard";
        for form = {{"v6", "v7", "hdf5", "text", "binary", "zip"}}
            save(["-" form{{1}}], [form{{1}} ".mat"], "Y", "x", "subcarrier_spacing_hz", "site");
        end
        run = struct("Y", single(Y), "x", x, "setup", struct("subcarrier_spacing_hz", 240e3));
        save -v7 struct.mat run; run.Y = Y; save -hdf5 struct5.mat run;
        run = struct("site", "gården", "log", {{{{1, "ab"}}}}, "on", true, "k", 1:3,
            "s", sparse(2, 2), "none", [], "rows", ["abc"; "def"], "two", "ab", "Y", Y, "x", x,
            "subcarrier_spacing_kHz", int16(240));
        save -v6 mixed6.mat run; run.site = ["ab"; "cd"]; run.log = {{1, ["a"; "b"; "c"]}};
        save -v7 mixed.mat run;
        Y = permute(Y, [3 2 1]); x = x.'; save -v7 last.mat Y x subcarrier_spacing_hz""",
    )
    for name in ("v6", "v7", "hdf5"):
        assert "not used: site" in assert_clean_frames(gr_isac, f"{name}.mat")
    for name in ("struct", "struct5"):
        assert "not used" not in assert_clean_frames(gr_isac, f"{name}.mat")
    for name in ("mixed", "mixed6"):
        assert "not used: run.site, run.log" in assert_clean_frames(gr_isac, f"{name}.mat")
    for name in ("text", "binary", "zip"):
        assert "save -v7" in gr_isac(f"inspect {name}.mat", status=2)
    assert_clean_frames(
        gr_isac, "last.mat", *hint_in(gr_isac("inspect last.mat", status=2), "--axes")
    )


@pytest.mark.parametrize("name", ["cascade86", "movers8"])
def test_raw_fmcw_sweeps(gr_isac, recordings, name):
    stored = dict(np.load(recordings / f"{name}.npz"))
    np.savez("raw.npz", **stored | {"Y": stored["Y"].conj()})
    assert "--conjugate" in gr_isac("inspect raw.npz")
    assert "--conjugate" not in gr_isac("detect raw.npz --conjugate -o a.csv")
    gr_isac("detect -o b.csv", recordings / f"{name}.npz")
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


@pytest.mark.parametrize("name", ["wifi4_a", "wifi4_b"])
def test_wifi_estimates_have_a_new_delay_in_each_packet(gr_isac, recordings, name):
    assert "the delay wanders" in gr_isac("inspect", recordings / f"{name}.npz")


@pytest.mark.parametrize(
    ("ranges", "wanders"),
    [
        (np.random.default_rng(0).uniform(50, 70, FRAMES), True),
        (20 + 4 * np.arange(FRAMES), False),
        (65.9, False),
    ],
)
def test_a_wandering_delay_is_told_from_a_mover(gr_isac, ranges, wanders):
    y, x = scene(ranges)
    np.savez("c.npz", Y=y, x=x, **SPACING)
    assert ("wanders" in gr_isac("inspect c.npz")) == wanders


@pytest.mark.parametrize("elements", [2, 4, 64])
def test_the_papers_scenario_has_no_wandering_delay(gr_isac, elements):
    gr_isac(f"simulate c.npz --frames 100 --presence 1 --snr 40 --elements {elements}")
    assert "wanders" not in gr_isac("inspect c.npz")


def test_subcarriers_with_dc_first(gr_isac):
    y, x = scene()
    used = abs(np.arange(64) - 32) <= 26
    np.savez("c.npz", Y=np.fft.ifftshift(y * used, -1), x=np.fft.ifftshift(x * used, -1), **SPACING)
    assert "fftshift" in gr_isac("inspect c.npz")


def stored_version(name):
    if name.endswith(".npz"):
        return np.load(name)["version"]
    return json.loads(Path(name).read_text())["global"]["isac:version"]


@pytest.mark.parametrize("name", ["c.npz", "c.sigmf-meta"])
@pytest.mark.parametrize(
    ("params", "read", "version"),
    [
        (SMALL, SMALL, 1),
        (
            SMALL.replace(element_positions_m=arrays.line(16, 2**-9)),
            SMALL.replace(element_spacing_m=2**-9),
            1,
        ),
        (CIRCLE.replace(elevation_deg=(0, 30)), None, 2),
    ],
)
def test_the_writers_keep_the_array(name, params, read, version):
    writer = FrameWriter(name, params)
    writer.write(isac.Frames.of(np.ones((params.elements, 64), complex), None, params.sector_deg))
    writer.commit()
    assert isac.capture_parameters(name) == (read or params)
    assert stored_version(name) == version


def test_a_collection_keeps_the_array_for_other_programs_too():
    rx = np.ones((5, 640), np.complex64)
    write_samples("c.sigmf-collection", CIRCLE, rx[0], [rx], Layout())
    assert (
        isac.capture_parameters("c.sigmf-collection").element_positions_m
        == CIRCLE.element_positions_m
    )
    collection = sigmf.fromfile("c.sigmf-collection")
    stated = collection.get_collection_field("spatial:element_geometry")
    np.testing.assert_array_equal([each["point"] for each in stated], CIRCLE.element_positions_m)
    assert collection.get_SigMFFile(stream_index=3).get_global_field("spatial:channel_index") == 3


def test_options_describe_the_array():
    np.savez(
        "c.npz", Y=np.ones((5, 64), complex), carrier_hz=60e9, element_spacing_m=0.002, **SPACING
    )
    np.savetxt("array.csv", CIRCLE.element_positions_m, delimiter=",", header="x,y,z")
    for option in ({"circle_radius_m": 0.002}, {"array": "array.csv"}):
        capture = isac.open_capture("c.npz", **option)
        np.testing.assert_allclose(capture.params.element_positions_m, CIRCLE.element_positions_m)
        assert capture.params.sector_deg == (-180, 180)
        assert "element_spacing_m is not used" in capture.notes()[0]
    with rejects("only one"):
        isac.open_capture("c.npz", circle_radius_m=0.002, array="array.csv")
    with rejects("other element positions"):
        isac.capture_source(
            CIRCLE.replace(
                **SPACING, sector_deg=(-90, 90), element_positions_m=arrays.circle(5, 0.003)
            ),
            "c.npz",
            circle_radius_m=0.002,
        )


@pytest.mark.parametrize("suffix", [".npz", ".sigmf-meta"])
def test_the_blocks_keep_time_and_carrier(suffix):
    frames = isac.Simulator(SMALL).frames(30)
    tags = [
        tag(at, "rx_freq", pmt.from_double(hz)) for at, hz in ((0, 59e9), (10, 59e9), (20, 61e9))
    ]
    top = gr.top_block()
    attach(
        top, from_arrays(frames, [time_tag(0, 0), *tags]), isac.capture_sink(SMALL, f"c{suffix}")
    )
    isac.run(top)
    parts = [isac.open_capture(name + suffix) for name in ("c", "c.2")]
    assert [(each.params.carrier_hz, each.frames) for each in parts] == [(59e9, 20), (61e9, 10)]
    np.testing.assert_array_equal(next(parts[1].batches()).y, frames.y[20:])

    top, source = gr.top_block(), isac.capture_source(parts[0].params, f"c{suffix}")
    sink = blocks.vector_sink_c(SMALL.frame_length)
    top.connect(source, sink)
    top.connect((source, 1), blocks.null_sink(8 * 64))
    isac.run(top)
    times = [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == "rx_time"]
    assert times == [(0, (1_700_000_000, 0.25))]


@pytest.mark.parametrize(
    "function", [isac.open_capture, isac.capture_parameters, isac.capture_source.__init__]
)
def test_every_option_is_a_keyword(function):
    keywords = {*inspect.signature(function).parameters, "fallback"}
    assert keywords - {"self", "params", "path", "paths", "repeat"} == {
        each.name for each in fields(Options)
    }
