"""Who is a cumulative case, and who a dynamic control."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort
from .._data.ordering import Ranking
from .distributions import Cut, DistributionMethod
from .members import Members
from .rare_marker import commonest_score, hidden_error
from .statistic import Measure


@dataclass(eq=False)
class CumulativeGroups:
    """At a horizon, the rows before its cut have an outcome or are lost; the rest are event-free.

    Cases failed from `cause`. Those who failed from another are controls if `others_are_controls`.
    """

    cohort: Cohort
    cause: int
    others_are_controls: bool
    times: Floats

    @cached_property
    def closes(self) -> Bools:
        """Whether each horizon is the last observed time: those censored then are event-free."""
        return np.asarray(self.times == (self.cohort.time[-1] if len(self.cohort) else -1))

    @cached_property
    def cuts(self) -> Ints:
        cuts = np.searchsorted(self.cohort.time, self.times, "right")
        if self.closes.any():
            last = np.searchsorted(self.cohort.time, self.cohort.time[-1])
            cuts[self.closes] = last + np.count_nonzero(self.cohort.event[last:])
        return cuts

    @cached_property
    def is_case(self) -> Bools:
        is_case: Bools = self.cohort.event == self.cause
        return is_case

    @cached_property
    def is_other(self) -> Bools:
        return (self.cohort.event > 0) & ~self.is_case

    @cached_property
    def n_cases(self) -> Ints:
        return np.searchsorted(np.flatnonzero(self.is_case), self.cuts)

    @cached_property
    def n_controls(self) -> Ints:
        event_free = len(self.cohort) - self.cuts
        if not self.others_are_controls:
            return event_free
        return event_free + np.searchsorted(np.flatnonzero(self.is_other), self.cuts)

    @cached_property
    def _distinct_cuts(self) -> tuple[Ints, Ints]:
        """The distinct cuts in order, and the position of each horizon's among them."""
        if len(self.cuts) == 1:
            return self.cuts, np.zeros(1, dtype=np.intp)
        return np.unique(self.cuts, return_inverse=True)

    def for_each(self, rankings: list[Ranking]) -> list[tuple["CumulativeGroups", Ranking]]:
        """Pair each score with the groups at the horizons that it is used at."""
        times = self.times.reshape(len(rankings), -1)
        return [(replace(self, times=t), own) for t, own in zip(times, rankings, strict=True)]

    def members(self) -> Iterator[Members]:
        """Yield the cases and the controls."""
        rows = np.flatnonzero(self.is_case)
        cuts, slots = self._distinct_cuts
        # Cases only join, so counted from the last horizon they only leave.
        n_after = len(cuts) - cuts.searchsorted(rows, "right")
        yield Members("cases", rows, None, n_after, len(cuts) - 1 - slots)
        everyone = np.arange(len(self.cohort))
        yield self.followed("controls", everyone, self.is_other & self.others_are_controls)

    def followed(self, group: str, rows: Ints, stays: Bools) -> Members:
        """Return those of `rows` who are event-free at each horizon, or else marked in `stays`."""
        cuts, slots = self._distinct_cuts
        end = np.where(stays.take(rows), len(cuts), cuts.searchsorted(rows, "right"))
        return Members(group, rows, None, end, slots)


class CumulativeMethod(DistributionMethod):
    def __init__(self, groups: CumulativeGroups) -> None:
        self.groups, self.times = groups, groups.times

    @property
    @abstractmethod
    def rankings(self) -> list[Ranking]:
        """One score for all horizons, or one for each."""

    def members(self, weight: Floats) -> Iterator[Members]:
        return self.groups.members()

    def has_score(self, score: float) -> bool:
        return any(score in ranking.score for ranking in self.rankings)

    def bias(self, weight: Floats) -> Floats:
        """Return the error that a rare marker hides from resampling and the derivative alike."""
        hidden = [
            np.zeros(len(groups.times))
            if (common := commonest_score(ranking, weight)) is None
            else hidden_error(groups.members(), common, weight, groups.cohort.unit)
            for groups, ranking in self.groups.for_each(self.rankings)
        ]
        return np.concatenate(hidden)

    def measured(self, weight: Floats, threshold: float, measure: Measure) -> Iterator[Members]:
        if measure in ("sensitivity", "specificity"):
            return super().measured(weight, threshold, measure)
        return self.known_on_one_side(self.above(threshold), measure)

    def above(self, threshold: float) -> list[Floats]:
        """Return, for each column of scores, 1 in the rows above the threshold and 0 elsewhere."""
        return [Cut(threshold).positive(ranking.score) for ranking in self.rankings]

    def known_on_one_side(self, positives: list[Floats], measure: Measure) -> Iterator[Members]:
        """Yield the known outcomes among a rule's positives for "ppv", or else its negatives."""
        for column, positive in enumerate(positives):
            side = positive if measure == "ppv" else 1 - positive
            rows = np.flatnonzero(side)
            known = self.groups.followed("known", rows, self.groups.cohort.event > 0)
            own = (np.arange(len(self.times)) == column) | (len(positives) == 1)
            yield replace(known, slots=np.where(own, known.slots, -1), share=side.take(rows))
