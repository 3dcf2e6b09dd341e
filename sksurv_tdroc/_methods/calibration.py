"""How far predicted risks are from the observed ones, at one horizon."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._counting.newton import standardise
from .._counting.quantiles import quantiles
from .._counting.risk_regression import ENDS, Link, ends_of, linear_of, risk_of
from .._counting.sums import ratio
from .._data.arrays import Bools, Floats
from .censoring import describe_censoring
from .collapse import has_collapsed, is_at_bound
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
    pseudo_values_by_risk,
)
from .risk_groups import ObservedRisk
from .statistic import Gradient, Statistic

# Predictions closer than this, on the scale of the regressions, differ only by rounding.
_SAME = 1e-9
# No risk from 0.001 to 0.999 counts as an outlier.
_USUAL_LOGIT = float(np.log(999))

#: Builds the least squares fit of the outcome at the horizon on some columns.
LeastSquares: TypeAlias = Callable[..., Recalibration]


class CalibrationRecipe(Method):
    takes_competing_risks = True
    #: Whether the curve is a logistic regression, or else the same kind of fit as the slope.
    has_logistic_curve = True

    def build(
        self, groups: CumulativeGroups, columns: Floats, squares: LeastSquares
    ) -> Recalibration:
        return squares(columns)

    def describe_curve(self, options: Options) -> str:
        """Word the fit behind the curve. `describe` words the one behind the slope."""
        return self.describe(options).text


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

    def describe_curve(self, options: Options) -> str:
        if options.get("censoring") is None:
            return (
                "logistic regression of pseudo-values, computed within thirds of the predicted "
                "risk, on the logit of that risk"
            )
        return (
            "logistic regression of the outcome on the logit of the predicted risk, weighted by "
            "the inverse probability of censoring"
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
    has_logistic_curve = False

    def build(
        self, groups: CumulativeGroups, columns: Floats, squares: LeastSquares
    ) -> Recalibration:
        return CoxRecalibration(groups, columns)


class Spline:
    """x and one restricted cubic term, both standardised; fewer if x has too few values.

    x is the predicted risk on the scale of `link`.
    """

    # The defaults are for the pickles of earlier releases.
    ends = ENDS
    link: Link = "cloglog"
    _usual_range: tuple[float, float] | None = None

    def __init__(self, risk: Floats, weight: Floats, link: Link) -> None:
        self.link, self.ends = link, ends_of(risk)
        x = linear_of(risk, link, self.ends)
        found = quantiles(x, weight, [0.01, 0.1, 0.5, 0.9, 0.99])
        self._knots = found[1:-1]
        if link == "logit":
            self._usual_range = min(found[0], -_USUAL_LOGIT), max(found[-1], _USUAL_LOGIT)
        low, high = x.min(), x.max()
        bends = (
            np.diff(self._knots).min() > _SAME and ((x > low + _SAME) & (x < high - _SAME)).any()
        )
        self.n_terms = 2 if bends else int(high - low > _SAME)
        self.columns, self._centre, self.spread = standardise(self._terms(x))

    def _terms(self, x: Floats) -> Floats:
        if self._usual_range is not None:
            # One survivor who was given a risk of 1 - 1e-14 would bend a whole logistic curve.
            # So outliers are drawn in to less than 1 beyond the usual range, in the same order.
            inside = x.clip(*self._usual_range)
            x = inside + (x - inside) / (1 + np.abs(x - inside))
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
        terms = self._terms(linear_of(risks, self.link, self.ends))
        standardised = (terms - self._centre[:, None]) / self.spread[:, None]
        return np.vstack([np.ones(len(risks)), standardised])


class CalibrationFits:
    """The regressions behind the intercept, the slope and the curve, for one column of risks.

    With `known`, censoring weights take the place of pseudo-values and the Aalen-Johansen risk.
    The slope is fitted on the first column of `spline`, and the curve on all of `curve_spline`.
    """

    known: KnownOutcomes | None = None
    #: The bounds, 0 or 1, to which the curve has collapsed for want of data.
    collapsed_to: tuple[int, ...] = ()

    def __init__(
        self,
        groups: CumulativeGroups,
        risk: Floats,
        recipe: CalibrationRecipe,
        known: KnownOutcomes | None,
    ) -> None:
        self.groups, self.risk, self.known = groups, risk, known
        squares: LeastSquares
        if known is None:
            pseudo = pseudo_values(groups.cohort, groups.cause, groups.times)
            squares = partial(PseudoValueRecalibration, groups, pseudo=pseudo)
        else:
            squares = partial(WeightedRecalibration, known)
        self.spline = self.curve_spline = Spline(risk, groups.cohort.weight, "cloglog")
        columns, x = self.spline.columns, linear_of(risk, "cloglog", self.spline.ends)
        self.intercept = Coefficient(squares(columns[:0], offset=x), 0)
        if not len(columns):  # one risk for all has no slope, and its curve is the observed risk
            self.curve: Recalibration = squares(columns)
            self.slope = Coefficient(self.curve, 0, np.nan)
            return
        line = recipe.build(groups, columns[:1], squares)
        self.slope = Coefficient(line, 1, 1 / float(self.spline.spread[0]))
        if recipe.has_logistic_curve:
            self.curve_spline = Spline(risk, groups.cohort.weight, "logit")
            self.curve = self._logistic_curve(self.curve_spline.columns)
        else:
            self.curve = line if len(columns) == 1 else recipe.build(groups, columns, squares)
        if self.curve.observed.is_peak:  # otherwise the curve has no limits at all
            curve = self.curve_at_rows()
            self.collapsed_to = tuple(b for b in (0, 1) if has_collapsed(b, groups, risk, curve))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Up to release 0.3.0 the slope and the curve shared one spline. Such a result keeps it.
        vars(self).update({"curve_spline": state["spline"]} | state)

    def _logistic_curve(self, columns: Floats) -> Recalibration:
        if self.known is not None:
            return WeightedRecalibration(self.known, columns, link="logit")
        pseudo = pseudo_values_by_risk(self.groups, self.risk)
        return PseudoValueRecalibration(self.groups, columns, pseudo, link="logit")

    def curve_at_rows(self) -> Floats:
        """Return the curve at each row's predicted risk."""
        coefficients = self.curve.observed.coefficients
        return risk_of(coefficients[0] + coefficients[1:] @ self.curve.columns, self.curve.link)

    def is_collapsed(self, predicted: Floats, curve: Floats) -> Bools:
        """Tell which of these points of the curve lie where it has collapsed."""
        collapsed = np.zeros(len(predicted), dtype=bool)
        for bound in self.collapsed_to:
            collapsed |= is_at_bound(bound, predicted, curve)
        return collapsed

    def corrected(self, risks: Floats, correction: str) -> Floats | None:
        """Carry risks through the "baseline", "slope" or "spline" fit; None if it is not finite."""
        if correction == "baseline":
            (shift,), is_peak = self.intercept.regression.observed
            shifted = linear_of(risks, "cloglog", self.spline.ends) + shift
            return risk_of(shifted, "cloglog") if is_peak else None
        if correction == "slope":
            regression, spline = self.slope.regression, self.spline
        else:
            regression, spline = self.curve, self.curve_spline
        coefficients, is_peak = regression.observed
        design = spline.design_at(risks)[: len(coefficients)]
        return risk_of(coefficients @ design, regression.link) if is_peak else None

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
        return lambda coefficients: of_all(coefficients[0] * self._direction)

    def bias(self, weight: Floats) -> float:
        """Return the part of a slope's error that resampling and the derivative both miss."""
        if self.position == 0:  # the limits of an intercept hold without it
            return 0.0
        return self.regression.hidden_error(weight, self._direction)

    @property
    def _direction(self) -> Floats:
        direction: Floats = np.eye(len(self.regression.columns) + 1)[self.position]
        return self.factor * direction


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
        distance = np.abs(risk_of(linear, fits.curve.link) - fits.risk.take(drawn))
        weight = weight.take(drawn)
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
