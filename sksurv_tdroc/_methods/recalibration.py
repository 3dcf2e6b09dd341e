"""Regressions of the observed risk at one horizon on the predicted one."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._counting.cox_model import CoxModel
from .._counting.risk_regression import ENDS, RiskRegression, cloglog
from .._data.arrays import Floats
from .censoring_model import repeated_rows
from .cumulative import CumulativeGroups
from .known_outcomes import KnownOutcomes
from .mean import Incidence
from .members import Members
from .statistic import Gradient, Statistic

_MOST_LEVERAGE = 0.9


class Fitted(NamedTuple):
    """Without a peak, only the curve that the coefficients draw is of use."""

    coefficients: Floats
    is_peak: bool


class Recalibration(Statistic):
    """The intercept, and the coefficients of `columns`, in log(-log(1 - observed risk))."""

    analytic = True

    def __init__(self, groups: CumulativeGroups, columns: Floats) -> None:
        self._groups, self.columns = groups, columns

    @abstractmethod
    def _search(self, weight: Floats, start: Floats | None) -> Fitted: ...

    def exact_gradient(self, weight: Floats) -> Gradient:
        """Return the derivative without any assumption that `gradient` makes."""
        return self.gradient(weight)

    def lost_to_ties(self) -> Floats:
        """Return how much a better rule for tied times would add to each column's coefficient."""
        return np.zeros(len(self.columns))

    @property
    def _undefined(self) -> Fitted:
        return Fitted(np.full(len(self.columns) + 1, np.nan), False)

    def curve_gradient(self, weight: Floats) -> Gradient:
        """Return the derivative that the limits of the curve rest on."""
        return self.gradient(weight)

    @cached_property
    def observed(self) -> Fitted:
        return self._search(self._groups.cohort.weight, None)

    def fit(self, weight: Floats) -> Fitted:
        if np.array_equal(weight, self._groups.cohort.weight):
            return self.observed
        cut = self._groups.cuts[0]
        if not weight[:cut] @ self._groups.is_case[:cut]:
            return self._undefined
        return self._search(weight, self.observed.coefficients if self.observed.is_peak else None)

    def value(self, weight: Floats) -> Floats:
        coefficients, is_peak = self.fit(weight)
        return np.where(is_peak, coefficients, np.nan)

    def members(self, weight: Floats) -> Iterator[Members]:
        return self._groups.members()


def pseudo_values(groups: CumulativeGroups) -> Floats:
    """Return each row's part in the Aalen-Johansen risk: 0 or 1, if nobody is censored."""
    weight = groups.cohort.weight
    incidence = Incidence(groups.cohort, groups.cause, groups.times)
    pseudo: Floats = incidence.value(weight) + weight.sum() * incidence.gradient(weight)(np.ones(1))
    return pseudo


class PseudoValueRecalibration(Recalibration):
    """Least squares on pseudo-values, which stay fixed (van Geloven et al. 2022)."""

    def __init__(
        self,
        groups: CumulativeGroups,
        columns: Floats,
        pseudo: Floats,
        offset: Floats | None = None,
    ) -> None:
        super().__init__(groups, columns)
        offset = np.zeros(len(pseudo)) if offset is None else offset
        self._model = RiskRegression(np.vstack([np.ones(len(pseudo)), columns]), pseudo, offset)

    def _search(self, weight: Floats, start: Floats | None) -> Fitted:
        model = self._model
        if start is None:
            start = np.zeros(len(model.design))
            level = cloglog(np.average(model.outcome, weights=weight, keepdims=True).clip(*ENDS))[0]
            start[0] = level - np.average(model.offset, weights=weight)
        if len(drawn := np.flatnonzero(weight)) < len(weight):
            model = RiskRegression(*(part.take(drawn, axis=-1) for part in model))
            weight = weight.take(drawn)
        fit, is_peak = model.fit(weight, start)
        return Fitted(fit.coefficients, is_peak)

    def gradient(self, weight: Floats) -> Gradient:
        return self._model.at(weight, self.fit(weight).coefficients).gradient(exact=False)

    def exact_gradient(self, weight: Floats) -> Gradient:
        return self._model.at(weight, self.fit(weight).coefficients).gradient(exact=True)


class WeightedRecalibration(PseudoValueRecalibration):
    """Least squares on the case indicator, with censoring weights that follow the rows' weights.

    The few who are left at high risk can weigh so much that the fit follows them, and their
    residuals are too small. So limits rest on the change from leaving a subject out altogether.
    """

    def __init__(self, known: KnownOutcomes, columns: Floats, offset: Floats | None = None) -> None:
        super().__init__(known.groups, columns, known.is_case.astype(float), offset)
        self._known, self.analytic = known, known.analytic

    def _search(self, weight: Floats, start: Floats | None) -> Fitted:
        mass = weight * self._known.stands_for(weight)
        return super()._search(mass, start) if mass.sum() > 0 else self._undefined

    def members(self, weight: Floats) -> Iterator[Members]:
        return self._known.members(weight)

    def gradient(self, weight: Floats) -> Gradient:
        return self._gradient(weight, exact=False, left_out=False)

    def exact_gradient(self, weight: Floats) -> Gradient:
        return self._gradient(weight, exact=True, left_out=True)

    def curve_gradient(self, weight: Floats) -> Gradient:
        return self._gradient(weight, exact=False, left_out=True)

    def _gradient(self, weight: Floats, *, exact: bool, left_out: bool) -> Gradient:
        fit = self._model.at(weight * self._known.stands_for(weight), self.fit(weight).coefficients)
        in_mass, unit = fit.gradient(exact=exact), self._groups.cohort.unit
        leverage = fit.leverage(np.arange(len(weight)) if unit is None else unit) if left_out else 0
        kept = 1 - np.minimum(leverage, _MOST_LEVERAGE)
        return lambda direction: self._known.gradient(weight, in_mass(direction) / kept)


class CoxRecalibration(Recalibration):
    """A Cox model of the follow-up to the horizon (McLernon et al. 2023)."""

    def __init__(self, groups: CumulativeGroups, columns: Floats) -> None:
        super().__init__(groups, columns)
        self._cut = int(groups.cuts[0])
        fail = groups.is_case & (np.arange(len(groups.cohort)) < self._cut)
        self._model = CoxModel(columns, groups.cohort.time, fail)

    def _search(self, weight: Floats, start: Floats | None) -> Fitted:
        fit, is_peak = self._model.fit(weight, None if start is None else start[1:])
        return Fitted(np.r_[np.log(fit.hazard[self._cut]), fit.coefficients], is_peak)

    def lost_to_ties(self) -> Floats:
        cohort, failing = self._groups.cohort, self._model.failing
        if not self.observed.is_peak or np.diff(cohort.time.take(failing)).all():
            return super().lost_to_ties()
        repeated, rows = repeated_rows(cohort.weight), np.arange(len(cohort))
        copies = np.bincount(rows if repeated is None else repeated)
        efron = CoxModel(self.columns, cohort.time, np.isin(rows, failing), copies=copies)
        breslow = self.observed.coefficients[1:]
        return efron.fit(cohort.weight, breslow)[0].coefficients - breslow

    def gradient(self, weight: Floats) -> Gradient:
        fit = self._model.at(weight, self.fit(weight).coefficients[1:])

        def gradient(slopes: Floats) -> Floats:
            load = np.zeros(self._cut + 1)
            load[-1] = slopes[0] / fit.hazard[self._cut]
            return fit.gradient(load, slopes[1:])

        return gradient
