"""Updating an equation on a cohort: the checks, the new numbers and the test."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._counting.cause_hazards import WIDEST_SPREAD
from .._data.arrays import Floats
from .._data.cohort import Cohort, read_cause, read_weights, sort_target
from .._data.columns import check_same_row_order
from .._data.messages import NotEstimableError, listed, warn
from .._data.repeated_rows import Use, warn_of_repeated_rows
from .._data.target import read_groups, read_target
from .._data.typing import UpdateMethod
from .._data.warning_classes import DirectionWarning, ModelWarning
from .._methods.equation_update import Update, fit_update, shortfall_from_ties
from .._methods.members import Members, smallest_size
from .._results.inference import Inference
from .._results.scale import Scale

# Ties that take more than this share off the cumulative hazard are worth a warning.
_MOST_SHORTFALL = 0.02
# The usual rule of thumb, below which a refit is mostly noise.
_EVENTS_PER_COEFFICIENT = 10
# The share of the first horizon that may pass before anyone has entered.
_MOST_UNOBSERVED = 0.03
# With fewer groups, sandwich errors run clearly too low.
_ENOUGH_GROUPS = 20
# A baseline survival this close to 0 or 1 has lost the digits that the risks depend on.
_LEAST_MARGIN = 1e-10


class Published(NamedTuple):
    coefficients: Mapping[Any, float]
    baseline_survival: Mapping[float, float]
    offset: float
    cause: int | None


def read_rows(
    X: Any, y: Any, n_rows: int, sample_weight: Any, groups: Any, cause: int | None
) -> tuple[Cohort, int]:
    """Return the cohort and the code of its cause. `cause` is the equation's own."""
    check_same_row_order({"y": y, "X": X, "sample_weight": sample_weight, "groups": groups})
    target = read_target(y, "y")
    if n_rows != len(target):
        raise ValueError(f"X has {n_rows} rows and y has {len(target)}.")
    if groups is not None:
        target = replace(target, cluster=read_groups(groups, target))
    weight = read_weights(sample_weight, target, "y")
    warn_of_repeated_rows(target, weight, {"X": X}, Use.METRIC)
    cohort = sort_target(target, weight)
    if cohort.unit is not None and cohort.unit.min() == cohort.unit.max():
        raise ValueError("All rows have the same subject or group, and errors need at least two.")
    if len(causes := cohort.causes()) > 1:
        if cause is None:
            raise ValueError(
                f"y has the causes {listed(causes)}, and the equation names none. For a Fine-Gray "
                "equation, make it with cause=. For the risk of any event, use "
                "make_target(time, status > 0)."
            )
        if cohort.entry is not None:
            raise ValueError(
                "A Fine-Gray equation cannot be updated on start/stop rows or with delayed entry. "
                "Pass one row per subject, followed from time 0."
            )
    return cohort, read_cause(cohort, cause)


def censored_at(cohort: Cohort, tau: float) -> Cohort:
    """Return the cohort without its events after tau. Later times then affect no risk set."""
    return replace(cohort, event=np.where(cohort.time > tau, 0, cohort.event))


def updated_state(
    equation: Published,
    cohort: Cohort,
    cause: int,
    design: Floats,
    method: UpdateMethod,
    times: Floats,
) -> dict[str, Any]:
    """Return the attributes of the updated equation. `design` is in the cohort's order."""
    _check_follow_up(cohort, cause, times)
    names, published = list(equation.coefficients), np.array([*equation.coefficients.values()])
    is_fine_gray = equation.cause is not None
    update = fit_update(cohort, cause, design, published, method, subdistribution=is_fine_gray)
    if update is None:
        raise NotEstimableError(_why_no_fit(names, design, published, method))
    offset = equation.offset
    if method != "baseline":
        offset = float(np.average(update.coefficients @ design, weights=cohort.weight))
    regression = update.regression
    # The regression's baseline is that of a row with the mean of every column.
    to_offset = np.exp(np.clip(offset - regression.centre, -WIDEST_SPREAD, WIDEST_SPREAD))
    hazard = regression.baseline(times) * to_offset
    covariance = regression.baseline_covariance(times) * to_offset**2
    survival = np.exp(-hazard)
    if survival.min() < _LEAST_MARGIN or survival.max() > 1 - _LEAST_MARGIN:
        raise ValueError(
            f"The sum of the equation's terms averages {regression.centre:.4g} here, so far from "
            f"offset={offset:g} that the baseline survival rounds to 0 or 1. Check the columns' "
            "units and the offset."
        )
    n_events = int(np.count_nonzero(cohort.event == cause))
    _warn_of_doubts(update, cohort, cause, method, times[-1], n_events)
    errors = survival * np.sqrt(covariance.diagonal())
    test, pvalue = None, np.nan
    if method == "baseline":
        test = "Wald"
        pvalue = _baseline_pvalue(equation, cohort, cause, times, hazard, covariance)
    elif update.test is not None:
        test, pvalue = update.test.name, update.test.pvalue
    slope, slope_error = update.slope or (None, None)
    return {
        "coefficients": dict(zip(names, update.coefficients.tolist(), strict=True)),
        "standard_errors": dict(zip(names, update.standard_errors.tolist(), strict=True)),
        "baseline_survival": dict(zip(times.tolist(), survival.tolist(), strict=True)),
        "baseline_standard_errors": dict(zip(times.tolist(), errors.tolist(), strict=True)),
        "offset": offset,
        "cause": equation.cause,
        "method": method,
        "slope": slope,
        "slope_standard_error": slope_error,
        "test": None if np.isnan(pvalue) else test,
        "pvalue": pvalue,
        "robust": regression.needs_robust,
        "n_subjects": len(cohort) if cohort.subject is None else len(np.unique(cohort.subject)),
        "n_events": n_events,
    }


