"""Tests and intervals for models that compare_models fits: in folds, and by the bootstrap."""

from functools import cache

import numpy as np
from quick_cox import QuickRisks, QuickTree, own_risks
from simulation import heading, percent, show

from sksurv_tdroc import (
    BrierScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    SurvivalKFold,
    brier,
    calibration,
    compare_models,
    concordance_index,
    cumulative_dynamic_auc,
    make_target,
    net_benefit,
)

RUNS, HORIZON, THRESHOLD, N_REFITS = 1000, 1.0, 0.6, 30
SCORING = {
    "C": ConcordanceScorer(tau=1.5),
    "AUC": CumulativeDynamicAUCScorer(HORIZON),
    "Brier": BrierScorer(HORIZON, response_method=own_risks),
}
# Each of two models has so many covariates of its own, the first with this log hazard ratio.
KINDS = {
    "noise": (3, 0.0, QuickRisks),
    "weak": (4, 0.2, QuickRisks),
    "strong": (3, 0.7, QuickRisks),
    "selected": (25, 0.25, lambda columns: QuickRisks(columns, best=2)),
    "tuned": (8, 0.3, lambda columns: QuickRisks(columns, best=(1, 3, 8))),
    "tree": (3, 0.5, QuickTree),
    "families": (3, 0.2, QuickRisks),
}
# Models, subjects, folds and repeats.
IN_FOLDS = [
    ("noise", 100, 5, 1),
    ("weak", 600, 10, 1),
    ("strong", 300, 5, 1),
    ("selected", 200, 5, 1),
    ("tuned", 200, 5, 1),
    ("tree", 200, 5, 1),
    ("families", 200, 5, 1),
    ("noise", 200, 5, 2),
]
BOOTSTRAPPED = [("strong", 500), ("weak", 200), ("noise", 100), ("selected", 200)]
CORRECTIONS = ("adaptive", "nadeau_bengio")
CALIBRATED = [("weak", 200), ("tree", 200)]


def draw(rng, kind, n, effects=None, censored=True):
    """Times are Weibull with shape 1.3, and censoring is uniform up to 3."""
    width, effect, _ = KINDS[kind]
    X, frailty, family = rng.normal(size=(n, 2 * width)), 0, None
    if kind == "families":  # five relatives share a frailty and most of their covariates
        family = np.arange(n) // 5
        shared = rng.normal(size=(n, 2 * width + 1))[family if censored else np.arange(n)]
        X, frailty = (X + 2 * shared[:, 1:]) / np.sqrt(5), shared[:, 0]
    log_hazard = X[:, [0, width]] @ (effects or (effect, effect)) + frailty
    failure = (rng.exponential(size=n) / np.exp(log_hazard)) ** (1 / 1.3)
    censoring = rng.uniform(0, 3, n) if censored else np.inf
    return X, make_target(np.minimum(failure, censoring), failure <= censoring), family


def two_models(kind):
    width, _, model = KINDS[kind]
    return {name: model(np.arange(width) + k * width) for k, name in enumerate("ab")}


@cache
def population(kind, n):
    return draw(np.random.default_rng(0), kind, n, censored=False)[:2]


def true_scores(model, kind):
    X, y = population(kind, 20_000)
    score, risk = model.predict(X), model.risks(X, [HORIZON])[:, 0]
    return [
        concordance_index(y, score, tau=1.5).estimate,
        cumulative_dynamic_auc(y, score, HORIZON).estimate[0],
        np.mean((risk - (y["time"] <= HORIZON)) ** 2),
    ]


def against_truth(rows, truth):
    """Return the estimates' misses, their errors, and whether the intervals cover."""
    covers = (rows["low"] <= truth) & (rows["high"] >= truth)
    return [rows["estimate"] - truth, rows["standard_error"], covers]


def in_folds(rng, kind, n, n_folds, n_repeats):
    """The truth is the score, in new subjects, of the first model fitted to all the rows."""
    (X, y, family), models = draw(rng, kind, n), two_models(kind)
    cv = SurvivalKFold(n_folds, shuffle=True, random_state=rng, n_repeats=n_repeats)
    report = compare_models(models, X, y, scoring=SCORING, cv=cv, groups=family, progress=False)
    rows = report.scores[report.scores["model"] == "a"]
    truth = true_scores(models["a"].fit(X, y), kind)
    return [*against_truth(rows, truth), report.differences["pvalue"] <= 0.05]


def selected_models(rng):
    """Two equal ways to select give unequal fits, as when only one finds its true covariate."""
    (X, y, _), models = draw(rng, "selected", 200), two_models("selected")
    cv = SurvivalKFold(5, shuffle=True, random_state=int(rng.integers(2**32)))
    options = {"scoring": SCORING["C"], "cv": cv, "progress": False}
    differences = [
        compare_models(models, X, y, correction=correction, **options).differences.iloc[0]
        for correction in CORRECTIONS
    ]
    a, b = (true_scores(model.fit(X, y), "selected")[0] for model in models.values())
    return [[row["pvalue"] <= 0.05, against_truth(row, b - a)[2]] for row in differences]


