"""Bare models, since the studies fit many thousands of them."""

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.tree import DecisionTreeRegressor


class QuickCox(BaseEstimator):
    """Breslow's estimates by Newton's method, on `columns` of X (all by default)."""

    def __init__(self, columns=None):
        self.columns = columns

    def _select(self, X):
        return X if self.columns is None else X[:, self.columns]

    def fit(self, X, y):
        latest_first = np.argsort(-y["time"])
        X, time, event = (
            self._select(X)[latest_first],
            y["time"][latest_first],
            y["event"][latest_first],
        )
        last_at_risk = np.searchsorted(-time, -time[event], "right") - 1
        squares, observed = X[:, :, None] * X[:, None, :], X[event].sum(axis=0)
        self.coef_ = np.zeros(X.shape[1])
        for _ in range(50):
            risk = np.exp(X @ self.coef_)
            total = risk.cumsum()[last_at_risk]
            means = (risk[:, None] * X).cumsum(axis=0)[last_at_risk] / total[:, None]
            exposure = risk * np.bincount(last_at_risk, 1 / total, len(X))[::-1].cumsum()[::-1]
            information = (exposure @ squares.reshape(len(X), -1)).reshape(squares.shape[1:])
            step = np.linalg.solve(information - means.T @ means, observed - means.sum(axis=0))
            if np.abs(step).max() < 1e-6:
                break
            self.coef_ += step
        return self

    def predict(self, X):
        return self._select(X) @ self.coef_


class QuickRisks(BaseEstimator):
    """A Cox model with risks, on `columns` or on the `best` of them by their own log-rank scores.

    With several values for `best`, the one that does best on the last third of the rows is kept.
    """

    def __init__(self, columns=None, best=None):
        self.columns, self.best = columns, best

    def fit(self, X, y):
        columns, best = np.array(self.columns), self.best
        if isinstance(best, tuple):
            cut = 2 * len(X) // 3
            fits = (QuickRisks(columns, count).fit(X[:cut], y[:cut]) for count in best)
            best = best[np.argmax([_likelihood(own.predict(X[cut:]), y[cut:]) for own in fits])]
        if best is not None:
            times, hazard = _breslow(np.zeros(len(X)), y)
            residuals = y["event"] - hazard[times.searchsorted(y["time"], "right")]
            columns = columns[np.argsort(-np.abs(residuals @ X[:, columns]))[:best]]
        self.model_ = QuickCox(columns).fit(X, y)
        self.baseline_ = _breslow(self.predict(X), y)
        return self

    def predict(self, X):
        return self.model_.predict(X)

    def risks(self, X, times):
        steps, hazard = self.baseline_
        return -np.expm1(
            -np.outer(np.exp(self.predict(X)), hazard[steps.searchsorted(times, "right")])
        )


class QuickTree(BaseEstimator):
    """A regression tree of the martingale residuals, with each leaf's own ratio of hazards."""

    def __init__(self, columns=None):
        self.columns = columns

    def fit(self, X, y):
        self.baseline_ = times, hazard = _breslow(np.zeros(len(X)), y)
        expected, X = hazard[times.searchsorted(y["time"], "right")], self._select(X)
        tree = DecisionTreeRegressor(min_samples_leaf=10, random_state=0)
        self.tree_ = tree.fit(X, y["event"] - expected).tree_
        leaf = self.tree_.apply(X)
        self.logs_ = np.log((np.bincount(leaf, y["event"]) + 1) / (np.bincount(leaf, expected) + 1))
        return self

    def _select(self, X):
        return np.ascontiguousarray(X[:, self.columns], dtype=np.float32)

    def predict(self, X):
        return self.logs_[self.tree_.apply(self._select(X))]

    risks = QuickRisks.risks


def own_risks(model, X, times):
    return model.risks(X, times)


def _at_risk(score, y):
    order = np.argsort(y["time"])
    return order[y["event"][order]], np.exp(score[order])[::-1].cumsum()[::-1][y["event"][order]]


def _breslow(score, y):
    """Return the event times, and the cumulative hazard before the first and after each."""
    cases, total = _at_risk(score, y)
    return y["time"][cases], np.r_[0, (1 / total).cumsum()]


def _likelihood(score, y):
    cases, total = _at_risk(score, y)
    return score[cases].sum() - np.log(total).sum()
