"""The three Cox fits by which a published equation is updated (van Houwelingen 2000)."""

from typing import NamedTuple

import numpy as np

from .._counting.cause_hazards import CauseHazard
from .._counting.cox_regression import CoxRegression, CoxTest
from .._data.arrays import Floats
from .._data.cohort import Cohort
from .._data.typing import UpdateMethod


class Update(NamedTuple):
    """The cumulative hazard is ``regression.baseline(t) * exp(coefficients @ x - centre)``."""

    regression: CoxRegression
    coefficients: Floats
    #: NaN where the coefficients were kept.
    standard_errors: Floats
    #: The factor on all the published coefficients and its error, for method="slope".
    slope: tuple[float, float] | None
    #: Against the next simpler update, if that has fewer coefficients to estimate.
    test: CoxTest | None


def fit_update(
    cohort: Cohort,
    cause: int,
    design: Floats,
    published: Floats,
    method: UpdateMethod,
    *,
    subdistribution: bool,
) -> Update | None:
    """Update the published coefficients by `method`, or return None if there is no finite fit.

    `design` has shape (p, n), in the cohort's order.
    """

    def regress(columns: Floats, offset: Floats | None = None) -> CoxRegression:
        return CoxRegression(cohort, cause, columns, offset, subdistribution=subdistribution)

    linear = published @ design
    if method == "baseline":
        fit, unknown = regress(design[:0], linear), np.full(len(published), np.nan)
        return Update(fit, published, unknown, None, None) if fit.converged else None
    if method == "slope":
        # With the linear predictor as an offset too, its coefficient is the slope less 1.
        if not (fit := regress(linear[None], linear)).converged:
            return None
        slope, error = 1 + float(fit.coefficients[0]), float(np.sqrt(fit.covariance[0, 0]))
        errors = error * np.abs(published)
        return Update(fit, slope * published, errors, (slope, error), fit.test(1))
    if not (fit := regress(design)).converged:
        return None
    test = None
    if not published.any():
        test = fit.test(len(design))
    elif len(design) > 1:
        # The same model, with the linear predictor in place of its strongest term. Without the
        # other terms, that is the update of the slope.
        strongest = int(np.argmax(np.abs(published) * design.std(axis=1)))
        test = regress(np.vstack([linear, np.delete(design, strongest, 0)])).test(len(design) - 1)
    return Update(fit, fit.coefficients, np.sqrt(fit.covariance.diagonal()), None, test)


def shortfall_from_ties(cohort: Cohort, cause: int, time: float) -> float:
    """Return the share by which Breslow's cumulative hazard falls short of Efron's at this time."""
    no_columns, until = np.empty((0, len(cohort))), np.array([time])
    efron = CauseHazard(cohort, cause, no_columns, np.zeros(len(cohort))).fit()[0].baseline(until)
    return float(1 - CoxRegression(cohort, cause, no_columns).baseline(until)[0] / efron[0])
