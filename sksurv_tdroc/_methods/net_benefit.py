"""The net benefit of treating those above a risk (Vickers and Elkin 2006)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .._counting.product_limit import ProductLimit
from .._counting.sums import ratio, sum_by, sum_from
from .._data.arrays import Floats, Ints
from .cumulative import CumulativeGroups
from .description import Citation, Method
from .members import Members
from .statistic import Gradient, Statistic


class NetBenefitRecipe(Method):
    name = "aalen_johansen"
    wording = "the observed risk among those above each threshold"
    citations = (
        Citation(
            "Vickers et al. 2008",
            "Vickers AJ, Cronin AM, Elkin EB, Gonen M (2008). Extensions to decision curve "
            "analysis, a novel method for evaluating diagnostic tests, prediction models and "
            "molecular markers. BMC Medical Informatics and Decision Making 8, 53.",
        ),
    )


class _Treated:
    """The Aalen-Johansen `risk` among `rows`, which end by the horizon, and others who outlast it.

    Those others are one censored row of weight `later`.
    """

    def __init__(self, groups: CumulativeGroups, rows: Ints, weight: Floats, later: float) -> None:
        self.rows, self._weight = rows, np.append(weight.take(rows), later)
        event = np.append(groups.cohort.event.take(rows), 0)
        self._curve = ProductLimit(self._weight, event > 0)
        self._mass = self._curve.unit_mass * (event == groups.cause)
        self.total, self.risk = float(self._weight.sum()), float(self._mass @ self._weight)

    def gradient(self) -> Floats:
        """Differentiate the risk in the weight of each of `rows`, and then in `later`."""
        slope: Floats = self._mass + self._curve.unit_mass_gradient(self._mass * self._weight)
        return slope


class NetBenefit(Statistic):
    """Cases treated, less non-cases treated times the threshold's odds, per subject."""

    analytic = True

    def __init__(self, groups: CumulativeGroups, risk: Floats, thresholds: Floats) -> None:
        self.groups, self.risk, self.thresholds = groups, risk, thresholds
        self.odds = thresholds / (1 - thresholds)
        ascending = np.sort(thresholds)
        # Thresholds with no risk between them treat the same rows: those of at least one level.
        passed = ascending.searchsorted(risk)
        numbers = np.r_[0, np.bincount(passed, minlength=len(ascending) + 1).astype(bool).cumsum()]
        self._n_levels, self._cut = int(numbers[-1]), int(groups.cuts[0])
        self._level = numbers.take(passed).astype(np.min_scalar_type(self._n_levels))
        self._least = numbers.take(ascending.searchsorted(thresholds, "right"))

    def _later(self, weight: Floats) -> Floats:
        """Return the event-free weight at each level and above."""
        return sum_from(sum_by(self._level[self._cut :], weight[self._cut :], self._n_levels))

    def _treated(self, weight: Floats, later: Floats, least: int) -> _Treated:
        rows = np.flatnonzero(self._level[: self._cut] >= least)
        return _Treated(self.groups, rows, weight, later[least])

    def _gain(self, treated: _Treated, entries: Ints | int) -> Floats:
        """Return the benefit for each one treated."""
        return treated.risk - (1 - treated.risk) * self.odds[entries]

    def value(self, weight: Floats) -> Floats:
        later, benefit = self._later(weight), np.empty(len(self.thresholds))
        for least in np.unique(self._least).tolist():
            treated, own = self._treated(weight, later, least), np.flatnonzero(self._least == least)
            benefit[own] = treated.total * self._gain(treated, own)
        return ratio(benefit, weight.sum()) + 0.0  # adding 0 turns -0.0 into 0.0

    def members(self, weight: Floats) -> Iterator[Members]:
        for members in self.groups.members():
            yield replace(members, slots=members.slots.repeat(len(self.thresholds)))

    def gradient(self, weight: Floats) -> Gradient:
        later, total, cut = self._later(weight), weight.sum(), self._cut

        @lru_cache(maxsize=1)
        def prepared(least: int) -> tuple[_Treated, Floats]:
            treated = self._treated(weight, later, least)
            return treated, treated.gradient()

        def gradient(coefficients: Floats) -> Floats:
            slope = np.zeros(len(weight))
            for entry in np.flatnonzero(coefficients).tolist():
                least, factor = int(self._least[entry]), coefficients[entry] / total
                treated, of_risk = prepared(least)
                gain = factor * self._gain(treated, entry)
                own = of_risk * (factor * treated.total * (1 + self.odds[entry])) + gain
                slope[treated.rows] += own[:-1]
                slope[cut:] += own[-1] * (self._level[cut:] >= least)
                slope -= gain * treated.total / total
            return slope

        return gradient
