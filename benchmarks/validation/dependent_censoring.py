"""Censoring that depends on the score: what a censoring model mends, and when a report says so."""

from functools import cache

import numpy as np
from bivariate_normal import auc_of_densities
from predicted_risks import OUTCOMES, SCORES, TIME, true_risk
from simulation import covered, expect, heading, mean, percent, show, summary
from sksurv.linear_model import CoxPHSurvivalAnalysis

from sksurv_tdroc import calibration, competing_risk_auc, make_target, net_benefit

# The report's check is called by itself, since a whole report for each run would take hours.
from sksurv_tdroc._data.target import read_target
from sksurv_tdroc._metrics.dependent_censoring import censoring_matters

RUNS = 1000
THRESHOLDS = np.array([0.1, 0.2, 0.3, 0.5])
# The hazard of the event at a score of 0, and the score's log hazard ratio, as in true_risk.
EVENTS = {"common": (0.5, 1.0), "rare": (0.12, 0.7)}
# Censoring times, given a standard exponential and the score.
DEPENDENT = {
    "log HR 0.3": lambda e, x: 2 * e * np.exp(-0.3 * x),
    "log HR 0.7": lambda e, x: 2 * e * np.exp(-0.7 * x),
    "log HR -0.7": lambda e, x: 2 * e * np.exp(0.7 * x),
    "log HR 1, heavy": lambda e, x: e * np.exp(-x),
    "log HR -1, heavy": lambda e, x: e * np.exp(x),
    "uniform, shorter at high risk": lambda e, x: 4 * -np.expm1(-e) * np.exp(-x),
    "both extremes": lambda e, x: 3 * e * np.exp(-1.2 * np.abs(x)),
}
# About the sizes from which the default interval fails, where the caveat is hardest to get right.
SIZES = {
    "log HR 0.3": (2500,),
    "log HR 0.7": (300, 800),
    "log HR -0.7": (100, 200),
    "log HR 1, heavy": (400,),
    "log HR -1, heavy": (60, 100),
    "uniform, shorter at high risk": (700,),
    "both extremes": (200,),
}
INDEPENDENT = [
    "plain",
    "few lost",
    "tied, cut at the horizon",
    "rare marker",
    "unequal weights",
    "five copies",
    "late entry",
    "visits",
    "visits, landmark",
]


def failures(rng, score, event, outcome):
    baseline, effect = EVENTS[event]
    own = baseline * np.exp(effect * score)
    total = own + OUTCOMES[outcome]
    return rng.exponential(1 / total), np.where(rng.random(len(score)) < own / total, 1, 2)


def draw(rng, n, censoring, event="common", outcome="one cause"):
    score = rng.normal(size=n)
    failure, cause = failures(rng, score, event, outcome)
    lost = DEPENDENT[censoring](rng.exponential(size=n), score)
    return make_target(np.minimum(failure, lost), cause * (failure <= lost)), score


def with_model(rng, n, censoring, event, outcome):
    """Sum up O/E, slope, intercept, ICI and the net benefits, and then O/E without the model."""
    y, score = draw(rng, n, censoring, event, outcome)
    risk = true_risk(score, TIME, event, outcome)[:, 0]
    options = {"cause": 1, "censoring": CoxPHSurvivalAnalysis(), "X": score[:, None]}
    fit = calibration(y, risk, TIME, **options)
    results = [fit.observed_expected, fit.slope, fit.intercept, fit.ici]
    results.append(net_benefit(y, risk, TIME, THRESHOLDS, **options))
    results.append(calibration(y, risk, TIME, cause=1).observed_expected)
    return np.vstack([summary(result) for result in results])


