# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole radar, as a command, a function and a block, on samples that NumPy alone has made."""

from pathlib import Path

import numpy as np
import pytest
import reference
from air import CARRIER, LENGTH, RATE, SDR, WALLS, Air, droop, half_band, normal, phases, waveform
from gnuradio import blocks, gr, isac
from helpers import assert_same, messages, rejects

SECONDS, DWELL_S = 0.2, 0.02
ANCHOR = WALLS[0][:2]
#: Metres, degrees, dB and m/s. A dwell sees 3.9 m/s as well as the default sees a walker.
MOVERS = [(85, -8, -14, -25), (40, 30, -25, 5)]
RAW = "--channels 4 --sample-rate 20e6 --carrier 5.8e9"
SETTINGS = {"dwell_s": DWELL_S, "anchor": ANCHOR}


def in_cycles(movers):
    return [(*place, -2 * mps * CARRIER / reference.C * LENGTH / RATE) for *place, mps in movers]


def record(folder, movers, seconds=SECONDS, **faults):
    """Random data. Returns the files' options, the samples, what was sent, and κ."""
    rng, symbols = np.random.default_rng(0), round(seconds * RATE / LENGTH)
    sent = waveform(rng, 512)
    received, kappa = Air(scene=WALLS + in_cycles(movers), **faults).record(rng, sent, symbols)
    sent = np.resize(sent, symbols * LENGTH).astype(np.complex64)
    received.T.tofile(folder / "rx.cf32")
    sent.tofile(folder / "tx.cf32")
    return f"{folder}/rx.cf32 --tx {folder}/tx.cf32 {RAW}", received, sent, kappa


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    faults = {"filters": (droop, half_band), "offset_hz": 700, "image_dbc": -35, "dc": 3}
    return record(tmp_path_factory.mktemp("street"), MOVERS, **faults)


@pytest.fixture(scope="module")
def tracked(street):
    rx, _, tx, *_ = street[0].split()
    raw = {"channels": 4, "sample_rate_hz": RATE, "carrier_hz": CARRIER}
    return isac.track_capture(rx, waveform=tx, **raw, **SETTINGS)


def assert_finds(found, movers, dwells):
    assert len(found) >= len(movers) * dwells
    ranges, angles, _, speeds = np.transpose(movers)
    own = abs(found["velocity_mps"][:, None] - speeds).argmin(axis=1)
    assert len(found) == len(set(zip(found["frame"], own, strict=True))), "a mover has two rows"
    assert found["velocity_mps"] == pytest.approx(speeds[own], abs=0.1)
    assert found["range_m"] == pytest.approx(ranges[own], abs=0.5)
    assert found["angle_deg"] == pytest.approx(angles[own], abs=2)


def test_it_calibrates_and_finds_each_mover(tracked, street):
    assert_finds(tracked.detections, MOVERS, dwells=7)
    assert len(set(tracked.tracks["track"])) == 2
    assert isac.loss_db(tracked.calibration.kappa, street[3]) < 0.05
    assert tracked.warnings == []


def test_the_command_gives_the_same_and_a_summary(gr_isac, tracked, street):
    said = gr_isac(
        f"track {street[0]} -o t.csv --detections d.csv --save-calibration c.json --report r.html",
        *("--dwell", DWELL_S, "--anchor", *ANCHOR),
    )
    for fact in ("256 subcarriers", "locked", "3.9 to 40.8 m/s", "converged", "2, from"):
        assert fact in " ".join(said.split())
    assert isac.read_tracks("t.csv")["x_m"] == pytest.approx(tracked.tracks["x_m"], abs=0.01)
    assert len(isac.read_detections("d.csv")) == len(tracked.detections)
    assert isac.Calibration.load("c.json").slope_source == "anchor"
    assert "<h2>Tracks" in Path("r.html").read_text()


def through_the_block(street, most_items):
    top, store = gr.top_block(), blocks.message_debug()
    radar = isac.radar(SDR, tracks_path="t.csv", detections_path="d.csv", **SETTINGS)
    for port, samples in enumerate([*street[1], street[2]]):
        samples.tofile(f"{port}.cf32")
        source = blocks.file_source(gr.sizeof_gr_complex, f"{port}.cf32")
        source.set_max_noutput_items(most_items)
        top.connect(source, (radar, port))
    top.msg_connect(radar, "tracks", store, "store")
    isac.run(top)
    assert "locked" in radar.summary()
    return isac.read_detections("d.csv"), isac.read_tracks("t.csv"), messages(store)


