# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac plan`, against samples that are made from the radar equation in watts."""

import re

import numpy as np
import pytest
from gnuradio import isac
from scipy.constants import c, k

RADIO = "plan --channels 4 --sample-rate 20M --carrier 5.8G --power 0 --no-trial"


def number(said, before, after=""):
    return float(re.search(rf"{before}\s*(-?[\d.]+){after}", said)[1])


@pytest.mark.parametrize(
    ("channels", "rate_hz", "carrier_hz", "dbm", "isolation_db", "range_m", "speed_mps"),
    [(4, 5e6, 5.8e9, 10, 70, 160, 9), (2, 10e6, 2.45e9, 0, 30, 120, -14)],
    ids=["thermal noise", "the leakage's noise"],
)
def test_the_snr_is_what_track_measures(
    gr_isac, channels, rate_hz, carrier_hz, dbm, isolation_db, range_m, speed_mps
):
    said = gr_isac(
        f"plan --channels {channels} --sample-rate {rate_hz} --carrier {carrier_hz} --power {dbm} "
        f"--isolation {isolation_db} --tx-antenna-gain 6 --rx-antenna-gain 3 --noise-figure 7 "
        f"--cross-section 5 --at {range_m} --dwell 0.04 --subcarriers 128 --cp 32 --no-trial"
    )
    watts, wavelength_m = 10 ** (dbm / 10) / 1000, c / carrier_hz
    echo_w = watts * 10**0.6 * 10**0.3 * wavelength_m**2 * 5 / ((4 * np.pi) ** 3 * range_m**4)
    leakage_w = watts / 10 ** (isolation_db / 10)
    noise_w = k * 290 * rate_hz * 10**0.7 + leakage_w / 10**5.5

    params = isac.parameters(
        channels, 128, rate_hz / 128, carrier_hz=carrier_hz, cyclic_prefix=32, range_m=(0, 400)
    )
    loop = isac.sounding_loop(params)
    sent, loops = loop / np.std(loop), round(0.3 * rate_hz / len(loop))
    ramp = np.exp(-2j * np.pi * np.fft.fftfreq(len(loop), 1 / rate_hz) * 2 * range_m / c)
    echo = np.tile(np.fft.ifft(np.fft.fft(sent) * ramp), loops)
    echo *= np.exp(-4j * np.pi * speed_mps / wavelength_m * np.arange(len(echo)) / rate_hz)
    rng = np.random.default_rng(0)
    samples = rng.normal(0, np.sqrt(noise_w / 2), (channels, 2 * len(echo))).view(complex)
    samples += np.sqrt(leakage_w) * np.tile(sent, loops)
    samples += np.sqrt(echo_w) * np.exp(1j * np.arange(channels))[:, None] * echo
    isac.SampleRecorder("made", params, loop).write(samples * 0.1 / np.std(samples))
    np.save("ideal.npy", np.ones(channels, complex))
    gr_isac("track made -o t.csv --detections d.csv --dwell 0.04 --calibration ideal.npy")
    found = isac.read_detections("d.csv")
    measured_db = found["snr_db"][abs(found["velocity_mps"] - speed_mps) < 1]
    assert len(measured_db) >= 6
    print(f"planned {number(said, 'SNR:')} dB, measured {measured_db.mean():.2f} dB")
    assert measured_db.mean() == pytest.approx(number(said, "SNR:"), abs=1.5)


def test_reach_resolutions_and_rates_are_those_of_the_textbook(gr_isac):
    said = gr_isac(RADIO)
    reach_m = number(said, "reach:")
    assert number(gr_isac(f"{RADIO} --at {reach_m}"), "SNR:") == pytest.approx(15, abs=0.1)
    car_m = number(gr_isac(f"{RADIO} --cross-section 16"), "reach:")
    assert car_m == pytest.approx(2 * reach_m, abs=1.5)
    assert number(said, "resolution:") == pytest.approx(c / (2 * 0.82 * 20e6), rel=0.02)
    assert number(said, "in range,") == pytest.approx(c / 5.8e9 / (2 * 0.0775), abs=0.01)
    assert number(said, "in speed, and") == 26
    assert number(said, "data rate:") == 320
    assert "may damage" not in said
    assert "may damage" in gr_isac(f"{RADIO} --isolation 10")


@pytest.mark.parametrize("sharing", ["together", "turns", "combs"])
def test_a_second_transmitter_doubles_the_power_the_leakage_and_the_aperture(gr_isac, sharing):
    line = f"{RADIO} --at 50 --isolation 90"
    one, two = gr_isac(line), gr_isac(f"{line} --transmitters 2 --sharing {sharing}")
    assert number(two, "SNR:") - number(one, "SNR:") == pytest.approx(3, abs=0.2)
    assert number(two, "leakage:") == -87
    assert number(two, "in speed, and") == 13
    assert number(two, "data rate:") == number(one, "data rate:")
    assert ("in turns" in two) == (sharing == "turns")


def test_a_transmitter_elsewhere_follows_the_bistatic_radar_equation(gr_isac):
    line, site = f"{RADIO} --transmitter 30 -55", 30 - 55j
    near, far = (gr_isac(f"{each} --at 50 --isolation 90") for each in (RADIO, line))
    expected_db = 20 * np.log10(50 / abs(50 - site))
    assert number(far, "SNR:") - number(near, "SNR:") == pytest.approx(expected_db, abs=0.1)
    said = gr_isac(line)
    assert number(said, "leakage:") == round(20 * np.log10(c / 5.8e9 / (4 * np.pi * abs(site))))
    reach_m = number(said, "reach:")
    assert number(gr_isac(f"{line} --at {reach_m}"), "SNR:") == pytest.approx(15, abs=0.1)
    end_m = number(gr_isac(f"{line} --cross-section 1e4"), "prefix ends at")
    assert end_m + abs(end_m - site) - abs(site) == pytest.approx(32 / 20e6 * c, abs=1)
    aside = site / 2 + 1j * site / abs(site) * number(said, "blind zone:")
    assert abs(aside) + abs(aside - site) - abs(site) == pytest.approx(2.5 * c / 20e6, abs=0.2)


def test_the_trial_says_whether_the_machine_keeps_up(gr_isac):
    said = gr_isac("plan --channels 2 --transmitters 2 --sample-rate 1M --carrier 5.8G --power 0")
    assert number(said, "one core takes") > 0


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("--isolation -40", "isolation_db must be 0 to"),
        ("--cross-section 0", "must be positive"),
        ("--at -5", "must be positive"),
        ("--cp 300", "make no OFDM symbol"),
        ("--sharing turns", "need several transmitters"),
        ("--transmitters 9", "1 to 8 transmitters"),
    ],
)
def test_nonsense_is_refused(gr_isac, more, cause):
    assert cause in gr_isac(f"{RADIO} {more}", status=2)
