# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples of several transmitters through the receiver and the search, against the bounds."""

import numpy as np
from air import CARRIER, LENGTH, RATE, droop
from gnuradio import isac
from pairs_air import PairsAir, streams
from reference import C

DWELL = 128  # frames of about 11 symbols: 20 ms, in which the slow targets clear the clutter
QUIET_DWELL = 32  # for false alarms, which take many dwells to count
SLOW_MPS, FAST_MPS = (2, 3), (25, 35)
_RANGES_M = 40 + 24 * np.arange(8)
_LEVEL_DB = -33  # in one sample and pair, which makes about 25 dB in a dwell
_TRAINING_FRAMES = 64  # left out


def _frames(rng, air, sharing, count):
    turn = air.transmitters if sharing == "turns" else None
    framing = {"max_speed_mps": 40, "turn_symbols": turn}
    symbols = isac.kernel.frame_grid(air.params, **framing).symbols
    sent = streams(rng, air.transmitters, (count + 2 * _TRAINING_FRAMES) * symbols, sharing)
    samples, kappa = air.record(rng, sent)
    frames, params, _ = air.receive(sent, samples, **framing)
    return (
        frames[_TRAINING_FRAMES:][:count],
        params,
        kappa,
        sent[:, : DWELL * symbols * LENGTH],
    )


def _bound(kappa, sent):
    """Of the variance of sin θ, for the whole virtual array and all that was sent in a dwell."""
    bodies = sent.reshape(len(sent), -1, LENGTH)[..., -256:]
    filters = droop(np.fft.fftfreq(256)) ** np.linspace(0.5, 1, len(sent))[:, None, None]
    energies = np.sum(abs(np.fft.fft(bodies, norm="ortho") * filters) ** 2, axis=(1, 2))
    snrs = 10 ** (_LEVEL_DB / 10) * abs(kappa) ** 2 * np.repeat(energies, len(kappa) // len(sent))
    spread = np.cov(np.pi * np.arange(len(kappa)), aweights=snrs, ddof=0)
    return 1 / (2 * snrs.sum() * spread)


def errors_over_the_bound(transmitters, receivers, sharing, seed, dwells):
    """The squared errors in angle over the Cramér-Rao bound, `[slow or fast, 8·dwells]`.

    A slow and a fast target are at each of eight ranges. A miss counts as infinite.
    """
    rng = np.random.default_rng(seed)
    speeds = np.array([rng.uniform(*each, 8) for each in (SLOW_MPS, FAST_MPS)])
    dopplers = 2 * speeds * (-1) ** np.arange(8) * CARRIER / C * LENGTH / RATE
    angles = rng.uniform(-50, 50, (2, 8))
    scene = [(_RANGES_M[i], angles[k, i], _LEVEL_DB, dopplers[k, i]) for k, i in np.ndindex(2, 8)]
    air = PairsAir(transmitters, receivers, scene=scene)
    frames, params, kappa, sent = _frames(rng, air, sharing, dwells * DWELL)
    search = {"integrate": DWELL, "remove_clutter": True, "max_targets": 20, "pfa": 1e-4}
    errors = np.full((2, 8, dwells), np.inf)
    for row in isac.detect(frames, params, kappa=kappa, **search)[::-1]:  # the strongest counts
        if abs(_RANGES_M - row["range_m"]).min() < 4:
            own = int(abs(row["velocity_mps"]) > 10), abs(_RANGES_M - row["range_m"]).argmin()
            sines = np.sin(np.radians([row["angle_deg"], angles[own]]))
            errors[own][int(row["frame"]) // DWELL] = np.subtract(*sines) ** 2
    return errors.reshape(2, -1) / _bound(kappa, sent)


def false_alarms(transmitters, receivers, sharing, seed, dwells, pfas):
    """How many single frames and how many dwells have a detection, with nothing but leakage."""
    air = PairsAir(transmitters, receivers, scene=[])
    frames, params, kappa, _ = _frames(
        np.random.default_rng(seed), air, sharing, dwells * QUIET_DWELL
    )
    return [
        len(isac.detect(frames, params, kappa=kappa, integrate=length, pfa=pfa))
        for length, pfa in zip((1, QUIET_DWELL), pfas, strict=True)
    ]