def one_better(rng):
    X, y, _ = draw(rng, "strong", 300, effects=(0.7, 0.4))
    scoring = ConcordanceScorer(weighting="pairs", tau=1.5)
    report = compare_models(two_models("strong"), X, y, scoring=scoring, progress=False)
    return report.differences["pvalue"] <= 0.05


def out_of_fold_risks(rng, kind, n):
    """Return the coverage with the risks taken as fixed, and by default."""
    (X, y, _), model = draw(rng, kind, n), two_models(kind)["a"]
    options = {"times": HORIZON, "thresholds": THRESHOLD, "scoring": SCORING["Brier"]}
    report = compare_models({"a": model}, X, y, **options, progress=False)
    X_new, y_new = population(kind, 20_000)
    risk, is_case = model.fit(X, y).risks(X_new, [HORIZON])[:, 0], y_new["time"] <= HORIZON
    fit, odds = calibration(y_new, risk, HORIZON), THRESHOLD / (1 - THRESHOLD)
    truth = [fit.observed_expected.estimate, fit.slope.estimate, fit.ici.estimate]
    truth.append(np.mean((risk > THRESHOLD) * np.where(is_case, 1, -odds)))
    truth.append(1 - np.mean((risk - is_case) ** 2) / is_case.var())
    rows = report.to_frame().dropna(subset="time").set_index("measure")
    rows = rows.loc[["observed_expected", "slope", "ici", "net_benefit", "skill"]]
    pooled = report.predictions.sort_values("row")["risk"].to_numpy()
    own = calibration(y, pooled, HORIZON)
    results = [
        own.observed_expected,
        own.slope,
        own.ici,
        net_benefit(y, pooled, HORIZON, THRESHOLD),
        brier(y, pooled, HORIZON).skill(),
    ]
    limits = np.array([np.ravel(result.confidence_interval()) for result in results])
    return [(limits[:, 0] <= truth) & (limits[:, 1] >= truth), against_truth(rows, truth)[2]]


def bootstrapped(rng, kind, n):
    (X, y, _), model = draw(rng, kind, n), two_models(kind)["a"]
    options = {"scoring": SCORING["C"], "n_resamples": N_REFITS, "random_state": rng}
    report = compare_models({"a": model}, X, y, cv="bootstrap", **options, progress=False)
    return against_truth(report.scores, true_scores(model.fit(X, y), kind)[:1])


def ratio(misses, errors):
    return f"{np.nanmean(errors) / np.nanstd(misses):.2f}"


def report_folds(run):
    heading(
        "Fitted models in folds",
        "The default correction. Times are Weibull with shape 1.3, and censoring is uniform up to "
        "3. Each of two Cox models has covariates of its own, one of which has an effect: 0 for "
        "noise, 0.2 if weak and 0.7 if strong. Selected models keep the best 2 of 25, tuned ones "
        "choose how many to keep, and families of five share a frailty. The truth is the score in "
        "new subjects of the fit to all rows.",
    )
    rows = []
    for cell in IN_FOLDS:
        misses, errors, covers, rejects = run(in_folds, RUNS, *cell)
        each = (", ".join(f"{100 * own.mean():.1f}" for own in hits) for hits in (rejects, covers))
        rows.append([*cell, *each, ", ".join(map(ratio, misses, errors))])
    header = ["true null rejected %", "interval covers %", "error / spread"]
    title = f"Two equal models; each cell has the C, AUC and Brier score; {covers.shape[-1]} runs"
    show(title, ["models", "n", "folds", "repeats", *header], rows)
    runs = run(selected_models, 2 * RUNS)
    rows = [[name, *map(percent, own)] for name, own in zip(CORRECTIONS, runs, strict=True)]
    header = ["correction", "true null rejected %", "covers the two fits' own difference %"]
    show(f"The C of selected models, in {runs.shape[-1]} further runs", header, rows)
    power = run(one_better, RUNS)[0]
    print(f"Power for log hazard ratios of 0.7 and 0.4, n = 300: {percent(power)}%.\n", flush=True)


def report_pooled(run):
    heading(
        "Calibration and net benefit from out-of-fold risks",
        "The same models. The truth is that of the fit to all rows, in new subjects.",
    )
    rows = []
    for cell in CALIBRATED:
        covers = run(out_of_fold_risks, RUNS, *cell)
        for name, own in zip(("taken as fixed", "adaptive"), covers, strict=True):
            rows.append([*cell, name, *map(percent, own)])
    header = ["models", "n", "risks", "O/E", "slope", "ICI", "net benefit", "skill"]
    show(f"Coverage in %; five folds, {covers.shape[-1]} runs", header, rows)


def report_bootstrap(run):
    heading(
        "Correction for optimism",
        "The same models, with cv='bootstrap'. Fewer refits than the default add a little Monte "
        "Carlo variance to each interval.",
    )
    rows = []
    for cell in BOOTSTRAPPED:
        misses, errors, covers = run(bootstrapped, RUNS, *cell)[:, 0]
        rows.append([*cell, f"{misses.mean():+.3f}", ratio(misses, errors), percent(covers)])
    title = f"The corrected C against the full fit's own; {N_REFITS} refits, {len(covers)} runs"
    show(title, ["model", "n", "bias", "error / spread", "covered %"], rows)
