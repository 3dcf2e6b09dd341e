"""Closed-form Cox scores, and a search over them that scores all its candidates at once.

Nested folds fit and score every candidate 25 times, which GridSearchCV cannot do often enough for
a simulation. The study checks in every run that this search finds what compare_candidates does.
"""

import numpy as np
from sklearn.base import BaseEstimator

from sksurv_tdroc import SurvivalKFold

HORIZON = 1.0


def fit_all(X, y, candidates):
    """Return each candidate's coefficients, in a column, and its baseline hazard by the horizon.

    The coefficients are one penalised Newton step from 0, on the candidate's `columns`, or on the
    `keep` columns that are best by themselves.
    """
    order = np.argsort(y["time"])
    X, event, time = X[order], y["event"][order], y["time"][order]
    hazard = np.cumsum(event / np.arange(len(X), 0, -1))
    gradient, centred = X.T @ (event - hazard), X - np.average(X, axis=0, weights=hazard)
    ranked = np.argsort(-(gradient**2) / (hazard @ centred**2))
    coefficients = np.zeros((X.shape[1], len(candidates)))
    for number, candidate in enumerate(candidates):
        used = list(candidate.get("columns") or ranked[: candidate.get("keep")])
        information = (centred[:, used].T * hazard) @ centred[:, used]
        information += candidate.get("alpha", 1.0) * np.eye(len(used))
        coefficients[used, number] = np.linalg.solve(information, gradient[used])
    at_risk = np.cumsum(np.exp(X @ coefficients)[::-1], axis=0)[::-1]
    return coefficients, (event & (time <= HORIZON)) @ (1 / at_risk)


def score_all(metric, X, y, coefficients, baselines):
    """Return each candidate's score, higher for a better one. No two times are the same."""
    order = np.argsort(y["time"])
    scores, event, time = X[order] @ coefficients, y["event"][order], y["time"][order]
    is_case, is_control = event & (time <= HORIZON), time > HORIZON
    n_early = len(time) - is_control.sum()
    uncensored = np.cumprod(1 - ~event[:n_early] / (len(time) - np.arange(n_early)))
    case_weights = 1 / uncensored[is_case[:n_early]]
    if metric == "Brier":
        risks = -np.expm1(-baselines * np.exp(scores))
        of_controls = (risks[is_control] ** 2).sum(axis=0) / (uncensored[-1] if n_early else 1)
        return -(case_weights @ (1 - risks[is_case]) ** 2 + of_controls) / len(time)
    pairs = case_weights[:, None] * is_control
    if metric == "C":
        pairs = case_weights[:, None] ** 2 * (time[is_case, None] < time)
    return np.tensordot(pairs, scores[is_case, None] > scores, 2) / pairs.sum()


def search(metric, X, y, candidates):
    """Return the candidates' scores, with a row for each of five folds."""
    scores = [
        score_all(metric, X[test], y[test], *fit_all(X[train], y[train], candidates))
        for train, test in SurvivalKFold(5).split(None, y)
    ]
    return np.array(scores)


class QuickScore(BaseEstimator):
    """One candidate."""

    def __init__(self, columns=None, keep=None, alpha=1.0):
        self.columns, self.keep, self.alpha = columns, keep, alpha

    def fit(self, X, y):
        self.coefficients_, self.baseline_ = fit_all(X, y, [self.settings(X, y)])
        return self

    def settings(self, X, y):
        return {"columns": self.columns, "keep": self.keep, "alpha": self.alpha}

    def predict(self, X):
        return X @ self.coefficients_[:, 0]


class QuickSearch(QuickScore):
    """The candidate that is best in five inner folds, or else the first within one error of it."""

    def __init__(self, metric, candidates, takes_simplest=False):
        self.metric, self.candidates, self.takes_simplest = metric, candidates, takes_simplest

    def settings(self, X, y):
        scores = search(self.metric, X, y, self.candidates)
        means, margin = scores.mean(axis=0), 0
        if self.takes_simplest:
            margin = scores[:, means.argmax()].std(ddof=1) / np.sqrt(len(scores))
        return self.candidates[np.argmax(means >= means.max() - margin)]


def risks_by_horizon(model, X, times):
    return -np.expm1(-model.baseline_ * np.exp(model.predict(X)))
