"""Time the Brier score of fitted models against the models' own survival curves.

Run ``python benchmarks/model_risks_speed.py [rows]``. It prints a Markdown table. The peer is
``predict_survival_function`` on the same rows, in blocks, and does no scoring. Growth is our time
and peak memory at ten times the rows, in both the training and the test set.
"""

import sys
import time
import tracemalloc

import numpy as np
from sklearn.frozen import FrozenEstimator
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis

from sksurv_tdroc import BrierScorer, CauseSpecificModel, brier, make_target

TIMES = np.linspace(1, 12, 10)
BLOCK = 1000
# A forest holds a whole curve in every node, so its training set does not grow.
FOREST_ROWS = 2000


def cohort(size, seed, causes=1):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(size, 5))
    failures = rng.exponential(10 * causes * np.exp(-X[:, :causes]))
    first, censored = failures.min(axis=1), rng.uniform(0, 20, size)
    event = (first <= censored) * (1 + failures.argmin(axis=1))
    return X, make_target(np.minimum(first, censored), event)


def scored(model, size, training=None, causes=1):
    """Return our call, the models whose curves the peer asks for, and the rows."""
    model.fit(*cohort(training or size, 0, causes))
    X, y = cohort(size, 1, causes)
    scorer = BrierScorer(TIMES, cause=1 if causes > 1 else None)
    return lambda: scorer(model, X, y), model.estimators_ if causes > 1 else [model], X


def censoring(size):
    X, y = cohort(size, 0)
    lost = CoxPHSurvivalAnalysis().fit(X, make_target(y["time"], ~y["event"]))
    risk = -np.expm1(-np.outer(np.exp(X[:, 0]), TIMES / 10))
    return lambda: brier(y, risk, TIMES, censoring=FrozenEstimator(lost), X=X), [lost], X


def coxnet():
    return CoxnetSurvivalAnalysis(alphas=[0.01], fit_baseline_model=True)


def forest():
    return RandomSurvivalForest(10, min_samples_leaf=15, random_state=0)


CASES = {
    "Cox": lambda size: scored(CoxPHSurvivalAnalysis(), size),
    "Coxnet": lambda size: scored(coxnet(), size),
    "`CauseSpecificModel`, two Cox models": lambda size: scored(
        CauseSpecificModel(CoxPHSurvivalAnalysis()), size, causes=2
    ),
    "A fitted Cox model of censoring": censoring,
    "A forest of 10 trees": lambda size: scored(forest(), size, FOREST_ROWS),
}


def seconds(call, repeats):
    taken = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        taken.append(time.process_time() - start)
    return min(taken)


def peak(call):
    tracemalloc.start()
    call()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def own_curves(models, X):
    for model in models:
        for start in range(0, len(X), BLOCK):
            model.predict_survival_function(X[start : start + BLOCK])


def row(name, size):
    ours, models, X = CASES[name](size)
    larger = CASES[name](10 * size)[0]
    own, peer = seconds(ours, 7), seconds(lambda: own_curves(models, X), 2)
    cells = [name, f"{1000 * own:.1f} ms", f"{peer:.2f} s", f"{peer / own:.0f}"]
    return [*cells, f"{seconds(larger, 3) / own:.1f}", f"{peak(larger) / peak(ours):.1f}"]


def main(size=10_000):
    print(f"| {size:,} rows | Ours | Own curves | Times faster | Growth in time | In memory |")
    print("|---|---:|---:|---:|---:|---:|")
    for name in CASES:
        print(f"| {' | '.join(row(name, size))} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
