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
# far too small. So limits reach at least this part of the way to those for units that are all
# alike. It was chosen by simulation, and amounts to about one and a half more units.
_LEAST_REACH = 0.4


def _widened(errors: Floats, sizes: Floats) -> Floats:
    """Allow for the spread of m units about their own mean being too small by (m - 1) / m."""
    wider: Floats = errors / np.sqrt(1 - 1 / sizes.clip(min=2))
    return wider


@dataclass(frozen=True, eq=False)
class Inference:
    """Student's t on the measure's scale, with one degree of freedom fewer than `sizes`.

    It holds when few cases or controls are behind an estimate. Limits and tests rest on `errors`,
    which may exceed the `standard_error` that is reported. An error of 0 is believed unless the
    entry is `extreme`: then it shows only that the few units seen were all alike. `correlation`
    gives that of the entries whose standard error is not 0; the others count as independent.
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
        """Return the record of errors that come from the spread of so many units."""
        extreme = scale.at_bound(values) if extreme is None else extreme
        errors = _widened(np.maximum(standard_error, least_error), sizes)
        return cls(values, standard_error, errors, sizes, scale, extreme, correlation)

    @classmethod
    def of_mean(
        cls, parts: Sequence["Inference"], within: Floats, between: Floats, most_distinct: float
    ) -> Self:
        """Average parts, entry by entry, over those in which the entry is defined.

        `within` and `between` turn a part's own variance, and that between the parts, into the
        variance of their mean. At most `most_distinct` parts are free of each other's rows.
        """
        values = np.array([part.values for part in parts])
        sizes = np.array([part.sizes for part in parts]).clip(min=1)
        defined = ~np.isnan(values)
        count = defined.sum(axis=0)
        mean = ratio(np.nansum(values, axis=0), count)
        # A part's own variance misses one m-th of the spread between its m cases: with one case,
        # all of it. The spread between the parts makes that up.
        squares = (values - mean) ** 2 * ratio(count, count - 1, 0.0)
        variances = within * np.array([part.standard_error for part in parts]) ** 2
        variances += between * squares / sizes
        error = np.sqrt(ratio(np.nansum(variances, axis=0), np.isfinite(variances).sum(axis=0)))
        # Parts count alike however few their cases, so the smallest limit the total.
        typical = ratio(count, (defined / sizes).sum(axis=0), 0.0)
        total = (typical * np.minimum(count, most_distinct)).round(6)
        beyond = np.nansum([part.allowance for part in parts], axis=0)
        errors = np.sqrt(error**2 + ratio(beyond, count**3, 0.0))
        errors = np.where(count == 1, _widened(errors, total), errors)
        extreme = (np.array([part.extreme for part in parts]) | ~defined).all(axis=0)
        return cls(mean, error, errors, total, parts[0].scale, extreme)

    def with_instability(self, instability: Floats | float, noise: Floats | float = 0.0) -> Self:
        """Add the variance of refitting, but no more than the variance itself; and any `noise`."""
        variance = self.standard_error**2
        added = np.minimum(instability, variance) + noise
        reported = np.sqrt(variance + added)
        factor = np.where(added > 0, ratio(reported, self.standard_error, 1.0), 1.0)
        return replace(
            self, standard_error=reported, errors=np.fmax(self.errors * factor, reported)
        )

    def moved_to(self, values: Floats) -> Self:
        """Return the same errors about other estimates."""
        values = self.scale.clip(values)
        is_same = np.abs(values - self.values) < ROUNDING
        return replace(
            self, values=values, extreme=self.extreme | (~is_same & (self.errors < ROUNDING))
        )

    @property
    def allowance(self) -> Floats:
        """The variance that limits allow for beyond the units' spread, as for a rare marker."""
        beyond = self.errors**2 * (1 - 1 / self.sizes.clip(min=2)) - self.standard_error**2
        allowance: Floats = beyond.round(15).clip(0)
        return allowance

    @property
    def _too_few(self) -> Bools:
        return (self.sizes < 2) & ~np.isnan(self.values)

    @property
    def _all_alike(self) -> Bools:
        return (self.extreme & (self.errors < ROUNDING)) | (
            self.scale.at_bound(self.values) & (self.scale.link == "logit")
        )

    @property
    def _freedom(self) -> Floats:
        return np.maximum(self.sizes - 1, 1.0)

    def interval(self, level: float) -> tuple[Floats, Floats]:
        values, scale, upper = self.values, self.scale, (1 + level) / 2
        low, high = scale.limits(values, stdtrit(self._freedom, upper) * self.errors)
        # Wilson's limit on the share of units that may be unlike all those seen. They could lie
        # anywhere in the range.
        unseen = 1 / (1 + self.sizes / ndtri(upper) ** 2)
        alike, too_few = self._all_alike, self._too_few
        if scale.is_share:
            least = _LEAST_REACH * unseen * (self.errors > ROUNDING)
            low = np.minimum(low, values + least * (scale.low - values))
            high = np.maximum(high, values + least * (scale.high - values))
        for limit, bound in ((low, scale.low), (high, scale.high)):
            limit[alike] = values[alike] + unseen[alike] * (bound - values[alike])
            limit[too_few] = bound
        return low, high

    def pvalue(self, alternative: str) -> Floats:
        """Return the level at which the interval of a difference just reaches 0."""
        values, alike = self.values, self._all_alike
        tail = stdtr(self._freedom, -oriented(z_scores(values, self.errors), alternative))
        z = np.sign(values[alike]) * np.sqrt(
            self.sizes[alike] * np.abs(values[alike]) / self.scale.high
        )
        tail[alike] = ndtr(-oriented(z, alternative))
        identical = (np.abs(values) < ROUNDING) & (self.errors < ROUNDING)
        sides = 2 if alternative == "two-sided" else 1
        return np.where(identical | self._too_few, 1.0, sides * tail)

    def _maxima(self, alternative: str) -> Floats | None:
        """Draw the most extreme of the entries that can err; None if there are not two."""
        check_joint_limit(self.values)
        n_entries = int(((self.errors > ROUNDING) | (self._all_alike & ~self._too_few)).sum())
        if n_entries < 2:
            return None
        is_known = self.correlation is not None and (self.standard_error > ROUNDING).any()
        known = self.correlation() if self.correlation and is_known else np.eye(0)
        return maxima(normal_draws(block_diag(known, np.eye(n_entries - len(known)))), alternative)

    def band(self, level: float) -> tuple[Floats, Floats]:
        """Return the intervals at the level that the largest of the errors implies."""
        if (drawn := self._maxima("two-sided")) is not None:
            level = max(level, 2 * ndtr(np.quantile(drawn, level)) - 1)
        return self.interval(level)

    def adjusted_pvalue(self, alternative: str) -> Floats:
        drawn, single = self._maxima(alternative), self.pvalue(alternative)
        if drawn is None:
            return single
        normal_scores = -ndtri(single / (2 if alternative == "two-sided" else 1))
        return adjusted_by_maxima(single, normal_scores, drawn)


