# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault of the simulated radio, against its equation."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import isac
from helpers import rejects, sigmas

FS, FC = 20e6, 5.8e9
SDR = isac.parameters(4, 256, FS / 256, FC, range_m=(20, 200), cyclic_prefix=32)
LENGTH = SDR.symbol_length
UNIT_NOISE_DB = 10 * np.log10(SDR.frame_length)  # the SNR at which the noise has a power of 1


def through(samples, params=SDR, **settings):
    radio = isac.kernel.radio(params, **{"add_noise": False, "snr_db": UNIT_NOISE_DB} | settings)
    radio.push(np.broadcast_to(samples, (params.elements, np.shape(samples)[-1])))
    radio.finish()
    return radio.pull(2 * np.shape(samples)[-1])


def white(*shape):
    return (np.random.default_rng(1).normal(size=(*shape, 2)) @ [1, 1j]).astype(np.complex64)


def steering(angle_deg):
    return np.exp(-1j * np.pi * np.sin(np.radians(angle_deg)) * np.arange(4))


def test_an_ideal_radio_changes_nothing():
    np.testing.assert_array_equal(through(white(4, 1000)), white(4, 1000))


def impulse_responses(**faults):
    return through(np.arange(128) == 64, **faults)


@pytest.mark.parametrize(("droop", "ripple"), [(3, 0), (0, 0.2), (20, 3)])
def test_the_passband_droops_and_ripples_with_no_delay(droop, ripple):
    responses = np.fft.fft(np.fft.ifftshift(impulse_responses(droop_db=droop, ripple_db=ripple), 1))
    f = np.fft.fftfreq(128)
    left = 20 * np.log10(np.abs(responses[0])) + droop * np.sin(np.pi * f) ** 2
    phase = np.angle(np.fft.fft(left)[3])
    np.testing.assert_allclose(left, ripple * np.cos(2 * np.pi * 3 * f + phase), atol=0.01)
    np.testing.assert_allclose(responses, np.tile(np.abs(responses[0]), (4, 1)), atol=1e-5)


def test_each_channel_is_convolved_with_a_filter_of_its_own():
    faults = {"droop_db": 3, "mismatch": 0.05}
    taps, sent = impulse_responses(**faults), white(4, 2000)
    expected = [np.convolve(row, own)[64:-63] for row, own in zip(sent, taps, strict=True)]
    np.testing.assert_allclose(through(sent, **faults), expected, atol=1e-5)
    responses = np.fft.fft(np.fft.ifftshift(taps, 1))
    edges = -20 * np.log10(np.abs(responses[:, 64]))
    assert np.abs(edges - 3).max() <= 0.05 * 3
    assert np.ptp(edges) > 0.01
    assert 0 < np.ptp(np.angle(responses[:, 32])) < 0.11


@pytest.mark.usefixtures("vector_target")
@pytest.mark.parametrize(
    "faults",
    [
        {"crystal_ppm": 20},
        {"clock_ppm": -1000},
        {"carrier_ppm": -3, "carrier_offset_hz": 4.77},
        {"crystal_ppm": -2, "clock_ppm": 50, "wander_ppm": 30, "wander_period_s": 1e-3},
    ],
    ids=str,
)
def test_offsets_stretch_and_turn_a_sum_of_tones(faults):
    frequencies = np.array([-0.475, -0.2, 0.013, 0.31, 0.475])

    def sent(times):
        return np.exp(2j * np.pi * np.outer(times, frequencies)).mean(axis=1)

    given = isac.Faults(**faults)
    received = through(sent(np.arange(60_000)), **faults)
    k, period = np.arange(received.shape[1]), given.wander_period_s * FS
    wander = given.wander_ppm * period / (2 * np.pi) * (1 - np.cos(2 * np.pi * k / period))
    lead = 1e-6 * (given.crystal_ppm * k + wander)
    times = k + lead + 1e-6 * given.clock_ppm * k
    cycles = (FC * (lead + 1e-6 * given.carrier_ppm * k) + given.carrier_offset_hz * k) / FS
    errors = received - sent(times) * np.exp(2j * np.pi * cycles)
    assert np.abs(errors[:, 64:-64]).max() < 1e-4
    assert 60_000 - 1.002 <= times[-1] < 60_000


