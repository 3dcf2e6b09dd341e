"""The concordance, as the weighted mean of the incident AUC over the case times."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._counting.column_pairs import ColumnPairs, Columns, EarlierItems, EarlierPairs
from .._counting.risk_sets import CaseControlPairs, RiskSets
from .._counting.sums import ratio, sum_by, sum_from
from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort
from .._data.ordering import Ranking
from .censoring import GivenCensoring
from .censoring_curves import InverseCurves
from .control_sums import CensoredControlSums, ControlSums, PlainControlSums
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

    def _is_control(self, weight: Floats) -> Bools:
        """Mark the event-free controls that the limits count: those of the largest risk set."""
        return self._sets.is_control(int(self._sets.control_total(weight).argmax()))

    def _controls(self, weight: Floats) -> Members:
        is_control = self._is_control(weight)
        is_control[self._others] = True
        return Members.of_one("controls", np.flatnonzero(is_control))

    def members(self, weight: Floats) -> Iterator[Members]:
        # A case counts by the mass of its pairs, which late cases under heavy censoring dominate.
        cases = self.case_weights(weight)
        yield Members.of_one("cases", cases.rows, cases.weighted_pairs)
        yield self._controls(weight)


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

    With `censoring`, each member of a pair also counts 1 / G by its own curve (Gerds et al. 2013).
    That takes the place of the survival weighting, so `by_survival` is then False.
    """

    analytic = True
    # Results that were stored by release 0.3.0 or earlier lack this.
    _censoring: GivenCensoring | None = None

    def __init__(
        self,
        cohort: Cohort,
        sets: RiskSets,
        by_survival: bool,
        columns: Columns,
        other_causes: bool,
        censoring: GivenCensoring | None = None,
    ) -> None:
        super().__init__(cohort, sets, by_survival)
        self._pairs: CaseControlPairs | ColumnPairs
        if censoring is not None:
            self._censoring, self.analytic = censoring, censoring.analytic
            # Plain arrays, so that a pickle names no further private class.
            self._columns = columns.scores, columns.of_case, columns.stratum
        elif len(columns.scores) == 1 and columns.stratum is None:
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

    def _curves(self, censoring: GivenCensoring, weight: Floats) -> InverseCurves:
        return censoring.curves(weight)

    def _control_sums(self, weight: Floats) -> ControlSums:
        if self._censoring is None:
            return PlainControlSums(self._sets, self._sets.cases, weight, self._pairs)
        curves = self._curves(self._censoring, weight)
        return CensoredControlSums(self._sets, weight, Columns(*self._columns), curves)

    def _partners(
        self, controls: ControlSums, case_unit: Floats, other_mass: Floats
    ) -> tuple[Floats, Floats]:
        """For each case, its partners' mass with a lower score and in all.

        Each has a row for the event-free partners, and one for those of other causes, if any.
        """
        below, total = case_unit * controls.below(), case_unit * controls.total()
        if not self._others.size:
            return below[None], total[None]
        return (
            np.stack([below, self._earlier_pairs.others_below(other_mass)]),
            np.stack([total, self._others_by_slot(other_mass)[self._sets.case_slots]]),
        )

    def value(self, weight: Floats) -> Floats:
        cases, others, controls = self._sets.cases, self._others, self._control_sums(weight)
        # All but these two are let go before the pairs are counted, to save memory.
        case_unit, other_unit = map(self._units(weight).unit.take, (cases, others))
        other_mass = weight[others] * other_unit * controls.stands_for(others)
        below, total = self._partners(controls, case_unit, other_mass)
        case_mass = weight.take(cases) * case_unit * controls.stands_for(cases)
        return ratio([(below @ case_mass).sum()], (total @ case_mass).sum())

    def case_weights(self, weight: Floats) -> CaseWeights:
        plain = super().case_weights(weight)
        if self._censoring is None:
            return plain
        cases, others, controls = self._sets.cases, self._others, self._control_sums(weight)
        unit = self._units(weight).unit
        other_mass = weight[others] * unit[others] * controls.stands_for(others)
        partners = self._partners(controls, unit[cases], other_mass)[1].sum(axis=0)
        return plain._replace(weighted_pairs=unit[cases] * controls.stands_for(cases) * partners)

    def _controls(self, weight: Floats) -> Members:
        controls = self._control_sums(weight)
        if not isinstance(controls, CensoredControlSums):
            return super()._controls(weight)
        # A control that was unlikely to be followed for so long can be in much of the pairs' mass.
        sets, others, unit = self._sets, self._others, self._units(weight).unit
        case_mass = weight[sets.cases] * unit[sets.cases] * controls.stands_for(sets.cases)
        share = controls.as_control(case_mass * unit[sets.cases])
        later = self._cases_after_others(sum_by(sets.case_slots, case_mass, len(sets)))
        share[others] += unit[others] * controls.stands_for(others) * later
        rows = np.flatnonzero(share)
        return Members.of_one("controls", rows, share[rows] / share.max())

    def gradient(self, weight: Floats) -> Gradient:
        sets, others, controls = self._sets, self._others, self._control_sums(weight)
        unit, log_gradient = self._units(weight)
        case_unit = unit.take(sets.cases)
        per_case = case_unit * controls.stands_for(sets.cases)
        per_other = unit.take(others) * controls.stands_for(others)
        below, total = self._partners(controls, case_unit, weight[others] * per_other)
        case_mass = weight.take(sets.cases) * per_case
        all_pairs = np.sum(total @ case_mass)
        concordance = float(np.sum(below @ case_mass) / all_pairs)
        excess = below - concordance * total

        slope = controls.gradient(case_mass * case_unit, concordance)
        slope[sets.cases] += per_case * excess.sum(axis=0)
        # The derivative in the log of what each failure counts for.
        load = np.zeros(len(weight))
        load[sets.cases] = case_mass * excess.sum(axis=0)
        if others.size:
            later = self._cases_after_others(sum_by(sets.case_slots, case_mass, len(sets)))
            above = self._earlier_pairs.cases_above(case_mass)
            as_other = per_other * (above - concordance * later)
            slope[others] += as_other
            load[others] = weight[others] * as_other
        slope += controls.stands_for_gradient(load)
        # An event-free pair has the case's unit twice.
        load[sets.cases] += case_mass * excess[0]
        slope += log_gradient(load)
        return lambda coefficients: coefficients[0] / all_pairs * slope
