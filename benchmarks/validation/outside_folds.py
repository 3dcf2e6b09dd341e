"""Tests between equally good models whose predictions were made elsewhere, or by the calendar."""

import numpy as np
from fitted_models import HORIZON, SCORING, THRESHOLD, draw, two_models
from simulation import expect, heading, percent, show

from sksurv_tdroc import Backtest, OutOfFold, PredictedRisk, compare_models, make_target

RUNS, N_FOLDS = 400, 5
# Models, subjects, and whether the predictions are passed as OutOfFold.
DESIGNS = [("weak", 200, False), ("weak", 200, True), ("noise", 100, True), ("tree", 200, True)]
BACKTESTS = [("weak", 300, 1), ("weak", 300, 3), ("tree", 300, 3)]
MEASURES = {
    "cumulative_dynamic_auc": "AUC",
    "concordance": "C",
    "brier": "Brier",
    "net_benefit": "net benefit",
}
OPTIONS = {"times": HORIZON, "thresholds": THRESHOLD, "progress": False}


def rejections(report, names=MEASURES):
    tests = report.to_frame().dropna(subset="pvalue").drop_duplicates("measure")
    return tests.set_index("measure")["pvalue"].reindex(list(names)) <= 0.05


def made_elsewhere(rng, kind, n, is_declared):
    (X, y, _), fold = draw(rng, kind, n), np.arange(n) % N_FOLDS
    risks = {}
    for name, model in two_models(kind).items():
        values = np.empty(n)
        for test in (fold == k for k in range(N_FOLDS)):
            values[test] = model.fit(X[~test], y[~test]).risks(X[test], [HORIZON])[:, 0]
        risks[name] = PredictedRisk(values)
    if is_declared:
        risks = {name: OutOfFold(values, fold) for name, values in risks.items()}
    return rejections(compare_models(risks, None, y, cv=fold, **OPTIONS))


def backtested(rng, kind, n, n_periods):
    """Subjects start over four units of time, and the data end at five."""
    (X, y, _), start = draw(rng, kind, n), rng.uniform(0, 4, n)
    y = make_target(np.minimum(y["time"], 5 - start), y["event"] & (y["time"] <= 5 - start))
    cv = Backtest(start, np.linspace(2, 4, n_periods, endpoint=False))
    report = compare_models(two_models(kind), X, y, cv=cv, scoring=SCORING, **OPTIONS)
    return rejections(report, ["AUC", "C", "Brier", "net_benefit"])


def report(run):
    heading(
        "Predictions made elsewhere, and backtests",
        "Two equally good models, of the kinds in the study of fitted models. Their risks are "
        "cross-validated outside the report in five folds, or they are backtested on the later "
        "half of the subjects.",
    )
    rows, declared = [], []
    for kind, n, is_declared in DESIGNS:
        rejects = run(made_elsewhere, RUNS, kind, n, is_declared)
        rows.append([kind, n, "`OutOfFold`" if is_declared else "bare", *map(percent, rejects)])
        if is_declared:
            declared += list(rejects.mean(axis=-1))
    by_calendar = []
    for kind, n, n_periods in BACKTESTS:
        rejects = run(backtested, RUNS, kind, n, n_periods)
        rows.append([kind, n, f"`Backtest`, cut-offs: {n_periods}", *map(percent, rejects)])
        by_calendar += list(rejects.mean(axis=-1))
    title = f"Tests at 5% that reject, in % (Monte Carlo error): {RUNS} runs"
    show(title, ["models", "n", "passed as", *MEASURES.values()], rows)
    expect("`OutOfFold` rejects", declared, 0, 7)
    expect("`Backtest` rejects", by_calendar, 0, 7)
