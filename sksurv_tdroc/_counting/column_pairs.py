"""Pairs that are compared within a stratum, or on the column of scores for their case's time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.ordering import stable_order
from .dominance import Dominance, earlier_higher
from .risk_sets import CaseControlPairs, RiskSets
from .strata import levels_within


@dataclass(frozen=True, eq=False)
class Columns:
    """`scores` has shape (columns, rows), and `of_case` gives each case's column."""

    scores: Floats
    of_case: Ints
    stratum: Ints | None = None

    def __iter__(self) -> Iterator[tuple[Floats, Ints]]:
        """Yield each column that is used, with the ascending positions of its cases."""
        order = stable_order(self.of_case)
        for own in np.split(order, np.flatnonzero(np.diff(self.of_case.take(order))) + 1):
            yield self.scores[self.of_case[own[0]]], own


class _Column(NamedTuple):
    cases: Ints
    rows: Ints
    pairs: CaseControlPairs


class ColumnPairs:
    """The pairs of each case with the controls at its time, one column at a time."""

    def __init__(self, sets: RiskSets, columns: Columns) -> None:
        self._n_rows, self._n_cases = len(sets.risk_end), len(sets.cases)
        self._columns: list[_Column] = []
        for score, own in columns:
            slots = np.unique(sets.case_slots.take(own))
            reached = np.zeros(len(sets) + 1, dtype=np.intp)
            reached[slots + 1] = 1
            np.cumsum(reached, out=reached)
            entered = 0 if sets.first is None else reached.take(sets.first)
            rows = np.flatnonzero(reached.take(sets.risk_end) > entered)
            first = None if sets.first is None else reached.take(sets.first.take(rows))
            end = reached.take(sets.control_end.take(rows))
            cases = rows.searchsorted(sets.cases.take(own))
            stratum = None if columns.stratum is None else columns.stratum.take(rows)
            if stratum is not None and first is not None and _enter_together(first, stratum):
                first = None  # the levels alone keep the strata apart, with half the items
            level = levels_within(stratum, score.take(rows))
            own_sets = RiskSets(sets.times.take(slots), first, end, end, cases)
            pairs = CaseControlPairs(own_sets, level, 0, len(slots))
            self._columns.append(_Column(own, rows, pairs))

    def controls_below(self, weight: Floats, tie: float = 0.5) -> Floats:
        """For each case, the weight of its controls with a lower score."""
        below = np.empty(self._n_cases)
        for cases, rows, pairs in self._columns:
            below[cases] = pairs.controls_below(weight.take(rows), tie)
        return below

    def cases_above(self, coefficient: Floats) -> Floats:
        """For each row, sum `coefficient` over the cases that outscore it as their control."""
        above = np.zeros(self._n_rows)
        for cases, rows, pairs in self._columns:
            above[rows] += pairs.cases_above(coefficient.take(cases))
        return above


def _enter_together(first: Ints, stratum: Ints) -> bool:
    return not ((first[1:] != first[:-1]) & (stratum[1:] == stratum[:-1])).any()


class EarlierItems(NamedTuple):
    """Some cases and then some others, by position, with their blocks in reversed time."""

    cases: Ints
    others: Ints
    block: Ints
    level: Ints
    dominance: Dominance


class EarlierPairs:
    """The pairs of each case with those `others` who failed from another cause by its time."""

    def __init__(self, items: Sequence[EarlierItems], n_cases: int, n_others: int) -> None:
        self._items, self._n_cases, self._n_others = items, n_cases, n_others

    @classmethod
    def of(cls, sets: RiskSets, others: Ints, columns: Columns) -> "EarlierPairs":
        items, failed = [], sets.control_end.take(others)
        for score, own in columns:
            slots = sets.case_slots.take(own)
            earlier = np.arange(failed.searchsorted(slots[-1], "right"))
            rows: Ints = np.r_[sets.cases.take(own), others.take(earlier)]
            # In reversed time, those who failed by a case's time come after it.
            block = 2 * len(sets) - np.r_[2 * slots + 1, 2 * failed.take(earlier)]
            stratum = None if columns.stratum is None else -columns.stratum.take(rows)
            level = levels_within(stratum, score.take(rows))
            items.append(EarlierItems(own, earlier, block, level, Dominance(block, level)))
        return cls(items, len(sets.cases), len(others))

    def others_below(self, mass: Floats) -> Floats:
        """For each case, the mass of its others with a lower score."""
        below = np.empty(self._n_cases)
        for cases, others, _, _, dominance in self._items:
            items = np.r_[np.zeros(len(cases)), mass.take(others)]
            below[cases] = dominance.later_lower(items)[: len(cases)]
        return below

    def cases_above(self, coefficient: Floats) -> Floats:
        """For each of the others, sum `coefficient` over its cases that outscore it."""
        above = np.zeros(self._n_others)
        for cases, others, block, level, _ in self._items:
            items = np.r_[coefficient.take(cases), np.zeros(len(others))]
            above[others] += earlier_higher(block, level, items)[len(cases) :]
        return above
