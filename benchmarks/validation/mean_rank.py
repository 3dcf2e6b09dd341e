"""Saha-Chaudhuri and Heagerty (2013), Tables 1 to 3."""

import bivariate_normal as design
import numpy as np
from bivariate_normal import LOG_TIMES
from scipy.optimize import brentq
from scipy.stats import norm
from simulation import covered, expect, heading, mean, percent, show, spread, summary

from sksurv_tdroc import compare_auc, concordance_index, incident_dynamic_auc

MIXTURE_LOG_TIMES = np.arange(-2.5, 1.1, 0.5)
# The paper's mean and coverage at each time, by the share censored; Table 1 ends with the C-index.
TABLE_1 = {
    0.2: (
        [0.876, 0.828, 0.780, 0.734, 0.695, 0.664, 0.638, 0.738],
        [90.2, 93.4, 93.2, 94.1, 94.0, 94.9, 93.0, 89.6],
    ),
    0.4: (
        [0.876, 0.828, 0.781, 0.735, 0.696, 0.666, 0.640, 0.739],
        [89.9, 92.9, 92.7, 94.3, 93.5, 92.6, 91.8, 88.3],
    ),
}
TABLE_2 = {
    0.2: (
        [0.099, 0.096, 0.090, 0.078, 0.069, 0.060, 0.053],
        [88.8, 94.5, 94.6, 94.8, 94.9, 93.2, 93.3],
    ),
    0.4: (
        [0.099, 0.096, 0.090, 0.079, 0.071, 0.061, 0.053],
        [88.8, 94.7, 95.0, 94.8, 94.5, 94.8, 93.3],
    ),
}
TABLE_3 = (
    [0.376, 0.477, 0.595, 0.674, 0.708, 0.710, 0.692, 0.669],
    [87.7, 91.1, 92.0, 91.6, 93.7, 94.8, 92.5, 93.9],
)
TABLE_3_COX = [0.173, 0.346, 0.551, 0.660, 0.689, 0.684, 0.666, 0.646]
HEADER = ["log time", "truth", "mean", "paper's", "SD", "mean SE", "coverage %", "paper's", "runs"]


def one_marker(rng, censored):
    log_time, score = design.draw(rng, 200)
    y = design.censor(rng, log_time, design.censoring_centre(censored))
    curve = incident_dynamic_auc(y, score, np.exp(LOG_TIMES))
    return np.r_[summary(curve), summary(concordance_index(y, score))]


def two_markers(rng, censored):
    correlation = [[1, -0.7, -0.5], [-0.7, 1, 0.8], [-0.5, 0.8, 1]]
    log_time, *scores = rng.multivariate_normal(np.zeros(3), correlation, 200).T
    y = design.censor(rng, log_time, design.censoring_centre(censored))
    return summary(compare_auc(*(incident_dynamic_auc(y, s, np.exp(LOG_TIMES)) for s in scores)))


def mixture(rng):
    log_time, score = np.where(
        rng.random(1000) < 0.2, rng.normal(-1.5, 1, (2, 1000)), design.draw(rng, 1000, -0.8)
    )
    centre = brentq(lambda c: norm.sf([c, c + 1.5], scale=np.sqrt(2)) @ [0.8, 0.2] - 0.2, -5, 5)
    y, times = design.censor(rng, log_time, centre), np.exp(MIXTURE_LOG_TIMES)
    cox = [
        incident_dynamic_auc(y, score, times, method=method, span=span).estimate
        for method, span in (("cox", None), ("schoenfeld", 0.1), ("local_cox", 0.1))
    ]
    return np.column_stack([summary(incident_dynamic_auc(y, score, times)), *cox])


def rows(labels, truths, runs, paper):
    return [
        [
            label,
            f"{truth:.3f}",
            mean(own[0]),
            f"{printed:.3f}",
            spread(own[0]),
            f"{np.nanmean(own[1]):.3f}",
            percent(covered(own, truth)),
            coverage,
            len(covered(own, truth)),
        ]
        for label, truth, own, printed, coverage in zip(labels, truths, runs, *paper, strict=True)
    ]


def report(run):
    heading(
        "Weighted mean rank",
        "Saha-Chaudhuri and Heagerty (2013). Ours uses the default span and the paper a bandwidth "
        "of its own, so the two need not match. The true concordance is 0.5 + asin(0.7) / π; the "
        "papers print 0.741.",
    )
    truths, coverages = np.r_[design.incident_auc(LOG_TIMES), design.concordance()], {}
    for censored, paper in TABLE_1.items():
        runs = run(one_marker, 1000, censored)
        table = rows([*LOG_TIMES, "concordance"], truths, runs, paper)
        title = f"Table 1: one marker, n = 200, {censored:.0%} censored, default span"
        show(title, HEADER, table)
        coverages[censored] = [covered(*pair).mean() for pair in zip(runs, truths, strict=True)]
    expect("Coverage at every time with 20% censored", coverages[0.2][:-1], 90)
    expect("Its mean", np.mean(coverages[0.2][:-1]), 93)
    expect("Coverage of the concordance", [found[-1] for found in coverages.values()], 93, 97)

    truths = design.incident_auc(LOG_TIMES) - design.incident_auc(LOG_TIMES, -0.5)
    for censored, paper in TABLE_2.items():
        runs = run(two_markers, 1000, censored)
        show(
            f"Table 2: difference of two markers, n = 200, {censored:.0%} censored",
            HEADER,
            rows(LOG_TIMES, truths, runs, paper),
        )

    truths = [
        design.auc_of_densities(
            *(
                0.8 * design.incident_densities(t, -0.8)
                + 0.2 * design.incident_densities(t, 0, -1.5)
            )
        )
        for t in MIXTURE_LOG_TIMES
    ]
    runs = run(mixture, 1000)
    table = rows(MIXTURE_LOG_TIMES, truths, runs[:, :4], TABLE_3)
    show("Table 3: a mixture, n = 1000, 20% censored", HEADER, table)
    table = [
        [time, f"{truth:.3f}", *map(mean, own[4:]), f"{printed:.3f}"]
        for time, truth, own, printed in zip(
            MIXTURE_LOG_TIMES, truths, runs, TABLE_3_COX, strict=True
        )
    ]
    header = ["log time", "truth", "cox", "schoenfeld", "local_cox", "paper's"]
    show("Table 3: Cox reweighting on the same runs, span 0.1", header, table)
