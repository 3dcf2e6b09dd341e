"""The incident/dynamic AUC."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._counting.risk_sets import RiskSets, comparable_case_times, count_controls
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, read_outcome
from .._data.horizons import automatic_times, is_automatic, read_times, warn_of_rounding
from .._data.messages import NotEstimableError
from .._data.scores import read_scores
from .._data.typing import (
    CensoringSource,
    Covariates,
    IncidentAUCMethod,
    Smoothing,
    TargetLike,
    Times,
)
from .._methods.catalogue import INCIDENT
from .._methods.censoring_curves import refuse_no_chance
from .._methods.combinations import Assembled, Part
from .._methods.incident import IncidentCases
from .._methods.windows import windows_at
from .._results.asked import asked_by
from .._results.auc_curve import AUCCurve
from .._results.measure import discrimination
from .._results.timeline import Timeline
from .calling import as_score, public_metric
from .censoring_option import IncidentCensoring, refuse_end_before_cases
from .description import Metric, describe_curve
from .direction import warn_if_backwards
from .undefined import explain_undefined

INCIDENT_AUC = Metric(
    discrimination("Incident/dynamic AUC"),
    INCIDENT,
    partial(describe_curve, "the incident/dynamic AUC", "averaged by incidence"),
)

_LATE_ENTRY_FIX = (
    "Leave censoring out, or use concordance_index or cumulative_dynamic_auc with landmark=."
)


@public_metric
def incident_dynamic_auc(
    y_true: TargetLike,
    y_score: ArrayLike,
    times: Times = None,
    *,
    method: IncidentAUCMethod = "wmr",
    cause: int | None = None,
    span: Smoothing = None,
    bandwidth: Smoothing = None,
    gamma: float | None = None,
    censoring: CensoringSource = None,
    X: Covariates = None,
    sample_weight: ArrayLike | None = None,
) -> AUCCurve:
    """Estimate how well a score picks out, among those at risk at a time, who fails then.

    Parameters
    ----------
    y_true : structured array, DataFrame or dict of columns
        Event and time of each row, and optionally entry and subject; see :func:`make_target`.
    y_score : array-like of shape (n,) or (n, len(times))
        Higher means higher risk. Column k is used at ``times[k]``.
    times : float, array-like or "all", optional
        The horizons, as in :func:`cumulative_dynamic_auc`.
    method : {"wmr", "cox", "schoenfeld", "local_cox"}, default="wmr"
        The weighted mean rank, or Cox reweighting with one coefficient, with smoothed Schoenfeld
        residuals or with a local linear partial likelihood.
    cause : int, optional
        The cause whose failures are the cases; needed if there are several.
    span : float or "cv", optional
        The share of the D case times in each window. The default is 0.4 D^(-1/5) for "wmr", which
        can also choose it by leave-one-out "cv", and D^(-1/5) for "schoenfeld" and "local_cox".
    bandwidth : float or "cv", optional
        For "wmr", instead of `span`: the half-width of the window in time.
    gamma : float, optional
        For "cox": the score's coefficient, fitted by default.
    censoring : target or estimator, optional
        For "wmr": weight cases and controls by their inverse chance of being followed, from
        another target or from a model of the censoring on `X`, as in
        :func:`cumulative_dynamic_auc`. Errors are analytic, except that a model other than a plain
        ``CoxPHSurvivalAnalysis`` needs the bootstrap. Not for start/stop rows or delayed entry.
    X : array-like of shape (n, n_features), optional
        The covariates of a censoring model.
    sample_weight : array-like of shape (n,), optional
        Estimates equal those on rows repeated that often; errors treat them as sampling weights.

    Returns
    -------
    AUCCurve
        NaN, with one warning, at horizons where nobody is at risk.

    Notes
    -----
    Cox reweighting sinks towards 0.5 when only a handful are at risk.

    References
    ----------
    Heagerty PJ, Zheng Y (2005). Survival model predictive accuracy and ROC curves. Biometrics 61,
    92-105.

    Saha-Chaudhuri P, Heagerty PJ (2013). Non-parametric estimation of a time-dependent predictive
    accuracy curve. Biostatistics 14, 42-59.

    Gerds TA, Kattan MW, Schumacher M, Yu C (2013). Estimating a time-dependent concordance index
    for survival prediction models with covariate dependent censoring. Statistics in Medicine 32,
    2173-2184.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import incident_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> incident_dynamic_auc(y, X["pnodes"], times=[365, 1825]).estimate.round(2)
    array([0.66, 0.6 ])
    """
    options: dict[str, Any] = {"method": method, "span": span, "bandwidth": bandwidth}
    options |= {"gamma": gamma, "censoring": censoring, "X": X}
    recipe = INCIDENT_AUC.method(options)
    cohort, code = read_outcome(y_true, cause, sample_weight, y_score=y_score, X=X)
    given = IncidentCensoring(censoring, X, cohort, None, _LATE_ENTRY_FIX)
    cases = incident_cases(cohort, code, given.end)
    sets = cases.sets

    horizons = _horizons(times, cohort, code, sets, given.end)
    warn_of_rounding(cohort.time, horizons)
    scores = read_scores(y_score, cohort, horizons, times)
    reasons = {"follow-up has ended": horizons > min(cohort.time[-1], given.end)}
    reasons |= recipe.undefined(cases, horizons, options)
    defined = np.flatnonzero(~np.any(list(reasons.values()), axis=0))
    if defined.size:
        cases = cases._replace(censoring=given.fit(code, horizons[defined], "earlier times"))
    smoothing = recipe.smoothing(cases, scores, options)
    columns = (
        [(scores[k], np.array([k])) for k in defined] if len(scores) > 1 else [(scores[0], defined)]
    )
    parts = [
        Part(recipe.build(cases, score, horizons[own], smoothing, options), own)
        for score, own in columns
        if own.size
    ]

    windows = windows_at(sets.times, horizons[defined], *smoothing)
    n_cases: Ints = np.zeros(len(horizons), dtype=np.intp)
    n_cases[defined] = windows.count_within(sets.case_slots)
    what_works = (
        f"Cases with controls occur from time {sets.times[0]:.10g} to {sets.times[-1]:.10g}."
    )
    advice = explain_undefined("AUC", horizons, reasons, what_works)
    auc = AUCCurve(
        Assembled(parts, len(horizons)),
        Timeline(cohort, code, horizons, advice=advice, asked=asked_by(options, code)),
        INCIDENT_AUC.measure,
        INCIDENT_AUC.name(cause),
        counts=(n_cases, count_controls(cohort, horizons)),
        incident=True,
        span=smoothing.span,
        bandwidth=smoothing.bandwidth,
    )
    if cases.censoring is not None:
        refuse_no_chance(auc.estimate[defined])
    # Windows that lie apart hold different cases, which all bear on the direction.
    spanned = sets.case_slots.searchsorted(
        [windows.start.min(initial=len(sets)), windows.stop.max(initial=0)]
    )
    n_involved = min(n_cases.sum(), spanned[1] - spanned[0])
    warn_if_backwards(auc.estimate, n_involved, auc.n_controls, cohort, y_score)
    return auc


incident_dynamic_auc_score = as_score(incident_dynamic_auc)


def incident_cases(cohort: Cohort, cause: int, end: float = np.inf) -> IncidentCases:
    """Return the cases that have a control, up to the `end` of any censoring weights."""
    times = comparable_case_times(cohort, cause)
    if not times.size:
        raise NotEstimableError(
            "No case has a control: everyone else at risk at a case's time fails then too. Check "
            "the target, or use a larger sample."
        )
    refuse_end_before_cases(times, end)
    return IncidentCases(cohort, cause, RiskSets.at(times[times <= end], cohort, cause))


def _horizons(times: Any, cohort: Cohort, cause: int, sets: RiskSets, end: float) -> Floats:
    if not is_automatic(times):
        return read_times(times)
    if times is not None:
        return sets.times
    horizons = automatic_times(times, cohort.case_times(cause))
    horizons = horizons[(count_controls(cohort, horizons) > 0) & (horizons <= end)]
    return horizons if horizons.size else sets.times
