"""Weighted least squares for a risk 1 - exp(-exp(linear predictor))."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._data.arrays import Floats, Ints
from .newton import maximise, solve
from .sums import ratio, sum_by

#: What stands in for risks of 0 and 1, whose linear predictors are infinite.
ENDS = (1e-4, 1 - 1e-4)


def ends_of(risk: Floats) -> tuple[float, float]:
    """Return ENDS, moved out as far as the other risks go, so that 0 and 1 stay the outermost."""
    inner = (risk > 0) & (risk < 1)
    return risk.min(initial=ENDS[0], where=inner), risk.max(initial=ENDS[1], where=inner)


def cloglog(risk: Floats, ends: tuple[float, float] = ENDS) -> Floats:
    """Return the linear predictor of a risk, with `ends` in place of 0 and 1."""
    inner = np.where(risk <= 0, ends[0], np.where(risk >= 1, ends[1], risk))
    linear: Floats = np.log(-np.log1p(-inner))
    return linear


def risk_of(linear: Floats) -> Floats:
    return -np.expm1(-np.exp(np.minimum(linear, 5.0)))  # the risk is 1 from there on


class RiskRegression(NamedTuple):
    """`design` has shape (p, n). The `outcome` may lie outside [0, 1], as pseudo-values do."""

    design: Floats
    outcome: Floats
    offset: Floats

    def at(self, weight: Floats, coefficients: Floats) -> "RiskFit":
        return self._at(weight)(coefficients)

    def fit(self, weight: Floats, start: Floats) -> tuple["RiskFit", bool]:
        """Return the fit, and whether its coefficients are finite and unique."""
        return maximise(self._at(weight), start)

    def _at(self, weight: Floats) -> Callable[[Floats], "RiskFit"]:
        unit = float(weight @ self.outcome**2) or float(weight.sum())
        return partial(RiskFit, self, weight / unit, unit)


class RiskFit:
    """The regression at some coefficients. `share` is the weight divided by `unit`."""

    def __init__(
        self, model: RiskRegression, share: Floats, unit: float, coefficients: Floats
    ) -> None:
        self._design, self._share, self._unit = model.design, share, unit
        self.coefficients = coefficients
        self._hazard = np.exp((coefficients @ model.design + model.offset).clip(-100, 5))
        self._survival = np.exp(-self._hazard)
        self._residual = model.outcome - 1 + self._survival
        self.objective = -float(share @ self._residual**2) / 2

    @cached_property
    def _rise(self) -> Floats:
        """The slope of each row's risk in its linear predictor."""
        rise: Floats = self._hazard * self._survival
        return rise

    @cached_property
    def score(self) -> Floats:
        score: Floats = self._design @ (self._share * self._rise * self._residual)
        return score

    def _squares(self, factor: Floats) -> Floats:
        return (self._design * (self._share * self._rise * factor)) @ self._design.T

    @cached_property
    def information(self) -> Floats:
        """The exact curvature; far from the peak, where that points nowhere, the expected one."""
        exact = self._squares(self._rise - self._residual * (1 - self._hazard))
        return exact if np.linalg.eigvalsh(exact)[0] > 0 else self._squares(self._rise)

    def leverage(self, unit: Ints) -> Floats:
        """Return how far, from 0 to 1, each row's unit draws the fit towards itself."""
        curvature, axes = np.linalg.eigh(self._squares(self._rise))
        per_axis = np.sqrt(ratio(1.0, curvature * (curvature > 1e-13 * curvature[-1]), 0.0))
        rows = (axes * per_axis).T @ self._design * (np.sqrt(self._share) * self._rise)
        # A unit of several rows has a leverage in each direction: the larger ones count more.
        squares = sum(sum_by(unit, a * b, 0) ** 2 for a in rows for b in rows)
        leverage: Floats = ratio(squares, sum_by(unit, (rows**2).sum(axis=0), 0), 0.0).take(unit)
        return leverage

    def gradient(self, *, exact: bool) -> Callable[[Floats], Floats]:
        """Map a direction to the derivative of ``direction @ coefficients`` in the weights.

        Unless `exact`, this takes the model's shape to be right, as estimating equations do.
        """
        information = self.information if exact else self._squares(self._rise)
        pull = self._rise * self._residual / self._unit
        return lambda direction: solve(information, direction)[0] @ self._design * pull
