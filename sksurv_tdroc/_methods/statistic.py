"""The one idea: an estimate is a function of the weights of the cohort's rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._data.arrays import Floats, Ints
from .members import Members

#: Maps coefficients c to the derivative of ``c @ value`` in each row's weight.
Gradient: TypeAlias = Callable[[Floats], Floats]
Measure: TypeAlias = Literal["sensitivity", "specificity", "ppv", "npv"]


class Statistic(ABC):
    """A vector of estimates. Sorting and indexing are done once, when it is built."""

    #: Whether `gradient` exists, and with it analytic standard errors.
    analytic: bool = False

    @abstractmethod
    def value(self, weight: Floats) -> Floats:
        """Return the estimates at these weights, NaN where they leave one undefined."""

    @abstractmethod
    def members(self, weight: Floats) -> Iterator[Members]:
        """Yield the groups that the estimates average over, such as cases and controls."""

    def gradient(self, weight: Floats) -> Gradient:
        """Prepare the derivative at these weights, which are all positive."""
        raise TypeError(f"{type(self).__name__} has no analytic derivative.")

    def jacobian(self, weight: Floats, entries: Ints, size: int) -> Floats:
        """Return the derivatives of some of the `size` estimates, of shape (entries, rows)."""
        gradient, coefficients = self.gradient(weight), np.zeros((len(entries), size))
        coefficients[np.arange(len(entries)), entries] = 1
        return np.array([gradient(row) for row in coefficients])

    def bias(self, weight: Floats) -> Floats | float:
        """Estimate a systematic error that resampling cannot see, which limits must allow for."""
        return 0.0


class ROCPoints(NamedTuple):
    fpr: Floats
    tpr: Floats
    thresholds: Floats

    def sensitivity_at(self, fpr: Floats) -> Floats:
        """Read the curve at these rates: along sloping parts, and at the top of vertical ones."""
        if np.isnan(self.fpr[-1] + self.tpr[-1]):
            return np.full(len(fpr), np.nan)
        reached = np.maximum.accumulate(self.fpr)  # the conditional KM curve can turn back
        before = np.searchsorted(reached, fpr + RATE_ROUNDING, "right") - 1
        after = np.minimum(before + 1, len(reached) - 1)
        width = np.maximum(reached[after] - reached[before], RATE_ROUNDING)
        part = np.clip((fpr - reached[before]) / width, 0, 1)
        sensitivity: Floats = self.tpr[before] + part * (self.tpr[after] - self.tpr[before])
        return sensitivity


#: Rates are ratios of summed weights, so two that are this close are the same rate.
RATE_ROUNDING = 1e-12


class AUCMethod(Statistic):
    """An estimator of the AUC at some horizons, all of which are defined."""

    times: Floats

    @abstractmethod
    def roc(self, weight: Floats, horizon: int) -> ROCPoints:
        """Return the ROC curve at one horizon, given by its position."""

    @abstractmethod
    def sensitivity_at_fpr(self, weight: Floats, fpr: float) -> Floats:
        """Return the sensitivity at a false positive rate, for each horizon."""

    @abstractmethod
    def at_threshold(self, threshold: float, measure: Measure) -> Statistic:
        """Return a measure of the rule "positive if score > threshold", for each horizon."""

    @abstractmethod
    def has_score(self, score: float) -> bool:
        """Tell whether any row has exactly this score."""

    @abstractmethod
    def optimal_threshold(self, weight: Floats, horizon: int) -> float:
        """Return the threshold whose rule has the largest sensitivity plus specificity."""

    def measured(self, weight: Floats, threshold: float, measure: Measure) -> Iterator[Members]:
        """Yield the group that such a measure is a share of."""
        group = "cases" if measure == "sensitivity" else "controls"
        return (members for members in self.members(weight) if members.group == group)


@dataclass(eq=False)
class SensitivityAtFPR(Statistic):
    method: AUCMethod
    fpr: float

    def value(self, weight: Floats) -> Floats:
        return self.method.sensitivity_at_fpr(weight, self.fpr)

    def members(self, weight: Floats) -> Iterator[Members]:
        return self.method.members(weight)


@dataclass(eq=False)
class SensitivityAlongROC(Statistic):
    """One horizon's sensitivity at several false positive rates."""

    method: AUCMethod
    horizon: int
    fpr: Floats

    def value(self, weight: Floats) -> Floats:
        return self.method.roc(weight, self.horizon).sensitivity_at(self.fpr)

    def members(self, weight: Floats) -> Iterator[Members]:
        for members in self.method.members(weight):
            yield replace(members, slots=np.full(len(self.fpr), members.slots[self.horizon]))
