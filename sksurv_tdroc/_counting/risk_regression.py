"""Weighted regressions of a risk, on the complementary log-log or the logit scale."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.special import logit

from .._data.arrays import Floats, Ints
from .newton import maximise, solve
from .sums import ratio, sum_by

#: The scale of a linear predictor: log(-log(1 - risk)), or log(risk / (1 - risk)).
Link: TypeAlias = Literal["cloglog", "logit"]

#: What stands in for risks of 0 and 1, whose linear predictors are infinite.
ENDS = (1e-4, 1 - 1e-4)


def ends_of(risk: Floats) -> tuple[float, float]:
    """Return ENDS, moved out as far as the other risks go, so that 0 and 1 stay the outermost."""
    inner = (risk > 0) & (risk < 1)
    return risk.min(initial=ENDS[0], where=inner), risk.max(initial=ENDS[1], where=inner)


def linear_of(risk: Floats, link: Link, ends: tuple[float, float] = ENDS) -> Floats:
    """Return the linear predictor of a risk, with `ends` in place of 0 and 1."""
    inner = np.where(risk <= 0, ends[0], np.where(risk >= 1, ends[1], risk))
    linear: Floats = logit(inner) if link == "logit" else np.log(-np.log1p(-inner))
    return linear


def risk_of(linear: Floats, link: Link) -> Floats:
    """Return the risk of a linear predictor."""
    if link == "logit":
        risk: Floats = 1 / (1 + np.exp(np.minimum(-linear, 700.0)))  # faster than SciPy's expit
        return risk
    return -np.expm1(-np.exp(np.minimum(linear, 5.0)))  # the risk is 1 from there on


class RiskRegression(NamedTuple):
    """`design` has shape (p, n). The `outcome` may lie outside [0, 1], as pseudo-values do.

    The "cloglog" link is fitted by least squares, and "logit" by the logistic equations.
    """

    design: Floats
    outcome: Floats
    offset: Floats
    link: Link = "cloglog"

    def of_rows(self, rows: Ints) -> "RiskRegression":
        design = self.design.take(rows, axis=1)
        return RiskRegression(design, self.outcome.take(rows), self.offset.take(rows), self.link)

    def at(self, weight: Floats, coefficients: Floats) -> "RiskFit":
        return self._at(weight)(coefficients)

    def fit(self, weight: Floats, start: Floats) -> tuple["RiskFit", bool]:
        """Return the fit, and whether its coefficients are finite and unique."""
        return maximise(self._at(weight), start)

    def _at(self, weight: Floats) -> Callable[[Floats], "RiskFit"]:
        unit = float(weight @ self.outcome**2) or float(weight.sum())
        if self.link == "logit":
            return partial(LogisticFit, self, weight / unit, unit)
        return partial(LeastSquaresFit, self, weight / unit, unit)


class RiskFit(ABC):
    """The regression at some coefficients. `share` is the weight divided by `unit`."""

    objective: float

    def __init__(
        self, model: RiskRegression, share: Floats, unit: float, coefficients: Floats
    ) -> None:
        self._design, self._share, self._unit = model.design, share, unit
        self.coefficients = coefficients
        self._evaluate(coefficients @ model.design + model.offset, model.outcome)

    @abstractmethod
    def _evaluate(self, linear: Floats, outcome: Floats) -> None:
        """Set the `objective`, and keep what its derivatives need."""

    @property
    @abstractmethod
    def _row_slopes(self) -> Floats:
        """The slope of each row's part of the objective, in its linear predictor."""

    @property
    @abstractmethod
    def _row_curvatures(self) -> Floats:
        """Minus the curvature that is expected of that part, if the model's shape is right."""

    @cached_property
    def score(self) -> Floats:
        score: Floats = self._design @ (self._share * self._row_slopes)
        return score

    def _squares(self, factor: Floats) -> Floats:
        return (self._design * (self._share * factor)) @ self._design.T

    @cached_property
    def information(self) -> Floats:
        return self._squares(self._row_curvatures)

    def leverage(self, unit: Ints) -> Floats:
        """Return how far, from 0 to 1, each row's unit draws the fit towards itself."""
        curvature, axes = np.linalg.eigh(self._squares(self._row_curvatures))
        per_axis = np.sqrt(ratio(1.0, curvature * (curvature > 1e-13 * curvature[-1]), 0.0))
        rows = (axes * per_axis).T @ self._design * np.sqrt(self._share * self._row_curvatures)
        # A unit of several rows has a leverage in each direction: the larger ones count more.
        squares = sum(sum_by(unit, a * b, 0) ** 2 for a in rows for b in rows)
        leverage: Floats = ratio(squares, sum_by(unit, (rows**2).sum(axis=0), 0), 0.0).take(unit)
        return leverage

    def gradient(self, *, exact: bool) -> Callable[[Floats], Floats]:
        """Map a direction to the derivative of ``direction @ coefficients`` in the weights.

        Unless `exact`, this takes the model's shape to be right, as estimating equations do.
        """
        information = self.information if exact else self._squares(self._row_curvatures)
        pull = self._row_slopes / self._unit
        return lambda direction: solve(information, direction)[0] @ self._design * pull


class LeastSquaresFit(RiskFit):
    """Least squares for the risk 1 - exp(-exp(linear predictor))."""

    def _evaluate(self, linear: Floats, outcome: Floats) -> None:
        self._hazard = np.exp(linear.clip(-100, 5))
        self._survival = np.exp(-self._hazard)
        self._residual = outcome - 1 + self._survival
        self.objective = -float(self._share @ self._residual**2) / 2

    @cached_property
    def _rise(self) -> Floats:
        """The slope of each row's risk in its linear predictor."""
        rise: Floats = self._hazard * self._survival
        return rise

    @property
    def _row_slopes(self) -> Floats:
        slopes: Floats = self._rise * self._residual
        return slopes

    @property
    def _row_curvatures(self) -> Floats:
        return self._rise**2

    @cached_property
    def information(self) -> Floats:
        """The exact curvature; far from the peak, where that points nowhere, the expected one."""
        exact = self._squares(self._rise * (self._rise - self._residual * (1 - self._hazard)))
        return exact if np.linalg.eigvalsh(exact)[0] > 0 else self._squares(self._row_curvatures)


class LogisticFit(RiskFit):
    """The solution of sum(weight * design * (outcome - risk)) = 0, on the logit scale.

    A case pulls on this fit hardest where the fitted risk is near 0. Least squares ignores a case
    there, so a flexible curve that is fitted that way can fall to 0 among the low risks.
    """

    def _evaluate(self, linear: Floats, outcome: Floats) -> None:
        self._risk = risk_of(linear, "logit")
        self._outcome = outcome
        # log(1 + exp(linear)), without overflow
        normaliser = np.maximum(linear, 0) - np.log(np.maximum(self._risk, 1 - self._risk))
        self.objective = float(self._share @ (outcome * linear - normaliser))

    @property
    def _row_slopes(self) -> Floats:
        return self._outcome - self._risk

    @property
    def _row_curvatures(self) -> Floats:
        return self._risk * (1 - self._risk)
