"""The four scorers."""

from typing import Any

from .._data.arrays import Floats
from .._data.cohort import Cohort, read_cause
from .._data.horizons import read_landmark, read_landmarks
from .._data.landmark import followed_from
from .._data.typing import (
    CensoringSource,
    ConcordanceWeighting,
    Controls,
    CumulativeAUCMethod,
    HigherIsRisk,
    IncidentAUCMethod,
    Landmark,
    Landmarks,
    ResponseMethod,
    Smoothing,
    Times,
)
from .._methods.catalogue import INCIDENT
from .._metrics.concordance import CONCORDANCE, concordance_index, times_of_scores
from .._metrics.cumulative import (
    ADJUSTED_AUC,
    COMPETING_RISK_AUC,
    CUMULATIVE_AUC,
    competing_risk_auc,
    cumulative_dynamic_auc,
)
from .._metrics.incident import INCIDENT_AUC, incident_dynamic_auc
from .._models.responses import NoRisksError, Predictor
from .._results.auc_curve import AUCCurve
from .._results.measure import Measure
from .._results.result import Estimate
from .landmark_risks import Outcomes, risks_after
from .scorer_base import Scorer


class _CumulativeAUCScorer(Scorer[AUCCurve]):
    # Scorers pickled by earlier releases lack this.
    strata: str | int | None = None

    @property
    def result_measure(self) -> Measure:
        """:meta private:"""
        return self.description.measure if self.strata is None else ADJUSTED_AUC


class CumulativeDynamicAUCScorer(_CumulativeAUCScorer):
    """Score a fitted model by the mean cumulative/dynamic AUC, for ``scoring=``.

    Parameters
    ----------
    times, method, censoring, landmark, span : optional
        As in :func:`cumulative_dynamic_auc`. A censoring model is fitted on the scorer's own ``X``.
    strata : str or int, optional
        The name or position of the column of ``X`` within whose values cases are ranked, for the
        covariate-adjusted AUC. The model still receives that column.
    response_method : str or callable, default="auto"
        Where the scores come from: "auto" is ``predict``, else one minus the survival function.
        It may also name a method, or be a callable ``(estimator, X, times) -> scores``.
    higher_is_risk : bool or "auto", default="auto"
        Whether the model's output rises with risk. "auto" recognises the scikit-survival models
        that predict a time, also inside pipelines and searches.

    References
    ----------
    Heagerty PJ, Lumley T, Pepe MS (2000). Time-dependent ROC curves for censored survival data and
    a diagnostic marker. Biometrics 56, 337-344.

    Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas
    under receiver operating characteristic curves for censored event times with competing risks.
    Statistics in Medicine 32, 5381-5397.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import CumulativeDynamicAUCScorer
    >>> X, y = load_gbsg2()
    >>> X = X[["pnodes", "tsize"]]
    >>> model = CoxPHSurvivalAnalysis().fit(X[:400], y[:400])
    >>> scorer = CumulativeDynamicAUCScorer(times=[365, 1095, 1825])
    >>> round(scorer(model, X[400:], y[400:]), 3)
    0.676
    """

    __module__ = "sksurv_tdroc"
    _metric = staticmethod(cumulative_dynamic_auc)
    description = CUMULATIVE_AUC

    def __init__(
        self,
        times: Times = None,
        *,
        method: CumulativeAUCMethod = "ipcw",
        censoring: CensoringSource = None,
        landmark: Landmarks = None,
        span: float | None = None,
        strata: str | int | None = None,
        response_method: ResponseMethod = "auto",
        higher_is_risk: HigherIsRisk = "auto",
    ) -> None:
        self.times = times
        self.method = method
        self.censoring = censoring
        self.landmark = landmark
        self.span = span
        self.strata = strata
        self.response_method = response_method
        self.higher_is_risk = higher_is_risk
        self._check_options()


