# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings that do not go with their reference as they stand: each is mended, or named."""

import json
from pathlib import Path

import numpy as np
import pytest
import reference
from air import CARRIER, LENGTH, RATE, WALLS, Air, assert_sees, normal, waveform
from gnuradio import isac
from gnuradio.isac.captures import Options, lags, mismatch, reading
from gnuradio.isac.captures.resampling import Resampled
from gnuradio.isac.captures.timeline import Gap
from helpers import rejects
from scipy.signal import resample

SYMBOLS = 300
INSPECT = "inspect rx.cf32 --channels 4 --tx tx.cf32 --sample-rate 20M"


@pytest.fixture
def rng():
    return np.random.default_rng(23)


def opened(received, sent, **options):
    received.T.astype("<c8").tofile("rx.cf32")
    sent.astype("<c8").tofile("tx.cf32")
    about = {"channels": 4, "waveform": "tx.cf32", "sample_rate_hz": RATE, "carrier_hz": CARRIER}
    return isac.open_capture("rx.cf32", **about | options)


def assert_mended(capture, kappa, words, **searches):
    frames = isac.Frames.joined(list(capture.batches()))
    sent = frames.x.any(axis=1)
    assert_sees(isac.Frames.of(frames.y[sent], frames.x[sent]), kappa, **searches)
    assert words in " ".join(capture.corrections())
    return capture


def at_rate(samples, ratio):
    return resample(samples, round(samples.shape[-1] * ratio), axis=-1)


class Tones:
    """A stream whose value is known at any time, and which loses 777 samples at 20,000."""

    count, length, jumps = 2, 50_000, ()
    gaps = (Gap(20_000, 777),)

    def __init__(self, cycles):
        self.cycles = np.array(cycles)[:, None]

    def at(self, times):
        return np.exp(2j * np.pi * self.cycles * times)

    def read(self, first, count, room=None):
        samples = np.arange(first, first + count)
        return self.at(samples + 777 * (samples >= 20_000))


@pytest.mark.parametrize("ratio", [0.4, 1 / 1.0016, 1.000123, 1.25, np.pi])
def test_resampled_tones_keep_their_phase_across_blocks_and_a_gap(ratio):
    tones = Tones(np.array([0.47, -0.1]) / max(ratio, 1))
    stream = Resampled(tones, ratio)
    ((gap, lost),) = stream.gaps
    read = np.hstack([stream.read(0, 5000), stream.read(5000, stream.length - 5000)])
    samples, guard = np.arange(stream.length), 256 / min(ratio, 1)
    clear = abs(samples[:, None] - [0, gap, stream.length]).min(axis=1) > guard
    expected = tones.at((samples + lost * (samples >= gap)) * ratio)
    assert abs(read - expected)[:, clear].max() < 1e-4


def test_what_the_lower_rate_cannot_hold_is_filtered_out():
    assert abs(Resampled(Tones([0.26, -0.45]), 2).read(1000, 8000)).max() < 1e-4


@pytest.mark.parametrize("ratio", [0.9, 1.25, 3.072])
def test_a_capture_at_another_stated_rate_is_resampled(rng, ratio):
    sent = waveform(rng)
    received, kappa = Air(delay=90 + 1e-3).record(rng, sent, SYMBOLS)
    received = at_rate(received[:, :86_000], ratio)
    capture = opened(received, sent, sample_rate_hz=ratio * RATE, tx_rate_hz=RATE)
    assert_mended(capture, kappa, "the capture is resampled")
    assert capture.params.sample_rate_hz == RATE
    assert float(capture.timing()["delay"].split()[0]) == pytest.approx(90 * ratio, abs=0.1)
    assert not capture.warnings()


@pytest.mark.parametrize(("ratio", "layout"), [(13 / 12, {}), (2, {"subcarriers": 256})])
def test_a_reference_whose_own_rate_gives_no_symbols_is_resampled(rng, ratio, layout):
    sent = waveform(rng)
    received, kappa = Air().record(rng, sent, SYMBOLS)
    capture = opened(received, at_rate(sent, ratio), tx_rate_hz=ratio * RATE, **layout)
    assert_mended(capture, kappa, "the transmit waveform is resampled")


def test_a_capture_that_is_narrower_than_the_waveform_is_named(rng):
    sent = waveform(rng)
    received = at_rate(Air().record(rng, sent, SYMBOLS)[0], 0.5)
    capture = opened(received, sent, sample_rate_hz=RATE / 2, tx_rate_hz=RATE)
    assert "outside the capture's band" in capture.warnings()[0]


