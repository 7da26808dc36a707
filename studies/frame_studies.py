# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements behind the figures in docs/. The tests run the same ones, smaller.

tools/study frame [NAME...]
"""

import math
import sys

import numpy as np
import street_studies
from gnuradio import isac
from gnuradio.isac.metrics import score
from gnuradio.isac.processing import calibrate_batches
from helpers import RECORDINGS

PAPER = isac.parameters()


def arbitrary_kappa(elements, seed):
    return isac.draw_kappa(elements, seed, phase_deg=180, gain=(0.5, 2))


def feed(learner, simulator, frames):
    for batch in simulator.batches(frames):
        learner.learn(batch)
    return learner.calibration()


def calibrated(seed, frames, params=PAPER, anchor=None, **scenario):
    """The calibration from so many frames, and the true kappa."""

    def simulator():  # made anew, so that a second pass reads the same frames again
        return isac.Simulator(params, seed=seed, **scenario)

    result = calibrate_batches(lambda: simulator().batches(frames), params, anchor=anchor)
    return result, simulator().kappa


def batch_losses(draws, frames, **scenario):
    runs = [calibrated(seed, frames, **scenario) for seed in range(draws)]
    true = np.array([isac.loss_db(result.kappa, kappa) for result, kappa in runs])
    return true, np.array([result.loss_db for result, _ in runs])


def online_loss(seed, frames, **scenario):
    simulator = isac.Simulator(PAPER, seed=seed, **scenario)
    return isac.loss_db(feed(isac.EmLearner(PAPER), simulator, frames).kappa, simulator.kappa)


def after_jump(seed, frames=4000):
    """The loss so many frames after a jump, and the changes told before and after it."""
    simulator = isac.Simulator(PAPER, seed=seed, kappa=arbitrary_kappa(64, seed))
    learner = isac.EmLearner(PAPER)
    before = feed(learner, simulator, 3000 + 37 * seed)
    simulator.jump()
    after = feed(learner, simulator, frames)
    return isac.loss_db(after.kappa, simulator.kappa), before.changes, after.changes


def worst_loss_while_drifting(seed, frames):
    simulator = isac.Simulator(PAPER, seed=seed, drift_deg=0.05)
    learner = isac.EmLearner(PAPER)
    feed(learner, simulator, 2000)
    return max(
        isac.loss_db(feed(learner, simulator, 500).kappa, simulator.kappa)
        for _ in range(frames // 500)
    )


def cost_of_silence(seed, frames):
    simulator = isac.Simulator(PAPER, seed=seed)
    learner = isac.EmLearner(PAPER)
    before = isac.loss_db(feed(learner, simulator, 4000).kappa, simulator.kappa)
    feed(
        learner,
        isac.Simulator(PAPER, seed=1000 + seed, random=isac.random_targets(presence=0)),
        frames,
    )
    learner.finish()
    return isac.loss_db(learner.calibration().kappa, simulator.kappa) - before


def false_alarms_while_learning(seed, frames):
    """False alarms at Pfa 0.01, and the empty frames that they were in."""
    simulator = isac.Simulator(PAPER, seed=seed)
    learner, search = isac.EmLearner(PAPER), isac.kernel.detector(PAPER)
    alarms = empty = 0
    for batch in simulator.batches(frames):
        found = search.detect(*batch.arrays, learner.learn(batch))
        alarms += len(np.setdiff1d(found["frame"], batch.truth["frame"]))
        empty += len(batch) - len(batch.truth)
    return alarms, empty


def angle_offset_deg(estimate, kappa):
    """How far a slope in the estimate moves a target at broadside, for half-wave spacing."""
    points = 4096 * len(kappa)
    best = np.abs(np.fft.fft(estimate.conj().astype(complex) * kappa, points)).argmax()
    return math.degrees(math.asin(2 * np.fft.fftfreq(points)[best]))


def offsets_in_sigmas(draws, elements, source, frames=1000):
    """The true angle offset over the stated uncertainty, for the runs that used `source`."""
    params = PAPER.replace(elements=elements, subcarriers=64, subcarrier_spacing_hz=960e3)
    ratios = []
    for seed in range(draws):
        scenario = {"kappa": arbitrary_kappa(elements, seed)}
        if source == "anchor":
            whole_field = isac.random_targets(random_sector=False)
            scenario |= {"targets": [(50, 20, 5)], "random": whole_field, "anchor": (50, 20)}
        elif source == "small-phases":
            spread = {4: 3, 8: 30}.get(elements, 90)
            scenario = {
                "kappa": isac.draw_kappa(elements, seed, spread),
                "random": isac.random_targets(random_sector=False),
            }
        result, kappa = calibrated(seed, frames, params, **scenario)
        if result.slope_source == source:
            ratios.append(abs(angle_offset_deg(result.kappa, kappa)) / result.angle_uncertainty_deg)
    return np.array(ratios)


def gradient_losses(seed, method, iterations, every=250):
    simulator = isac.Simulator(PAPER, seed=seed)
    learner = isac.make_learner(PAPER, method)
    return [
        isac.loss_db(feed(learner, simulator, 64 * every).kappa, simulator.kappa)
        for _ in range(iterations // every)
    ]


def measured_pfas(params, frames, seed=0, **settings):
    """The lowest Pfa that would report each search of noise alone."""
    nothing = isac.random_targets(presence=0, random_sector=False)
    simulator = isac.Simulator(params, seed=seed, random=nothing, order=settings.pop("order", 4))
    search = isac.kernel.detector(params, pfa=1, **settings)
    search.set_kappa(simulator.kappa)
    step = settings.get("integrate", 1) * 64
    batches = (simulator.frames(step) for _ in range(frames // 64))
    return np.concatenate([search.detect(*batch.arrays)["pfa"] for batch in batches])


def cells_between(found, angle_deg, range_m, params):
    across = (
        (np.sin(np.radians(found["angle_deg"])) - np.sin(np.radians(angle_deg)))
        * params.elements
        / 2
    )
    return np.hypot(across, (found["range_m"] - range_m) / params.range_resolution_m)


def search_random_scenes(frames, place, params=PAPER, kappa_error_db=0.0):
    """For each frame, which targets were found within half a cell, and whether a ghost was."""
    rng = np.random.default_rng(0)
    hits, ghosts = [], []
    for seed in range(frames):
        targets = place(rng)
        simulator = isac.Simulator(params, seed=seed, snr_db=0, targets=targets)
        error = (
            rng.normal(size=(params.elements, 2)) @ [1, 1j] * math.sqrt(kappa_error_db / 4.343 / 2)
        )
        found = isac.detect(
            simulator.frames(1), params, kappa=simulator.kappa + error, max_targets=6
        )
        near = np.array(
            [cells_between(found, angle, distance, params) < 0.5 for distance, angle, _ in targets]
        )
        hits.append(near.any(axis=1))
        ghosts.append(len(found) > near.any(axis=1).sum())
    return np.array(hits), np.array(ghosts)


def three_unequal(rng):
    """Anywhere, but at least a cell and a half apart."""
    while True:
        places = np.rec.fromarrays(
            [rng.uniform(-50, 50, 3), rng.uniform(11, 43, 3)], names="angle_deg,range_m"
        )
        if all(np.sort(cells_between(places, *place, PAPER))[1] > 1.5 for place in places):
            return [(r, a, db) for (a, r), db in zip(places, (52, 30, 22), strict=True)]


def two_close(rng):
    """One cell apart, in any direction."""
    distance, sine, turn = rng.uniform(15, 38), rng.uniform(-0.7, 0.7), rng.uniform(0, 2 * np.pi)
    other = distance + PAPER.range_resolution_m * np.cos(turn), sine + 2 / 64 * np.sin(turn)
    return [(r, np.degrees(np.arcsin(s)), 30) for r, s in ((distance, sine), other)]


def errors_over_bound_db(searches, snr_db, integrate):
    """Mean square errors in angle, range and Doppler, over their Cramér-Rao bounds."""
    params = PAPER.replace(
        elements=16, subcarriers=64, subcarrier_spacing_hz=960e3, carrier_hz=None
    )
    rng = np.random.default_rng(1)
    errors = []
    for seed in range(searches):
        distance, angle, doppler = rng.uniform(15, 40), rng.uniform(-50, 50), rng.uniform(-0.4, 0.4)
        gain = -10 * math.log10(integrate)
        simulator = isac.Simulator(
            params, seed=seed, snr_db=snr_db, targets=[(distance, angle, gain, doppler)]
        )
        (found,) = isac.detect(
            simulator.frames(integrate), params, kappa=simulator.kappa, integrate=integrate
        )
        errors.append(
            (
                (math.sin(math.radians(found["angle_deg"])) - math.sin(math.radians(angle))) / 2,
                (found["range_m"] - distance) / params.unambiguous_range_m,
                found["doppler"] - doppler,
            )
        )
    axes = 3 if integrate > 1 else 2
    lengths = np.array([params.elements, params.subcarriers, integrate][:axes])
    bounds = 6 / ((2 * np.pi) ** 2 * 10 ** (snr_db / 10) * (lengths**2 - 1))
    return 10 * np.log10(np.mean(np.square(errors), axis=0)[:axes] / bounds)


def paper_scores(draws, frames):
    """Scores on the paper's grid for kappa known and ignored, at each Pfa of its table."""
    rows = {"known": [], "ignored": [], "truth": []}
    for seed in range(draws):
        simulator = isac.Simulator(PAPER, seed=seed)
        searches = {
            name: isac.kernel.detector(PAPER, pfa=1, grid=(100, 100), refine=False)
            for name in ("known", "ignored")
        }
        searches["known"].set_kappa(simulator.kappa)
        for batch in simulator.batches(frames):
            found = {name: search.detect(*batch.arrays) for name, search in searches.items()}
            for name, part in (found | {"truth": batch.truth}).items():
                part["frame"] += np.uint64(seed * frames)
                rows[name].append(part)
    truth = np.concatenate(rows.pop("truth"))
    found = {name: np.concatenate(parts) for name, parts in rows.items()}
    return {
        (name, pfa): score(part[part["pfa"] <= pfa], truth, draws * frames)
        for name, part in found.items()
        for pfa in (0.001, 0.01, 0.1, 1)
    }


