"""Pooling the results of imputed data sets by Rubin's rules."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats, Ints
from .inference import Inference
from .links import from_link, has_link_value, per_link, to_link
from .uncertainty import ROUNDING


@dataclass(frozen=True, eq=False, kw_only=True)
class Imputed(Inference):
    """`sizes` are those of a complete data set, so the rules for few cases still apply.

    `pooled` has shape (imputations, entries), and tells which were used.
    """

    freedom: Floats
    missing_information: Floats
    pooled: Bools

    @property
    def _freedom(self) -> Floats:
        return np.maximum(self.freedom, 1.0)

    def as_site(self) -> Inference:
        """Return a plain record, whose sizes give these degrees of freedom."""
        sizes = np.where(self.sizes < 2, self.sizes, np.fmin(self._freedom + 1, self.sizes))
        return Inference(
            self.values, self.standard_error, self.errors, sizes, self.scale, self.extreme
        )


def rubin(parts: Sequence[Inference]) -> Imputed:
    """Pool one record per imputation, entry by entry, over those in which the entry is defined.

    The standard error comes from the parts' standard errors; limits, tests and the fraction of
    missing information from their `errors`. An entry that is the same in all imputations keeps
    its own limits, and one that is defined in a single imputation has no error. An imputation
    without an error is left out, unless none has one.
    """
    scale = parts[0].scale
    values = np.array([part.values for part in parts])
    errors = np.array([part.errors for part in parts])
    has_error = np.isfinite(values + errors)
    defined = np.where(has_error.any(axis=0), has_error, ~np.isnan(values))
    values = np.where(defined, values, np.nan)
    count = defined.sum(axis=0)
    # An AUC of 1 has no logit, and to leave that imputation out would lower the mean.
    by_link = (has_link_value(scale, values) | ~defined).all(axis=0)
    linked = np.where(by_link, to_link(scale, values), values)
    units = np.where(by_link, per_link(scale, values), np.where(defined, 1, np.nan))
    mean = _mean(linked)
    pooled = np.where(by_link, from_link(scale, mean), mean)
    unit = np.where(by_link, per_link(scale, pooled), 1)

    alike = (np.fmax.reduce(values) - np.fmin.reduce(values) < ROUNDING) & (count > 1)
    spread = _mean((linked - mean) ** 2) * ratio(count + 1, count - 1)
    between = np.where(alike, 0, spread)
    reported = between + _mean((np.array([part.standard_error for part in parts]) / units) ** 2)
    total = between + _mean((errors / units) ** 2)

    sizes = _mean(np.where(defined, np.array([part.sizes for part in parts]), np.nan))
    complete = np.maximum(sizes - 1, 1.0)
    share = np.where(alike, 0, ratio(between, total))
    freedom = np.where(alike, complete, _barnard_rubin(share, count, complete))
    # A difference without error is real only if it is that of a score from itself.
    extreme = scale.at_bound(pooled) | ((np.abs(pooled) > ROUNDING) & (scale.link == "identity"))
    return Imputed(
        pooled,
        unit * np.sqrt(reported),
        unit * np.sqrt(total),
        np.nan_to_num(sizes, posinf=np.inf),
        scale,
        extreme | np.all([part.extreme for part in parts], axis=0),
        freedom=freedom,
        missing_information=np.where(alike, 0, share + (1 - share) * 2 / (freedom + 3)),
        pooled=defined,
    )


def _mean(rows: Floats) -> Floats:
    return ratio(np.nansum(rows, axis=0), (~np.isnan(rows)).sum(axis=0))


def _barnard_rubin(share: Floats, count: Ints, complete: Floats) -> Floats:
    """`share` is the part of the variance that lies between the imputations."""
    observed = (1 - share).clip(min=ROUNDING) * complete * (1 - 2 / (complete + 3))
    return ratio(np.ones(len(share)), ratio(share**2, count - 1) + 1 / observed)
