# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector's noise estimate, which is a detection's peak over its SNR."""

import numpy as np
import pytest
import reference
from gnuradio import isac
from scipy import stats

ELEMENTS, SUBCARRIERS = 4, 1024
PARAMS = isac.parameters(ELEMENTS, SUBCARRIERS, range_m=(10, 40), sector_deg=(-60, 60))


def noise_of(found, x):
    return found["peak"] / (ELEMENTS * np.vdot(x, x).real * 10 ** (found["snr_db"] / 10))


@pytest.mark.parametrize("gamma", [0, 3])
def test_it_is_what_a_least_squares_fit_leaves_as_the_beam_weighs_it(gamma, vector_target):
    rng = np.random.default_rng(0)
    used = np.abs(np.arange(SUBCARRIERS) - 500) < 400
    x = reference.qpsk(rng, SUBCARRIERS) * used
    kappa = isac.draw_kappa(ELEMENTS, 0, 180, (0.5, 2))
    y = reference.gaussian(rng, ELEMENTS, SUBCARRIERS) * np.array([[0.7], [1], [1.2], [1.5]])
    y += reference.echo(PARAMS, x, 23.4, 17, kappa, gamma)
    y[:, ~used] *= 10  # what lies outside the band does not count
    (found,) = isac.detect(y, PARAMS, x, kappa=kappa, pfa=1)

    shape = reference.echo(PARAMS, x, found["range_m"], 0)[0]
    left = np.linalg.lstsq(shape[used, None], y[:, used].T, rcond=None)[1]
    expected = np.average(left / (used.sum() - 1), weights=np.abs(kappa) ** 2)
    assert noise_of(found, x) == pytest.approx(expected, rel=1e-3)


def test_other_echoes_do_not_count_as_noise():
    rng = np.random.default_rng(1)
    frames, ranges_m = 100, [23.4, 90.1, 177.7, 301.3, 455.5]
    x = reference.qpsk(rng, SUBCARRIERS)
    echoes = sum(reference.echo(PARAMS, x, each, rng.uniform(-60, 60)) for each in ranges_m)
    y = echoes + reference.gaussian(rng, frames, ELEMENTS, SUBCARRIERS)
    found = isac.detect(y, PARAMS, x, pfa=1)
    assert len(found) == frames

    # An echo fills up to 8 bins, and so moves the median up among the bins of noise.
    bins = stats.gamma(ELEMENTS)
    most = bins.ppf(0.5 / (1 - 8 * len(ranges_m) / SUBCARRIERS)) / bins.median()
    # A Hann taper and a median each keep about half of the samples.
    deviation = 1 / np.sqrt(frames * ELEMENTS * SUBCARRIERS / 4)
    assert 1 - 4 * deviation < noise_of(found, x).mean() < most + 4 * deviation
