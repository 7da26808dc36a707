# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver behind each fault of a real radio, and behind all at once."""

from dataclasses import replace

import numpy as np
import pytest
from air import (
    CARRIER,
    GUARDS,
    LENGTH,
    RATE,
    SDR,
    WALLS,
    Air,
    assert_sees,
    behind,
    droop,
    half_band,
    normal,
    receive,
    unequal,
    waveform,
)
from gnuradio import isac
from helpers import ANYWHERE, NOTHING

EVERY_FAULT = Air(
    filters=(half_band, droop, unequal),
    clock_ppm=-17,
    offset_hz=19e-6 * CARRIER,
    linewidth_hz=10,
    image_dbc=-25,
    sent_image=0.02,
    compression=0.001,
    tone_hz=-4.4e6,
    packets=2,
    dc=3,
)


def run(air, seed=0, symbols=512, delay=None, **shape):
    rng = np.random.default_rng(seed)
    sent = waveform(rng, **shape)
    samples, kappa = air.record(rng, sent, symbols + 1)
    frames, report = receive(isac.kernel.demodulator(SDR, sent, delay), samples)
    return frames, kappa, report


@pytest.mark.parametrize(
    ("air", "edge", "topic"),
    [
        (Air(leakage_db=50), 104, "leakage"),
        (Air(), 128, "leakage"),
        (Air(filters=(half_band,), leakage_db=45), 128, "passband"),
        (Air(filters=(droop,)), 104, "passband"),
        (Air(filters=(unequal,)), 104, "passband"),
        (Air(clock_ppm=20, offset_hz=20e-6 * CARRIER), 104, "clock"),
        (Air(clock_ppm=-20), 104, "clock"),
        (Air(offset_hz=3.3), 104, "carrier"),
        (Air(offset_hz=2500, leakage_db=0), 104, "carrier"),
        (Air(linewidth_hz=30), 104, "phase noise"),
        (Air(image_dbc=-25, offset_hz=700), 104, "images"),
        (Air(sent_image=0.05, offset_hz=700), 104, "carrier"),
        (Air(compression=0.005), 104, "amplifier"),
        (Air(tone_hz=1.23e6), 104, "tones"),
        (Air(dc=10, offset_hz=30e3), 104, "dc spike"),
        (Air(packets=3), 104, "packets"),
    ],
)
def test_each_fault_is_put_right_and_named(air, edge, topic):
    frames, kappa, report = run(air, edge=edge)
    assert_sees(frames, kappa)
    assert topic in report.findings()
    assert (report.state, report.gaps) == ("locked", 0)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.statistical) for s in range(1, 5))]
)
def test_every_fault_at_once(seed):
    frames, kappa, report = run(EVERY_FAULT, seed)
    assert_sees(frames, kappa)
    # Phase noise leaves the mean frequency over 7 ms uncertain by 15 Hz.
    assert report.carrier_offset_hz == pytest.approx(EVERY_FAULT.offset_hz, abs=75)
    assert report.carrier_offset_ppm == pytest.approx(19, abs=0.02)
    assert report.clock_offset_ppm == pytest.approx(-17, abs=0.05)
    assert report.iq_images_dbc == pytest.approx([-25] * 4, abs=0.1)
    assert report.tones_hz == pytest.approx([EVERY_FAULT.tone_hz], abs=2000)
    assert report.linewidth_hz == pytest.approx(10, rel=0.4)
    assert report.dc_spike
    assert 4 <= report.frames_hit + report.frames_trimmed <= 8


def test_an_ideal_radio_is_not_blamed(vector_target):
    frames, kappa, report = run(Air(), symbols=300)
    assert set(report.findings()) == {"delay", "leakage"}
    assert report.delay == pytest.approx(91.3, abs=0.01)
    assert (report.carrier_offset_hz, report.clock_offset_ppm) == pytest.approx((0, 0), abs=0.01)
    assert report.leakage_db == pytest.approx(38 + 10 * np.log10(4 * 256), abs=0.3)
    assert report.levels_dbfs == pytest.approx(20 * np.log10(1e-3 * np.abs(kappa)) + 38, abs=0.2)
    assert_sees(frames, kappa)


def test_an_offset_is_tracked_with_a_given_delay():
    frames, kappa, report = run(Air(offset_hz=4000), delay=91.3)
    assert_sees(frames, kappa)
    assert report.carrier_offset_hz == pytest.approx(4000, abs=0.5)


@pytest.mark.parametrize("filters", [(), (droop,), (half_band, droop)])
def test_a_wall_just_outside_the_stated_blind_zone_is_kept(filters):
    blind = run(Air(filters=filters), symbols=260)[2].blind_range_m
    assert 2.5 <= blind / SDR.range_resolution_m <= 4
    walls = [(blind + 4, 20, 5, 0), WALLS[1]]
    frames, kappa, _ = run(Air(filters=filters, scene=walls), symbols=260)
    assert_sees(frames, kappa, walls=[wall[:2] for wall in walls], run=0)


