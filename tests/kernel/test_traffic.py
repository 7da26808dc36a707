# SPDX-License-Identifier: GPL-3.0-or-later
"""Many movers at once: no one is lost, nothing is invented, and stated errors are true."""

import numpy as np
import pytest
import reference
from gnuradio import isac
from mover_scenes import GRIDS, PFA, WEAK_DB, Dwell, Mover, swaying, walkers_seen

SEEDS = range(30)


def assert_found_alone(scenes):
    """Each mover of each (dwell, movers) has one row, and other rows are as rare as asked."""
    others = 0
    for seed, (dwell, movers) in enumerate(scenes):
        found = dwell.search(dwell.still + sum(map(dwell.echo, movers)))
        for each in movers:
            assert len(dwell.rows_of(each, found)) == 1, (seed, each, found)
        others += len(found) - len(movers)
    assert others <= 2  # 3 have a chance of 3e-4 in up to 120 searches


@pytest.mark.parametrize("grid", GRIDS)
def test_a_mover_is_not_lost_when_its_level_is_raised(grid):
    def scenes():
        for seed in SEEDS:
            dwell = Dwell.draw(seed, grid)
            mover = dwell.mover(WEAK_DB)
            for raised_db in (0, 10, 25, 45):
                yield dwell, [mover._replace(snr_db=WEAK_DB + raised_db)]

    assert_found_alone(scenes())


@pytest.mark.parametrize("grid", GRIDS)
def test_a_mover_is_not_lost_beside_another_or_at_its_mirror_image(grid):
    def scenes():
        for seed in SEEDS:
            dwell = Dwell.draw(seed, grid)
            weak = dwell.mover(WEAK_DB)
            for stronger_db in (0, 15, 30):
                yield dwell, [weak, dwell.mover(WEAK_DB + stronger_db, [weak], beside=weak)]

    assert_found_alone(scenes())


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("count", [6, 16])
def test_no_mover_is_lost_in_traffic(grid, count):
    dwells = (Dwell.draw(seed, grid) for seed in SEEDS)
    assert_found_alone((dwell, dwell.traffic(count)) for dwell in dwells)


@pytest.mark.parametrize("grid", GRIDS)
def test_trees_hide_no_mover_that_is_clear_of_them(grid):
    """Gaps and a changing grid spread a tree over all Doppler shifts, so the movers are strong."""
    others = 0
    for seed in SEEDS:
        dwell = Dwell.draw(seed, grid)
        cars = [Mover(40 * i, 30 - 10 * i, (-1) ** i * (0.06 + 0.01 * i), 40) for i in range(1, 6)]
        trees = swaying(dwell, dwell.rng.uniform(0, 240, 5), 1.5, 35)
        found = dwell.search(dwell.still + trees + sum(map(dwell.echo, cars)))
        assert [len(dwell.rows_of(each, found)) for each in cars] == [1] * 5, seed
        others += np.sum(np.abs(found["doppler"]) > 5 / 128) - 5
    assert others <= 2


@pytest.mark.parametrize("limbs", [0, 4])
def test_two_walkers_are_seen_while_they_pass(limbs):
    assert walkers_seen(limbs).tolist() == [48, 48]


def test_the_strongest_is_reported_if_only_one_is_wanted():
    dwell = Dwell.draw(0, "guard bands")
    pair = Mover(90, -10, 2 / 128, 40), Mover(93, -8, -2 / 128, 37)
    (found,) = dwell.search(dwell.still + sum(map(dwell.echo, pair)), max_targets=1)
    assert found["doppler"] == pytest.approx(2 / 128, abs=0.05 / 128)