def _check_follow_up(cohort: Cohort, cause: int, times: Floats) -> None:
    fix = "Check that y has the equation's unit of time, or choose other horizons with times=."
    if times[-1] > cohort.time[-1]:
        raise NotEstimableError(
            f"Follow-up ends at time {cohort.time[-1]:g}, so there is no baseline survival for "
            f"time {listed(times[times > cohort.time[-1]])}. {fix}"
        )
    if cohort.entry is not None and cohort.entry.min() > _MOST_UNOBSERVED * times[0]:
        raise NotEstimableError(
            f"Nobody enters before time {cohort.entry.min():g}, so these rows say nothing of the "
            "risk until then, and no baseline survival from time 0 can be estimated. For risks "
            "after a landmark, use CalibratedModel(equation). If the equation's clock starts at "
            "entry, pass make_target(time - entry, event)."
        )
    first = cohort.case_times(cause).min(initial=np.inf)
    if times[0] < first:
        raise NotEstimableError(
            f"y has no event by time {listed(times[times < first])}, so everyone's updated risk "
            f"would be 0 there. {fix}"
        )


def _why_no_fit(names: list[Any], design: Floats, published: Floats, method: UpdateMethod) -> str:
    linear = published @ design
    if method != "refit" and np.ptp(linear) > WIDEST_SPREAD / 10:
        return (
            f"The sum of the equation's terms runs from {linear.min():.3g} to {linear.max():.3g}, "
            "which is too wide for log hazard ratios. Check the columns' units."
        )
    constant = [name for name, column in zip(names, design, strict=True) if not np.ptp(column)]
    if method == "refit" and constant:
        return (
            f"The columns {listed(constant)} are the same in every row, so their coefficients "
            "cannot be refitted. Use method='slope', or an equation without them."
        )
    if method == "refit":
        return (
            "The refit has no finite solution: some columns are collinear, or a category has no "
            "events. Use method='slope', or merge categories."
        )
    return (
        "The slope has no finite estimate: the equation gives everyone the same risk, or separates "
        "the few events from the rest. Use method='baseline'."
    )


def _warn_of_doubts(
    update: Update, cohort: Cohort, cause: int, method: UpdateMethod, last: float, n_events: int
) -> None:
    if update.slope is not None and update.slope[0] < 0:
        warn(
            f"The slope is {update.slope[0]:.2g}, so the updated equation reverses the published "
            "ranking. Check the coding of the columns, and that the coefficients are log hazard "
            "ratios, not those of a model of time.",
            DirectionWarning,
        )
    if method == "refit" and n_events < _EVENTS_PER_COEFFICIENT * len(update.coefficients):
        warn(
            f"Refitting {len(update.coefficients)} coefficients on {n_events} events is likely to "
            f"overfit: about {_EVENTS_PER_COEFFICIENT} events each is the usual minimum. Prefer "
            "method='slope', unless a comparison in folds favours the refit.",
            ModelWarning,
        )
    if (shortfall := shortfall_from_ties(cohort, cause, last)) > _MOST_SHORTFALL:
        warn(
            "So many events share their times that Breslow's rule for ties understates the updated "
            f"cumulative hazard by about {shortfall:.0%}. It also flattens the slope, so the tests "
            "reject a right equation too often. Record the times more finely, or use "
            "CalibratedModel(equation), which follows Efron's rule.",
            ModelWarning,
        )
    if cohort.cluster is not None and (n_groups := len(np.unique(cohort.cluster))) < _ENOUGH_GROUPS:
        warn(
            f"The standard errors rest on only {n_groups} groups, and with fewer than "
            f"{_ENOUGH_GROUPS} they run too low, so make no intervals from them. The p-value "
            "holds. For a few centres, judge the update with compare_models(..., sites=).",
            ModelWarning,
        )


def _baseline_pvalue(
    equation: Published,
    cohort: Cohort,
    cause: int,
    times: Floats,
    hazard: Floats,
    covariance: Floats,
) -> float:
    """Test the log ratio of the new cumulative hazard to the published one, at each shared time.

    Return the smallest p-value, adjusted for the number of times; NaN if no time is shared.
    """
    published = np.array([equation.baseline_survival.get(time, 1.0) for time in times.tolist()])
    shared = np.flatnonzero(published < 1)
    if not shared.size:
        return np.nan
    hazard, covariance = hazard[shared], covariance[np.ix_(shared, shared)]
    errors = np.sqrt(covariance.diagonal())
    cases = np.flatnonzero(cohort.event == cause)
    first = times[shared].searchsorted(cohort.time[cases])
    by_then = Members(
        "cases", cases, first, np.full(len(cases), len(shared)), np.arange(len(shared))
    )
    inference = Inference.of_sample(
        np.log(hazard / -np.log(published[shared])),
        errors / hazard,
        smallest_size([by_then], cohort.weight, cohort.unit, len(shared)),
        Scale(-np.inf, np.inf),
        correlation=lambda: covariance / np.outer(errors, errors),
    )
    return float(inference.adjusted_pvalue("two-sided").min().clip(0, 1))
