# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's experiment for one draw of κ."""

import math
from dataclasses import dataclass

import numpy as np

from ..learning import EmLearner, Learner, make_learner
from ..metrics import loss_db, score
from ..native import Complex, Real, Rows, draw_kappa, kernel, parameters
from ..optional import need
from ..simulation import Simulator

PFAS = np.logspace(-4, 0, 9)
# The paper's scenario.
SNR_DB = 15.0
PRESENCE = 0.5  # the share of the frames that hold a target
GRID = (100, 100)  # angles and ranges

# The earliest points of the learning curves.
_FIRST_EM_FRAMES = 250  # earlier ones would show little but its first fit
_FIRST_STEPS = 16  # Algorithm 1 fixes its slope once in so many


@dataclass(frozen=True)
class Plan:
    """One draw's work. EM learns from `em_frames`, and the others from `iterations` batches."""

    seed: int = 0
    methods: tuple[str, ...] = ("em", "max", "reconstruction")
    test_frames: int = 40_000
    em_frames: int = 16_000
    iterations: int = 600
    batch: int = 64

    def checkpoints(self, method: str) -> list[int]:
        """The numbers of frames after which a learner's loss is measured."""
        last, step = (self.em_frames, 1) if method == "em" else (self.iterations, self.batch)
        first = _FIRST_EM_FRAMES if method == "em" else _FIRST_STEPS
        halvings = max(0, int(math.log2(last / first)))
        return [(last >> k) * step for k in range(halvings, -1, -1)]


def _train(plan: Plan, method: str, kappa: Complex, seed: int) -> list[Complex]:
    """κ̂ at each checkpoint."""
    params = parameters()
    simulator = Simulator(params, seed=seed, kappa=kappa, snr_db=SNR_DB)
    learner: Learner
    if method == "em":
        learner = EmLearner(params, memory=math.inf)
    else:
        need("torch", f"the method {method!r}").set_num_threads(1)  # draws run side by side
        learner = make_learner(params, method, batch=plan.batch, max_targets=1)
    estimates, done = [], 0
    for frames in plan.checkpoints(method):
        for batch in simulator.batches(frames - done):
            learner.learn(batch)
        learner.finish()
        estimates.append(learner.calibration().kappa)
        done = frames
    return estimates


def run_draw(plan: Plan, draw: int) -> dict[str, Real]:
    """`roc/CASE` has false alarms, missed detections and RMSE for each Pfa.

    `loss/METHOD` has the loss and the slope-free loss for each checkpoint.
    """
    params = parameters()
    kappa_seed, training_seed, test_seed = map(
        int, np.random.SeedSequence([plan.seed, draw]).generate_state(3)
    )
    kappa = draw_kappa(params.elements, kappa_seed)
    results = {}
    cases: dict[str, Complex] = {"known": kappa, "ignored": np.ones(params.elements, np.complex64)}
    for method in plan.methods:
        estimates = _train(plan, method, kappa, training_seed)
        cases[method] = estimates[-1]
        results[f"loss/{method}"] = np.array(
            [[loss_db(each, kappa), loss_db(each, kappa, slope_free=True)] for each in estimates]
        )

    searches = {case: kernel.detector(params, pfa=1, grid=GRID, refine=False) for case in cases}
    for case, search in searches.items():
        search.set_kappa(cases[case])
    truth: list[Rows] = []
    found: dict[str, list[Rows]] = {case: [] for case in cases}
    for batch in Simulator(params, seed=test_seed, kappa=kappa, snr_db=SNR_DB).batches(
        plan.test_frames
    ):
        truth += [] if batch.truth is None else [batch.truth]
        for case, search in searches.items():
            found[case].append(search.detect(*batch.arrays))
    targets = np.concatenate(truth)
    for case, parts in found.items():
        rows = np.concatenate(parts)
        scores = (score(rows[rows["pfa"] <= pfa], targets, plan.test_frames) for pfa in PFAS)
        results[f"roc/{case}"] = np.array([[s.false_alarms, s.missed, s.rmse_m] for s in scores])
    return results
