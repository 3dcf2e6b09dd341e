"""Pooling the results of imputed data sets by Rubin's rules."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats, Ints
from .inference import Inference
from .links import from_link, has_link_value, inverse_link_slope, to_link
from .uncertainty import ROUNDING


@dataclass(frozen=True, eq=False, kw_only=True)
class Imputed(Inference):
    """Estimates pooled over imputations, with Barnard and Rubin's degrees of freedom.

    `sizes` are those of one complete data set, so the rules for few cases still apply. `pooled` has
    shape (imputations, entries), and marks the values that were used.
    """

    degrees_of_freedom: Floats
    missing_information: Floats
    pooled: Bools

    @property
    def _degrees_of_freedom(self) -> Floats:
        return np.maximum(self.degrees_of_freedom, 1.0)

    def as_site(self) -> Inference:
        """Return a plain `Inference` for pooling over sites, with the same degrees of freedom."""
        implied_sizes = np.fmin(self._degrees_of_freedom + 1, self.sizes)
        sizes = np.where(self.sizes < 2, self.sizes, implied_sizes)
        return Inference(
            self.values, self.standard_error, self.errors, sizes, self.scale, self.extreme
        )


def rubin(imputations: Sequence[Inference]) -> Imputed:
    """Pool the imputations' results, leaving out of each entry those in which it is undefined.

    The pooled standard error comes from the imputations' `standard_error`. Limits, tests and the
    fraction of missing information come from their `errors`.

    An entry that is the same in all imputations keeps its limits, and one that is defined in a
    single imputation has no error. An imputation without an error is left out, unless none has one.
    """
    scale = imputations[0].scale
    values = np.array([result.values for result in imputations])
    errors = np.array([result.errors for result in imputations])
    has_error = np.isfinite(values + errors)
    defined = np.where(has_error.any(axis=0), has_error, ~np.isnan(values))
    values = np.where(defined, values, np.nan)
    count = defined.sum(axis=0)
    # An AUC of 1 has no logit, and leaving that imputation out would lower the mean. So such an
    # entry is pooled on the plain scale.
    uses_link = (has_link_value(scale, values) | ~defined).all(axis=0)
    linked = np.where(uses_link, to_link(scale, values), values)
    slopes = np.where(uses_link, inverse_link_slope(scale, values), np.where(defined, 1, np.nan))
    mean = _nanmean(linked)
    pooled = np.where(uses_link, from_link(scale, mean), mean)
    pooled_slope = np.where(uses_link, inverse_link_slope(scale, pooled), 1)

    all_equal = (np.fmax.reduce(values) - np.fmin.reduce(values) < ROUNDING) & (count > 1)
    spread = _nanmean((linked - mean) ** 2) * ratio(count + 1, count - 1)
    between = np.where(all_equal, 0, spread)
    reported_variance = between + _nanmean(
        (np.array([result.standard_error for result in imputations]) / slopes) ** 2
    )
    total_variance = between + _nanmean((errors / slopes) ** 2)

    sizes = _nanmean(np.where(defined, np.array([result.sizes for result in imputations]), np.nan))
    complete_freedom = np.maximum(sizes - 1, 1.0)
    between_share = np.where(all_equal, 0, ratio(between, total_variance))
    freedom = np.where(
        all_equal, complete_freedom, _barnard_rubin(between_share, count, complete_freedom)
    )
    # An error of 0 is believable only where a score is compared with itself, and so differs by 0.
    extreme = scale.at_bound(pooled) | ((np.abs(pooled) > ROUNDING) & (scale.link == "identity"))
    return Imputed(
        pooled,
        pooled_slope * np.sqrt(reported_variance),
        pooled_slope * np.sqrt(total_variance),
        np.nan_to_num(sizes, posinf=np.inf),
        scale,
        extreme | np.all([result.extreme for result in imputations], axis=0),
        degrees_of_freedom=freedom,
        missing_information=np.where(
            all_equal, 0, between_share + (1 - between_share) * 2 / (freedom + 3)
        ),
        pooled=defined,
    )


def _nanmean(rows: Floats) -> Floats:
    """Average over the imputations that are not NaN. If all are, give NaN without a warning."""
    return ratio(np.nansum(rows, axis=0), (~np.isnan(rows)).sum(axis=0))


def _barnard_rubin(between_share: Floats, n_imputations: Ints, complete_freedom: Floats) -> Floats:
    """Return the degrees of freedom of Barnard and Rubin (1999).

    `between_share` is the share of the variance that lies between the imputations, and
    `complete_freedom` is the degrees of freedom that complete data would have.
    """
    observed_freedom = (
        (1 - between_share).clip(min=ROUNDING) * complete_freedom * (1 - 2 / (complete_freedom + 3))
    )
    return ratio(
        np.ones(len(between_share)),
        ratio(between_share**2, n_imputations - 1) + 1 / observed_freedom,
    )
