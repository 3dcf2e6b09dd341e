"""How far predicted risks are from the observed ones, at one horizon."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from .._counting.newton import standardise
from .._counting.quantiles import quantiles
from .._counting.risk_regression import ENDS, cloglog, ends_of, risk_of
from .._counting.sums import ratio
from .._data.arrays import Floats
from .censoring import describe_censoring
from .cumulative import CumulativeGroups
from .description import Citation, Method, Options, Wording
from .known_outcomes import KnownOutcomes, ShareOfCases
from .mean import Incidence
from .members import Members
from .recalibration import (
    CoxRecalibration,
    PseudoValueRecalibration,
    Recalibration,
    WeightedRecalibration,
    pseudo_values,
)
from .risk_groups import ObservedRisk
from .statistic import Gradient, Statistic

# Predictions closer than this, on the scale of the regressions, differ only by rounding.
_SAME = 1e-9

#: Builds the least squares fit of the outcome at the horizon on some columns.
LeastSquares: TypeAlias = Callable[..., Recalibration]


class CalibrationRecipe(Method):
    takes_competing_risks = True

    def build(
        self, groups: CumulativeGroups, columns: Floats, squares: LeastSquares
    ) -> Recalibration:
        return squares(columns)


class PseudoValueRecipe(CalibrationRecipe):
    name = "pseudo"
    options = ("censoring", "X")
    wording = "regression of pseudo-values on the complementary log-log of the predicted risk"
    citations = (
        Citation(
            "van Geloven et al. 2022",
            "van Geloven N, Giardiello D, Bonneville EF, et al. (2022). Validation of prediction "
            "models in the presence of competing risks: a guide through modern methods. BMJ 377, "
            "e069249.",
        ),
    )

    def describe(self, options: Options) -> Wording:
        if options.get("censoring") is None:
            return super().describe(options)
        return Wording(
            "regression of the outcome on the complementary log-log of the predicted risk, "
            "weighted by the inverse probability of censoring",
            (describe_censoring(options["censoring"]),),
        )


class CoxCalibrationRecipe(CalibrationRecipe):
    name = "cox"
    wording = "Cox regression on the complementary log-log of the predicted risk"
    citations = (
        Citation(
            "McLernon et al. 2023",
            "McLernon DJ, Giardiello D, Van Calster B, et al. (2023). Assessing performance and "
            "clinical usefulness in prediction models with survival outcomes: practical guidance "
            "for Cox proportional hazards models. Annals of Internal Medicine 176, 105-114.",
        ),
    )
    takes_competing_risks = False

    def build(
        self, groups: CumulativeGroups, columns: Floats, squares: LeastSquares
    ) -> Recalibration:
        return CoxRecalibration(groups, columns)


class Spline:
    """x and one restricted cubic term, both standardised; fewer if x has too few values."""

    ends = ENDS

    def __init__(self, x: Floats, weight: Floats, ends: tuple[float, float]) -> None:
        self.ends = ends
        self._knots = quantiles(x, weight, [0.1, 0.5, 0.9])
        low, high = x.min(), x.max()
        bends = (
            np.diff(self._knots).min() > _SAME and ((x > low + _SAME) & (x < high - _SAME)).any()
        )
        self.n_terms = 2 if bends else int(high - low > _SAME)
        self.columns, self._centre, self.spread = standardise(self._terms(x))

    def _terms(self, x: Floats) -> Floats:
        if self.n_terms < 2:
            return x[None][: self.n_terms]
        low, middle, high = self._knots
        first, second, third = (np.maximum(x - knot, 0) for knot in self._knots)
        beyond = (second * second**2 * (high - low) - third * third**2 * (middle - low)) / (
            high - middle
        )
        return np.array([x, first * first**2 - beyond])

    def design_at(self, risks: Floats) -> Floats:
        """Return a row of ones, and then the terms at these risks."""
        terms = (self._terms(cloglog(risks, self.ends)) - self._centre[:, None]) / self.spread[
            :, None
        ]
        return np.vstack([np.ones(len(risks)), terms])


class CalibrationFits:
    """The regressions behind the intercept, the slope and the curve, for one column of risks.

    With `known`, censoring weights take the place of pseudo-values and the Aalen-Johansen risk.
    """

    known: KnownOutcomes | None = None

    def __init__(
        self,
        groups: CumulativeGroups,
        risk: Floats,
        recipe: CalibrationRecipe,
        known: KnownOutcomes | None,
    ) -> None:
        self.groups, self.risk, self.known = groups, risk, known
        squares: LeastSquares = (
            partial(PseudoValueRecalibration, groups, pseudo=pseudo_values(groups))
            if known is None
            else partial(WeightedRecalibration, known)
        )
        x = cloglog(risk, ends := ends_of(risk))
        self.spline = Spline(x, groups.cohort.weight, ends)
        columns = self.spline.columns
        self.intercept = Coefficient(squares(columns[:0], offset=x), 0)
        if not len(columns):  # one risk for all has no slope, and its curve is the observed risk
            self.curve = squares(columns)
            self.slope = Coefficient(self.curve, 0, np.nan)
            return
        line = recipe.build(groups, columns[:1], squares)
        self.slope = Coefficient(line, 1, 1 / float(self.spline.spread[0]))
        self.curve = line if len(columns) == 1 else recipe.build(groups, columns, squares)

    def corrected(self, risks: Floats, correction: str) -> Floats | None:
        """Carry risks through the "baseline", "slope" or "spline" fit; None if it is not finite."""
        if correction == "baseline":
            (shift,), is_peak = self.intercept.regression.observed
            return risk_of(cloglog(risks, self.spline.ends) + shift) if is_peak else None
        coefficients, is_peak = (
            self.slope.regression if correction == "slope" else self.curve
        ).observed
        design = self.spline.design_at(risks)[: len(coefficients)]
        return risk_of(coefficients @ design) if is_peak else None

    def observed_risk(self) -> Statistic:
        if self.known is not None:
            return ShareOfCases.of_all(self.known)
        return ObservedRisk(self.groups.cohort, self.groups.cause, self.groups.times)


@dataclass(eq=False)
class Coefficient(Statistic):
    """One coefficient of a regression, times `factor`. `exact` chooses its derivative."""

    regression: Recalibration
    position: int
    factor: float = 1.0
    exact: bool = False
    analytic = True

    def __post_init__(self) -> None:
        self.analytic = self.regression.analytic

    def value(self, weight: Floats) -> Floats:
        return self.regression.value(weight)[[self.position]] * self.factor

    def members(self, weight: Floats) -> Iterator[Members]:
        return self.regression.members(weight)

    def gradient(self, weight: Floats) -> Gradient:
        regression = self.regression
        of_all = (regression.exact_gradient if self.exact else regression.gradient)(weight)
        direction = self.factor * np.eye(len(regression.columns) + 1)[self.position]
        return lambda coefficients: of_all(coefficients[0] * direction)


def per_expected(risk: Floats, weight: Floats) -> float:
    """Return 1 over the mean risk; NaN if that is 0, or so near it that errors would overflow."""
    expected = float(ratio(weight @ risk, weight.sum()))
    return 1 / expected if expected > 1e-50 else np.nan


class ObservedExpected(Statistic):
    """The observed risk over the mean predicted risk."""

    analytic = True
    _known: KnownOutcomes | None = None

    def __init__(self, fits: CalibrationFits) -> None:
        groups, self._known, self._risk = fits.groups, fits.known, fits.risk
        self._observed: Statistic = (
            Incidence(groups.cohort, groups.cause, groups.times)
            if fits.known is None
            else ShareOfCases.of_all(fits.known)
        )
        self.analytic = self._observed.analytic

    def value(self, weight: Floats) -> Floats:
        return self._observed.value(weight) * per_expected(self._risk, weight)

    def members(self, weight: Floats) -> Iterator[Members]:
        return (self._known or self._observed).members(weight)

    def gradient(self, weight: Floats) -> Gradient:
        factor = per_expected(self._risk, weight)
        in_expected = (self._risk * factor - 1) / weight.sum()
        slope = self._observed.gradient(weight)(np.ones(1)) * factor
        slope -= self.value(weight) * in_expected
        return lambda coefficients: coefficients[0] * slope


@dataclass(eq=False)
class Distances(Statistic):
    """The `chosen` of the mean, median and 90% quantile of |curve - risk| over the rows."""

    fits: CalibrationFits
    chosen: slice

    def value(self, weight: Floats) -> Floats:
        return self._of_curve(self.fits.curve.fit(weight).coefficients, weight)

    def _of_curve(self, coefficients: Floats, weight: Floats) -> Floats:
        fits, drawn = self.fits, np.flatnonzero(weight)
        if np.isnan(coefficients[0]):
            return np.full(3, np.nan)[self.chosen]
        linear = coefficients[0] + coefficients[1:] @ fits.curve.columns.take(drawn, axis=1)
        distance, weight = np.abs(risk_of(linear) - fits.risk.take(drawn)), weight.take(drawn)
        middle = quantiles(distance, weight, [0.5, 0.9], float(fits.groups.cohort.weight.min()))
        return np.concatenate([[weight @ distance / weight.sum()], middle])[self.chosen]

    def members(self, weight: Floats) -> Iterator[Members]:
        for members in self.fits.curve.members(weight):
            yield replace(members, slots=members.slots.repeat(3)[self.chosen])


class DistancesAndCurve(Distances):
    """The distances and then the curve's coefficients, from one fit. It serves resampling only."""

    def value(self, weight: Floats) -> Floats:
        coefficients = self.fits.curve.fit(weight).coefficients
        return np.concatenate([self._of_curve(coefficients, weight), coefficients])
