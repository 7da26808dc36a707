# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated radio as a block and on the command line."""

import shlex
import tracemalloc
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, isac
from helpers import assert_located

SDR = isac.parameters(4, 256, 20e6 / 256, 5.8e9, cyclic_prefix=32)
ABOUT = "--channels 4 --sample-rate 20e6 --cp 32 --carrier 5.8e9"


@pytest.mark.parametrize(("length", "max_items"), [(1, 100), (700, 1), (30_001, 10_000)])
@pytest.mark.parametrize("clock_ppm", [-900, 900])
def test_the_block_gives_the_kernels_samples_to_the_last_and_moves_tags(
    length, max_items, clock_ppm
):
    settings = {"typical": True, "clock_ppm": clock_ppm, "seed": 5}
    sent = np.random.default_rng(0).normal(size=(4, length, 2)) @ [1, 1j]
    kernel = isac.kernel.radio(SDR, **settings)
    kernel.push(sent)
    kernel.finish()
    expected = kernel.pull(2 * length)

    top, radio, marked = gr.top_block(), isac.radio(SDR, **settings), length * 3 // 4
    sources, sinks = [], [blocks.vector_sink_c() for _ in sent]
    for n, row in enumerate(sent):
        tag = {"offset": marked, "key": pmt.intern("mark"), "value": pmt.from_long(n)}
        tags = [gr.python_to_tag(tag | {"srcid": pmt.PMT_F})]
        sources.append(blocks.vector_source_c(row, False, 1, tags))
        top.connect(sources[n], (radio, n), sinks[n])
    for _ in range(2):
        isac.run(top, max_items)
        np.testing.assert_array_equal([sink.data() for sink in sinks], expected)
        for n, sink in enumerate(sinks):
            (tag,) = sink.tags()
            assert pmt.to_long(tag.value) == n
            assert tag.offset == pytest.approx(marked / (1 + (clock_ppm + 2) * 1e-6), abs=1)
            sources[n].rewind()
            sink.reset()


@pytest.mark.parametrize(
    ("options", "faults"),
    [
        ("--typical-radio", isac.Faults.typical()),
        (
            "--typical-radio --without packets crystal --leakage 30 --dc -30 --tone 20 5 1e6",
            isac.Faults.typical(
                ["packets", "crystal"], leakage_db=30, dc_db=-30, tones=[(20, 5, 1e6)]
            ),
        ),
        (
            "--droop 1 --ripple 2 --mismatch 0.1 --crystal-ppm 3 --clock-ppm 4 --carrier-ppm 5 "
            "--carrier-offset 6 --wander 7 --wander-period 0.01 --linewidth 8 --iq-image -9 "
            "--dc-over-noise 10 --packets 11 12 0.5",
            isac.Faults(
                droop_db=1,
                ripple_db=2,
                mismatch=0.1,
                crystal_ppm=3,
                clock_ppm=4,
                carrier_ppm=5,
                carrier_offset_hz=6,
                wander_ppm=7,
                wander_period_s=0.01,
                linewidth_hz=8,
                image_dbc=-9,
                dc_over_noise_db=10,
                packets=[(11, 12, 0.5)],
            ),
        ),
    ],
    ids=["typical", "overridden", "each"],
)
def test_the_options_are_the_faults(gr_isac, options, faults):
    gr_isac(f"simulate c.cf32 {ABOUT} --frames 30 --target 60 10 --loop 0 --bursts 4 99 {options}")
    radio = isac.RadioSimulator(isac.Simulator(SDR, targets=[(60, 10)]), faults, 0, (4, 99))
    expected = np.hstack([samples for samples, _ in radio.batches(30)])
    np.testing.assert_array_equal(np.fromfile("c.cf32", "<c8").reshape(-1, 4).T, expected)
    sent = np.concatenate(list(radio.transmitted(30)))
    np.testing.assert_array_equal(np.fromfile("c.tx.cf32", "<c8"), sent)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--without tones", "goes with --typical-radio"),
        ("--bursts 0 10", "at least 1 symbol"),
        ("--tone 15", "a tone is a level"),
        ("--loop 100000", "loop must have 0 to"),
    ],
)
def test_bad_options_are_refused(gr_isac, options, cause):
    assert cause in gr_isac(f"simulate c.cf32 {ABOUT} {options}", status=2)
    assert list(Path().iterdir()) == []


def test_memory_does_not_grow_with_the_transmit_file(gr_isac):
    peaks = []
    for frames in (3000, 12_000):
        tracemalloc.start()
        gr_isac(f"simulate c.cf32 --channels 2 --loop 0 --random-targets 0 --frames {frames}")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    size = Path("c.tx.cf32").stat().st_size
    assert size == 12_000 * 274 * 8
    assert peaks[1] - peaks[0] < size / 10


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("my rx.cf32", "--cp 32 --delay 137.4 --leakage 40"),
        ("c.cf32", "--cp 32 --delay 20 --element-spacing 0.02 --datatype ci16_le"),
        ("c.sigmf-meta", "--cp 32 --delay 20"),
        ("c.npy", "--element-spacing 0.02"),
        ("c.npz", ""),
        ("c.npy", "--circle 0.015"),
        ("c.cf32", "--cp 32 --delay 20 --circle 0.015 --coupling"),
        ("c.npz", "--circle 0.015 --coupling"),
    ],
)
def test_the_line_that_simulate_prints_finds_its_targets(gr_isac, name, options):
    scene = "--channels 4 --subcarrier-spacing 78125 --carrier 5.8e9 --frames 40 --snr 50"
    said = gr_isac(f"simulate --target 60 10 --target 110 -25 -3 {scene} {options}", name)
    pasted = shlex.split(said.partition("read it with:")[2].splitlines()[0])
    kappa = Path(name).with_suffix(".kappa.json")
    gr_isac("detect -o out.csv --max-targets 2 --pfa 1e-6", name, "--calibration", kappa, *pasted)
    assert_located(isac.read_detections("out.csv"), [(60, 10), (110, -25)], 0.5, 1)