class CompetingRiskAUCScorer(_CumulativeAUCScorer):
    """Score a fitted model by the mean cumulative/dynamic AUC for one cause, for ``scoring=``.

    Parameters
    ----------
    times, cause, controls, method, censoring, landmark, span : optional
        As in :func:`competing_risk_auc`. A censoring model is fitted on the scorer's own ``X``.
    strata : str or int, optional
        The name or position of the column of ``X`` within whose values cases are ranked, for the
        covariate-adjusted AUC. The model still receives that column.
    response_method : str or callable, default="auto"
        Where the scores come from: "auto" is ``predict_cumulative_incidence``, else
        ``predict_cif``, else ``predict``.
        It may also name a method, or be a callable ``(estimator, X, times) -> scores``.
    higher_is_risk : bool or "auto", default="auto"
        Whether the model's output rises with risk. "auto" recognises the scikit-survival models
        that predict a time, also inside pipelines and searches.

    References
    ----------
    Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas
    under receiver operating characteristic curves for censored event times with competing risks.
    Statistics in Medicine 32, 5381-5397.

    Saha P, Heagerty PJ (2010). Time-dependent predictive accuracy in the presence of competing
    risks. Biometrics 66, 999-1011.

    Examples
    --------
    >>> from sksurv.datasets import load_bmt
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import CauseSpecificModel, CompetingRiskAUCScorer, make_target
    >>> X, y = load_bmt()
    >>> y = make_target(y["ftime"], y["status"])
    >>> X = X.astype(float)
    >>> model = CauseSpecificModel(CoxPHSurvivalAnalysis()).fit(X, y)
    >>> scorer = CompetingRiskAUCScorer(times=12, cause=2)
    >>> round(scorer(model, X, y), 3)  # on the training rows, so optimistic
    0.631
    """

    __module__ = "sksurv_tdroc"
    _metric = staticmethod(competing_risk_auc)
    description = COMPETING_RISK_AUC

    def __init__(
        self,
        times: Times = None,
        *,
        cause: int = 1,
        controls: Controls = "non_cases",
        method: CumulativeAUCMethod = "ipcw",
        censoring: CensoringSource = None,
        landmark: Landmarks = None,
        span: float | None = None,
        strata: str | int | None = None,
        response_method: ResponseMethod = "auto",
        higher_is_risk: HigherIsRisk = "auto",
    ) -> None:
        self.times = times
        self.cause = cause
        self.controls = controls
        self.method = method
        self.censoring = censoring
        self.landmark = landmark
        self.span = span
        self.strata = strata
        self.response_method = response_method
        self.higher_is_risk = higher_is_risk
        self._check_options()


class IncidentDynamicAUCScorer(Scorer[AUCCurve]):
    """Score a fitted model by the mean incident/dynamic AUC, for ``scoring=``.

    Parameters
    ----------
    times, method, cause, span, bandwidth, gamma, censoring : optional
        As in :func:`incident_dynamic_auc`. A censoring model is fitted on the scorer's own ``X``.
    response_method : str or callable, default="auto"
        Where the scores come from: "auto" is ``predict``, else one minus the survival function;
        for a cause, ``predict_cumulative_incidence`` and ``predict_cif`` come first.
        It may also name a method, or be a callable ``(estimator, X, times) -> scores``.
    higher_is_risk : bool or "auto", default="auto"
        Whether the model's output rises with risk. "auto" recognises the scikit-survival models
        that predict a time, also inside pipelines and searches.

    References
    ----------
    Heagerty PJ, Zheng Y (2005). Survival model predictive accuracy and ROC curves. Biometrics 61,
    92-105.

    Saha-Chaudhuri P, Heagerty PJ (2013). Non-parametric estimation of a time-dependent predictive
    accuracy curve. Biostatistics 14, 42-59.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import IncidentDynamicAUCScorer
    >>> X, y = load_gbsg2()
    >>> X = X[["pnodes", "tsize"]]
    >>> model = CoxPHSurvivalAnalysis().fit(X[:400], y[:400])
    >>> scorer = IncidentDynamicAUCScorer(times=[365, 1095, 1825])
    >>> round(scorer(model, X[400:], y[400:]), 3)
    0.572
    """

    __module__ = "sksurv_tdroc"
    _metric = staticmethod(incident_dynamic_auc)
    description = INCIDENT_AUC
    # Scorers pickled by earlier releases lack this.
    censoring: CensoringSource = None

    def __init__(
        self,
        times: Times = None,
        *,
        method: IncidentAUCMethod = "wmr",
        cause: int | None = None,
        span: Smoothing = None,
        bandwidth: Smoothing = None,
        gamma: float | None = None,
        censoring: CensoringSource = None,
        response_method: ResponseMethod = "auto",
        higher_is_risk: HigherIsRisk = "auto",
    ) -> None:
        self.times = times
        self.method = method
        self.cause = cause
        self.span = span
        self.bandwidth = bandwidth
        self.gamma = gamma
        self.censoring = censoring
        self.response_method = response_method
        self.higher_is_risk = higher_is_risk
        self._check_options()

    def metric_options(self) -> dict[str, Any]:
        """:meta private:"""
        return _without_unusable_censoring(super().metric_options())


