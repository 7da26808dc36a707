# SPDX-License-Identifier: GPL-3.0-or-later
"""A track's signal against the path that its target really has."""

from pathlib import Path

import numpy as np
import pytest
from air import LENGTH, SDR, waveform
from bistatic_scenes import Field, Point, rms
from gnuradio import blocks, gr, isac
from gnuradio.isac.tracking import SignalWriter
from gnuradio.isac.views.micro_doppler import RecentSignals
from helpers import messages, rejects

WAVELENGTH_M = isac.SPEED_OF_LIGHT / 5.8e9
STORED = Path(__file__).parents[1] / "stored/v1/signals.npz"
RAW = {"waveform": "tx.cf32", "channels": 4, "sample_rate_hz": 20e6, "carrier_hz": 5.8e9}
SETTINGS = {"dwell_s": 0.02, "anchor": (60, 0)}


def sway(time_s):
    return 0.004 * np.sin(2 * np.pi * 9 * time_s)


def phase_errors(signal, scene, point, later_s=0):
    """In radians, from the phase of the true path, less what is constant."""
    time_s = signal.time_s + later_s
    path_m = scene.paths(point.at(time_s)).mean(axis=(1, 2)) + point.sway(time_s)
    left = signal.values * np.exp(2j * np.pi * path_m / WAVELENGTH_M)
    return np.angle(left / left.mean())


def signals_of(scene, seconds, interval_s, dwell_s, **settings):
    params = scene.params(frame_interval_s=interval_s)
    grid = isac.kernel.frame_grid(params, spacing_s=interval_s, dwell_s=dwell_s)
    radar = isac.Radar(params, grid, isac.RadarSettings(**settings))
    recent = RecentSignals(seconds)
    for dwell in radar.process(scene.frames(np.arange(0, seconds, interval_s))):
        recent.add(radar.signals(dwell))
    return recent.longest()


@pytest.mark.parametrize(("mast", "transmitters"), [((0, 0), 1), ((30, -55), 1), ((30, -55), 2)])
def test_the_phase_follows_the_path_through_clutter_and_dwells(mast, transmitters):
    walker = Point((80, 20), 10, (1.3, 0.3), sway)
    wall = Point((78, 23), 30)  # in the walker's own beam and range cell
    scene = Field(mast, [walker, wall], transmitters=transmitters)
    known = isac.Calibration.given(np.tile(scene.kappa, transmitters))
    signal = signals_of(scene, 1.2, 5e-4, 0.08, calibration=known)[1]
    assert np.diff(signal.time_s) == pytest.approx(5e-4)
    assert len(signal.values) > 1500
    # The noise alone gives 0.014, and the walker's part in the clutter's estimate as much again.
    assert rms(phase_errors(signal, scene, walker)) < 0.05
    assert rms(signal.values) == pytest.approx(10**0.5, rel=0.05)


def test_a_car_in_the_walkers_beam_and_gate_is_taken_out():
    walker, car = Point((48, -9), 0, (-1.3, 0), sway), Point((40, -3), 15, (11, 0))
    scene = Field((0, 0), [walker, car])
    known = isac.Calibration.given(scene.kappa)
    signals = signals_of(scene, 1.2, 5e-4, 0.08, calibration=known, max_speed_mps=12)
    weaker, stronger = sorted(signals.values(), key=lambda each: rms(each.values))
    assert rms(phase_errors(weaker, scene, walker)) < 0.15
    assert rms(phase_errors(stronger, scene, car)) < 0.05


def test_the_gate_keeps_up_with_a_car_that_crosses_cells_within_a_dwell():
    car = Point((14, 2), 0, (12, 0))
    scene = Field((0, 0), [car], rate_hz=4e8)
    known = isac.Calibration.given(scene.kappa)
    signal = signals_of(scene, 0.5, 2.5e-4, 0.05, calibration=known, target_size_m=0)[1]
    assert abs(signal.values).reshape(-1, 20).mean(axis=1) == pytest.approx(1, abs=0.1)
    assert rms(phase_errors(signal, scene, car)) < 0.1


@pytest.fixture(scope="module")
def street():
    scene = Field((0, 0), [Point((35, 10), -15, (6, 0), sway), Point((60, 0), 10)])
    sent = np.resize(waveform(scene.rng, 512), 14_000 * LENGTH).astype(np.complex64)
    return (
        scene,
        sent,
        scene.samples(sent) + 30 * np.pad(sent, (137, 0))[: len(sent)] * [[1], [1j], [1], [-1]],
    )


