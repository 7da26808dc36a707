# SPDX-License-Identifier: GPL-3.0-or-later
"""The likelihood behind the slope from an anchor or sectors, on its own, against known shifts."""

import io
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import built_program, shell

GRID_STEP = 1 / 2048
RESULTS = ("shift", "deviation", "attainable", "observations", "agreement")


@pytest.fixture(scope="module")
def estimate():
    program = built_program("shift_likelihood")

    def run(*blocks, kept=0.0, shift=0.0):
        """The results after each block of rows (frequency, deviation, low, high)."""
        lines = []
        for block in blocks:
            lines += ["add " + " ".join(map(repr, row)) for row in block.tolist()]
            lines += [f"merge {kept}", f"print {shift}"]
        table = np.loadtxt(io.StringIO(shell(program, input="\n".join(lines))))
        return SimpleNamespace(**dict(zip(RESULTS, table.T, strict=True)))

    return run


def wrapped(cycles):
    return cycles - np.round(cycles)


def rows(*columns):
    return np.column_stack(np.broadcast_arrays(*columns))


def sector_echoes(rng, count, shift, deviation=0.005, width=0.1):
    """Echoes that are uniform in sectors that are drawn for each."""
    low = rng.uniform(-0.4, 0.3, count)
    seen = low + rng.uniform(0, width, count) + shift + rng.normal(0, deviation, count)
    return rows(wrapped(seen), deviation, low, low + width)


@pytest.mark.parametrize("shift", [0.0, 0.123, -0.37, 0.5])
def test_an_anchor_gives_the_weighted_mean(estimate, shift):
    errors = np.array([0.002, -0.003, 0.004, -0.001, 0.003])
    deviations = np.array([0.01, 0.02, 0.01, 0.005, 0.02])
    found = estimate(rows(wrapped(0.2 + shift + errors), deviations, 0.2, 0.2))
    weights = deviations**-2
    assert abs(wrapped(found.shift - shift - np.average(errors, weights=weights))) < GRID_STEP / 10
    assert found.deviation == pytest.approx(weights.sum() ** -0.5, rel=0.02)
    assert found.attainable == pytest.approx(weights.sum() ** -0.5, rel=0.001)


@pytest.mark.parametrize("width", [0.01, 0.1])
def test_sectors_give_the_shift_with_an_honest_deviation(estimate, width):
    rng = np.random.default_rng(1)
    draws = 400
    shifts = rng.uniform(-0.5, 0.5, draws)
    found = estimate(*(sector_echoes(rng, 100, shift, width=width) for shift in shifts))
    errors = wrapped(found.shift - shifts) / found.deviation
    assert abs(errors.mean()) < 4 / np.sqrt(draws)
    assert errors.var() == pytest.approx(1, abs=4 * np.sqrt(2 / draws))


def test_outliers_lower_the_agreement_and_leave_the_shift(estimate):
    rng = np.random.default_rng(2)
    good, outliers = sector_echoes(rng, 160, 0.1), sector_echoes(rng, 40, 0.4)
    found = estimate(good, np.vstack([good, outliers]), shift=0.1)
    assert found.shift[1] == pytest.approx(found.shift[0], abs=1e-9)
    assert found.agreement[1] / found.agreement[0] == pytest.approx(160 / 200)


def test_echoes_from_the_middle_of_a_sector_leave_the_shift_vague(estimate):
    found = estimate(rows(np.full(100, 0.1), 0.001, -0.1, 0.1))
    assert found.shift == pytest.approx(0.1, abs=GRID_STEP)
    assert found.deviation == pytest.approx(0.2 / np.sqrt(12), rel=0.05)  # uniform over the sector
    assert found.attainable < found.deviation / 10


def test_a_sector_that_fills_the_cycle_counts_for_nothing(estimate):
    narrow = sector_echoes(np.random.default_rng(3), 30, 0.2)
    found = estimate(narrow, np.vstack([narrow, [0.3, 0.005, -0.5, 0.5]]))
    assert found.observations.tolist() == [30, 30]
    assert found.shift[0] == found.shift[1]


def test_old_echoes_fade(estimate):
    before, after = (rows(np.full(20, shift), 0.005, 0, 0) for shift in (0.1, -0.2))
    found = estimate(before, after[:5], after[:5], kept=0.5)
    assert found.observations.tolist() == [20, 15, 12.5]
    np.testing.assert_allclose(wrapped(found.shift), [0.1, 0.1, -0.2], atol=GRID_STEP)
