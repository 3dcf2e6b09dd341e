"""The concordance index."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._counting.risk_sets import RiskSets
from .._data.cohort import Cohort, read_outcome
from .._data.horizons import warn_of_rounding
from .._data.messages import NotEstimableError
from .._data.options import check_choice, read_number
from .._data.scores import read_single_score
from .._methods.catalogue import INCIDENT
from .._methods.concordance import IntegratedAUC, RankConcordance
from .._methods.description import Citation, Options, Wording
from .._methods.incident import IncidentRecipe
from .._methods.mean import warn_if_curve_ends_early
from .._methods.statistic import Statistic
from .._results.result import Estimate
from .._results.sample import Sample
from .calling import as_score, public_metric
from .description import Metric, for_cause, refuse_option
from .direction import warn_if_backwards
from .incident import incident_cases

_HARRELL = Citation(
    "Harrell et al. 1982",
    "Harrell FE, Califf RM, Pryor DB, Lee KL, Rosati RA (1982). Evaluating the yield of medical "
    "tests. JAMA 247, 2543-2546.",
)
_UNO = Citation(
    "Uno et al. 2011",
    "Uno H, Cai T, Pencina MJ, D'Agostino RB, Wei LJ (2011). On the C-statistics for evaluating "
    "overall adequacy of risk prediction procedures with censored survival data. Statistics in "
    "Medicine 30, 1105-1117.",
)
_WOLBERS = Citation(
    "Wolbers et al. 2014",
    "Wolbers M, Blanche P, Koller MT, Witteman JCM, Gerds TA (2014). Concordance for prognostic "
    "models with competing risks. Biostatistics 15, 526-539.",
)


def _check(options: Options, method: IncidentRecipe) -> None:
    check_choice("weighting", options["weighting"], ("survival", "pairs"))
    _limit(options["tau"])
    if method.counts_pairs and options["span"] is not None:
        refuse_option(method, "span")
    if not method.counts_pairs and options["controls"] == "non_cases":
        raise ValueError(
            f"method={method.name!r} cannot use controls='non_cases'; use method='wmr'."
        )


def _describe(options: Options, method: IncidentRecipe) -> Wording:
    text = f"the concordance{for_cause(options['cause'])}"
    text += "" if options["tau"] is None else f" up to time {_limit(options['tau']):g}"
    if not method.counts_pairs:
        how = method.describe(options)
        how = how._replace(text=f" by {how.text}, weighted by {options['weighting']}")
    elif options["weighting"] == "survival":
        how = Wording(f", corrected for censoring ({_UNO})", citations=(_UNO,))
    else:
        how = Wording(f" over all usable pairs ({_HARRELL})", citations=(_HARRELL,))
    details, citations = how.details, how.citations
    if options["controls"] == "non_cases":
        details += (f"earlier failures from other causes as controls ({_WOLBERS})",)
        citations += (_WOLBERS,)
    return Wording(text + how.text, details, citations)


CONCORDANCE = Metric("Concordance", INCIDENT, _describe, _check)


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
    options: Options = {
        "tau": tau,
        "weighting": weighting,
        "method": method,
        "controls": controls,
        "span": span,
        "gamma": gamma,
    }
    recipe, limit = CONCORDANCE.method(options), _limit(tau)
    cohort, code = read_outcome(y_true, cause, sample_weight, y_score=y_score)
    case_times = cohort.case_times(code)
    if limit < case_times[0]:
        raise NotEstimableError(
            f"No case occurs by tau={limit:g}; the first is at time {case_times[0]:g}. Raise tau."
        )
    warn_of_rounding(cohort.time, np.array([limit]))
    score = read_single_score(y_score, cohort, time_of_ranking(cohort, code, tau))
    by_survival = weighting == "survival"
    if by_survival:
        warn_if_curve_ends_early(cohort, code, limit, "weighting='pairs'")

    statistic: Statistic
    used_span = None
    if recipe.counts_pairs:
        sets = RiskSets.at(case_times[case_times <= limit], cohort, code)
        statistic = RankConcordance(cohort, sets, by_survival, score, controls == "non_cases")
    else:
        cases = incident_cases(cohort, code)
        times = cases.sets.times[cases.sets.times <= limit]
        if not times.size:
            raise _no_pair()
        smoothing = recipe.smoothing(cases, score[None], options)
        auc, used_span = recipe.build(cases, score, times, smoothing, options), smoothing.span
        sets = RiskSets.at(times, cohort, code)
        statistic = IntegratedAUC(cohort, sets, by_survival, auc)
    result = Estimate(statistic, Sample((cohort,)), CONCORDANCE.name(cause))
    if np.isnan(result.estimate):
        raise _no_pair()
    result.span = used_span
    n_cases = len(sets.cases)
    warn_if_backwards(
        np.array([result.estimate]), n_cases, len(cohort) - n_cases / 2, cohort, y_score
    )
    return result


concordance_index_score = as_score(concordance_index)


def time_of_ranking(cohort: Cohort, cause: int, tau: float | None) -> float:
    """Return the time at which a model's curves are read as one score."""
    case_times, limit = cohort.case_times(cause), _limit(tau)
    # By the end of follow-up, predicted curves have run together and no longer rank subjects.
    return limit if limit < case_times[-1] else float(case_times[(len(case_times) - 1) // 2])


def _limit(tau: float | None) -> float:
    return np.inf if tau is None else read_number("tau", tau)


def _no_pair() -> NotEstimableError:
    return NotEstimableError(
        "No case has a control that carries weight, so there is no pair to compare. Check the "
        "target and any tau, or use a larger sample."
    )
