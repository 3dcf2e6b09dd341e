"""Tests between subgroups in which a model does equally well."""

import warnings

import numpy as np
from simulation import expect, heading, percent, show

from sksurv_tdroc import PredictedRisk, compare_models, make_target

RUNS = 500
MEASURES = {
    "cumulative_dynamic_auc": "AUC",
    "concordance": "C",
    "brier": "Brier",
    "observed_expected": "O/E",
    "slope": "slope",
}
# The subgroups' sizes, the log hazard ratio, the baseline hazard, and what else is unusual.
DESIGNS = {
    "2 of 15 cases": ([60, 60], 1.0, 0.22, None),
    "15 and 150 cases, AUC 0.88": ([55, 550], 1.8, 0.15, None),
    "6 of 10 cases, AUC 0.88": ([36] * 6, 1.8, 0.15, None),
    "4 of 15 cases, rare events": ([500] * 4, 1.0, 0.02, None),
    "the small one censored more": ([100, 400], 1.0, 0.22, "censoring"),
    "4 of 30 cases, at 4 sites": ([120] * 4, 1.0, 0.22, "sites"),
    "3 of 30 cases, in 5 folds": ([120] * 3, 1.0, 0.22, "folds"),
}


def rejections(rng, name):
    sizes, effect, rate, oddity = DESIGNS[name]
    by = np.repeat(np.arange(len(sizes)), sizes)
    hazard = rate * np.exp(effect * rng.normal(size=len(by)))
    loss = np.where((by == 0) & (oddity == "censoring"), 1.2, 0.2)
    failure, lost = rng.exponential(1 / hazard), rng.exponential(1 / loss)
    y = make_target(np.minimum(failure, lost), failure <= lost)
    options = {"sites": {"sites": np.arange(len(by)) % 4}, "folds": {"cv": 5}}.get(oddity, {})
    models = {"right": PredictedRisk(-np.expm1(-hazard))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        report = compare_models(
            models, None, y, times=1, by=by, thresholds=0.2, progress=False, **options
        )
    tests = report.subgroup_tests
    pvalues = tests.drop_duplicates("measure").set_index("measure")["pvalue"][list(MEASURES)]
    return [*(pvalues <= 0.05), (tests["adjusted_pvalue"] <= 0.05).any()]


def report(run):
    heading(
        "Tests between subgroups",
        "A right model is judged at one horizon in subgroups that are drawn from one population. "
        "The slope is not tested where a subgroup expects fewer than ten cases.",
    )
    rejects = {name: run(rejections, RUNS, name) for name in DESIGNS}
    title = f"Tests at 5% that reject, in % (Monte Carlo error): {RUNS} runs"
    rows = [[name, *map(percent, each)] for name, each in rejects.items()]
    show(title, ["subgroups", *MEASURES.values(), "any, adjusted"], rows)
    expect("The tests reject", np.mean(list(rejects.values()), axis=-1).ravel(), 0, 7)
