"""The public pooling functions, and their warnings about the results that they are given."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from math import isclose
from typing import Any, TypeAlias, TypeVar, get_args, overload

import numpy as np

from .._data.arrays import Bools
from .._data.messages import listed, shown, warn
from .._data.options import check_choice
from .._data.typing import Value, Variances
from .._data.warning_classes import InputWarning, UndefinedEstimateWarning
from .._report.report import ModelComparison
from .._results.calibration import Calibration
from .._results.portable import Totals
from .._results.random_effects import RandomEffects
from .._results.result import Result
from .._results.rubin import Imputed
from .._results.site_pooling import why_too_small
from .over_imputations import CalibrationOverImputations, PooledImputations
from .over_sites import CalibrationOverSites, PooledSites
from .parts import read_named, read_parts
from .pooled import Parts, Pooled, PooledCalibration
from .reports import OUTCOMES_DIFFER, pool_reports

Member = TypeVar("Member")
#: A result for each site or imputation: in a list, or in a dict by name.
Collected: TypeAlias = Mapping[Any, Member] | Iterable[Member]


# The last overload of each function is for frames, whose type does not tell what they hold.
@overload
def pool_sites(
    results: Collected[Result[Value] | PooledImputations[Value]], *, variances: Variances = ...
) -> PooledSites[Value]: ...
@overload
def pool_sites(
    results: Collected[Calibration | CalibrationOverImputations], *, variances: Variances = ...
) -> CalibrationOverSites: ...
@overload
def pool_sites(
    results: Collected[object], *, variances: Variances = ...
) -> PooledSites | CalibrationOverSites: ...
def pool_sites(
    results: Collected[Any], *, variances: Variances = "smoothed"
) -> PooledSites | CalibrationOverSites:
    """Pool the results of separate cohorts by random effects, and show how much they differ.

    Parameters
    ----------
    results : list or dict
        One result per site, at least two, all from the same call: an Estimate, Curve, Comparison,
        Calibration or DecisionCurve, a result of :func:`pool_imputations`, or the frame of any
        one's ``to_pooling_frame()``. The keys of a dict name the sites.
    variances : {"smoothed", "own"}, default="smoothed"
        "smoothed" takes each site's variance from its size, and pools every site that has a value.
        "own" takes the site's own error, as R's metafor does, and leaves out those without one.
        That biases the mean where sites have few events.

    Returns
    -------
    PooledSites or CalibrationOverSites
        The second for calibrations. A site that has no value, such as an AUC without a case, is
        shown and not pooled, with a warning. So is one too small for a calibration slope.

    Notes
    -----
    The variance between sites is found by REML. The interval is Hartung and Knapp's, never narrower
    than the plain one: ``test="adhoc"`` in R's metafor. Its limits are on the logit scale for a
    measure from 0 to 1, and on the log scale for observed/expected. With ``variances="own"``, the
    mean is taken on that scale too.

    References
    ----------
    Snell KIE, Ensor J, Debray TPA, Moons KGM, Riley RD (2018). Meta-analysis of prediction model
    performance across multiple studies. Statistical Methods in Medical Research 27, 3505-3522.

    Knapp G, Hartung J (2003). Improved tests for a random effects meta-regression with a single
    covariate. Statistics in Medicine 22, 2693-2710.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurv_tdroc import concordance_index, pool_sites
    >>> X, y = load_gbsg2()
    >>> sites = {k: concordance_index(y[k::4], X["pnodes"][k::4], tau=1825) for k in range(4)}
    >>> pooled = pool_sites(sites)
    >>> round(pooled.estimate, 2), pooled.n_sites
    (0.63, 4)
    """
    check_choice("variances", variances, get_args(Variances))
    parts = read_parts(read_named(results, "site"), "site")
    _warn_of_shared_rows(next(iter(parts.values())))
    pooled = {measure: PooledSites(by_site, variances) for measure, by_site in parts.items()}
    _warn_of_small_sites(pooled, parts)
    _warn_of_left_out(pooled, parts, "site")
    return CalibrationOverSites(pooled) if len(pooled) > 1 else pooled.popitem()[1]


@overload
def pool_imputations(results: Collected[Result[Value]]) -> PooledImputations[Value]: ...
@overload
def pool_imputations(results: Collected[Calibration]) -> CalibrationOverImputations: ...
@overload
def pool_imputations(results: Collected[ModelComparison]) -> ModelComparison: ...
@overload
def pool_imputations(
    results: Collected[object],
) -> PooledImputations | CalibrationOverImputations | ModelComparison: ...
def pool_imputations(
    results: Collected[Any],
) -> PooledImputations | CalibrationOverImputations | ModelComparison:
    """Pool the results of multiply imputed data sets by Rubin's rules.

    Parameters
    ----------
    results : list or dict
        One result per completed data set, at least two, all from the same call: an Estimate,
        Curve, Comparison, Calibration or DecisionCurve, the frame of any one's
        ``to_pooling_frame()``, or a whole report.

    Returns
    -------
    PooledImputations, CalibrationOverImputations or ModelComparison
        The second for calibrations, and the third for reports, whose curves are averaged.

    Notes
    -----
    Results are pooled on the logit scale for a measure from 0 to 1, and on the log scale for
    observed/expected. The degrees of freedom are Barnard and Rubin's, with one fewer than the
    ``effective_size`` for complete data.

    References
    ----------
    Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. Wiley.

    Barnard J, Rubin DB (1999). Small-sample degrees of freedom with multiple imputation.
    Biometrika 86, 948-955.

    Examples
    --------
    >>> from sksurv_tdroc import concordance_index, make_target, pool_imputations
    >>> y = make_target([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0])
    >>> results = [concordance_index(y, [6, 4, drawn, 3, 1, 2]) for drawn in (5, 3.5, 2.5)]
    >>> round(pool_imputations(results).estimate, 2)
    0.89
    """
    named = read_named(results, "imputation")
    if any(isinstance(result, ModelComparison) for result in named.values()):
        return pool_reports(named)
    if any(isinstance(result, Pooled | PooledCalibration) for result in named.values()):
        raise TypeError(
            "These results are pooled already. Pass all of a cohort's imputations in one call; "
            "with several sites, do so for each, and pass the answers to pool_sites."
        )
    parts = read_parts(named, "imputation")
    _warn_unless_imputed(parts)
    pooled = {measure: PooledImputations(by_imputation) for measure, by_imputation in parts.items()}
    _warn_of_left_out(pooled, parts, "imputation")
    return CalibrationOverImputations(pooled) if len(pooled) > 1 else pooled.popitem()[1]


def _same_outcomes(a: Totals, b: Totals) -> bool:
    """Tell whether two cohorts have the same numbers of subjects and events, and follow-up."""
    same_counts = (a.n_subjects, a.n_events) == (b.n_subjects, b.n_events)
    # A spreadsheet may keep only the digits that it shows.
    return same_counts and isclose(a.follow_up, b.follow_up, rel_tol=1e-7)


def _warn_of_shared_rows(parts: Parts) -> None:
    """Warn if two sites seem to be the same subjects, and so not independent."""
    for (first, a), (second, b) in combinations(parts.items(), 2):
        # Small sites without events are alike by chance, if all are followed to the same date.
        if a.totals.n_events and _same_outcomes(a.totals, b.totals):
            warn(
                f"Sites {shown(first)} and {shown(second)} have the same numbers of subjects and "
                "events and the same follow-up. If they are the same subjects, the pooled interval "
                "is too narrow: use pool_imputations for imputed data, and compare for two models.",
                InputWarning,
            )
            return


def _warn_unless_imputed(parts: dict[str, Parts]) -> None:
    """Warn if the results do not look like those of random imputations of one cohort."""
    all_totals = [part.totals for part in next(iter(parts.values())).values()]
    sizes = sorted({totals.n_subjects for totals in all_totals})
    if len(sizes) > 1:
        warn(
            f"The imputations have different numbers of subjects: {listed(sizes)}. Rubin's rules "
            "are for completed copies of one cohort; for separate cohorts, use pool_sites.",
            InputWarning,
        )
    elif not all(_same_outcomes(totals, all_totals[0]) for totals in all_totals):
        warn(OUTCOMES_DIFFER, InputWarning)
    values = np.hstack(
        [[part.inference.values for part in by_name.values()] for by_name in parts.values()]
    )
    if np.allclose(values, values[0], rtol=0, atol=1e-12, equal_nan=True):
        warn(
            "All the imputations give the same result, so its interval allows for no missing "
            "value. That is right if it uses none. Otherwise draw the imputations at random, as "
            "with IterativeImputer(sample_posterior=True) and a different random_state for each.",
            InputWarning,
        )


def _warn_of_small_sites(pooled: Mapping[str, PooledSites], parts: dict[str, Parts]) -> None:
    """Warn of the sites that are too small to pool, once for each set of such sites."""
    measures_by_sites: dict[tuple[tuple[Any, ...], int], list[str]] = {}
    for measure, by_site in parts.items():
        inference = pooled[measure].inference()
        assert isinstance(inference, RandomEffects)
        if small_sites := tuple(
            name for name, row in zip(by_site, inference.too_small, strict=True) if row.any()
        ):
            key = small_sites, int(inference.too_small.max())
            measures_by_sites.setdefault(key, []).append(next(iter(by_site.values())).name)
    for (small_sites, reason), measures in measures_by_sites.items():
        n_sites = len(next(iter(parts.values())))
        warn(
            why_too_small(listed(measures), small_sites, n_sites, reason), UndefinedEstimateWarning
        )


def _is_pooled_or_too_small(pooled: Pooled[Any, Any]) -> Bools:
    """Mark the values that need no warning of being left out, in shape (parts, entries).

    Sites that are too small are marked too, since they have a warning of their own.
    """
    inference = pooled.inference()
    if isinstance(inference, RandomEffects):
        return inference.pooled | (inference.too_small > 0)
    assert isinstance(inference, Imputed)
    return inference.pooled


def _warn_of_left_out(
    pooled: Mapping[str, Pooled[Any, Any]], parts: dict[str, Parts], unit: str
) -> None:
    """Warn of the parts that were not pooled because they lack an estimate or an error.

    `unit` is "site" or "imputation".
    """
    clauses, too_few = [], False
    for measure, by_name in parts.items():
        used, first = _is_pooled_or_too_small(pooled[measure]), next(iter(by_name.values()))
        if used.all():
            continue
        names = [name for name, row in zip(by_name, used, strict=True) if not row.all()]
        where = ""
        if first.is_curve:
            times, _, thresholds = first.question.axes[:, ~used.all(axis=0)]
            if np.isnan(thresholds[0]):
                where = f" at some or all of the times {listed(times)}"
            else:
                where = f" at some or all of the thresholds {listed(thresholds)}"
        noun = f"{unit}s" if len(names) > 1 else unit
        clauses.append(f"{noun} {listed(names)} from {first.name}{where}")
        too_few |= bool((used.sum(axis=0) < 2).any())
    if clauses:
        message = (
            f"Left out for want of an estimate or an error: {'; '.join(clauses)}. That happens "
            "with too few cases or controls, or at the end of a measure's range. The pooled value "
            f"describes the other {unit}s only."
        )
        if too_few:
            message += " Where fewer than two remain, it has no error."
        warn(message, UndefinedEstimateWarning)
