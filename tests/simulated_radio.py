# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated SoapySDR device, as the tests use it."""

import os

import numpy as np
from gnuradio import isac

# No installed driver can then be loaded, here or in a command that a test starts.
os.environ.update(SOAPY_SDR_ROOT=os.devnull, SOAPY_SDR_PLUGIN_PATH="")

ANCHOR = (40, -25)
GAINS = {"rx_gain_db": 30, "tx_gain_db": 30}
#: With such buffers a busy machine loses no samples, so the only faults are those that a test asks.
DEVICE = "driver=isac,buffer=3"
PATIENT = {"latency_s": 60}


def radio_parameters(channels=4, rate_hz=10e6, **more):
    return isac.parameters(
        channels, 256, rate_hz / 256, **{"carrier_hz": 5.8e9, "cyclic_prefix": 32} | more
    )


def truth(radio, key):
    return np.array([row.split() for row in radio.setting(key).splitlines()], float)


def routes():
    radio = isac.Transceiver(radio_parameters(), "driver=isac", **GAINS)
    rows = truth(radio, "routes")
    radio.close()
    return rows


def movers(routes, time_s):
    """x + jy and the velocity of each that is under way."""
    x, y, vx, vy, duration_s, period_s, head_start_s = routes.T
    under_way_s = (time_s + head_start_s) % period_s
    velocities = vx + 1j * vy
    there = under_way_s < duration_s
    return (x + 1j * y + velocities * under_way_s)[there], velocities[there]


def receive(radio, samples):
    """The unbroken runs, each as its first sample's number and `[N, count]`."""
    runs, end = [], None
    while (end or 0) < samples:
        if piece := radio.read():
            if piece.first != end:
                runs.append((piece.first, []))
            runs[-1][1].append(piece.samples.copy())
            end = piece.first + piece.samples.shape[1]
    return [(first, np.hstack(pieces)) for first, pieces in runs]
