"""Quick searches for the tests of compare_candidates."""

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV

from sksurv_tdroc import ConcordanceScorer, SurvivalKFold

from ..cohorts import features

X, Y = features(150)


class Linear(BaseEstimator):
    """A weighted ridge regression of minus the rank of time on some columns."""

    def __init__(self, columns=(0,), alpha=1.0, label=None):
        self.columns, self.alpha, self.label = columns, alpha, label

    def fit(self, X, y, sample_weight=None):
        X = np.asarray(X)[:, list(self.columns)]
        weighted = X.T * (1 if sample_weight is None else sample_weight)
        earliness = 0.5 - y["time"].argsort().argsort() / len(X)
        penalty = self.alpha * np.eye(X.shape[1])
        self.coef_ = np.linalg.solve(weighted @ X + penalty, weighted @ earliness)
        return self

    def predict(self, X):
        return np.asarray(X)[:, list(self.columns)] @ self.coef_

    def predict_survival_function(self, X, times):
        return np.exp(-np.outer(np.exp(4 * self.predict(X)), times))


def search_of(columns=((1, 2), (0, 1, 2), (0,)), **options):
    options = {"scoring": ConcordanceScorer(tau=1), "cv": SurvivalKFold(4)} | options
    return GridSearchCV(Linear(), {"columns": list(columns)}, **options)
