"""The observed risk in groups of similar predicted risk."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._counting.sums import sum_by
from .._data.arrays import Bools, Floats, Ints
from .._data.cohort import Cohort
from .combinations import Assembled, Part
from .cumulative import CumulativeGroups
from .known_outcomes import KnownOutcomes, ShareOfCases
from .mean import Incidence
from .members import Members
from .statistic import Statistic


class CalibrationGroups(NamedTuple):
    observed: Statistic
    predicted: Floats
    n_subjects: Ints


class ObservedRisk(Incidence):
    """The incidence at one time, as a share of those whose state then is known."""

    def members(self, weight: Floats) -> Iterator[Members]:
        groups = CumulativeGroups(self.cohort, self.cause, True, self.times)
        yield groups.followed("known", np.arange(len(weight)), self.cohort.event > 0)


def rows_of_group(cohort: Cohort, is_member: Bools) -> Cohort:
    """Return some of the rows of a cohort that is followed from one start, for their curve."""
    rows = np.flatnonzero(is_member)
    time, event = cohort.time.take(rows), cohort.event.take(rows)
    return Cohort(time, event, None, None, cohort.weight.take(rows), rows, len(cohort))


def group_by_risk(
    groups: CumulativeGroups, risk: Floats, passed: Ints, known: KnownOutcomes | None
) -> CalibrationGroups:
    """Return the observed and the mean predicted risk of each group that is not empty.

    `passed` counts the cut-points that each risk is above.
    """
    cohort = groups.cohort
    label = (np.bincount(passed).astype(bool).cumsum() - 1).take(passed)
    sizes = np.bincount(label)
    predicted = sum_by(label, cohort.weight * risk, 0) / sum_by(label, cohort.weight, 0)
    if known is not None:
        return CalibrationGroups(ShareOfCases(known, label, len(sizes)), predicted, sizes)
    parts = []
    for position in range(len(sizes)):
        group = rows_of_group(cohort, label == position)
        observed = ObservedRisk(group, groups.cause, groups.times)
        parts.append(Part(observed, np.array([position]), group.rows))
    return CalibrationGroups(Assembled(parts, len(parts)), predicted, sizes)
