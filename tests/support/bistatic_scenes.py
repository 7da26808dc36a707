# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter apart from the array, from nothing but the distances between antennas and targets.

There are no angles and no steering vectors here, and nothing of our simulator. Levels are in dB
over the noise of one sample.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from air import normal, phases
from gnuradio import isac
from reference import C

_BLOCK, _GUARD = 16384, 1024  # samples that are delayed at once, and those lost at either end


class Point(NamedTuple):
    place: tuple
    db: float
    velocity: tuple = (0, 0, 0)
    #: What it adds to its path at each time, in metres.
    sway: Callable = np.zeros_like

    def at(self, time_s):
        return _xyz(self.place) + np.multiply.outer(time_s, _xyz(self.velocity))


def _xyz(values):
    return np.array([*values, 0][:3], float)


@dataclass
class Field:
    """Receivers along −y about the origin, half a wavelength apart; so are the transmitters."""

    transmitter: tuple
    points: list
    receivers: int = 4
    transmitters: int = 1
    carrier_hz: float = 5.8e9
    rate_hz: float = 20e6
    direct_db: float = -np.inf
    seed: int = 0
    kappa: np.ndarray = field(init=False)

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        self.kappa = phases(self.rng, self.receivers)
        self._ends = np.outer(phases(self.rng, self.transmitters), self.kappa)
        self._wavelength = C / self.carrier_hz

    def params(self, subcarriers=64, **rest):
        """With several transmitters, they are N spacings apart as by default."""
        whole_m = C * subcarriers / self.rate_hz / 2
        return isac.parameters(
            self.receivers * self.transmitters,
            subcarriers,
            self.rate_hz / subcarriers,
            **{"carrier_hz": self.carrier_hz, "range_m": (0, whole_m), **rest},
            transmitters=self.transmitters,
            transmitter_m=self.transmitter,
        )

    def _line(self, count, spacings=1):
        return np.outer((count - 1) / 2 - np.arange(count), [0, spacings * self._wavelength / 2, 0])

    def paths(self, places):
        """`[..., M, N]` metres beyond the distance between the middles of the two ends."""
        source, places = _xyz(self.transmitter), np.asarray(places)[..., None, :]
        out = np.linalg.norm(
            places - source - self._line(self.transmitters, self.receivers), axis=-1
        )
        back = np.linalg.norm(places - self._line(self.receivers), axis=-1)
        return out[..., None] + back[..., None, :] - np.linalg.norm(source)

    def _all_points(self):
        direct = Point(_xyz(self.transmitter) * (1 - 1e-9), self.direct_db)
        return [*self.points, direct] if np.isfinite(self.direct_db) else self.points

    def frames(self, time_s, subcarriers=64):
        """At those times, with all ones sent."""
        hertz = self.carrier_hz + (np.arange(subcarriers) / subcarriers - 0.5) * self.rate_hz
        y = normal(self.rng, len(time_s), self.transmitters, self.receivers, subcarriers)
        for each in self._all_points():
            metres = self.paths(each.at(time_s)) + each.sway(time_s)[:, None, None]
            gains = 10 ** (each.db / 20) * self._ends[..., None]
            y += gains * np.exp(-2j * np.pi / C * metres[..., None] * hertz)
        return isac.Frames.of(y.reshape(len(time_s), -1, subcarriers))

    def samples(self, sent, lag=137.4, offset_hz=0):
        """`[N, samples]` of what the transmitters have `sent`, which is `[M, samples]`."""
        sent = np.atleast_2d(sent)
        count, step, f = sent.shape[1], _BLOCK - 2 * _GUARD, np.fft.fftfreq(_BLOCK)
        padded, blocks = np.pad(sent, ((0, 0), (_GUARD, _BLOCK))), []
        for first in range(0, count, step):
            spectra = np.fft.fft(padded[:, first : first + _BLOCK])
            time_s = (first + np.arange(step)) / self.rate_hz
            heard = normal(self.rng, self.receivers, step)
            for each in self._all_points():
                before, after = self.paths(each.at(time_s[[0, -1]]))
                delay = lag + (before + after).mean() / 2 / C * self.rate_hz
                echo = np.fft.ifft(spectra * np.exp(-2j * np.pi * f * delay))[:, _GUARD:-_GUARD]
                moved = np.linspace(0, (after - before).mean(), step) + each.sway(time_s)
                gains = 10 ** (each.db / 20) * np.exp(-2j * np.pi * before / self._wavelength)
                heard += (gains * self._ends).T @ (
                    echo * np.exp(-2j * np.pi * moved / self._wavelength)
                )
            blocks.append((heard * np.exp(2j * np.pi * offset_hz * time_s)).astype(np.complex64))
        return np.hstack(blocks)[:, :count]