def interferer(dwell):
    """Noise from 0°, 15 dB over that of the channels."""
    return (
        10 ** (15 / 20)
        * reference.gaussian(dwell.rng, len(dwell.x), 1, 64)
        * (dwell.x != 0)[:, None]
    )


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("grid", "coloured"),
    [*((each, False) for each in GRIDS), ("guard bands", True), ("pauses", True)],
)
def test_stated_errors_cover_the_truth(grid, coloured):
    scores = []
    for seed in range(100):
        dwell = Dwell.draw(seed, grid)
        movers = [each._replace(snr_db=each.snr_db + 10) for each in dwell.traffic(4)]
        y = dwell.still + sum(map(dwell.echo, movers)) + (interferer(dwell) if coloured else 0)
        found = dwell.search(y)
        for each in movers:
            scores += [
                (
                    (row["range_m"] - each.range_m) / row["range_error_m"],
                    (row["angle_deg"] - each.angle_deg) / row["angle_error_deg"],
                    (row["velocity_mps"] - dwell.params.velocity_mps(each.doppler))
                    / row["velocity_error_mps"],
                )
                for row in dwell.rows_of(each, found)
            ]
    assert len(scores) > 380  # the interferer hides those in its own direction
    for deviations, share in ((1, 0.683), (2, 0.954)):
        by_chance = np.sqrt(share * (1 - share) / len(scores))
        covered = np.mean(np.abs(scores) < deviations, axis=0)
        assert covered == pytest.approx(share, abs=3.5 * by_chance)


@pytest.mark.parametrize("cells", [0.03, 0.2, -0.33, 0.45])
def test_a_giant_too_slow_to_see_is_not_reported_and_hides_no_one(cells):
    dwell = Dwell.draw(1, "guard bands")
    giant, cars = (
        Mover(90, -10, cells / 128, 55),
        [Mover(150, -10, 1 / 128, 22), Mover(90, -10, -3 / 128, 22)],
    )
    found = dwell.search(dwell.still + sum(map(dwell.echo, [giant, *cars])))
    assert [len(dwell.rows_of(each, found)) for each in cars] == [1, 1]
    assert len(found) == 2


@pytest.mark.statistical
@pytest.mark.parametrize("cells", [0.3, 0.6, 1.0])
def test_a_speed_near_the_clutter_has_a_true_error(cells):
    """With a Pfa of 1, a peak is reported however slow it is."""
    runs, scores = 200, []
    for seed in range(runs):
        dwell = Dwell.draw(seed, "guard bands", 32)
        y = dwell.still + dwell.echo(Mover(90, -10, cells / 32, 35))
        (row,) = dwell.search(y, pfa=1, max_targets=1)
        wrong_by = row["velocity_mps"] - dwell.params.velocity_mps(cells / 32)
        scores.append(wrong_by / row["velocity_error_mps"])
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=4 / np.sqrt(2 * runs))


def test_a_strong_walker_beside_another_is_beyond_doubt():
    dwell = Dwell.draw(2, "guard bands")
    walkers = Mover(40, 5, 3 / 128, 57), Mover(44, 7, -2.5 / 128, 54)
    found = dwell.search(dwell.still + sum(map(dwell.echo, walkers)))
    assert len(found) == 2
    assert found["pfa"].max() < 1e-30


def test_a_view_says_why_a_peak_was_refused():
    dwell = Dwell.draw(3, "guard bands")
    tree = swaying(dwell, [200], 2, 50)
    movers = Mover(40, 5, 0.2, 45), Mover(120, -20, 0.2 / 128, 40)
    search = isac.kernel.detector(
        dwell.params, integrate=128, remove_clutter=True, max_targets=4, pfa=PFA
    )
    search.request_view()
    y = dwell.still + tree + sum(map(dwell.echo, movers))
    assert len(search.detect(*isac.Frames.of(y, dwell.x, dwell.params).arrays)) == 1
    view = search.take_view()

    def strongest_at(range_m):
        near = view.peaks[np.abs(view.peaks["range_m"] - range_m) < 3]
        return near[near["snr_db"].argmax()]

    verdicts = [strongest_at(each)["verdict"] for each in (40, 120, 200)]
    assert verdicts == ["target", "too slow", "background"]
    assert strongest_at(200)["background_db"] > strongest_at(200)["snr_db"] - 25
    ahead = slice(int(0.6 * len(view.background)), None)  # where only the car is
    assert view.range_doppler[ahead, :16].max() > 1000
    assert view.background[ahead, :16].max() < 6
