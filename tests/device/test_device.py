# SPDX-License-Identifier: GPL-3.0-or-later
"""The transceiver and its block, behind the simulated SoapySDR device."""

import sys
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, isac
from helpers import messages, rejects, shell
from simulated_radio import (
    ANCHOR,
    DEVICE,
    GAINS,
    PATIENT,
    UNHURRIED,
    movers,
    radio_parameters,
    receive,
    truth,
)

SLOW = radio_parameters(2, 1e6)
OUTAGE = 12_300  # samples at that rate


def transceiver(params=SLOW, more="", **settings):
    return isac.Transceiver(params, f"{DEVICE},{more}", **GAINS | PATIENT | settings)


def place_in_loop(samples, loop):
    """The sample of the loop whose leakage comes first in `samples`."""
    spectra = np.fft.fft(samples[: len(loop)]).conj() * np.fft.fft(loop)
    return int(np.argmax(abs(np.fft.ifft(spectra))))


def test_the_echoes_of_any_signal_follow_the_equations_of_the_street():
    params, length, loops = radio_parameters(4, 20e6), 2000, 1000
    frequencies = np.fft.fftfreq(length, 1 / params.sample_rate_hz)
    band = abs(frequencies) < 8e6
    spectrum = band * np.exp(2j * np.pi * np.random.default_rng(0).uniform(size=length))
    loop = np.fft.ifft(spectrum) * 0.2 * length / np.sqrt(band.sum())
    with transceiver(params, UNHURRIED, waveform=loop) as radio:
        ((_, samples),) = receive(radio, (loops + 100) * length)
        kappa, routes = truth(radio, "kappa")[:4] @ [1, 1j], truth(radio, "routes")
        assert not truth(radio, "agc")[:4].any()
    samples = samples[:, 100 * length :][:, : loops * length]
    sent = np.fft.fft(np.roll(loop, -place_in_loop(samples[0], loop)))[band]
    heard = np.fft.fft(samples.reshape(4, loops, length))[..., band] / sent / kappa[:, None, None]
    times_s = (100.5 + np.arange(loops)) * length / params.sample_rate_hz

    def level_db(places, channel):
        """Over the noise of a sample, after a matched filter for an echo that goes that way."""
        delays = 2 * abs(places)[:, None] / isac.SPEED_OF_LIGHT
        wave = np.exp(-2j * np.pi * delays * (frequencies[band] + params.carrier_hz))
        steering = np.exp(-1j * np.pi * np.outer(range(4), np.sin(np.angle(places))))
        matched = np.einsum("ntf,tf,nt->", channel, wave.conj(), steering.conj()) / channel.size
        return 20 * np.log10(abs(matched) * 0.2) + 55

    moving = heard - heard.mean(axis=1, keepdims=True)
    ways = np.array([movers(routes, each)[0] for each in times_s]).T
    for way, cross_section_db in zip(ways, (0, 0, -10, -10), strict=True):
        expected = -15 + cross_section_db - 40 * np.log10(abs(way).mean() / 40)
        assert level_db(way, moving) == pytest.approx(expected, abs=0.5)
    anchor = np.full(loops, ANCHOR[0] * np.exp(1j * np.radians(ANCHOR[1])))
    # The leakage's sidelobes are 25 dB down at that range, and the beam takes 10 dB more.
    assert level_db(anchor, heard) == pytest.approx(15, abs=2)


