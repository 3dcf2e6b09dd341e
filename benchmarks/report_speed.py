"""What the report of compare_models costs, for speed.py. `data` is its workload."""

import time

import numpy as np
from predicted_risks_speed import peak_megabytes, risks

import sksurv_tdroc as tdroc

HORIZONS = [4, 10, 16]


def ready_risks(data):
    """Return the seconds and whole-process MB of a page for three PredictedRisks and subgroups."""
    true = risks(data)[:, HORIZONS]
    noise = np.exp(0.5 * np.random.default_rng(3).normal(size=(len(true), 1)))
    models = {"true": true, "noisy": 1 - (1 - true) ** noise, "low": true / 2}
    models = {name: tdroc.PredictedRisk(risk) for name, risk in models.items()}
    options = {"times": data.times[HORIZONS], "by": data.sets % 2, "progress": False}
    start = time.perf_counter()
    tdroc.compare_models(models, None, data.y, **options).to_html()
    return time.perf_counter() - start, peak_megabytes()


def fitted_models(data):
    """Return the seconds that a page adds to fitting and predicting with three Cox models."""
    from sksurv.linear_model import CoxPHSurvivalAnalysis

    y, times = data.y, data.times[HORIZONS]
    X = np.column_stack([data.score, np.random.default_rng(3).normal(size=(len(y), 4))])
    models = {alpha: CoxPHSurvivalAnalysis(alpha=alpha) for alpha in (0, 100, 1000)}
    start = time.perf_counter()
    for train, test in tdroc.SurvivalKFold(5).split(X, y):
        for model in models.values():
            model.fit(X[train], y[train]).predict(X[test])
            model.predict_survival_function(X[test])
    middle = time.perf_counter()
    tdroc.compare_models(models, X, y, times=times, by=data.sets % 2, progress=False).to_html()
    return (time.perf_counter() - middle) - (middle - start), peak_megabytes()
