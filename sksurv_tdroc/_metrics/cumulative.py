"""The cumulative/dynamic AUC, with one cause or with competing risks."""

from typing import Any

from numpy.typing import ArrayLike

from .._data.cohort import read_outcome
from .._data.horizons import refuse_too_many_cells
from .._data.ordering import Ranking
from .._data.scores import read_scores
from .._data.strata import read_strata
from .._data.typing import (
    CensoringSource,
    Controls,
    Covariates,
    CumulativeAUCMethod,
    Landmarks,
    TargetLike,
    Times,
)
from .._methods.adjusted_auc import JANES_PEPE
from .._methods.catalogue import CUMULATIVE
from .._methods.cumulative_recipe import CumulativeRecipe
from .._methods.description import Options, Wording
from .._methods.statistic import AUCMethod
from .._results.auc_curve import AUCCurve
from .._results.measure import discrimination
from .adjusted_auc import assemble_adjusted
from .calling import as_score, public_metric
from .cumulative_curve import CumulativeLayout, Landmarked
from .description import Metric, describe_curve, for_cause
from .direction import warn_if_backwards

_MEASURE = discrimination("Cumulative/dynamic AUC")
ADJUSTED_AUC = discrimination("Covariate-adjusted AUC")


def _describe(options: Options, method: CumulativeRecipe) -> Wording:
    wording = describe_curve("the cumulative/dynamic AUC", "averaged by incidence", options, method)
    if options.get("strata") is None:
        return wording
    within = f"each case ranked within its stratum of column {options['strata']} ({JANES_PEPE})"
    if options["censoring"] is None:
        within += ", which has its own censoring curve"
    return Wording(wording.text, (*wording.details, within), (*wording.citations, JANES_PEPE))


CUMULATIVE_AUC = Metric(_MEASURE, CUMULATIVE, _describe)
COMPETING_RISK_AUC = Metric(
    _MEASURE, [method for method in CUMULATIVE if method.takes_competing_risks], _describe
)


@public_metric
def cumulative_dynamic_auc(
    y_true: TargetLike,
    y_score: ArrayLike,
    times: Times = None,
    *,
    method: CumulativeAUCMethod = "ipcw",
    censoring: CensoringSource = None,
    X: Covariates = None,
    landmark: Landmarks = None,
    span: float | None = None,
    strata: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
) -> AUCCurve:
    """Estimate how well a score separates those who fail by a horizon from those who do not.

    Parameters
    ----------
    y_true : structured array, DataFrame or dict of columns
        Event and time of each row, with one cause; see :func:`make_target`.
    y_score : array-like of shape (n,) or (n, len(times))
        Higher means higher risk. Column k is used at ``times[k]``.
    times : float, array-like or "all", optional
        The horizons, in any order. By default the 5%, 10%, ..., 95% quantiles of the distinct
        case times; "all" is every case time at which the AUC is defined.
    method : {"ipcw", "nne", "km"}, default="ipcw"
        Inverse probability of censoring weights, nearest neighbours, or conditional Kaplan-Meier.
    censoring : target or estimator, optional
        For "ipcw". By default, reverse Kaplan-Meier on `y_true`; given a target, on that. Given a
        scikit-survival style estimator, a clone is fitted to the censoring times on `X`; errors
        are analytic for a plain ``CoxPHSurvivalAnalysis``, and otherwise need the bootstrap.
    X : array-like of shape (n, n_features), optional
        The covariates of a censoring model.
    landmark : float, array-like of shape (len(times),) or "entry", optional
        Use only those at risk after this time, with the score that holds just after it. With
        "entry", each subject's clock starts at its own first entry, and `times` are lengths of
        follow-up: ten-year risk, on the age scale.
    span : float, optional
        For "nne": the share of the sample in each neighbourhood, by default 0.5 n^(-1/3).
    strata : array-like of shape (n,), optional
        For "ipcw": a label for each row, such as a band of age. Each case is then ranked among the
        controls of its own stratum, which gives the covariate-adjusted AUC. Unless `censoring` is
        given, each stratum has its own censoring curve. Cases in a stratum without controls are
        left out, with a warning.
    sample_weight : array-like of shape (n,), optional
        Estimates equal those on rows repeated that often; errors treat them as sampling weights.

    Returns
    -------
    AUCCurve
        NaN, with one warning, at horizons without a case or a control.

    References
    ----------
    Heagerty PJ, Lumley T, Pepe MS (2000). Time-dependent ROC curves for censored survival data and
    a diagnostic marker. Biometrics 56, 337-344.

    Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas
    under receiver operating characteristic curves for censored event times with competing risks.
    Statistics in Medicine 32, 5381-5397.

    Janes H, Pepe MS (2009). Adjusting for covariate effects on classification accuracy using the
    covariate-adjusted receiver operating characteristic curve. Biometrika 96, 371-382.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import cumulative_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> auc = cumulative_dynamic_auc(y, X["pnodes"], times=[365, 1825])
    >>> auc.estimate.round(3), auc.standard_error.round(3)
    (array([0.717, 0.654]), array([0.035, 0.028]))
    """
    options: dict[str, Any] = {
        "times": times,
        "landmark": landmark,
        "cause": None,
        "method": method,
    }
    options |= {"censoring": censoring, "X": X, "span": span, "strata": strata}
    return _auc(CUMULATIVE_AUC, y_true, y_score, sample_weight, options)


