"""Scorers for the top of a ranking: the average precision, and the measures of one rule."""

from dataclasses import replace
from typing import Any, Self

from .._data.arrays import Floats
from .._data.horizons import is_automatic, read_landmarks
from .._data.target import Target
from .._data.typing import (
    CensoringSource,
    HigherIsRisk,
    Landmarks,
    ResponseMethod,
    RuleMeasure,
    Times,
)
from .._metrics.precision import PRECISION, RULE, average_precision, rule_measure, title_of_rule
from .._models.responses import Predictor
from .._results.curve import Curve
from .._results.measure import RULE_MEASURES, Measure
from .landmark_risks import Outcomes, risks_after
from .scorer_base import Scorer


class AveragePrecisionScorer(Scorer[Curve]):
    """Score a fitted model by its average precision, for ``scoring=``.

    Several horizons are averaged as by :meth:`Curve.mean`.

    Parameters
    ----------
    times, cause, censoring, landmark : optional
        As in :func:`average_precision`. A censoring model is fitted on the scorer's own ``X``.
    response_method, higher_is_risk : optional
        As in :class:`CumulativeDynamicAUCScorer`; with a `cause`, as in
        :class:`CompetingRiskAUCScorer`.

    References
    ----------
    Yuan Y, Zhou QM, Li B, Cai H, Chow EJ, Armstrong GT (2018). A threshold-free summary index of
    prediction accuracy for censored time to event data. Statistics in Medicine 37, 1671-1681.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import AveragePrecisionScorer
    >>> X, y = load_gbsg2()
    >>> X = X[["pnodes", "tsize"]]
    >>> model = CoxPHSurvivalAnalysis().fit(X[:400], y[:400])
    >>> round(AveragePrecisionScorer(times=730)(model, X[400:], y[400:]), 2)
    0.4
    """

    __module__ = "sksurv_tdroc"
    _metric = staticmethod(average_precision)
    description = PRECISION

    def __init__(
        self,
        times: Times = None,
        *,
        cause: int | None = None,
        censoring: CensoringSource = None,
        landmark: Landmarks = None,
        response_method: ResponseMethod = "auto",
        higher_is_risk: HigherIsRisk = "auto",
    ) -> None:
        self.times = times
        self.cause = cause
        self.censoring = censoring
        self.landmark = landmark
        self.response_method = response_method
        self.higher_is_risk = higher_is_risk
        self._check_options()


class ThresholdScorer(Scorer[Curve]):
    """Score a fitted model by a rule that calls its highest scores positive, for ``scoring=``.

    Several horizons are averaged as by :meth:`Curve.mean`.

    Parameters
    ----------
    times : float, array-like or "all", optional
        The horizons, as in :func:`cumulative_dynamic_auc`.
    measure : {"ppv", "npv", "sensitivity", "specificity", "lift"}, default="ppv"
        What to judge the rule by. Specificity is among all non-cases.
    threshold : float, optional
        Call a score above this positive, as :meth:`AUCCurve.at_threshold` does. It is on the
        scale of the scores that `response_method` gives, and ``predict`` seldom gives risks. For
        a threshold on the risk, set ``response_method="predict_survival_function"``. With a
        landmark, that risk is conditional on reaching it.
    top : float, optional
        Call this share of the scored rows positive, as :meth:`AUCCurve.at_top` does. It means the
        same for every model. Give either this or `threshold`.
    cause, censoring, landmark : optional
        As in :func:`average_precision`. A censoring model is fitted on the scorer's own ``X``.
    response_method, higher_is_risk : optional
        As in :class:`CumulativeDynamicAUCScorer`; with a `cause`, as in
        :class:`CompetingRiskAUCScorer`.

    References
    ----------
    Heagerty PJ, Lumley T, Pepe MS (2000). Time-dependent ROC curves for censored survival data and
    a diagnostic marker. Biometrics 56, 337-344.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import ThresholdScorer
    >>> X, y = load_gbsg2()
    >>> X = X[["pnodes", "tsize"]]
    >>> model = CoxPHSurvivalAnalysis().fit(X[:400], y[:400])
    >>> round(ThresholdScorer(730, "ppv", top=0.1)(model, X[400:], y[400:]), 2)
    0.49
    """

    __module__ = "sksurv_tdroc"
    _metric = staticmethod(rule_measure)
    description = RULE

    def __init__(
        self,
        times: Times = None,
        measure: RuleMeasure = "ppv",
        *,
        threshold: float | None = None,
        top: float | None = None,
        cause: int | None = None,
        censoring: CensoringSource = None,
        landmark: Landmarks = None,
        response_method: ResponseMethod = "auto",
        higher_is_risk: HigherIsRisk = "auto",
    ) -> None:
        self.times = times
        self.measure = measure
        self.threshold = threshold
        self.top = top
        self.cause = cause
        self.censoring = censoring
        self.landmark = landmark
        self.response_method = response_method
        self.higher_is_risk = higher_is_risk
        self._check_options()

    @property
    def result_measure(self) -> Measure:
        """:meta private:"""
        return replace(RULE_MEASURES[self.measure], title=title_of_rule(self.metric_options()))

    @property
    def metric_name(self) -> str:
        """:meta private:"""
        return self.measure

    def ask(self, predictor: Predictor, times: Floats, outcomes: Outcomes) -> Floats:
        """Return the model's scores. For a threshold, curves give the risks from any landmark."""
        response = self._response()
        # Other scorers need only the order of the rows, and may get any rising function of a risk.
        if self.threshold is not None and predictor.scores_by_curves(response):
            landmarks = read_landmarks(self.landmark, self.times)
            return risks_after(predictor, response, outcomes, times, landmarks)
        return super().ask(predictor, times, outcomes)

    def evaluate_scores(self, scores: Any, X: Any, y: Any, sample_weight: Any = None) -> Any:
        """Return the measure's curve for ready scores."""
        self.description.method(self.metric_options())  # set_params checks nothing
        return super().evaluate_scores(scores, X, y, sample_weight)

    def with_named_horizons(self, target: Target, sample_weight: Any) -> Self:
        """Return a copy in which automatic horizons are those of this target."""
        if not is_automatic(self.times):
            return self.changed()
        same_horizons = AveragePrecisionScorer(self.times, cause=self.cause, landmark=self.landmark)
        return self.changed(times=same_horizons.with_named_horizons(target, sample_weight).times)
