"""Pooling sites by weights that do not depend on their luck.

A site's own error is related to its own result: with fewer events than expected, its
observed/expected is low and has a large error, or none at all. Weights from those errors shift the
mean, by an amount that more sites do not shrink. So every site gets the variance c / size, where c
comes from all the sites, and the size says nothing of the result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats
from .._data.messages import listed
from .._data.typing import Variances as Variances
from .inference import Inference
from .links import per_link
from .measure import CALIBRATION, is_distance
from .random_effects import RandomEffects, by_own_errors, mean_without_error, weighted_mean
from .site_terms import SiteTerms
from .uncertainty import ROUNDING

#: The cases, and controls, that a site should expect for a measure that is fitted to its rows.
LEAST_CASES = 10

# Means over all of a site's subjects. They rise and fall with its number of cases, which
# therefore cannot serve as its size. Other measures, such as an AUC, are means over the cases.
_OVER_SUBJECTS = ("brier", "skill", "net_benefit", "observed", "observed_expected")


class Site(NamedTuple):
    inference: Inference
    terms: SiteTerms


@dataclass(frozen=True)
class _Sites:
    """All arrays have shape (sites, entries). A site that is not pooled has the size 0."""

    values: Floats
    sizes: Floats
    #: Each site's own variance, and the share of its size that this estimate is worth.
    variances: Floats
    worth: Floats

    def only(self, kept: Bools) -> "_Sites":
        return replace(self, sizes=np.where(kept, self.sizes, 0))

    @property
    def smoothed_variances(self) -> Floats:
        variances = _per_size(self.variances, self.sizes, self.worth)
        # Where no site shows an error, the spread between them must account for everything.
        return ratio(variances.clip(min=ROUNDING**3), self.sizes, np.inf)


def across_sites(sites: Sequence[Site], measure: str, variances: Variances) -> RandomEffects:
    """Pool one result from each site, entry by entry. `measure` is the name of their Measure."""
    parts = [site.inference for site in sites]
    if variances == "own":
        return by_own_errors(parts, measure)
    terms = SiteTerms(*np.stack([site.terms for site in sites], axis=1))
    found = _read(parts, terms, measure)
    # Fits to few cases are biased, and fail by chance. So does a skill that lacks its terms.
    is_fitted = np.full(
        found.values.shape[1], measure in CALIBRATION and measure not in _OVER_SUBJECTS
    )
    if measure in ("brier", "skill"):
        has_terms = _is_known(terms.numerator, found.values)
        found = _as_ratios(found, terms, has_terms)
        is_fitted |= ~has_terms & (measure == "skill")
    found = found.only(~np.isnan(found.values))
    too_small = is_fitted & (_expected_cases(found, terms, measure) < LEAST_CASES)
    # One site that is large enough cannot speak for all those that are not.
    too_small |= too_small.any(axis=0) & (((found.sizes > 0) & ~too_small).sum(axis=0) < 2)
    found = found.only(~too_small)
    if is_distance(measure):
        pooled = mean_without_error(found.values, found.sizes, parts[0].scale)
    else:
        pooled = _pool(found, parts, measure, is_fitted)
    return replace(pooled, too_small=too_small)


def why_too_small(measures: str, small: Sequence[Any], n_sites: int) -> str:
    """Say why some sites, or all, are not pooled for these measures."""
    if len(small) == n_sites:
        outcome = f"The sites are too small to pool {measures}, so there is no verdict on that."
    else:
        outcome = (
            f"{len(small)} of {n_sites} sites are too small for {measures}, which only the larger "
            f"sites speak for. Left out: {listed(small)}."
        )
    return (
        f"{outcome} A site needs about {LEAST_CASES} cases and {LEAST_CASES} controls for this, "
        "since an estimate from fewer is biased, and a mean over many sites keeps that bias. Merge "
        "small sites, by region for example."
    )


def _is_known(term: Floats, values: Floats) -> Bools:
    """Mark the entries at which every site with a value has sent this term."""
    return np.asarray((np.isfinite(term) | np.isnan(values)).all(axis=0))


def _sizes(terms: SiteTerms, values: Floats, measure: str) -> Floats:
    """Return expected events for calibration, subjects for their means, and otherwise cases."""
    if measure in CALIBRATION:
        is_known = _is_known(terms.expected_risk, values)
        sizes = terms.effective_subjects * np.where(is_known, terms.expected_risk, 1)
    else:
        sizes = terms.effective_subjects if measure in _OVER_SUBJECTS else terms.effective_cases
    return np.nan_to_num(sizes)


def _read(parts: Sequence[Inference], terms: SiteTerms, measure: str) -> _Sites:
    values = np.array([part.values for part in parts])
    sizes = _sizes(terms, values, measure)
    if measure in _OVER_SUBJECTS:
        variances = np.array([part.standard_error for part in parts]) ** 2
        return _Sites(values, sizes, variances, np.ones_like(values))
    # The spread of m cases has m - 1 degrees of freedom, so a site with one case shows none.
    worth = 1 - 1 / np.array([part.sizes for part in parts]).clip(min=1)
    return _Sites(values, sizes, np.array([part.errors for part in parts]) ** 2, worth)


def _per_size(variances: Floats, sizes: Floats, worth: Floats | float = 1.0) -> Floats:
    """Return c: the mean of variance times size, in which large sites count for more."""
    weights = np.where(np.isfinite(variances), sizes * worth, 0)
    total = (weights * sizes * np.where(weights > 0, variances, 0)).sum(axis=0)
    return ratio(total, weights.sum(axis=0), 0.0)


def _expected_cases(found: _Sites, terms: SiteTerms, measure: str) -> Floats:
    """Return what each site's size leads one to expect. Its own number would select on luck."""
    cases = np.where(found.sizes > 0, terms.effective_cases, 0).sum(axis=0)
    per_size = ratio(cases, found.sizes.sum(axis=0))
    return _sizes(terms, found.values, measure) * per_size


