"""Time compare_candidates against the search itself, and see how its memory grows.

Run ``python benchmarks/tuning_speed.py``. The searches tune a forest and boosters on GBSG2; XGBoost
is among them if it is installed. Memory is measured with a model that costs next to nothing.
"""

import argparse
import tracemalloc
from importlib.util import find_spec

import numpy as np
from refits_speed import seconds
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
from sksurv.datasets import load_gbsg2
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from sksurv.preprocessing import OneHotEncoder

from sksurv_tdroc import ConcordanceScorer, SurvivalKFold, compare_candidates, make_target

# Rows and candidates: each is made four times as many, and then both.
SIZES = [(5_000, 50), (20_000, 50), (5_000, 200), (20_000, 200), (5_000, 800)]


def searches(y, n_trees):
    """Yield each search's name, model, grid and form of the target."""
    trees, depths = {"n_estimators": n_trees, "random_state": 0}, {"max_depth": [1, 2, 3, 4]}
    yield "Forest", RandomSurvivalForest(**trees), {"min_samples_leaf": [5, 10, 20, 40]}, y
    yield "Booster", GradientBoostingSurvivalAnalysis(**trees), depths, y
    if find_spec("xgboost"):
        from xgboost import XGBRegressor

        model = XGBRegressor(objective="survival:cox", learning_rate=0.05, n_jobs=1, **trees)
        yield "XGBoost", model, depths, np.where(y["cens"], y["time"], -y["time"])


def report_times(n_trees, n_repeats):
    X, y = load_gbsg2()
    X, options = OneHotEncoder().fit_transform(X), {"scoring": ConcordanceScorer(tau=1825)}
    for name, model, grid, target in searches(y, n_trees):
        search = GridSearchCV(model, grid, cv=SurvivalKFold(5), **options)
        pairs = [
            (
                seconds(search.fit, X, target),
                seconds(compare_candidates, search, X, target, progress=False),
            )
            for _ in range(n_repeats)
        ]
        alone, ours = np.min(pairs, axis=0)
        print(f"{name}: {ours:.2f} s, {ours / alone:.2f} times the search's {alone:.2f} s.")


class Mixture(BaseEstimator):
    """The first covariate, plus so much of the second."""

    def __init__(self, share=0.0):
        self.share = share

    def fit(self, X, y):
        return self

    def predict(self, X):
        return X[:, 0] + self.share * X[:, 1]


def report_memory(scale):
    rng = np.random.default_rng(0)
    for n_rows, n_candidates in (np.array(SIZES) * scale).astype(int):
        X = rng.normal(size=(n_rows, 2))
        y = make_target(rng.exponential(np.exp(-X[:, 0])), rng.random(n_rows) < 0.7)
        grid = {"share": np.linspace(-1, 1, n_candidates)}
        search = GridSearchCV(Mixture(), grid, scoring=ConcordanceScorer(tau=1), cv=SurvivalKFold())
        tracemalloc.start()
        compare_candidates(search, X, y, progress=False)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{n_rows:,} rows and {n_candidates} candidates: {peak / 1e6:.1f} MB, or "
            f"{peak / (n_rows * n_candidates):.0f} bytes for each row and candidate."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies trees and sizes")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest is reported")
    arguments = parser.parse_args()
    report_times(max(round(100 * arguments.scale), 1), arguments.repeats)
    report_memory(arguments.scale)
