"""The product-limit (Kaplan-Meier) curve and its derivative in the weights."""

from functools import cached_property

import numpy as np

from .._data.arrays import Bools, Floats, Ints
from .sums import covering_sum, ratio, sum_before, sum_from


class ProductLimit:
    """A Kaplan-Meier curve over rows in time order, which steps down at the rows in `drops`.

    Rows are taken one at a time. The factors of rows that share a time multiply to the usual
    one, so ties need no grouping; and as events are sorted before censorings, the curve for
    censoring leaves those who failed at a time out of its risk set there.

    `first` is the first row at whose time each row is at risk, for delayed entry.
    """

    def __init__(self, weight: Floats, drops: Bools, first: Ints | None = None) -> None:
        self._weight, self._first = weight, first
        self._steps = drops.nonzero()[0]
        if first is None:
            self._left = sum_from(weight)[1:]
        else:
            self._left = covering_sum(first, np.arange(len(weight)), weight, len(weight))
        left = self._left.take(self._steps)
        factors = np.ones(len(weight) + 1)
        factors[1:][self._steps] = ratio(left, left + weight.take(self._steps), 1.0)
        #: The curve just before each row, and after the last.
        self.survival: Floats = factors.cumprod(out=factors)

    @cached_property
    def _steps_before(self) -> Ints:
        before = np.zeros(len(self._weight) + 1, dtype=np.intp)
        before[1:][self._steps] = 1
        return before.cumsum(out=before)

    @cached_property
    def _per_at_risk(self) -> Floats:
        return ratio(1.0, self._left + self._weight, 0.0)

    @cached_property
    def unit_mass(self) -> Floats:
        """The probability that each unit of a row's weight carries: S(T-) / at risk."""
        mass: Floats = self.survival[:-1] * self._per_at_risk
        return mass

    @cached_property
    def _step_slopes(self) -> tuple[Floats, Floats]:
        """Slopes of each step's log factor, in the weight left at risk and in its own."""
        own = self._per_at_risk.take(self._steps)
        return ratio(self._weight.take(self._steps) * own, self._left.take(self._steps), 0.0), -own

    def log_gradient(self, load: Floats) -> Floats:
        """Differentiate ``sum(load * log(survival[: len(load)]))`` in the weights."""
        size = len(self._weight)
        reach = min(len(load), size)
        steps = self._steps[: self._steps_before[max(len(load) - 1, 0)]]
        # A step is in the curve at every later row.
        carried = sum_from(load).take(steps + 1)
        in_left, in_own = (slope[: len(steps)] * carried for slope in self._step_slopes)
        total = sum_before(in_left)
        gradient = np.full(size, total[-1])
        gradient[:reach] = total.take(self._steps_before[:reach], mode="clip")
        if self._first is not None:
            gradient -= total.take(self._steps_before.take(self._first), mode="clip")
        gradient[steps] += in_own
        return gradient

    def unit_mass_gradient(self, load: Floats) -> Floats:
        """Differentiate ``sum(load * log(unit_mass))`` in the weights."""
        total = sum_before(load * self._per_at_risk)
        in_at_risk = total[1:] if self._first is None else total[1:] - total.take(self._first)
        return self.log_gradient(load) - in_at_risk