def summary(values):
    return f"mean {np.mean(values):.4f}, worst {np.max(values):.4f}"


def study_calibration():
    for draws, frames in ((400, 250), (400, 1000), (100, 4000)):
        true, stated = batch_losses(draws, frames)
        within = np.mean((stated < 2 * true) & (true < 2 * stated))
        print(f"calibrate, {frames} frames: {summary(true)} dB; stated within 2x in {within:.0%}")
    print("online, frame 2000:", summary([online_loss(seed, 2000) for seed in range(40)]))
    arbitrary = [online_loss(seed, 4000, kappa=arbitrary_kappa(64, seed)) for seed in range(40)]
    print("arbitrary start, frame 4000:", summary(arbitrary))
    five, _ = batch_losses(40, 1000, random=isac.random_targets(count=5))
    print("five targets, 1000 frames:", summary(five))


def study_change():
    losses, before, after = np.transpose([after_jump(seed) for seed in range(40)])
    print(
        f"4000 frames after a jump: {summary(losses)}; told early {before.sum():.0f}, once "
        f"{np.mean(after == 1):.0%}"
    )
    print(
        "drift, worst of 20000 frames:",
        summary([worst_loss_while_drifting(seed, 20000) for seed in range(20)]),
    )


def study_silence():
    print("100000 empty frames:", summary([cost_of_silence(seed, 100_000) for seed in range(5)]))
    alarms, empty = np.sum([false_alarms_while_learning(seed, 2000) for seed in range(40)], axis=0)
    print(f"Pfa while learning: {alarms / empty:.4f} in {empty} empty frames")


