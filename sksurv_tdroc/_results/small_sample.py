"""Intervals, bands and tests that hold when few cases or controls are behind an estimate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri, stdtr, stdtrit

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


def widened(errors: Floats, sizes: Floats) -> Floats:
    """Allow for the spread of m units about their own mean being too small by (m - 1) / m."""
    wider: Floats = errors / np.sqrt(1 - 1 / sizes.clip(min=2))
    return wider


@dataclass(frozen=True, eq=False)
class SmallSample:
    """Student's t on the measure's scale, with one degree of freedom fewer than `sizes`.

    `errors` are `widened` already. An error of 0 is believed unless the entry is `extreme`: then
    it shows only that the few units seen were all alike. `correlation` gives that of the entries
    whose error is not 0; without it they count as independent.
    """

    values: Floats
    errors: Floats
    sizes: Floats
    scale: Scale
    extreme: Bools
    correlation: Callable[[], Floats] | None = None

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
        n_varying = int((self.errors > ROUNDING).sum())
        n_alike = int((self._all_alike & ~(self.errors > ROUNDING) & ~self._too_few).sum())
        if n_varying + n_alike < 2:
            return None
        varying = self.correlation() if self.correlation and n_varying else np.eye(n_varying)
        return maxima(normal_draws(block_diag(varying, np.eye(n_alike))), alternative)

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
