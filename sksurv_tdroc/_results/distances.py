"""The errors of a calibration curve, and the limits of the ICI, E50 and E90 that follow from them.

These three measures are distances between the curve and the diagonal. Noise alone keeps a distance
above 0, so limits from its own spread would exclude 0 even for a perfect model. However, the error
of a distance is at most the distance between the fitted curve and the true one. So we simulate
curves around the fitted one, and summarise the deviation |simulated - fitted| in the same way: by
its mean, median or 90% quantile. A quantile of that summary is the margin of the limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from .._counting.risk_regression import risk_of
from .._data.arrays import Floats, Ints
from .._data.options import check_flag
from .._methods.calibration import CalibrationFits, DistancesAndCurve
from .._methods.combinations import Assembled, Part
from .._methods.statistic import Statistic
from .bootstrap import Resampling
from .inference import Inference, LargeSample
from .result import Estimate
from .sample import Sample
from .uncertainty import ROUNDING

# Simulated curves are evaluated at this many quantiles of the risks, however many rows there are.
_N_POINTS = 100
_N_DRAWS = 1024
# The standard error is defined so that normal limits at this level equal the simulated limits.
_REFERENCE_LEVEL = 0.95


@cache
def _quasi_random_normals(size: int) -> Floats:
    """Return standard normals from a Sobol sequence, of shape (draws, size)."""
    normals: Floats = ndtri(qmc.Sobol(size, scramble=False).random(_N_DRAWS) + 0.5 / _N_DRAWS)
    return normals


class CurveErrors:
    """The sampling variation of a calibration curve's coefficients.

    Each method takes the resamples to use, or None for analytic errors.
    """

    def __init__(self, fits: CalibrationFits, rows: Ints | None, sample: Sample) -> None:
        self._fits, self._rows, self._sample = fits, rows, sample
        self.analytic, self._size = fits.curve.analytic, len(fits.curve.columns) + 1
        self._resampled: dict[Resampling, Floats] = {}

    def resample(
        self, resampling: Resampling, other_statistics: Sequence[Statistic] = ()
    ) -> Floats:
        """Resample the `other_statistics`, the three distances and the curve's coefficients.

        The result has a row for each resample, and columns in that order. They are all computed
        together, so that a censoring model is refitted only once for each resample.
        """
        start, size = len(other_statistics), len(other_statistics) + 3 + self._size
        parts = [
            Part(statistic, np.array([position]), self._rows)
            for position, statistic in enumerate(other_statistics)
        ]
        distances_and_curve = DistancesAndCurve(self._fits, slice(3))
        parts.append(Part(distances_and_curve, np.arange(start, size), self._rows))
        resamples = resampling.run(Assembled(parts, size), self._sample, size)
        self._resampled[resampling] = resamples[:, start:]
        return resamples

    def resamples(self, resampling: Resampling) -> Floats:
        """Return the three distances and then the coefficients, for each resample."""
        if resampling not in self._resampled:
            self.resample(resampling)
        return self._resampled[resampling]

    def _resampled_coefficients(self, resampling: Resampling) -> Floats:
        """Return the coefficients from those resamples in which the curve could be fitted."""
        coefficients = self.resamples(resampling)[:, 3:]
        return coefficients[~np.isnan(coefficients[:, 0])]

    def _has_errors(self, resampling: Resampling | None) -> bool:
        """Tell whether the fit is finite, and has analytic errors or at least two resamples."""
        can_estimate = (
            self.analytic
            if resampling is None
            else len(self._resampled_coefficients(resampling)) > 1
        )
        return can_estimate and self._fits.curve.observed.is_peak

    @cached_property
    def _analytic_covariance(self) -> Floats:
        gradient = self._fits.curve.curve_gradient(self._fits.groups.cohort.weight)
        gradients = np.zeros((self._size, len(self._sample.weight)))
        rows = slice(None) if self._rows is None else self._rows
        gradients[:, rows] = [gradient(unit_vector) for unit_vector in np.eye(self._size)]
        influences = np.array([self._sample.influence(row) for row in gradients])
        return influences @ influences.T

    def covariance(self, resampling: Resampling | None) -> Floats:
        """Return the coefficients' covariance matrix, which is NaN if they have no errors."""
        if not self._has_errors(resampling):
            return np.full((self._size, self._size), np.nan)
        if resampling is None:
            return self._analytic_covariance
        return np.atleast_2d(np.cov(self._resampled_coefficients(resampling), rowvar=False))

    def deviations(self, resampling: Resampling | None) -> Floats | None:
        """Return the mean, median and 90% quantile of each simulated curve's deviation.

        The shape is (3, draws). It is None if the coefficients have no errors.
        """
        if not self._has_errors(resampling):
            return None
        if resampling is None:
            return self._analytic_deviations
        fitted = self._fits.curve.observed.coefficients
        return self._summarise_deviations(
            (self._resampled_coefficients(resampling) - fitted) @ self._design
        )

    @cached_property
    def _analytic_deviations(self) -> Floats:
        eigenvalues, eigenvectors = np.linalg.eigh(self._analytic_covariance)
        # Draw along the principal components of the curve itself, with their signs fixed, so that
        # the result does not depend on the basis of the spline.
        root = (eigenvectors * np.sqrt(eigenvalues.clip(0))).T @ self._design
        _, singular_values, components = np.linalg.svd(root, full_matrices=False)
        singular_values *= np.sign(components @ np.geomspace(1, 10, _N_POINTS))
        return self._summarise_deviations(
            _quasi_random_normals(self._size) * singular_values @ components
        )

    @cached_property
    def _point_rows(self) -> Ints:
        """The rows at the weighted quantiles of the risks, where simulated curves are evaluated."""
        fits = self._fits
        order = np.argsort(fits.risk)
        cumulative_weight = fits.groups.cohort.weight.take(order).cumsum()
        # The small offset keeps a quantile from falling exactly between two rows of equal weight.
        levels = (np.arange(_N_POINTS) + 0.5 + 1e-6) / _N_POINTS
        rows: Ints = order.take(cumulative_weight.searchsorted(levels * cumulative_weight[-1]))
        return rows

    @cached_property
    def _design(self) -> Floats:
        """The spline's design matrix at those rows, with the intercept first."""
        columns = self._fits.curve.columns.take(self._point_rows, axis=1)
        return np.vstack([np.ones(_N_POINTS), columns])

    def _summarise_deviations(self, shifts: Floats) -> Floats:
        """Turn shifts of the linear predictor, of shape (draws, points), into `deviations`."""
        fits, link = self._fits, self._fits.curve.link
        linear_predictor = fits.curve.observed.coefficients @ self._design
        predicted, fitted = fits.risk.take(self._point_rows), risk_of(linear_predictor, link)
        # Where the curve has collapsed, all its distance from the predictions may be error.
        least_gap = np.abs(fitted - predicted) * fits.is_collapsed(predicted, fitted)
        gaps = np.sort(
            np.maximum(np.abs(risk_of(linear_predictor + shifts, link) - fitted), least_gap)
        )
        median, ninth_decile = (
            gaps[:, k - 1 : k + 1] for k in (_N_POINTS // 2, _N_POINTS * 9 // 10)
        )
        return np.array([gaps.mean(axis=1), median.mean(axis=1), ninth_decile.mean(axis=1)])


def _as_normal_error(deviations: Floats, level: float) -> float:
    """Return the standard error whose normal margin at this level is the deviations' quantile."""
    ranks = np.arange(1, len(deviations) + 1)
    # This is np.quantile with method="weibull".
    quantile = np.interp(level * (len(deviations) + 1), ranks, np.sort(deviations))
    return float(quantile / ndtri((1 + level) / 2))


@dataclass(frozen=True, eq=False, kw_only=True)
class DistanceInference(Inference):
    """The limits of a distance, whose simulated `deviations` are not normally distributed.

    At 95% the limits are those of `Inference`. At any other level, the errors are first rescaled to
    match that quantile of the deviations.
    """

    deviations: Floats

    def interval(self, level: float) -> tuple[Floats, Floats]:
        if level == _REFERENCE_LEVEL:
            return Inference.interval(self, level)
        at_level, at_reference = (
            _as_normal_error(self.deviations, quantile) for quantile in (level, _REFERENCE_LEVEL)
        )
        errors = self.errors * (at_level / at_reference if at_reference > ROUNDING else 1)
        return Inference(
            self.values, self.standard_error, errors, self.sizes, self.scale, self.extreme
        ).interval(level)


class Distance(Estimate):
    """The ICI, E50 or E90, for a `position` of 0, 1 or 2."""

    def __init__(self, *parts: Any, curve: CurveErrors, position: int, **options: Any) -> None:
        super().__init__(*parts, **options)
        self._curve, self._position = curve, position

    @property
    def has_uncertainty(self) -> bool:
        """Whether there are errors and intervals: analytic ones, or after :meth:`bootstrap`."""
        return self._resampling is not None or self._curve.analytic

    @property
    def standard_error(self) -> float:
        """The margin of the large-sample 95% limits over 1.96; NaN if the curve is not finite."""
        return self._as_float_or_array(self.inference(True).standard_error)

    def _resample(self, resampling: Resampling) -> Floats:
        return self._curve.resamples(resampling)[:, [self._position]]

    def inference(self, asymptotic: bool = False) -> Inference:
        """:meta private:"""
        check_flag("asymptotic", asymptotic)
        if not self.has_uncertainty:
            return super().inference(asymptotic)  # raises the error that asks for a bootstrap
        values, scale = self._values, self._measure.scale
        if (summaries := self._curve.deviations(self._resampling)) is None:
            # Nothing bounds the curve's error: as with too few units, limits span the whole range.
            return Inference.of_sample(values, np.full(1, np.nan), np.zeros(1), scale)
        deviations = summaries[self._position]
        error = np.array([_as_normal_error(deviations, _REFERENCE_LEVEL)])
        inference = (
            LargeSample.of(values, error, scale)
            if asymptotic
            else Inference.of_sample(values, error, self._sizes, scale)
        )
        return DistanceInference(**vars(inference), deviations=deviations)

    def __repr__(self) -> str:
        return Estimate.__name__ + super().__repr__().removeprefix(type(self).__name__)
