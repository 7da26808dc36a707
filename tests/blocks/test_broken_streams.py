# SPDX-License-Identifier: GPL-3.0-or-later
"""The Radar block behind a radio that overflows and underflows, on samples from the equations."""

import numpy as np
import pmt
import pytest
from air import SDR, WALLS, Air, assert_sees, receive, waveform
from gnuradio import blocks, gr, isac
from helpers import rejects

RATE_HZ = 2e6
PARAMS = isac.parameters(2, 64, RATE_HZ / 64, carrier_hz=5.8e9, cyclic_prefix=16, range_m=(0, 1100))
MOVERS = [(4, 9.0), (9, -3.0)]  # samples of delay, m/s
DWELL_S = 0.04
START_S = 1000


def data(symbols):
    return isac.make_waveform(PARAMS, symbols, unused=[*range(6), 32, *range(59, 64)])


def heard(on_air):
    """The leakage, and two movers of about 45 dB in a dwell."""
    rng, time_s = np.random.default_rng(0), np.arange(len(on_air)) / RATE_HZ
    samples = rng.normal(0, 0.5**0.5, (2, 2 * len(on_air))).view(complex) + 30 * on_air
    for delay, mps in MOVERS:
        turning = np.exp(-4j * np.pi * mps * time_s * PARAMS.carrier_hz / isac.SPEED_OF_LIGHT)
        samples += 0.5 * np.roll(on_air, delay) * turning
    return (samples / 300).astype(np.complex64)


def stamp(offset, whole, fraction):
    value = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
    return gr.python_to_tag({"offset": int(offset), "key": pmt.intern("rx_time"), "value": value})


def detections(received, *, loop=None, sent=None, tags=()):
    top = gr.top_block()
    guess = isac.Calibration(np.ones(2, np.complex64))
    radar = isac.radar(
        PARAMS, loop, dwell_s=DWELL_S, pfa=1e-6, calibration=guess, detections_path="found.csv"
    )
    for port, row in enumerate([*received, *([] if sent is None else [sent])]):
        marks = [stamp(0, START_S, 0), *tags] if port == 0 else []
        top.connect(blocks.vector_source_c(row, False, 1, marks), (radar, port))
    isac.run(top)
    found = isac.read_detections("found.csv")
    right = [
        (abs(found["range_m"] - delay * PARAMS.range_resolution_m) < 30)
        & (abs(found["velocity_mps"] - mps) < 0.5)
        for delay, mps in MOVERS
    ]
    assert np.any(right, axis=0).all(), found[~np.any(right, axis=0)]
    assert radar.demodulator.report().state == "locked"
    return [found["time_s"][each] - START_S for each in right]


@pytest.mark.parametrize("empty_stamps", [False, True])
def test_ten_overflows_of_unknown_length_in_a_loop_give_no_ghost(empty_stamps):
    loop, rng = data(16), np.random.default_rng(1)
    received = heard(np.tile(loop, 2400))
    starts = 270_000 * np.arange(1, 11) + rng.integers(0, 40_000, 10)
    lengths = rng.integers(2_000, 12_000, 10)
    kept = np.delete(received, np.concatenate(list(map(np.arange, starts, starts + lengths))), 1)
    places = starts - np.cumsum(lengths) + lengths
    tags = [stamp(each, 0, -1e-9) for each in places if empty_stamps]
    for times_s in detections(kept, loop=loop, tags=tags):
        assert len(times_s) >= 32  # of 37 dwells; each overflow may cost half of one
        assert times_s.min() >= 0
        assert times_s.max() == pytest.approx(kept.shape[1] / RATE_HZ, abs=3 * DWELL_S)


@pytest.mark.parametrize("pause", [3_001, 300_001, 2_500_001])
@pytest.mark.parametrize("overflow", [False, True], ids=["heard", "with an overflow"])
def test_it_locks_again_after_the_transmitter_ran_dry_and_keeps_the_time(pause, overflow):
    sent, stop = data(45_000), 400_037  # the stream goes on after the test's samples have ended
    received = heard(np.insert(sent[:960_000], stop, np.zeros(pause)))
    end_s, tags = received.shape[1] / RATE_HZ, []
    if overflow:  # as when the whole computer stalls
        back = stop + pause + 50_000
        received = np.delete(received, np.s_[stop - 1000 : back], axis=1)
        tags = [stamp(stop - 1000, START_S + int(back // RATE_HZ), back / RATE_HZ % 1)]
    for times_s in detections(received, sent=sent, tags=tags):
        assert np.sum(times_s > (stop + pause) / RATE_HZ) >= 4
        assert times_s.max() == pytest.approx(end_s - DWELL_S, abs=DWELL_S)


def test_detections_with_an_empty_angle_are_read_and_an_empty_range_is_not(tmp_path):
    header = "frame,angle_deg,range_m,x_m,y_m,snr_db,peak,pfa,gamma_re,gamma_im,version\n"
    (path := tmp_path / "rows.csv").write_text(header + "0,,5,,,20,1,0,1,0,1\n")
    assert np.isnan(isac.read_detections(path)["angle_deg"]).all()
    path.write_text(header + "0,3,,1,1,20,1,0,1,0,1\n")
    with rejects("range_m"):
        isac.read_detections(path)


def test_a_channel_whose_path_a_search_missed_gets_it_back():
    """The radio pauses after each loop, so some searches see only a part of a burst."""
    rng = np.random.default_rng(1)
    loop = waveform(rng)
    samples, kappa = Air(scene=WALLS).record(rng, np.pad(loop, (0, 1500)), 600)
    frames, report = receive(isac.kernel.demodulator(SDR, loop), samples)
    assert report.deaf == []
    frames = frames[np.flatnonzero(frames.x.any(axis=1))]
    assert len(frames) > 300
    assert_sees(frames, kappa, run=0)
