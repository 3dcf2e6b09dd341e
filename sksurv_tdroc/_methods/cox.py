"""Cox reweighting (Heagerty and Zheng 2005)."""

from collections.abc import Callable, Iterator

import numpy as np

from .._counting.risk_sets import CaseControlPairs, RiskSets
from .._counting.sums import ratio, sum_by
from .._counting.tilted import tilted_auc
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort
from .._data.ordering import Ranking
from .cox_coefficient import Coefficient, LocalCoefficient, Standardised
from .distributions import DistributionMethod, Distributions
from .members import Members

# Horizons are taken one by one, exactly, if they are this few or the work this small.
_FEW_HORIZONS = 32
_FEW_CELLS = 1_000_000
_NODE_SPACING = 0.1


class CoxReweighting(DistributionMethod):
    """The cases at t are the whole risk set, weighted by exp(gamma(t) * score)."""

    def __init__(
        self,
        cohort: Cohort,
        cause: int,
        score: Floats,
        standard: Standardised,
        coefficient: Coefficient,
        times: Floats,
    ) -> None:
        self.times = times
        distinct, self._slots = np.unique(times, return_inverse=True)
        self._sets = RiskSets.at(distinct, cohort, cause)
        self._ranking, self._standard = Ranking(score), standard
        self._coefficient = coefficient

    def members(self, weight: Floats) -> Iterator[Members]:
        yield from self._coefficient.cases(self.times)
        yield Members.controls(self._sets, self._slots)

    def bias(self, weight: Floats) -> Floats | float:
        """Return the model's AUC less the cases' own ranks, smoothed as the coefficient is.

        Where the log hazard is not linear in the score, the reweighted risk set is unlike the
        cases. No span and no number of subjects cures that, and resamples share it.
        """
        if not isinstance(self._coefficient, LocalCoefficient):
            return 0.0
        sets = self._coefficient.sets
        cases, controls = sets.case_total(weight), sets.control_total(weight)
        pairs = CaseControlPairs(sets, self._ranking.levels(), 0, len(sets))
        below = weight.take(sets.cases) * pairs.controls_below(weight)
        ranks = ratio(sum_by(sets.case_slots, below, len(sets)), controls)
        excess = cases * self._auc(sets, weight) - ranks
        known = ~np.isnan(excess)
        return self._coefficient.smooth(np.where(known, excess, 0), cases * known, self.times)

    def _masses(
        self, sets: RiskSets, weight: Floats, slots: Ints, gamma: Floats
    ) -> tuple[Floats, Floats]:
        """Return the mass of cases and of controls, of shape (levels, slots)."""
        present = sets.is_at_risk(slots[:, None]) & (weight > 0)
        exponent = np.where(present, gamma[:, None] * self._standard.score, -1e300)
        case = np.exp(exponent - exponent.max(axis=1, keepdims=True)) * present * weight
        control = sets.is_control(slots[:, None]) * weight
        return self._ranking.by_level(case.T), self._ranking.by_level(control.T)

    def has_score(self, score: float) -> bool:
        return score in self._ranking.score

    def distributions(self, weight: Floats) -> Callable[[int], Distributions]:
        gamma = self._coefficient.at(self._sets.times, weight)

        def at(horizon: int) -> Distributions:
            slot = self._slots[[horizon]]
            masses = self._masses(self._sets, weight, slot, gamma[slot])
            case, control = (mass[:, 0] for mass in masses)
            return Distributions(self._ranking, case, control, control)

        return at

    def value(self, weight: Floats) -> Floats:
        n_slots = len(self._sets)
        if n_slots * len(weight) > _FEW_CELLS and n_slots <= _FEW_HORIZONS:
            return super().value(weight)
        return self._auc(self._sets, weight)[self._slots]

    def _auc(self, sets: RiskSets, weight: Floats) -> Floats:
        """Return the AUC at all the slots of `sets` at once."""
        gamma = self._coefficient.at(sets.times, weight)
        if len(sets) * len(weight) > _FEW_CELLS:
            return self._through_nodes(sets, weight, gamma)
        case, control = self._masses(sets, weight, np.arange(len(sets)), gamma)
        pairs = (case * (control.cumsum(axis=0) - control / 2)).sum(axis=0)
        return ratio(pairs, case.sum(axis=0) * control.sum(axis=0))

    def _through_nodes(self, sets: RiskSets, weight: Floats, gamma: Floats) -> Floats:
        """Evaluate every slot at a few values of gamma, and join these by cubics."""
        score, extent = self._standard.score, self._standard.extent
        if gamma.min() == gamma.max():
            return tilted_auc(sets, score, weight, float(gamma[0]))
        place = np.arcsinh(gamma * extent) / _NODE_SPACING
        auc = np.zeros(len(gamma))
        for node in np.unique(np.unique(np.floor(place))[:, None] + np.arange(-1, 3)):
            slots = np.flatnonzero(np.abs(place - node) < 2)
            if slots.size:
                rows = np.flatnonzero(sets.risk_end > slots[0])
                at_node = tilted_auc(
                    sets.subset(rows, slots),
                    score[rows],
                    weight[rows],
                    float(np.sinh(node * _NODE_SPACING) / extent),
                )
                auc[slots] += at_node * _lagrange(np.abs(place[slots] - node))
        return auc


def _lagrange(distance: Floats) -> Floats:
    """Return a node's share in the cubic through the four nearest nodes."""
    near = (1 + distance) * (1 - distance) * (2 - distance) / 2
    return np.where(distance < 1, near, (1 - distance) * (2 - distance) * (3 - distance) / 6)