def test_the_clock_is_exact_after_days():
    assert isac.kernel.radio(SDR, clock_ppm=20).received_length(1_000_020 * 10**7 - 1) == 10**13


def test_phase_noise_is_one_random_walk_of_the_linewidth():
    received = through(np.ones(200_000), linewidth_hz=1000)
    np.testing.assert_array_equal(received[0], received[3])
    np.testing.assert_allclose(np.abs(received), 1, atol=1e-6)
    phase = np.unwrap(np.angle(received[0].astype(complex)))
    for lag in (1, 2, 500):
        steps = np.diff(phase[::lag])
        variance = 2 * np.pi * 1000 / FS * lag
        assert np.mean(steps**2) == pytest.approx(variance, rel=4 * np.sqrt(2 / len(steps)))


def test_images_and_dc_have_their_levels_and_a_phase_for_each_channel():
    sent = white(1000)
    added = through(sent, image_dbc=-25, dc_over_noise_db=6) - sent
    basis = np.transpose([sent.conj(), np.ones(1000)])
    (images, offsets), residuals, *_ = np.linalg.lstsq(basis, added.T, rcond=None)
    assert residuals.max() < 1e-8
    for values, db in [(images, -25), (offsets, 6)]:
        np.testing.assert_allclose(20 * np.log10(np.abs(values)), db, atol=1e-3)
        assert len(set(np.angle(values).round(2))) == 4


@pytest.mark.parametrize(("tone", "hertz"), [((15, 30, -1.234e6), -1.234e6), ((15, 30), 3.1e6)])
def test_a_tone_is_a_plane_wave_over_the_noise(tone, hertz):
    received = through(np.zeros(5000), tones=[tone], snr_db=UNIT_NOISE_DB + 5)
    wave = np.outer(steering(30), np.exp(2j * np.pi * hertz / FS * np.arange(5000)))
    assert abs(received[0, 0]) ** 2 == pytest.approx(10, rel=1e-5)
    np.testing.assert_allclose(received, received[0, 0] * wave, atol=1e-4)


def test_packets_hit_their_share_of_symbols_from_their_direction():
    symbols, share = 6000, 0.1
    received = through(np.zeros(symbols * LENGTH), packets=[(15, -40, share)])
    on = received[0] != 0
    hit = on.reshape(symbols, LENGTH).any(axis=1)[::3]  # a packet reaches three symbols
    assert sigmas(hit.sum(), len(hit), share) < 4
    power = np.mean(np.abs(received[0, on]) ** 2)
    assert power == pytest.approx(10**1.5, rel=4 / np.sqrt(on.sum()))
    np.testing.assert_allclose(received[:, on], np.outer(steering(-40), received[0, on]), atol=1e-4)
    edges = np.flatnonzero(np.diff(on))
    assert np.median(np.diff(edges)[::2]) == 2 * LENGTH
    assert len(set(edges % LENGTH)) > LENGTH / 4


def test_noise_comes_last_and_is_the_same_behind_any_radio():
    sent = white(4, 20 * LENGTH)
    noise = through(0 * sent, add_noise=True)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, rel=4 / np.sqrt(noise.size))
    added = through(sent, typical=True, add_noise=True) - through(sent, typical=True)
    np.testing.assert_allclose(added, noise, atol=1e-4)


