"""Refitting scikit-survival's plain Cox model with our own solver, many times faster."""

import copy
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import check_array

from .._counting.cox_model import CoxModel
from .._counting.newton import standardise
from .._data.arrays import Floats
from .._data.ordering import time_order
from .._data.target import read_target
from .adapters.scikit_survival import plain_cox_settings

# With these settings or stricter ones, scikit-survival's fit reaches the same peak.
_LOOSEST_TOLERANCE, _LEAST_ITERATIONS = 1e-9, 100
# Beyond these, its own arithmetic fails or loses digits, so only it can say what it would give.
_LARGEST_LINEAR_PREDICTOR, _WIDEST_SPREAD, _WORST_CONDITION = 100.0, 15.0, 1e9


class NotTheSameFitError(Exception):
    """The quick fit might differ from the model's own."""


def quick_twin(model: Any) -> Any | None:
    """Return an estimator that predicts as this one would, also at the end of a pipeline.

    It is None unless the class is exactly CoxPHSurvivalAnalysis, with settings that we can follow.
    """
    if type(model) is Pipeline:
        name, last = model.steps[-1]
        if (twin := quick_twin(last)) is None:
            return None
        pipeline = copy.copy(model)
        pipeline.steps = [*model.steps[:-1], (name, twin)]
        return pipeline
    if (settings := plain_cox_settings(model)) is None:
        return None
    alpha, ties = settings
    is_strict = model.tol <= _LOOSEST_TOLERANCE and model.n_iter >= _LEAST_ITERATIONS
    is_plain = isinstance(alpha, Real) and ties in ("breslow", "efron") and not model.verbose
    return QuickCox(float(alpha), ties) if is_strict and is_plain else None


class QuickCox(BaseEstimator):  # type: ignore[misc]
    """A Cox model that predicts as CoxPHSurvivalAnalysis does, but is fitted by our solver.

    Its fit raises NotTheSameFitError unless the solution is plainly finite and unique.
    """

    _predict_risk_score = True

    def __init__(self, alpha: float, ties: str) -> None:
        self.alpha = alpha
        self.ties = ties

    def fit(self, X: Any, y: Any) -> Self:
        target, X = read_target(y, "y"), check_array(X, dtype=np.float64)
        rows = time_order(target.time, target.event == 0)
        time, fails = target.time[rows], target.event[rows] > 0
        design, centre, spread = standardise(X[rows].T)
        copies = np.ones(len(time), dtype=np.intp) if self.ties == "efron" else None
        model = CoxModel(design, time, fails, self.alpha / len(time) / spread**2, copies)
        fit, is_peak = model.fit(np.ones(len(time)))
        self.coef_: Floats = fit.coefficients / spread
        linear = X @ self.coef_
        if (
            not is_peak
            or np.abs(linear).max() > _LARGEST_LINEAR_PREDICTOR
            or np.ptp(linear) > _WIDEST_SPREAD
            or np.linalg.cond(fit.information * np.outer(spread, spread)) > _WORST_CONDITION
        ):
            raise NotTheSameFitError
        self._centre, self._time, self._hazard = centre @ self.coef_, time, fit.hazard
        self.unique_times_ = np.unique(time)
        return self

    def predict(self, X: Any) -> Floats:
        linear: Floats = np.asarray(X, dtype=np.float64) @ self.coef_
        return linear

    def predict_cumulative_hazard_function(self, X: Any, times: Floats) -> Floats:
        baseline = self._hazard[self._time.searchsorted(times, "right")]
        return np.multiply.outer(np.exp(self.predict(X) - self._centre), baseline)

    def predict_survival_function(self, X: Any, times: Floats) -> Floats:
        return np.exp(-self.predict_cumulative_hazard_function(X, times))
