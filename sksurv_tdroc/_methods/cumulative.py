"""Who is a cumulative case, and who a dynamic control."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort
from .distributions import DistributionMethod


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
    def cuts(self) -> Ints:
        return np.searchsorted(self.cohort.time, self.times, "right")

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


class CumulativeMethod(DistributionMethod):
    def __init__(self, groups: CumulativeGroups) -> None:
        self.groups, self.times = groups, groups.times
