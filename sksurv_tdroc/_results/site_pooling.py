"""Pooling sites with weights that depend on their sizes, and not on their results.

A site's own error is related to its own result. For example, with fewer events than expected, its
observed/expected is low and has a large error, or none at all. Weights from those errors bias the
mean, by an amount that more sites do not shrink. So every site is given the variance c / size,
where the constant c is estimated from all the sites, and the size does not depend on the result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Bools, Floats
from .._data.messages import listed
from .._data.typing import Variances
from .inference import Inference
from .links import inverse_link_slope
from .measure import CALIBRATION, is_distance, runs_high
from .random_effects import RandomEffects, by_own_errors, mean_without_error, weighted_mean
from .site_terms import SiteTerms
from .uncertainty import ROUNDING

#: A site must expect this many cases, and as many controls, for a measure that is biased with few.
LEAST_CASES = 10

# A risk needs somebody who is followed to the horizon. This is the largest chance of having nobody
# with which a site is still pooled.
_MOST_CHANCE_UNFOLLOWED = 0.1

# These measures are means over all of a site's subjects. They rise and fall with its number of
# cases, which therefore cannot serve as its size. Others, such as an AUC, are means over the cases.
_MEANS_OVER_SUBJECTS = ("brier", "skill", "net_benefit", "observed", "observed_expected")


class TooSmall(IntEnum):
    """Why a site is too small to be pooled. A report's table holds the numbers, so keep them."""

    FEW_CASES = 1
    FEW_FOLLOWED = 2


class Site(NamedTuple):
    """One site's result, with the terms that determine its weight."""

    inference: Inference
    terms: SiteTerms


@dataclass(frozen=True)
class _SiteArrays:
    """All the sites' results, in arrays of shape (sites, entries). Size 0 leaves a site out."""

    values: Floats
    sizes: Floats
    #: Each site's own estimate of its variance.
    variances: Floats
    #: The degrees of freedom behind that estimate, as a share of the site's size.
    freedom_share: Floats

    def only(self, kept: Bools) -> "_SiteArrays":
        """Return a copy in which only the marked sites and entries are pooled."""
        return replace(self, sizes=np.where(kept, self.sizes, 0))

    @property
    def smoothed_variances(self) -> Floats:
        """The variance c / size of each site, which is infinite for those that are left out."""
        constant = variance_constant(self.variances, self.sizes, self.freedom_share)
        # Where no site shows an error, the spread between them must account for everything.
        return ratio(constant.clip(min=ROUNDING**3), self.sizes, np.inf)


def across_sites(sites: Sequence[Site], measure: str, variances: Variances) -> RandomEffects:
    """Pool one result from each site, entry by entry. `measure` is the name of their Measure."""
    inferences = [site.inference for site in sites]
    if variances == "own":
        return by_own_errors(inferences, measure)
    terms = SiteTerms(*np.stack([site.terms for site in sites], axis=1))
    stacked = _stack_sites(inferences, terms, measure)
    # A regression on few cases is biased, and may fail by chance. The same holds for a scaled Brier
    # score, unless every site has sent its numerator and denominator.
    is_from_regression = measure in CALIBRATION and measure not in _MEANS_OVER_SUBJECTS
    needs_many_cases = np.full(stacked.values.shape[1], is_from_regression)
    if measure in ("brier", "skill"):
        has_terms = _all_sites_have(terms.numerator, stacked.values)
        stacked = _with_unbiased_ratios(stacked, terms, has_terms)
        if measure == "skill":
            needs_many_cases |= ~has_terms
    stacked = stacked.only(~np.isnan(stacked.values))
    unfollowed = np.zeros_like(stacked.sizes)
    if measure in _MEANS_OVER_SUBJECTS:
        unfollowed = _chance_unfollowed(terms, stacked.sizes > 0)
    has_few_cases = needs_many_cases & (_expected_cases(stacked, terms, measure) < LEAST_CASES)
    too_small = has_few_cases | (unfollowed > _MOST_CHANCE_UNFOLLOWED)
    # If that leaves a single site, it cannot stand for the others, and nothing is pooled.
    too_small |= too_small.any(axis=0) & (((stacked.sizes > 0) & ~too_small).sum(axis=0) < 2)
    stacked = stacked.only(~too_small)
    if is_distance(measure):
        pooled = mean_without_error(stacked.values, stacked.sizes, inferences[0].scale)
    else:
        pooled = _pool(stacked, inferences, measure, needs_many_cases, unfollowed)
    reason = np.where(needs_many_cases, TooSmall.FEW_CASES, TooSmall.FEW_FOLLOWED)
    return replace(pooled, too_small=np.where(too_small, reason, 0))


