"""Noticing a score that predicts censoring, which the default estimates take to be unrelated."""

import numpy as np
from scipy.special import chdtrc

from .._counting.newton import solve
from .._counting.risk_sets import RiskSets
from .._counting.sums import mass_below, ratio, sum_by
from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort, sort_target
from .._data.landmark import followed_from
from .._data.ordering import Ranking
from .._data.target import Target
from .._methods.censoring import OwnCensoring
from .._methods.cumulative import CumulativeGroups
from .._methods.ipcw import IPCW
from .._methods.mean import Incidence

# The chance of a false alarm, over all the scores that are looked at.
_LEVEL = 0.01
# A bias of this many standard errors costs a 95% interval half a point of its coverage.
_LEAST_SHIFT = 0.2


def censoring_matters(
    target: Target,
    score: Floats,
    horizon: float | None,
    *,
    cause: int | None = None,
    landmark: float | None = None,
    weight: Floats | None = None,
    folds: Ints | None = None,
    n_scores: int = 1,
) -> bool:
    """Tell whether a score predicts the censoring before `horizon`, if any, enough to matter.

    It does if a log-rank test for a trend or a bend along the score's ranks finds so, and allowing
    for that would move the AUC or the observed risk by a fair part of its standard error. With
    late entry and no landmark there are no such estimates, and the test alone decides.

    `score` and `weight` have a value for each row of `target`; rows without a score are left out.
    `n_scores` is the number of scores that are looked at in this cohort, which share the level.

    With `folds`, a label for each row, rows are compared only within their own fold. Folds in
    calendar order differ in their follow-up, and each fold's model has a scale of its own, so
    across folds a score would seem to predict censoring.
    """
    weight = np.where(np.isnan(score), 0.0, 1.0 if weight is None else weight)
    if not weight.any():
        return False
    cohort = sort_target(target, weight / weight.max())
    cohort = followed_from(cohort, landmark)
    cause = 1 if cause is None else cause
    if not (case_times := cohort.case_times(cause)).size:
        return False
    if horizon is None or horizon > cohort.time[-1]:  # then take a late one that has controls
        horizon = float(np.quantile(case_times, 0.9, method="lower"))
    groups = CumulativeGroups(cohort, cause, True, np.array([float(horizon)]))
    lost = _is_lost(cohort) & (np.arange(len(cohort)) < groups.cuts[0])
    if not lost.any():
        return False
    score = np.asarray(score, dtype=np.float64).take(cohort.rows)
    fold = np.zeros(len(cohort), dtype=np.intp) if folds is None else folds.take(cohort.rows)
    ranks, residuals, information = _stratified_log_rank(cohort, lost, score, fold)
    residuals = np.array([_by_unit(own, cohort.unit) for own in residuals])
    excess = residuals.sum(axis=1)
    # Each variance is too small in its own way where few are lost, so both have to agree.
    step, by_model = (solve(v, excess)[0] for v in (residuals @ residuals.T, information))
    if chdtrc(len(excess), max(min(step @ excess, by_model @ excess), 0)) > _LEVEL / n_scores:
        return False
    return cohort.entry is not None or _moves_estimates(groups, Ranking(ranks), step @ residuals)


def _is_lost(cohort: Cohort) -> Bools:
    """A row's end is no loss to follow-up if its subject has a later row."""
    lost: Bools = cohort.event == 0
    if cohort.entry is not None and cohort.subject is not None:
        last = np.zeros(cohort.subject.max() + 1)
        np.maximum.at(last, cohort.subject, cohort.time)
        lost &= cohort.time == last.take(cohort.subject)
    return lost


def _rank_terms(ranking: Ranking, weight: Floats) -> Floats:
    """Return the ranks, from -1 to 1, and their squares. No outlier can then carry the test."""
    rank = 2 * ranking.by_row(mass_below(ranking.by_level(weight))) / weight.sum() - 1
    return np.array([rank, rank**2])


def _stratified_log_rank(
    cohort: Cohort, lost: Bools, score: Floats, fold: Ints
) -> tuple[Floats, Floats, Floats]:
    """Return each row's rank within its fold, and then `_log_rank`'s results over all folds."""
    ranks, residuals = np.zeros(len(cohort)), np.zeros((2, len(cohort)))
    information = np.zeros((2, 2))
    for label in np.unique(fold):
        rows = np.flatnonzero(fold == label)
        own = Cohort(
            time=cohort.time[rows],
            event=cohort.event[rows],
            entry=None if cohort.entry is None else cohort.entry[rows],
            subject=None,
            weight=cohort.weight[rows],
            rows=rows,
            n_input=len(cohort),
        )
        terms = _rank_terms(Ranking(score[rows]), own.weight)
        ranks[rows] = terms[0]
        if lost[rows].any():
            residuals[:, rows], own_information = _log_rank(own, lost[rows], terms)
            information += own_information
    return ranks, residuals, information


def _log_rank(cohort: Cohort, lost: Bools, terms: Floats) -> tuple[Floats, Floats]:
    """Return each row's part in the observed less the expected terms of those who are lost.

    Also the variance of their sum, for independent rows and one hazard of censoring.
    """
    weight, times = cohort.weight, np.unique(cohort.time[lost])
    # Those who fail at a time have left when others are lost at it, just as controls are defined.
    sets, slot = RiskSets.at(times, cohort, 0), times.searchsorted(cohort.time[lost])
    per_at_risk = ratio(1.0, sets.control_total(weight), 0.0)
    hazard = sum_by(slot, weight[lost], len(times)) * per_at_risk
    means = np.array([sets.control_total(weight * term) * per_at_risk for term in terms])
    expected_means = np.array([sets.over_control_slots(hazard * mean) for mean in means])
    residuals = expected_means - terms * sets.over_control_slots(hazard)
    residuals[:, lost] += terms[:, lost] - means.take(slot, axis=1)
    varies, squares = hazard * (1 - hazard).clip(0), weight**2  # less where many are lost at once
    sums = np.array([sets.control_total(squares * term) for term in terms])
    cross = (means * varies) @ sums.T
    information = (terms * (squares * sets.over_control_slots(varies))) @ terms.T - cross - cross.T
    information += (means * (varies * sets.control_total(squares))) @ means.T
    return residuals * weight, information


def _by_unit(per_row: Floats, unit: Ints | None) -> Floats:
    return per_row if unit is None else sum_by(unit, per_row, 0)


def _moves_estimates(groups: CumulativeGroups, ranking: Ranking, imbalance: Floats) -> bool:
    """To first order, a censoring model shifts an estimate by its influence times `imbalance`."""
    cohort = groups.cohort
    if not (groups.n_cases[0] and groups.n_controls[0]):
        return False
    auc = IPCW(groups, [ranking], OwnCensoring())
    for statistic in (auc, Incidence(cohort, groups.cause, groups.times)):
        slope = statistic.gradient(cohort.weight)(np.ones(1))
        influence = _by_unit(cohort.weight * slope, cohort.unit)
        if abs(influence @ imbalance) > _LEAST_SHIFT * np.linalg.norm(influence):
            return True
    return False
