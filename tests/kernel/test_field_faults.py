# SPDX-License-Identifier: GPL-3.0-or-later
"""Amplifiers, impulses, slips and jitter: what is kept, and what is said to be the cause."""

import numpy as np
import pytest
import reference
from air import CAR, LENGTH, RATE, SDR, WALLS, Air, assert_sees, normal, receive, waveform
from gnuradio import isac
from helpers import tally
from pairs_air import rapp, streams


def recorded(air, sent, seed, symbols=512, on_air=None):
    return air.record(np.random.default_rng(seed), sent if on_air is None else on_air, symbols + 1)


def warnings_of(report):
    return set(report.findings()) - set(report.corrections())


def twelve_bits(samples):
    step = 4 * samples.real.std() / 2048
    return np.clip(np.round(samples.view(np.float32) / step), -2048, 2047).view(np.complex64)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("turn_deg", [0, 10])
def test_a_car_loses_under_2_db_behind_an_amplifier_at_6_db_of_back_off(seed, turn_deg):
    sent = streams(np.random.default_rng(seed), 1, 1100)[0]
    compressed = rapp(sent, 6, turn_deg)
    compressed /= compressed.std() / sent.std()
    cars = []
    for on_air in (sent, compressed):
        samples, kappa = recorded(Air(leakage_db=55), sent, seed, 1090, on_air)
        demodulator = isac.kernel.demodulator(SDR, sent, max_speed_mps=40)
        frames, report = receive(demodulator, twelve_bits(samples))
        settings = {"max_targets": 4, "pfa": 1e-4, "remove_clutter": True}
        (car,) = isac.detect(frames, SDR, kappa=kappa, integrate=len(frames), **settings)
        assert car["angle_deg"] == pytest.approx(CAR[1], abs=3 * car["angle_error_deg"])
        cars.append(car)
    assert cars[0]["snr_db"] - cars[1]["snr_db"] < 2
    linear = np.vdot(sent, compressed) / np.vdot(sent, sent) * sent
    in_band = abs(np.fft.fftfreq(len(sent))) < 0.5
    added = abs(np.fft.fft(compressed - linear)[in_band]) ** 2
    expected = 10 * np.log10(added.sum() / len(sent) / np.vdot(linear, linear).real)
    assert report.distortion_dbc == pytest.approx(expected, abs=1.5)
    assert not {"packets", "unexplained", "impulses"} & set(report.findings())


@pytest.mark.parametrize(("symbols", "backoff_db"), [(2, 6), (16, 4), (16, 12), (100, 6)])
def test_a_loop_behind_an_amplifier_gives_no_ghost(symbols, backoff_db):
    sent = waveform(np.random.default_rng(0), symbols)
    samples, kappa = recorded(Air(), sent, 0, on_air=rapp(sent, backoff_db))
    frames, report = receive(isac.kernel.demodulator(SDR, sent), samples)
    assert_sees(frames, kappa)
    assert "amplifier" in report.corrections()
    assert not warnings_of(report)


def clip_one_channel(samples, rng):
    parts = samples[2].view(np.float32)
    np.clip(parts, *np.quantile(parts, [0.005, 0.995]), out=parts)


def wrap(samples, rng):
    parts = samples.view(np.float32)
    limit = 3.6 * parts.std(axis=1).max()
    parts[:] = (parts + limit) % (2 * limit) - limit


def glitch_in_each_loop(samples, rng):
    places = (np.arange(1000, samples.shape[1] - 2, 16 * LENGTH)[:, None] + [0, 1]).ravel()
    samples[:, places] = 3 * samples.std() * normal(rng, 4, len(places))


@pytest.mark.parametrize("spoil", [clip_one_channel, wrap, glitch_in_each_loop])
def test_a_few_wrong_samples_cost_no_symbol_and_blame_no_other_transmitter(spoil):
    rng = np.random.default_rng(0)
    sent = waveform(rng, 64)
    samples, kappa = recorded(Air(), sent, 0)
    spoil(samples, rng)
    frames, report = receive(isac.kernel.demodulator(SDR, sent), samples)
    assert report.frames_hit <= 0.01 * len(frames)
    assert not {"packets", "amplifier", "phase noise"} & set(report.findings())
    assert "impulses" in warnings_of(report)
    assert report.hit_channel == 2 or spoil is not clip_one_channel
    assert_sees(frames, kappa)