def why_too_small(measures: str, small_sites: Sequence[Any], n_sites: int, reason: int) -> str:
    """Return the message that some sites, or all, are too small to pool for these measures."""
    if len(small_sites) == n_sites:
        outcome = f"The sites are too small to pool {measures}, so there is no verdict on that."
    else:
        outcome = (
            f"{len(small_sites)} of {n_sites} sites are too small for {measures}, which only the "
            f"larger sites speak for. Left out: {listed(small_sites)}."
        )
    if reason == TooSmall.FEW_FOLLOWED:
        return (
            f"{outcome} Sites of this size often have nobody followed to the horizon, and those "
            "that do have somebody show too low a risk. Merge small sites, by region for example, "
            "or choose an earlier horizon."
        )
    return (
        f"{outcome} A site needs about {LEAST_CASES} cases and {LEAST_CASES} controls for this, "
        "since an estimate from fewer is biased, and a mean over many sites keeps that bias. Merge "
        "small sites, by region for example."
    )


def _chance_unfollowed(terms: SiteTerms, has_value: Bools) -> Floats:
    """Return the chance that a site of each one's size loses some subjects, and follows none.

    Such a site has no value. Events make that likelier, so the sites that do have one are a biased
    choice, unless the chance is small. It is 0 where the sites did not send their follow-up.
    """
    sizes = np.nan_to_num(terms.effective_subjects)
    counted = np.where(has_value & np.isfinite(terms.share_followed), sizes, 0)
    n_followed, n_lost = (
        (counted * np.nan_to_num(share)).sum(axis=0)
        for share in (terms.share_followed, terms.share_lost)
    )
    failed = ratio(counted.sum(axis=0) - n_followed - n_lost, counted.sum(axis=0), 0.0).clip(0)
    chance = np.zeros_like(sizes)
    for _ in range(3):  # each round adds back the subjects of the sites that were not seen
        n_subjects = (counted / (1 - chance.clip(max=0.9))).sum(axis=0)
        not_followed = (1 - ratio(n_followed, n_subjects, 1.0)).clip(0)
        chance = (not_followed**sizes - failed**sizes).clip(0)
    return chance


def _all_sites_have(term: Floats, values: Floats) -> Bools:
    """Mark the entries at which every site with a value has sent this term."""
    return np.asarray((np.isfinite(term) | np.isnan(values)).all(axis=0))


def _sizes(terms: SiteTerms, values: Floats, measure: str) -> Floats:
    """Return the sizes by which the sites are weighted.

    A size is the expected number of events for a measure of calibration, the number of subjects for
    any other mean over subjects, and otherwise the number of cases.
    """
    if measure in CALIBRATION:
        has_expected_risk = _all_sites_have(terms.expected_risk, values)
        sizes = terms.effective_subjects * np.where(has_expected_risk, terms.expected_risk, 1)
    else:
        sizes = (
            terms.effective_subjects if measure in _MEANS_OVER_SUBJECTS else terms.effective_cases
        )
    return np.nan_to_num(sizes)


def _stack_sites(inferences: Sequence[Inference], terms: SiteTerms, measure: str) -> _SiteArrays:
    values = np.array([site.values for site in inferences])
    sizes = _sizes(terms, values, measure)
    if measure in _MEANS_OVER_SUBJECTS:
        variances = np.array([site.standard_error for site in inferences]) ** 2
        return _SiteArrays(values, sizes, variances, np.ones_like(values))
    # The spread of m cases has m - 1 degrees of freedom, so a site with one case shows none.
    freedom_share = 1 - 1 / np.array([site.sizes for site in inferences]).clip(min=1)
    variances = np.array([site.errors for site in inferences]) ** 2
    return _SiteArrays(values, sizes, variances, freedom_share)


def variance_constant(
    variances: Floats, sizes: Floats, freedom_share: Floats | float = 1.0
) -> Floats:
    """Estimate c in variance = c / size, as a mean in which larger sites have more weight."""
    weights = np.where(np.isfinite(variances), sizes * freedom_share, 0)
    total = (weights * sizes * np.where(weights > 0, variances, 0)).sum(axis=0)
    return ratio(total, weights.sum(axis=0), 0.0)


def _expected_cases(sites: _SiteArrays, terms: SiteTerms, measure: str) -> Floats:
    """Return the cases that each site would have, at the rate of all the sites together.

    Choosing sites by their observed cases would favour those that had many by chance.
    """
    cases = np.where(sites.sizes > 0, terms.effective_cases, 0).sum(axis=0)
    case_rate = ratio(cases, sites.sizes.sum(axis=0))
    return _sizes(terms, sites.values, measure) * case_rate