def test_the_block_does_not_depend_on_its_buffers(street):
    found, tracks, said = through_the_block(street, 1 << 20)
    assert_finds(found, MOVERS, dwells=7)
    assert len(said) >= 7
    for each, expected in zip(through_the_block(street, 777), (found, tracks), strict=False):
        assert_same(each, expected)


def test_the_results_do_not_depend_on_the_batches(street):
    receiver = isac.kernel.demodulator(SDR, street[2][: 512 * LENGTH], max_speed_mps=40)
    receiver.push(street[1])
    frames = isac.Frames.of(*receiver.take(10_000))
    grid = isac.kernel.frame_grid(SDR, max_speed_mps=40, dwell_s=DWELL_S)

    def found(step):
        radar = isac.Radar(SDR, grid, isac.RadarSettings(**SETTINGS))
        parts = (frames[first : first + step] for first in range(0, len(frames), step))
        return np.concatenate([each.scan.detections for p in parts for each in radar.process(p)])

    assert_same(found(37), found(len(frames)))


@pytest.mark.parametrize("range_m", [3, 8, 15])
def test_a_mover_beside_the_direct_path_keeps_its_strength(tmp_path, range_m):
    movers = [(range_m, 20, -10, 6), (100, 20, -10, -6)]
    *_, kappa = record(tmp_path, movers, 0.08, filters=(droop,), offset_hz=300)
    raw = {"channels": 4, "sample_rate_hz": RATE, "carrier_hz": CARRIER, "dwell_s": DWELL_S}
    known = isac.Calibration.given(kappa)
    found = isac.track_capture("rx.cf32", waveform="tx.cf32", calibration=known, **raw).detections
    found = found[found["frame"] > 0]  # the first dwell is the receiver's to learn from
    assert_finds(found, movers, dwells=2)
    near = found["velocity_mps"] > 0
    assert found["snr_db"][near].mean() == pytest.approx(found["snr_db"][~near].mean(), abs=0.5)


def test_phase_noise_bends_no_angle(tmp_path):
    """What is fitted to the leakage within a symbol would take a part of each mover with it."""
    movers = [(50 + 40 * i, angle, -5, 12 * i - 18) for i, angle in enumerate((-40, -15, 10, 35))]
    *_, kappa = record(tmp_path, movers, 0.06, leakage_db=50, linewidth_hz=50)
    raw = {"channels": 4, "sample_rate_hz": RATE, "carrier_hz": CARRIER, "max_speed_mps": 40}
    capture = isac.open_capture("rx.cf32", waveform="tx.cf32", **raw, dwell_s=DWELL_S)
    dwell, settings = list(capture.batches())[1], {"remove_clutter": True, "max_targets": 4}
    found = isac.detect(dwell, capture.params, kappa=kappa, integrate=len(dwell), **settings)
    found = np.sort(found, order="range_m")
    errors = found["angle_deg"] - np.array(movers)[:, 1]
    assert np.all(abs(errors) < 3 * found["angle_error_deg"] + 0.1), errors


def test_a_fast_mover_in_5g_nr_is_one_row():
    rng, rate, doppler_hz = np.random.default_rng(0), 23.04e6, 5000
    sent = np.concatenate([*isac.standard_signal("nr", 1 << 21)])
    spectrum, turns = np.fft.fft(sent), -2j * np.pi * np.fft.fftfreq(len(sent))
    direct, echo = (np.fft.ifft(spectrum * np.exp(turns * late)) for late in (40.3, 52.3))
    echo *= 0.3 * np.exp(2j * np.pi * doppler_hz / rate * np.arange(len(sent)))
    received = np.outer(direct, 30 * np.exp([0, 2j, 1j, 5j])) + np.outer(echo, reference.a(20, 4))
    (1e-3 * (received + normal(rng, *received.shape))).astype("<c8").tofile("rx.cf32")
    sent.tofile("tx.cf32")
    found = isac.track_capture(
        "rx.cf32",
        isac.RadarSettings(250, 0.02, calibration=isac.Calibration.given([1] * 4)),
        waveform="tx.cf32",
        channels=4,
        sample_rate_hz=rate,
        carrier_hz=3.5e9,
    ).detections
    mover = (12 * reference.C / 2 / rate, 20, 0, -doppler_hz * reference.C / 3.5e9 / 2)
    assert len(found) == len(set(found["frame"])) >= 4
    assert found["velocity_mps"] == pytest.approx(mover[3], abs=0.2)


