"""Regressions of the observed risk at one horizon on the predicted one."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._counting.cox_model import CoxModel
from .._counting.risk_regression import ENDS, Link, RiskFit, RiskRegression, linear_of, risk_of
from .._counting.sums import mass_below, ratio, sum_by
from .._data.arrays import Floats
from .._data.cohort import Cohort, sort_target
from .._data.target import Target
from .censoring_model import repeated_rows
from .cumulative import CumulativeGroups
from .known_outcomes import KnownOutcomes
from .mean import Incidence
from .members import Members
from .statistic import Gradient, Statistic

_MOST_LEVERAGE = 0.9
# More groups bring the curve a little nearer the truth, but under heavy censoring they leave so few
# at risk in each that its limits are too narrow.
_N_RISK_GROUPS = 3


class Fitted(NamedTuple):
    """Without a peak, only the curve that the coefficients draw is of use."""

    coefficients: Floats
    is_peak: bool


class Recalibration(Statistic):
    """The intercept, and the coefficients of `columns`, for the risk on the `link` scale."""

    analytic = True
    link: Link = "cloglog"

    def __init__(self, groups: CumulativeGroups, columns: Floats) -> None:
        self._groups, self.columns = groups, columns

    @abstractmethod
    def _search(self, weight: Floats, start: Floats | None) -> Fitted: ...

    def exact_gradient(self, weight: Floats) -> Gradient:
        """Return the derivative without any assumption that `gradient` makes."""
        return self.gradient(weight)

    def hidden_error(self, weight: Floats, direction: Floats) -> float:
        """Return the part of the error of ``direction @ coefficients`` that the residuals miss."""
        return 0.0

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


def pseudo_values(cohort: Cohort, cause: int, times: Floats) -> Floats:
    """Return each row's part in the Aalen-Johansen risk: 0 or 1, if nobody is censored."""
    weight, incidence = cohort.weight, Incidence(cohort, cause, times)
    pseudo: Floats = incidence.value(weight) + weight.sum() * incidence.gradient(weight)(np.ones(1))
    return pseudo


def pseudo_values_by_risk(groups: CumulativeGroups, risk: Floats) -> Floats:
    """Return pseudo-values that are computed within each third of the rows, by predicted risk.

    A pseudo-value fills in for censoring with the risk of all the rows that it is computed from.
    In a whole cohort, that gives low-risk rows values far below 0 and high-risk rows values above
    1, which drag a flexible curve to 0 or 1. Among rows of similar risk the values stay closer.
    """
    cohort = groups.cohort
    level = np.unique(risk, return_inverse=True)[1]
    # Equal risks stay together, in the third that holds the middle of their weight.
    middle = mass_below(sum_by(level, cohort.weight, 0)) / cohort.weight.sum()
    third = np.ceil(_N_RISK_GROUPS * middle - 1e-9).astype(np.intp).take(level)
    pseudo = np.empty(len(cohort))
    for own in np.flatnonzero(np.bincount(third)):
        rows = np.flatnonzero(third == own)
        target = Target(cohort.event.take(rows), cohort.time.take(rows), None, None)
        group = sort_target(target, cohort.weight.take(rows))
        pseudo[rows.take(group.rows)] = pseudo_values(group, groups.cause, groups.times)
    return pseudo


