"""How often compare_auc and compare_models reject, with and without a true difference."""

from itertools import product

import numpy as np
from quick_cox import QuickCox
from simulation import expect, heading, percent, show
from sklearn.model_selection import LeaveOneGroupOut

from sksurv_tdroc import (
    ConcordanceScorer,
    SurvivalKFold,
    compare_auc,
    compare_models,
    concordance_index,
    cumulative_dynamic_auc,
    incident_dynamic_auc,
    make_target,
)

# Models, outcome, cv. Each model has three covariates of its own, and its ready score is the first.
NULL_STUDIES = [
    ("ready", "noise", "auto"),
    ("ready", "noise", 5),
    ("Cox", "noise", "auto"),
    ("Cox", "equally good", "auto"),
    ("ready", "10 to 15 events", "auto"),
    *product(("ready", "Cox"), ["10 to 15 events"], (5, 10)),
    ("ready", "40 families", "auto"),
    ("Cox", "40 families", "auto"),
    ("ready", "4 centres", "leave one out"),
    ("Cox", "4 centres", "leave one out"),
]
N_GROUPS = {"40 families": 40, "4 centres": 4}


def outcome(rng, log_hazard):
    failure, censoring = rng.exponential(np.exp(-log_hazard)), rng.exponential(2, len(log_hazard))
    return make_target(np.minimum(failure, censoring), failure <= censoring)


def rates(pvalues):
    """Return the share of the runs, among those with a p-value, that reject at 5%."""
    return np.sum(pvalues <= 0.05, axis=-1) / np.maximum(np.isfinite(pvalues).sum(axis=-1), 1)


def padded(pvalues, size):
    return np.r_[pvalues, np.full(size - len(pvalues), np.nan)]


def two_scores(rng, n, effect):
    """Return each curve's p-values by horizon, its least adjusted one, and that of its mean."""
    scores = rng.normal(size=(2, n))
    y, found = outcome(rng, effect * scores.sum(axis=0)), []
    for metric in (cumulative_dynamic_auc, incident_dynamic_auc):
        test = compare_auc(*(metric(y, score) for score in scores))
        found.append(np.r_[padded(test.pvalue, 19), test.adjusted_pvalue.min(), test.mean().pvalue])
    return np.r_[*found, compare_auc(*(concordance_index(y, score) for score in scores)).pvalue]


def report_compare_auc(run):
    heading(
        "The test in compare_auc",
        "Two independent scores, at the default horizons.",
    )
    rows, found = [], []
    for n, effect in product((60, 200), (0, 1.2)):
        runs = run(two_scores, 1000, n, effect)
        rejected = rates(runs)
        cells = [[own[:19].max(), *own[19:]] for own in rejected[:-1].reshape(2, 21)]
        found.append(np.r_[*cells, rejected[-1]])
        scores = "equally good" if effect else "noise"
        rows.append([n, scores, *(f"{100 * rate:.1f}" for rate in found[-1])])
    curve = ["worst horizon", "any adjusted", "mean"]
    header = [f"{kind}: {part}" for kind in ("cumulative", "incident") for part in curve]
    title = f"Rejections at 5% without a true difference, in %; {runs.shape[-1]} runs"
    show(title, ["n", "scores", *header, "concordance"], rows)
    expect("Rejections", np.ravel(found), 0, 7)


def two_models(kind, X):
    if kind == "ready":
        return {"a": X[:, 0], "b": X[:, 3]}
    return {"a": QuickCox([0, 1, 2]), "b": QuickCox([3, 4, 5])}


