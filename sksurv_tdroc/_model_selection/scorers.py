"""The four scorers."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._data.arrays import Floats
from .._data.cohort import Cohort, read_cause
from .._data.horizons import Times
from .._data.target import Target
from .._metrics.concordance import CONCORDANCE, concordance_index, time_of_ranking
from .._metrics.cumulative import (
    COMPETING_RISK_AUC,
    CUMULATIVE_AUC,
    competing_risk_auc,
    cumulative_dynamic_auc,
)
from .._metrics.incident import INCIDENT_AUC, incident_dynamic_auc
from .scorer_base import Scorer


class CumulativeDynamicAUCScorer(Scorer):
    """Score a fitted model by the mean cumulative/dynamic AUC, for ``scoring=``.

    Parameters
    ----------
    times, method, censoring, landmark, span : optional
        As in :func:`cumulative_dynamic_auc`. A censoring model is fitted on the scorer's own ``X``.
    response_method : str or callable, default="auto"
        Where the scores come from: "auto" is ``predict``, else one minus the survival function.
        It may also name a method, or be a callable ``(estimator, X, times) -> scores``.
    higher_is_risk : bool or "auto", default="auto"
        Whether the model's output rises with risk. "auto" recognises the scikit-survival models
        that predict a time, also inside pipelines and searches.
    """

    __module__ = "sksurv_tdroc"
    _metric = cumulative_dynamic_auc
    description = CUMULATIVE_AUC

    def __init__(
        self,
        times: Times = None,
        *,
        method: str = "ipcw",
        censoring: Any = None,
        landmark: ArrayLike | None = None,
        span: float | None = None,
        response_method: Any = "auto",
        higher_is_risk: bool | str = "auto",
    ) -> None:
        self.times = times
        self.method = method
        self.censoring = censoring
        self.landmark = landmark
        self.span = span
        self.response_method = response_method
        self.higher_is_risk = higher_is_risk
        self._check_options()


class CompetingRiskAUCScorer(Scorer):
    """Score a fitted model by the mean cumulative/dynamic AUC for one cause, for ``scoring=``.

    Parameters
    ----------
    times, cause, controls, method, censoring, landmark, span : optional
        As in :func:`competing_risk_auc`. A censoring model is fitted on the scorer's own ``X``.
    response_method : str or callable, default="auto"
        Where the scores come from: "auto" is ``predict_cumulative_incidence``, else
        ``predict_cif``, else ``predict``.
        It may also name a method, or be a callable ``(estimator, X, times) -> scores``.
    higher_is_risk : bool or "auto", default="auto"
        Whether the model's output rises with risk. "auto" recognises the scikit-survival models
        that predict a time, also inside pipelines and searches.
    """

    __module__ = "sksurv_tdroc"
    _metric = competing_risk_auc
    description = COMPETING_RISK_AUC

    def __init__(
        self,
        times: Times = None,
        *,
        cause: int = 1,
        controls: str = "non_cases",
        method: str = "ipcw",
        censoring: Any = None,
        landmark: ArrayLike | None = None,
        span: float | None = None,
        response_method: Any = "auto",
        higher_is_risk: bool | str = "auto",
    ) -> None:
        self.times = times
        self.cause = cause
        self.controls = controls
        self.method = method
        self.censoring = censoring
        self.landmark = landmark
        self.span = span
        self.response_method = response_method
        self.higher_is_risk = higher_is_risk
        self._check_options()


class IncidentDynamicAUCScorer(Scorer):
    """Score a fitted model by the mean incident/dynamic AUC, for ``scoring=``.

    Parameters
    ----------
    times, method, cause, span, bandwidth, gamma : optional
        As in :func:`incident_dynamic_auc`.
    response_method : str or callable, default="auto"
        Where the scores come from: "auto" is ``predict``, else one minus the survival function;
        for a cause, ``predict_cumulative_incidence`` and ``predict_cif`` come first.
        It may also name a method, or be a callable ``(estimator, X, times) -> scores``.
    higher_is_risk : bool or "auto", default="auto"
        Whether the model's output rises with risk. "auto" recognises the scikit-survival models
        that predict a time, also inside pipelines and searches.
    """

    __module__ = "sksurv_tdroc"
    _metric = incident_dynamic_auc
    description = INCIDENT_AUC

    def __init__(
        self,
        times: Times = None,
        *,
        method: str = "wmr",
        cause: int | None = None,
        span: float | str | None = None,
        bandwidth: float | str | None = None,
        gamma: float | None = None,
        response_method: Any = "auto",
        higher_is_risk: bool | str = "auto",
    ) -> None:
        self.times = times
        self.method = method
        self.cause = cause
        self.span = span
        self.bandwidth = bandwidth
        self.gamma = gamma
        self.response_method = response_method
        self.higher_is_risk = higher_is_risk
        self._check_options()


class ConcordanceScorer(Scorer):
    """Score a fitted model by the concordance index, for ``scoring=``.

    Parameters
    ----------
    tau, weighting, method, cause, controls, span, gamma : optional
        As in :func:`concordance_index`. A model that predicts curves is read at `tau` if that
        comes before the last case, and otherwise at the median case time.
    response_method : str or callable, default="auto"
        Where the scores come from: "auto" is ``predict``, else one minus the survival function;
        for a cause, ``predict_cumulative_incidence`` and ``predict_cif`` come first.
        It may also name a method, or be a callable ``(estimator, X, times) -> scores``.
    higher_is_risk : bool or "auto", default="auto"
        Whether the model's output rises with risk. "auto" recognises the scikit-survival models
        that predict a time, also inside pipelines and searches.
    """

    __module__ = "sksurv_tdroc"
    _metric = concordance_index
    description = CONCORDANCE

    def __init__(
        self,
        *,
        tau: float | None = None,
        weighting: str = "survival",
        method: str = "wmr",
        cause: int | None = None,
        controls: str = "event_free",
        span: float | None = None,
        gamma: float | None = None,
        response_method: Any = "auto",
        higher_is_risk: bool | str = "auto",
    ) -> None:
        self.tau = tau
        self.weighting = weighting
        self.method = method
        self.cause = cause
        self.controls = controls
        self.span = span
        self.gamma = gamma
        self.response_method = response_method
        self.higher_is_risk = higher_is_risk
        self._check_options()

    def times_asked(self, cohort: Cohort) -> Floats:
        """Return the times at which a model will be asked."""
        return np.array([time_of_ranking(cohort, read_cause(cohort, self.cause), self.tau)])

    def with_named_horizons(self, target: Target, sample_weight: Any) -> Self:
        """Return the scorer itself, since a concordance has no horizons."""
        return self
