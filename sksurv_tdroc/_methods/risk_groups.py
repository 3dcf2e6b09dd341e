"""The observed risk in groups of similar predicted risk."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._counting.quantiles import quantiles
from .._counting.sums import sum_by
from .._data.arrays import Floats, Ints
from .._data.cohort import sort_target
from .._data.target import Target
from .combinations import Assembled, Part
from .cumulative import CumulativeGroups
from .known_outcomes import KnownOutcomes, ShareOfCases
from .mean import Incidence
from .members import Members
from .statistic import Statistic


class RiskGroups(NamedTuple):
    observed: Statistic
    predicted: Floats
    n_subjects: Ints


class ObservedRisk(Incidence):
    """The incidence at one time, as a share of those whose state then is known."""

    def members(self, weight: Floats) -> Iterator[Members]:
        groups = CumulativeGroups(self.cohort, self.cause, True, self.times)
        yield groups.followed("known", np.arange(len(weight)), self.cohort.event > 0)


def group_by_risk(
    groups: CumulativeGroups, risk: Floats, n_groups: int, known: KnownOutcomes | None
) -> RiskGroups:
    """Cut at the quantiles of the risk. Equal risks stay together, so there may be fewer groups."""
    cohort = groups.cohort
    edges = quantiles(risk, cohort.weight, np.arange(1, n_groups) / n_groups)
    passed = edges.searchsorted(risk)
    label = (np.bincount(passed).astype(bool).cumsum() - 1).take(passed)
    sizes = np.bincount(label)
    predicted = sum_by(label, cohort.weight * risk, 0) / sum_by(label, cohort.weight, 0)
    if known is not None:
        return RiskGroups(ShareOfCases(known, label, len(sizes)), predicted, sizes)
    parts = []
    for position in range(len(sizes)):
        rows = np.flatnonzero(label == position)
        weight = cohort.weight.take(rows)
        group = sort_target(Target(cohort.event[rows], cohort.time[rows], None, None), weight)
        observed = ObservedRisk(group, groups.cause, groups.times)
        parts.append(Part(observed, np.array([position]), rows))
    return RiskGroups(Assembled(parts, len(parts)), predicted, sizes)
