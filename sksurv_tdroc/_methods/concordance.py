"""The concordance, as the weighted mean of the incident AUC over the case times."""

from collections.abc import Iterator

import numpy as np

from .._counting.dominance import Dominance, earlier_higher
from .._counting.product_limit import ProductLimit
from .._counting.risk_sets import CaseControlPairs, RiskSets
from .._counting.sums import ratio, sum_by, sum_from
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort
from .._data.ordering import Ranking
from .mean import event_curve
from .members import Members
from .statistic import Gradient, Statistic


class _PairWeighted(Statistic):
    """Each member of a pair counts its weight times a *unit*.

    For Harrell's C the unit is 1. For survival weighting it is S(T-) / at risk, taken at the
    case's time for both members: that is dF(t) S(t) spread over the pairs, and Uno's weight.
    """

    #: Those who failed from another cause and are controls all the same.
    _others: Ints = np.empty(0, dtype=np.intp)

    def __init__(self, cohort: Cohort, sets: RiskSets, by_survival: bool) -> None:
        self._cohort, self._sets, self._by_survival = cohort, sets, by_survival

    def _units(self, weight: Floats) -> tuple[Floats, ProductLimit | None]:
        if not self._by_survival:
            return np.ones(len(weight)), None
        curve = event_curve(self._cohort, weight)
        return curve.unit_mass, curve

    def members(self, weight: Floats) -> Iterator[Members]:
        sets, (unit, _) = self._sets, self._units(weight)
        controls, case_unit = sets.control_total(weight), unit.take(sets.cases)
        others = self._others
        failed = sum_by(sets.control_end[others], weight[others] * unit[others], len(sets)).cumsum()
        # A case counts by the mass of its pairs, which late cases under heavy censoring dominate.
        partners = case_unit * controls.take(sets.case_slots) + failed.take(sets.case_slots)
        yield Members.of_one("cases", sets.cases, case_unit * partners)
        is_control = sets.is_control(int(controls.argmax()))
        is_control[self._others] = True
        yield Members.of_one("controls", np.flatnonzero(is_control))


class IntegratedAUC(_PairWeighted):
    """The concordance from another method's AUC at each of the case times in `sets`."""

    def __init__(self, cohort: Cohort, sets: RiskSets, by_survival: bool, auc: Statistic) -> None:
        super().__init__(cohort, sets, by_survival)
        self._auc = auc

    def value(self, weight: Floats) -> Floats:
        unit, _ = self._units(weight)
        mass = self._sets.case_total(weight * unit**2) * self._sets.control_total(weight)
        used = mass > 0
        return ratio([mass[used] @ self._auc.value(weight)[used]], mass.sum())


class RankConcordance(_PairWeighted):
    """The weighted share of pairs in order.

    With `other_causes`, a case is also paired with those who failed from another cause by its
    time, each with the unit at its own failure (Wolbers 2014).
    """

    analytic = True

    def __init__(
        self, cohort: Cohort, sets: RiskSets, by_survival: bool, score: Floats, other_causes: bool
    ) -> None:
        super().__init__(cohort, sets, by_survival)
        level = Ranking(score).levels()
        self._pairs = CaseControlPairs(sets, level, 0, len(sets))
        if other_causes:
            is_other = (cohort.event > 0) & (cohort.event != cohort.event[sets.cases[0]])
            self._others = np.flatnonzero(is_other & (sets.control_end < len(sets)))
        if self._others.size:
            # In reversed time, those who failed by a case's time come after it.
            forward = np.r_[2 * sets.case_slots + 1, 2 * sets.control_end[self._others]]
            self._block = 2 * len(sets) - forward
            self._level = level[np.r_[sets.cases, self._others]]
            self._earlier = Dominance(self._block, self._level)

    def _partners(self, weight: Floats, unit: Floats) -> tuple[Floats, Floats]:
        """For each case, its partners' mass with a lower score and in all.

        Each has shape (2, cases): the event-free partners, then those of other causes.
        """
        sets, others = self._sets, self._others
        below, total = np.zeros((2, 2, len(sets.cases)))
        case_unit = unit.take(sets.cases)
        below[0] = case_unit * self._pairs.controls_below(weight)
        total[0] = case_unit * sets.control_total(weight).take(sets.case_slots)
        if others.size:
            mass = weight[others] * unit[others]
            below[1] = self._earlier.later_lower(np.r_[below[1], mass])[: len(sets.cases)]
            total[1] = sum_by(sets.control_end[others], mass, len(sets)).cumsum()[sets.case_slots]
        return below, total

    def value(self, weight: Floats) -> Floats:
        unit, _ = self._units(weight)
        below, total = self._partners(weight, unit)
        case_mass = (weight * unit).take(self._sets.cases)
        return ratio([np.sum(below @ case_mass)], np.sum(total @ case_mass))

    def gradient(self, weight: Floats) -> Gradient:
        sets, others = self._sets, self._others
        unit, curve = self._units(weight)
        below, total = self._partners(weight, unit)
        case_unit = unit.take(sets.cases)
        case_mass = weight.take(sets.cases) * case_unit
        all_pairs = np.sum(total @ case_mass)
        concordance = np.sum(below @ case_mass) / all_pairs
        excess = below - concordance * total

        per_control = case_mass * case_unit
        slope = self._pairs.cases_above(per_control)
        per_slot = sum_by(sets.case_slots, per_control, len(sets))
        slope -= concordance * sets.over_control_slots(per_slot)
        slope[sets.cases] += case_unit * excess.sum(axis=0)
        # The derivative in the log of each unit; an event-free pair has the case's unit twice.
        load = np.zeros(len(weight))
        load[sets.cases] = case_mass * (2 * excess[0] + excess[1])
        if others.size:
            items = np.r_[case_mass, np.zeros(len(others))]
            above = earlier_higher(self._block, self._level, items)[len(case_mass) :]
            later = sum_from(sum_by(sets.case_slots, case_mass, len(sets)))
            as_other = unit[others] * (above - concordance * later[sets.control_end[others]])
            slope[others] += as_other
            load[others] = weight[others] * as_other
        if curve is not None:
            slope += curve.unit_mass_gradient(load)
        return lambda coefficients: coefficients[0] / all_pairs * slope
