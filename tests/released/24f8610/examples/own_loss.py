# SPDX-License-Identifier: GPL-3.0-or-later
"""Trains the paper's Algorithm 1 on a new loss, and draws its figure as own_loss.png."""

import torch
from gnuradio import isac
from gnuradio.isac import paper
from matplotlib.figure import Figure

params = isac.parameters(elements=16, subcarriers=64, subcarrier_spacing_hz=960e3)
grid, pfas = (16, 50), [0.003, 0.01, 0.03, 0.1, 0.3, 1]


def soft_max_loss(Y, x, kappa, params, sectors):
    """Weighs every cell of the map, where the paper's (14) takes only the highest."""
    snr = paper.angle_delay_map(Y, x, kappa, params, sectors, grid) / params.frame_length
    return -snr.logsumexp(dim=(1, 2)).mean()


torch.manual_seed(0)
true = paper.draw_kappa(params)
batches = (paper.draw(64, true, params) for _ in range(250))
learned = paper.algorithm_1(batches, params, soft_max_loss, normalise_in_loss=True, hold_slope=True)
print(f"the learned κ loses {isac.loss_db(learned, true, slope_free=True):.3f} dB, slope aside")

test = [paper.draw(500, true, params) for _ in range(20)]
cases = {"κ known": true, "κ ignored": torch.ones_like(true), "soft maximum": learned}
figure = Figure(figsize=(7, 6), layout="constrained")
panels = figure.subplots(2, sharex=True)
for (name, kappa), style in zip(cases.items(), ("s-", "o-", "x--"), strict=True):
    for axes, curve in zip(panels, paper.roc(test, kappa, params, pfas, grid), strict=True):
        axes.semilogx(pfas, curve, style, label=name)
panels[0].set(ylabel="probability of a miss")
panels[1].set(ylabel="position RMSE (m)", xlabel="probability of a false alarm")
panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)
figure.savefig("own_loss.png")
