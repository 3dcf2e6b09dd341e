"""Reading a fitted model's output as risk scores."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.arrays import Floats
from .._data.columns import as_numbers
from .._data.horizons import refuse_too_many_cells
from .._data.messages import listed
from .._data.options import check_flag
from .._data.rows import count_rows
from .step_functions import predict_steps
from .wrappers import offers, own_cause, predicts_risk, reach, why_no_curves

_INCIDENCES = ("predict_cumulative_incidence", "predict_cif")
_CURVE_STARTS = {"predict_survival_function": 1.0, "predict_cumulative_hazard_function": 0.0}


class NoRisksError(ValueError):
    """The model ranks its rows, and gives no probabilities."""


@dataclass(frozen=True)
class Response:
    """How to get scores, higher for higher risk of `cause`, out of a model."""

    method: Any
    higher_is_risk: Any
    cause: int | None

    def __post_init__(self) -> None:
        if not (isinstance(self.higher_is_risk, str) and self.higher_is_risk == "auto"):
            check_flag("higher_is_risk, unless it is 'auto',", self.higher_is_risk)
        if not (isinstance(self.method, str) or callable(self.method)):
            raise TypeError(
                "response_method must be 'auto', the name of a method, or a callable "
                f"(estimator, X, times); got {self.method!r}."
            )

    def scores(self, estimator: Any, X: Any, times: Floats) -> Any:
        automatic = isinstance(self.higher_is_risk, str)
        if callable(self.method):
            output = self.method(estimator, X, times.copy())
            return _oriented(output, automatic or self.higher_is_risk)
        method = self._method_of(estimator)
        if method in _INCIDENCES or method in _CURVE_STARTS:
            if not (automatic or self.higher_is_risk):
                raise ValueError(
                    f"higher_is_risk=False cannot apply to {method}, which is already read as a "
                    "risk. Leave it at 'auto', or set response_method='predict'."
                )
            refuse_too_many_cells(count_rows(X), len(times), f"Scoring by {method}")
            distinct, back = np.unique(times, return_inverse=True)
            model, X = reach(estimator, method, X)
            return self._risk_at(model, method, X, distinct)[:, back]
        model, X = (estimator, X) if hasattr(estimator, method) else reach(estimator, method, X)
        predict = getattr(model, method)
        if self.cause is not None and "cause" in inspect.signature(predict).parameters:
            output = predict(X, cause=self.cause)
        else:
            self._check_own_cause(estimator)
            output = predict(X)
        return _oriented(output, predicts_risk(estimator) if automatic else self.higher_is_risk)

    def _method_of(self, estimator: Any) -> str:
        candidates: tuple[str, ...] = (self.method,)
        if self.method == "auto" and self.cause is None:
            candidates = ("predict", "predict_survival_function", *_INCIDENCES)
        elif self.method == "auto":
            candidates = (*_INCIDENCES, "predict", "predict_survival_function")
        for method in candidates:
            if offers(estimator, method):
                return method
        setting = next(filter(None, (why_no_curves(estimator, name) for name in candidates)), None)
        fix = f"Fit it with {setting}, or choose" if setting else "Choose"
        raise ValueError(
            f"{type(estimator).__name__} offers none of {listed(candidates)}. {fix} another "
            "response_method, such as a callable (estimator, X, times) that returns risk scores."
        )

    def _check_own_cause(self, estimator: Any) -> None:
        own = own_cause(estimator)
        if self.cause is not None and own not in (None, self.cause):
            raise ValueError(
                f"The model predicts the risk of cause {own}, and the scorer asks about cause "
                f"{self.cause}. Give both the same cause=."
            )

    def _risk_at(self, model: Any, method: str, X: Any, times: Floats) -> Floats:
        predict = getattr(model, method)
        if method in _CURVE_STARTS:
            if "times" in inspect.signature(predict).parameters:
                curves: Floats = np.asarray(predict(X, times=times), dtype=np.float64)
            else:
                curves = predict_steps(predict, X, times, _CURVE_STARTS[method])
            if curves.shape != (count_rows(X), len(times)):
                raise _wrong_shape(method, curves, "(rows, times)")
            return 1 - curves if method == "predict_survival_function" else curves
        incidence = np.asarray(predict(X, times), dtype=np.float64)
        if incidence.shape == (count_rows(X), len(times)):  # a model of one cause, like Fine-Gray
            self._check_own_cause(model)
            return incidence
        if incidence.ndim != 3 or incidence.shape[2] != len(times):
            raise _wrong_shape(method, incidence, "(rows, causes, times)")
        codes = list(range(1, incidence.shape[1] + 1))
        if method == "predict_cumulative_incidence":
            codes = list(getattr(model, "event_ids_", range(incidence.shape[1])))
        causes = [code for code in codes if code]
        cause = causes[0] if self.cause is None and len(causes) == 1 else self.cause
        if cause not in causes:
            raise ValueError(
                f"{method} gives the causes {listed(causes)}, and the scorer has cause={cause}. "
                "Choose one of them, and fit the model on data in which it occurs."
            )
        return incidence[:, codes.index(cause), :]


class Predictor:
    """A fitted model's output on X, asked for once. `times` are all that will be needed."""

    def __init__(self, estimator: Any, X: Any, times: Any = None) -> None:
        self._estimator, self._X = estimator, X

    def scores(self, response: Response, times: Floats) -> Floats:
        """Return scores, higher for higher risk: shape (n,) or (n, len(times))."""
        scores: Floats = response.scores(self._estimator, self._X, times)
        return scores

    def risks(self, response: Response, times: Floats, competing: bool = False) -> Floats:
        """Return the chance of the event, or of the cause, by each time: shape (n, len(times)).

        `competing` says that the target has several causes.
        """
        if callable(response.method):
            return self.scores(response, times).reshape(-1, len(times))
        for method in _INCIDENCES if competing else ("predict_survival_function", *_INCIDENCES):
            if response.method in ("auto", method) and offers(self._estimator, method):
                return self.scores(Response(method, "auto", response.cause), times)
        raise NoRisksError(
            f"{type(self._estimator).__name__} predicts no risks. Use a model with curves, in "
            "CauseSpecificModel if there are several causes."
        )


def _oriented(output: Any, higher_is_risk: bool) -> Floats:
    scores = as_numbers(output, "The model's y_score")
    return scores if higher_is_risk else -scores


def _wrong_shape(method: str, output: Floats, expected: str) -> ValueError:
    return ValueError(
        f"{method} returned shape {output.shape}, where {expected} was expected. Pass a callable "
        "response_method=(estimator, X, times) that returns the risk scores."
    )
