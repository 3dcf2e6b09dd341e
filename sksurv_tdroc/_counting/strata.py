"""Strata laid end to end in time, so that one pass over the rows serves any number of them."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort
from .._data.ordering import Ranking, stable_order
from .product_limit import ProductLimit
from .sums import sum_before, sum_by


@dataclass(frozen=True, eq=False)
class Strata:
    """`cohort` holds the rows by stratum and then by time, on a clock of its own.

    By that clock a stratum's rows enter after all those of the stratum before have left, so no
    risk set mixes two strata. `order` points into the cohort that it was made from.
    """

    cohort: Cohort
    stratum: Ints
    order: Ints
    #: The first row of each stratum.
    starts: Ints
    #: Each row's time by the real clock.
    time: Floats
    #: Whether any row enters late by the real clock.
    has_entry: bool

    @classmethod
    def of(cls, cohort: Cohort, label: Ints) -> "Strata":
        order = stable_order(label)
        begins = np.diff(label.take(order), prepend=-1) > 0
        stratum, time = begins.cumsum() - 1, cohort.time.take(order)
        opens = stratum * (len(cohort) + 1.0)

        def on_clock(times: Floats) -> Floats:
            """Count the rows that have left, which keeps the order of all times and entries."""
            return np.asarray(opens + cohort.time.searchsorted(times, "right").take(order))

        laid_out = replace(
            cohort,
            time=on_clock(cohort.time),
            entry=opens if cohort.entry is None else on_clock(cohort.entry),
            event=cohort.event.take(order),
            weight=cohort.weight.take(order),
            rows=cohort.rows.take(order),
            subject=None if cohort.subject is None else cohort.subject.take(order),
            cluster=None if cohort.cluster is None else cohort.cluster.take(order),
        )
        return cls(laid_out, stratum, order, np.flatnonzero(begins), time, cohort.entry is not None)

    def __len__(self) -> int:
        return len(self.starts)

    def total(self, values: Floats) -> Floats:
        return sum_by(self.stratum, values, len(self))


def levels_within(stratum: Ints | None, score: Floats) -> Ints:
    """Rank by stratum and then by score, so that no row of a later stratum is the lower one."""
    level = Ranking(score).levels()
    if stratum is None:
        return level
    return Ranking(stratum * float(len(level)) + level).levels()


class StratifiedProductLimit(ProductLimit):
    """The Kaplan-Meier curves for events of any cause, starting again from 1 in each stratum."""

    def __init__(self, weight: Floats, strata: Strata, first: Ints | None) -> None:
        super().__init__(weight, strata.cohort.event > 0, first)
        self._strata = strata
        left = self._left.take(self._steps)
        ends = (left <= 0) & (weight.take(self._steps) > 0)
        falls, ended = np.zeros((2, len(weight)))
        falls[self._steps] = np.log1p(weight.take(self._steps) / np.where(left > 0, left, np.inf))
        ended[self._steps] = ends
        survival = np.exp(-self._sum_before(falls)) * (self._sum_before(ended) == 0)
        self.survival = np.r_[survival, 1.0]

    def _sum_before(self, values: Floats) -> Floats:
        running = sum_before(values)
        return running[:-1] - running.take(self._strata.starts).take(self._strata.stratum)

    def log_gradient(self, load: Floats) -> Floats:
        # No step comes before a stratum's first row, so a load there can cancel the stratum's own
        # for the steps of earlier strata.
        balanced = load.copy()
        balanced[self._strata.starts] -= self._strata.total(load)
        return super().log_gradient(balanced)
