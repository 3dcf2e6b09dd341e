"""Heagerty and Zheng (2005), Table 1, and the intervals of the local partial likelihood."""

import bivariate_normal as design
import numpy as np
import saha_heagerty
from simulation import covered, heading, mean, percent, show, spread, summary

from sksurv_tdroc import concordance_index_score, incident_dynamic_auc

LOG_TIMES = np.arange(-2, 2.1, 0.5)
INTERVAL_LOG_TIMES = np.r_[-2, saha_heagerty.LOG_TIMES]
# The default limits need only the resamples' spread. More of them would cover a little better.
FEW_RESAMPLES = 49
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


def local_intervals(rng, cause):
    """Draw Heagerty and Zheng's cohort, or with a `cause` Saha and Heagerty's."""
    if cause is None:
        log_time, score = design.draw(rng, 200)
        y = design.censor(rng, log_time, design.censoring_centre(0.2))
    else:
        y, score = saha_heagerty.draw(rng, 500)
    times = np.exp(INTERVAL_LOG_TIMES)
    curve = incident_dynamic_auc(y, score, times, cause=cause, method="local_cox")
    return summary(curve.bootstrap(FEW_RESAMPLES, random_state=rng, progress=False), 0.9)


def report_intervals(run):
    designs = {"n = 500, cause 1": 1, "n = 500, cause 2": 2, "n = 200, one cause": None}
    rows = [[log_time + 0.0] for log_time in INTERVAL_LOG_TIMES]
    for cause in designs.values():
        truths = design.incident_auc(INTERVAL_LOG_TIMES, -0.7 * (cause != 2))
        for row, own, truth in zip(rows, run(local_intervals, 1000, cause), truths, strict=True):
            row += [percent(covered(own, truth)), f"{np.nanmean(own[3] - own[2]):.3f}"]
    header = ["log time", *(name for title in designs for name in (title, "width"))]
    show("Coverage (%) of local_cox's 90% intervals, 1,000 runs", header, rows)


def report(run):
    heading(
        "Cox reweighting",
        "Heagerty and Zheng (2005). Hazards are not proportional in this design, so `cox` is "
        "biased, as in the paper. At the last times few are at risk, or nobody, and the estimates "
        "sink towards 0.5.",
    )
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
    report_intervals(run)
