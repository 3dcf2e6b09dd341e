"""Noticing survival probabilities that were passed as risks."""

import numpy as np

from .._counting.sums import ratio
from .._data.arrays import Floats
from .._data.messages import warn
from .._data.risks import fall_with_time
from .._data.warning_classes import DirectionWarning
from .._methods.cumulative import CumulativeGroups
from .._methods.mean import Incidence

_ERRORS = 3.0
# This many rows are enough to judge by, however many there are.
_MOST_ROWS = 5000


def warn_if_survival(groups: CumulativeGroups, columns: list[Floats]) -> bool:
    """Warn if the risks, a column for each horizon or one for all, run the wrong way."""
    horizon = int(np.minimum(groups.n_cases, groups.n_controls).argmax())
    sign = (
        "falls with time in every row"
        if fall_with_time(columns, groups.times)
        else _sign_of_survival(groups, horizon, columns[horizon if len(columns) > 1 else 0])
    )
    if sign:
        warn(
            f"y_risk {sign}, as survival probabilities would. It must be the chance of the event: "
            "if they are, pass 1 - y_risk. Nothing was flipped.",
            DirectionWarning,
        )
    return bool(sign)


def _sign_of_survival(groups: CumulativeGroups, horizon: int, risk: Floats) -> str | None:
    cohort, cut = groups.cohort, groups.cuts[horizon]
    cases, others = (np.flatnonzero(kind[:cut]) for kind in (groups.is_case, groups.is_other))
    sides = [
        rows[:: len(rows) // _MOST_ROWS + 1] for rows in (cases, np.r_[others, cut : len(risk)])
    ]
    if min(map(len, sides)) == 0:
        return None
    weights = [cohort.weight[rows] / cohort.weight[rows].sum() for rows in sides]
    gap = weights[0] @ risk[sides[0]] - weights[1] @ risk[sides[1]]
    error = risk[np.concatenate(sides)].std() * np.sqrt(sum(own @ own for own in weights))
    z = float(ratio(gap, error, 0.0)) if abs(gap) > 1e-12 else 0.0
    if z < -_ERRORS:
        return "is lower for those who have the event than for the rest"
    if z > 1:
        return None
    # A weak model's order says little, but its level still does.
    incidence = Incidence(cohort, groups.cause, groups.times[horizon : horizon + 1])
    observed, mean = incidence.value(cohort.weight)[0], np.average(risk, weights=cohort.weight)
    miss, noise = abs(mean - observed), 0.5 / np.sqrt(sum(map(len, sides)))
    if miss > _ERRORS * max(abs(1 - mean - observed), noise):
        return f"averages {mean:.2f} where the observed risk is {observed:.2f}"
    return None
