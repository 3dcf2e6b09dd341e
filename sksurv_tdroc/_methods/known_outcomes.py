"""Those whose state at one horizon is known, weighted to stand in for those who were lost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._counting.sums import ratio, sum_by
from .._data.arrays import Floats, Ints
from .censoring import Censoring, InverseWeights
from .cumulative import CumulativeGroups
from .members import Members
from .statistic import Gradient, Statistic


class KnownOutcomes:
    """The AUC's inverse probability of censoring weights, at the one horizon of `groups`."""

    # The statistics of a resample come one after the other, and share one fit of the censoring.
    _latest: tuple[Floats, InverseWeights, Floats] | None = None

    def __init__(self, groups: CumulativeGroups, censoring: Censoring) -> None:
        self.groups, self._censoring, self.analytic = groups, censoring, censoring.analytic
        self.is_case = groups.is_case & (np.arange(len(groups.cohort)) < groups.cuts[0])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": None}

    def _fitted(self, weight: Floats) -> tuple[InverseWeights, Floats]:
        latest = self._latest
        if latest is None or not np.array_equal(latest[0], weight):
            inverse, cut = self._censoring.inverse(self.groups, weight), self.groups.cuts[0]
            stands_for = np.where(self.groups.cohort.event > 0, inverse.at_failure, 0.0)
            stands_for[cut:] = inverse.event_free(0)
            stands_for[weight == 0] = 0
            latest = self._latest = weight.copy(), inverse, stands_for
        return latest[1:]

    def stands_for(self, weight: Floats) -> Floats:
        """Return 1 / G for each row: 0 if it was lost, and NaN if G cannot be fitted."""
        return self._fitted(weight)[1]

    def gradient(self, weight: Floats, slope: Floats) -> Floats:
        """Turn a slope in ``weight * stands_for`` into one in `weight`, on which G depends too."""
        inverse, stands_for = self._fitted(weight)
        return inverse.gradient(lambda _: slope * stands_for, self.groups.cuts, weight)(np.ones(1))

    def counted(self, members: Members, weight: Floats) -> Members:
        """Return the group with its censoring weights: a few large ones make it count as fewer."""
        return replace(members, share=self.stands_for(weight).take(members.rows))

    def members(self, weight: Floats) -> Iterator[Members]:
        return (self.counted(members, weight) for members in self.groups.members())


@dataclass(eq=False)
class ShareOfCases(Statistic):
    """The weighted share of cases among the rows of each `label`, from 0 to `size` - 1."""

    known: KnownOutcomes
    label: Ints
    size: int

    def __post_init__(self) -> None:
        self.analytic = self.known.analytic

    @classmethod
    def of_all(cls, known: KnownOutcomes) -> "ShareOfCases":
        return cls(known, np.zeros(len(known.is_case), dtype=np.intp), 1)

    def _shares(self, weight: Floats) -> tuple[Floats, Floats]:
        mass = weight * self.known.stands_for(weight)
        total = sum_by(self.label, mass, self.size)
        return ratio(sum_by(self.label, mass * self.known.is_case, self.size), total), total

    def value(self, weight: Floats) -> Floats:
        return self._shares(weight)[0]

    def members(self, weight: Floats) -> Iterator[Members]:
        stands_for = self.known.stands_for(weight)
        for own in range(self.size):
            rows = np.flatnonzero(self.label == own)
            members = Members.of_one("known", rows, stands_for.take(rows))
            yield replace(members, slots=np.where(np.arange(self.size) == own, 0, -1))

    def gradient(self, weight: Floats) -> Gradient:
        shares, total = self._shares(weight)
        excess = self.known.is_case - np.nan_to_num(shares).take(self.label)
        return lambda coefficients: self.known.gradient(
            weight, excess * ratio(coefficients, total, 0.0).take(self.label)
        )
