"""Saha and Heagerty (2010): a score that predicts the first of two causes only."""

import bivariate_normal as design
import numpy as np
from scipy.integrate import quad, quad_vec
from scipy.optimize import brentq
from scipy.stats import norm
from simulation import bootstrapped, covered, heading, mean, percent, show, summary

from sksurv_tdroc import competing_risk_auc, incident_dynamic_auc

LOG_TIMES = np.linspace(-1.5, 0.9, 9).round(1)
# The paper's mean and coverage for each cause: the cumulative AUC, then the incident one.
PAPER = [
    (
        [0.831, 0.815, 0.783, 0.753, 0.727, 0.707, 0.684, 0.670, 0.653, 0.578],
        [89.2, 90.0, 89.6, 89.6, 93.4, 90.0, 90.2, 89.0, 92.6, 82.1],
    ),
    (
        [0.590, 0.504, 0.503, 0.499, 0.501, 0.494, 0.496, 0.505, 0.496, 0.471],
        [90.2, 90.8, 91.2, 90.0, 86.8, 90.2, 91.4, 90.4, 89.2, 92.0],
    ),
]
CENSORING_CENTRE = brentq(
    lambda c: quad(lambda t: norm.pdf(t, c) * norm.sf(t) ** 2, -9, 9)[0] - 0.2, -3, 3
)


def draw(rng, n):
    (first, score), second = design.draw(rng, n), rng.normal(size=n)
    cause = np.where(first < second, 1, 2)
    return design.censor(rng, np.minimum(first, second), CENSORING_CENTRE, cause), score


def cumulative_truth(log_time, cause):
    def failing(t):
        fails, outlives = design.incident_densities(t, -0.7)
        return fails * norm.sf(t) if cause == 1 else outlives * norm.pdf(t)

    event_free = design.incident_densities(log_time, -0.7)[1]
    return design.auc_of_densities(quad_vec(failing, -9, log_time)[0], event_free)


def cumulative(rng, cause):
    curve = competing_risk_auc(*draw(rng, 300), 1, cause=cause, controls="event_free", method="nne")
    return summary(bootstrapped(curve, rng), 0.9)


def incident(rng, cause):
    curve = incident_dynamic_auc(
        *draw(rng, 500), np.exp(LOG_TIMES), cause=cause, method="local_cox"
    )
    return summary(bootstrapped(curve, rng), 0.9)


def report(run):
    heading(
        "Competing risks by nearest neighbours and Cox reweighting",
        "Saha and Heagerty (2010): nearest neighbours at n = 300 for the cumulative AUC, and "
        "`local_cox` at n = 500 for the incident one. Integration gives 0.594 for the second "
        "cause's cumulative AUC, where the paper prints 0.601.",
    )
    labels = ["cumulative, 0.0", *(f"incident, {t + 0.0}" for t in LOG_TIMES)]
    for cause, paper in enumerate(PAPER, start=1):
        runs = [*run(cumulative, 500, cause), *run(incident, 200, cause)]
        truths = [cumulative_truth(0, cause), *design.incident_auc(LOG_TIMES, -0.7 * (cause == 1))]
        rows = [
            [
                label,
                f"{truth:.3f}",
                mean(own[0]),
                f"{printed:.3f}",
                percent(covered(own, truth)),
                coverage,
                len(covered(own, truth)),
            ]
            for label, truth, own, printed, coverage in zip(
                labels, truths, runs, *paper, strict=True
            )
        ]
        header = ["AUC, log time", "truth", "mean", "paper's", "coverage %", "paper's", "runs"]
        show(f"Saha and Heagerty's Table 1: cause {cause}, 90% bootstrap intervals", header, rows)
