"""The concordance index."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._counting.column_pairs import Columns
from .._counting.risk_sets import RiskSets
from .._counting.strata import Strata
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, read_outcome
from .._data.horizons import is_automatic, read_landmark, read_times, warn_of_rounding
from .._data.landmark import followed_from, warn_of_visits_without_subject
from .._data.messages import NotEstimableError, listed, warn
from .._data.options import check_choice, read_number
from .._data.scores import read_scores, read_single_score
from .._data.strata import read_strata
from .._data.typing import (
    CensoringSource,
    ConcordanceWeighting,
    Controls,
    Covariates,
    IncidentAUCMethod,
    Landmark,
    TargetLike,
    Times,
)
from .._data.warning_classes import CensoringWarning, InputWarning
from .._methods.catalogue import INCIDENT
from .._methods.censoring import GERDS, describe_censoring
from .._methods.censoring_curves import refuse_no_chance
from .._methods.combinations import Assembled, Part
from .._methods.concordance import IntegratedAUC, RankConcordance
from .._methods.description import Citation, Options, Wording
from .._methods.incident import IncidentRecipe
from .._methods.mean import warn_if_curve_ends_early
from .._methods.stratified import StratifiedConcordance
from .._models.fitting import is_model
from .._results.asked import Asked, asked_by, numbers_as_text
from .._results.measure import discrimination
from .._results.result import Estimate
from .._results.sample import Sample
from .calling import as_score, public_metric
from .censoring_option import IncidentCensoring, refuse_end_before_cases
from .description import Metric, describe_landmark, for_cause, refuse_option, value_range
from .direction import warn_if_backwards
from .heavy_case import effective_cases, warn_of_heavy_case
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
_ANTOLINI = Citation(
    "Antolini et al. 2005",
    "Antolini L, Boracchi P, Biganzoli E (2005). A time-dependent discrimination index for "
    "survival data. Statistics in Medicine 24, 3927-3944.",
)
_WOLBERS = Citation(
    "Wolbers et al. 2014",
    "Wolbers M, Blanche P, Koller MT, Witteman JCM, Gerds TA (2014). Concordance for prognostic "
    "models with competing risks. Biostatistics 15, 526-539.",
)

_LATE_ENTRY_FIX = (
    "Pass landmark= to follow those at risk at that time, landmark='entry' to follow each from its "
    "own entry, or leave censoring out."
)


def _check(options: Options, method: IncidentRecipe) -> None:
    check_choice("weighting", options["weighting"], get_args(ConcordanceWeighting))
    _limit(options["tau"])
    read_landmark(options.get("landmark"))
    if method.counts_pairs and options["span"] is not None:
        refuse_option(method, "span")
    if not method.counts_pairs and options["controls"] == "non_cases":
        raise ValueError(
            f"method={method.name!r} cannot use controls='non_cases'; use method='wmr'."
        )
    if options["weighting"] == "pairs" and options.get("censoring") is not None:
        raise ValueError(
            "weighting='pairs' counts every pair alike, so it cannot use censoring=. Leave "
            "censoring out, or use weighting='survival'."
        )
    for option in ("times", "strata"):
        if not method.counts_pairs and options.get(option) is not None:
            refuse_option(method, option)
    if not is_automatic(times := options.get("times")):
        distinct, counts = np.unique(read_times(times), return_counts=True)
        if counts.max() > 1:
            raise ValueError(
                f"times repeats {listed(distinct[counts > 1])}, so a case could be given either of "
                "two columns. Keep one column for each time."
            )


def _describe(options: Options, method: IncidentRecipe) -> Wording:
    text = f"the concordance{for_cause(options['cause'])}"
    text += "" if options["tau"] is None else f" up to time {_limit(options['tau']):g}"
    if not method.counts_pairs:
        how = method.describe(options)
        how = how._replace(text=f" by {how.text}, weighted by {options['weighting']}")
    elif (censoring := options.get("censoring")) is not None:
        source = GERDS if is_model(censoring) else _UNO
        how = Wording(
            f", corrected for censoring ({source})", (describe_censoring(censoring),), (source,)
        )
    elif options["weighting"] == "survival":
        how = Wording(f", corrected for censoring ({_UNO})", citations=(_UNO,))
    else:
        how = Wording(f" over all usable pairs ({_HARRELL})", citations=(_HARRELL,))
    details, citations = how.details, how.citations
    if (times := options.get("times")) is not None:
        read = "at its case's time"
        if not is_automatic(times):
            grid = read_times(times)
            read = f"at the last of the times ({len(grid)}, {value_range(grid)}) up to its case's"
        details += (f"each pair compared on the whole predicted curves {read} ({_ANTOLINI})",)
        citations += (_ANTOLINI,)
    if options.get("strata") is not None:
        details += (f"pairs formed only within strata of column {options['strata']}",)
    if options["controls"] == "non_cases":
        details += (f"earlier failures from other causes as controls ({_WOLBERS})",)
        citations += (_WOLBERS,)
    details += describe_landmark(options.get("landmark"))
    return Wording(text + how.text, details, citations)


CONCORDANCE = Metric(discrimination("Concordance"), INCIDENT, _describe, _check)


@public_metric
def concordance_index(
    y_true: TargetLike,
    y_score: ArrayLike,
    *,
    tau: float | None = None,
    weighting: ConcordanceWeighting = "survival",
    method: IncidentAUCMethod = "wmr",
    cause: int | None = None,
    controls: Controls = "event_free",
    span: float | None = None,
    gamma: float | None = None,
    times: Times = None,
    strata: ArrayLike | None = None,
    landmark: Landmark = None,
    censoring: CensoringSource = None,
    X: Covariates = None,
    sample_weight: ArrayLike | None = None,
) -> Estimate:
    """Estimate the chance that, of two subjects, the one who fails first has the higher score.

    Parameters
    ----------
    y_true : structured array, DataFrame or dict of columns
        Event and time of each row, and optionally entry and subject; see :func:`make_target`.
    y_score : array-like of shape (n,), or (n, len(times))
        Higher means higher risk: for survival curves, pass one minus them.
    tau : float, optional
        Count only cases up to and including this time. Choose one at which many are still
        followed: a case among the last few can carry most of the weight, which gives a warning.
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
    times : array-like, optional
        The time of each column of `y_score`. A pair is compared on the last column at or before
        its case's time, or on the first for earlier cases. With ``weighting="pairs"`` this is
        Antolini's concordance, ties counting half ("wmr" only).
    strata : array-like of shape (n,), optional
        A label for each row. Pairs are formed within a stratum only, and pooled ("wmr" only). For
        matched sets, make the set the ``subject`` of `y_true` too: an error that takes their rows
        as independent is too large, by 41% for sets of two.
    landmark : float or "entry", optional
        Use only those at risk after this time, with the score that holds just after it. With
        "entry", each subject's clock starts at its own first entry, for `tau` and `times` too.
    censoring : target or estimator, optional
        Where the censoring weights come from, as in :func:`cumulative_dynamic_auc`: another
        target, or a model of the censoring on `X`. Errors are analytic, except that a model other
        than a plain ``CoxPHSurvivalAnalysis`` needs the bootstrap. For "wmr" with
        ``weighting="survival"`` only. Start/stop rows and delayed entry need a `landmark`.
    X : array-like of shape (n, n_features), optional
        The covariates of a censoring model.
    sample_weight : array-like of shape (n,), optional
        Estimates equal those on rows repeated that often; errors treat them as sampling weights.

    Returns
    -------
    Estimate

    References
    ----------
    Harrell FE, Califf RM, Pryor DB, Lee KL, Rosati RA (1982). Evaluating the yield of medical
    tests. JAMA 247, 2543-2546.

    Uno H, Cai T, Pencina MJ, D'Agostino RB, Wei LJ (2011). On the C-statistics for evaluating
    overall adequacy of risk prediction procedures with censored survival data. Statistics in
    Medicine 30, 1105-1117.

    Heagerty PJ, Zheng Y (2005). Survival model predictive accuracy and ROC curves. Biometrics 61,
    92-105.

    Antolini L, Boracchi P, Biganzoli E (2005). A time-dependent discrimination index for survival
    data. Statistics in Medicine 24, 3927-3944.

    Wolbers M, Blanche P, Koller MT, Witteman JCM, Gerds TA (2014). Concordance for prognostic
    models with competing risks. Biostatistics 15, 526-539.

    Gerds TA, Kattan MW, Schumacher M, Yu C (2013). Estimating a time-dependent concordance index
    for survival prediction models with covariate dependent censoring. Statistics in Medicine 32,
    2173-2184.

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
        "times": times,
        "strata": strata,
        "censoring": censoring,
        "X": X,
    }
    recipe, limit = CONCORDANCE.method(options), _limit(tau)
    cohort, code = read_outcome(y_true, cause, sample_weight, y_score=y_score, strata=strata, X=X)
    if (start := read_landmark(landmark)) is not None:
        warn_of_visits_without_subject(cohort)
        cohort = followed_from(cohort, start)
    case_times = _case_times(cohort, code)
    if limit < case_times[0]:
        raise NotEstimableError(
            f"No case occurs by tau={limit:g}; the first is at time {case_times[0]:g}. Raise tau."
        )
    warn_of_rounding(cohort.time, np.array([limit]))
    given = IncidentCensoring(censoring, X, cohort, start, _LATE_ENTRY_FIX)
    case_times = _with_weights(case_times[: case_times.searchsorted(limit, "right")], given.end)
    scores, grid = _read_columns(y_score, cohort, code, tau, times)
    asked = asked_by(options, code, times)
    if start is not None:
        asked["landmark"] = numbers_as_text(start)
    weights = given.fit(code, case_times[-1:], "an earlier tau")
    is_corrected, other_causes = weighting == "survival", controls == "non_cases"
    by_survival = is_corrected and weights is None
    if strata is not None:
        laid_out = Strata.of(cohort, read_strata(strata, cohort))
        sets = _sets_within(laid_out, code, float(case_times[-1]))
        of_case = _column_at(grid, laid_out.time.take(sets.cases))
        columns = Columns(scores.take(laid_out.order, axis=1), of_case, laid_out.stratum)
        within = StratifiedConcordance(laid_out, sets, by_survival, columns, other_causes, weights)
        return _stratified_result(within, laid_out, cohort, cause, y_score, asked, is_corrected)
    if by_survival:
        warn_if_curve_ends_early(cohort, code, limit, "weighting='pairs'")

    statistic: RankConcordance | IntegratedAUC
    used_span = None
    if recipe.counts_pairs:
        sets = RiskSets.at(case_times, cohort, code)
        columns = Columns(scores, _column_at(grid, cohort.time.take(sets.cases)))
        statistic = RankConcordance(cohort, sets, by_survival, columns, other_causes, weights)
    else:
        cases = incident_cases(cohort, code)
        used = cases.sets.times[cases.sets.times <= limit]
        if not used.size:
            raise _no_pair()
        smoothing = recipe.smoothing(cases, scores, options)
        auc, used_span = recipe.build(cases, scores[0], used, smoothing, options), smoothing.span
        sets = RiskSets.at(used, cohort, code)
        statistic = IntegratedAUC(cohort, sets, by_survival, auc)
    name = CONCORDANCE.name(cause)
    result = Estimate(
        statistic, Sample((cohort,)), CONCORDANCE.measure, name, span=used_span, asked=asked
    )
    if np.isnan(result.estimate):
        refuse_no_chance(statistic.case_weights(cohort.weight).weighted_pairs)
        raise _no_pair()
    n_cases, n_controls = float(len(sets.cases)), len(cohort) - len(sets.cases) / 2
    if is_corrected:
        case_weights = statistic.case_weights(cohort.weight)
        warn_of_heavy_case(case_weights, cohort)
        n_cases = effective_cases(case_weights)
    warn_if_backwards(np.array([result.estimate]), n_cases, n_controls, cohort, y_score)
    return result


