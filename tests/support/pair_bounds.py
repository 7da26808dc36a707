# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples of several transmitters through the receiver and the search, against the bounds."""

import numpy as np
from air import CARRIER, LENGTH, RATE, droop
from gnuradio import isac
from pairs_air import PairsAir, streams
from reference import C

DWELL = 32  # frames, each the sum of about 11 symbols
SLOW_MPS, FAST_MPS = (1, 2), (25, 35)
_RANGES_M = 40 + 24 * np.arange(8)
_LEVEL_DB = -27  # in one sample and pair, which makes about 25 dB in a dwell
_TRAINING_DWELLS = 2  # left out


def _frames(rng, air, sharing, dwells):
    turn = air.transmitters if sharing == "turns" else None
    framing = {"max_speed_mps": 40, "turn_symbols": turn}
    symbols = DWELL * isac.kernel.frame_grid(air.params, **framing).symbols
    sent = streams(rng, air.transmitters, (dwells + _TRAINING_DWELLS + 1) * symbols, sharing)
    samples, kappa = air.record(rng, sent)
    frames, params, _ = air.receive(sent, samples, **framing)
    return (
        frames[_TRAINING_DWELLS * DWELL :][: dwells * DWELL],
        params,
        kappa,
        sent[:, : symbols * LENGTH],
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
    """The squared errors in angle over the Cramér-Rao bound, `[slow or fast, 4·dwells]`.

    Four slow and four fast targets are there at once. A miss counts as infinite.
    """
    rng = np.random.default_rng(seed)
    speeds = np.ravel([rng.uniform(*SLOW_MPS, 4), rng.uniform(*FAST_MPS, 4)], "F")
    dopplers = 2 * speeds * rng.choice([-1, 1], 8) * CARRIER / C * LENGTH / RATE
    angles = rng.uniform(-50, 50, 8)
    scene = list(zip(_RANGES_M, angles, [_LEVEL_DB] * 8, dopplers, strict=True))
    air = PairsAir(transmitters, receivers, scene=scene)
    frames, params, kappa, sent = _frames(rng, air, sharing, dwells)
    found = isac.detect(frames, params, kappa=kappa, integrate=DWELL, max_targets=10, pfa=1e-4)
    errors = np.full((8, dwells), np.inf)
    for row in found[::-1]:  # so that the strongest counts
        if abs(_RANGES_M - row["range_m"]).min() < 4:
            own = abs(_RANGES_M - row["range_m"]).argmin()
            sines = np.sin(np.radians([row["angle_deg"], angles[own]]))
            errors[own, int(row["frame"]) // DWELL] = np.subtract(*sines) ** 2
    return np.stack([errors[0::2].ravel(), errors[1::2].ravel()]) / _bound(kappa, sent)


def false_alarms(transmitters, receivers, sharing, seed, dwells, pfas):
    """How many single frames and how many dwells have a detection, with nothing but leakage."""
    air = PairsAir(transmitters, receivers, scene=[])
    frames, params, kappa, _ = _frames(np.random.default_rng(seed), air, sharing, dwells)
    return [
        len(isac.detect(frames, params, kappa=kappa, integrate=length, pfa=pfa))
        for length, pfa in zip((1, DWELL), pfas, strict=True)
    ]