def test_the_rates_that_sigmf_states_are_used(rng):
    sent = waveform(rng)
    received, kappa = Air().record(rng, sent, SYMBOLS)
    for name, rows, rate in (
        ("rx", at_rate(received[:, :86_000], 1.25), 25e6),
        ("tx", [sent], 2e7),
    ):
        np.transpose(rows).astype("<c8").tofile(f"{name}.sigmf-data")
        header = {"datatype": "cf32_le", "sample_rate": rate, "num_channels": len(rows)}
        meta = {"global": {f"core:{key}": value for key, value in header.items()}}
        Path(f"{name}.sigmf-meta").write_text(json.dumps(meta))
    capture = isac.open_capture("rx.sigmf-meta", waveform="tx.sigmf-meta")
    assert_mended(capture, kappa, "from a rate of 25 MS/s to 20 MS/s")
    with rejects(r"1\.25 times.*--tx-rate 2e\+07"):
        isac.open_capture("rx.sigmf-meta", waveform="tx.sigmf-meta", tx_rate_hz=1.5e7)
    with rejects("both are in hertz"):
        isac.open_capture("rx.sigmf-meta", waveform="tx.sigmf-meta", tx_rate_hz=2e5)


@pytest.mark.parametrize(
    ("ppm", "loop", "offset_hz"), [(400, 16, 0), (-3100, 16, 30e3), (15_000, 1, 0), (1600, 320, 0)]
)
def test_a_rate_that_is_a_little_off_is_measured(rng, ppm, loop, offset_hz):
    sent = waveform(rng, loop)
    received, kappa = Air(offset_hz=offset_hz).record(rng, sent, SYMBOLS)
    capture = opened(at_rate(received[:, :80_000], 1 + ppm / 1e6), sent)
    assert_mended(capture, kappa, "true sample rate")
    measured = float(capture.timing()["rate"].split(" ppm")[0].split()[-1])
    assert measured == pytest.approx(ppm, abs=3)  # a fifth of a sample in the 65,536 compared


def test_a_rate_is_measured_without_a_direct_path(rng):
    sent = waveform(rng)
    received, _ = Air(leakage_db=-200, scene=[(55, 15, 10, 0), *WALLS[1:]]).record(
        rng, sent, SYMBOLS
    )
    capture = opened(at_rate(received[:, :80_000], 1.002), sent, delay=91.5)
    assert "true sample rate is 20.04" in capture.timing()["rate"]


@pytest.mark.parametrize(("bits", "suffix"), [(8, ""), (16, "_le")])
@pytest.mark.parametrize("level", [0.03, 0.4])
def test_integers_of_the_other_sign_are_named(rng, bits, suffix, level):
    sent = waveform(rng)
    values = Air().record(rng, sent, 40)[0].T.copy().view(np.float32)
    sent.astype("<c8").tofile("tx.cf32")
    scaled = np.clip(values * level / values.std(), -1, 0.99) * 2 ** (bits - 1)
    for stored, stated in ("ui", "iu"):
        (scaled + 2 ** (bits - 1) * (stored == "u")).astype(f"<{stored}{bits // 8}").tofile(
            "rx.bin"
        )
        about = {"channels": 4, "waveform": "tx.cf32", "sample_rate_hz": RATE}
        isac.open_capture("rx.bin", datatype=f"c{stored}{bits}{suffix}", **about)
        with rejects(f"--datatype c{stored}{bits}{suffix}"):
            isac.open_capture("rx.bin", datatype=f"c{stated}{bits}{suffix}", **about)


def test_a_rate_that_is_far_off_needs_the_user(rng):
    sent = waveform(rng)
    with rejects(r"1\.25 times.*--tx-rate 1\.6e\+07.*--sample-rate 2\.5e\+07"):
        opened(at_rate(Air().record(rng, sent, SYMBOLS)[0][:, :80_000], 1.25), sent)


@pytest.mark.parametrize("pause", [5, 700, 16 * LENGTH, 12_345])
def test_a_pause_that_the_reference_lacks_is_put_in(rng, pause):
    sent = waveform(rng)
    received, kappa = Air(scene=WALLS).record(rng, np.pad(sent, (0, pause)), SYMBOLS)
    capture = assert_mended(opened(received, sent), kappa, f"a pause of {pause} samples", run=0)
    assert not capture.warnings()


def test_pauses_of_any_length_are_named(rng):
    packets = waveform(rng, 200).reshape(20, -1)
    aired = np.concatenate([np.pad(each, (0, rng.integers(300, 3000))) for each in packets])
    with pytest.raises(isac.InputError, match="lacks those pauses"):
        raise isac.InputError(*opened(Air().record(rng, aired, SYMBOLS)[0], packets).warnings())


