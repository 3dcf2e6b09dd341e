"""The concordance index."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._counting.risk_sets import RiskSets
from .._data.cohort import read_outcome
from .._data.horizons import warn_of_rounding
from .._data.messages import NotEstimableError
from .._data.scores import read_single_score
from .._methods.concordance import IntegratedAUC, RankConcordance
from .._methods.mean import warn_if_curve_ends_early
from .._methods.statistic import Statistic
from .._results.result import Estimate
from .._results.sample import Sample
from .calling import as_score, public_metric
from .incident import case_risk_sets
from .method_options import check_options
from .reweighting import Reweighting


@public_metric
def concordance_index(
    y_true: Any,
    y_score: ArrayLike,
    *,
    tau: float | None = None,
    weighting: str = "survival",
    method: str = "wmr",
    cause: int | None = None,
    controls: str = "event_free",
    span: float | None = None,
    gamma: float | None = None,
    sample_weight: ArrayLike | None = None,
) -> Estimate:
    """Estimate the chance that, of two subjects, the one who fails first has the higher score.

    Parameters
    ----------
    y_true : structured array, DataFrame or dict of columns
        Event and time of each row, and optionally entry and subject; see :func:`make_target`.
    y_score : array-like of shape (n,)
        Higher means higher risk.
    tau : float, optional
        Count only cases up to and including this time.
    weighting : {"survival", "pairs"}, default="survival"
        "survival" corrects for censoring, and with ranks is Uno's C. "pairs" is Harrell's C.
    method : {"wmr", "cox", "schoenfeld", "local_cox"}, default="wmr"
        How the incident AUC at each case time is found: by unsmoothed ranks, or by Cox
        reweighting as in :func:`incident_dynamic_auc`.
    cause : int, optional
        The cause whose failures are the cases; needed if there are several.
    controls : {"event_free", "non_cases"}, default="event_free"
        "non_cases" also pairs a case with those who failed from another cause by its time
        (Wolbers's concordance; "wmr" only).
    span : float, optional
        For "schoenfeld" and "local_cox": the share of the case times in each window.
    gamma : float, optional
        For "cox": the score's coefficient, fitted by default.
    sample_weight : array-like of shape (n,), optional
        Estimates equal those on rows repeated that often; errors treat them as sampling weights.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import concordance_index
    >>> X, y = load_gbsg2()
    >>> concordance_index(y, X["pnodes"], tau=1825)
    Estimate(Concordance = 0.6298)
    """
    options = {"tau": tau, "weighting": weighting, "controls": controls}
    check_options("concordance_index", method, span=span, gamma=gamma, **options)
    limit = np.inf if tau is None else float(tau)
    cohort, code = read_outcome(y_true, cause, sample_weight, y_score=y_score)
    case_times = cohort.case_times(code)
    if limit < case_times[0]:
        raise NotEstimableError(
            f"No case occurs by tau={limit:g}; the first is at time {case_times[0]:g}. Raise tau."
        )
    warn_of_rounding(cohort.time, np.array([limit]))
    # By the end of follow-up, predicted curves have run together and no longer rank subjects.
    asked_at = limit if limit < case_times[-1] else float(case_times[(len(case_times) - 1) // 2])
    score = read_single_score(y_score, cohort, asked_at)
    by_survival = weighting == "survival"
    if by_survival:
        warn_if_curve_ends_early(cohort, code, limit, "weighting='pairs'")

    statistic: Statistic
    used_span = None
    if method == "wmr":
        sets = RiskSets.at(case_times[case_times <= limit], cohort, code)
        statistic = RankConcordance(cohort, sets, by_survival, score, controls == "non_cases")
    else:
        all_sets = case_risk_sets(cohort, code)
        reweighting = Reweighting(cohort, code, all_sets, method, span, gamma)
        times = all_sets.times[all_sets.times <= limit]
        if not times.size:
            raise _no_pair()
        auc, used_span = reweighting.auc(score, times), reweighting.span
        statistic = IntegratedAUC(cohort, RiskSets.at(times, cohort, code), by_survival, auc)
    name = "Concordance" + ("" if cause is None else f" for cause {code}")
    result = Estimate(statistic, Sample((cohort,)), name)
    if np.isnan(result.estimate):
        raise _no_pair()
    result.span = used_span
    return result


concordance_index_score = as_score(concordance_index)


def _no_pair() -> NotEstimableError:
    return NotEstimableError(
        "No case has a control that carries weight, so there is no pair to compare. Check the "
        "target and any tau, or use a larger sample."
    )
