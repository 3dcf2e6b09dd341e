"""Precision against recall, and the average precision (Yuan et al. 2018)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._counting.sums import ratio, sum_by, sum_from
from .._data.arrays import Floats, Ints
from .censoring import InverseWeights
from .cumulative import CumulativeMethod
from .distributions import Distributions
from .ipcw import IPCW
from .members import Members
from .statistic import RATE_ROUNDING, Gradient, Statistic
from .stored_by_name import StoredByName


class PrecisionPoints(NamedTuple):
    """The precision and recall of ``score >= threshold``, for falling thresholds."""

    precision: Floats
    recall: Floats
    thresholds: Floats

    @classmethod
    def of(cls, at: Distributions) -> "PrecisionPoints":
        present = np.flatnonzero((at.case != 0) | (at.non_case != 0))[::-1]
        cases = at.case[present].cumsum()
        precision = ratio(cases, cases + at.non_case[present].cumsum())
        return cls(precision, ratio(cases, at.case.sum()), at.ranking.values[present])

    def precision_at(self, recall: Floats) -> Floats:
        """Return the precision at the highest threshold that reaches each recall."""
        return self._on_reaching(recall, self.precision)

    def threshold_at(self, recall: Floats) -> Floats:
        """Return the highest threshold that reaches each recall."""
        return self._on_reaching(recall, self.thresholds)

    def _on_reaching(self, recall: Floats, values: Floats) -> Floats:
        if not self.recall.size or np.isnan(self.recall[-1]):
            return np.full(len(recall), np.nan)
        first = self.recall.searchsorted((recall - RATE_ROUNDING).clip(min=RATE_ROUNDING))
        return values.take(first, mode="clip")


@dataclass(eq=False)
class PrecisionAtRecalls(StoredByName, Statistic):
    """One horizon's precision at several recalls."""

    stored_as = "precision_at_recalls"
    method: CumulativeMethod
    horizon: int
    recall: Floats

    def value(self, weight: Floats) -> Floats:
        at = self.method.distributions(weight)(self.horizon)
        return PrecisionPoints.of(at).precision_at(self.recall)

    def members(self, weight: Floats) -> Iterator[Members]:
        """A precision is a share of the known outcomes above the threshold of its recall."""
        at = self.method.distributions(weight)(self.horizon)
        thresholds = PrecisionPoints.of(at).threshold_at(self.recall)
        rankings = self.method.rankings
        ranking = rankings[self.horizon if len(rankings) > 1 else 0]
        groups = self.method.groups
        known = groups.cohort.event > 0
        known[groups.cuts[self.horizon] :] = True
        rows = np.flatnonzero(known)
        # The recalls ascend, so counted from the last one the rows only leave.
        end = thresholds[::-1].searchsorted(ranking.score.take(rows), "right")
        yield Members("known", rows, None, end, np.arange(len(thresholds))[::-1])


class _Steps(NamedTuple):
    """One horizon's sums at each distinct score of a case, from the highest down.

    Cases of later horizons have steps too, without any mass of cases.
    """

    case: Floats
    #: The mass with this score or a higher one, of cases and non-cases together.
    positive: Floats
    precision: Floats

    def average(self) -> float:
        return float(ratio(self.case @ self.precision, self.case.sum()))


@dataclass(eq=False)
class AveragePrecision(StoredByName, Statistic):
    """The mean, over the cases, of the share of cases among those who score at least as high."""

    stored_as = "average_precision"
    method: IPCW

    def __post_init__(self) -> None:
        self.analytic = self.method.analytic
        self._cases = np.flatnonzero(self.method.groups.is_case)
        self._first_steps = self._find_steps(0)

    def _find_steps(self, horizon: int) -> Ints:
        """Return, for each row, how many of the cases' distinct scores are higher than its own."""
        ranking = self.method.ranking(horizon)
        has_case = ranking.by_level(self.method.groups.is_case.astype(float)) > 0
        return ranking.by_row(np.count_nonzero(has_case) - has_case.cumsum())

    def _step_of_rows(self, horizon: int) -> Ints:
        is_shared = len(self.method.rankings) == 1
        return self._first_steps if is_shared else self._find_steps(horizon)

    def _steps(self, step: Ints, case: Floats, non_case: Floats) -> _Steps:
        """`case` and `non_case` are the rows' masses."""
        size = len(self._cases) + 1
        cases = sum_by(step.take(self._cases), case.take(self._cases), size)
        cases_above = cases.cumsum()
        positive = sum_by(step, non_case, size).cumsum()
        positive += cases_above
        return _Steps(cases, positive, ratio(cases_above, positive, 0.0))

    def _masses(self, weight: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Yield, for each horizon, the rows' steps and their masses as cases and as non-cases."""
        inverse = self.method.inverse(weight)
        for horizon in range(len(self.method.times)):
            case, _, non_case = self.method.stands_for(inverse, horizon)
            case *= weight
            non_case *= weight
            yield self._step_of_rows(horizon), case, non_case

    def value(self, weight: Floats) -> Floats:
        return np.array(
            [
                self._steps(step, case, non_case).average() if non_case.sum() > 0 else np.nan
                for step, case, non_case in self._masses(weight)
            ]
        )

    def members(self, weight: Floats) -> Iterator[Members]:
        return self.method.members(weight)

    def bias(self, weight: Floats) -> Floats:
        """Return by how much the estimate runs high because each case counts in its own precision.

        A case with the highest score has a precision of 1, whatever the risk at that score. So
        each case's own outcome is set against the precision of the others at or above its score.
        There may be no others, so one is added who has the average precision.
        """
        found = []
        for step, case, non_case in self._masses(weight):
            steps = self._steps(step, case, non_case)
            own, mass = step.take(self._cases), case.take(self._cases)
            own_share = ratio(mass, steps.positive.take(own), 0.0)
            of_others = steps.precision.take(own) - own_share * (1 - steps.average())
            found.append(ratio(mass @ (own_share * (1 - of_others)), mass.sum()))
        return np.array(found)

    def gradient(self, weight: Floats) -> Gradient:
        return self.method.gradient_from(self._slope, weight)

    def _slope(self, weight: Floats, inverse: InverseWeights, horizon: int) -> Floats:
        step = self._step_of_rows(horizon)
        case, _, non_case = self.method.stands_for(inverse, horizon)
        steps = self._steps(step, weight * case, weight * non_case)
        total = steps.case.sum()
        # A row is among the positives of every case whose score is no higher than its own.
        pull = ratio(steps.case, steps.positive * total, 0.0)
        as_non_case = -sum_from(pull * steps.precision)[:-1]
        as_case = sum_from(pull)[:-1] + as_non_case + (steps.precision - steps.average()) / total
        slope: Floats = non_case * as_non_case.take(step)
        slope[self._cases] += case.take(self._cases) * as_case.take(step.take(self._cases))
        return slope
