"""Inverse probability of censoring weights from a reverse Kaplan-Meier curve."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._counting.product_limit import ProductLimit
from .._counting.sums import ratio
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort
from .._data.progress import with_inner_bar
from .._models.fitting import is_model
from .._models.in_words import in_words
from .censoring_curves import InverseCurves, ProportionalCurves
from .cumulative import CumulativeGroups
from .description import Citation
from .statistic import Gradient

GERDS = Citation(
    "Gerds et al. 2013",
    "Gerds TA, Kattan MW, Schumacher M, Yu C (2013). Estimating a time-dependent concordance index "
    "for survival prediction models with covariate dependent censoring. Statistics in Medicine 32, "
    "2173-2184.",
)


@dataclass(frozen=True)
class InverseWeights:
    """The chance G of still being followed, inverted.

    `at_failure` is 1 / G(T-) for each row. `at_horizon` is 1 / G(t) for each horizon, NaN where
    follow-up has ended; or, if G depends on covariates, a function that gives it for the rows
    after a horizon's cut. `curve` is G itself if it varies with the weights.
    """

    at_failure: Floats
    at_horizon: Floats | Callable[[int], Floats]
    curve: ProductLimit | None = None

    def event_free(self, horizon: int) -> Floats | float:
        at = self.at_horizon
        return at(horizon) if callable(at) else float(at[horizon])

    def gradient(self, slope_at: Callable[[int], Floats], cuts: Ints, weight: Floats) -> Gradient:
        """Add G's own variability to `slope_at`, the derivative through each row's w / G alone."""

        def gradient(coefficients: Floats) -> Floats:
            horizons = np.flatnonzero(coefficients)
            total = np.zeros(len(weight))
            load = np.zeros(cuts[horizons].max(initial=0) + 1)
            for horizon in with_inner_bar(horizons, len(horizons), "Standard error"):
                slope, cut = slope_at(int(horizon)), cuts[horizon]
                slope *= coefficients[horizon]
                total += slope
                # A row is divided by G at its own time, or at the horizon if that comes first.
                load[:cut] -= slope[:cut] * weight[:cut]
                load[cut] -= slope[cut:] @ weight[cut:]
            if self.curve is not None:
                total += self.curve.log_gradient(load)
            return total

        return gradient


class Censoring(ABC):
    analytic = True
    #: Whether G is one curve for all rows.
    is_common = False

    @abstractmethod
    def inverse(self, groups: CumulativeGroups, weight: Floats) -> InverseWeights: ...


class GivenCensoring(Censoring):
    """G from what the user passed as ``censoring=``, which incident cases can use too."""

    @abstractmethod
    def curves(self, weight: Floats) -> InverseCurves:
        """Return the weights at every time, for the rows that this was made for."""


class OwnCensoring(Censoring):
    """G from the evaluated rows themselves."""

    is_common = True

    def inverse(self, groups: CumulativeGroups, weight: Floats) -> InverseWeights:
        curve = ProductLimit(weight, groups.cohort.event == 0)
        followed = curve.survival
        return InverseWeights(ratio(1, followed[:-1], 0), ratio(1, followed[groups.cuts]), curve)


class FixedCensoring(GivenCensoring):
    """G from another target, which the weights do not touch."""

    is_common = True

    def __init__(self, source: Cohort, evaluated: Cohort) -> None:
        self._time, self._evaluated_time = source.time, evaluated.time
        self._followed = ProductLimit(source.weight, source.event == 0).survival

    def inverse(self, groups: CumulativeGroups, weight: Floats) -> InverseWeights:
        before = self._followed.take(np.searchsorted(self._time, groups.cohort.time, "left"))
        left, right = (self._time.searchsorted(groups.times, side) for side in ("left", "right"))
        at = self._followed.take(np.where(groups.closes, left, right))
        return InverseWeights(ratio(1, before, 0), ratio(1, at))

    def curves(self, weight: Floats) -> InverseCurves:
        hazard: Floats = -np.log(self._followed.clip(np.finfo(float).tiny))

        def hazard_before(times: Floats) -> Floats:
            return hazard.take(self._time.searchsorted(times, "left"))

        return ProportionalCurves(self._evaluated_time, hazard_before, np.ones(len(weight)))


def describe_censoring(censoring: Any) -> str:
    """Word the option ``censoring=``."""
    if is_model(censoring):
        return f"censoring modelled on the covariates by {in_words(censoring)}"
    source = "the test data" if censoring is None else "a separate target"
    return f"Kaplan-Meier censoring weights from {source}"
