"""Estimates with their errors, and the intervals, bands and tests that follow from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats
from .scale import Scale
from .uncertainty import (
    ROUNDING,
    adjusted_by_maxima,
    check_joint_limit,
    maxima,
    normal_draws,
    oriented,
    z_scores,
)

# A few units can be alike by chance, as with a high AUC or a rare marker, and then their spread is
# far too small. So each limit is at least this fraction as far from the estimate as Wilson's limit
# for units that are all alike. The fraction was chosen by simulation, and amounts to about one and
# a half more units.
_LEAST_WILSON_FRACTION = 0.4


def _widened(errors: Floats, sizes: Floats) -> Floats:
    """Enlarge errors, since the observed variance of m units is (m - 1) / m of the true one."""
    wider: Floats = errors / np.sqrt(1 - 1 / sizes.clip(min=2))
    return wider


@dataclass(frozen=True, eq=False)
class Inference:
    """Estimates with their errors, which give limits and tests by Student's t.

    These hold even if few cases or controls are behind an estimate. A unit is an independent row,
    subject or group. Every array has one element for each entry of the result.

    `standard_error` is the one that is reported. `errors` are those that limits and tests use,
    which may be larger because they allow for a small sample. `sizes` are the effective numbers of
    units, and t has one degree of freedom fewer. Limits are symmetric on the link of `scale`.

    An error of 0 is taken at face value, unless `extreme` marks the entry. There it shows only that
    the few units in the sample were all alike, and Wilson's limits are used instead.

    `correlation` returns the correlation matrix of the entries whose standard error is not 0. The
    other entries are treated as independent.
    """

    values: Floats
    standard_error: Floats
    errors: Floats
    sizes: Floats
    scale: Scale
    extreme: Bools
    correlation: Callable[[], Floats] | None = None

    @classmethod
    def of_sample(
        cls,
        values: Floats,
        standard_error: Floats,
        sizes: Floats,
        scale: Scale,
        *,
        extreme: Bools | None = None,
        least_error: Floats | float = 0.0,
        correlation: Callable[[], Floats] | None = None,
    ) -> Self:
        """Build the inference for standard errors that were estimated from `sizes` units.

        Limits will use an error of at least `least_error`. By default, the `extreme` entries are
        those at an end of the measure's range.
        """
        extreme = scale.at_bound(values) if extreme is None else extreme
        errors = _widened(np.maximum(standard_error, least_error), sizes)
        return cls(values, standard_error, errors, sizes, scale, extreme, correlation)

    @classmethod
    def of_mean(
        cls, parts: Sequence["Inference"], within: Floats, between: Floats, most_distinct: float
    ) -> Self:
        """Average several results, such as those of folds, leaving out undefined entries.

        The variance of the mean is `within` times a part's own variance, plus `between` times a
        share of the variance between the parts. `most_distinct` is the largest number of parts that
        have no rows in common, so that repeated folds do not add to the effective size.
        """
        values = np.array([part.values for part in parts])
        sizes = np.array([part.sizes for part in parts]).clip(min=1)
        defined = ~np.isnan(values)
        count = defined.sum(axis=0)
        mean = ratio(np.nansum(values, axis=0), count)
        # A variance estimated from a part's m cases is too small by one m-th, and with one case it
        # is 0. The missing share is taken from the spread between the parts.
        squares = (values - mean) ** 2 * ratio(count, count - 1, 0.0)
        variances = within * np.array([part.standard_error for part in parts]) ** 2
        variances += between * squares / sizes
        error = np.sqrt(ratio(np.nansum(variances, axis=0), np.isfinite(variances).sum(axis=0)))
        # All parts have the same weight, however few their cases. So the total size is based on
        # their harmonic mean, which the smallest parts dominate.
        harmonic_size = ratio(count, (defined / sizes).sum(axis=0), 0.0)
        total_size = (harmonic_size * np.minimum(count, most_distinct)).round(6)
        allowances = np.nansum([part.allowance for part in parts], axis=0)
        errors = np.sqrt(error**2 + ratio(allowances, count**3, 0.0))
        errors = np.where(count == 1, _widened(errors, total_size), errors)
        extreme = (np.array([part.extreme for part in parts]) | ~defined).all(axis=0)
        return cls(mean, error, errors, total_size, parts[0].scale, extreme)

    def with_instability(self, instability: Floats | float, noise: Floats | float = 0.0) -> Self:
        """Return a copy whose errors also allow for the model changing when it is refitted.

        The variance `instability` is added, up to the size of the sampling variance. The variance
        `noise` is added in full.
        """
        variance = self.standard_error**2
        added = np.minimum(instability, variance) + noise
        reported = np.sqrt(variance + added)
        factor = np.where(added > 0, ratio(reported, self.standard_error, 1.0), 1.0)
        return replace(
            self, standard_error=reported, errors=np.fmax(self.errors * factor, reported)
        )

    def with_bias_of(self, parts: Sequence["Inference"]) -> Self:
        """Return a copy of a mean whose errors keep the parts' allowance, which is for a bias.

        A mean of parts that all err in one direction is no nearer the truth than each of them.
        """
        biases = np.sqrt([part.allowance for part in parts])
        count = np.isfinite(biases).sum(axis=0)
        shared = ratio(np.nansum(biases, axis=0), count, 0.0) * (count > 1)
        return replace(self, errors=np.hypot(self.errors, shared))

    def moved_to(self, values: Floats) -> Self:
        """Return a copy with other estimates and the same errors."""
        values = self.scale.clip(values)
        is_same = np.abs(values - self.values) < ROUNDING
        return replace(
            self, values=values, extreme=self.extreme | (~is_same & (self.errors < ROUNDING))
        )

    @property
    def allowance(self) -> Floats:
        """The variance that limits add to the sampling variance, as they do for a rare marker."""
        excess = self.errors**2 * (1 - 1 / self.sizes.clip(min=2)) - self.standard_error**2
        allowance: Floats = excess.round(15).clip(0)
        return allowance

    @property
    def _too_few(self) -> Bools:
        """Marks the estimates from fewer than two units, whose limits span the whole range."""
        return (self.sizes < 2) & ~np.isnan(self.values)

    @property
    def _all_alike(self) -> Bools:
        """Marks the entries whose units show no spread, and which get Wilson's limits."""
        return (self.extreme & (self.errors < ROUNDING)) | (
            self.scale.at_bound(self.values) & (self.scale.link == "logit")
        )

    @property
    def _degrees_of_freedom(self) -> Floats:
        return np.maximum(self.sizes - 1, 1.0)

    def interval(self, level: float) -> tuple[Floats, Floats]:
        """Return the lower and the upper pointwise limits at this confidence level."""
        values, scale, upper_quantile = self.values, self.scale, (1 + level) / 2
        low, high = scale.limits(
            values, stdtrit(self._degrees_of_freedom, upper_quantile) * self.errors
        )
        # If all the units in the sample are alike, this is Wilson's upper limit on the share of the
        # population that differs from them. That share could score anywhere in the range.
        wilson_share = 1 / (1 + self.sizes / ndtri(upper_quantile) ** 2)
        alike, too_few = self._all_alike, self._too_few
        if scale.is_share:
            least_share = _LEAST_WILSON_FRACTION * wilson_share * (self.errors > ROUNDING)
            low = np.minimum(low, values + least_share * (scale.low - values))
            high = np.maximum(high, values + least_share * (scale.high - values))
        for limit, bound in ((low, scale.low), (high, scale.high)):
            limit[alike] = values[alike] + wilson_share[alike] * (bound - values[alike])
            limit[too_few] = bound
        return low, high

    def pvalue(self, alternative: str) -> Floats:
        """Return the p-value for no difference: the level at which the interval just reaches 0."""
        values, alike = self.values, self._all_alike
        tail = stdtr(
            self._degrees_of_freedom, -oriented(z_scores(values, self.errors), alternative)
        )
        z = np.sign(values[alike]) * np.sqrt(
            self.sizes[alike] * np.abs(values[alike]) / self.scale.high
        )
        tail[alike] = ndtr(-oriented(z, alternative))
        identical = (np.abs(values) < ROUNDING) & (self.errors < ROUNDING)
        n_tails = 2 if alternative == "two-sided" else 1
        return np.where(identical | self._too_few, 1.0, n_tails * tail)

    def _drawn_maxima(self, alternative: str) -> Floats | None:
        """Simulate the largest standardised error over the entries, for a band or adjusted test.

        Returns None if fewer than two entries are uncertain, since there is then nothing to adjust
        for.
        """
        check_joint_limit(self.values)
        n_entries = int(((self.errors > ROUNDING) | (self._all_alike & ~self._too_few)).sum())
        if n_entries < 2:
            return None
        has_correlation = self.correlation is not None and (self.standard_error > ROUNDING).any()
        correlation = self.correlation() if self.correlation and has_correlation else np.eye(0)
        return maxima(
            normal_draws(block_diag(correlation, np.eye(n_entries - len(correlation)))), alternative
        )

    def band(self, level: float) -> tuple[Floats, Floats]:
        """Return simultaneous limits: pointwise ones, at a level raised to cover all entries."""
        if (drawn := self._drawn_maxima("two-sided")) is not None:
            level = max(level, 2 * ndtr(np.quantile(drawn, level)) - 1)
        return self.interval(level)

    def adjusted_pvalue(self, alternative: str) -> Floats:
        """Return p-values that are adjusted for testing every entry, by the largest statistic."""
        drawn, unadjusted = self._drawn_maxima(alternative), self.pvalue(alternative)
        if drawn is None:
            return unadjusted
        normal_scores = -ndtri(unadjusted / (2 if alternative == "two-sided" else 1))
        return adjusted_by_maxima(unadjusted, normal_scores, drawn)