@pytest.mark.parametrize("site", [0, 30 - 55j])
def test_each_transmitters_echoes_take_their_own_path(site):
    params, length, loops = radio_parameters(4, 20e6, transmitters=2), 2000, 1000
    frequencies = np.fft.fftfreq(length, 1 / params.sample_rate_hz)
    band = abs(frequencies) < 8e6
    spectra = band * np.exp(2j * np.pi * np.random.default_rng(0).uniform(size=(2, length)))
    loop = np.fft.ifft(spectra) * 0.2 * length / np.sqrt(band.sum())
    device = f"{UNHURRIED},transmitter={site.real:g}/{site.imag:g}"
    with transceiver(params, device, waveform=loop) as radio:
        ((_, samples),) = receive(radio, (loops + 100) * length)
        ends = [truth(radio, key)[:2] @ [1, 1j] for key in ("transmitter_kappa", "kappa")]
        routes = truth(radio, "routes")
    samples = samples[:, 100 * length :][:, : loops * length]
    start = place_in_loop(samples[0], loop[0])
    heard = np.fft.fft(samples.reshape(2, loops, length))
    heard -= heard.mean(axis=1, keepdims=True)
    sent = np.fft.fft(np.roll(loop, -start, axis=1))
    car = np.array([movers(routes, (100.5 + i) * 1e-4)[0][0] for i in range(loops)])
    half_wave = -0.5j * isac.SPEED_OF_LIGHT / params.carrier_hz
    gains = np.empty((2, 2), complex)
    for m, i in np.ndindex(2, 2):
        paths = abs(car - site - 2 * m * half_wave) + abs(car - i * half_wave) - abs(site)
        wave = np.exp(
            -2j * np.pi * np.outer(paths, frequencies + params.carrier_hz) / isac.SPEED_OF_LIGHT
        )
        gains[m, i] = np.vdot(wave * sent[m], heard[i]) / np.sum(abs(sent[m]) ** 2) / loops
    gains /= np.outer(*ends)
    # A skew that leaves the echo 0.5 samples from where it is sought costs 2.5 dB.
    expected_db = -15 - 20 * np.log10(np.mean(abs(car) * abs(car - site)) / 40**2)
    np.testing.assert_allclose(20 * np.log10(abs(gains) * 0.2) + 55, expected_db - 1.25, atol=1.5)
    assert abs(np.angle(gains / gains[0, 0])).max() < 0.1


def test_a_stamped_overflow_is_counted_to_the_sample():
    with transceiver(more="overflow=0.1/0.2") as radio:
        runs = receive(radio, 300_000)
        assert radio.status()["overflows"] == 2
        assert radio.status()["used_share"] == pytest.approx(1 - 2 * OUTAGE / 300_000, abs=0.002)
    assert [first for first, _ in runs] == [0, 100_000 + OUTAGE, 200_000 + OUTAGE]
    loop = radio.waveform
    offsets = {(place_in_loop(samples[0], loop) - first) % len(loop) for first, samples in runs[1:]}
    assert len(offsets) == 1


def test_an_overflow_with_no_stamp_is_a_gap_that_no_dwell_reaches_across():
    with transceiver(more="stamps=0,overflow=0.1") as radio:
        ((_, before),) = receive(radio, 100_000)
        ((first, _),) = receive(radio, 1)
    assert before.shape[1] == 100_000
    assert first > 100_000 + 50_000


@pytest.mark.parametrize("reports", [0, 1])
def test_an_underflow_silences_the_transmitter_and_delays_the_loop(reports):
    with transceiver(more=f"underflow=0.3,reports={reports}") as radio:
        ((_, samples),) = receive(radio, 400_000)
        assert radio.status()["underflows"] == reports
    quiet = np.convolve(abs(samples[0, 200_000:]) ** 2, np.ones(100) / 100, "valid") < 1e-4
    assert quiet.sum() == pytest.approx(OUTAGE, abs=150)
    before, after = (place_in_loop(samples[0, at:], radio.waveform) for at in (200_000, 350_000))
    assert (before + 150_000 - OUTAGE - after) % len(radio.waveform) == 0


def test_a_reader_that_stops_loses_samples_between_dwells_and_the_transmitter_none():
    dwell = 50_000
    with transceiver(dwell_s=0.05, latency_s=0.1) as radio:
        ends, gaps = [0], []
        while len(gaps) < 4:
            while not gaps and radio.received() < 500_000:
                time.sleep(0.05)
            if piece := radio.read():
                if piece.first != ends[-1]:
                    gaps.append((ends[-1], piece.first))
                ends.append(piece.first + piece.samples.shape[1])
                time.sleep(0.012)  # three times the piece's length
        status = radio.status()
    runs = np.array([end - start for (_, start), (end, _) in pairwise(gaps)])
    assert (runs >= dwell).all()
    assert status["used_share"] == pytest.approx(1 - np.diff(gaps).sum() / ends[-1])
    assert status["underflows"] == status["overflows"] == 0


