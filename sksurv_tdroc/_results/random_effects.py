"""Random-effects meta-analysis: REML, with Hartung and Knapp's interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats, Ints
from .inference import Inference
from .links import from_link, inverse_link_slope, to_link
from .measure import is_distance
from .scale import Scale
from .uncertainty import ROUNDING

_GRID_POINTS, _HALVINGS = 48, 45


@dataclass(frozen=True, eq=False, kw_only=True)
class RandomEffects(Inference):
    """The mean of a measure over sites, and how much the sites differ.

    `sizes` counts sites, so with a single site the limits span the whole range and the p-value is
    1. `tau2` is the variance between sites on the scale of the link, and `i2` is its share, from 0
    to 1, of a typical site's total variance.

    `weights` has shape (sites, entries). It sums to 1 over the sites, and is 0 for those that were
    not pooled. `too_small` has the same shape. It is 0, or for a site that was left out for its
    size the reason, as a TooSmall.
    """

    tau2: Floats
    i2: Floats
    weights: Floats
    too_small: Ints

    @property
    def pooled(self) -> Bools:
        return self.weights > 0

    @property
    def n_sites(self) -> Ints:
        count: Ints = self.pooled.sum(axis=0)
        return count

    def prediction_interval(self, level: float) -> tuple[Floats, Floats]:
        """Return limits for the true value at a new site; NaN with fewer than two sites."""
        spread = np.sqrt(
            self.errors**2 + self.tau2 * inverse_link_slope(self.scale, self.values) ** 2
        )
        return self.scale.limits(
            self.values, stdtrit(self._degrees_of_freedom, (1 + level) / 2) * spread
        )

    def heterogeneity(self, level: float) -> dict[str, Floats]:
        low, high = self.prediction_interval(level)
        return {"tau2": self.tau2, "i2": self.i2, "prediction_low": low, "prediction_high": high}


class WeightedMean(NamedTuple):
    """A random-effects fit, on the scale of the values that were pooled; see `RandomEffects`."""

    mean: Floats
    error: Floats
    tau2: Floats
    i2: Floats
    weights: Floats


def weighted_mean(values: Floats, variances: Floats) -> WeightedMean:
    """Fit random effects to arrays of shape (sites, entries). Infinite variances are left out."""
    used = np.isfinite(variances)
    values, n_sites = np.where(used, values, 0), used.sum(axis=0)
    has_several = n_sites > 1
    tau2, i2, error = np.full((3, len(n_sites)), np.nan)
    tau2[has_several] = _between_variance(values[:, has_several], variances[:, has_several])
    i2[has_several] = tau2[has_several] / (
        tau2[has_several] + _typical_variance(variances[:, has_several])
    )
    precision = 1 / (variances + np.nan_to_num(tau2))
    total_precision = precision.sum(axis=0)
    weights = ratio(precision, total_precision, 0.0)
    mean = np.where(n_sites > 0, (weights * values).sum(axis=0), np.nan)
    # Hartung and Knapp's factor, kept from narrowing the interval where sites agree by chance.
    factor = (precision * (values - mean) ** 2).sum(axis=0)[has_several] / (
        n_sites[has_several] - 1
    )
    error[has_several] = np.sqrt(factor.clip(min=1) / total_precision[has_several])
    return WeightedMean(mean, error, tau2, i2, weights)


def by_own_errors(sites: Sequence[Inference], measure: str) -> RandomEffects:
    """Pool sites with weights from their own errors, as a standard meta-analysis does.

    `measure` is the name of their `Measure`.
    """
    if is_distance(measure):
        values = np.array([site.values for site in sites])
        sizes = np.where(np.isnan(values), 0, np.array([site.sizes for site in sites]))
        # Large-sample results have infinite sizes, so they get equal weights.
        sizes = np.where(np.isinf(sizes).any(axis=0), sizes > 0, sizes)
        return mean_without_error(values, sizes, sites[0].scale)
    pooled = random_effects(sites)
    if measure != "slope":
        return pooled
    return replace(pooled, errors=np.hypot(pooled.errors, _weighting_bias(sites, pooled)))


def random_effects(sites: Sequence[Inference]) -> RandomEffects:
    """Pool the sites on the scale of the link, weighted by the `errors` behind their own limits.

    A site is left out of an entry if it has no usable error there: the error is NaN or 0, the
    estimate is at an end of the range, or it rests on fewer than two cases or controls. A
    difference that is exactly 0 at every site is pooled as 0.
    """
    # The allowance for a few cases that are alike by chance does not carry over to a few sites.
    scale = replace(sites[0].scale, is_share=False)
    values = np.array([site.values for site in sites])
    errors = np.array([site.errors for site in sites])
    usable = np.isfinite(values + errors) & (errors > ROUNDING) & ~scale.at_bound(values)
    usable &= np.array([site.sizes for site in sites]) >= 2
    variances = np.where(usable, (errors / inverse_link_slope(scale, values)) ** 2, np.inf)
    n_sites = usable.sum(axis=0)
    mean, error, tau2, i2, weights = weighted_mean(to_link(scale, values), variances)
    pooled = from_link(scale, mean)
    error *= inverse_link_slope(scale, pooled)

    # A model that is compared with itself differs by exactly 0, with no error, at every site.
    defined = ~np.isnan(values)
    is_zero = (np.abs(values) < ROUNDING) & (errors < ROUNDING) & ~scale.at_bound(values)
    is_zero &= ~np.array([site.extreme for site in sites])
    all_zero = (is_zero == defined).all(axis=0) & (is_zero.sum(axis=0) > 1)
    pooled[all_zero] = error[all_zero] = tau2[all_zero] = i2[all_zero] = 0
    n_sites[all_zero] = is_zero[:, all_zero].sum(axis=0)
    weights[:, all_zero] = is_zero[:, all_zero] / n_sites[all_zero]
    return RandomEffects(
        values=pooled,
        standard_error=error,
        errors=error,
        sizes=n_sites.astype(float),
        scale=scale,
        extreme=np.zeros(len(n_sites), dtype=bool),
        tau2=tau2,
        i2=i2,
        weights=weights,
        too_small=np.zeros_like(usable, int),
    )


def _weighting_bias(sites: Sequence[Inference], pooled: RandomEffects) -> Floats:
    """Return how far the mean slope would move if the sites were weighted by their sizes alone.

    A calibration slope that is steep by chance has a larger error, and so less weight. That lowers
    the mean by an amount that more sites do not shrink, so limits must allow for it.
    """
    bias = np.zeros(len(pooled.values))
    for entry in np.flatnonzero(pooled.errors > ROUNDING):
        rows = np.array(
            [(site.values[entry], site.errors[entry], site.sizes[entry]) for site in sites]
        )
        values, errors, sizes = rows[pooled.pooled[:, entry]].T
        if np.isfinite(sizes).all():
            variances = np.median(errors**2 * sizes) / sizes + pooled.tau2[entry]
            # Small sites give wild slopes now and then, which their own errors rightly discount.
            largest_residual = 2 * np.sqrt(variances)
            residuals = (values - pooled.values[entry]).clip(-largest_residual, largest_residual)
            bias[entry] = np.average(residuals, weights=1 / variances)
    return bias


def mean_without_error(values: Floats, sizes: Floats, scale: Scale) -> RandomEffects:
    """Average the sites' distances, such as the ICI, weighted by size and without an interval.

    Noise adds to a distance, most of all at small sites, and averaging does not remove that. So
    limits would close in on a value above 0 even for a model that is right everywhere.
    """
    weights = ratio(sizes, sizes.sum(axis=0), 0.0)
    mean = np.where(weights.any(axis=0), np.nansum(weights * values, axis=0), np.nan)
    unknown = np.full(len(mean), np.nan)
    return RandomEffects(
        values=mean,
        standard_error=unknown,
        errors=unknown,
        sizes=unknown,
        scale=scale,
        extreme=np.zeros(len(mean), dtype=bool),
        tau2=unknown,
        i2=unknown,
        weights=weights,
        too_small=np.zeros_like(sizes, int),
    )


def _typical_variance(variances: Floats) -> Floats:
    """Return Higgins and Thompson's typical variance within a site, on which i2 is based."""
    precision, n_sites = 1 / variances, np.isfinite(variances).sum(axis=0)
    # The usual formula subtracts two sums, and loses its precision if one site outweighs the rest.
    # This sum over pairs of sites is equal to it, and needs no subtraction.
    pairs = 2 * (precision[1:] * precision[:-1].cumsum(axis=0)).sum(axis=0)
    typical: Floats = (n_sites - 1) * precision.sum(axis=0) / pairs
    return typical


