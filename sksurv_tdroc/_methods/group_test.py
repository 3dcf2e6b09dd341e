"""Whether groups differ in their risk: the log-rank test, and Gray's (1988) for competing risks.

Both compare each group's cases with the number that it would have if the groups were alike. Gray's
test keeps those who failed from another cause in the risk set, for as long as they would have been
followed.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from .._counting.sums import ratio, sum_by
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort


class GroupTest(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    pvalue: float
    #: The fewest cases that any group would have if the groups were alike, counted as rows.
    least_expected: float


def compare_groups(cohort: Cohort, cause: int, group: Ints) -> GroupTest:
    """Test over the whole follow-up. `group` has codes from 0, all of which occur.

    With unequal weights or related rows, the usual variance can be far too small. The variance
    from the subjects' influences allows for both, but fails where a group has few cases. So both
    are tried, and the more cautious answer is given.
    """
    tables = _Tables(cohort, cause, group)
    statistic, freedom = _quadratic_form(tables.excess, tables.covariance())
    has_related_rows = cohort.unit is not None and np.bincount(cohort.unit).max() > 1
    if freedom and (has_related_rows or np.ptp(cohort.weight) > 0):
        influences = np.array(
            [tables.weight * tables.gradient(k) for k in range(len(tables.excess))]
        )
        if cohort.unit is not None:
            influences = np.array([sum_by(cohort.unit, own, 0) for own in influences])
        statistic = min(statistic, _quadratic_form(tables.excess, influences @ influences.T)[0])
    if not freedom:
        return GroupTest(np.nan, 0, np.nan, 0.0)
    least_expected = float((tables.expected / tables.weight_of_a_case).min())
    return GroupTest(statistic, freedom, float(chi2.sf(statistic, freedom)), least_expected)


def _quadratic_form(excess: Floats, covariance: Floats) -> tuple[float, int]:
    """Return the chi-squared statistic and its degrees of freedom, the rank of the covariance."""
    variances, directions = np.linalg.eigh(covariance)
    varies = variances > 1e-10 * max(variances.max(), 1e-10)
    return float(((excess @ directions)[varies] ** 2 / variances[varies]).sum()), int(varies.sum())


def _before(values: Floats) -> Floats:
    """Along the times, sum the values at the earlier ones."""
    total = np.zeros_like(values)
    np.cumsum(values[..., :-1], axis=-1, out=total[..., 1:])
    return total


def _after(values: Floats) -> Floats:
    return _before(values[..., ::-1])[..., ::-1]


def _for_ties(n_failing: Floats, n_at_risk: Floats) -> Floats:
    """Return the hypergeometric variance's correction for tied failures, (n - d) / (n - 1)."""
    return 1 - ratio((n_failing - 1).clip(0), n_at_risk - 1, 0.0)


