"""Simultaneous bands, and the test in compare_models."""

import bivariate_normal as design
import numpy as np
import saha_heagerty
from quick_cox import QuickCox
from scipy.stats import norm
from simulation import bar, heading, percent, show

from sksurv_tdroc import (
    ConcordanceScorer,
    SurvivalKFold,
    compare_auc,
    compare_models,
    competing_risk_auc,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)

LOG_TIMES = np.linspace(-1.2, 0.3, 10)
# The log hazard ratio of the one informative covariate among each model's three.
SCENARIOS = {
    "equal, strong": (0.7, 0.7),
    "equal, weak": (0.2, 0.2),
    "both noise": (0, 0),
    "one better": (0.7, 0.4),
}
DESIGNS = {
    "uncorrected": (None, 1),
    "default": ("nadeau_bengio", 1),
    "folds repeated 4 times": ("nadeau_bengio", 4),
}


def bands(rng, n):
    times = np.exp(LOG_TIMES)
    log_time, score = design.draw(rng, n)
    y = design.censor(rng, log_time, design.censoring_centre(0.2))
    # Given the time, this second score is independent of the first and just as good.
    rival = -0.7 * log_time + rng.normal(0, np.sqrt(1 - 0.7**2), n)
    cumulative = cumulative_dynamic_auc(y, score, times)
    curves = [
        cumulative,
        competing_risk_auc(*saha_heagerty.draw(rng, n), times, controls="event_free"),
        incident_dynamic_auc(y, score, times),
        compare_auc(cumulative, cumulative_dynamic_auc(y, rival, times)),
    ]
    return [[curve.confidence_band(), curve.confidence_interval()] for curve in curves]


def report_bands(run):
    heading("Simultaneous bands")
    event_free = [design.incident_densities(t, -0.7)[1] for t in LOG_TIMES]
    truths = {
        "cumulative": [design.auc_of_densities(norm.pdf(design.SCORES) - s, s) for s in event_free],
        "competing risks": [saha_heagerty.cumulative_truth(t, 1) for t in LOG_TIMES],
        "incident": design.incident_auc(LOG_TIMES),
        "difference of two cumulative": np.zeros(len(LOG_TIMES)),
    }
    rows = []
    for n in (200, 1000, 5000):
        runs = run(bands, 1000, n)
        for (name, truth), limits in zip(truths.items(), runs, strict=True):
            inside = [((truth >= low.T) & (truth <= high.T)).all(axis=1) for low, high in limits]
            rows.append([name, n, *map(percent, inside)])
    title = f"How often 95% limits hold the whole true curve: 10 horizons, {runs.shape[-1]} runs"
    show(
        title, ["AUC", "n", "band %", "pointwise intervals %"], sorted(rows, key=lambda row: row[0])
    )


def two_models(rng, effects):
    X = rng.normal(size=(300, 6))
    failure, censoring = rng.exponential(np.exp(-X[:, [0, 3]] @ effects)), rng.exponential(2, 300)
    y = make_target(np.minimum(failure, censoring), failure <= censoring)
    models, pvalues = {"a": QuickCox([0, 1, 2]), "b": QuickCox([3, 4, 5])}, []
    for correction, repeats in DESIGNS.values():
        cv = SurvivalKFold(5, shuffle=True, random_state=rng, n_repeats=repeats)
        report = compare_models(
            models, X, y, scoring=ConcordanceScorer(), cv=cv, correction=correction, progress=False
        )
        pvalues.append(report.differences["pvalue"][0])
    return pvalues


def report_model_comparison(run):
    heading("The test in compare_models")
    rejected = np.array([run(two_models, 1000, effects) <= 0.05 for effects in SCENARIOS.values()])
    rows = [[name, *map(percent, rejected[:, k])] for k, name in enumerate(DESIGNS)]
    title = f"Rejections at 5%, in %: two Cox models, n = 300, 5 folds, {rejected.shape[-1]} runs"
    show(title, ["variance", *SCENARIOS], rows)
    bar("level with the correction", rejected[:3, 1:].mean(axis=-1).ravel(), 0, 6.5)