class ConcordanceScorer(Scorer[Estimate]):
    """Score a fitted model by the concordance index, for ``scoring=``.

    Parameters
    ----------
    tau, weighting, method, cause, controls, span, gamma, landmark : optional
        As in :func:`concordance_index`. A model that predicts curves is read at `tau` if that
        comes before the last case, and otherwise at the median case time.
    censoring : target or estimator, optional
        As in :func:`concordance_index`. A censoring model is fitted on the scorer's own ``X``.
    times : array-like or "all", optional
        Compare each pair on the model's curves, read at these times or at every case time of the
        scored rows. ``response_method="auto"`` then takes the curves rather than ``predict``.
    strata : str or int, optional
        The name or position of the column of ``X`` within whose values pairs are formed. The
        model still receives that column.
    response_method : str or callable, default="auto"
        Where the scores come from: "auto" is ``predict``, else one minus the survival function;
        for a cause, ``predict_cumulative_incidence`` and ``predict_cif`` come first.
        It may also name a method, or be a callable ``(estimator, X, times) -> scores``.
    higher_is_risk : bool or "auto", default="auto"
        Whether the model's output rises with risk. "auto" recognises the scikit-survival models
        that predict a time, also inside pipelines and searches.

    References
    ----------
    Harrell FE, Califf RM, Pryor DB, Lee KL, Rosati RA (1982). Evaluating the yield of medical
    tests. JAMA 247, 2543-2546.

    Uno H, Cai T, Pencina MJ, D'Agostino RB, Wei LJ (2011). On the C-statistics for evaluating
    overall adequacy of risk prediction procedures with censored survival data. Statistics in
    Medicine 30, 1105-1117.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import ConcordanceScorer
    >>> X, y = load_gbsg2()
    >>> X = X[["pnodes", "tsize"]]
    >>> model = CoxPHSurvivalAnalysis().fit(X[:400], y[:400])
    >>> scorer = ConcordanceScorer(tau=1825)
    >>> round(scorer(model, X[400:], y[400:]), 3)
    0.634
    """

    __module__ = "sksurv_tdroc"
    _metric = staticmethod(concordance_index)
    description = CONCORDANCE
    has_horizons = False
    # Scorers pickled by earlier releases lack these.
    times: Times = None
    strata: str | int | None = None
    landmark: Landmark = None
    censoring: CensoringSource = None

    def __init__(
        self,
        *,
        tau: float | None = None,
        weighting: ConcordanceWeighting = "survival",
        method: IncidentAUCMethod = "wmr",
        cause: int | None = None,
        controls: Controls = "event_free",
        span: float | None = None,
        gamma: float | None = None,
        times: Times = None,
        strata: str | int | None = None,
        landmark: Landmark = None,
        censoring: CensoringSource = None,
        response_method: ResponseMethod = "auto",
        higher_is_risk: HigherIsRisk = "auto",
    ) -> None:
        self.tau = tau
        self.weighting = weighting
        self.method = method
        self.cause = cause
        self.controls = controls
        self.span = span
        self.gamma = gamma
        self.times = times
        self.strata = strata
        self.landmark = landmark
        self.censoring = censoring
        self.response_method = response_method
        self.higher_is_risk = higher_is_risk
        self._check_options()

    def metric_options(self) -> dict[str, Any]:
        """:meta private:"""
        return _without_unusable_censoring(super().metric_options())

    def times_asked(self, cohort: Cohort) -> Floats:
        """Return the times at which a model will be asked."""
        cause, followed = (
            read_cause(cohort, self.cause),
            followed_from(cohort, read_landmark(self.landmark)),
        )
        return times_of_scores(followed, cause, self.tau, self.times)

    def ask(self, predictor: Predictor, times: Floats, outcomes: Outcomes) -> Floats:
        """Return the model's scores; with `times`, its curves even if it has ``predict``."""
        if self.times is None or self.response_method != "auto":
            return super().ask(predictor, times, outcomes)
        if not (isinstance(self.higher_is_risk, str) or self.higher_is_risk):
            raise ValueError(
                "higher_is_risk=False cannot apply to a model's curves, which times= asks for and "
                "which are already read as risks. Leave it at 'auto'."
            )
        try:
            if self.landmark is not None:
                landmarks = read_landmarks(self.landmark, None)
                return risks_after(predictor, self._response(), outcomes, times, landmarks)
            return predictor.risks(self._response(), times, competing=max(outcomes.causes) > 1)
        except NoRisksError as error:
            raise ValueError(
                f"times= compares the model's predicted curves, but {error} To score its one "
                "ranking instead, leave times out or set response_method='predict'."
            ) from None

    def _scores(self, predictor: Predictor, times: Floats) -> Floats:
        if self.times is None:
            return predictor.ranking(self._response(), float(times[0]))
        return super()._scores(predictor, times)


def _without_unusable_censoring(options: dict[str, Any]) -> dict[str, Any]:
    """Leave out ``censoring=None`` if the other options rule it out.

    A report hands its own ``censoring=`` to each scorer that has the option, and names the others
    in a caveat. A value that the user has set stays, so that the metric refuses it.
    """
    methods = [method.name for method in INCIDENT if "censoring" in method.options]
    is_usable = options.get("method", "wmr") in methods and options.get("weighting") != "pairs"
    if not is_usable and options["censoring"] is None:
        del options["censoring"]
    return options