def rms(values):
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def detection_errors(transmitter, place, snr_db, frames, seed=0):
    """The RMS error in position of a target's detections, and the RMS of what they state."""
    scene = Field(transmitter, [Point(place, snr_db - 10 * np.log10(4 * 64))], seed=seed)
    found = isac.detect(scene.frames(np.zeros(frames)), scene.params(), kappa=scene.kappa, pfa=1e-4)
    stated = np.hypot(
        found["range_error_m"], found["range_m"] * np.radians(found["angle_error_deg"])
    )
    return rms(found["x_m"] + 1j * found["y_m"] - complex(*place)), rms(stated)


def tracks_of(scene, seconds, dwell=32, interval_s=5e-4, step_s=0.08):
    """With κ known, from a short dwell at each step."""
    params, tracker = scene.params(frame_interval_s=interval_s), isac.Tracker(size_m=0)
    span_mps, rows = C / scene.carrier_hz / 2 / interval_s, []
    settings = {"integrate": dwell, "remove_clutter": True, "max_targets": 8, "pfa": 1e-3}
    for number, start_s in enumerate(np.arange(0, seconds, step_s)):
        frames = scene.frames(start_s + interval_s * np.arange(dwell))
        found = isac.detect(
            frames, params, kappa=np.tile(scene.kappa, scene.transmitters), **settings
        )
        scan = isac.Scan(number, start_s, found, dwell, None, span_mps, (dwell - 1) * interval_s)
        rows.append(tracker.update(scan))
    return np.concatenate(rows)


def track_errors(tracks, point):
    """Each row's error in position and in velocity, as x + jy."""
    x, y, _ = point.at(tracks["time_s"]).T
    return (
        tracks["x_m"] - x + 1j * (tracks["y_m"] - y),
        tracks["vx_mps"] + 1j * tracks["vy_mps"] - complex(*point.velocity[:2]),
    )


def slope_error(reflections_db, seed, receivers=4):
    """The offset of all angles with the direct path as the anchor, and the stated one, in degrees.

    The ground and two walls near the baseline reflect that much of the direct path's power.
    """
    rng, mast = np.random.default_rng(seed), np.array([50.0, -35, 8])
    scene = Field(mast, [], receivers, seed=seed)
    bounces = [
        mast * [0.2, 0.2, -0.2],
        *(mast * rng.uniform(0.05, 0.5, (2, 1)) + rng.normal(0, 8, (2, 3)) * [1, 1, 0]),
    ]
    waves = np.exp(-2j * np.pi * scene.paths([mast, *bounces])[:, 0] * scene.carrier_hz / C)
    direct = scene.kappa * (np.r_[1, 10 ** (reflections_db / 20) * phases(rng, 3) / 3**0.5] @ waves)
    learner = isac.EmLearner(scene.params())
    for _ in range(40):
        scene.points = [Point((rng.uniform(20, 150), rng.uniform(-100, 100)), 5)]
        frames = scene.frames(np.zeros(4))
        learner.learn(isac.Frames(*frames.arrays, direct_path=direct.astype(np.complex64)))
    learner.finish()
    learned = learner.calibration()
    ratio = learned.kappa / scene.kappa
    sine = np.angle(np.vdot(ratio[:-1], ratio[1:])) / np.pi
    return np.degrees(np.arcsin(sine)), learned.angle_uncertainty_deg


def dvb_t(symbols, seed=0):
    """GNU Radio's own DVB-T transmitter: 2k mode, 16-QAM, a guard of 1/4, at 64/7 MS/s."""
    from gnuradio import blocks, digital, dtv, gr

    mode = (dtv.MOD_16QAM, dtv.NH)
    stream = np.random.default_rng(seed).integers(
        256, size=(2 * symbols + 512, 188), dtype=np.uint8
    )
    stream[:, 0] = 0x47
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(
        blocks.vector_source_b(stream.ravel()),
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(2, 8, 0x11D, 255, 239, 8, 51, 8),
        dtv.dvbt_convolutional_interleaver(136, 12, 17),
        dtv.dvbt_inner_coder(1, 1512, *mode, dtv.C1_2),
        dtv.dvbt_bit_inner_interleaver(1512, *mode, dtv.T2k),
        dtv.dvbt_symbol_inner_interleaver(1512, dtv.T2k, 1),
        dtv.dvbt_map(1512, *mode, dtv.T2k, 1),
        dtv.dvbt_reference_signals(
            gr.sizeof_gr_complex, 1512, 2048, *mode, dtv.C1_2, dtv.C1_2, dtv.GI_1_4, dtv.T2k, 1, 0
        ),
        digital.ofdm_cyclic_prefixer(2048, 2048 + 512, 0, ""),
        sink,
    )
    top.run()
    sent = np.array(sink.data(), np.complex64)[: symbols * 2560]
    return sent / rms(sent)
