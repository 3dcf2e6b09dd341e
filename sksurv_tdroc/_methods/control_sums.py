"""What the mean rank and the concordance need of each case's controls, at one set of weights."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .._counting.column_pairs import ColumnPairs, Columns
from .._counting.risk_sets import CaseControlPairs, RiskSets
from .._counting.sums import sum_by
from .._data.arrays import Floats, Ints
from .censoring_curves import InverseCurves, ProportionalCurves


class ControlSums(ABC):
    """Sums over the controls of some `cases`, in which a control counts all that it stands for."""

    def __init__(self, sets: RiskSets, cases: Ints, weight: Floats) -> None:
        self._sets, self.cases, self._weight = sets, cases, weight

    @abstractmethod
    def stands_for(self, failed: Ints) -> Floats | float:
        """Return how many rows each of these stands for at its own failure."""

    @abstractmethod
    def below(self, tie: float = 0.5) -> Floats:
        """For each case, its controls with a lower score. Equal scores count `tie` times."""

    @abstractmethod
    def total(self) -> Floats:
        """For each case, all its controls."""

    @abstractmethod
    def gradient(self, coefficient: Floats, centre: Floats | float) -> Floats:
        """Differentiate ``coefficient @ (below() - centre * total())`` in the rows' weights."""

    def stands_for_gradient(self, load: Floats) -> Floats | float:
        """Differentiate ``load @ log(stands_for(all rows))`` in the rows' weights."""
        return 0.0


class PlainControlSums(ControlSums):
    """Every row stands for itself alone."""

    def __init__(
        self, sets: RiskSets, cases: Ints, weight: Floats, pairs: CaseControlPairs | ColumnPairs
    ) -> None:
        super().__init__(sets, cases, weight)
        self._pairs = pairs

    def stands_for(self, failed: Ints) -> float:
        return 1.0

    def below(self, tie: float = 0.5) -> Floats:
        return self._pairs.controls_below(self._weight, tie)

    def total(self) -> Floats:
        return self._sets.control_total(self._weight).take(self._sets.control_end.take(self.cases))

    def gradient(self, coefficient: Floats, centre: Floats | float) -> Floats:
        sets = self._sets
        slope = self._pairs.cases_above(coefficient)
        per_slot = sum_by(sets.control_end.take(self.cases), coefficient * centre, len(sets))
        slope -= sets.over_control_slots(per_slot)
        return slope


class CensoredControlSums(ControlSums):
    """Every row stands for 1 / G rows, by its own curve G at the case's time (Gerds et al. 2013).

    The cases are those of `sets`.
    """

    def __init__(
        self, sets: RiskSets, weight: Floats, columns: Columns, curves: InverseCurves
    ) -> None:
        super().__init__(sets, sets.cases, weight)
        self._curves, self._pairs = curves, curves.pairs(sets, columns)

    def stands_for(self, failed: Ints) -> Floats:
        return self._curves.at_exit.take(failed)

    @cached_property
    def _below_and_total(self) -> tuple[Floats, Floats]:
        return self._pairs.by_case(self._weight)

    def below(self, tie: float = 0.5) -> Floats:
        if tie == 0.5:
            return self._below_and_total[0]
        return self._pairs.by_case(self._weight, tie)[0]

    def total(self) -> Floats:
        return self._below_and_total[1]

    def as_control(self, coefficient: Floats) -> Floats:
        """For each row, the derivative of ``coefficient @ total()`` in its weight, with G fixed."""
        return self._pairs.by_control(np.zeros(len(self.cases)), coefficient)

    def gradient(self, coefficient: Floats, centre: Floats | float) -> Floats:
        curves, pairs = self._curves, self._pairs
        slope = pairs.by_control(coefficient, -centre * coefficient)
        if not isinstance(curves, ProportionalCurves) or curves.fit_gradient is None:
            return slope
        # The log of what a control stands for is the case's hazard times the control's ratio.
        tilted = self._weight * curves.relative
        below, total = pairs.by_case(tilted)
        in_hazard = np.zeros(len(tilted))
        in_hazard[self.cases] = coefficient * (below - centre * total)
        by_hazard = coefficient * curves.hazard.take(self.cases)
        in_relative = tilted * pairs.by_control(by_hazard, -centre * by_hazard)
        return slope + curves.fit_gradient(in_hazard, in_relative)

    def stands_for_gradient(self, load: Floats) -> Floats | float:
        curves = self._curves
        if not isinstance(curves, ProportionalCurves) or curves.fit_gradient is None:
            return 0.0
        in_hazard = load * curves.relative
        return curves.fit_gradient(in_hazard, in_hazard * curves.hazard)
