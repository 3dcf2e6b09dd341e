"""The concordance of the pairs within each stratum, pooled."""

import numpy as np

from .._counting.column_pairs import Columns
from .._counting.risk_sets import RiskSets
from .._counting.strata import Strata, StratifiedProductLimit
from .._counting.sums import covering_sum, ratio, sum_before, sum_by
from .._data.arrays import Bools, Floats, Ints
from .censoring import GivenCensoring
from .censoring_curves import InverseCurves
from .concordance import RankConcordance, Units


class StratifiedConcordance(RankConcordance):
    """A statistic of the weights in the order of `strata`.

    For survival weighting a unit is the stratum's own S(T-) / at risk times its size, which is
    1 / G(T-): without censoring every pair counts alike, as in Harrell's C.

    A stratum that lies within one subject or cluster, as a matched set can, is drawn as a whole.
    Drawn k times it must give k times its pairs, not k squared, so its units are divided by the
    root of its growth in weight.
    """

    def __init__(
        self,
        strata: Strata,
        sets: RiskSets,
        by_survival: bool,
        columns: Columns,
        other_causes: bool,
        censoring: GivenCensoring | None = None,
    ) -> None:
        self._strata, self._counted = strata, _first_visits(strata)
        slot_stratum = np.empty(len(sets), dtype=np.intp)
        slot_stratum[sets.case_slots] = strata.stratum.take(sets.cases)
        self._slots_end = np.bincount(slot_stratum, minlength=len(strata)).cumsum()
        self._first = strata.cohort.first_at_risk()
        self._size = strata.total(strata.cohort.weight * self._counted)
        whole = _within_one_unit(strata)
        self._power = by_survival - 0.5 * whole
        #: Whether every stratum lies within one subject or cluster.
        self.is_matched = bool(whole.all())
        super().__init__(strata.cohort, sets, by_survival, columns, other_causes, censoring)

    def _curves(self, censoring: GivenCensoring, weight: Floats) -> InverseCurves:
        # The censoring is fitted to all strata at once, with the rows in order of time.
        order = self._strata.order
        in_time_order = np.empty_like(weight)
        in_time_order[order] = weight
        return censoring.curves(in_time_order).reordered(order)

    def _slots_end_for(self, rows: Ints) -> Ints:
        end: Ints = self._slots_end.take(self._strata.stratum.take(rows))
        return end

    def _units(self, weight: Floats) -> Units:
        strata, size = self._strata, self._strata.total(weight * self._counted)
        scale = np.where(size > 0, size / self._size, 1) ** self._power
        curve = None
        if self._by_survival:
            curve = StratifiedProductLimit(weight, strata, self._first)
            scale *= self._size
        unit = scale.take(strata.stratum) * (1 if curve is None else curve.unit_mass)

        def log_gradient(load: Floats) -> Floats:
            in_size = (self._power * ratio(strata.total(load), size, 0)).take(strata.stratum)
            slope: Floats = in_size * self._counted
            return slope if curve is None else slope + curve.unit_mass_gradient(load)

        return Units(unit, log_gradient)

    def _others_by_slot(self, mass: Floats) -> Floats:
        failed = self._sets.control_end.take(self._others)
        return covering_sum(failed, self._slots_end_for(self._others), mass, len(self._sets))

    def _cases_after_others(self, per_slot: Floats) -> Floats:
        running, failed = sum_before(per_slot), self._sets.control_end.take(self._others)
        return running.take(self._slots_end_for(self._others)) - running.take(failed)

    def _is_control(self, weight: Floats) -> Bools:
        return self._sets.over_control_slots(np.ones(len(self._sets))) > 0

    def n_unweighted_cases(self) -> int:
        """Count the cases that come after their stratum's Kaplan-Meier curve has reached 0."""
        return int((self._units(self._cohort.weight).unit.take(self._sets.cases) == 0).sum())

    def equivalent_size(self) -> float:
        """Return the m for which m cases and m controls would judge a useless score as surely."""
        sets, strata = self._sets, self._strata
        partners = sets.control_total(np.ones(len(strata.stratum)))
        partners += self._others_by_slot(np.ones(len(self._others)))
        partners, stratum = partners.take(sets.case_slots), strata.stratum.take(sets.cases)
        pairs, cases = (sum_by(stratum, each, len(strata)) for each in (partners, partners > 0))
        # Twelve times the Mann-Whitney variance of each stratum's count of pairs in order.
        spread = pairs * (cases + ratio(pairs, cases, 0) + 1)
        return float(2 * pairs.sum() ** 2 / spread.sum())


def _within_one_unit(strata: Strata) -> Bools:
    if (unit := strata.cohort.unit) is None:
        return np.zeros(len(strata), dtype=bool)
    lowest, highest = (pick.reduceat(unit, strata.starts) for pick in (np.minimum, np.maximum))
    return np.asarray(lowest == highest)


def _first_visits(strata: Strata) -> Bools:
    """Mark each subject's first row in each stratum, so that a size counts subjects, not visits."""
    subject, size = strata.cohort.subject, len(strata.stratum)
    if subject is None or not strata.has_entry:
        return np.ones(size, dtype=bool)
    first = np.zeros(size, dtype=bool)
    first[np.unique(subject.astype(np.int64) * size + strata.stratum, return_index=True)[1]] = True
    return first
