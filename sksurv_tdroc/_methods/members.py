"""The groups that estimates average over, whose sizes say how far their errors can be trusted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._counting.effective import effective_number
from .._counting.risk_sets import RiskSets
from .._counting.sums import covering_sum, ratio, sum_before, sum_by
from .._data.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Members:
    """Who is in one `group`, such as "cases", behind each entry of a statistic.

    Entry k rests on the `rows` whose interval [first, end) covers ``slots[k]``; a slot of -1 says
    nothing of that entry. `share` multiplies the weights of the rows, `efficiency` their number.
    """

    group: str
    rows: Ints
    first: Ints | None
    end: Ints
    slots: Ints
    share: Floats | float = 1.0
    efficiency: float = 1.0

    @classmethod
    def of_one(cls, group: str, rows: Ints, share: Floats | float = 1.0) -> "Members":
        """Return a group of a statistic that is a single number."""
        return cls(group, rows, None, np.ones_like(rows), np.zeros(1, dtype=np.intp), share)

    @classmethod
    def controls(cls, sets: RiskSets, slots: Ints) -> "Members":
        rows = np.arange(len(sets.control_end))
        return cls("controls", rows, sets.first, sets.control_end, slots)

    @classmethod
    def cases_within(cls, sets: RiskSets, start: Ints, stop: Ints) -> "Members":
        """Return the cases in windows [start, stop) of slots, none strictly inside another."""
        order = np.lexsort((stop, start))
        first, end = (edge[order].searchsorted(sets.case_slots, "right") for edge in (stop, start))
        return cls("cases", sets.cases, first, end, np.argsort(order))

    @property
    def n_slots(self) -> int:
        return int(max(self.end.max(initial=0), self.slots.max() + 1))

    def weights(self, weight: Floats) -> Floats:
        return weight.take(self.rows) * self.share


def smallest_size(
    groups: Iterable[Members], weight: Floats, unit: Ints | None, size: int
) -> Floats:
    """Return, for each of `size` entries, the effective number of units in its smallest group."""
    smallest = np.full(size, np.inf)
    for members in groups:
        units = None if unit is None else unit.take(members.rows)
        number = effective_number(
            members.first, members.end, members.weights(weight), units, members.n_slots
        )
        by_slot = np.append(members.efficiency * number, np.inf)
        smallest = np.minimum(smallest, by_slot.take(members.slots))
    return smallest


def mixed(groups: Iterable[Members], weight: Floats, shares: Floats) -> Iterator[Members]:
    """Return the groups behind a weighted sum of entries, each row counting as it does there."""
    by_group: dict[str, Floats] = {}
    for members in groups:
        size, own = members.n_slots, members.slots >= 0
        total = covering_sum(members.first, members.end, members.weights(weight), size)
        running = sum_before(ratio(sum_by(members.slots[own], shares[own], size), total, 0.0))
        reached = running.take(members.end) - running[0 if members.first is None else members.first]
        share = by_group.setdefault(members.group, np.zeros(len(weight)))
        share[members.rows] += reached * members.share
    for group, share in by_group.items():
        rows = np.flatnonzero(share)
        members = Members.of_one(group, rows, share.take(rows))
        yield (
            replace(members, efficiency=_efficiency(share.take(rows)))
            if group == "cases"
            else members
        )


def _efficiency(shares: Floats) -> float:
    """Return what is left of the effective number where a few cases have most of the say.

    They draw the mean towards themselves, so their spread about it misses 2 sum(p^3) / sum(p^2) -
    sum(p^2) of the variance. That is one over the effective number only for equal shares p.
    """
    if not shares.size:
        return 1.0
    p = shares / shares.sum()
    return round(float(1 / (2 * (p**3).sum() / (p @ p) ** 2 - 1)), 9)