def test_function_command_and_block_give_the_signal(gr_isac, street):
    scene, sent, heard = street
    sent.tofile("tx.cf32")
    heard.astype(np.complex64).T.tofile("rx.cf32")
    signals, tracked = isac.track_signals("rx.cf32", **RAW, **SETTINGS)
    assert list(signals) == list(set(tracked.tracks["track"])) == [1]
    assert signals[1].time_s[0] == tracked.tracks["time_s"][0]
    assert rms(phase_errors(signals[1], scene, scene.points[0])) < 0.1

    gr_isac(
        "track rx.cf32 --tx tx.cf32 --channels 4 --sample-rate 20e6 --carrier 5.8e9 --dwell 0.02",
        *("--anchor", 60, 0, "-o", "t.csv", "--signals", "s.npz", "--report", "r.html"),
    )
    with np.load("s.npz") as stored:
        assert np.array_equal(stored["signal_1"], signals[1].values)
        assert np.array_equal(stored["time_s_1"], signals[1].time_s)
    assert "<h2>Micro-Doppler" in Path("r.html").read_text()

    top, store = gr.top_block(), blocks.message_debug()
    radar = isac.radar(SDR, signals_path="b.npz", **SETTINGS)
    for port, samples in enumerate([*heard.astype(np.complex64), sent]):
        samples.tofile(f"{port}.cf32")
        top.connect(blocks.file_source(gr.sizeof_gr_complex, f"{port}.cf32"), (radar, port))
    top.msg_connect(radar, "signals", store, "store")
    isac.run(top)
    written = isac.read_signals("b.npz")[1]
    assert rms(phase_errors(written, scene, scene.points[0])) < 0.1
    said = np.concatenate([each["signal"] for one in messages(store) for each in one["signals"]])
    assert np.array_equal(said, written.values[: len(said)])
    assert len(said) > len(written.values) / 2  # the last dwell may come after the end


def test_the_spectrogram_shows_a_limbs_speed():
    time_s = np.arange(0, 2, 2e-4)
    range_m = 1.2 * time_s + 0.2 * np.sin(2 * np.pi * time_s)
    heard = (time_s < 0.9) | (time_s > 1.1)
    signal = isac.Signal(np.exp(-4j * np.pi * range_m / WAVELENGTH_M)[heard], time_s[heard], 5.8e9)
    power, times, velocities = isac.micro_doppler(signal)
    whole = abs(times - 1) > 0.16
    true = 1.2 + 0.4 * np.pi * np.cos(2 * np.pi * times)
    assert velocities[power.argmax(axis=1)][whole] == pytest.approx(true[whole], abs=0.1)
    assert power.max() == pytest.approx(1, abs=0.1)
    assert isac.plot_micro_doppler(signal).axes[0].collections
    with rejects("two frames or more"):
        isac.micro_doppler(isac.Signal(signal.values[:1], time_s[:1], 5.8e9))


def piece(number):
    return isac.Signal(np.full(10, number, np.complex64), number + np.arange(10) / 10, 5.8e9)


def test_a_display_keeps_a_bounded_past():
    recent = RecentSignals(seconds=3, ended=2)
    for number in range(100):
        recent.add({1: piece(number), 2 + number // 2: piece(number)})
    assert {track: len(each) for track, each in recent.pieces().items()} == {
        1: 4,
        2: 2,
        3: 2,
        51: 2,
    }


def test_the_stored_file_opens_and_is_written_the_same():
    writer = SignalWriter("s.npz", 5.8e9)
    for number in range(3):
        writer.write({1: piece(number), **({12: piece(number)} if number else {})})
    writer.commit()
    with np.load("s.npz") as now, np.load(STORED) as then:
        assert sorted(now) == sorted(then)
        assert all(np.array_equal(now[key], then[key]) for key in then)
    signals = isac.read_signals(STORED)
    assert {track: len(each.values) for track, each in signals.items()} == {1: 30, 12: 20}
    del writer
    assert [each.name for each in Path().iterdir()] == ["s.npz"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version 1 only"),
        ({"format": "x"}, "no signals"),
        ({"time_s_12": [0]}, "track 12"),
    ],
)
def test_a_wrong_file_is_refused(change, cause):
    with np.load(STORED) as stored:
        np.savez("s.npz", **dict(stored) | change)
    with rejects(cause):
        isac.read_signals("s.npz")
