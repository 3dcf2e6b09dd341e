"""The scorer that judges a model's risks, rather than its ranking."""

from typing import Any, Literal, Self, overload

from numpy.typing import ArrayLike

from .._data.arrays import Floats
from .._data.cohort import read_outcome
from .._data.horizons import is_automatic, read_landmarks
from .._data.options import check_flag
from .._data.target import Target
from .._data.typing import (
    CensoringSource,
    Covariates,
    Landmarks,
    ModelTarget,
    ResponseMethod,
    ScoredModel,
    Times,
)
from .._methods.description import Wording
from .._metrics.brier import BRIER_SCORE, brier
from .._metrics.cumulative_curve import CumulativeLayout
from .._models.responses import Predictor
from .._results.brier_curve import BrierCurve
from .._results.curve import Curve
from .._results.measure import BRIER, SKILL, Measure
from .landmark_risks import Outcomes, risks_after
from .scorer_base import Evaluation, Scorer


class BrierScorer(Scorer[Evaluation]):
    """Score a fitted model by minus its integrated Brier score, for ``scoring=``.

    ``evaluate`` returns the :class:`BrierCurve` itself, not negated; or, if `scaled`, its skill.

    Parameters
    ----------
    times : float, array-like or "all", optional
        The horizons. By default the 5%, 10%, ..., 95% quantiles of the distinct case times.
    scaled : bool, default=False
        Whether to score by the mean of the skill, 1 - Brier / null, instead.
    cause, censoring, landmark : optional
        As in :func:`brier`. A censoring model is fitted on the scorer's own ``X``. With a
        landmark, the model's curves are conditioned on being event-free at it.
    response_method : str or callable, default="auto"
        Where the risks come from: "auto" is one minus the survival function, or a cause's
        cumulative incidence. It may also name such a method, or be a callable
        ``(estimator, X, times) -> risks``, whose values are used as they are.

    References
    ----------
    Graf E, Schmoor C, Sauerbrei W, Schumacher M (1999). Assessment and comparison of prognostic
    classification schemes for survival data. Statistics in Medicine 18, 2529-2545.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv.linear_model import CoxPHSurvivalAnalysis
    >>> from sksurv_tdroc import BrierScorer
    >>> X, y = load_gbsg2()
    >>> X = X[["pnodes", "tsize"]]
    >>> model = CoxPHSurvivalAnalysis().fit(X[:400], y[:400])
    >>> scorer = BrierScorer(times=[365, 1095, 1825])
    >>> round(scorer(model, X[400:], y[400:]), 3)
    -0.183
    """

    __module__ = "sksurv_tdroc"
    _metric = staticmethod(brier)
    description = BRIER_SCORE
    higher_is_risk = "auto"  # a probability has no direction to choose

    # The skill is a plain Curve, which has no null() or skill() of its own.
    @overload
    def __init__(
        self: "BrierScorer[BrierCurve]",
        times: Times = None,
        *,
        scaled: Literal[False] = False,
        cause: int | None = None,
        censoring: CensoringSource = None,
        landmark: Landmarks = None,
        response_method: ResponseMethod = "auto",
    ) -> None: ...
    @overload
    def __init__(
        self: "BrierScorer[Curve]",
        times: Times = None,
        *,
        scaled: bool,
        cause: int | None = None,
        censoring: CensoringSource = None,
        landmark: Landmarks = None,
        response_method: ResponseMethod = "auto",
    ) -> None: ...
    def __init__(
        self,
        times: Times = None,
        *,
        scaled: bool = False,
        cause: int | None = None,
        censoring: CensoringSource = None,
        landmark: Landmarks = None,
        response_method: ResponseMethod = "auto",
    ) -> None:
        self.times = times
        self.scaled = scaled
        self.cause = cause
        self.censoring = censoring
        self.landmark = landmark
        self.response_method = response_method
        self._check_options()

    @property
    def result_measure(self) -> Measure:
        """:meta private:"""
        return SKILL if self.scaled else BRIER

    @property
    def __name__(self) -> str:
        """The name for scikit-learn's displays, which read "neg_" as a loss that was negated."""
        return "scaled_brier_score" if self.scaled else "neg_brier_score"

    def metric_options(self) -> dict[str, Any]:
        """:meta private:"""
        check_flag("scaled", self.scaled)
        return {name: v for name, v in super().metric_options().items() if name != "scaled"}

    def __call__(
        self,
        estimator: ScoredModel,
        X: Covariates,
        y: ModelTarget,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Return a float for which higher is better, and which is never NaN."""
        number = super().__call__(estimator, X, y, sample_weight)
        return -number if self.lower_is_better else number

    def evaluate_scores(self, scores: Any, X: Any, y: Any, sample_weight: Any = None) -> Any:
        """Return the Brier score of ready risks, or their skill."""
        curve = super().evaluate_scores(scores, X, y, sample_weight)
        return curve.skill() if self.scaled else curve

    def ask(self, predictor: Predictor, times: Floats, outcomes: Outcomes) -> Floats:
        """Return the model's risks by these times, for those event-free at any landmark."""
        landmarks = read_landmarks(self.landmark, self.times)
        return risks_after(predictor, self._response(), outcomes, times, landmarks)

    def with_named_horizons(self, target: Target, sample_weight: Any) -> Self:
        """Return a copy in which automatic horizons are those of this target."""
        if not is_automatic(self.times):
            return self.changed()
        cohort, cause = read_outcome(target, self.cause, sample_weight)
        options = self.metric_options() | {"censoring": None, "X": None}
        layout = CumulativeLayout(cohort, cause, options, others_are_controls=True)
        return self.changed(times=layout.horizons)

    def wording(self) -> Wording:
        """Return how a methods section describes this scorer, whose horizons must be named."""
        options = self.metric_options() | {"scaled": self.scaled}
        return super().wording()._replace(text=self.description.wording(options).text)
