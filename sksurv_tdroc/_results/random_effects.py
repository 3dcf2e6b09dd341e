"""Random-effects meta-analysis: REML, with Hartung and Knapp's interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats, Ints
from .inference import Inference
from .links import from_link, per_link, to_link
from .measure import is_distance
from .scale import Scale
from .uncertainty import ROUNDING

_GRID_POINTS, _HALVINGS = 48, 45


@dataclass(frozen=True, eq=False, kw_only=True)
class RandomEffects(Inference):
    """The mean over sites. `sizes` counts sites, so one alone gives the whole range and p = 1.

    `tau2` is the variance between sites on the scale of the link, and `i2` its share, from 0 to
    1, of a typical site's total variance. `weights` has shape (sites, entries), sums to 1 over the
    sites, and is 0 for those that were not pooled. `too_small` marks, in the same shape, those
    that were left out since they have too few cases for the measure.
    """

    tau2: Floats
    i2: Floats
    weights: Floats
    too_small: Bools

    @property
    def pooled(self) -> Bools:
        return self.weights > 0

    @property
    def n_sites(self) -> Ints:
        count: Ints = self.pooled.sum(axis=0)
        return count

    def prediction_interval(self, level: float) -> tuple[Floats, Floats]:
        """Return limits for the true value at a new site; NaN with fewer than two sites."""
        spread = np.sqrt(self.errors**2 + self.tau2 * per_link(self.scale, self.values) ** 2)
        return self.scale.limits(self.values, stdtrit(self._freedom, (1 + level) / 2) * spread)

    def heterogeneity(self, level: float) -> dict[str, Floats]:
        low, high = self.prediction_interval(level)
        return {"tau2": self.tau2, "i2": self.i2, "prediction_low": low, "prediction_high": high}


class WeightedMean(NamedTuple):
    """The fields are those of RandomEffects, on the scale of the values that were pooled."""

    mean: Floats
    error: Floats
    tau2: Floats
    i2: Floats
    weights: Floats


def weighted_mean(values: Floats, variances: Floats) -> WeightedMean:
    """Pool arrays of shape (sites, entries). An infinite variance leaves a site out."""
    used = np.isfinite(variances)
    values, count = np.where(used, values, 0), used.sum(axis=0)
    several = count > 1
    tau2, i2, error = np.full((3, len(count)), np.nan)
    tau2[several] = _between_variance(values[:, several], variances[:, several])
    i2[several] = tau2[several] / (tau2[several] + _typical_variance(variances[:, several]))
    precision = 1 / (variances + np.nan_to_num(tau2))
    total = precision.sum(axis=0)
    weights = ratio(precision, total, 0.0)
    mean = np.where(count > 0, (weights * values).sum(axis=0), np.nan)
    # Hartung and Knapp's factor, kept from narrowing the interval where sites agree by chance.
    factor = (precision * (values - mean) ** 2).sum(axis=0)[several] / (count[several] - 1)
    error[several] = np.sqrt(factor.clip(min=1) / total[several])
    return WeightedMean(mean, error, tau2, i2, weights)


def by_own_errors(parts: Sequence[Inference], measure: str) -> RandomEffects:
    """Weight each site by its own error, as meta-analyses do. `measure` is a Measure's name."""
    if is_distance(measure):
        values = np.array([part.values for part in parts])
        sizes = np.where(np.isnan(values), 0, np.array([part.sizes for part in parts]))
        # Large-sample records have no sizes, and count alike.
        sizes = np.where(np.isinf(sizes).any(axis=0), sizes > 0, sizes)
        return mean_without_error(values, sizes, parts[0].scale)
    pooled = random_effects(parts)
    if measure != "slope":
        return pooled
    return replace(pooled, errors=np.hypot(pooled.errors, _weighting_bias(parts, pooled)))


def random_effects(parts: Sequence[Inference]) -> RandomEffects:
    """Pool one record per site, on the link's scale, by the `errors` that its own limits rest on.

    A site is left out where it has no error: NaN or 0, at a bound of the range, or from fewer
    than two cases or controls. A difference that is exactly 0 at every site stays so.
    """
    # The allowance for a few cases that are alike by chance does not carry over to a few sites.
    scale = replace(parts[0].scale, is_share=False)
    values = np.array([part.values for part in parts])
    errors = np.array([part.errors for part in parts])
    usable = np.isfinite(values + errors) & (errors > ROUNDING) & ~scale.at_bound(values)
    usable &= np.array([part.sizes for part in parts]) >= 2
    variances = np.where(usable, (errors / per_link(scale, values)) ** 2, np.inf)
    count = usable.sum(axis=0)
    mean, error, tau2, i2, weights = weighted_mean(to_link(scale, values), variances)
    pooled = from_link(scale, mean)
    error *= per_link(scale, pooled)

    defined = ~np.isnan(values)
    nil = (np.abs(values) < ROUNDING) & (errors < ROUNDING) & ~scale.at_bound(values)
    nil &= ~np.array([part.extreme for part in parts])
    same = (nil == defined).all(axis=0) & (nil.sum(axis=0) > 1)
    pooled[same] = error[same] = tau2[same] = i2[same] = 0
    count[same] = nil[:, same].sum(axis=0)
    weights[:, same] = nil[:, same] / count[same]
    never = np.zeros(len(count), dtype=bool)
    sites: Any = {"tau2": tau2, "i2": i2, "weights": weights, "too_small": np.zeros_like(usable)}
    return RandomEffects(pooled, error, error, count.astype(float), scale, never, **sites)