def _between_variance(values: Floats, variances: Floats) -> Floats:
    """Return tau2, the variance between sites that maximises the restricted likelihood.

    The arrays have shape (sites, entries), and an infinite variance leaves a site out. With unequal
    sites the likelihood can have two peaks, so a grid finds the higher one before bisection refines
    it.
    """
    used: Bools = np.isfinite(variances)
    value_range = values.max(axis=0, where=used, initial=-np.inf)
    value_range -= values.min(axis=0, where=used, initial=np.inf)
    # The likelihood only falls as tau2 grows beyond this bound.
    upper_bound = 2 * value_range**2 + variances.max(axis=0, where=used, initial=0)
    least_variance = variances.min(axis=0)
    grid = least_variance * np.expm1(
        np.linspace(0, np.log1p(upper_bound / least_variance), _GRID_POINTS)
    )

    def fit(tau2: Floats) -> tuple[Floats, Floats, Floats]:
        precision = 1 / (variances + tau2)
        total_precision = precision.sum(axis=0)
        return (
            precision,
            total_precision,
            (values - (precision * values).sum(axis=0) / total_precision) ** 2,
        )

    def deviance(tau2: Floats) -> Floats:
        precision, total_precision, squares = fit(tau2)
        terms = precision * squares + np.log(variances + tau2)
        value: Floats = terms.sum(axis=0, where=used) + np.log(total_precision)
        return value

    best, entries = (
        np.argmin([deviance(tau2) for tau2 in grid], axis=0),
        np.arange(len(upper_bound)),
    )
    low, high = (grid[(best + step).clip(0, _GRID_POINTS - 1), entries] for step in (-1, 1))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        precision, total_precision, squares = fit(middle)
        rising = (precision**2 * (squares + 1 / total_precision)).sum(axis=0) > total_precision
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    tau2: Floats = low
    return tau2
