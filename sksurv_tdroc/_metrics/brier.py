"""The Brier score of predicted risks."""

from typing import Any

from numpy.typing import ArrayLike

from .._data.cohort import read_outcome
from .._data.horizons import is_automatic
from .._data.risks import read_risks
from .._data.scores import DeferredScores
from .._data.typing import (
    CensoringSource,
    Covariates,
    Landmarks,
    TargetLike,
    Times,
)
from .._methods.brier import BrierRecipe, BrierScore
from .._methods.description import Method, Options, Wording
from .._results.brier_curve import BrierCurve
from .._results.measure import BRIER
from .calling import public_metric
from .cumulative_curve import CumulativeLayout, Landmarked
from .description import Metric, describe_curve
from .survival_for_risk import warn_if_survival


def _describe(options: Options, method: Method) -> Wording:
    what = "the Brier score"
    if options.get("scaled"):
        what = "the scaled Brier score (one minus its ratio to that of the same risk for all)"
    return describe_curve(what, "averaged by the trapezoid rule", options, method)


BRIER_SCORE = Metric(BRIER, [BrierRecipe()], _describe)


@public_metric
def brier(
    y_true: TargetLike,
    y_risk: ArrayLike,
    times: Times,
    *,
    cause: int | None = None,
    censoring: CensoringSource = None,
    X: Covariates = None,
    landmark: Landmarks = None,
    sample_weight: ArrayLike | None = None,
) -> BrierCurve:
    """Estimate the mean squared error of predicted risks at each horizon. Lower is better.

    Parameters
    ----------
    y_true : structured array, DataFrame or dict of columns
        Event and time of each row; see :func:`make_target`.
    y_risk : array-like of shape (n, len(times)), or (n,) for one horizon
        The chance of the event, or of `cause`, by each horizon: not of surviving it.
    times : float or array-like
        The horizons that the risks are for, in any order.
    cause : int, optional
        With competing risks, the code of the cause. Failures from others are non-cases.
    censoring, X : optional
        Where the censoring weights come from, as in :func:`cumulative_dynamic_auc`.
    landmark : float, array-like of shape (len(times),) or "entry", optional
        Use only those at risk after this time. `y_risk` is then the chance given that.
    sample_weight : array-like of shape (n,), optional
        Estimates equal those on rows repeated that often; errors treat them as sampling weights.

    Returns
    -------
    BrierCurve
        NaN, with one warning, at horizons after the end of follow-up.

    References
    ----------
    Graf E, Schmoor C, Sauerbrei W, Schumacher M (1999). Assessment and comparison of prognostic
    classification schemes for survival data. Statistics in Medicine 18, 2529-2545.

    Gerds TA, Schumacher M (2006). Consistent estimation of the expected Brier score in general
    survival models with right-censored event times. Biometrical Journal 48, 1029-1040.

    Examples
    --------
    >>> from sksurv_tdroc import brier, make_target
    >>> y = make_target([1, 2, 3, 4, 6, 7], [1, 0, 1, 1, 0, 1])
    >>> score = brier(y, [0.9, 0.5, 0.6, 0.7, 0.2, 0.4], times=5)
    >>> score.estimate.round(3), score.skill().estimate.round(3)
    (array([0.095]), array([0.607]))
    """
    if is_automatic(times) and not isinstance(y_risk, DeferredScores):
        raise ValueError(
            f"times must list the horizons that y_risk was predicted for; got {times!r}. "
            "BrierScorer can choose horizons, since it asks the model for its risks."
        )
    options = {"times": times, "landmark": landmark, "censoring": censoring, "X": X}
    cohort, code = read_outcome(y_true, cause, sample_weight, needs_case=False, y_risk=y_risk, X=X)
    layout = CumulativeLayout(cohort, code, options, others_are_controls=True)
    risks = read_risks(y_risk, cohort, layout.horizons, layout.landmarks)
    warned = False

    def build(landmarked: Landmarked) -> list[BrierScore]:
        nonlocal warned
        warned = warned or warn_if_survival(landmarked.groups, landmarked.columns)
        weights = landmarked.follow_up.censoring(landmarked.groups)
        return [BrierScore(landmarked.groups, landmarked.columns, weights)]

    assembly = layout.assemble(risks, build, BRIER.title, needs_pairs=False)
    name = BRIER_SCORE.name(cause)
    return BrierCurve(assembly.statistic, assembly.timeline, name, assembly.counts)


@public_metric
def brier_score_loss(
    y_true: TargetLike,
    y_risk: ArrayLike,
    times: Times,
    *,
    cause: int | None = None,
    censoring: CensoringSource = None,
    X: Covariates = None,
    landmark: Landmarks = None,
    sample_weight: ArrayLike | None = None,
) -> float:
    """Return the ``mean()`` of :func:`brier` as a float, for the same arguments.

    With several horizons that is the integrated Brier score. The result is never NaN: if nothing
    is defined, this raises ValueError.

    References
    ----------
    Graf E, Schmoor C, Sauerbrei W, Schumacher M (1999). Assessment and comparison of prognostic
    classification schemes for survival data. Statistics in Medicine 18, 2529-2545.

    Examples
    --------
    >>> from sksurv_tdroc import brier_score_loss, make_target
    >>> y = make_target([1, 2, 3, 4, 6, 7], [1, 0, 1, 1, 0, 1])
    >>> round(brier_score_loss(y, [0.9, 0.5, 0.6, 0.7, 0.2, 0.4], times=5), 3)
    0.095
    """
    options: dict[str, Any] = {"cause": cause, "censoring": censoring, "X": X, "landmark": landmark}
    return float(brier(y_true, y_risk, times, sample_weight=sample_weight, **options).mean())