class PseudoValueRecalibration(Recalibration):
    """A regression of pseudo-values, which stay fixed (van Geloven et al. 2022)."""

    def __init__(
        self,
        groups: CumulativeGroups,
        columns: Floats,
        pseudo: Floats,
        offset: Floats | None = None,
        link: Link = "cloglog",
    ) -> None:
        super().__init__(groups, columns)
        self.link = link
        offset = np.zeros(len(pseudo)) if offset is None else offset
        design = np.vstack([np.ones(len(pseudo)), columns])
        self._model = RiskRegression(design, pseudo, offset, link)

    def _search(self, weight: Floats, start: Floats | None) -> Fitted:
        model = self._model
        if start is None:
            start = np.zeros(len(model.design))
            mean = np.average(model.outcome, weights=weight, keepdims=True).clip(*ENDS)
            start[0] = linear_of(mean, self.link)[0] - np.average(model.offset, weights=weight)
        if len(drawn := np.flatnonzero(weight)) < len(weight):
            model, weight = model.of_rows(drawn), weight.take(drawn)
        fit, is_peak = model.fit(weight, start)
        return Fitted(fit.coefficients, is_peak)

    def gradient(self, weight: Floats) -> Gradient:
        return self._model.at(weight, self.fit(weight).coefficients).gradient(exact=False)

    def exact_gradient(self, weight: Floats) -> Gradient:
        return self._model.at(weight, self.fit(weight).coefficients).gradient(exact=True)

    def curve_gradient(self, weight: Floats) -> Gradient:
        """Return the change from leaving a subject out, since a curve follows its outermost few."""
        if self.link == "cloglog":  # one risk for all, or a curve pickled by an earlier release
            return self.gradient(weight)
        fit = self._model.at(weight, self.fit(weight).coefficients)
        gradient, kept = fit.gradient(exact=True), self._kept_residual(fit)
        return lambda direction: gradient(direction) / kept

    def hidden_error(self, weight: Floats, direction: Floats) -> float:
        """Return what the error lacks, compared with one from the residuals that the fit expects.

        Among low risks, least squares rests on the few highest. If those happen to have no event,
        the slope is low, and their residuals, and so its error, are small just then. So each
        squared residual is replaced by fitted risk * (1 - fitted risk), scaled to the same total
        to allow for censoring, as in a quasi-likelihood.
        """
        coefficients, is_peak = self.fit(weight)
        if not is_peak:
            return 0.0
        model, mass, unit = self._model, self._mass(weight), self._groups.cohort.unit
        risk = risk_of(coefficients @ model.design + model.offset, self.link)
        # With every residual set to 1, the derivative is each row's pull per unit of residual.
        with_unit_residuals = model._replace(outcome=risk + 1).at(mass, coefficients)
        pull = with_unit_residuals.gradient(exact=False)(direction)
        observed, expected = (mass * (model.outcome - risk)) ** 2, mass**2 * risk * (1 - risk)
        expected *= ratio(observed.sum(), expected.sum(), 0.0)
        shortfall = float(ratio(pull**2 @ expected, pull**2 @ observed, 1.0))

        # The shortfall is taken as a factor, so that it also serves rows that are not independent.
        fit = model.at(mass, coefficients)

        def variance(*, exact: bool) -> float:
            by_row: Floats = mass * fit.gradient(exact=exact)(direction)
            influence = by_row if unit is None else sum_by(unit, by_row, 0)
            return float(influence @ influence)

        published, exact = variance(exact=False), variance(exact=True)
        return float(np.sqrt(max(shortfall * published - max(published, exact), 0.0)))

    def _mass(self, weight: Floats) -> Floats:
        """Return the weight that each row has in the regression."""
        return weight

    def _kept_residual(self, fit: RiskFit) -> Floats:
        """Return the part of each row's residual that is left once the fit has followed it."""
        cohort = self._groups.cohort
        unit = np.arange(len(cohort)) if cohort.unit is None else cohort.unit
        return 1 - np.minimum(fit.leverage(unit), _MOST_LEVERAGE)


class WeightedRecalibration(PseudoValueRecalibration):
    """A regression of the case indicator, with censoring weights that follow the rows' weights.

    The few who are left at high risk can weigh so much that the fit follows them, and their
    residuals are too small. So limits rest on the change from leaving a subject out altogether.
    """

    def __init__(
        self,
        known: KnownOutcomes,
        columns: Floats,
        offset: Floats | None = None,
        link: Link = "cloglog",
    ) -> None:
        super().__init__(known.groups, columns, known.is_case.astype(float), offset, link)
        self._known, self.analytic = known, known.analytic

    def _mass(self, weight: Floats) -> Floats:
        return weight * self._known.stands_for(weight)

    def _search(self, weight: Floats, start: Floats | None) -> Fitted:
        mass = self._mass(weight)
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
        fit = self._model.at(self._mass(weight), self.fit(weight).coefficients)
        in_mass, kept = fit.gradient(exact=exact), self._kept_residual(fit) if left_out else 1.0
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
