"""Sums over pairs in which a control's weight changes with its case's time.

Each pair of a case and a control then has a factor of its own, so one dominance sum will not do.
Few pairs are visited in blocks. Many are summed through a series, if the hazards are proportional.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import pdtrc

from .._data.arrays import Bools, Floats, Ints
from .column_pairs import ColumnPairs, Columns
from .risk_sets import RiskSets
from .sums import ratio, sum_by

#: Factors are cut at exp() of this, so that the product of two cannot overflow.
LARGEST_EXPONENT = 240.0
# A block holds about this many pairs.
_BLOCK_PAIRS = 2**18
# A series is cut where the rest is less than this share of its sum.
_SERIES_TOLERANCE = 1e-15
# Within a band of hazards, the highest powers of any two differ by at most exp() of this.
_BAND_EXPONENT = 250.0
# For one column of scores, blocks are faster than the series up to this many cases, or pairs.
_FEW_CASES, _FEW_PAIRS = 200, 1_000_000


class WeightedPairs(ABC):
    """The pairs of each case with the controls at its time, each pair with its factor."""

    @abstractmethod
    def by_case(self, mass: Floats, tie: float = 0.5) -> tuple[Floats, Floats]:
        """For each case, sum mass times factor over its controls with a lower score, and over all.

        Controls with the case's own score count `tie` times in the first sum.
        """

    @abstractmethod
    def by_control(self, if_below: Floats, always: Floats) -> Floats:
        """For each row, the derivative in its mass of ``if_below @ below + always @ total``.

        `below` and `total` are the two sums of `by_case`, with ties counting half.
        """


@dataclass(eq=False)
class PairsInBlocks(WeightedPairs):
    """Visits every pair, a block of rows at a time.

    `factors` maps some rows to their factors with every case, of shape (rows, cases). It is asked
    for at least `least_rows` at once.
    """

    sets: RiskSets
    columns: Columns
    factors: Callable[[Ints], Floats]
    least_rows: int = 1

    def _blocks(self, wanted: Bools, tie: float) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Yield some rows, their factors with the cases that outscore them, and with all cases."""
        sets, slots = self.sets, self.sets.case_slots
        scores, of_case = self.columns.scores, self.columns.of_case
        case_score = scores[of_case, sets.cases]
        controls = np.flatnonzero(wanted & (sets.control_end > slots[0]))
        size = max(_BLOCK_PAIRS // len(slots), self.least_rows)
        for start in range(0, len(controls), size):
            rows = controls[start : start + size]
            is_pair = sets.control_end[rows, None] > slots
            if sets.first is not None:
                is_pair &= sets.first[rows, None] <= slots
            factors = np.where(is_pair, self.factors(rows), 0.0)
            score = scores.take(rows, axis=1).T
            if len(scores) > 1:
                score = score.take(of_case, axis=1)
            yield rows, factors * np.where(score == case_score, tie, score < case_score), factors

    def by_case(self, mass: Floats, tie: float = 0.5) -> tuple[Floats, Floats]:
        below, total = np.zeros((2, len(self.sets.cases)))
        for rows, outscored, factors in self._blocks(mass != 0, tie):
            below += mass[rows] @ outscored
            total += mass[rows] @ factors
        return below, total

    def by_control(self, if_below: Floats, always: Floats) -> Floats:
        sums = np.zeros(len(self.sets.control_end))
        for rows, outscored, factors in self._blocks(np.ones(len(sums), dtype=bool), 0.5):
            sums[rows] = outscored @ if_below + factors @ always
        return sums


class PairsBySeries(WeightedPairs):
    """Sums the factors exp(hazard * relative), from a case's `hazard` and a row's `relative`.

    Each term of the exponential series is a number of the case times a number of the control, so
    it takes one dominance sum. No term is negative and nothing is subtracted, so the result is
    accurate to rounding. Rows must not enter late, except as `Strata` lays them out.
    """

    def __init__(self, sets: RiskSets, columns: Columns, hazard: Floats, relative: Floats) -> None:
        self._sets, self._columns = sets, columns
        self._hazard, self._relative = hazard, relative

    def _bands(self) -> Iterator[tuple[Ints, "_Band"]]:
        """Group the cases by column, and by hazard so that its powers stay within range."""
        sets, hazard = self._sets, self._hazard
        largest = (_last_hazard(sets, hazard) * self._relative).max()
        width = _BAND_EXPONENT / _count_terms(min(largest, LARGEST_EXPONENT))
        band = np.log(ratio(hazard.max(), hazard, 1.0)) // width
        for score, of_column in self._columns:
            for number in np.unique(band[of_column]):
                cases = of_column[band[of_column] == number]
                within = replace(sets, cases=sets.cases[cases])
                yield cases, _Band(within, score, self._columns.stratum, hazard[cases])

    def by_case(self, mass: Floats, tie: float = 0.5) -> tuple[Floats, Floats]:
        below, total = np.zeros((2, len(self._hazard)))
        for cases, band in self._bands():
            for of_case, of_row in band.terms(self._relative):
                term = mass * of_row
                below[cases] += of_case * band.pairs.controls_below(term, tie)
                total[cases] += of_case * band.control_total(term)
        return below, total

    def by_control(self, if_below: Floats, always: Floats) -> Floats:
        sums = np.zeros(len(self._relative))
        for cases, band in self._bands():
            for of_case, of_row in band.terms(self._relative):
                term = band.case_total(of_case * always[cases])
                if if_below.any():
                    term += band.pairs.cases_above(of_case * if_below[cases])
                sums += of_row * term
        return sums


@dataclass(eq=False)
class _Band:
    """Some cases that are compared on one score, and whose hazards are of a similar size."""

    sets: RiskSets
    score: Floats
    stratum: Ints | None
    hazard: Floats

    def _pairs_on(self, score: Floats) -> ColumnPairs:
        one_column = np.zeros(len(self.hazard), dtype=np.intp)
        return ColumnPairs(self.sets, Columns(score[None], one_column, self.stratum))

    @cached_property
    def pairs(self) -> ColumnPairs:
        return self._pairs_on(self.score)

    @cached_property
    def _all_pairs(self) -> ColumnPairs:
        """The pairs on a score that falls with time, so that a case outscores all its controls.

        `RiskSets` sums within strata by subtraction, in which small terms would be lost.
        """
        return self._pairs_on(-np.arange(len(self.score), dtype=np.float64))

    def control_total(self, values: Floats) -> Floats:
        """For each case, sum the values of its controls."""
        if self.stratum is not None:
            return self._all_pairs.controls_below(values)
        return self.sets.control_total(values).take(self.sets.case_slots)

    def case_total(self, values: Floats) -> Floats:
        """For each row, sum the values of the cases whose control it is."""
        if self.stratum is not None:
            return self._all_pairs.cases_above(values)
        return self.sets.over_control_slots(sum_by(self.sets.case_slots, values, len(self.sets)))

    def terms(self, relative: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Yield the number of each case and of each row, for every term of the series."""
        of_case, of_row = np.ones(len(self.hazard)), np.ones(len(relative))
        if np.ptp(relative) == 0:  # one curve for all rows
            yield np.exp(np.minimum(self.hazard * relative[0], LARGEST_EXPONENT)), of_row
            return
        last = _last_hazard(self.sets, self.hazard)
        exponent = np.minimum(last * relative, LARGEST_EXPONENT)
        top = self.hazard.max()
        case_step, row_step = ratio(self.hazard, top, 0.0), ratio(exponent * top, last, 0.0)
        for power in range(1, _count_terms(exponent.max()) + 1):
            yield of_case, of_row
            of_case, of_row = of_case * case_step, of_row * row_step / power


def _last_hazard(sets: RiskSets, hazard: Floats) -> Floats:
    """For each row, the hazard of the last case whose control it is; 0 if there is none."""
    n_before = sets.case_slots.searchsorted(sets.control_end)
    n_too_early = 0 if sets.first is None else sets.case_slots.searchsorted(sets.first)
    return np.where(n_before > n_too_early, hazard.take(n_before - 1), 0.0)


def _count_terms(exponent: float) -> int:
    """Count the terms that exp(exponent) needs. The share that is left out is a Poisson tail."""
    powers = np.arange(int(2 * exponent) + 50)
    return int(np.argmax(pdtrc(powers, exponent) < _SERIES_TOLERANCE)) + 1


def exponential_factors(relative: Floats, hazard: Floats) -> Floats:
    """Return exp(hazard * relative), of shape (len(relative), len(hazard))."""
    factors: Floats = np.multiply.outer(relative, hazard)
    return np.exp(np.minimum(factors, LARGEST_EXPONENT, out=factors), out=factors)


def proportional_pairs(
    sets: RiskSets, columns: Columns, hazard: Floats, relative: Floats
) -> WeightedPairs:
    """Return the faster way to sum factors exp(hazard * relative)."""
    cases_per_column = len(hazard) / len(np.unique(columns.of_case))
    if cases_per_column > max(_FEW_CASES, _FEW_PAIRS / len(relative)):
        return PairsBySeries(sets, columns, hazard, relative)
    return PairsInBlocks(sets, columns, lambda rows: exponential_factors(relative[rows], hazard))
