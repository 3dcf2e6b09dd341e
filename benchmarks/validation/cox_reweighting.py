"""Heagerty and Zheng (2005), Table 1."""

import bivariate_normal as design
import numpy as np
from simulation import heading, mean, show, spread

from sksurv_tdroc import concordance_index_score, incident_dynamic_auc

LOG_TIMES = np.arange(-2, 2.1, 0.5)
METHODS = ("cox", "local_cox", "schoenfeld")
# The paper's means for each method, by the share censored; the last is the concordance.
PAPER = {
    0.2: [
        [0.743, 0.734, 0.725, 0.716, 0.707, 0.700, 0.691, 0.670, 0.600, 0.720],
        [0.860, 0.817, 0.768, 0.722, 0.688, 0.655, 0.633, 0.621, 0.579, 0.737],
        [0.881, 0.829, 0.771, 0.720, 0.686, 0.657, 0.637, 0.622, 0.573, 0.740],
    ],
    0.4: [
        [0.749, 0.742, 0.732, 0.722, 0.712, 0.702, 0.689, 0.653, 0.560, 0.727],
        [0.859, 0.818, 0.770, 0.724, 0.689, 0.654, 0.633, 0.617, 0.555, 0.740],
        [0.875, 0.827, 0.772, 0.722, 0.687, 0.655, 0.637, 0.614, 0.546, 0.742],
    ],
}


def reweighting(rng, censored):
    log_time, score = design.draw(rng, 200)
    y = design.censor(rng, log_time, design.censoring_centre(censored))
    return [
        np.r_[
            incident_dynamic_auc(y, score, np.exp(LOG_TIMES), method=method).estimate,
            concordance_index_score(y, score, method=method),
        ]
        for method in METHODS
    ]


def report(run):
    heading("Cox reweighting")
    truths = np.r_[design.incident_auc(LOG_TIMES), design.concordance()]
    header = ["log time", "truth", *(n for m in METHODS for n in (m, "SD", "paper's")), "runs"]
    for censored, paper in PAPER.items():
        runs, rows = run(reweighting, 1000, censored), []
        for k, label in enumerate([*LOG_TIMES, "concordance"]):
            row = [label, f"{truths[k]:.3f}"]
            for own, printed in zip(runs[:, k], paper, strict=True):
                row += [mean(own), spread(own), f"{printed[k]:.3f}"]
            rows.append([*row, np.isfinite(runs[0, k]).sum()])
        show(f"Heagerty and Zheng's Table 1: n = 200, {censored:.0%} censored", header, rows)
