# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver with several transmitters, on samples from plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from air import CAR, LENGTH, SDR, WALLS, normal, receive
from gnuradio import isac
from helpers import tally
from pairs_air import PairsAir, streams

FAULTY = {"offset_hz": 9000, "linewidth_hz": 10, "image_dbc": -30, "backoff_db": 8}
FASTEST = 40  # m/s, at which a target turns by 0.0223 cycles in a symbol


def run(air, sharing="together", turn=1, symbols=1500, seed=0, **framing):
    rng = np.random.default_rng(seed)
    sent = streams(rng, air.transmitters, symbols, sharing, turn)
    samples, kappa = air.record(rng, sent)
    if sharing == "turns":
        framing.setdefault("turn_symbols", turn * air.transmitters)
    return *air.receive(sent, samples, **framing), kappa


def movers(frames, params, kappa):
    settings = {"max_targets": 4, "pfa": 1e-4, "remove_clutter": True}
    return isac.detect(frames, params, kappa=kappa, integrate=len(frames), **settings)


@pytest.mark.parametrize(
    ("air", "sharing", "turn"),
    [
        (PairsAir(), "together", 1),
        (PairsAir(), "turns", 1),
        (PairsAir(), "turns", 4),
        (PairsAir(), "combs", 1),
        (PairsAir(3, 2), "together", 1),
        (PairsAir(3, 4), "combs", 1),
        (PairsAir(8, 1), "turns", 1),
        (PairsAir(**FAULTY), "together", 1),
        (PairsAir(2, 4, **FAULTY), "turns", 1),
        (PairsAir(2, 4, **FAULTY), "combs", 1),
    ],
)
def test_the_pairs_are_one_array(air, sharing, turn):
    frames, params, report, kappa = run(air, sharing, turn, max_speed_mps=FASTEST)
    assert report.state == "locked"
    assert set(report.findings()) == set(report.corrections())
    assert report.transmitter_skews == pytest.approx(air.skews[: air.transmitters], abs=0.03)
    (car,) = movers(frames, params, kappa)
    assert car["range_m"] == pytest.approx(CAR[0], abs=0.3)
    assert car["angle_deg"] == pytest.approx(CAR[1], abs=0.1 + 4 * car["angle_error_deg"])
    found = isac.detect(frames, params, kappa=kappa, max_targets=5, pfa=1e-4)
    still = found[abs(found["range_m"] - CAR[0]) > 6]
    share, wrong = tally(still, [wall[:2] for wall in WALLS], len(frames))
    assert share >= 0.97
    assert wrong <= 0.02


def test_a_frame_is_the_least_squares_fit_of_its_symbols(vector_target):
    air = PairsAir(3, 2, scene=[], leakage_db=30)
    frames, params, *_ = run(air, symbols=1200, max_speed_mps=FASTEST)
    assert params.frame_interval_s == pytest.approx(11 * LENGTH / SDR.sample_rate_hz)
    used = abs(frames.x) > 0
    # With nothing but noise, a fit that is scaled by its precision leaves the noise of a sample.
    power = (abs(frames.y) ** 2).mean(axis=1)[used].mean()
    assert 10 * np.log10(power / 1e-6) == pytest.approx(0, abs=0.15)
    # Eleven symbols of three streams give a precision of 11 − 3 + 1; the droop costs up to 1 dB.
    precision = (abs(frames.x[:, 120:137]) ** 2)[used[:, 120:137]].mean() / (256 / 208)
    assert precision == pytest.approx(9, rel=0.2)


def test_turns_of_one_symbol_need_not_be_stated():
    air = PairsAir(3, 2, scene=[(85, 30, -10, 0.02)])
    frames, params, _, kappa = run(air, "turns", max_speed_mps=FASTEST, turn_symbols=None)
    (car,) = movers(frames, params, kappa)
    assert car["angle_deg"] == pytest.approx(30, abs=0.15)


@pytest.mark.parametrize("cycles", [0.004, -0.05])
def test_a_mover_keeps_its_angle_in_frames_of_one_turn_each(cycles):
    air = PairsAir(4, 2, scene=[(85, 30, -10, cycles)])
    frames, params, _, kappa = run(air, "turns", symbols=1024)
    (car,) = movers(frames, params, kappa)
    # Left alone, the faster one's turn of 18° from one transmitter to the next would give 3°.
    assert car["angle_deg"] == pytest.approx(30, abs=0.15)