def test_noise_in_one_channel_is_not_called_a_packet():
    rng = np.random.default_rng(0)
    sent = waveform(rng)
    samples, _ = recorded(Air(), sent, 0)
    for start in range(5000, 140_000, 20_000):
        samples[1, start : start + 900] += 1e-2 * normal(rng, 900)
    _, report = receive(isac.kernel.demodulator(SDR, sent), samples)
    assert "in channel 1 alone" in report.findings()["unexplained"]
    assert "packets" not in report.findings()


@pytest.mark.parametrize(
    ("channel", "lost", "edge"), [(2, 1, 104), (0, 1, 104), (3, 7, 104), (1, -1, 104), (1, 1, 60)]
)
def test_a_channel_that_slips_is_aligned_again(channel, lost, edge):
    sent = waveform(np.random.default_rng(0), edge=edge)
    samples, kappa = recorded(Air(scene=WALLS), sent, 0, 700)
    samples[channel, 100_000:] = np.roll(samples[channel], -lost)[100_000:]
    frames, report = receive(isac.kernel.demodulator(SDR, sent), samples[:, :-10])
    skews = -lost * (np.arange(4) == channel)
    assert report.skews == pytest.approx(skews - skews[0], abs=0.02)
    assert "channels changed" in report.corrections()
    assert_sees(frames, kappa, run=None)


@pytest.mark.parametrize("degrees", [0.3, 3])
def test_jitter_between_two_radios_leaves_no_ghost_and_is_named(degrees):
    rng = np.random.default_rng(0)
    sent = waveform(rng)
    samples, kappa = recorded(Air(), sent, 0)
    corner = 1 + 1j * np.fft.fftfreq(samples.shape[1], 1 / RATE) / 1e4
    jitter = np.fft.ifft(np.fft.fft(normal(rng, samples.shape[1])) / corner).real
    samples[2:] *= np.exp(1j * np.radians(degrees) * jitter / jitter.std())
    frames, report = receive(isac.kernel.demodulator(SDR, sent), samples)
    assert "share one oscillator" in report.findings()["jitter"]
    # Each pair is half of it from their mean, and a symbol's own mean keeps nine tenths.
    assert report.jitter_deg == pytest.approx(0.45 * degrees, rel=0.3)
    assert warnings_of(report) == {"jitter"}
    assert_sees(frames, kappa)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "air",
    [
        Air(leakage_db=55),
        Air(scene=[*WALLS, (90, -10, 25, 0.017)]),
        Air(scene=[*WALLS, (5, 20, 10, 0.0007)]),
    ],
    ids=["strong leakage", "a strong car", "a walker by the antennas"],
)
def test_a_clean_radio_is_accused_of_nothing(air, seed):
    sent = waveform(np.random.default_rng(seed), 64)
    _, report = receive(isac.kernel.demodulator(SDR, sent), recorded(air, sent, seed, 1500)[0])
    assert set(report.findings()) == {"delay", "leakage"}


@pytest.mark.parametrize("seed", range(3))
def test_a_fan_by_the_antennas_hides_no_car(seed):
    rng = np.random.default_rng(seed)
    sent = waveform(rng)
    samples, kappa = recorded(Air(), sent, seed, 1024)
    time = np.arange(samples.shape[1])
    late = np.exp(-2j * np.pi * np.fft.fftfreq(len(sent)) * (Air.delay + 0.4))
    blades = np.exp(4j * np.sin(2 * np.pi * 130 / RATE * time))
    fan = np.fft.ifft(np.fft.fft(sent) * late)[time % len(sent)] * blades
    samples += 1e-3 * 10 ** (26 / 20) * np.outer(kappa * reference.a(30, 4), fan)
    frames, _ = receive(isac.kernel.demodulator(SDR, sent), samples)
    settings = {"max_targets": 4, "pfa": 1e-4, "integrate": 256, "remove_clutter": True}
    found = isac.detect(frames[:1024], SDR, kappa=kappa, **settings)
    assert tally(found[found["range_m"] > 19], [CAR[:2]], 4) == (1, 0)
