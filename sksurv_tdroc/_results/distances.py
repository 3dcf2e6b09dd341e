"""The errors of a calibration curve, and with them the limits of the ICI, E50 and E90.

These are distances, which noise alone keeps above 0, so their own spread would condemn a perfect
model. But a distance errs by no more than the fitted curve is away from the true one. So curves are
drawn around the fitted one, and the limits reach as far as the same summary of |drawn - fitted|.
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

# Drawn curves are read at this many quantiles of the risks, however many the rows.
_POINTS = 100
_N_DRAWS = 1024
# The standard error is the one with which normal limits of this level are the drawn ones.
_USUAL_LEVEL = 0.95


@cache
def _even_normals(size: int) -> Floats:
    """Return standard normals that are spread more evenly than random ones: (draws, size)."""
    normals: Floats = ndtri(qmc.Sobol(size, scramble=False).random(_N_DRAWS) + 0.5 / _N_DRAWS)
    return normals


class CurveErrors:
    """How a calibration curve's coefficients vary: analytically, or over some resamples."""

    def __init__(self, fits: CalibrationFits, rows: Ints | None, sample: Sample) -> None:
        self._fits, self._rows, self._sample = fits, rows, sample
        self.analytic, self._size = fits.curve.analytic, len(fits.curve.columns) + 1
        self._resampled: dict[Resampling, Floats] = {}

    def resample(self, resampling: Resampling, beside: Sequence[Statistic] = ()) -> Floats:
        """Return the resamples of the single numbers `beside`, the distances and the coefficients.

        They are run together, so that a censoring model is refitted once for each resample.
        """
        start, size = len(beside), len(beside) + 3 + self._size
        parts = [Part(statistic, np.array([k]), self._rows) for k, statistic in enumerate(beside)]
        own = DistancesAndCurve(self._fits, slice(3))
        parts.append(Part(own, np.arange(start, size), self._rows))
        resamples = resampling.run(Assembled(parts, size), self._sample, size)
        self._resampled[resampling] = resamples[:, start:]
        return resamples

    def resamples(self, resampling: Resampling) -> Floats:
        """Return the three distances and then the coefficients, for each resample."""
        if resampling not in self._resampled:
            self.resample(resampling)
        return self._resampled[resampling]

    def _refits(self, resampling: Resampling) -> Floats:
        coefficients = self.resamples(resampling)[:, 3:]
        return coefficients[~np.isnan(coefficients[:, 0])]

    def _is_known(self, resampling: Resampling | None) -> bool:
        has_source = self.analytic if resampling is None else len(self._refits(resampling)) > 1
        return has_source and self._fits.curve.observed.is_peak

    @cached_property
    def _analytic_covariance(self) -> Floats:
        gradient = self._fits.curve.curve_gradient(self._fits.groups.cohort.weight)
        slopes = np.zeros((self._size, len(self._sample.weight)))
        rows = slice(None) if self._rows is None else self._rows
        slopes[:, rows] = [gradient(one) for one in np.eye(self._size)]
        influences = np.array([self._sample.influence(slope) for slope in slopes])
        return influences @ influences.T

    def covariance(self, resampling: Resampling | None) -> Floats:
        """Return that of the coefficients; NaN if the fit is not finite, or needs resamples."""
        if not self._is_known(resampling):
            return np.full((self._size, self._size), np.nan)
        if resampling is None:
            return self._analytic_covariance
        return np.atleast_2d(np.cov(self._refits(resampling), rowvar=False))

    def departures(self, resampling: Resampling | None) -> Floats | None:
        """Return the three summaries of |drawn curve - fitted curve|: shape (3, draws)."""
        if not self._is_known(resampling):
            return None
        if resampling is None:
            return self._analytic_departures
        fitted = self._fits.curve.observed.coefficients
        return self._departures((self._refits(resampling) - fitted) @ self._design)

    @cached_property
    def _analytic_departures(self) -> Floats:
        spread, axes = np.linalg.eigh(self._analytic_covariance)
        # The curve's own principal shapes, with fixed signs: the spline's basis then has no say.
        root = (axes * np.sqrt(spread.clip(0))).T @ self._design
        _, sizes, shapes = np.linalg.svd(root, full_matrices=False)
        sizes *= np.sign(shapes @ np.geomspace(1, 10, _POINTS))
        return self._departures(_even_normals(self._size) * sizes @ shapes)

    @cached_property
    def _point_rows(self) -> Ints:
        """The rows at whose risks drawn curves are read."""
        fits = self._fits
        order = np.argsort(fits.risk)
        reached = fits.groups.cohort.weight.take(order).cumsum()
        middles = (np.arange(_POINTS) + 0.5 + 1e-6) / _POINTS  # off the edges between equal weights
        rows: Ints = order.take(reached.searchsorted(middles * reached[-1]))
        return rows

    @cached_property
    def _design(self) -> Floats:
        columns = self._fits.curve.columns.take(self._point_rows, axis=1)
        return np.vstack([np.ones(_POINTS), columns])

    def _departures(self, changes: Floats) -> Floats:
        """Sum up changes of the linear predictor, of shape (draws, points)."""
        fits, link = self._fits, self._fits.curve.link
        linear = fits.curve.observed.coefficients @ self._design
        predicted, fitted = fits.risk.take(self._point_rows), risk_of(linear, link)
        # Where the curve has collapsed, all its distance from the predictions may be error.
        least = np.abs(fitted - predicted) * fits.is_collapsed(predicted, fitted)
        gaps = np.sort(np.maximum(np.abs(risk_of(linear + changes, link) - fitted), least))
        median, ninth = (gaps[:, k - 1 : k + 1] for k in (_POINTS // 2, _POINTS * 9 // 10))
        return np.array([gaps.mean(axis=1), median.mean(axis=1), ninth.mean(axis=1)])


def _as_normal_error(departures: Floats, level: float) -> float:
    """Return the error with which normal limits of this level reach as far as the departures."""
    return float(np.quantile(departures, level, method="weibull") / ndtri((1 + level) / 2))


@dataclass(frozen=True, eq=False, kw_only=True)
class DistanceInference(Inference):
    """The usual rules, which hold as they are at 95%; `departures` shapes the other levels."""

    departures: Floats

    def interval(self, level: float) -> tuple[Floats, Floats]:
        own, usual = (_as_normal_error(self.departures, at) for at in (level, _USUAL_LEVEL))
        errors = self.errors * (own / usual if usual > ROUNDING else 1)
        return Inference(
            self.values, self.standard_error, errors, self.sizes, self.scale, self.extreme
        ).interval(level)


class Distance(Estimate):
    """The ICI, E50 or E90, which is at `position` among the three."""

    def __init__(self, *parts: Any, curve: CurveErrors, position: int, **options: Any) -> None:
        super().__init__(*parts, **options)
        self._curve, self._position = curve, position

    @property
    def has_uncertainty(self) -> bool:
        """Whether there are errors and intervals: analytic ones, or after :meth:`bootstrap`."""
        return self._resampling is not None or self._curve.analytic

    @property
    def standard_error(self) -> Any:
        """The reach of the large-sample 95% limits, over 1.96; NaN if the curve is not finite."""
        return self._present(self.inference(True).standard_error)

    def _resample(self, resampling: Resampling) -> Floats:
        return self._curve.resamples(resampling)[:, [self._position]]

    def inference(self, asymptotic: bool = False) -> Inference:
        """:meta private:"""
        check_flag("asymptotic", asymptotic)
        if not self.has_uncertainty:
            return super().inference(asymptotic)  # which names the fix
        values, scale = self._values, self._measure.scale
        if (departures := self._curve.departures(self._resampling)) is None:
            # Nothing bounds the curve's error: as with too few units, limits span the whole range.
            return Inference.of_sample(values, np.full(1, np.nan), np.zeros(1), scale)
        own = departures[self._position]
        error = np.array([_as_normal_error(own, _USUAL_LEVEL)])
        usual = (
            LargeSample.of(values, error, scale)
            if asymptotic
            else Inference.of_sample(values, error, self._sizes, scale)
        )
        return DistanceInference(**vars(usual), departures=own)

    def __repr__(self) -> str:
        return Estimate.__name__ + super().__repr__().removeprefix(type(self).__name__)
