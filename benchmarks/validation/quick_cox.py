"""A bare Cox model, since the studies fit many thousands of them."""

import numpy as np
from sklearn.base import BaseEstimator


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