def _as_ratios(found: _Sites, terms: SiteTerms, entries: Bools) -> _Sites:
    """Replace the sites' own ratios, at these entries, by values that average without bias.

    A small site's denominator is mostly luck, and may be 0. So each site's departure from the
    common ratio is divided by a denominator that is drawn towards the sites' mean, as far as their
    spread can be put down to chance. A large site keeps its own ratio.
    """
    sizes = np.where(np.isfinite(terms.numerator), found.sizes, 0)
    above, below = (np.where(sizes > 0, own, 0) for own in (terms.numerator, terms.denominator))
    total, count = sizes.sum(axis=0), np.count_nonzero(sizes, axis=0)
    typical = ratio((sizes * below).sum(axis=0), total)
    common = ratio((sizes * above).sum(axis=0), total * typical)
    # The null score is p (1 - p). To second order, its variance is (1 - 2 p)^2 v + 2 v^2.
    of_risk = ratio(_per_size(terms.risk_variance, sizes), sizes, 0.0)
    noise = _per_size((1 - 4 * typical).clip(min=0) * of_risk + 2 * of_risk**2, sizes)
    # DerSimonian and Laird's estimate of the variance between the sites' denominators.
    excess = (sizes * (below - typical) ** 2).sum(axis=0) - (count - 1) * noise
    between = ratio(excess.clip(min=0), total - ratio((sizes**2).sum(axis=0), total), 0.0)
    steady = typical + ratio(between * sizes, between * sizes + noise, 1.0) * (below - typical)
    # A large site without a case has a skill of minus infinity, which would drown all the others.
    steady = steady.clip(min=typical / 4)
    values = np.where(sizes > 0, common + ratio(above - common * below, steady), np.nan)
    variances = np.nan_to_num(found.variances) * ratio(below, steady) ** 2
    return replace(
        found,
        values=np.where(entries, values, found.values),
        variances=np.where(entries, variances, found.variances),
    )


def _pool(
    found: _Sites, parts: Sequence[Inference], measure: str, is_fitted: Bools
) -> RandomEffects:
    """Pool on the plain scale, which has room for an AUC of 1 and for an O/E of 0."""
    used, variances = found.sizes > 0, found.smoothed_variances
    fit, count = weighted_mean(found.values, variances), used.sum(axis=0)
    error = np.where(fit.error < ROUNDING, 0, fit.error)
    # The bias of a fit to one site is about as large as its variance, however many sites there are.
    bias = is_fitted * (fit.weights * np.where(used, variances, 0)).sum(axis=0)
    allowance = bias**2
    if measure in _OVER_SUBJECTS:
        # What each site's limits add for one more case, the mean needs only once.
        beyond = np.nan_to_num([part.allowance for part in parts])
        allowance += ratio((fit.weights**2 * beyond).sum(axis=0), count, 0.0)
    # Tiny sites say little of how sites differ, so they add few degrees of freedom (Satterthwaite).
    effective = ratio(1.0, (fit.weights**2).sum(axis=0), 0.0)
    # The allowance for a few cases that are alike by chance does not carry over to a few sites.
    scale = replace(parts[0].scale, is_share=False)
    values = scale.clip(np.where(np.abs(fit.mean) < ROUNDING, 0, fit.mean))
    is_blind = np.array([part.extreme | (part.sizes < 2) for part in parts]) | ~used
    return RandomEffects(
        values,
        error,
        np.sqrt(error**2 + allowance),
        np.minimum(count, effective + 1),
        scale,
        np.asarray(is_blind.all(axis=0)),
        tau2=fit.tau2 / per_link(scale, values) ** 2,
        i2=fit.i2,
        weights=fit.weights,
        too_small=np.zeros_like(used),
    )
