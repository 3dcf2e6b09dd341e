"""Censoring weights from a plain Cox model, which is fitted here so that it has a derivative."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._counting.cox_model import CoxFit, CoxModel
from .._counting.newton import standardise
from .._data.arrays import Floats, Ints
from .._data.messages import warn
from .._data.progress import with_inner_bar
from .._data.warning_classes import CensoringFitWarning
from .._models.fitting import plain_cox_settings
from .censoring import InverseWeights
from .censoring_curves import InverseCurves, ProportionalCurves
from .censoring_model import ModelledCensoring, repeated_rows
from .cumulative import CumulativeGroups
from .statistic import Gradient

# A row that a resample left out can be given no chance at all, and must not overflow.
_LARGEST_HAZARD = 300.0
# A fit that ends without a peak, and with hazard ratios beyond this, was running off.
_RUNAWAY_RATIO = 1e8


def modelled_censoring(
    estimator: Any, X: Any, groups: CumulativeGroups, earlier: str = "earlier times"
) -> ModelledCensoring:
    """Fit the model, and check its weights at the horizons, as `check_weights` describes."""
    censoring = _fitted(estimator, X, groups)
    if not groups.cohort.event.all():
        censoring.check_weights(earlier)
        if not isinstance(censoring, CoxCensoring):
            censoring.warn_if_it_does_not_fit()
    return censoring


def _fitted(estimator: Any, X: Any, groups: CumulativeGroups) -> ModelledCensoring:
    """Fit a plain Cox model here. Any other model, or one set up wrongly, fits itself."""
    if (settings := plain_cox_settings(estimator)) is not None:
        alpha, ties = settings
        try:
            design = check_array(X, dtype=np.float64, input_name="X").T
        except ValueError as error:
            raise ValueError(
                "The Cox model in censoring= needs numbers in X, with none missing. Put it in a "
                f"pipeline with an encoder or an imputer. {error}"
            ) from None
        has_shape = isinstance(alpha, Real) or getattr(alpha, "shape", None) == (len(design),)
        if has_shape and np.all((alpha >= 0) & (alpha < np.inf)) and ties in ("breslow", "efron"):
            return CoxCensoring(design, groups, alpha, efron=ties == "efron")
    return ModelledCensoring(estimator, X, groups)


class CoxCensoring(ModelledCensoring):
    """G = exp(-Breslow's hazard of censoring), as scikit-survival's Cox model would give it."""

    analytic = True

    def __init__(
        self, design: Floats, groups: CumulativeGroups, alpha: Any, *, efron: bool
    ) -> None:
        cohort, self._groups = groups.cohort, groups
        self._censored = cohort.event == 0
        self._observed_fit: CoxFit | None = None
        if not self._censored.any():
            return
        # The penalty and Efron's rule count rows, and whole-number weights are repeated rows.
        repeated = repeated_rows(cohort.weight)
        copies = np.bincount(np.arange(len(cohort)) if repeated is None else repeated)
        design, _, spread = standardise(design)
        penalty = alpha / spread**2 / copies.sum()
        self._model = CoxModel(
            design, cohort.time, self._censored, penalty, copies if efron else None
        )
        self._observed_fit, self._is_peak = self._model.fit(cohort.weight)
        relative = self._observed_fit.relative
        if not self._is_peak and relative.max() > _RUNAWAY_RATIO * relative.min():
            warn(
                "The Cox model of censoring does not converge: in some rows of X nobody is "
                "censored, or everybody. Use fewer covariates, or a penalty such as alpha=1.",
                CensoringFitWarning,
            )

    def _fit_at(self, weight: Floats) -> CoxFit:
        fit = self._observed_fit
        assert fit is not None
        if np.array_equal(weight, self._groups.cohort.weight):
            return fit
        return self._model.fit(weight, fit.coefficients if self._is_peak else None)[0]

    def _fitted_curves(self, weight: Floats) -> InverseCurves:
        fit, design, time = self._fit_at(weight), self._model.design, self._groups.cohort.time
        return ProportionalCurves(
            time,
            lambda times: fit.hazard.take(time.searchsorted(times, "left")),
            np.where(weight > 0, fit.relative, 0.0),
            lambda in_hazard, in_relative: fit.gradient(in_hazard, design @ in_relative),
        )

    def inverse(self, groups: CumulativeGroups, weight: Floats) -> InverseWeights:
        if not weight @ self._censored:
            return InverseWeights(np.ones(len(weight)), np.ones(len(groups.cuts)))
        fit = self._fit_at(weight)
        hazard, relative = fit.hazard, fit.relative

        def at_horizon(horizon: int) -> Floats:
            cut = groups.cuts[horizon]
            event_free: Floats = np.exp(np.minimum(hazard[cut] * relative[cut:], _LARGEST_HAZARD))
            return event_free

        at_failure = np.exp(np.minimum(hazard[:-1] * relative, _LARGEST_HAZARD))
        return _CoxWeights(at_failure, at_horizon, fit=fit, design=self._model.design)


@dataclass(frozen=True, kw_only=True)
class _CoxWeights(InverseWeights):
    fit: CoxFit
    design: Floats

    def gradient(self, slope_at: Callable[[int], Floats], cuts: Ints, weight: Floats) -> Gradient:
        hazard, tilted = self.fit.hazard, weight * self.fit.relative

        def gradient(coefficients: Floats) -> Floats:
            horizons = np.flatnonzero(coefficients)
            total, in_linear = np.zeros((2, len(weight)))
            load = np.zeros(len(hazard))
            for horizon in with_inner_bar(horizons, len(horizons), "Standard error"):
                slope, cut = slope_at(int(horizon)) * coefficients[horizon], cuts[horizon]
                total += slope
                # The log of 1 / G is the row's hazard at its own time, or else at the horizon.
                slope *= tilted
                load[:cut] += slope[:cut]
                load[cut] += slope[cut:].sum()
                in_linear[:cut] += slope[:cut] * hazard[:cut]
                in_linear[cut:] += slope[cut:] * hazard[cut]
            return self.fit.gradient(load, self.design @ in_linear) + total

        return gradient
