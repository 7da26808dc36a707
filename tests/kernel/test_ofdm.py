# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference
from gnuradio import isac
from gnuradio.isac.simulation import Faults, RadioSimulator
from helpers import ANYWHERE, rejects

RADIO = isac.parameters(4)
SCENE = {"targets": [(20, 10), (35, -30, -3)], "snr_db": 30}


def record(faults, frames=100, params=RADIO, loop=16, **scenario):
    radio = RadioSimulator(isac.Simulator(params, **scenario), faults, loop)
    return np.concatenate([samples for samples, _ in radio.batches(frames)], axis=1), radio.waveform


def demodulate(samples, waveform, delay=None, params=RADIO, step=10**9):
    demodulator, parts = isac.kernel.demodulator(params, waveform, delay), []
    for first in range(0, samples.shape[1], step):
        demodulator.push(samples[:, first : first + step])
        parts.append(demodulator.take(1000))
    demodulator.pause()
    parts.append(demodulator.take(1000))
    return isac.Frames.of(*map(np.concatenate, zip(*parts, strict=True))), demodulator.report()


@pytest.mark.parametrize("subcarriers", [64, 75])
def test_the_modulator_is_the_plain_transform(subcarriers):
    params = isac.parameters(2, subcarriers, cyclic_prefix=9)
    x = reference.qpsk(np.random.default_rng(0), 3, subcarriers)
    np.testing.assert_allclose(
        isac.kernel.modulator(params).modulate(x).ravel(), reference.ofdm_waveform(x, 9), atol=1e-5
    )


@pytest.mark.parametrize("params", [RADIO, isac.parameters(3, 75, 819.2e3, cyclic_prefix=24)])
@pytest.mark.parametrize("delay", [0, 301])
def test_the_time_domain_gives_the_frequency_domain_model(params, delay, vector_target):
    scenario = {"snr_db": 300, "random": ANYWHERE}
    samples, waveform = record(Faults(delay=delay), 40, params, loop=40, **scenario)
    frames, _ = demodulate(samples, waveform, delay, params)
    expected = isac.Simulator(params, **scenario).frames(40)
    np.testing.assert_allclose(frames.x, expected.x, atol=1e-4)
    np.testing.assert_allclose(frames.y, expected.y, atol=1e-4)


@pytest.mark.parametrize("delay", [0, 17.5, 300.25, 3000.9, 20_000])
@pytest.mark.parametrize("loop", [1, 16])
def test_the_direct_path_gives_the_delay_and_the_skews(delay, loop):
    skews = [0, 3, 0.4, 7.75]
    samples, waveform = record(Faults(delay, skews, leakage_db=40), loop=loop, **SCENE)
    frames, report = demodulate(samples, waveform)
    assert report.delay == pytest.approx(delay % len(waveform), abs=0.01)
    assert report.skews == pytest.approx(skews, abs=0.01)
    assert (len(frames), report.gaps) == (100, 0)


def test_the_direct_path_need_not_be_the_strongest():
    samples, waveform = record(Faults(50.3, leakage_db=-8), **SCENE | {"snr_db": 45})
    assert demodulate(samples, waveform)[1].delay == pytest.approx(50.3, abs=0.05)


@pytest.mark.parametrize("lost", [1, 100, 274, 1000])
@pytest.mark.parametrize("offset", [0, 3, 150, 272])
def test_a_drop_spoils_no_frame_and_keeps_their_numbers(lost, offset):
    start = 40 + 50 * 274 + offset
    clean, _ = demodulate(*record(Faults(40, leakage_db=40), **SCENE))
    frames, report = demodulate(*record(Faults(40, leakage_db=40, drops=[(start, lost)]), **SCENE))
    kept = frames.x.any(axis=1)
    assert (len(frames), report.gaps) == (100, 1)
    assert 1 <= report.frames_lost == np.sum(~kept) <= 4 + lost // 274
    assert np.abs(frames.y - clean.y)[kept].max() < 0.1


@pytest.mark.parametrize("lost", [1, 3, 8, 100])
@pytest.mark.parametrize("offset", [0, 150, 272])
def test_a_still_target_shows_a_drop_without_a_direct_path(lost, offset):
    start = 40 + 50 * 274 + offset
    clean, _ = demodulate(*record(Faults(40), **SCENE), 40)
    frames, report = demodulate(*record(Faults(40, drops=[(start, lost)]), **SCENE), 40)
    kept = frames.x.any(axis=1)
    assert (len(frames), report.gaps) == (100, 1)
    assert np.sum(~kept) <= 4
    expected, found = (isac.detect(each, RADIO, pfa=1) for each in (clean, frames))
    np.testing.assert_allclose(found["range_m"], expected["range_m"][kept], atol=0.1)


def test_how_samples_arrive_changes_nothing():
    recorded = record(Faults(333.3, [0, 1, 2, 3], 40, drops=[(9000, 77), (20_000, 5)]), **SCENE)
    whole, _ = demodulate(*recorded)
    for step in (97, 5000):
        np.testing.assert_array_equal(demodulate(*recorded, step=step)[0].y, whole.y)


def test_one_swapped_channel_is_put_right():
    samples, waveform = record(Faults(40, leakage_db=40), **SCENE)
    expected, _ = demodulate(samples, waveform)
    samples[2] = 1j * samples[2].conj()
    frames, report = demodulate(samples, waveform)
    assert report.swapped == [2]
    np.testing.assert_allclose(frames.y, expected.y, atol=1e-3)


@pytest.mark.parametrize(
    ("waveform", "cause"),
    [
        (np.ones(275), "whole symbols"),
        (np.zeros(274), "zeros"),
        (np.roll(isac.make_waveform(RADIO), 40), "no cyclic prefix"),
    ],
)
def test_a_bad_waveform_is_named(waveform, cause):
    with rejects(cause):
        isac.kernel.demodulator(RADIO, waveform)


def test_a_target_that_leaves_is_no_drop():
    first, waveform = record(Faults(), 48, **SCENE)
    two_samples_closer = 20 - 2 * RADIO.range_resolution_m
    for later in (
        {"targets": [(30, 0)]},
        {"targets": [(two_samples_closer, -20)]},
        {"random": isac.random_targets(0)},
    ):
        frames, report = demodulate(
            np.hstack([first, record(Faults(), 48, snr_db=30, **later)[0]]), waveform, 0
        )
        assert (len(frames), report.gaps, report.frames_lost) == (96, 0, 0)