class _Tables:
    """Sums of weights, with a row for each group and a column for each time of an event."""

    def __init__(self, cohort: Cohort, cause: int, group: Ints) -> None:
        self.weight, self._group = cohort.weight / cohort.weight.mean(), group
        self._is_case = cohort.event == cause
        self._is_other = (cohort.event > 0) & ~self._is_case
        # Events come first at a time, so a new column starts with the first row of such a time.
        starts_column = (cohort.event > 0) & np.r_[True, cohort.time[1:] != cohort.time[:-1]]
        # Column 0 is for those who are censored before any event.
        self._column = starts_column.cumsum()
        shape = int(group.max()) + 1, int(self._column[-1]) + 1
        cell = group * shape[1] + self._column
        leaving, self.cases, self.others = (
            sum_by(cell, self.weight * counted, shape[0] * shape[1]).reshape(shape)
            for counted in (True, self._is_case, self._is_other)
        )
        self.at_risk = leaving + _after(leaving)
        self.all_cases = self.cases.sum(axis=0)
        self._has_competing_risks = bool(self._is_other.any())
        self.risk_set = self.at_risk
        if self._has_competing_risks:
            self.risk_set = self._followed * (1 - _before(self._incidence_steps))
        self.share = ratio(self.risk_set, self.risk_set.sum(axis=0), 0.0)
        self.expected = self.share @ self.all_cases
        self.excess = self.cases.sum(axis=1) - self.expected

    @cached_property
    def _survival(self) -> Floats:
        """Each group's Kaplan-Meier curve for events of any cause, just after each time."""
        hazard = ratio(self.cases + self.others, self.at_risk, 0.0)
        survival: Floats = np.where(hazard < 1 - 1e-12, 1 - hazard, 0).cumprod(axis=1)
        return survival

    @cached_property
    def _followed(self) -> Floats:
        """The weight that would be at risk if there were no events: only censoring lowers it."""
        just_before = np.column_stack([np.ones(len(self.cases)), self._survival[:, :-1]])
        return ratio(self.at_risk, just_before, 0.0)

    @cached_property
    def _incidence_steps(self) -> Floats:
        return ratio(self.cases, self._followed, 0.0)

    @cached_property
    def weight_of_a_case(self) -> Floats:
        """For each group, the factor by which its weights enlarge the variance of its cases.

        A group may have no case, so one of the group's mean weight is added to each.
        """
        size, of_cases = len(self.cases), self.weight * self._is_case
        mean = sum_by(self._group, self.weight, size) / np.bincount(self._group)
        squares, total = (sum_by(self._group, each, size) for each in (of_cases**2, of_cases))
        return ratio(squares + mean**2, total + mean)

    def covariance(self) -> Floats:
        """Return the covariance of `excess` if the groups are alike, and the rows independent."""
        parts = self._gray_part if self._has_competing_risks else self._log_rank_part
        return np.asarray(sum(w * parts(k) for k, w in enumerate(self.weight_of_a_case)))

    def _contrast(self, share: Floats, k: int) -> Floats:
        """Return how a case in group k changes each group's excess, at each time."""
        contrast = -share
        contrast[k] += 1
        return contrast

    @cached_property
    def _case_variance(self) -> Floats:
        for_ties = _for_ties(self.all_cases, self.at_risk.sum(axis=0)).clip(0)
        return np.asarray(self.all_cases * for_ties)

    def _log_rank_part(self, k: int) -> Floats:
        """Return what the cases of group k add to the covariance."""
        contrast = self._contrast(self.share, k)
        part: Floats = (contrast * (self.share[k] * self._case_variance)) @ contrast.T
        return part

    @cached_property
    def _pooled(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The groups' shares of the followed, and the incidence that they have in common.

        The incidence is given as its steps, one minus itself after each, and its hazard.
        """
        total = self._followed.sum(axis=0)
        steps = ratio(self.all_cases, total, 0.0)
        spared = 1 - steps.cumsum()
        return ratio(self._followed, total, 0.0), steps, spared, ratio(steps, spared + steps, 0.0)

    def _gray_part(self, k: int) -> Floats:
        """Return what the failures in group k add to the covariance, after Gray (1988)."""
        share, steps, spared, hazard = self._pooled
        followed, survival = self._followed[k], self._survival[k]
        at_once = followed * self._contrast(share, k)
        # A failure also changes the group's later risk sets, through its curves.
        later, per_survivor = _after(at_once * hazard), ratio(spared, survival, 0.0)
        of_case, of_other = at_once + (1 - per_survivor) * later, per_survivor * later
        like_group_k = ratio(self.at_risk[k], share[k], 0.0)
        case_variance = ratio(steps, followed, 0.0) * _for_ties(self.all_cases, like_group_k)
        other_variance = ratio(self.others[k], followed**2, 0.0)
        other_variance *= _for_ties(self.others[k], self.at_risk[k]).clip(0)
        part: Floats = (of_case * case_variance) @ of_case.T
        return part + (of_other * other_variance) @ of_other.T

    def gradient(self, k: int) -> Floats:
        """Differentiate the excess of group k in the rows' weights."""
        in_cases = np.zeros_like(self.cases) - self.share[k]
        in_cases[k] += 1
        in_risk_set = -in_cases * ratio(self.all_cases, self.risk_set.sum(axis=0), 0.0)
        in_at_risk, in_others = in_risk_set, np.zeros_like(in_cases)
        if self._has_competing_risks:
            # The risk set is at_risk (1 - F) / S, with the group's curves F and S just before.
            per_at_risk = ratio(1.0, self.at_risk, 0.0)
            per_left = ratio(1.0, self.at_risk - self.cases - self.others, 0.0)
            per_left *= self._survival > 0
            in_steps = _after(-in_risk_set * self._followed)
            # Both terms are proportional to at_risk / S, or to its inverse.
            in_log_followed = in_risk_set * self.risk_set - in_steps * self._incidence_steps
            in_log_factors = -_after(in_log_followed)
            in_others = -in_log_factors * per_left
            in_cases += in_others + ratio(in_steps, self._followed, 0.0)
            in_at_risk = in_log_followed * per_at_risk + in_log_factors * (per_left - per_at_risk)
        cell = self._group, self._column
        slope: Floats = in_at_risk.cumsum(axis=1)[cell]
        slope += in_cases[cell] * self._is_case + in_others[cell] * self._is_other
        return slope
