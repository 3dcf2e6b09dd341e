"""Censoring weights from each stratum's own reverse Kaplan-Meier curve."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._counting.sums import ratio, sum_before, sum_by, sum_from
from .._data.arrays import Bools, Floats, Ints
from .._data.ordering import stable_order
from .._data.progress import with_inner_bar
from .censoring import Censoring, InverseWeights
from .cumulative import CumulativeGroups
from .statistic import Gradient
from .stored_by_name import StoredByName


class _WithinStrata:
    """Running sums over rows that are laid out by stratum, and then by time."""

    def __init__(self, stratum: Ints) -> None:
        self.order = stable_order(stratum)
        self.sizes = np.bincount(stratum)
        self._edges = np.r_[0, self.sizes.cumsum()]

    def before(self, values: Floats) -> Floats:
        """For each row, sum the earlier rows of its stratum."""
        running = sum_before(values)
        earlier: Floats = running[:-1] - running.take(self._edges[:-1]).repeat(self.sizes)
        return earlier

    def after(self, values: Floats) -> Floats:
        """For each row, sum the later rows of its stratum."""
        running = sum_from(values)
        later: Floats = running[1:] - running.take(self._edges[1:]).repeat(self.sizes)
        return later

    def by_time(self, values: Floats) -> Floats:
        """Put values back into the cohort's order."""
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored


@dataclass(eq=False)
class StratumCensoring(StoredByName, Censoring):
    """G from the evaluated rows of each `stratum`, whose codes count from 0."""

    stored_as = "stratum_censoring"
    stratum: Ints

    def __post_init__(self) -> None:
        self._within = _WithinStrata(self.stratum)

    def inverse(self, groups: CumulativeGroups, weight: Floats) -> InverseWeights:
        within, stratum = self._within, self.stratum
        own, lost = weight.take(within.order), (groups.cohort.event == 0).take(within.order)
        # Where nobody is left after a row, its step divides no one's weight.
        left = within.after(own)
        rise = np.log1p(ratio(own * lost, left, 0.0))
        rise_by_time = within.by_time(rise)

        def at_horizon(horizon: int) -> Floats:
            cut = groups.cuts[horizon]
            total = sum_by(stratum[:cut], rise_by_time[:cut], len(within.sizes))
            event_free: Floats = np.exp(total).take(stratum[cut:])
            return event_free

        at_failure = within.by_time(np.exp(within.before(rise)))
        return _StratumWeights(at_failure, at_horizon, within=within, lost=lost, left=left)


@dataclass(frozen=True, kw_only=True)
class _StratumWeights(InverseWeights):
    """`lost` marks the censored rows, and `left` is the weight after each; both by stratum."""

    within: _WithinStrata
    lost: Bools
    left: Floats

    def gradient(self, slope_at: Callable[[int], Floats], cuts: Ints, weight: Floats) -> Gradient:
        within = self.within
        own = weight.take(within.order)
        # A censored row multiplies the later rows' weights by (left + own) / left.
        in_own = ratio(self.lost & (self.left > 0), self.left + own, 0.0)
        in_left = -ratio(own * in_own, self.left, 0.0)

        def gradient(coefficients: Floats) -> Floats:
            horizons = np.flatnonzero(coefficients)
            total, carried = np.zeros((2, len(weight)))
            for horizon in with_inner_bar(horizons, len(horizons), "Standard error"):
                slope = slope_at(int(horizon)) * coefficients[horizon]
                total += slope
                load = within.after(slope.take(within.order) * own)
                carried += load * (within.order < cuts[horizon])
            return total + within.by_time(carried * in_own + within.before(carried * in_left))

        return gradient
