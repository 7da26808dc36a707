# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensing with data that never repeats: from a file, a stream or a cabled channel."""

import numpy as np
import pytest
from air import LENGTH, RATE, SDR, Air, assert_sees, droop, normal, receive, waveform
from gnuradio import isac
from helpers import rejects

RADIO = Air(filters=(droop,), offset_hz=-21e3, image_dbc=-30)


def stored(sent, delay=None, reads=None):
    def read(first, count):
        (reads if reads is not None else []).append(count)
        return sent[first : first + count]

    return isac.kernel.demodulator.reading(SDR, len(sent), read, delay)


def streamed(sent, delay=None):
    demodulator = isac.kernel.demodulator(SDR, None, delay)
    demodulator.push_reference(sent)
    demodulator.end_reference()
    return demodulator


@pytest.mark.parametrize("make", [stored, streamed])
@pytest.mark.parametrize("skipped", [0, 100_077])
def test_the_recording_may_start_anywhere_in_the_data(make, skipped):
    rng = np.random.default_rng(0)
    sent = waveform(rng, 1024)
    samples, kappa = RADIO.record(rng, sent, 900)
    frames, report = receive(make(sent), samples[:, skipped:])
    assert report.delay == pytest.approx(RADIO.delay - skipped, abs=0.01)
    assert_sees(frames, kappa)


def test_a_long_file_is_read_in_pieces():
    rng = np.random.default_rng(0)
    part = waveform(rng, 320)
    samples, kappa = RADIO.record(rng, part, 300)
    sent, reads = np.concatenate([waveform(rng, 4000), part, waveform(rng, 2000)]), []
    frames, _ = receive(stored(sent, reads=reads), samples)
    assert_sees(frames, kappa)
    assert max(reads) < 150_000


@pytest.mark.parametrize("make", [stored, streamed])
@pytest.mark.parametrize("delay", [None, RADIO.delay])
def test_bursts_with_gaps_of_any_length_keep_time(make, delay):
    rng = np.random.default_rng(0)
    gaps = [700, *rng.integers(1, 900, 59)]
    sent = np.concatenate([part for gap in gaps for part in (np.zeros(gap), waveform(rng, 9))])
    samples, kappa = RADIO.record(rng, sent, len(sent) // LENGTH + 1)
    frames, report = receive(make(sent, delay), samples[:, : len(sent) + 100])
    sending = frames.x.any(axis=1)
    assert (sending.sum(), report.gaps) == (540, 0)
    starts = (np.cumsum(gaps) - gaps[0]) / LENGTH + 9 * np.arange(60)
    np.testing.assert_allclose(np.flatnonzero(sending)[::9], starts, atol=0.51)
    assert_sees(isac.Frames.of(frames.y[sending], frames.x[sending]), kappa, run=0)


def test_a_cabled_reference_has_the_transmitters_offsets_and_starts_within_a_symbol():
    rng = np.random.default_rng(0)
    sent = waveform(rng, 800)
    crystal = {"clock_ppm": 3, "offset_hz": 17.4e3, "filters": (droop,)}
    samples, kappa = Air(leakage_db=25, **crystal).record(rng, sent, 790)
    cable = Air(leakage_db=50, delay=60.8, scene=[], **crystal).record(rng, sent, 790)[0][0]
    frames, report = receive(streamed(cable[1000:]), samples[:, 1000 : len(cable)])
    assert report.delay == pytest.approx(91.3 - 60.8, abs=0.02)
    assert report.carrier_offset_hz == pytest.approx(0, abs=1)
    assert_sees(frames, kappa)


def test_a_drop_in_data_that_never_repeats_is_counted_exactly():
    rng = np.random.default_rng(0)
    sent = waveform(rng, 1024)
    samples, _ = RADIO.record(rng, sent, 900)
    lost = np.s_[400 * LENGTH : 500 * LENGTH + 33]
    frames, report = receive(streamed(sent), np.delete(samples, lost, axis=1))
    assert (len(frames), report.gaps) == (900, 1)
    assert 100 <= report.frames_lost <= 105
    assert "untagged gap" not in report.findings()


def test_which_input_comes_first_changes_nothing():
    rng = np.random.default_rng(0)
    sent = waveform(rng, 512)
    samples, _ = RADIO.record(rng, sent, 400)
    demodulator, parts = isac.kernel.demodulator(SDR, None), []
    demodulator.push(samples)
    for piece in np.array_split(sent, 97):
        demodulator.push_reference(piece)
        parts.append(demodulator.take(1000)[0])
    whole = receive(streamed(sent), samples, step=777)[0].y
    np.testing.assert_array_equal(np.concatenate(parts)[:390], whole[:390])


def test_a_reference_without_symbols_is_named():
    noise = normal(np.random.default_rng(0), 4, int(RATE / 500))
    with rejects("no cyclic prefix of 32 samples before 256 subcarriers"):
        stored(noise[0])
    with rejects("all zeros"):
        stored(0 * noise[0])
