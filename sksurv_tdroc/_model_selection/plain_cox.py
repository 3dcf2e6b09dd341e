"""A Cox model of each cause that takes any target and any weights."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from .._counting.cause_hazards import WIDEST_SPREAD, state_probabilities
from .._counting.cox_regression import CoxRegression
from .._data.arrays import Floats
from .._data.cohort import read_weights, sort_target
from .._data.horizons import read_times
from .._data.messages import warn
from .._data.target import read_target
from .._data.warning_classes import ModelWarning


class PlainCox(BaseEstimator):  # type: ignore[misc]
    """A cause-specific Cox model of the first `n_columns` of X, with Breslow's ties.

    Its score is the log hazard ratio for `cause`.

    scikit-survival's Cox model takes neither weights, late entry nor competing risks, and fails
    in a fold that lacks a rare category.
    """

    _predict_risk_score = True

    def __init__(self, n_columns: int, cause: int) -> None:
        self.n_columns = n_columns
        self.cause = cause

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        target = read_target(y, "y")
        cohort = sort_target(target, read_weights(sample_weight, target, "y"))
        causes, design = cohort.causes(), self._columns(X)[cohort.rows].T
        if not causes or (len(causes) > 1 and self.cause not in causes):
            raise ValueError("These training rows have no case. Use fewer folds.")
        fits = [CoxRegression(cohort, cause, design) for cause in causes]
        self.event_ids_, self.unique_times_ = np.r_[0, causes], np.unique(cohort.time)
        self.coef_ = np.array([fit.coefficients for fit in fits])
        self._own = causes.index(self.cause) if len(causes) > 1 else 0
        self._centres = np.array([fit.centre for fit in fits])
        self._baseline = np.array([np.r_[0, fit.baseline(self.unique_times_)] for fit in fits])
        if not fits[self._own].converged:
            warn(
                "A coefficient of the Cox model has no finite or unique value in some training "
                "rows, as when a category has no event there. Merge rare categories.",
                ModelWarning,
            )
        return self

    def _columns(self, X: Any) -> Floats:
        return np.asarray(X, dtype=float)[:, : self.n_columns]

    def _log_ratios(self, X: Any) -> Floats:
        logs: Floats = self._columns(X) @ self.coef_.T - self._centres
        return logs.clip(-WIDEST_SPREAD, WIDEST_SPREAD)

    def predict(self, X: Any) -> Floats:
        return self._log_ratios(X)[:, self._own]

    def predict_cumulative_incidence(self, X: Any, times: Any) -> Floats:
        reached = self.unique_times_.searchsorted(read_times(times), "right")
        return state_probabilities(np.exp(self._log_ratios(X)), self._baseline, reached)