def test_a_conjugated_reference_has_two_readings(rng):
    sent = waveform(rng)
    received, kappa = Air().record(rng, sent, SYMBOLS)
    (warning,) = opened(received, sent.conj()).warnings()
    assert all(words in warning for words in ("swapped", "--tx", "mirrored", "--conjugate-tx"))
    assert not assert_mended(opened(received, sent.conj(), conjugate_tx=True), kappa, "").warnings()


@pytest.mark.parametrize("lags", [[1, 1, 1, 1], [0, -1, 0, 1]])
def test_q_is_brought_in_step_with_i(rng, lags):
    sent = waveform(rng)
    received, kappa = Air().record(rng, sent, SYMBOLS)
    received.imag = [np.roll(row, lag) for row, lag in zip(received.imag, lags, strict=True)]
    assert_mended(opened(received, sent), kappa, "Q is a sample out of step")


def test_a_channel_that_began_far_ahead_is_aligned(rng):
    sent = waveform(rng, 560)
    received, kappa = Air().record(rng, sent, 560)
    received[2] = np.roll(received[2], -16_384)
    capture = opened(received[:, :-16_384], sent)
    assert_mended(capture, kappa, "channel 2 is +16384 samples ahead")


def test_a_loop_cannot_show_how_far_ahead_a_channel_began(rng):
    sent = waveform(rng)
    received, _ = Air().record(rng, sent, SYMBOLS)
    received[2] = np.roll(received[2], -16_384)
    (warning,) = opened(received[:, :-16_384], sent).warnings()
    assert "multiple of its 4608 samples" in warning


@pytest.mark.parametrize("settles_in", [20_000, np.inf])
def test_a_dc_offset_is_taken_out_of_the_reference(rng, settles_in):
    sent = waveform(rng, SYMBOLS)
    received, kappa = Air().record(rng, sent, SYMBOLS)
    capture = opened(received, sent + 20 * np.exp(-np.arange(len(sent)) / settles_in))
    assert_mended(capture, kappa, "a DC offset of up to +2")


def in_turns(received):
    return np.arange(received.shape[1]) // (4 * LENGTH) % 4 == np.arange(4)[:, None]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rx: rx[:, np.arange(rx.shape[1]) % 1224 < 1024], "only in pieces"),
        (
            lambda rx: rx[:, : 64 * LENGTH * 4][in_turns(rx)[:, : 64 * LENGTH * 4]].reshape(4, -1),
            "a switch",
        ),
        (lambda rx: rx * in_turns(rx), "hear the waveform in turns"),
    ],
)
def test_a_broken_recording_is_not_blamed_on_the_waveform(rng, spoil, cause):
    sent = waveform(rng)
    with pytest.raises(isac.InputError, match=cause):
        raise isac.InputError(*opened(spoil(Air().record(rng, sent, SYMBOLS)[0]), sent).warnings())


@pytest.mark.parametrize("standard", ["plain", "nr", "lte", "wifi", "dvbt"])
@pytest.mark.parametrize(("direct_db", "echo_db"), [(30, 0), (30, 29), (0, -3)])
def test_a_sound_recording_shows_no_cause(rng, standard, direct_db, echo_db):
    """The searches run on any recording of which the receiver has a complaint."""

    sent = np.concatenate([*isac.standard_signal(standard, 140_000, seed=3)])
    sent /= sent[sent != 0].std()
    received = normal(rng, 4, len(sent))
    for db, degrees, late in ((direct_db, 70, 500.5), (echo_db, -20, 503.2)):
        turn = np.exp(-2j * np.pi * late * np.fft.fftfreq(len(sent)))
        received += np.outer(
            reference.a(degrees, 4), np.fft.ifft(np.fft.fft(sent) * turn)
        ) * 10 ** (db / 20)
    received.T.astype("<c8").tofile("rx.cf32")
    sent.astype("<c8").tofile("tx.cf32")
    capture = reading.read_capture(
        "rx.cf32", Options(channels=4, waveform="tx.cf32", sample_rate_hz=RATE)
    )
    assert not capture.corrections()
    stream = capture._parts[0]._reading
    causes = mismatch.other_time(stream), lags.late_q(stream, 500.5), lags.far_channels(stream)
    assert causes == (None, None, None)


def test_what_was_corrected_is_one_line_and_no_warning(rng, gr_isac):
    sent = waveform(rng)
    air = Air(offset_hz=900, image_dbc=-35, tone_hz=3.1e6, dc=5)
    opened(air.record(rng, sent, SYMBOLS)[0], sent)
    said = gr_isac(INSPECT.replace("inspect", "detect -o out.csv"))
    (summary,) = (line for line in said.splitlines() if "corrected:" in line)
    assert all(words in summary for words in ("leakage", "carrier", "tone"))
    assert "warning" not in said
    assert "no faults found" in gr_isac(INSPECT)