@pytest.mark.parametrize(
    ("device", "params", "settings", "cause"),
    [
        ("", SLOW, {}, "must name its driver"),
        ("serial=1", SLOW, {}, "never looks for radios"),
        ("driver=lime", SLOW, {}, "lime is not installed: .*soapysdr-module-lms7"),
        ("driver=isac,busy=1", SLOW, {}, r"\(Device or resource busy\).*no other program"),
        ("driver=isac,sped=2", SLOW, {}, "no argument named sped"),
        ("driver=isac,speed=fast", SLOW, {}, "speed must be a number"),
        ("driver=isac", radio_parameters(2, 20.48e6), {}, "gives 20 MS/s, not 20.48"),
        ("driver=isac", radio_parameters(17), {}, r"16 receive channel\(s\), not 17"),
        ("driver=isac", radio_parameters(carrier_hz=5.8e6), {}, "tunes to 70 MHz, not to 5.8 MHz"),
        ("driver=isac", radio_parameters(carrier_hz=None), {}, "without a carrier"),
        ("driver=isac", SLOW, {"tx_gain_db": None}, "both gains"),
        ("driver=isac", SLOW, {"tx_gain_db": 61}, "transmit gain goes from 0 to 60 dB"),
        ("driver=isac", SLOW, {"rx_antenna": "B"}, "antenna named B, but only A"),
        ("driver=isac", SLOW, {"waveform": [0, 2j]}, "2 times full scale"),
        ("driver=isac", SLOW, {"waveform": [0, 0]}, "not all zero"),
    ],
)
def test_what_cannot_work_is_refused_in_one_message(device, params, settings, cause, capfd):
    with rejects(cause):
        isac.Transceiver(params, device, **GAINS | settings)
    assert capfd.readouterr() == ("", "")


def test_a_radio_that_needs_two_transmitters_for_two_receivers_gets_them():
    with transceiver(more="paired=1") as radio:
        ((_, samples),) = receive(radio, 100_000)
    assert np.mean(abs(samples) ** 2) > 1e-3


def test_a_device_has_one_user_at_a_time():
    with transceiver() as radio:
        with rejects("using it already"):
            transceiver(radio_parameters(2, 2e6))
        assert len(receive(radio, 10_000)) == 1
    transceiver().close()


def test_a_device_that_is_unplugged_is_an_error_after_its_last_samples():
    with transceiver(more="unplug=0.05") as radio:
        receive(radio, 40_000)
        with pytest.raises(OSError, match=r"has stopped: it failed to receive \(STREAM_ERROR"):
            receive(radio, 100_000)


def test_the_stock_soapy_source_can_use_the_simulated_device():
    module = Path(isac.__file__).with_name("libisac_simulated.so")
    code = """
from gnuradio import blocks, gr, soapy
import numpy as np
top, sink = gr.top_block(), blocks.vector_sink_c()
source = soapy.source("driver=isac", "fc32", 1, "buffer=3", "", [""], [""])
source.set_sample_rate(0, 1e6)
source.set_gain(0, 30)
top.connect(source, blocks.head(8, 50000), sink)
top.run()
print(10 * np.log10(np.mean(np.abs(sink.data()) ** 2)))
"""
    said = shell(sys.executable, "-c", code, env={"SOAPY_SDR_PLUGIN_PATH": str(module)})
    assert float(said.split()[-1]) == pytest.approx(-55, abs=0.2)  # nothing is sent


def test_the_block_gives_any_number_of_channels_and_stamps_each_gap():
    top, params = gr.top_block(), radio_parameters(5, 1e6)
    radio = isac.radio_device(params, f"{DEVICE},overflow=0.1", **GAINS, **PATIENT)
    sinks, status = [blocks.vector_sink_c() for _ in range(5)], blocks.message_debug()
    for n, sink in enumerate(sinks):
        top.connect((radio, n), blocks.head(8, 250_000), sink)
    top.msg_connect(radio, "status", status, "store")
    isac.run(top)
    for sink in sinks:
        stamps = {t.offset: pmt.to_python(t.value) for t in sink.tags() if str(t.key) == "rx_time"}
        assert list(stamps) == [0, 100_000]
        assert np.subtract(stamps[100_000], stamps[0]).sum() * 1e6 == pytest.approx(112_300)
        assert np.mean(np.abs(sink.data()) ** 2) > 1e-3
    assert messages(status)[-1]["overflows"] == 1
    transceiver(more="overflow=0.1").close()  # the flowgraph has let go of it


def test_the_block_fails_its_flowgraph_if_it_was_given_no_gain():
    top = gr.top_block()
    radio = isac.radio_device(SLOW, DEVICE, rx_gain_db=30, tx_gain_db=None)
    for n in range(2):
        top.connect((radio, n), blocks.null_sink(8))
    with pytest.raises(isac.FlowgraphError, match="both gains"):
        isac.run(top)