def _with_unbiased_ratios(sites: _SiteArrays, terms: SiteTerms, entries: Bools) -> _SiteArrays:
    """Replace the sites' ratios, at the marked entries, by values that average without bias.

    The ratio is a scaled Brier score, or a Brier score over 1. At a small site its denominator is
    mostly noise, and may be 0. So the denominator is shrunk towards the sites' mean, as far as
    their spread can be put down to chance. The site's departure from the common ratio is then
    divided by that shrunken denominator. A large site keeps its own ratio.
    """
    sizes = np.where(np.isfinite(terms.numerator), sites.sizes, 0)
    numerator, denominator = (
        np.where(sizes > 0, term, 0) for term in (terms.numerator, terms.denominator)
    )
    total_size, n_sites = sizes.sum(axis=0), np.count_nonzero(sizes, axis=0)
    mean_denominator = ratio((sizes * denominator).sum(axis=0), total_size)
    common_ratio = ratio((sizes * numerator).sum(axis=0), total_size * mean_denominator)
    # The null score is p (1 - p), for an observed risk p with variance v. To second order, its
    # variance is (1 - 2 p)^2 v + 2 v^2, and (1 - 2 p)^2 is 1 - 4 times the null score.
    risk_variance = ratio(variance_constant(terms.risk_variance, sizes), sizes, 0.0)
    noise = variance_constant(
        (1 - 4 * mean_denominator).clip(min=0) * risk_variance + 2 * risk_variance**2, sizes
    )
    # DerSimonian and Laird's estimate of the variance between the sites' denominators.
    excess = (sizes * (denominator - mean_denominator) ** 2).sum(axis=0) - (n_sites - 1) * noise
    between_variance = ratio(
        excess.clip(min=0), total_size - ratio((sizes**2).sum(axis=0), total_size), 0.0
    )
    reliability = ratio(between_variance * sizes, between_variance * sizes + noise, 1.0)
    shrunken = mean_denominator + reliability * (denominator - mean_denominator)
    # Without this floor, a large site with no case would have a skill of minus infinity.
    shrunken = shrunken.clip(min=mean_denominator / 4)
    values = np.where(
        sizes > 0, common_ratio + ratio(numerator - common_ratio * denominator, shrunken), np.nan
    )
    variances = np.nan_to_num(sites.variances) * ratio(denominator, shrunken) ** 2
    return replace(
        sites,
        values=np.where(entries, values, sites.values),
        variances=np.where(entries, variances, sites.variances),
    )


def _pool(
    sites: _SiteArrays,
    inferences: Sequence[Inference],
    measure: str,
    needs_many_cases: Bools,
    chance_unfollowed: Floats,
) -> RandomEffects:
    """Pool on the plain scale, since an AUC of 1 has no logit and an O/E of 0 has no logarithm."""
    used, variances = sites.sizes > 0, sites.smoothed_variances
    fit, n_sites = weighted_mean(sites.values, variances), used.sum(axis=0)
    error = np.where(fit.error < ROUNDING, 0, fit.error)
    # The bias of a fit to one site is about as large as its variance, however many sites there are.
    bias = needs_many_cases * (fit.weights * np.where(used, variances, 0)).sum(axis=0)
    if measure == "slope":
        # For a slope steeper than 1, that rule holds with the slope itself as the unit.
        bias /= np.abs(np.nan_to_num(fit.mean)).clip(min=1)
    # A risk runs low by about the share of the sites that have nobody followed to the horizon.
    bias += np.abs(np.nan_to_num(fit.mean)) * (fit.weights * chance_unfollowed).sum(axis=0)
    if runs_high(measure):
        # For such a measure, each site's allowance is the square of its bias.
        site_biases = np.sqrt(np.nan_to_num([site.allowance for site in inferences]))
        bias += (fit.weights * site_biases).sum(axis=0)
    allowance = bias**2
    if measure in _MEANS_OVER_SUBJECTS:
        # Each site's limits allow for one more case. The mean needs that allowance only once, and
        # not once for each site.
        site_allowances = np.nan_to_num([site.allowance for site in inferences])
        allowance += ratio((fit.weights**2 * site_allowances).sum(axis=0), n_sites, 0.0)
    # Tiny sites say little of how sites differ, so they add few degrees of freedom (Satterthwaite).
    effective_sites = ratio(1.0, (fit.weights**2).sum(axis=0), 0.0)
    # The allowance for a few cases that are alike by chance does not carry over to a few sites.
    scale = replace(inferences[0].scale, is_share=False)
    values = scale.clip(np.where(np.abs(fit.mean) < ROUNDING, 0, fit.mean))
    shows_no_spread = np.array([site.extreme | (site.sizes < 2) for site in inferences]) | ~used
    return RandomEffects(
        values,
        error,
        np.sqrt(error**2 + allowance),
        np.minimum(n_sites, effective_sites + 1),
        scale,
        np.asarray(shows_no_spread.all(axis=0)),
        tau2=fit.tau2 / inverse_link_slope(scale, values) ** 2,
        i2=fit.i2,
        weights=fit.weights,
        too_small=np.zeros_like(used, int),
    )