@public_metric
def competing_risk_auc(
    y_true: TargetLike,
    y_score: ArrayLike,
    times: Times = None,
    *,
    cause: int = 1,
    controls: Controls = "non_cases",
    method: CumulativeAUCMethod = "ipcw",
    censoring: CensoringSource = None,
    X: Covariates = None,
    landmark: Landmarks = None,
    span: float | None = None,
    strata: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
) -> AUCCurve:
    """Estimate how well a score finds those who fail from one cause by a horizon.

    Parameters
    ----------
    y_true : structured array, DataFrame or dict of columns
        Event and time of each row; the event is 0 if censored, and 1, 2, ... for the causes.
    y_score : array-like of shape (n,) or (n, len(times))
        Higher means higher risk of `cause`. Column k is used at ``times[k]``.
    times : float, array-like or "all", optional
        The horizons, as in :func:`cumulative_dynamic_auc`.
    cause : int, default=1
        The code of the cause whose failures are the cases.
    controls : {"non_cases", "event_free"}, default="non_cases"
        Whether those who failed from another cause by the horizon are controls too.
    method : {"ipcw", "nne"}, default="ipcw"
        Inverse probability of censoring weights, or nearest neighbours.
    censoring, X, landmark, span, strata, sample_weight : optional
        As in :func:`cumulative_dynamic_auc`.

    Returns
    -------
    AUCCurve
        NaN, with one warning, at horizons without a case or a control.

    References
    ----------
    Blanche P, Dartigues JF, Jacqmin-Gadda H (2013). Estimating and comparing time-dependent areas
    under receiver operating characteristic curves for censored event times with competing risks.
    Statistics in Medicine 32, 5381-5397.

    Saha P, Heagerty PJ (2010). Time-dependent predictive accuracy in the presence of competing
    risks. Biometrics 66, 999-1011.

    Examples
    --------
    >>> from sksurv_tdroc import competing_risk_auc, make_target
    >>> y = make_target([1, 2, 2, 3, 4, 5, 6, 6], [1, 2, 0, 1, 0, 2, 1, 0])
    >>> competing_risk_auc(y, [9, 4, 7, 6, 6, 2, 5, 1], times=[3, 5]).estimate.round(3)
    array([0.944, 1.   ])
    """
    options: dict[str, Any] = {
        "times": times,
        "landmark": landmark,
        "cause": cause,
        "controls": controls,
    }
    options |= {"method": method, "censoring": censoring, "X": X, "span": span, "strata": strata}
    return _auc(COMPETING_RISK_AUC, y_true, y_score, sample_weight, options)


def _auc(
    metric: Metric[CumulativeRecipe], y_true: Any, y_score: Any, weight: Any, options: Options
) -> AUCCurve:
    method = metric.method(options)
    strata = options["strata"]
    beside = {"y_score": y_score, "strata": strata, "X": options["X"]}
    cohort, cause = read_outcome(y_true, options["cause"], weight, **beside)
    non_cases = options.get("controls") == "non_cases"
    layout = CumulativeLayout(cohort, cause, options, others_are_controls=non_cases)
    if method.is_exhaustive:
        refuse_too_many_cells(len(cohort), len(layout.horizons), f"method={method.name!r}")
    scores = read_scores(y_score, cohort, layout.horizons, options["times"])
    span = method.span(layout.fullest, options)

    def build(landmarked: Landmarked) -> list[AUCMethod]:
        rankings = [Ranking(column) for column in landmarked.columns]
        censoring = landmarked.follow_up.censoring(landmarked.groups)
        return method.build(landmarked.groups, rankings, censoring, span)

    if strata is None:
        assembly, name = layout.assemble(scores, build, "AUC"), metric.name(options["cause"])
    else:
        assembly = assemble_adjusted(layout, scores, read_strata(strata, cohort))
        name = ADJUSTED_AUC.title + for_cause(options["cause"])
    auc = AUCCurve(
        assembly.statistic,
        assembly.timeline,
        metric.measure,
        name,
        counts=assembly.counts,
        incident=False,
        span=span,
    )
    warn_if_backwards(auc.estimate, *assembly.counts, cohort, y_score)
    return auc


cumulative_dynamic_auc_score = as_score(cumulative_dynamic_auc)
competing_risk_auc_score = as_score(competing_risk_auc)
