# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole radar with the transmitter apart, from samples that NumPy has made."""

from pathlib import Path

import numpy as np
import pytest
from air import LENGTH, SDR, waveform
from bistatic_scenes import Field, Point, dvb_t, track_errors
from gnuradio import blocks, gr, isac

MAST, DWELL_S = (30, -55), 0.02
CARS = [Point((70, 25), -20, (14, 0)), Point((110, -10), -22, (-18, 1))]
HOUSES = [Point((90, 60), 0), Point((130, 20), -5)]
RAW = "rx.cf32 --tx tx.cf32 --channels 4 --sample-rate 20e6 --carrier 5.8e9 --transmitter 30 -55"


@pytest.fixture(scope="module")
def street():
    scene = Field(MAST, CARS + HOUSES, direct_db=30)
    sent = np.resize(waveform(scene.rng, 512), 14_000 * LENGTH).astype(np.complex64)
    return scene, sent, scene.samples(sent, offset_hz=3000)


@pytest.fixture
def files(street):
    street[1].tofile("tx.cf32")
    street[2].T.tofile("rx.cf32")


def assert_follows(tracks, points, metres):
    assert len(set(tracks["track"])) == len(points)
    misses = np.array([abs(track_errors(tracks, each)[0]) for each in points])
    assert set(misses.argmin(axis=0)) == set(range(len(points)))
    assert misses.min(axis=0).max() < metres


def test_track_needs_no_anchor(gr_isac, street, files):
    said = gr_isac(
        f"track {RAW} -o t.csv --dwell {DWELL_S} --save-calibration c.json --report r.html"
    )
    assert_follows(isac.read_tracks("t.csv"), CARS, 2)
    assert "62.65 m away at -61.4°" in said
    assert "warning" not in said
    assert isac.loss_db(isac.Calibration.load("c.json").kappa, street[0].kappa) < 0.02
    assert "62.65 m away" in Path("r.html").read_text()


def test_calibrate_and_detect_need_none_either(gr_isac, street, files):
    gr_isac(f"calibrate {RAW} -o c.json")
    assert isac.loss_db(isac.Calibration.load("c.json").kappa, street[0].kappa) < 0.05
    search = f"--max-speed 40 --dwell {DWELL_S} --remove-clutter --max-targets 4 --pfa 1e-4"
    gr_isac(f"detect {RAW} -o d.csv --learn --tracks t.csv {search}")
    assert_follows(isac.read_tracks("t.csv"), CARS, 2)


def test_the_block_takes_the_direct_path_from_its_demodulator(street):
    top = gr.top_block()
    radar = isac.radar(SDR.replace(transmitter_m=MAST), tracks_path="t.csv", dwell_s=DWELL_S)
    for port, samples in enumerate([*street[2], street[1]]):
        samples.tofile(f"{port}.cf32")
        top.connect(blocks.file_source(gr.sizeof_gr_complex, f"{port}.cf32"), (radar, port))
    isac.run(top)
    assert_follows(isac.read_tracks("t.csv"), CARS, 2)


@pytest.mark.parametrize("sharing", ["together", "turns", "one stream"])
def test_the_block_takes_two_transmitters_that_stand_apart(sharing):
    scene = Field(MAST, CARS + HOUSES, transmitters=2, direct_db=30)
    loops = np.array([waveform(scene.rng, 512) for _ in range(2)], np.complex64)
    if sharing == "turns":
        loops *= np.arange(loops.shape[1]) // LENGTH % 2 == [[0], [1]]
    if sharing == "one stream":
        loops[1] = 0.3j * loops[0]
    top, params = gr.top_block(), SDR.replace(elements=8, transmitters=2, transmitter_m=MAST)
    radar = isac.radar(params, loops, tracks_path="t.csv", dwell_s=DWELL_S)
    for port, samples in enumerate(scene.samples(np.tile(loops, 20))):
        samples.tofile(f"{port}.cf32")
        top.connect(blocks.file_source(gr.sizeof_gr_complex, f"{port}.cf32"), (radar, port))
    isac.run(top)
    assert_follows(isac.read_tracks("t.csv"), CARS, 2)
    assert isac.loss_db(radar.calibration().receiver_kappa, scene.kappa) < 0.02
    assert radar.calibration().transmitters == (1 if sharing == "one stream" else 2)


def test_a_reference_antenna_and_a_dvb_t_mast_are_a_passive_radar(gr_isac):
    """Nothing is known of what is sent, but for what a fifth antenna hears of it."""
    rate, mast = 64e6 / 7, (3000, -4000, 150)
    planes = [Point((2500, 800), -32, (-60, 20)), Point((1200, -100), -28, (50, 45))]
    scene = Field(mast, [*planes, Point((900, 700), 0)], carrier_hz=6e8, rate_hz=rate, direct_db=25)
    sent = dvb_t(1800)
    scene_at_the_dish = Field(mast, [], 1, carrier_hz=6e8, rate_hz=rate, direct_db=50, seed=1)
    heard = [scene.samples(sent, offset_hz=400), scene_at_the_dish.samples(sent, offset_hz=400)]
    np.vstack(heard).T.tofile("rx.cf32")
    gr_isac(
        f"track rx.cf32 --channels 5 --reference-channel 4 --sample-rate {rate} --carrier 6e8",
        *("--transmitter", *mast, "--max-speed", 100, "--dwell", 0.05, "-o", "t.csv"),
    )
    assert_follows(isac.read_tracks("t.csv"), planes, 60)  # which is 1.3° at 2.6 km
