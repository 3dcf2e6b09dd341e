"""Who is a case, a control and at risk at each of some times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort
from .dominance import Dominance, earlier_higher
from .sums import covering_sum, sum_before, sum_by, sum_from


@dataclass(frozen=True, eq=False)
class RiskSets:
    """The risk sets at ascending `times`, whose positions are called *slots*.

    A row is at risk in the slots [first, risk_end) and a control in [first, control_end). The
    two differ for a row that fails, from any cause, at a slot's time. `cases` are the rows that
    fail at a slot's time from the cause of interest, in time order.
    """

    times: Floats
    first: Ints | None
    control_end: Ints
    risk_end: Ints
    cases: Ints

    @classmethod
    def at(cls, times: Floats, cohort: Cohort, cause: int) -> "RiskSets":
        # The rows are in time order, and outnumber the times.
        risk_end = np.bincount(cohort.time.searchsorted(times), minlength=len(cohort) + 1)
        risk_end = risk_end.cumsum(out=risk_end)[:-1]
        fails_here = np.concatenate([[-1.0], times]).take(risk_end) == cohort.time
        fails_here &= cohort.event > 0
        first = None if cohort.entry is None else np.searchsorted(times, cohort.entry, "right")
        cases = np.flatnonzero(fails_here & (cohort.event == cause))
        return cls(times, first, risk_end - fails_here, risk_end, cases)

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def case_slots(self) -> Ints:
        return self.control_end.take(self.cases)

    def case_total(self, values: Floats) -> Floats:
        return sum_by(self.case_slots, values.take(self.cases), len(self))

    def control_total(self, values: Floats) -> Floats:
        return covering_sum(self.first, self.control_end, values, len(self))

    def risk_total(self, values: Floats) -> Floats:
        return covering_sum(self.first, self.risk_end, values, len(self))

    def over_control_slots(self, per_slot: Floats) -> Floats:
        """For each row, sum a quantity over the slots at which it is a control."""
        total = sum_before(per_slot)
        reached = total.take(self.control_end)
        return reached if self.first is None else reached - total.take(self.first)

    def is_control(self, slot: int | Ints) -> Bools:
        return self._covers(self.control_end, slot)

    def is_at_risk(self, slot: int | Ints) -> Bools:
        return self._covers(self.risk_end, slot)

    def _covers(self, end: Ints, slot: int | Ints) -> Bools:
        return end > slot if self.first is None else (end > slot) & (self.first <= slot)

    def subset(self, rows: Ints, slots: Ints) -> "RiskSets":
        """Keep some rows and some slots, both ascending. The result has no cases."""
        first = None if self.first is None else np.searchsorted(slots, self.first[rows])
        ends = (np.searchsorted(slots, end[rows]) for end in (self.control_end, self.risk_end))
        control_end, risk_end = ends
        return RiskSets(self.times[slots], first, control_end, risk_end, rows[:0])


def count_controls(cohort: Cohort, times: Floats, *, and_failing: bool = False) -> Ints:
    """Count the controls at each time; with `and_failing`, everyone at risk."""
    gone = np.searchsorted(cohort.time, times, "left")
    if not and_failing:
        failed = cohort.time.take(np.flatnonzero(cohort.event > 0))
        gone += np.searchsorted(failed, times, "right") - np.searchsorted(failed, times, "left")
    if cohort.entry is not None:
        gone += len(cohort) - np.searchsorted(np.sort(cohort.entry), times, "left")
    return len(cohort) - gone


def comparable_case_times(cohort: Cohort, cause: int) -> Floats:
    """Return the distinct case times that have a control."""
    times = cohort.case_times(cause)
    if cohort.entry is None:
        return times[: len(times) - int(count_controls(cohort, times[-1:])[0] == 0)]
    return times[count_controls(cohort, times) > 0]


class CaseControlPairs:
    """The pairs of each case in the slots [start, stop) with the controls at its time.

    A row that enters late is a control up to its end, less one up to its entry. Only rows that
    leave or enter within the slots need dominance sums; the rest are summed by level.
    """

    def __init__(self, sets: RiskSets, level: Ints, start: int, stop: int) -> None:
        begin, end = np.searchsorted(sets.case_slots, [start, stop])
        self.cases, self.slots = sets.cases[begin:end], sets.case_slots[begin:end]
        self._sets, self._level, self._stop = sets, level, stop
        # Rows are in time order, so those that leave within the slots are one stretch.
        self._leaving = slice(*np.searchsorted(sets.control_end, [start, stop]))
        self._entering = np.empty(0, dtype=np.intp)
        block, self._item_level = sets.control_end[self._leaving], level[self._leaving]
        if sets.first is not None:
            self._entering = np.flatnonzero((sets.first > start) & (sets.first < stop))
            block = np.concatenate([block, sets.first[self._entering]])
            self._item_level = np.concatenate([self._item_level, level[self._entering]])
        self._block = block - start if start else block

    @cached_property
    def _dominance(self) -> Dominance:
        return Dominance(self._block, self._item_level)

    @cached_property
    def _staying(self) -> Ints | slice:
        """The rows that are controls in the last of the slots."""
        if self._sets.first is None:
            return slice(self._leaving.stop, None)
        return np.flatnonzero(self._sets.is_control(self._stop - 1))

    def controls_below(self, weight: Floats, tie: float = 0.5) -> Floats:
        """For each case, the weight of its controls with a lower score."""
        items = weight[self._leaving]
        if self._entering.size:
            items = np.concatenate([items, -weight[self._entering]])
        below: Floats = self._dominance.later_lower(items, tie)[self.cases - self._leaving.start]
        staying = sum_by(self._level[self._staying], weight[self._staying], len(weight))
        lower = sum_before(staying)[:-1]
        lower += np.multiply(staying, tie, out=staying)
        del staying
        below += lower.take(self._level.take(self.cases))
        return below

    def cases_above(self, coefficient: Floats) -> Floats:
        """For each row, sum `coefficient` over the cases that outscore it as their control."""
        items = np.zeros(len(self._block))
        items[self.cases - self._leaving.start] = coefficient
        within = earlier_higher(self._block, self._item_level, items)
        n_leaving = len(within) - len(self._entering)
        above = np.zeros(len(self._level))
        by_level = sum_by(self._level.take(self.cases), coefficient, len(above))
        higher = sum_from(by_level)[1:] + 0.5 * by_level
        above[self._staying] = higher.take(self._level[self._staying])
        above[self._leaving] += within[:n_leaving]
        above[self._entering] -= within[n_leaving:]
        return above