def _weighting_bias(parts: Sequence[Inference], pooled: RandomEffects) -> Floats:
    """Return how far the mean would move if the sites' weights followed from their sizes alone.

    A slope that is steep by chance has a larger error, and so less weight. That lowers the mean
    by an amount that more sites do not shrink, so limits must allow for it.
    """
    bias = np.zeros(len(pooled.values))
    for entry in np.flatnonzero(pooled.errors > ROUNDING):
        rows = np.array([(p.values[entry], p.errors[entry], p.sizes[entry]) for p in parts])
        values, errors, sizes = rows[pooled.pooled[:, entry]].T
        if np.isfinite(sizes).all():
            variances = np.median(errors**2 * sizes) / sizes + pooled.tau2[entry]
            # Small sites give wild slopes now and then, which their own errors rightly discount.
            most = 2 * np.sqrt(variances)
            distances = (values - pooled.values[entry]).clip(-most, most)
            bias[entry] = np.average(distances, weights=1 / variances)
    return bias


def mean_without_error(values: Floats, sizes: Floats, scale: Scale) -> RandomEffects:
    """Average the sites' distances, such as the ICI, by their sizes.

    Noise adds to a distance, most of all at small sites, and averaging does not remove that. So
    limits would close in on a value above 0 even for a model that is right everywhere.
    """
    weights = ratio(sizes, sizes.sum(axis=0), 0.0)
    mean = np.where(weights.any(axis=0), np.nansum(weights * values, axis=0), np.nan)
    none, never = np.full(len(mean), np.nan), np.zeros(len(mean), dtype=bool)
    sites: Any = {"weights": weights, "too_small": np.zeros_like(sizes, bool)}
    return RandomEffects(mean, none, none, none, scale, never, tau2=none, i2=none, **sites)


def _typical_variance(variances: Floats) -> Floats:
    """Return Higgins and Thompson's variance within a site."""
    precision, count = 1 / variances, np.isfinite(variances).sum(axis=0)
    # The sum over pairs does not cancel, as the usual formula does if one site outweighs the rest.
    pairs = 2 * (precision[1:] * precision[:-1].cumsum(axis=0)).sum(axis=0)
    typical: Floats = (count - 1) * precision.sum(axis=0) / pairs
    return typical


def _between_variance(values: Floats, variances: Floats) -> Floats:
    """Maximise the restricted likelihood. Arrays are (sites, entries); inf leaves a site out.

    With unequal sites it can have two peaks, so a grid finds the higher before bisection.
    """
    used: Bools = np.isfinite(variances)
    spread = values.max(axis=0, where=used, initial=-np.inf)
    spread -= values.min(axis=0, where=used, initial=np.inf)
    # The likelihood falls everywhere beyond this.
    most = 2 * spread**2 + variances.max(axis=0, where=used, initial=0)
    least = variances.min(axis=0)
    grid = least * np.expm1(np.linspace(0, np.log1p(most / least), _GRID_POINTS))

    def fit(tau2: Floats) -> tuple[Floats, Floats, Floats]:
        precision = 1 / (variances + tau2)
        total = precision.sum(axis=0)
        return precision, total, (values - (precision * values).sum(axis=0) / total) ** 2

    def deviance(tau2: Floats) -> Floats:
        precision, total, squares = fit(tau2)
        terms = precision * squares + np.log(variances + tau2)
        found: Floats = terms.sum(axis=0, where=used) + np.log(total)
        return found

    best, entries = np.argmin([deviance(tau2) for tau2 in grid], axis=0), np.arange(len(most))
    low, high = (grid[(best + step).clip(0, _GRID_POINTS - 1), entries] for step in (-1, 1))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        precision, total, squares = fit(middle)
        rising = (precision**2 * (squares + 1 / total)).sum(axis=0) > total
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    tau2: Floats = low
    return tau2