def test_batching_changes_no_sample_and_the_seed_does():
    settings = {"typical": True, "clock_ppm": -300, "packets": [(15, 0, 0.3)], "add_noise": True}
    sent, rng = white(4, 9000), np.random.default_rng(2)
    radio, parts = isac.kernel.radio(SDR, snr_db=UNIT_NOISE_DB, **settings), []
    for part in np.split(sent, np.sort(rng.integers(9000, size=60)), axis=1):
        radio.push(part)
        parts.append(radio.pull(rng.integers(500)))
    radio.finish()
    whole = through(sent, **settings)
    np.testing.assert_array_equal(np.hstack([*parts, radio.pull(9000)]), whole)
    assert (through(sent, seed=1, **settings) != whole).all()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"droop_db": -1}, "droop must be 0 to 20 dB"),
        ({"crystal_ppm": np.nan}, "crystal's offset"),
        ({"image_dbc": 35}, "IQ image must be -200 to 0"),
        ({"tones": [(15, 0, 11e6)]}, "tone's frequency"),
        ({"tones": [(15,)]}, "a tone is a level"),
        ({"tones": (15, 0)}, "list of tuples"),
        ({"packets": [(15, 0, 2)]}, "share of symbols"),
        ({"without": ["pakets"]}, "no fault named 'pakets'"),
        ({"drop_db": 3}, "no setting named 'drop_db'"),
        ({"crystal_ppm": 2, "params": SDR.replace(carrier_hz=None)}, "needs the carrier"),
    ],
)
def test_bad_faults_are_refused(settings, cause):
    with rejects(cause):
        through(np.zeros(10), **settings)


def record(faults, frames=40, snr_db=35, targets=((60, 10),), **sending):
    simulator = isac.Simulator(SDR, seed=3, snr_db=snr_db, targets=targets)
    radio = isac.RadioSimulator(simulator, faults, **sending)
    samples, truth = zip(*radio.batches(frames), strict=True)
    assert np.concatenate(truth)["frame"].tolist() == list(range(frames))
    return np.hstack(samples), np.concatenate(list(radio.transmitted(frames))), simulator.kappa


def test_the_simulator_is_scene_then_radio_then_kappa_then_noise():
    faults, frames = isac.Faults.typical(delay=137.4), SDR.buffer_frames + 20
    clean, _, kappa = record(faults.ideal(), frames, snr_db=np.inf)
    noise = record(faults.ideal(), frames)[0] - clean
    expected = kappa[:, None] * through(clean / kappa[:, None], typical=True, snr_db=35, seed=3)
    received = record(faults, frames)[0]
    assert received.shape == expected.shape
    end = received.shape[1] - 100  # the simulator goes on sending
    np.testing.assert_allclose(received[:, :end], (expected + noise)[:, :end], atol=2e-3)


def test_a_fault_of_the_typical_radio_can_be_left_out_alone():
    typical = isac.Faults.typical()
    assert isac.Faults.typical(without=["packets"]) == replace(typical, packets=())
    assert isac.Faults.typical(image_dbc=None, ripple_db=1) == replace(
        typical, image_dbc=None, ripple_db=1
    )
    names = ["passband", "crystal", "phase-noise", "images", "dc", "tones", "packets"]
    assert isac.Faults.typical(names) == typical.ideal() == isac.Faults(leakage_db=40)
    assert isac.Faults.typical([*names, "leakage"]) == isac.Faults()


@pytest.mark.parametrize("bursts", [None, (7, 1001), (1, 5)])
def test_data_that_never_repeats_comes_back_as_it_was_sent(bursts):
    frames = SDR.buffer_frames + 30
    received, sent, _ = record(
        isac.Faults(delay=400), frames, np.inf, [(0, 0)], loop=0, bursts=bursts
    )
    echo = received[0, 400:]
    np.testing.assert_allclose(echo, echo[0] / sent[0] * sent[: len(echo)], atol=1e-4)
    assert len(sent) >= received.shape[1]
    burst, gap = bursts or (1, 0)
    starts = np.arange(frames) * LENGTH + np.arange(frames) // burst * gap
    assert len(echo) == starts[-1] + LENGTH
    places = (starts[:, None] + np.arange(LENGTH)).ravel()
    np.testing.assert_array_equal(sent[places], isac.make_waveform(SDR, frames, seed=3))
    assert not np.delete(sent[: len(echo)], places).any()


def test_a_mover_goes_on_through_the_gaps():
    received, sent, _ = record(isac.Faults(), 2, np.inf, [(0, 0, 0, 0.01)], bursts=(1, 1000))
    first, second = (
        np.vdot(sent[at : at + LENGTH], received[0, at : at + LENGTH]) for at in (0, LENGTH + 1000)
    )
    assert np.angle(second / first) == pytest.approx(2 * np.pi * 0.01 * (1 + 1000 / LENGTH), 1e-4)