def test_the_equalised_noise_is_white():
    frames, _, _ = run(Air(filters=(droop, unequal), scene=[], leakage_db=25), symbols=1000)
    used = frames.x[0] != 0
    assert np.ptp(20 * np.log10(np.abs(frames.x[0, used]))) > 3
    powers = np.mean(np.abs(frames.y[:, :, used]) ** 2, axis=(0, 1)) / 1e-6
    assert np.abs(powers - 1).max() < 5 / np.sqrt(4 * 1000)


def test_narrow_interference_costs_only_its_subcarriers():
    rng = np.random.default_rng(0)
    sent = waveform(rng)
    samples, kappa = Air().record(rng, sent, 800)

    def narrow(centre):
        f = np.fft.fftfreq(samples.shape[1])
        return np.fft.ifft(normal(rng, len(f)) * (np.abs(f - centre) < 0.015)) * np.sqrt(len(f))

    now_and_then = (np.arange(samples.shape[1]) - 92) // LENGTH % 50 == 20
    samples += 1e-3 * (5 * narrow(-0.2) + 8 * narrow(0.25) * now_and_then)
    frames, report = receive(isac.kernel.demodulator(SDR, sent), samples)
    assert 5 <= report.noisy_subcarriers <= 20
    assert 16 <= report.frames_trimmed + report.frames_hit <= 18  # there are 16 bursts
    assert report.frames_trimmed > 3 * report.frames_hit
    assert_sees(frames, kappa, run=0)


def test_a_tone_that_comes_on_is_learned_within_a_few_symbols():
    rng = np.random.default_rng(0)
    sent = waveform(rng)
    samples, kappa = Air().record(rng, sent, 900)
    samples[:, 400 * LENGTH :] += 0.02 * np.exp(0.7j * np.arange(samples.shape[1] - 400 * LENGTH))
    frames, report = receive(isac.kernel.demodulator(SDR, sent), samples)
    assert report.tones_hz == pytest.approx([0.7 / (2 * np.pi) * RATE], abs=1000)
    assert report.frames_hit <= 18
    assert_sees(frames[420:], kappa, run=0)


def test_strong_echoes_that_come_and_go_are_no_interference():
    params = isac.parameters(
        4, 64, RATE / 64, carrier_hz=CARRIER, cyclic_prefix=16, range_m=(20, 110)
    )
    simulator = isac.Simulator(
        params, snr_db=35, random=ANYWHERE, unused=[0, 1, 2, 3, 32, 61, 62, 63]
    )
    radio = isac.RadioSimulator(simulator, isac.Faults.typical("packets", delay=9, leakage_db=30))
    samples = np.hstack([batch for batch, _ in radio.batches(2000)])
    report = receive(isac.kernel.demodulator(params, radio.waveform), samples)[1]
    assert report.frames_hit + report.frames_trimmed <= 0.02 * 2000


def test_a_gain_that_steps_is_a_jump_alone():
    rng = np.random.default_rng(0)
    sent = waveform(rng)
    samples, kappa = Air(scene=WALLS).record(rng, sent, 900)
    step = 0.5 * np.exp(1j * np.radians(40))
    samples[2, 400 * LENGTH + 200 :] *= step
    frames, report = receive(isac.kernel.demodulator(SDR, sent), samples)
    assert set(report.findings()) == {"delay", "leakage"}
    assert_sees(frames[:400], kappa, run=0)
    assert_sees(frames[402:], kappa * [1, 1, step, 1], run=0)


def test_the_states_follow_the_signal():
    rng = np.random.default_rng(0)
    sent = waveform(rng)
    samples, _ = Air(offset_hz=900).record(rng, sent, 1500)
    for quiet in (np.s_[: 100 * LENGTH], np.s_[800 * LENGTH : 1000 * LENGTH]):
        samples[:, quiet] = 1e-3 * normal(rng, *samples[:, quiet].shape)
    demodulator, states, frames = isac.kernel.demodulator(SDR, sent), [], 0
    for first in range(0, samples.shape[1], 2000):
        demodulator.push(samples[:, first : first + 2000])
        frames += len(demodulator.take(1000)[0])
        states += [state for state in [demodulator.report().state] if [state] != states[-1:]]
    assert states == ["searching", "training", "locked", "recovering", "locked"]
    report = demodulator.report()
    assert report.gaps == 0
    assert 200 <= report.frames_lost + report.frames_hit <= 203
    assert "path away" in report.findings()


