"""The observed risk in groups of similar predicted risk."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._counting.quantiles import quantiles
from .._data.arrays import Floats, Ints
from .._data.cohort import sort_target
from .._data.target import Target
from .combinations import Assembled, Part
from .cumulative import CumulativeGroups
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


def group_by_risk(groups: CumulativeGroups, risk: Floats, n_groups: int) -> RiskGroups:
    """Cut at the quantiles of the risk. Equal risks stay together, so there may be fewer groups."""
    cohort = groups.cohort
    edges = quantiles(risk, cohort.weight, np.arange(1, n_groups) / n_groups)
    label = edges.searchsorted(risk)
    parts, predicted, sizes = [], [], []
    for position, own in enumerate(np.flatnonzero(np.bincount(label))):
        rows = np.flatnonzero(label == own)
        weight = cohort.weight.take(rows)
        group = sort_target(Target(cohort.event[rows], cohort.time[rows], None, None), weight)
        observed = ObservedRisk(group, groups.cause, groups.times)
        parts.append(Part(observed, np.array([position]), rows))
        predicted.append(np.average(risk.take(rows), weights=weight))
        sizes.append(len(rows))
    return RiskGroups(Assembled(parts, len(parts)), np.array(predicted), np.array(sizes))
