# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's loop on its own, against a Kalman filter that is told the true variances."""

import io

import numpy as np
import pytest
from helpers import built_program, shell

STEPS = 40_000


@pytest.fixture(scope="module")
def follow():
    program = built_program("follow")

    def run(measured, times=None, witness=0):
        """The value, the rate, and whether it is taken as constant. The witness gets noise."""
        times = np.arange(len(measured)) if times is None else times
        witness = witness + np.random.default_rng(1).standard_normal(len(measured))
        lines = "".join(
            "{} {!r} {!r}\n".format(*each)
            for each in zip(times, measured.tolist(), witness.tolist(), strict=True)
        )
        return np.loadtxt(io.StringIO(shell(program, input=lines))).T

    return run


def least_variance(value_step, rate_step):
    """Of a Kalman filter's estimate in the steady state, with noise of variance 1."""
    move, covariance = np.array([[1.0, 1.0], [0.0, 1.0]]), np.eye(2)
    for _ in range(20_000):
        covariance = move @ covariance @ move.T + np.diag([value_step**2, rate_step**2])
        covariance -= np.outer(covariance[0], covariance[0]) / (covariance[0, 0] + 1)
    return covariance[0, 0]


@pytest.mark.parametrize(
    ("value_step", "rate_step"), [(3, 0), (0.3, 0), (0.05, 0), (0, 0.1), (0, 0.003), (0.1, 0.001)]
)
def test_it_finds_nearly_the_best_bandwidth(follow, value_step, rate_step):
    steps = np.random.default_rng(0).standard_normal((3, STEPS))
    truth = np.cumsum(value_step * steps[0] + np.cumsum(rate_step * steps[1]))
    errors = (follow(truth + steps[2])[0] - truth)[2000:]
    # The bandwidths lie 2.5 apart, and the choice between them is itself noisy.
    assert np.mean(errors**2) < 1.5 * least_variance(value_step, rate_step)


def test_a_constant_gets_less_noise_than_any_loop_gives(follow):
    values, _, constant = follow(np.random.default_rng(0).standard_normal(STEPS))
    assert np.mean(constant[2000:]) > 0.8  # noise favours a slow loop now and then
    assert np.mean(values[2000:] ** 2) < 0.015 / 4  # the slowest loop leaves α / 2 or more


def test_a_jump_is_followed_at_once_and_keeps_the_rate(follow):
    time = np.arange(4000)
    truth = 0.2 * time + 50 * (time >= 3000)
    values, rates, _ = follow(truth + np.random.default_rng(0).standard_normal(len(time)))
    assert np.abs(values - truth)[3000:].max() < 4
    assert rates[3000:] == pytest.approx(0.2, abs=0.02)


def test_it_coasts_through_gaps(follow):
    rng = np.random.default_rng(0)
    times = np.cumsum(np.where(np.arange(4000) % 10 == 9, 200, 1))
    values, rates, _ = follow(0.01 * times + rng.standard_normal(len(times)), times)
    assert np.mean((values - 0.01 * times)[2000:] ** 2) < 1  # no worse than one measurement
    assert np.median(rates[2000:]) == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("cycles", [1 / 2000, 1 / 100, 1 / 10])
def test_a_mover_near_the_direct_path_is_not_followed(follow, cycles):
    mover = 10 * np.exp(2j * np.pi * cycles * np.arange(STEPS))
    noise = np.random.default_rng(0).standard_normal(STEPS)
    values = follow(mover.imag + noise, witness=mover.real)[0]
    eaten = np.mean(values[4000:] * mover.imag[4000:]) / np.mean(mover.imag**2)
    assert abs(eaten) < 0.02
    # The same swing with nothing in the witness is the oscillator's own.
    assert np.mean((follow(mover.imag + noise)[0] - mover.imag)[4000:] ** 2) < 1.1
