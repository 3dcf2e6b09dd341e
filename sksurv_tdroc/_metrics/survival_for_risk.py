"""Noticing predicted risks that are something else, such as survival probabilities."""

from dataclasses import replace

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Floats, Ints
from .._data.messages import warn
from .._data.risks import fall_with_time
from .._data.warning_classes import DirectionWarning
from .._methods.cumulative import CumulativeGroups
from .._methods.mean import Incidence
from .direction import independent_share
from .other_unit import is_far_off, warn_if_other_unit
from .source import Source, current_source

_ERRORS = 3.0
# This many rows are enough to judge by, however many there are.
_MOST_ROWS = 5000


def warn_if_survival(groups: CumulativeGroups, columns: list[Floats]) -> bool:
    """Warn if the risks run the wrong way, or else if they seem to be for another unit of time.

    `columns` has one for each horizon, or one for all. Return whether there was a warning.
    """
    if fall_with_time(columns, groups.times):
        return _warn("falls with time in every row")
    horizon = int(np.minimum(groups.n_cases, groups.n_controls).argmax())
    cohort, cut, risk = groups.cohort, groups.cuts[horizon], columns[horizon % len(columns)]
    cases, others = (np.flatnonzero(kind[:cut]) for kind in (groups.is_case, groups.is_other))
    cases, rest = (
        rows[:: len(rows) // _MOST_ROWS + 1] for rows in (cases, np.r_[others, cut : len(risk)])
    )
    if not (cases.size and rest.size):
        return False
    z = _excess_in_cases(groups, risk, cases, rest)
    if z < -_ERRORS:
        return _warn("is lower for those who have the event than for the rest")
    # We read such a model's risks in the target's own unit, so a wrong level is the model's own.
    if current_source() is Source.FITTED_MODEL:
        return False
    mean = float(risk @ cohort.weight / cohort.weight.sum())
    # The usual call ends here, and is spared the cost of a Kaplan-Meier curve.
    if z > 1 and not any(is_far_off(mean, bound) for bound in _observed_bounds(groups, cut)):
        return False
    incidence = Incidence(cohort, groups.cause, groups.times[horizon : horizon + 1])
    observed = float(incidence.value(cohort.weight)[0])
    # A weak model's order says little, but its level still does.
    noise = 0.5 / np.sqrt(len(cases) + len(rest))
    if z <= 1 and abs(mean - observed) > _ERRORS * max(abs(1 - mean - observed), noise):
        return _warn(f"averages {mean:.2f} where the observed risk is {observed:.2f}")
    return warn_if_other_unit(groups, horizon, mean, observed)


def _excess_in_cases(groups: CumulativeGroups, risk: Floats, cases: Ints, rest: Ints) -> float:
    """Return how far the cases' mean risk lies above that of the rest, in standard errors."""
    cohort = groups.cohort
    of_cases, of_rest = (cohort.weight[rows] / cohort.weight[rows].sum() for rows in (cases, rest))
    gap = of_cases @ risk[cases] - of_rest @ risk[rest]
    error = risk[np.r_[cases, rest]].std() * np.sqrt(of_cases @ of_cases + of_rest @ of_rest)
    z = float(ratio(gap, error, 0.0)) if abs(gap) > 1e-12 else 0.0
    if z < -_ERRORS:
        # Copies of a subject add no evidence. Unequal weights are in the error already.
        z *= np.sqrt(independent_share(replace(cohort, weight=np.ones(len(cohort)))))
    return z


def _observed_bounds(groups: CumulativeGroups, cut: int) -> tuple[float, float]:
    """Return the observed risk if all who were lost had left at the horizon, and at the start."""
    weight = groups.cohort.weight
    cases, others = (weight[:cut] @ kind[:cut] for kind in (groups.is_case, groups.is_other))
    return cases / weight.sum(), cases / (cases + others + weight[cut:].sum())


def _warn(sign: str) -> bool:
    if current_source() is Source.USER:
        text = (
            f"y_risk {sign}, as survival probabilities would. It must be the chance of the event: "
            "if they are, pass 1 - y_risk."
        )
    else:
        text = (
            f"The model's risk {sign}, as survival probabilities would. Check that it was fitted "
            "with the event coded as 1. If response_method is a function, it must return the "
            "chance of the event."
        )
    warn(f"{text} Nothing was flipped.", DirectionWarning)
    return True