@pytest.mark.parametrize(
    ("signal", "cause"),
    [("noise", "transmitter is on"), ("zeros", "all zero"), ("other", "an OFDM signal, but")],
)
def test_no_lock_is_said_within_a_second_with_its_cause(signal, cause):
    params, rng = SDR.replace(subcarrier_spacing_hz=1e6 / 256), np.random.default_rng(0)
    samples = {
        "noise": normal(rng, 4, 300_000),
        "zeros": np.zeros((4, 300_000)),
        "other": Air().record(rng, waveform(rng), 1040)[0],
    }[signal]
    demodulator = isac.kernel.demodulator(params, waveform(rng))
    demodulator.push(samples)
    assert len(demodulator.take(1)[0]) == 0
    assert cause in demodulator.report().no_lock


def across_a_gap(lost, stated, air=None, delay=None):
    rng = np.random.default_rng(0)
    sent = waveform(rng)
    samples, kappa = (air or Air(scene=WALLS)).record(rng, sent, 700)
    demodulator, cut = isac.kernel.demodulator(SDR, sent, delay), 300 * LENGTH + 150
    before, _ = receive(demodulator, samples[:, :cut])
    demodulator.resume(stated)
    after, report = receive(demodulator, samples[:, cut + lost :])
    assert_sees(after[np.argmax(after.x.any(axis=1)) :], kappa, run=0)
    assert report.gaps == 1
    return len(before) + len(after), report


@pytest.mark.parametrize("error", [-1, 0, 1])
def test_a_stated_gap_keeps_the_frame_numbers_even_if_it_is_a_sample_off(error):
    frames, report = across_a_gap(30 * LENGTH + 7, 30 * LENGTH + 7 + error)
    assert frames == 700
    assert 31 <= report.frames_lost <= 33
    assert "untagged gap" not in report.findings()


def test_an_unstated_drop_longer_than_the_loop_says_what_it_cannot_know():
    frames, report = across_a_gap(21 * LENGTH + 7, 0)
    assert frames == 700 - 16
    assert "multiple of the loop's 16 symbols" in report.findings()["untagged gap"]


@pytest.mark.parametrize("seconds", [3600, 1.8e9])
@pytest.mark.parametrize("direct", [True, False])
def test_a_clock_that_is_set_far_ahead_is_one_short_gap(seconds, direct):
    air, delay = (None, None) if direct else (Air(leakage_db=-200, scene=WALLS), 91.3)
    frames, report = across_a_gap(0, int(seconds * RATE) + 3, air, delay)
    assert 695 <= frames <= 720
    assert "long gap" in report.findings()


def test_a_slow_crystal_that_wanders_stays_locked():
    faults = isac.Faults.typical(delay=50, crystal_ppm=-19, wander_ppm=1, wander_period_s=0.1)
    simulator = isac.Simulator(SDR, snr_db=35, unused=GUARDS, targets=[WALLS[0][:2]])
    radio = isac.RadioSimulator(simulator, faults)
    samples = np.hstack([batch for batch, _ in radio.batches(3000)])
    frames, report = receive(isac.kernel.demodulator(SDR, radio.waveform), samples)
    assert (report.state, report.gaps) == ("locked", 0)
    assert_sees(frames, simulator.kappa, walls=[WALLS[0][:2]], run=0)


@pytest.mark.statistical
@pytest.mark.parametrize("unused", [GUARDS, []], ids=["guard bands", "full band"])
def test_a_typical_radio_costs_under_a_decibel(unused):
    typical = isac.Faults.typical(delay=137.4)
    passband = replace(typical.ideal(), droop_db=typical.droop_db, ripple_db=typical.ripple_db)
    snrs = []
    for faults in (passband, typical):
        frames, kappa = behind(faults, 1024, unused, targets=[(60, 10), (110, -25, -15, 0.05)])
        still = isac.detect(frames, SDR, kappa=kappa)
        moving = isac.detect(frames, SDR, kappa=kappa, integrate=128, remove_clutter=True)
        snrs.append([np.median(found["snr_db"]) for found in (still, moving)])
    assert np.all(np.subtract(*snrs) < 1), snrs


@pytest.mark.statistical
@pytest.mark.parametrize("unused", [GUARDS, []], ids=["guard bands", "full band"])
def test_a_typical_radio_keeps_the_false_alarms_within_a_factor_of_two(unused):
    frames, kappa = behind(isac.Faults.typical(delay=137.4), 16384, unused, random=NOTHING)
    for pfa, more in (
        (0.01, {}),
        (0.1, {"integrate": 16}),
        (0.2, {"integrate": 64, "remove_clutter": True}),
    ):
        searches = len(frames) // more.get("integrate", 1)
        alarms = len(isac.detect(frames, SDR, kappa=kappa, pfa=pfa, **more))
        assert pfa / 2 < alarms / searches < 2 * pfa, more
