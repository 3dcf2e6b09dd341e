"""Time a bootstrap validation against its own fits and predictions.

Run ``python benchmarks/refits_speed.py``. The model is a Cox model of GBSG2, with all default
measures at five years.
"""

import time
import tracemalloc

import numpy as np
from sksurv.datasets import load_gbsg2
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.preprocessing import OneHotEncoder

from sksurv_tdroc import compare_models

N_REFITS, HORIZON = 200, 1825


def fits_alone(X, y):
    rng = np.random.default_rng(0)
    for _ in range(N_REFITS):
        rows = rng.integers(len(y), size=len(y))
        model = CoxPHSurvivalAnalysis().fit(X.iloc[rows], y[rows])
        model.predict(X)
        model.predict_survival_function(X, return_array=True)


def validation(X, y, n_resamples=N_REFITS):
    options = {"times": HORIZON, "cv": "bootstrap", "n_resamples": n_resamples, "progress": False}
    compare_models({"Cox": CoxPHSurvivalAnalysis()}, X, y, **options)


def seconds(work, *arguments, **options):
    start = time.process_time()
    work(*arguments, **options)
    return time.process_time() - start


def megabytes(work, *arguments):
    tracemalloc.start()
    work(*arguments)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e6


if __name__ == "__main__":
    X, y = load_gbsg2()
    X = OneHotEncoder().fit_transform(X)
    ours, alone = seconds(validation, X, y), seconds(fits_alone, X, y)
    print(f"{N_REFITS} refits: {ours:.1f} s, {ours / alone:.2f} times the fits and predictions.")
    for count in (30, 90):
        print(f"Peak with {count} refits: {megabytes(validation, X, y, count):.1f} MB.")
