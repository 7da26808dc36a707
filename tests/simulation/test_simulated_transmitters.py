# SPDX-License-Identifier: GPL-3.0-or-later
"""Several transmitters, one elsewhere and their amplifiers, against the equations in NumPy."""

import argparse
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, isac
from gnuradio.isac.cli import arguments
from gnuradio.isac.simulation import standard_signal
from gnuradio.isac.simulation.standards import STANDARDS
from gnuradio.isac.simulation.street import Street
from gnuradio.isac.simulation.street_radio import Echoes, street_gains
from helpers import rejects

C, CARRIER, S, PREFIX = 299_792_458.0, 5.8e9, 64, 16
WAVELENGTH = C / CARRIER
SHARINGS = ("together", "turns", "combs")
ELSEWHERE = (30.0, -55.0, 4.0)


def radio(transmitters, receivers, **rest):
    return isac.parameters(
        transmitters * receivers,
        S,
        20e6 / S,
        CARRIER,
        range_m=(0, 110),
        cyclic_prefix=PREFIX,
        transmitters=transmitters,
        **rest,
    )


def spectra(samples):
    """[rows, symbols, S], from low to high."""
    bodies = np.reshape(samples, (len(samples), -1, S + PREFIX))[..., PREFIX:]
    return np.fft.fftshift(np.fft.fft(bodies, norm="ortho"), -1)


def pair_channels(sent, received):
    """[M, N, S] by least squares on each subcarrier, with zeros where a transmitter is silent."""
    x, y = spectra(sent).transpose(2, 1, 0), spectra(received).transpose(2, 1, 0)
    return (np.linalg.pinv(x, 1e-4) @ y).transpose(1, 2, 0)


def exact_channels(params, place):
    """[M, N, S] from the distances between the antennas and a place."""
    origin = np.array(params.transmitter_m or (0, 0, 0))
    step = np.array([0, -WAVELENGTH / 2, 0])
    senders = origin + params.receivers * np.arange(params.transmitters)[:, None] * step
    receivers = np.arange(params.receivers)[:, None] * step
    paths = np.linalg.norm(place - senders, axis=1)[:, None] + np.linalg.norm(
        place - receivers, axis=1
    )
    delay_s = (paths[0, 0] - np.linalg.norm(origin)) / C
    hertz = (np.arange(S) - S // 2) * params.subcarrier_spacing_hz
    return np.exp(-2j * np.pi * (paths[..., None] / WAVELENGTH + delay_s * hertz))


def mismatch(found, expected):
    """The share of the energy that no common factor explains."""
    return (
        1
        - abs(np.vdot(expected, found)) ** 2
        / np.vdot(found, found).real
        / np.vdot(expected, expected).real
    )


def place_of(range_m, angle_deg):
    return range_m * np.array([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg)), 0])


def recorded(params, faults, sharing="together", **scene):
    simulator = isac.Simulator(params, seed=3, snr_db=150, **scene)
    made = isac.RadioSimulator(simulator, faults, 0, sharing=sharing)
    received = np.hstack([samples for samples, _ in made.batches(24)])[:, : 24 * (S + PREFIX)]
    sent = np.atleast_2d(np.concatenate(list(made.transmitted(24)), axis=-1))
    return sent[:, : received.shape[1]], received, simulator.kappa.reshape(-1, params.receivers, 1)


# The waves are plane: over 0.15 m of antennas at 60 m, the phases bend by 0.02 rad.
PLANE = 1e-3


@pytest.mark.parametrize("elsewhere", [None, ELSEWHERE])
@pytest.mark.parametrize("sharing", SHARINGS)
def test_samples_hold_each_pairs_true_path(sharing, elsewhere):
    params = radio(3, 2, transmitter_m=elsewhere)
    sent, received, kappa = recorded(params, isac.Faults(), sharing, targets=[(70, 25)])
    assert (len(sent), len(received)) == (3, 2)
    used = abs(spectra(sent)) > 0.1
    shares = {
        "together": np.ones((3, 24, S)),
        "turns": np.arange(24)[:, None] % 3 == np.arange(3)[:, None, None],
        "combs": np.arange(S) % 3 == np.arange(3)[:, None, None],
    }
    assert (used == shares[sharing]).all()
    expected = kappa * exact_channels(params, place_of(70, 25)) * used.any(1)[:, None]
    assert mismatch(pair_channels(sent, received), expected) < PLANE


@pytest.mark.parametrize("elsewhere", [None, ELSEWHERE])
def test_frames_hold_the_pairs_with_a_kappa_that_stays_a_product(elsewhere):
    params = radio(2, 3, transmitter_m=elsewhere)
    simulator = isac.Simulator(params, snr_db=150, targets=[(70, 25)], drift_deg=5, jump_at=2)
    frames = simulator.frames(4)
    kappa = simulator.kappa.reshape(2, 3)
    assert np.linalg.svd(kappa, compute_uv=False)[1] < 1e-5
    assert abs(kappa[1, 0] / kappa[0, 0] - 1) > 0.1
    expected = kappa[..., None] * exact_channels(params, place_of(70, 25))
    assert mismatch(frames.y[-1] / frames.x[-1], expected) < PLANE
    assert (frames.truth["range_m"] == 70).all()