concordance_index_score = as_score(concordance_index)


def times_of_scores(cohort: Cohort, cause: int, tau: float | None, times: Times) -> Floats:
    """Return the times at which a model's curves are read; without `times`, as one score."""
    if not is_automatic(times):
        return read_times(times)
    case_times, limit = _case_times(cohort, cause), _limit(tau)
    if times is not None:
        return case_times[: max(int(case_times.searchsorted(limit, "right")), 1)]
    # By the end of follow-up, predicted curves have run together and no longer rank subjects.
    return np.array([limit if limit < case_times[-1] else case_times[(len(case_times) - 1) // 2]])


def _case_times(cohort: Cohort, cause: int) -> Floats:
    if not (times := cohort.case_times(cause)).size:
        raise NotEstimableError("No case occurs after the landmark. Choose an earlier one.")
    return times


def _with_weights(case_times: Floats, end: float) -> Floats:
    """Keep the case times up to the `end` of follow-up in the target that gives the weights."""
    if case_times[-1] <= end:
        return case_times
    refuse_end_before_cases(case_times, end)
    warn(
        f"Follow-up in the target of censoring= ends at time {end:g}, so later cases get no "
        f"weight, and this is the concordance up to that time. Set tau={end:g} or less, or leave "
        "censoring out.",
        CensoringWarning,
    )
    return case_times[case_times <= end]


def _read_columns(
    y_score: Any, cohort: Cohort, cause: int, tau: float | None, times: Times
) -> tuple[Floats, Floats]:
    """Return the scores, of shape (columns, rows), and the time of each column."""
    grid = times_of_scores(cohort, cause, tau, times)
    if times is None:
        return read_single_score(y_score, cohort, float(grid[0]))[None], grid
    scores = read_scores(y_score, cohort, grid, times)
    if len(scores) > 1 and not is_automatic(times):
        _warn_of_other_unit(grid, cohort.case_times(cause))
    return scores, grid[: len(scores)]


def _warn_of_other_unit(grid: Floats, case_times: Floats) -> None:
    """Notice times that lie wholly to one side of nearly all the cases."""
    early, late = np.quantile(case_times, [0.05, 0.95])
    if len(case_times) >= 20 and (grid.max() < early or np.sort(grid)[1] > late):
        warn(
            f"times runs from {value_range(grid)} and the cases from {value_range(case_times)}, "
            "so nearly all pairs are compared on one column. Check that times has the unit of "
            "y_true.",
            InputWarning,
        )


def _column_at(grid: Floats, times: Floats) -> Ints:
    """Return the last column at or before each time, or else the first."""
    if len(grid) == 1:
        return np.broadcast_to(np.intp(0), times.shape)
    order = np.argsort(grid)
    return order.take(grid.take(order).searchsorted(times, "right") - 1, mode="clip")


def _sets_within(strata: Strata, cause: int, limit: float) -> RiskSets:
    cohort = strata.cohort
    times = np.unique(cohort.time[(cohort.event == cause) & (strata.time <= limit)])
    return RiskSets.at(times, cohort, cause)


def _stratified_result(
    within: StratifiedConcordance,
    strata: Strata,
    cohort: Cohort,
    cause: Any,
    y_score: Any,
    asked: Asked,
    is_corrected: bool,
) -> Estimate:
    statistic = Assembled([Part(within, np.zeros(1, dtype=np.intp), strata.order)], 1)
    name = f"Stratified concordance{for_cause(cause)}"
    result = Estimate(statistic, Sample((cohort,)), CONCORDANCE.measure, name, asked=asked)
    if np.isnan(result.estimate):
        refuse_no_chance(within.case_weights(strata.cohort.weight).weighted_pairs)
        raise NotEstimableError(
            f"No case has a control in its own stratum ({len(strata):,} strata for "
            f"{len(cohort):,} rows), so there is no pair to compare. Check strata and any tau."
        )
    if cohort.entry is not None and (lost := within.n_unweighted_cases()):
        warn(
            "In some strata everyone at risk fails before others enter, so the Kaplan-Meier curve "
            f"is 0 from then on and {lost} later cases get no weight. Use weighting='pairs', or "
            "start follow-up later.",
            CensoringWarning,
        )
    is_lopsided = False
    if is_corrected:
        cases = within.case_weights(strata.cohort.weight)
        is_lopsided = warn_of_heavy_case(cases._replace(rows=strata.order[cases.rows]), cohort)
    # The size below takes all pairs to count alike, which they are far from if one case is heavy.
    if result.estimate < 0.5 and not is_lopsided:
        size = within.equivalent_size()
        # That size already takes a stratum as a whole, so units that hold strata do not lower it.
        judged = replace(cohort, subject=None, cluster=None) if within.is_matched else cohort
        warn_if_backwards(np.array([result.estimate]), size, size, judged, y_score)
    return result


def _limit(tau: float | None) -> float:
    return np.inf if tau is None else read_number("tau", tau)


def _no_pair() -> NotEstimableError:
    return NotEstimableError(
        "No case has a control that carries weight, so there is no pair to compare. Check the "
        "target and any tau, or use a larger sample."
    )