@pytest.mark.parametrize("channels", [1, 2])
def test_a_mover_in_a_usrp_recording(gr_isac, recordings, channels):
    real, rng = np.fromfile(recordings / "radios/usrp.rx.cf32", "<c8"), np.random.default_rng(0)
    doppler_hz, late, rate = 420, 6, 781250
    echo = (
        0.01 * np.roll(real, late) * np.exp(2j * np.pi * doppler_hz / rate * np.arange(len(real)))
    )
    noise = real[10_800:11_900].std() * normal(rng, len(real), channels)  # from between two bursts
    (real[:, None] + noise + np.outer(echo, reference.a(20, channels))).astype("<c8").tofile(
        "rx.cf32"
    )
    np.save("kappa.npy", np.ones(channels, complex))
    gr_isac(
        f"track rx.cf32 --channels {channels} --sample-rate {rate} --carrier 2.49e9 -o t.csv",
        *("--tx", recordings / "radios/usrp.tx.cf32", "--detections", "d.csv"),
        *("--max-speed", 40, "--dwell", 0.033),
        *["--calibration", "kappa.npy"] * (channels > 1),
    )
    found = isac.read_detections("d.csv")
    own = abs(found["velocity_mps"] + doppler_hz * reference.C / 2.49e9 / 2) < 0.3
    assert own.sum() >= 8
    assert np.all(found["range_m"][~own] < 100)  # the real direct path hums at 120 Hz
    assert found["range_m"][own] == pytest.approx(late * reference.C / 2 / rate, abs=20)
    assert channels == 1 or np.median(found["angle_deg"][own]) == pytest.approx(20, abs=1.5)
    assert len(set(isac.read_tracks("t.csv")["track"])) == 1


def test_an_anchor_in_the_blind_zone_is_not_trusted(gr_isac, street):
    said = gr_isac(f"track {street[0]} -o t.csv --dwell {DWELL_S} --anchor 12 0")
    assert "inside the blind zone" in said


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--dwell 5", "shorter --dwell"),
        ("--dwell 1e-4", "change the dwell"),
        ("--max-speed 0", "speed"),
        ("--pfa 2", "Pfa"),
    ],
)
def test_settings_that_cannot_work_are_named(gr_isac, street, options, cause):
    assert cause in gr_isac(f"track {street[0]} -o t.csv {options}", status=2)
    assert not Path("t.csv").exists()


def test_speeds_need_the_carrier():
    with rejects("carrier"):
        isac.radar(SDR.replace(carrier_hz=None))


def test_detect_says_which_speeds_it_cannot_see(gr_isac, street):
    said = gr_isac(f"detect {street[0]} -o d.csv --integrate 64 --remove-clutter --max-targets 4")
    assert "m/s" in said
    assert "track" in said
    found = isac.read_detections("d.csv")
    errors = abs(found["velocity_mps"][:, None] - np.array(MOVERS)[:, 3]).min(axis=1)
    assert np.mean(errors > 4 * found["velocity_error_mps"]) < 0.03  # Pfa is 0.01


def test_tracks_of_single_symbols_point_to_track(gr_isac, tmp_path):
    options = record(tmp_path, MOVERS, 0.01)[0]
    assert "gr_isac track" in gr_isac(f"detect {options} -o d.csv --tracks t.csv")


def test_calibrate_finds_walkers_unasked(gr_isac):
    """Their echoes are too faint for a short run, and the walls have no direction to learn from."""
    rng, frames, interval_s = np.random.default_rng(0), 20_000, 25e-6
    params = isac.parameters(4, 32, 625e3, carrier_hz=CARRIER, frame_interval_s=interval_s)
    x, kappa = reference.qpsk(rng, frames, 32), phases(rng, 4)
    y = normal(rng, 4, 32) * x[:, None] + normal(rng, frames, 4, 32)
    for range_m, angle_deg, mps in [(20, -30, 1.2), (45, 15, -1.5)]:
        doppler = -2 * mps * CARRIER / reference.C * interval_s
        y += 0.05 * kappa[:, None] * reference.moving_echo(params, x, range_m, angle_deg, doppler)
    stated = {"subcarrier_spacing_hz": 625e3, "carrier_hz": CARRIER, "frame_interval_s": interval_s}
    np.savez("walkers.npz", Y=y.astype(np.complex64), x=x.astype(np.complex64), **stated)
    assert "converged" in gr_isac("calibrate walkers.npz -o c.json")
    assert isac.loss_db(isac.Calibration.load("c.json").kappa, kappa, slope_free=True) < 0.02
