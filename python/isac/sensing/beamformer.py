# SPDX-License-Identifier: GPL-3.0-or-later
"""Points a beam and a range gate at each track, which gives its signal.

In frame m, with the beam w and the gate's delay τ::

    s[m] = wᴴ·(Y[m] − H ⊙ x[m])·conj(b(τ) ⊙ x[m]) / ‖x[m]‖²

H is the static channel of the dwell, and b(τ) has its phase at the carrier. A small array's
sidelobes let a car outshine a walker, so the Doppler lines of other tracks are then taken out.
"""

import math

import numpy as np

from .. import arrays, bistatic
from ..calibration import Calibration
from ..frames import Frames
from ..native import Complex, Parameters, Real, Rows, kernel
from ..tracking import Scan
from ..tracking.signals import LIMBS_MPS, Signal

_MOST_WALK_CELLS = 0.25  # of a target while its gate stands still, which costs 0.2 dB at the ends
_SAME_BODY_MPS = 1.5  # a detection this near to a track's speed may be that track's
_ALIKE = 0.01  # lines that differ by less than this share of their amplitude are fitted as one


def _taper(frames: int) -> Real:
    """For fitting what is to be taken out. Without one, the fit would hold up to a tenth of a mover
    three Doppler cells away, and so put a ripple on its phase. Hann's leaves under a hundredth."""
    return np.hanning(frames + 2)[1:-1]


def _without_lines(values: np.ndarray, dopplers: Real) -> np.ndarray:
    """`values` of `[frames, ...]`, less lines at these shifts that may drift within the dwell."""
    if len(dopplers) == 0:
        return values
    heard, steps = values.any(axis=1)[:, None], np.arange(len(values))[:, None]
    tones = heard * np.exp(2j * np.pi * steps * dopplers)
    lines = np.hstack([tones, tones * (2 * steps / len(values) - 1)])
    weights = np.sqrt(_taper(len(values)))[:, None]
    return np.asarray(
        values - lines @ np.linalg.lstsq(weights * lines, weights * values, _ALIKE)[0]
    )


def _without_clutter(frames: Frames) -> tuple[Complex, Real]:
    """(Y − H ⊙ x) ⊙ conj(x) as `[frames, N, S]`, and ‖x‖² as `[frames]`."""
    matched = frames.y * frames.x.conj()[:, None]
    powers = np.broadcast_to(abs(frames.x) ** 2, frames.y.shape[::2]).copy()
    spoilt = ~np.isfinite(matched.sum(axis=(1, 2)))
    matched[spoilt] = powers[spoilt] = 0
    taper = _taper(len(frames)).astype(np.float32)
    total = taper @ powers
    static = np.tensordot(taper, matched, 1) / np.where(total > 0, total, 1)
    matched -= static * powers[:, None]
    return matched, powers.sum(axis=1)


def _in_phase(weights: np.ndarray, before: np.ndarray | None) -> np.ndarray:
    """The common phase of κ̂ is arbitrary, so each beam takes it over from the one before."""
    return weights if before is None else weights * np.exp(1j * np.angle(np.vdot(weights, before)))


class Beamformer:
    """Call it for each dwell in turn. It remembers the beams of the tracks that are alive."""

    def __init__(self) -> None:
        self._beams: dict[int, tuple[np.ndarray | None, np.ndarray | None]] = {}

    def signals(
        self, frames: Frames, scan: Scan, tracks: Rows, params: Parameters, known: Calibration
    ) -> dict[int, Signal]:
        before, self._beams = self._beams, {}
        if len(tracks) == 0:
            return {}
        elapsed_s = np.arange(len(frames)) * (params.frame_interval_s or 0)
        places = tracks["x_m"] + 1j * np.nan_to_num(tracks["y_m"])
        places = places + np.outer(
            elapsed_s, tracks["vx_mps"] + 1j * np.nan_to_num(tracks["vy_mps"])
        )
        receivers = kernel.monostatic_equivalent(params)
        size = receivers.elements
        elevations = _elevations(scan.detections, places[len(frames) // 2])
        # With one element, a track's x is half its path.
        half_paths = bistatic.half_path_m(
            places, bistatic.transmitter_of(params) * (size > 1), abs(places) * np.tan(elevations)
        )
        gated = _gated(frames, half_paths, params)
        beams = arrays.steering(
            receivers, np.angle(places[len(frames) // 2], deg=True), np.degrees(elevations)
        )
        if known.coupling is not None:
            beams = beams @ known.coupling[:size, :size].T
        beams *= known.kappa if size == params.elements else known.receiver_kappa

        rates = (half_paths[-1] - half_paths[0]) / elapsed_s[-1]
        apart_mps = abs(scan.detections["velocity_mps"][:, None] - rates)
        foreign = (apart_mps > LIMBS_MPS) & (apart_mps < _SAME_BODY_MPS).any(axis=1, keepdims=True)

        signals = {}
        for column, number in enumerate(tracks["track"].tolist()):
            last_beam, last_sum = before.get(number, (None, None))
            beam = _in_phase(beams[column] / np.vdot(beams[column], beams[column]).real, last_beam)
            each = gated[..., column].reshape(len(frames), -1, size) @ beam.conj()
            each = _without_lines(each, scan.detections["doppler"][foreign[:, column]])
            # Transmitters that stand apart add up with the phases that the echo shows.
            summed = _in_phase(np.linalg.eigh(each.T @ each.conj())[1][:, -1], last_sum)
            self._beams[number] = beam, summed
            values = (each @ summed.conj() / math.sqrt(len(summed))).astype(np.complex64)
            signals[number] = Signal(values, scan.time_s + elapsed_s, params.carrier_hz or math.nan)
        return signals


def _elevations(found: Rows, places: np.ndarray) -> Real:
    """Tracks have no height, so each takes the elevation of its nearest detection, in radians."""
    if not np.isfinite(found["elevation_deg"]).any():
        return np.zeros(len(places))
    nearest = abs(found["x_m"] + 1j * found["y_m"] - places[:, None]).argmin(axis=1)
    return np.asarray(np.radians(found["elevation_deg"][nearest]))


def _gated(frames: Frames, half_paths: Real, params: Parameters) -> Complex:
    """Each element's echo as `[frames, N, tracks]`, at `half_paths` of `[frames, tracks]`."""
    matched, energies = _without_clutter(frames)
    count, elements, subcarriers = matched.shape
    walk_cells = np.ptp(half_paths, axis=0).max() / params.range_resolution_m
    steps = min(int(walk_cells / _MOST_WALK_CELLS) + 1, count)
    cycles = (np.arange(subcarriers) - subcarriers // 2) / params.unambiguous_range_m
    parts = []
    for part, paths in zip(
        *(np.array_split(each, steps) for each in (matched, half_paths)), strict=True
    ):
        gates = np.exp(2j * np.pi * np.outer(cycles, paths.mean(axis=0))).astype(np.complex64)
        parts.append(part.reshape(-1, subcarriers) @ gates)
    scales = np.divide(1, energies, out=np.zeros_like(energies), where=energies > 0)
    return np.asarray(np.concatenate(parts).reshape(count, elements, -1) * scales[:, None, None])
