"""Cox models of each cause's hazard, with delayed entry and offsets, and the risks they imply."""

from functools import cached_property, partial

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort
from .newton import maximise
from .risk_sets import RiskSets
from .sums import ratio, sum_before, sum_by

#: Log hazard ratios further apart than this would overflow.
WIDEST_SPREAD = 300.0
# Incidences are worked out for blocks of rows that hold about this many hazards.
_BLOCK_VALUES = 2**19


class CauseHazard:
    """One cause's partial likelihood, with a term for each case. `design` has shape (p, n).

    Ties follow Efron's rule, in the baseline too: Breslow's understates the risk where times are
    rounded. All who fail at a time, from any cause, leave its risk set gradually.
    """

    def __init__(self, cohort: Cohort, cause: int, design: Floats, offset: Floats) -> None:
        self.design, self.offset, self.weight = design, offset, cohort.weight
        self.sets = sets = RiskSets.at(cohort.case_times(cause), cohort, cause)
        slots, self._failing = sets.case_slots, np.flatnonzero(sets.risk_end > sets.control_end)
        n_cases = np.bincount(slots).take(slots)
        n_failing = np.bincount(sets.control_end.take(self._failing)).take(slots)
        number = np.arange(len(slots)) - slots.searchsorted(slots)
        self._gone = (number + 0.5) / n_cases - 0.5 / n_failing
        #: The weight of each term: the mean of the cases at its time.
        self.counts: Floats = sets.case_total(self.weight).take(slots) / n_cases

    def by_term(self, values: Floats) -> Floats:
        """Sum a quantity of the rows over those at risk in each term."""
        sets, slots, failing = self.sets, self.sets.case_slots, self._failing
        failed = sum_by(sets.control_end.take(failing), values.take(failing), len(sets))
        return sets.risk_total(values).take(slots) - self._gone * failed.take(slots)

    def fit(self) -> tuple["CauseHazardFit", bool]:
        """Return the fit, and whether its coefficients are finite and unique."""
        start = np.zeros(len(self.design))
        if not start.size:
            return CauseHazardFit(self, start), True
        return maximise(partial(CauseHazardFit, self), start)


class CauseHazardFit:
    """The model at some coefficients."""

    def __init__(self, model: CauseHazard, coefficients: Floats) -> None:
        self._model, self.coefficients = model, coefficients
        linear = coefficients @ model.design + model.offset
        self.objective = -np.inf
        if np.ptp(linear) > WIDEST_SPREAD:
            return
        self._tilted = model.weight * np.exp(linear)
        self._totals = model.by_term(self._tilted)
        if self._totals.min() > 0:  # late entry is a subtraction, which extreme ratios defeat
            self._shares = model.counts / model.counts.sum()
            logs = np.log(self._totals / model.weight.sum())
            self.objective = float(self._over_cases(linear) - self._shares @ logs)

    def _over_cases(self, values: Floats) -> Floats:
        cases = self._model.sets.cases
        return np.asarray(np.average(values[..., cases], -1, self._model.weight.take(cases)))

    def _mean(self, values: Floats) -> Floats:
        return self._model.by_term(values * self._tilted) / self._totals

    @cached_property
    def _means(self) -> Floats:
        return np.array([self._mean(column) for column in self._model.design])

    @property
    def score(self) -> Floats:
        score: Floats = self._over_cases(self._model.design) - self._means @ self._shares
        return score

    @property
    def information(self) -> Floats:
        design = self._model.design
        squares = np.array([[self._mean(a * b) @ self._shares for a in design] for b in design])
        information: Floats = squares - (self._means * self._shares) @ self._means.T
        return information

    def baseline(self, times: Floats) -> Floats:
        """Return the cumulative hazard at these times of a row whose linear predictor is 0."""
        sets = self._model.sets
        steps = sum_by(sets.case_slots, self._model.counts / self._totals, len(sets))
        return sum_before(steps).take(sets.times.searchsorted(times, "right"))


def state_probabilities(relative: Floats, baseline: Floats, reached: Ints) -> Floats:
    """Return the chance of no event and of each cause, of shape (rows, 1 + causes, times).

    `relative` holds hazard ratios (rows, causes), `baseline` cumulative hazards (causes, steps)
    that start at 0, and `reached` each time's step. Those who fail in a step are shared among the
    causes by their hazards in it.
    """
    total = relative @ baseline[:, reached]
    states = np.empty((len(relative), 1 + len(baseline), len(reached)))
    states[:, 0] = np.exp(-total)
    if len(baseline) == 1:
        states[:, 1] = -np.expm1(-total)
        return states
    steps = np.diff(baseline[:, : reached.max() + 1], prepend=0.0)
    kept = np.flatnonzero(steps.any(axis=0))
    steps, reached = steps[:, kept], kept.searchsorted(reached, "right")
    block = max(_BLOCK_VALUES // max(len(kept), 1), 1)
    for start in range(0, len(relative), block):
        own = relative[start : start + block]
        hazard = own @ steps
        before = np.zeros((len(own), len(kept) + 1))
        np.cumsum(hazard, axis=1, out=before[:, 1:])
        per_hazard = np.exp(-before[:, :-1]) * ratio(-np.expm1(-hazard), hazard, 0.0)
        for cause, step in enumerate(steps):
            np.cumsum(per_hazard * step, axis=1, out=before[:, 1:])
            states[start : start + block, 1 + cause] = own[:, [cause]] * before[:, reached]
    return states.clip(max=1)