class LargeSample(Inference):
    """The normal limits and tests of the R packages, with no allowance for a small sample."""

    @classmethod
    def of(
        cls,
        values: Floats,
        standard_error: Floats,
        scale: Scale,
        correlation: Callable[[], Floats] | None = None,
    ) -> Self:
        sizes = np.full(len(values), np.inf)
        return cls.of_sample(values, standard_error, sizes, scale, correlation=correlation)

    def interval(self, level: float) -> tuple[Floats, Floats]:
        margin = ndtri((1 + level) / 2) * self.standard_error
        return self.scale.clip(self.values - margin), self.scale.clip(self.values + margin)

    def pvalue(self, alternative: str) -> Floats:
        tail = ndtr(-oriented(z_scores(self.values, self.standard_error), alternative))
        identical = (np.abs(self.values) < ROUNDING) & (self.standard_error < ROUNDING)
        return np.where(identical, 1.0, 2 * tail if alternative == "two-sided" else tail)

    def _drawn_maxima(self, alternative: str) -> Floats | None:
        check_joint_limit(self.values)
        if (n_varying := int((self.standard_error > ROUNDING).sum())) < 2:
            return None
        return maxima(self._standardised_draws(n_varying), alternative)

    def _standardised_draws(self, n_varying: int) -> Floats:
        """Simulate the standardised errors of the uncertain entries, of shape (draws, entries)."""
        return normal_draws(self.correlation() if self.correlation else np.eye(n_varying))

    def band(self, level: float) -> tuple[Floats, Floats]:
        drawn, (low, high) = self._drawn_maxima("two-sided"), self.interval(level)
        if drawn is None:
            return low, high
        margin = np.quantile(drawn.clip(0), level) * self.standard_error
        return np.minimum(low, self.values - margin), np.maximum(high, self.values + margin)

    def adjusted_pvalue(self, alternative: str) -> Floats:
        drawn, unadjusted = self._drawn_maxima(alternative), self.pvalue(alternative)
        if drawn is None:
            return unadjusted
        observed = oriented(z_scores(self.values, self.standard_error), alternative)
        return adjusted_by_maxima(unadjusted, observed, drawn)
