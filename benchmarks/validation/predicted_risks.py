"""Coverage of the Brier score, calibration and net benefit, and the level of their tests."""

from functools import cache
from itertools import product

import numpy as np
from scipy.stats import norm
from simulation import expect, heading, percent, show

from sksurv_tdroc import brier, calibration, compare, make_target, net_benefit

RUNS, TIME = 1000, 1.0
TIMES = TIME * np.array([0.25, 0.5, 1])
# The hazard of the event at a score of 0, and the score's log hazard ratio.
DESIGNS = {"common": (0.5, 1.0), "rare": (0.12, 0.7)}
# The competing hazard is constant.
OUTCOMES = {"one cause": 0.0, "competing": 0.3}
SCORES = norm.ppf((np.arange(200_000) + 0.5) / 200_000)
PERCENTS = np.arange(1, 100) / 100
MEASURES = ["Brier", "integrated", "skill", "O/E", "intercept", "slope", "Cox slope"]
TESTS = [
    "Brier",
    "Brier, any horizon",
    "integrated",
    "skill",
    "slope",
    "net benefit, any threshold",
]


def true_risk(score, times, design, outcome):
    baseline, effect = DESIGNS[design]
    own = baseline * np.exp(effect * score)[:, None]
    total = own + OUTCOMES[outcome]
    return own / total * -np.expm1(-total * times)


@cache
def truths(design, outcome):
    """Return the true values of MEASURES at the last horizon, and the net benefits."""
    risks = true_risk(SCORES, TIMES, design, outcome)
    scores, risk = (risks * (1 - risks)).mean(axis=0), risks[:, -1]
    skill = 1 - scores[-1] / (risk.mean() * (1 - risk.mean()))
    integrated = np.trapezoid(scores, TIMES) / np.ptp(TIMES)
    benefit = [np.mean(np.maximum(risk - c, 0)) / (1 - c) for c in PERCENTS]
    return np.array([scores[-1], integrated, skill, 1, 0, 1, 1, *benefit])


def draw(rng, n, design, outcome):
    baseline, effect = DESIGNS[design]
    score = rng.normal(size=n)
    own = baseline * np.exp(effect * score)
    total = own + OUTCOMES[outcome]
    failure, censoring = rng.exponential(1 / total), rng.exponential(2.5, n)
    event = (failure <= censoring) * np.where(rng.random(n) < own / total, 1, 2)
    return make_target(np.minimum(failure, censoring), event), score


def coverage(rng, n, design, outcome):
    """Tell for each measure, and then each threshold, whether the truth is within the limits."""
    y, score = draw(rng, n, design, outcome)
    risks = true_risk(score, TIMES, design, outcome)
    curve, fit = brier(y, risks, TIMES, cause=1), calibration(y, risks[:, -1], TIME, cause=1)
    results = [curve, curve.mean(), curve.skill(), fit.observed_expected, fit.intercept, fit.slope]
    limits = np.full((2, len(MEASURES) + len(PERCENTS)), np.nan)
    if outcome == "one cause":
        results.append(calibration(y, risks[:, -1], TIME, method="cox").slope)
    for position, result in enumerate(results):
        limits[:, position] = [np.ravel(limit)[-1] for limit in result.confidence_interval()]
    benefit = net_benefit(y, risks[:, -1], TIME, cause=1)
    limits[:, len(MEASURES) :][:, : len(benefit.thresholds)] = benefit.confidence_interval()
    truth = truths(design, outcome)
    return np.where(np.isnan(limits[0]), np.nan, (limits[0] <= truth) & (truth <= limits[1]))


def pvalues(rng, n, design, outcome):
    """Compare two models that see the score through noise of the same size."""
    y, score = draw(rng, n, design, outcome)
    seen = (0.8 * score + 0.4 * rng.normal(size=n) for _ in range(2))
    risks = [true_risk(own, TIMES, design, outcome) for own in seen]
    a, b = (brier(y, risk, TIMES, cause=1) for risk in risks)
    slopes = (calibration(y, risk[:, -1], TIME, cause=1).slope for risk in risks)
    thresholds = [0.05, 0.1, 0.2, 0.3, 0.5]
    benefits = (net_benefit(y, risk[:, -1], TIME, thresholds, cause=1) for risk in risks)
    curves = compare(a, b)
    return [
        curves.pvalue[-1],
        curves.adjusted_pvalue.min(),
        curves.mean().pvalue,
        compare(a.skill(), b.skill()).pvalue[-1],
        compare(*slopes).pvalue,
        compare(*benefits).adjusted_pvalue.min(),
    ]


def defined(hits):
    return hits[~np.isnan(hits)]


def report(run):
    heading(
        "Predicted risks",
        "The true risks of an exponential model, for a common and for a rare event.",
    )
    cells = list(product((150, 500), DESIGNS, OUTCOMES))
    rows, found, of_thresholds = [], [], []
    for cell in cells:
        hits = run(coverage, RUNS, *cell)
        measures = [defined(own) for own in hits[: len(MEASURES)]]
        # The default thresholds end where the risks do. Those reached in most runs are judged.
        reached = [
            own for own in map(defined, hits[len(MEASURES) :]) if 2 * len(own) > len(hits[0])
        ]
        shares = [own.mean() for own in reached]
        found += [own.mean() for own in measures if own.size]
        of_thresholds += shares
        rows.append(
            [
                *cell,
                *(percent(own) if own.size else "" for own in measures),
                f"{100 * min(shares):.1f} to {100 * max(shares):.1f}",
                len(hits[0]) - len(measures[MEASURES.index("slope")]),
            ]
        )
    labels = ["n", "event", "outcome"]
    title = f"Coverage of 95% intervals for a correct model's risks, in %: {hits.shape[-1]} runs"
    show(title, [*labels, *MEASURES, "net benefit, by threshold", "runs without a slope"], rows)
    expect("Coverage of the Brier score and calibration", found, 92)
    expect("Coverage of the net benefit", of_thresholds, 92)
    rejected = [[defined(own) <= 0.05 for own in run(pvalues, RUNS, *cell)] for cell in cells]
    rows = [[*cell, *map(percent, own)] for cell, own in zip(cells, rejected, strict=True)]
    show("Rejections by compare at 5%, in %: two equally good models", [*labels, *TESTS], rows)
    expect("Rejections", [own.mean() for tests in rejected for own in tests], 0, 6.5)