def report_model(run):
    heading(
        "Calibration and net benefit with a Cox model of censoring",
        "The score has this log hazard ratio for censoring. The last two columns leave the "
        "censoring model out.",
    )
    cells = [
        (200, "log HR 0.7", "common", "one cause"),
        (1000, "log HR 0.7", "common", "one cause"),
        (200, "log HR -0.7", "common", "one cause"),
        (200, "log HR 0.7", "rare", "competing"),
        (1000, "log HR 0.7", "rare", "competing"),
        # Here the censoring weights have no finite variance.
        (200, "log HR 1, heavy", "common", "one cause"),
    ]
    rows, found = [], []
    for n, *design in cells:
        runs, risk = run(with_model, RUNS, n, *design), true_risk(SCORES, TIME, *design[1:])
        truths = [1, 1, 0, 0, *np.maximum(risk - THRESHOLDS, 0).mean(axis=0) / (1 - THRESHOLDS), 1]
        hits = [covered(own, truth) for own, truth in zip(runs, truths, strict=True)]
        shares = [own.mean() for own in hits[:-1]]
        found += shares
        rows.append(
            [
                *design,
                n,
                *(mean(runs[0, 0]), percent(hits[0])),
                *(mean(runs[1, 0]), f"{np.nanmedian(runs[1, 0]):.3f}", percent(hits[1])),
                *(percent(hits[2]), percent(hits[3])),
                f"{100 * min(shares[4:]):.1f} to {100 * max(shares[4:]):.1f}",
                *(mean(runs[-1, 0]), percent(hits[-1])),
            ]
        )
    header = ["censoring", "event", "outcome", "n", "O/E", "covers", "slope", "median", "covers"]
    header += ["intercept covers", "ICI covers", "net benefit covers", "O/E, no model", "covers"]
    show(f"A true model's mean estimates, and coverage in %: {runs.shape[-1]} runs", header, rows)
    expect("Coverage", found, 91)


def any_matters(rng, y, score, n_scores, horizon=TIME, **options):
    """Look at the score, and at others that are noise."""
    scores = [score, *(rng.normal(size=len(y)) for _ in range(n_scores - 1))]
    target = read_target(y)
    return any(
        censoring_matters(target, own, horizon, cause=1, n_scores=n_scores, **options)
        for own in scores
    )


def false_alarm(rng, n, design):
    score, options = rng.normal(size=n), {}
    failure, _ = failures(rng, score, "common", "one cause")
    lost = rng.exponential(30 if design == "few lost" else 1.5, n)
    entry = rng.uniform(0, 0.5, n) * (design == "late entry")
    if design == "tied, cut at the horizon":
        failure, lost = np.ceil(4 * failure) / 4, np.minimum(np.ceil(4 * lost) / 4, TIME)
    time, event, rows = np.minimum(failure, lost), failure <= lost, np.arange(n)
    if design == "rare marker":
        score = 1.0 * (score > 1.645)
    elif design == "unequal weights":
        options["weight"] = rng.lognormal(0, 0.8, n)
    elif design == "five copies":
        rows = rows.repeat(5)
    elif design == "late entry":
        rows = rows[entry < time]
    time, event, entry, score = time[rows], event[rows], entry[rows], score[rows]
    if design.startswith("visits"):  # those at high risk are seen sooner
        visit = 0.4 / (1 + np.exp(score))
        again = visit < time
        rows, entry = np.r_[rows, rows[again]], np.r_[entry, visit[again]]
        time, event = (
            np.r_[np.minimum(time, visit), time[again]],
            np.r_[event & ~again, event[again]],
        )
        score, options["landmark"] = score[rows], 0.2 if "landmark" in design else None
    y = make_target(time, event, entry=entry if entry.any() else None, subject=rows)
    return [any_matters(rng, y, score, n_scores, **options) for n_scores in (1, 4)]


@cache
def true_auc():
    risk = true_risk(SCORES, TIME, "common", "one cause")[:, 0]
    return auc_of_densities(risk, 1 - risk)


def alarm(rng, n, censoring):
    y, score = draw(rng, n, censoring)
    low, high = np.ravel(competing_risk_auc(y, score, TIME).confidence_interval())
    return [low <= true_auc() <= high, *(any_matters(rng, y, score, k) for k in (1, 4))]


def report_caveat(run):
    heading(
        "The caveat on censoring that depends on the score",
        "How often a report gives it, for one model's score or four.",
    )
    rows, found = [], []
    for design, n in [("plain", 100), *((design, 400) for design in INDEPENDENT)]:
        alarms = run(false_alarm, RUNS, n, design)
        found.append(alarms.mean(axis=1))
        rows.append([design, n, *map(percent, alarms)])
    header = ["caveat, 1 score", "caveat, 4 scores"]
    show(f"Independent censoring, in %: {alarms.shape[1]} runs", ["cohort", "n", *header], rows)
    expect("False alarms", np.ravel(found), 0, 2)
    rows, found = [], []
    for design, n in ((design, n) for design, sizes in SIZES.items() for n in sizes):
        covers, *alarms = run(alarm, RUNS, n, design)
        found += [own.mean() for own in alarms] * bool(covers.mean() < 0.85)
        rows.append([design, n, *map(percent, (covers, *alarms))])
    header = ["censoring", "n", "default AUC covers", *header]
    show(f"Dependent censoring, in %: {len(covers)} runs", header, rows)
    expect("The caveat, where the default interval covers under 85%", found, 90)
