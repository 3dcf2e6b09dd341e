"""Censoring weights at every time, as incident cases and their controls need them.

Events come before censorings at one time, so a case and its controls at time t have both been
followed with the chance G(t-), and each stands for 1 / G(t-) rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._counting.column_pairs import Columns
from .._counting.risk_sets import RiskSets
from .._counting.weighted_pairs import (
    LARGEST_EXPONENT,
    PairsInBlocks,
    WeightedPairs,
    exponential_factors,
    proportional_pairs,
)
from .._data.arrays import Floats, Ints

#: The most weights, rows times times, that are held at once.
MOST_HELD_WEIGHTS = 2**22


class InverseCurves(ABC):
    """1 / G(t- | x) for each row of a cohort, as fitted at one set of the rows' weights."""

    #: Each row's own time, and its 1 / G just before that time.
    time: Floats
    at_exit: Floats

    @abstractmethod
    def at(self, rows: Ints, times: Floats) -> Floats:
        """Return 1 / G just before the times, of shape (rows, times)."""

    @abstractmethod
    def pairs(self, sets: RiskSets, columns: Columns) -> WeightedPairs:
        """Return the pairs in which each control stands for 1 / G at its case's time."""

    @abstractmethod
    def reordered(self, order: Ints) -> "InverseCurves":
        """Return the same curves for the rows in another order."""

    def at_each(self, times: Floats) -> Iterator[Floats]:
        """Yield every row's 1 / G just before each of the times in turn."""
        rows = np.arange(len(self.time))
        size = max(MOST_HELD_WEIGHTS // len(rows), 1)
        for start in range(0, len(times), size):
            yield from self.at(rows, times[start : start + size]).T


@dataclass(eq=False)
class ProportionalCurves(InverseCurves):
    """1 / G(t- | x) = exp(hazard_before(t) * relative).

    If G is fitted to the rows themselves and has a derivative, `fit_gradient` gives it. It takes
    an estimate's slopes in the hazard before each row's time and in the log of each row's
    `relative`, and returns the slopes in the rows' weights.
    """

    time: Floats
    hazard_before: Callable[[Floats], Floats]
    relative: Floats
    fit_gradient: Callable[[Floats, Floats], Floats] | None = None

    def __post_init__(self) -> None:
        self.hazard = self.hazard_before(self.time)
        self.at_exit = np.exp(np.minimum(self.hazard * self.relative, LARGEST_EXPONENT))

    @classmethod
    def without_censoring(cls, time: Floats) -> "ProportionalCurves":
        return cls(time, np.zeros_like, np.ones(len(time)))

    def at(self, rows: Ints, times: Floats) -> Floats:
        return exponential_factors(self.relative.take(rows), self.hazard_before(times))

    def pairs(self, sets: RiskSets, columns: Columns) -> WeightedPairs:
        return proportional_pairs(sets, columns, self.hazard.take(sets.cases), self.relative)

    def reordered(self, order: Ints) -> "ProportionalCurves":
        curves = ProportionalCurves(self.time[order], self.hazard_before, self.relative[order])
        if (gradient := self.fit_gradient) is not None:
            back = np.argsort(order)
            curves.fit_gradient = lambda in_hazard, in_relative: gradient(
                in_hazard[back], in_relative[back]
            )[order]
        return curves


@dataclass(eq=False)
class PredictedCurves(InverseCurves):
    """Curves of any shape. `predict` does the work of `at`."""

    time: Floats
    at_exit: Floats
    predict: Callable[[Ints, Floats], Floats]

    @classmethod
    def undefined(cls, time: Floats) -> "PredictedCurves":
        """Return the curves of a model that could not be fitted, which make every estimate NaN."""
        at_exit = np.full(len(time), np.nan)
        return cls(time, at_exit, lambda rows, times: np.full((len(rows), len(times)), np.nan))

    def at(self, rows: Ints, times: Floats) -> Floats:
        return self.predict(rows, times)

    def pairs(self, sets: RiskSets, columns: Columns) -> WeightedPairs:
        times = self.time.take(sets.cases)
        # Each call of a model has a cost of its own, so the blocks are as large as they may be.
        least_rows = max(MOST_HELD_WEIGHTS // len(times), 1)
        return PairsInBlocks(sets, columns, lambda rows: self.predict(rows, times), least_rows)

    def reordered(self, order: Ints) -> "PredictedCurves":
        return PredictedCurves(
            self.time[order],
            self.at_exit[order],
            lambda rows, times: self.predict(order[rows], times),
        )


def refuse_no_chance(values: Floats) -> None:
    """Raise if values on the user's own rows are NaN, as a weight of 1 / 0 makes them."""
    if np.isnan(values).any():
        raise ValueError(
            "The censoring model gives no chance of being followed to rows that were followed. "
            "Use a smoother model, or stop at an earlier time."
        )
