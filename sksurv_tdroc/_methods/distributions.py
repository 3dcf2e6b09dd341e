"""AUC, ROC curve and threshold measures from the scores of cases and of controls."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._counting.sums import mass_below, ratio, sum_before
from .._data.arrays import Floats
from .._data.messages import warn
from .._data.ordering import Ranking
from .._data.warning_classes import DirectionWarning
from .members import Members
from .statistic import RATE_ROUNDING, AUCMethod, Measure, ROCPoints, Statistic


class Cut(NamedTuple):
    """Scores above `score` are positive. One that equals it is positive in the part `tied`."""

    score: float
    tied: float = 0.0

    def positive(self, scores: Floats) -> Floats:
        positive = (scores > self.score).astype(float)
        if self.tied:
            positive[scores == self.score] = self.tied
        return positive


class Distributions(NamedTuple):
    """The mass of cases, controls and all non-cases at each level of a score."""

    ranking: Ranking
    case: Floats
    control: Floats
    non_case: Floats

    def auc(self) -> float:
        pairs = self.case @ mass_below(self.control)
        return float(ratio(pairs, self.case.sum() * self.control.sum()))

    def roc(self) -> ROCPoints:
        present = np.flatnonzero((self.case != 0) | (self.control != 0))[::-1]
        fpr, tpr = sum_before(self.control[present]), sum_before(self.case[present])
        thresholds = np.r_[np.inf, self.ranking.values[present]]
        return ROCPoints(ratio(fpr, fpr[-1]), ratio(tpr, tpr[-1]), thresholds)

    def rule_terms(self, cut: Cut, measure: Measure) -> tuple[float, float]:
        """Return the numerator and the denominator of a measure."""
        positive = cut.positive(self.ranking.values)
        counted, out_of = measure_terms(measure, positive, self.case, self.control, self.non_case)
        return counted.sum(), out_of.sum()

    def optimal_threshold(self) -> float:
        """Return the highest of the cuts between two levels that maximise Youden's index."""
        scores = self.ranking.values
        if len(scores) < 2:
            raise ValueError("All rows have the same score, so no threshold can divide them.")
        below = self.control.cumsum() / self.control.sum() - self.case.cumsum() / self.case.sum()
        youden = below[:-1]
        if youden.max() <= RATE_ROUNDING:
            warn(
                "No threshold does better than chance: sensitivity plus specificity never exceeds "
                "1. Check that a higher score means a higher risk.",
                DirectionWarning,
            )
        best = np.flatnonzero(youden >= youden.max() - RATE_ROUNDING)[-1]
        largest = np.finfo(float).max
        low, high = scores[best : best + 2].clip(-largest, largest)
        middle = low / 2 + high / 2
        return float(middle if middle < high else low)  # neighbouring floats have no middle


def measure_terms(
    measure: Measure, positive: Floats, case: Floats, control: Floats, non_case: Floats
) -> tuple[Floats, Floats]:
    """Return the terms of a measure's numerator and denominator."""
    if measure == "sensitivity":
        return case * positive, case
    if measure == "specificity":
        return control * (1 - positive), control
    if measure == "ppv":
        return case * positive, (case + non_case) * positive
    negative = 1 - positive
    return non_case * negative, (case + non_case) * negative


class DistributionMethod(AUCMethod):
    """An estimator that gives one distribution of cases and one of controls at each horizon."""

    @abstractmethod
    def distributions(self, weight: Floats) -> Callable[[int], Distributions]:
        """Do the work that the horizons share, and return a function of a horizon's position."""

    def at_each_horizon(self, weight: Floats, read: Callable[[Distributions], float]) -> Floats:
        at = self.distributions(weight)
        return np.array([read(at(horizon)) for horizon in range(len(self.times))])

    def value(self, weight: Floats) -> Floats:
        return self.at_each_horizon(weight, Distributions.auc)

    def roc(self, weight: Floats, horizon: int) -> ROCPoints:
        return self.distributions(weight)(horizon).roc()

    def sensitivity_at_fpr(self, weight: Floats, fpr: float) -> Floats:
        rate = np.array([fpr])
        return self.at_each_horizon(weight, lambda at: float(at.roc().sensitivity_at(rate)[0]))

    def rule_terms(
        self, weight: Floats, cut_of: Callable[[Ranking], Cut], measure: Measure
    ) -> Floats:
        """Return a measure's numerator and denominator, in an array of shape (2, horizons)."""
        each = map(self.distributions(weight), range(len(self.times)))
        return np.array([at.rule_terms(cut_of(at.ranking), measure) for at in each]).T

    def at_threshold(self, threshold: float, measure: Measure) -> Statistic:
        return ThresholdMeasure(self, threshold, measure)

    def optimal_threshold(self, weight: Floats, horizon: int) -> float:
        return self.distributions(weight)(horizon).optimal_threshold()


@dataclass(eq=False)
class ThresholdMeasure(Statistic):
    method: DistributionMethod
    threshold: float
    measure: Measure

    def value(self, weight: Floats) -> Floats:
        return ratio(*self.method.rule_terms(weight, lambda _: Cut(self.threshold), self.measure))

    def members(self, weight: Floats) -> Iterator[Members]:
        return self.method.measured(weight, self.threshold, self.measure)
