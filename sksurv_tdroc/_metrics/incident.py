"""The incident/dynamic AUC."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._counting.risk_sets import RiskSets, comparable_case_times, count_controls
from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort, read_outcome
from .._data.horizons import Times, automatic_times, is_automatic, read_times, warn_of_rounding
from .._data.messages import NotEstimableError
from .._data.scores import read_scores
from .._methods import windows as smoothing
from .._methods.combinations import Assembled, Part
from .._methods.mean_rank import WeightedMeanRank, default_span, mean_ranks
from .._methods.statistic import AUCMethod
from .._results.auc_curve import AUCCurve
from .._results.timeline import Timeline
from .calling import as_score, public_metric
from .method_options import check_options, is_cv
from .reweighting import Reweighting
from .undefined import explain_undefined


@public_metric
def incident_dynamic_auc(
    y_true: Any,
    y_score: ArrayLike,
    times: Times = None,
    *,
    method: str = "wmr",
    cause: int | None = None,
    span: float | str | None = None,
    bandwidth: float | str | None = None,
    gamma: float | None = None,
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
    sample_weight : array-like of shape (n,), optional
        Estimates equal those on rows repeated that often; errors treat them as sampling weights.

    Returns
    -------
    AUCCurve
        NaN, with one warning, at horizons where nobody is at risk.

    Notes
    -----
    With some twenty cases in a window (``n_cases``), 95% intervals of "wmr" cover about 89% to 94%.
    Cox reweighting sinks towards 0.5 when only a handful are at risk.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import incident_dynamic_auc
    >>> X, y = load_gbsg2()
    >>> incident_dynamic_auc(y, X["pnodes"], times=[365, 1825]).estimate.round(2)
    array([0.66, 0.6 ])
    """
    check_options("incident_dynamic_auc", method, span=span, bandwidth=bandwidth, gamma=gamma)
    fixed_width = None if bandwidth is None or is_cv(bandwidth) else float(bandwidth)
    cohort, code = read_outcome(y_true, cause, sample_weight, y_score=y_score)
    sets = case_risk_sets(cohort, code)

    horizons = _horizons(times, cohort, code, sets)
    warn_of_rounding(cohort.time, horizons)
    scores = read_scores(y_score, cohort, horizons, times)
    reasons = _reasons_undefined(cohort, sets, horizons, method, fixed_width)
    defined = np.flatnonzero(~np.any(list(reasons.values()), axis=0))
    columns = (
        [(scores[0], defined)]
        if len(scores) == 1
        else [(scores[k], np.array([k])) for k in defined]
    )
    columns = columns if defined.size else []

    parts: list[Part[AUCMethod]]
    used_span: float | None
    used_bandwidth = None
    if method == "wmr":
        used_span, used_bandwidth = _rank_smoothing(
            span, fixed_width or bandwidth, sets, scores, cohort
        )
        windows = smoothing.windows_at(sets.times, horizons, used_span, used_bandwidth)
        parts = [
            Part(WeightedMeanRank(cohort, sets, score, horizons[own], windows.select(own)), own)
            for score, own in columns
        ]
    else:
        reweighting = Reweighting(cohort, code, sets, method, span, gamma)
        used_span = reweighting.span
        windows = smoothing.windows_at(sets.times, horizons, used_span, None)
        parts = [Part(reweighting.auc(score, horizons[own]), own) for score, own in columns]

    n_cases: Ints = np.zeros(len(horizons), dtype=np.intp)
    n_cases[defined] = windows.select(defined).count_within(sets.case_slots)
    what_works = (
        f"Cases with controls occur from time {sets.times[0]:.10g} to {sets.times[-1]:.10g}."
    )
    advice = explain_undefined(horizons, reasons, what_works)
    return AUCCurve(
        Assembled(parts, len(horizons)),
        Timeline(cohort, code, horizons, advice=advice),
        "Incident/dynamic AUC" + ("" if cause is None else f" for cause {code}"),
        counts=(n_cases, count_controls(cohort, horizons)),
        incident=True,
        span=used_span,
        bandwidth=used_bandwidth,
    )


incident_dynamic_auc_score = as_score(incident_dynamic_auc)


def case_risk_sets(cohort: Cohort, cause: int) -> RiskSets:
    """Return the risk sets at the case times that have a control."""
    times = comparable_case_times(cohort, cause)
    if not times.size:
        raise NotEstimableError(
            "No case has a control: everyone else at risk at a case's time fails then too. Check "
            "the target, or use a larger sample."
        )
    return RiskSets.at(times, cohort, cause)


def _horizons(times: Any, cohort: Cohort, cause: int, sets: RiskSets) -> Floats:
    if not is_automatic(times):
        return read_times(times)
    if times is not None:
        return sets.times
    horizons = automatic_times(times, cohort.case_times(cause))
    horizons = horizons[count_controls(cohort, horizons) > 0]
    return horizons if horizons.size else sets.times


def _reasons_undefined(
    cohort: Cohort, sets: RiskSets, horizons: Floats, method: str, bandwidth: float | None
) -> dict[str, Bools]:
    reasons = {
        "follow-up has ended": horizons > cohort.time[-1],
        "no control is at risk": count_controls(cohort, horizons, and_failing=method == "wmr") == 0,
    }
    if bandwidth is not None:
        start, stop = smoothing.bandwidth_ranges(sets.times, horizons, bandwidth)
        reasons["no case within the bandwidth"] = stop <= start
    return reasons


def _rank_smoothing(
    span: Any, bandwidth: Any, sets: RiskSets, scores: Floats, cohort: Cohort
) -> tuple[float | None, float | None]:
    """Return the span and the bandwidth, one of which is None."""
    if is_cv(span) or is_cv(bandwidth):
        ranks = [mean_ranks(sets, score, cohort.weight) for score in scores]
        cases = sets.case_total(cohort.weight)
        if bandwidth is None:
            return smoothing.cross_validated_span(ranks, cases), None
        return None, smoothing.cross_validated_bandwidth(ranks, cases, sets.times)
    if bandwidth is not None:
        return None, bandwidth
    return default_span(len(sets)) if span is None else float(span), None
