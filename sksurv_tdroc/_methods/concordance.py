"""The concordance, as the weighted mean of the incident AUC over the case times."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._counting.column_pairs import ColumnPairs, Columns, EarlierItems, EarlierPairs
from .._counting.risk_sets import CaseControlPairs, RiskSets
from .._counting.sums import ratio, sum_by, sum_from
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort
from .._data.ordering import Ranking
from .mean import event_curve
from .members import Members
from .statistic import Gradient, Statistic


class Units(NamedTuple):
    """Each row's unit, and the derivative of ``sum(load * log(unit))`` in the weights."""

    unit: Floats
    log_gradient: Callable[[Floats], Floats]


class CaseWeights(NamedTuple):
    """For each case, how many pairs it is in, and their total after the units are applied."""

    rows: Ints
    pairs: Floats
    weighted_pairs: Floats


class _PairWeighted(Statistic):
    """Each member of a pair counts its weight times a *unit*.

    For Harrell's C the unit is 1. For survival weighting it is S(T-) / at risk, taken at the
    case's time for both members: that is dF(t) S(t) spread over the pairs, and Uno's weight.
    """

    #: Those who failed from another cause and are controls all the same.
    _others: Ints = np.empty(0, dtype=np.intp)

    def __init__(self, cohort: Cohort, sets: RiskSets, by_survival: bool) -> None:
        self._cohort, self._sets, self._by_survival = cohort, sets, by_survival

    def _units(self, weight: Floats) -> Units:
        if not self._by_survival:
            return Units(np.ones(len(weight)), np.zeros_like)
        curve = event_curve(self._cohort, weight)
        return Units(curve.unit_mass, curve.unit_mass_gradient)

    def _others_by_slot(self, mass: Floats) -> Floats:
        """At each slot, sum the mass of the others who are its cases' partners."""
        return sum_by(self._sets.control_end[self._others], mass, len(self._sets)).cumsum()

    def case_weights(self, weight: Floats) -> CaseWeights:
        sets, others, unit = self._sets, self._others, self._units(weight).unit
        controls, case_unit = sets.control_total(weight).take(sets.case_slots), unit[sets.cases]
        failed, weighted_failed = (
            self._others_by_slot(mass).take(sets.case_slots)
            for mass in (weight[others], weight[others] * unit[others])
        )
        weighted = case_unit * (case_unit * controls + weighted_failed)
        return CaseWeights(sets.cases, controls + failed, weighted)

    def _cases(self, weight: Floats) -> Members:
        # A case counts by the mass of its pairs, which late cases under heavy censoring dominate.
        cases = self.case_weights(weight)
        return Members.of_one("cases", cases.rows, cases.weighted_pairs)

    def members(self, weight: Floats) -> Iterator[Members]:
        yield self._cases(weight)
        is_control = self._sets.is_control(int(self._sets.control_total(weight).argmax()))
        is_control[self._others] = True
        yield Members.of_one("controls", np.flatnonzero(is_control))


class IntegratedAUC(_PairWeighted):
    """The concordance from another method's AUC at each of the case times in `sets`."""

    def __init__(self, cohort: Cohort, sets: RiskSets, by_survival: bool, auc: Statistic) -> None:
        super().__init__(cohort, sets, by_survival)
        self._auc = auc

    def _mean(self, per_slot: Floats, weight: Floats) -> Floats:
        unit, _ = self._units(weight)
        mass = self._sets.case_total(weight * unit**2) * self._sets.control_total(weight)
        used = mass > 0
        return ratio([mass[used] @ per_slot[used]], mass.sum())

    def value(self, weight: Floats) -> Floats:
        return self._mean(self._auc.value(weight), weight)

    def bias(self, weight: Floats) -> Floats:
        return self._mean(np.broadcast_to(self._auc.bias(weight), len(self._sets)), weight)


class RankConcordance(_PairWeighted):
    """The weighted share of pairs in order, each on the column of scores that its case is given.

    With `other_causes`, a case is also paired with those who failed from another cause by its
    time, each with the unit at its own failure (Wolbers 2014).
    """

    analytic = True

    def __init__(
        self,
        cohort: Cohort,
        sets: RiskSets,
        by_survival: bool,
        columns: Columns,
        other_causes: bool,
    ) -> None:
        super().__init__(cohort, sets, by_survival)
        self._pairs: CaseControlPairs | ColumnPairs
        if len(columns.scores) == 1 and columns.stratum is None:
            self._pairs = CaseControlPairs(sets, Ranking(columns.scores[0]).levels(), 0, len(sets))
        else:
            self._pairs = ColumnPairs(sets, columns)
        if other_causes:
            rows = np.flatnonzero(
                (cohort.event > 0) & (cohort.event != cohort.event[sets.cases[0]])
            )
            self._others = rows[sets.control_end.take(rows) < self._slots_end_for(rows)]
        if self._others.size:
            self._earlier_pairs = EarlierPairs.of(sets, self._others, columns)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_earlier" in state:  # as release 0.1.0 stored them
            cases, others = np.arange(len(self._sets.cases)), np.arange(len(self._others))
            items = EarlierItems(cases, others, state["_block"], state["_level"], state["_earlier"])
            self._earlier_pairs = EarlierPairs([items], len(cases), len(others))

    def _slots_end_for(self, rows: Ints) -> Ints:
        """Return the end of the slots whose cases each of these rows could be paired with."""
        return np.full(len(rows), len(self._sets))

    def _cases_after_others(self, per_slot: Floats) -> Floats:
        """For each of the others, sum a quantity over the slots at which it is a partner."""
        return sum_from(per_slot)[self._sets.control_end[self._others]]

    def _partners(
        self, weight: Floats, case_unit: Floats, other_unit: Floats
    ) -> tuple[Floats, Floats]:
        """For each case, its partners' mass with a lower score and in all.

        Each has a row for the event-free partners, and one for those of other causes, if any.
        """
        sets, others = self._sets, self._others
        below = case_unit * self._pairs.controls_below(weight)
        total = case_unit * sets.control_total(weight).take(sets.case_slots)
        if not others.size:
            return below[None], total[None]
        mass = weight[others] * other_unit
        return (
            np.stack([below, self._earlier_pairs.others_below(mass)]),
            np.stack([total, self._others_by_slot(mass)[sets.case_slots]]),
        )

    def value(self, weight: Floats) -> Floats:
        cases = self._sets.cases
        # All but these two are let go before the pairs are counted, to save memory.
        case_unit, other_unit = map(self._units(weight).unit.take, (cases, self._others))
        below, total = self._partners(weight, case_unit, other_unit)
        case_mass = weight.take(cases) * case_unit
        return ratio([(below @ case_mass).sum()], (total @ case_mass).sum())

    def gradient(self, weight: Floats) -> Gradient:
        sets, others = self._sets, self._others
        unit, log_gradient = self._units(weight)
        case_unit = unit.take(sets.cases)
        below, total = self._partners(weight, case_unit, unit.take(others))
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
        load[sets.cases] = case_mass * (excess[0] + excess.sum(axis=0))
        if others.size:
            later = self._cases_after_others(sum_by(sets.case_slots, case_mass, len(sets)))
            above = self._earlier_pairs.cases_above(case_mass)
            as_other = unit[others] * (above - concordance * later)
            slope[others] += as_other
            load[others] = weight[others] * as_other
        slope += log_gradient(load)
        return lambda coefficients: coefficients[0] / all_pairs * slope
