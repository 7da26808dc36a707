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
UNHURRIED = "buffer=0.5,speed=0.25"  # the same in less memory, for high rates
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


def live_command(device="", rate_hz=20e6, channels=4):
    return (
        f"live --device driver=isac,{device} --channels {channels} --sample-rate {rate_hz:g} "
        "--carrier 5.8e9 --rx-gain 30 --tx-gain 30 -o tracks.csv --detections detections.csv"
        + (" --anchor 40 -25" if channels > 1 else "")
    )


def street_times(rows):
    """The street's time 0 is the first sample's, and a run's first frame comes just after that."""
    interval_s, _ = np.polyfit(rows["frame"], rows["time_s"] - rows["time_s"][0], 1)
    return rows["frame"] * interval_s


def on_route(rows, routes, metres=6, mps=1, coasting_s=1.5):
    """For each row of tracks or detections, the number of its route, or −1 for a ghost.

    A track coasts for a moment after its target has left, so a route is taken to go on for that.
    """
    x, y, vx, vy, duration_s, period_s, head_start_s = routes.T
    # A dwell that begins just before a target sets out has seen it.
    under_way_s = (street_times(rows)[:, None] + head_start_s + 0.1) % period_s - 0.1
    places, velocities = x + 1j * y + (vx + 1j * vy) * under_way_s, vx + 1j * vy
    found = (rows["x_m"] + 1j * rows["y_m"])[:, None]
    if "velocity_mps" in rows.dtype.names:
        receding = rows["velocity_mps"][:, None]
    else:
        receding = ((rows["vx_mps"] + 1j * rows["vy_mps"])[:, None] / found).real * abs(found)
    errors = abs(found - places)
    errors[under_way_s > duration_s + coasting_s] = np.inf
    errors[abs(receding - (velocities / places).real * abs(places)) > mps] = np.inf
    return np.where(errors.min(axis=1) < metres, errors.argmin(axis=1), -1)
