"""How the cases and controls behind a curve change from each horizon to the next."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from .._counting.sums import covering_sum, sum_before, sum_from
from .._data.arrays import Bools, Floats, Ints
from .combinations import Assembled, Difference
from .ipcw import IPCW
from .mean_rank import WeightedMeanRank
from .statistic import Statistic

# A horizon between two case times mixes their windows. It is taken for the nearer if they differ
# by less than this share of their cases.
_ALIKE_WINDOWS = 0.002


@dataclass(frozen=True, eq=False)
class Membership:
    """Each row is in the group at the positions [first, end) along the curve.

    While it is, its influence is in inverse proportion to `total`, and otherwise changes slowly.
    Without a `total`, the influence fades in and out too, and makes no jump.
    """

    first: Ints
    end: Ints
    total: Floats | None

    def holds(self, position: int) -> Bools:
        return (self.first <= position) & (position < self.end)

    def placed(self, rows: Ints, n_rows: int) -> "Membership":
        """Return the same group among more rows, of which its own are `rows`."""
        first, end = np.zeros((2, n_rows), dtype=np.intp)
        first[rows], end[rows] = self.first, self.end
        return Membership(first, end, self.total)

    def changes_with(self, other: "Membership") -> bool:
        return np.array_equal(self.first, other.first) and np.array_equal(self.end, other.end)


@singledispatch
def memberships(statistic: Statistic, weight: Floats, entries: Ints) -> list[Membership] | None:
    """Return the groups behind `entries`, which are defined and in time order.

    None says that neighbouring entries need not be alike, as with a score for each horizon.
    """
    return None


@memberships.register(Assembled)
def _of_parts(
    statistic: Assembled[Statistic], weight: Floats, entries: Ints
) -> list[Membership] | None:
    if len(statistic.parts) != 1:
        return None
    (part,), own = statistic.parts, np.empty(statistic.size, dtype=np.intp)
    own[part.positions] = np.arange(len(part.positions))
    groups = memberships(part.statistic, part.weights(weight), own.take(entries))
    if groups is None or part.rows is None:
        return groups
    return [group.placed(part.rows, len(weight)) for group in groups]


@memberships.register
def _of_difference(statistic: Difference, weight: Floats, entries: Ints) -> list[Membership] | None:
    split, rows = statistic.split, np.arange(len(weight))
    of_a = memberships(statistic.a, weight[:split], entries)
    of_b = memberships(statistic.b, weight[split:], entries)
    if of_a is None or of_b is None:
        return None
    if split is None:
        alike = len(of_a) == len(of_b) and all(map(Membership.changes_with, of_a, of_b))
        return of_a if alike else None
    sides = (of_a, rows[:split]), (of_b, rows[split:])
    return [group.placed(own, len(weight)) for groups, own in sides for group in groups]


@memberships.register
def _of_cumulative(statistic: IPCW, weight: Floats, entries: Ints) -> list[Membership] | None:
    groups = statistic.groups
    if len(statistic.rankings) > 1 or not statistic.censoring.is_common:
        return None
    inverse, cuts = statistic.inverse(weight), groups.cuts.take(entries)
    per_event_free = np.asarray(inverse.at_horizon).take(entries)
    leaves = cuts.searchsorted(np.arange(len(weight)), "right")
    failed, others = weight * inverse.at_failure, groups.is_other & groups.others_are_controls
    controls = sum_from(weight)[cuts] * per_event_free + sum_before(failed * others)[cuts]
    found = [
        Membership(leaves, len(cuts) * groups.is_case, sum_before(failed * groups.is_case)[cuts]),
        Membership(np.zeros_like(leaves), leaves, controls / per_event_free),
    ]
    return [*found, Membership(leaves, len(cuts) * others, controls)] if others.any() else found


@memberships.register
def _of_incident(
    statistic: WeightedMeanRank, weight: Floats, entries: Ints
) -> list[Membership] | None:
    if statistic.censoring is not None:
        return None
    sets, windows = statistic.risk_sets, statistic.windows.select(entries)
    running = sum_before(sets.case_total(weight))
    moved = np.diff(running[windows.start]) + np.diff(running[windows.stop])
    if (moved > _ALIKE_WINDOWS * (running[windows.stop] - running[windows.start])).any():
        return None
    start, stop = windows.nearest()
    if (np.diff(start) < 0).any() or (np.diff(stop) < 0).any():
        return None
    first, end = (edge.searchsorted(sets.case_slots, "right") for edge in (stop, start))
    total = covering_sum(first, end, weight.take(sets.cases), len(entries))
    centre = (start + stop - 1) // 2
    entry = np.zeros_like(sets.control_end) if sets.first is None else sets.first
    controls = Membership(centre.searchsorted(entry), centre.searchsorted(sets.control_end), None)
    return [Membership(first, end, total).placed(sets.cases, len(weight)), controls]