def test_a_movers_whole_path_changes_as_its_doppler_says():
    params = radio(1, 2, transmitter_m=ELSEWHERE)
    truth = isac.Simulator(params, targets=[(70, 25, 0, 0.4)]).frames(101).truth
    paths = [each + np.linalg.norm(place_of(each, 25) - ELSEWHERE) for each in truth["range_m"]]
    assert paths[0] - paths[100] == pytest.approx(40 * WAVELENGTH)


def test_the_direct_path_from_elsewhere_is_a_plane_wave_at_no_delay():
    params = radio(2, 3, transmitter_m=ELSEWHERE)
    sent, received, kappa = recorded(params, isac.Faults(leakage_db=80), targets=[(70, 25)])
    offsets = WAVELENGTH / 2 * (np.arange(3) - 3 * np.arange(2)[:, None])
    paths = np.linalg.norm(np.array(ELSEWHERE) + offsets[..., None] * [0, 1, 0], axis=-1)
    expected = kappa * np.exp(-2j * np.pi * paths / WAVELENGTH)[..., None] * np.ones(S)
    assert mismatch(pair_channels(sent, received), expected) < PLANE


def test_each_transmitter_has_its_own_leakage_delay_and_filter():
    faults = isac.Faults(leakage_db=80, transmitter_skew=1.3, transmitter_ripple_db=1)
    sent, received, kappa = recorded(radio(3, 2), faults, targets=[(70, 25)])
    cycles = (np.arange(S) - S // 2) / S
    delays = np.exp(-2j * np.pi * 1.3 * np.arange(3)[:, None, None] * cycles)
    gains = pair_channels(sent, received) / kappa / delays / 1e4
    swings_db = np.ptp(20 * np.log10(abs(gains)), axis=-1)
    np.testing.assert_allclose(swings_db, [[0, 0], [2, 2], [2, 2]], atol=0.02)
    np.testing.assert_allclose(abs(gains.mean(-1)), 1, atol=1e-3)
    assert np.linalg.svd(gains.mean(-1), compute_uv=False)[1] > 0.1  # no plane wave


def rapp(samples, backoff_db):
    """Of a period, at eight times the rate."""
    length = samples.shape[-1]
    spectrum = np.zeros((*samples.shape[:-1], 8 * length), complex)
    band = np.r_[: length // 2, -length // 2 : 0]
    spectrum[..., band] = np.fft.fft(samples)
    fine = 8 * np.fft.ifft(spectrum)
    return (
        np.fft.ifft(
            np.fft.fft(fine / (1 + abs(fine) ** 4 / 10 ** (backoff_db / 5)) ** 0.25)[..., band]
        )
        / 8
    )


def test_the_amplifier_follows_rapps_curve_between_the_samples():
    faults = isac.Faults(leakage_db=100, backoff_db=6)
    sent, received, _ = recorded(radio(1, 1), faults, targets=[(70, 25)])
    bodies, heard = (each.reshape(24, -1)[:, PREFIX:] for each in (sent, received))
    assert 10 * np.log10(mismatch(heard, bodies)) == pytest.approx(-24, abs=1.5)
    assert mismatch(heard, rapp(bodies, 6)) < 1e-6


class Reflector(Street):
    """A street with nothing but one echo."""

    def still(self):
        return np.array([70 * np.exp(1j * np.radians(25))]), np.ones(1, complex)

    def moving(self, time_s):
        places, amplitudes = super().moving(time_s)
        return places, 0 * amplitudes


def heard_in_the_street(params, sent, leakage_db, faults):
    echoes = Echoes(params, Reflector(params, 0), 0, leakage_db, faults)
    return echoes.of(sent[..., : sent.shape[-1] // echoes.hop * echoes.hop])


@pytest.mark.parametrize("elsewhere", [None, ELSEWHERE])
def test_the_street_has_each_pairs_true_path(elsewhere):
    params = radio(2, 2, transmitter_m=elsewhere)
    sent = isac.make_waveform(params, 120, unused=[*range(6), *range(S - 6, S)])
    received = heard_in_the_street(params, sent, -100, {})
    length, band = 100 * (S + PREFIX), slice(6, S - 6)
    found = pair_channels(sent[:, :length], received[:, 61:][:, :length])  # 61.4 samples late
    late = np.exp(-2j * np.pi * 0.4 * (np.arange(S) - S // 2) / S)
    expected = street_gains(params, 0)[0][:, None, None] * exact_channels(params, place_of(70, 25))
    assert mismatch(found[..., band], (expected * late)[..., band]) < PLANE


def test_the_streets_amplifier_works_across_its_blocks():
    params = radio(1, 1)
    sent = isac.make_waveform(params, 120, unused=[*range(6), *range(S - 6, S)])
    compressed = heard_in_the_street(params, sent, 100, {"backoff_db": 6})
    expected = heard_in_the_street(params, rapp(sent, 6).astype(np.complex64), 100, {})
    assert mismatch(compressed[:, 200:], expected[:, 200:]) < 1e-6


@pytest.mark.parametrize("name", STANDARDS)
def test_a_standards_transmitters_keep_time_together_with_their_own_data(name):
    alone = np.concatenate(list(standard_signal(name, 100_000, 1)))
    both = np.hstack(list(standard_signal(name, 100_000, 1, transmitters=2)))
    silent = np.convolve(alone == 0, np.ones(32), "same") == 32
    assert not both[:, silent].any()
    np.testing.assert_allclose(np.mean(abs(both) ** 2, 1), np.mean(abs(alone) ** 2), rtol=0.02)
    assert mismatch(*both) > 0.99
    turns = np.hstack(list(standard_signal(name, 100_000, 1, 2, "turns")))
    assert turns.any(axis=1).all()
    assert not turns.prod(axis=0).any()


def run(top, block, ports):
    sinks = [blocks.vector_sink_c() for _ in range(ports)]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    top.run()
    return [np.array(sink.data()) for sink in sinks]


def test_the_blocks_give_what_the_simulator_gives():
    params, faults = radio(2, 3), {"leakage_db": 20, "backoff_db": 6, "transmitter_skew": 0.5}
    sent, received, kappa = recorded(params, isac.Faults(**faults), targets=[(70, 25)])
    top = gr.top_block()
    scene = isac.stream_scene(params, 3, [(70, 25)], transmitter_kappa=kappa[:, 0, 0], **faults)
    ideal, gains = (
        isac.radio(params, add_noise=False),
        isac.stream_impairment(params, kappa.ravel()),
    )
    for port, samples in enumerate(sent):
        top.connect(blocks.vector_source_c(samples), (scene, port))
    for port in range(3):
        top.connect((scene, port), (ideal, port), (gains, port))
    assert mismatch(np.array(run(top, gains, 3)), received) < 1e-5


@pytest.mark.parametrize("sharing", SHARINGS)
def test_the_street_block_gives_each_transmitters_samples(sharing):
    block = isac.street(radio(2, 3), frames=40, sharing=sharing)
    x = spectra(run(gr.top_block(), block, 5)[3:])
    both = (abs(x) > 0.1).all(axis=0)
    assert both.any() == (sharing == "together")
    assert (abs(x) > 0.1).any(axis=0)[:, 3:-3].all()
    assert mismatch(*x) > 0.99
    assert block.kappa.shape == (6,)


def test_wrong_settings_are_named():
    params = radio(2, 2)
    with rejects("together, turns, combs"):
        isac.make_waveform(params, sharing="tdm")
    with rejects("back-off"):
        isac.stream_scene(params, backoff_db=float("nan"))
    with rejects("3 gains are given for 2"):
        isac.stream_scene(params, transmitter_kappa=[1, 1, 1])
    with rejects("product"):
        isac.RadioSimulator(isac.Simulator(params, kappa=[1, 1, 1, -1]), isac.Faults())
    with rejects("only the receivers"):
        isac.RadioSimulator(isac.Simulator(params, coupling=np.eye(4) + 0.1), isac.Faults())
    with rejects("cannot tell 2 transmitters apart"):
        isac.RadioSimulator(isac.Simulator(params), isac.Faults(), loop=1)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("frames.npz", "--tx-spacing 0.08"),
        ("frames.npy", "--transmitter 30 -55"),
        ("samples.sigmf-meta", "--sharing turns --leakage 30 --tx-spacing 0.08"),
        ("samples.cf32", "--sharing combs --leakage 30 --transmitter 30 -55 4"),
    ],
)
def test_simulate_writes_what_it_takes_to_read_the_transmitters(gr_isac, name, options):
    said = gr_isac(
        f"simulate {name} --transmitters 2 --channels 3 --subcarriers 64 --carrier 5.8e9 "
        f"--subcarrier-spacing 312.5e3 --range 0 110 --target 70 25 --frames 40 {options}"
    )
    parser = argparse.ArgumentParser()
    arguments.add_capture(parser)
    args = parser.parse_args([name, *said.partition("read it with:")[2].split()])
    params = arguments.read_headers(args).params
    assert (params.transmitters, params.receivers) == (2, 3)
    if "--transmitter" in options:
        assert params.transmitter_m[:2] == (30, -55)
    else:
        assert np.subtract(*params.element_positions_m[::3])[1] == pytest.approx(0.08)
    truth = isac.Calibration.load(Path(name).with_suffix(".kappa.json"))
    assert truth.check(params) == []
    np.testing.assert_allclose(
        np.kron(truth.transmitter_kappa, truth.receiver_kappa), truth.kappa, atol=1e-5
    )


def test_simulate_records_the_street_with_its_transmitters(gr_isac):
    said = gr_isac(
        "simulate s.sigmf-meta --street 0.002 --transmitters 3 --channels 2 --transmitter 30 -55"
    )
    assert "--anchor" not in said
    params = isac.capture_parameters("s.sigmf-meta")
    assert (params.transmitters, params.receivers, params.transmitter_m) == (3, 2, (30, -55, 0))
    assert isac.Calibration.load("s.kappa.json").check(params) == []
    assert "as there is one transmitter" in gr_isac("simulate s.cf32 --frames 1 --sharing turns")