class LargeSample(Inference):
    """The normal limits and tests of the R packages, as if the units were countless."""

    @classmethod
    def of(
        cls,
        values: Floats,
        standard_error: Floats,
        scale: Scale,
        correlation: Callable[[], Floats] | None = None,
    ) -> Self:
        countless = np.full(len(values), np.inf)
        return cls.of_sample(values, standard_error, countless, scale, correlation=correlation)

    def interval(self, level: float) -> tuple[Floats, Floats]:
        reach = ndtri((1 + level) / 2) * self.standard_error
        return self.scale.clip(self.values - reach), self.scale.clip(self.values + reach)

    def pvalue(self, alternative: str) -> Floats:
        tail = ndtr(-oriented(z_scores(self.values, self.standard_error), alternative))
        identical = (np.abs(self.values) < ROUNDING) & (self.standard_error < ROUNDING)
        return np.where(identical, 1.0, 2 * tail if alternative == "two-sided" else tail)

    def _maxima(self, alternative: str) -> Floats | None:
        check_joint_limit(self.values)
        if (n_varying := int((self.standard_error > ROUNDING).sum())) < 2:
            return None
        return maxima(self._standardised_draws(n_varying), alternative)

    def _standardised_draws(self, n_varying: int) -> Floats:
        """Draw the errors of the entries that vary, in standard errors: (draws, entries)."""
        return normal_draws(self.correlation() if self.correlation else np.eye(n_varying))

    def band(self, level: float) -> tuple[Floats, Floats]:
        drawn, (low, high) = self._maxima("two-sided"), self.interval(level)
        if drawn is None:
            return low, high
        reach = np.quantile(drawn.clip(0), level) * self.standard_error
        return np.minimum(low, self.values - reach), np.maximum(high, self.values + reach)

    def adjusted_pvalue(self, alternative: str) -> Floats:
        drawn, single = self._maxima(alternative), self.pvalue(alternative)
        if drawn is None:
            return single
        observed = oriented(z_scores(self.values, self.standard_error), alternative)
        return adjusted_by_maxima(single, observed, drawn)