def study_slope():
    for source in ("sectors", "anchor", "small-phases"):
        for elements in (4, 8, 64):
            ratios = offsets_in_sigmas(200, elements, source)
            print(
                f"{source}, N = {elements}: used in {len(ratios)} of 200; within 1 sigma "
                f"{np.mean(ratios < 1):.0%}, 2 sigma {np.mean(ratios < 2):.0%}"
            )


def study_honesty():
    converged, wrong, movers, with_movers = street_studies.honesty(range(1000, 1400))
    print(f"of 400 scenes, {converged} converged, and {wrong} of those lose over 0.2 dB")
    print(f"of {movers} with three movers of 10 dB, {with_movers} converged")


def study_street():
    for elements, clutter_db in ((4, 45), (8, 45), (8, 28), (4, 28)):
        path = RECORDINGS / "traced/street.npz"
        first, early, second, told = np.transpose(
            [
                street_studies.online_on_traced(seed, path, elements, clutter_db)
                for seed in range(20)
            ]
        )
        print(
            f"N = {elements}, {clutter_db} dB: {summary(first)}; after a jump {summary(second)}; "
            f"told early {early.sum():.0f}, once {np.mean(told == 1):.0%}"
        )


def study_colour():
    for elements in (2, 4, 16, 64):
        ratios = (
            street_studies.false_alarms_in_colour(1, elements, colour, 40_000) / 400
            for colour in ("unequal", "common", "interferer")
        )
        print(f"N = {elements}: measured / asked", *(f"{ratio:.2f}" for ratio in ratios))
    for elements in (4, 8, 16, 64):
        for beamwidths in (1, 1.43):
            alone, beside, _ = street_studies.beside_an_interferer(0, elements, beamwidths)
            cost = alone["snr_db"].mean() - beside["snr_db"].mean()
            print(f"N = {elements}, {beamwidths} beamwidths from an interferer: {cost:.2f} dB")


def study_false_alarms():
    for elements in (4, 16, 64, 86):
        for sector in ((20, 25), (-90, 90)):
            params = PAPER.replace(
                elements=elements, subcarriers=64, subcarrier_spacing_hz=960e3, sector_deg=sector
            )
            pfas = measured_pfas(params, 400_000, seed=elements)
            print(
                f"N = {elements}, {sector}: measured / asked",
                *(f"{np.mean(pfas <= p) / p:.2f}" for p in (1e-2, 1e-3)),
            )


def study_targets():
    for error_db in (0, 0.05):
        hits, ghosts = search_random_scenes(3000, three_unequal, kappa_error_db=error_db)
        print(
            f"52, 30, 22 dB, kappa off by {error_db} dB: found {hits.mean(axis=0)}, ghosts "
            f"{ghosts.mean():.4f}"
        )
    hits, ghosts = search_random_scenes(2000, two_close)
    print(f"one cell apart: separated {hits.all(axis=1).mean():.4f}, ghosts {ghosts.mean():.4f}")
    for snr_db in (25, 40, 52):
        print(
            f"{snr_db} dB, over the bound:",
            *(errors_over_bound_db(2000, snr_db, m).round(2) for m in (1, 16)),
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or [key[6:] for key in dir() if key.startswith("study_")]:
        globals()[f"study_{name}"]()
