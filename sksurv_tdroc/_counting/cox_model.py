"""A weighted Cox model with Breslow's baseline, and its derivative in the weights."""

from functools import cached_property, partial

import numpy as np

from .._data.arrays import Bools, Floats, Ints
from .newton import maximise, solve
from .sums import ratio, sum_before, sum_by, sum_from

# Log hazard ratios further apart than this would overflow.
_WIDEST_SPREAD = 300.0


class CoxModel:
    """Rows in time order, of which those that `fail` at one time follow each other.

    A risk set starts at the first of them, so rows placed before them at that time have left it.
    `design` has shape (p, n). `penalty` is a ridge for each coefficient, per unit of total weight.
    Ties follow Breslow's rule; or Efron's, given how many `copies` each row stands for.
    """

    def __init__(
        self,
        design: Floats,
        time: Floats,
        fail: Bools,
        penalty: Floats | float = 0.0,
        copies: Ints | None = None,
    ) -> None:
        self.design, self.penalty, self.failing = design, penalty, np.flatnonzero(fail)
        opens = np.diff(time.take(self.failing), prepend=-1.0) > 0
        self._firsts, self._starts = np.flatnonzero(opens), self.failing[opens]
        #: The number of each failing row's time, and how many such times start before each row.
        self.slot = opens.cumsum() - 1
        self.slots_before = self._starts.searchsorted(np.arange(len(time) + 1))
        # The partial likelihood has one term for each time, or under Efron's rule for each copy.
        self.n_terms = np.ones(len(self._starts), dtype=np.intp)
        if copies is not None:
            self.n_terms = np.add.reduceat(copies.take(self.failing), self._firsts)
        self.term_slot = np.repeat(np.arange(len(self._starts)), self.n_terms)
        number = np.arange(len(self.term_slot)) - sum_before(self.n_terms).take(self.term_slot)
        self._gone = number / self.n_terms.take(self.term_slot) if number.any() else None

    def at(self, weight: Floats, coefficients: Floats) -> "CoxFit":
        return CoxFit(self, weight, coefficients)

    def fit(self, weight: Floats, start: Floats | None = None) -> tuple["CoxFit", bool]:
        """Return the fit, and whether its coefficients are finite and unique."""
        start = np.zeros(len(self.design)) if start is None else start
        return maximise(partial(self.at, weight), start)

    def over_risk_sets(self, values: Floats) -> Floats:
        between = np.add.reduceat(values, self._starts, axis=-1)
        return between[..., ::-1].cumsum(axis=-1)[..., ::-1]

    def over_failures(self, values: Floats) -> Floats:
        return np.add.reduceat(values.take(self.failing, axis=-1), self._firsts, axis=-1)

    def by_term(self, values: Floats) -> Floats:
        """Sum a quantity of the rows over those at risk in each term."""
        sums = self.over_risk_sets(values)
        if self._gone is None:
            return sums
        failed = self.over_failures(values).take(self.term_slot, axis=-1)
        return sums.take(self.term_slot, axis=-1) - self._gone * failed

    def by_row(self, per_term: Floats) -> Floats:
        """Sum a quantity of the terms over those in which each row is at risk."""
        sums = sum_before(sum_by(self.term_slot, per_term, 0)).take(self.slots_before[1:])
        if self._gone is not None:
            sums[self.failing] -= sum_by(self.term_slot, self._gone * per_term, 0).take(self.slot)
        return sums


class CoxFit:
    """The model at some coefficients. Row i's cumulative hazard is ``hazard * relative[i]``."""

    def __init__(self, model: CoxModel, weight: Floats, coefficients: Floats) -> None:
        self._model, self._weight, self.coefficients = model, weight, coefficients
        linear = coefficients @ model.design
        if np.ptp(linear) > _WIDEST_SPREAD:
            self.objective = -np.inf
            return
        self.relative: Floats = np.exp(linear)
        self._tilted = weight * self.relative
        self._failed = model.over_failures(weight)
        # Per unit of failing weight, the objective is near 1 in size whatever the weights' scale.
        self._unit = float(self._failed.sum())
        self._counts = (self._failed / model.n_terms).take(model.term_slot)
        totals = model.by_term(self._tilted)
        self._totals = np.where(self._counts > 0, totals, 1.0)
        self._ridge = model.penalty * weight.sum() * np.ones(len(coefficients))
        likelihood = weight.take(model.failing) @ linear.take(model.failing)
        likelihood -= self._counts @ np.log(self._totals / weight.sum())
        self.objective = float(likelihood - self._ridge @ coefficients**2 / 2) / self._unit

    @cached_property
    def _means(self) -> Floats:
        return self._model.by_term(self._model.design * self._tilted) / self._totals

    @cached_property
    def score(self) -> Floats:
        failing = self._model.failing
        observed = self._model.design.take(failing, axis=1) @ self._weight.take(failing)
        score: Floats = observed - self._means @ self._counts - self._ridge * self.coefficients
        return score / self._unit

    @cached_property
    def _exposure(self) -> Floats:
        return self._model.by_row(self._counts / self._totals)

    @cached_property
    def information(self) -> Floats:
        design, means = self._model.design, self._means
        squares: Floats = (design * (self._tilted * self._exposure)) @ design.T
        squares += np.diag(self._ridge) - (means * self._counts) @ means.T
        return squares / self._unit

    @cached_property
    def _per_at_risk(self) -> Floats:
        return ratio(1.0, self._model.over_risk_sets(self._tilted), 0.0)

    @cached_property
    def hazard(self) -> Floats:
        """The cumulative baseline hazard just before each row, and after the last."""
        return sum_before(self._failed * self._per_at_risk).take(self._model.slots_before)

    def gradient(self, load: Floats, direction: Floats) -> Floats:
        """Differentiate ``load @ hazard[: len(load)] + direction @ coefficients`` by weight."""
        model, per_at_risk = self._model, self._per_at_risk
        # A step of the hazard is in it at every later row.
        loads = sum_by(model.slots_before[: len(load)], load, len(per_at_risk) + 1)
        in_failed = sum_from(loads)[1:-1] * per_at_risk
        in_at_risk = sum_before(in_failed * self._failed * per_at_risk)
        slope = -self.relative * in_at_risk.take(model.slots_before[1:])
        direction = direction + model.design @ (slope * self._weight)
        slope[model.failing] += in_failed.take(model.slot)
        return slope + self._coefficient_gradient(direction)

    def _coefficient_gradient(self, direction: Floats) -> Floats:
        """Each row's score residual, carried through the information."""
        model = self._model
        along = solve(self.information, direction / self._unit)[0]
        own, mean = along @ model.design, along @ self._means
        slope = model.by_row(self._counts / self._totals * mean) - own * self._exposure
        slope *= self.relative
        mean_at_failure = (sum_by(model.term_slot, mean, 0) / model.n_terms).take(model.slot)
        slope[model.failing] += own.take(model.failing) - mean_at_failure
        slope -= along @ (model.penalty * self.coefficients)
        return slope