def null_study(rng, kind, design, cv):
    """Return the p-values of each table's rows, each followed by its least adjusted one."""
    X, groups = rng.normal(size=(200, 6)), None
    log_hazard = 0.7 * X[:, [0, 3]].sum(axis=1) * (design == "equally good")
    if design in N_GROUPS:
        groups = np.arange(200) % N_GROUPS[design]
        shared = rng.normal(size=(N_GROUPS[design], 7))[groups]
        if design == "40 families":  # they share a frailty and their covariates
            X, log_hazard = (X + 2 * shared[:, :6]) / np.sqrt(5), 1.5 * shared[:, 6]
        else:  # each has its own effects of the two covariates
            log_hazard = ((0.5 + 0.5 * shared[:, :2]) * X[:, [0, 3]]).sum(axis=1)
    y = outcome(rng, log_hazard)
    if design == "10 to 15 events":
        y["event"][rng.permutation(np.flatnonzero(y["event"]))[rng.integers(10, 16) :]] = False
    cv = LeaveOneGroupOut() if cv == "leave one out" else cv
    report = compare_models(two_models(kind, X), X, y, cv=cv, groups=groups, progress=False)
    main, by_horizon = report.differences, report.curve_differences
    return np.r_[
        padded(main["pvalue"], 2),
        main["adjusted_pvalue"].min(),
        padded(by_horizon["pvalue"], 19),
        by_horizon["adjusted_pvalue"].min(),
    ]


def one_better(rng):
    X = rng.normal(size=(300, 6))
    y = outcome(rng, X[:, [0, 3]] @ [0.7, 0.4])
    repeated = SurvivalKFold(5, shuffle=True, random_state=rng, n_repeats=4)
    reports = (
        compare_models(
            two_models(kind, X), X, y, scoring=ConcordanceScorer(), cv=cv, progress=False
        )
        for kind, cv in (("ready", "auto"), ("Cox", "auto"), ("Cox", repeated))
    )
    return [report.differences["pvalue"][0] for report in reports]


def repeated_null(rng, effect):
    X = rng.normal(size=(300, 6))
    y = outcome(rng, effect * X[:, [0, 3]].sum(axis=1))
    cv = SurvivalKFold(5, shuffle=True, random_state=rng, n_repeats=4)
    options = {"scoring": ConcordanceScorer(), "cv": cv, "progress": False}
    return compare_models(two_models("Cox", X), X, y, **options).differences["pvalue"]


def report_compare_models(run):
    heading(
        "The tests in compare_models",
        "Default arguments, unless `cv` says otherwise. Each Cox model has three covariates of "
        "its own, and a ready score is the first of them. Families share their covariates and a "
        "frailty; centres differ in the covariates' effects. Both are passed as `groups`. The "
        "first three rates are of the table `differences`, and the last two of "
        "`curve_differences`.",
    )
    rows, found = [], []
    for study in NULL_STUDIES:
        runs = run(null_study, 1000, *study)
        rejected = rates(runs)
        found.append([*rejected[:3], rejected[3:-1].max(), rejected[-1]])
        rows.append([*study, *(f"{100 * rate:.1f}" for rate in found[-1])])
    header = ["concordance", "mean AUC", "either, adjusted", "worst horizon", "any, adjusted"]
    title = f"Rejections at 5% without a true difference, in %; n = 200, {runs.shape[-1]} runs"
    show(title, ["models", "outcome", "cv", *header], rows)
    expect("Rejections", np.ravel(found), 0, 7)

    power = run(one_better, 1000) <= 0.05
    levels = [run(repeated_null, 1000, effect)[0] <= 0.05 for effect in (0, 0.2)]
    rows = [
        ["ready", "auto", "0.7 and 0.4", percent(power[0])],
        ["Cox", "auto", "0.7 and 0.4", percent(power[1])],
        ["Cox", "5 folds, 4 times", "0.7 and 0.4", percent(power[2])],
        ["Cox", "5 folds, 4 times", "both 0.2", percent(levels[1])],
        ["Cox", "5 folds, 4 times", "both 0", percent(levels[0])],
    ]
    title = f"Power for the concordance; n = 300, {power.shape[-1]} runs"
    show(title, ["models", "cv", "log hazard ratios", "rejected %"], rows)
    expect("Power for ready scores", power[0].mean(), 65)
    expect("Power for fitted models", power[1].mean(), 55)