def test_turns_are_interpolated_as_a_tone_would_be():
    params, rng = isac.parameters(4, 16, transmitters=2), np.random.default_rng(0)
    x = reference.qpsk(rng, 100, 16)
    channel, still, lags = normal(rng, 4, 16), normal(rng, 4, 16), np.array([-0.25, 0.25])
    times = np.arange(100)[:, None, None] + np.repeat(lags, 2)[:, None]
    for cycles in (0.1, -0.43):
        corrector = isac.kernel.turn_corrector(params, 16)
        corrector.add((still + channel * np.exp(2j * np.pi * cycles * times)) * x[:, None], x, lags)
        assert len(corrector.take(100)[0]) == 84
        corrector = isac.kernel.turn_corrector(params, 16)
        corrector.add((still + channel * np.exp(2j * np.pi * cycles * times)) * x[:, None], x, lags)
        y, _ = corrector.take(100, at_end=True)
        moved = (y / x[:, None] - still) / channel / np.exp(2j * np.pi * cycles * times.round())
        assert abs(moved[16:-16] - 1).max() < 0.02


def test_the_frames_are_the_same_from_a_loop_a_recording_and_a_stream():
    air, rng = PairsAir(), np.random.default_rng(0)
    loops = streams(rng, 2, 40).astype(np.complex64)
    sent = np.tile(loops, 10)
    samples, _ = air.record(rng, sent)
    whole = air.receive(sent, samples)[0]
    looped = receive(isac.kernel.demodulator(air.params, loops), samples, step=7001)[0]
    streamed = isac.kernel.demodulator(air.params, None)
    streamed.push_reference(sent)
    streamed.end_reference()
    for frames in (looped, receive(streamed, samples)[0]):
        assert len(frames) == len(whole) == 99
        assert abs(frames.y - whole.y).max() < 1e-3  # the noise of a sample
        assert abs(frames.y - whole.y).std() < 5e-5


def test_it_aligns_on_another_transmitter_if_the_first_is_not_heard():
    air, rng = PairsAir(), np.random.default_rng(0)
    sent = streams(rng, 2, 600)
    samples, _ = air.record(rng, sent * [[0], [1]])
    frames, _, report = air.receive(sent, samples)
    assert report.state == "locked"
    unheard, heard = (abs(frames.y) ** 2).mean(axis=(0, 2)).reshape(2, 2).mean(axis=1)
    assert unheard < 1e-6 < heard / 5


def test_one_stream_through_a_precoder_is_said_to_be_inseparable():
    air, rng = PairsAir(), np.random.default_rng(0)
    sent = streams(rng, 1, 400) * [[1], [1j]]
    frames, _, report = air.receive(sent, air.record(rng, sent)[0])
    assert "one stream" in report.findings()["inseparable"]
    assert not frames.y.any()


def test_turns_that_outlast_a_frame_are_named():
    *_, report, _ = run(PairsAir(), "turns", 14, 600, max_speed_mps=FASTEST, turn_symbols=None)
    assert "longer turns" in report.findings()["inseparable"]
    *_, report, _ = run(PairsAir(), "turns", 14, 600, max_speed_mps=FASTEST)
    assert "faster than 16 m/s" in report.findings()["long frames"]
    assert "inseparable" not in report.findings()


def test_a_dropped_stretch_is_counted_and_the_lock_comes_back():
    air, rng = replace(PairsAir(), offset_hz=2000), np.random.default_rng(0)
    sent = streams(rng, 2, 1500, "turns")
    samples, kappa = air.record(rng, sent)
    samples = np.delete(samples, slice(200_000, 207_777), axis=1)
    frames, params, report = air.receive(sent, samples, max_speed_mps=FASTEST, turn_symbols=2)
    assert (report.state, report.gaps, len(frames)) == ("locked", 1, 149)
    (car,) = movers(frames, params, kappa)
    assert (car["range_m"], car["angle_deg"]) == pytest.approx(CAR[:2], abs=0.5)


def test_wrong_numbers_of_rows_are_refused():
    params, loops = PairsAir().params, streams(np.random.default_rng(0), 2, 8)
    with pytest.raises(isac.InputError, match="a row for each transmitter"):
        isac.kernel.demodulator(params, loops[0])
    with pytest.raises(isac.InputError, match="a row for each transmitter"):
        isac.kernel.demodulator(params, None).push_reference(loops[0])
    with pytest.raises(isac.InputError, match="a row for each channel"):
        isac.kernel.demodulator(params, loops).push(np.zeros((4, 100)))
    with pytest.raises(isac.InputError, match="serves one transmitter"):
        isac.frame_aligner(params, loops)
