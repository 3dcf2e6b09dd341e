"""Checking an equation's numbers, and reading its columns from X."""

from collections.abc import Mapping
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Floats
from .._data.columns import as_column, as_numbers, check_same_length, check_same_row_order
from .._data.fields import column_names
from .._data.messages import listed, shown, warn, which_rows
from .._data.options import read_finite
from .._data.rows import take_column
from .._data.warning_classes import ModelWarning

# Risks outside this range are absurd if nearly everyone has them, among at least a few rows.
_LEAST_RISK, _MOST_RISK, _NEARLY_EVERYONE, _LEAST_ROWS = 1e-4, 0.99, 0.9, 10


def _as_dict(name: str, given: Any, example: str) -> dict[Any, Any]:
    if not isinstance(given, Mapping | pd.Series):
        raise TypeError(f"{name} must be a dict such as {example}; got {shown(given)}.")
    if not len(given):
        raise ValueError(f"{name} is empty; pass a dict such as {example}.")
    plain = {k.item() if isinstance(k, np.generic) else k: value for k, value in given.items()}
    if len(plain) < len(given):
        raise ValueError(f"{name} has a label more than once; give each one value.")
    return plain


def read_coefficients(coefficients: Any) -> dict[Any, float]:
    given = _as_dict("coefficients", coefficients, "{'age': 0.03}, from columns to numbers")
    return {name: read_finite(f"coefficients[{name!r}]", value) for name, value in given.items()}


def read_baseline(baseline_survival: Any) -> dict[float, float]:
    """Return the survival at each time after 0, in the order of the times."""
    given = _as_dict("baseline_survival", baseline_survival, "{5: 0.80}, from times to survival")
    baseline = {}
    for key, value in given.items():
        survival = read_finite(f"baseline_survival[{shown(key)}]", value)
        if key == 0 and survival == 1:  # the first row of many a published table
            continue
        if not 0 < survival <= 1:
            hint = f" For a percentage, pass {survival / 100:g}." if 1 < survival <= 100 else ""
            raise ValueError(
                f"baseline_survival[{shown(key)}] must be a probability above 0 and at most 1; "
                f"got {shown(value)}.{hint} For a cumulative hazard H, pass exp(-H)."
            )
        baseline[read_finite("Each time in baseline_survival", key, positive=True)] = survival
    baseline = dict(sorted(baseline.items()))
    for (earlier, before), (later, after) in pairwise(baseline.items()):
        if after > before:
            raise ValueError(
                f"baseline_survival rises from {before:g} at time {earlier:g} to {after:g} at time "
                f"{later:g}, and survival can only fall. For risks, pass 1 - risk; for cumulative "
                "hazards H, pass exp(-H)."
            )
    if min(baseline.values(), default=1) == 1:
        raise ValueError("baseline_survival is 1 at every time, which gives everyone a risk of 0.")
    return baseline


def read_design(X: Any, names: list[Any]) -> Floats:
    """Return the named columns, of shape (p, n). Numbers are positions, if X has no names."""
    X = X.to_frame() if isinstance(X, pd.Series) else X
    present = column_names(X)
    if present is None and not all(isinstance(name, Integral) for name in names):
        raise ValueError(
            f"The equation reads the columns {listed(names)} by name, and X has no names. Pass a "
            "data frame or a dict of columns; in a pipeline, call set_output(transform='pandas')."
        )
    if present is not None and (missing := [name for name in names if name not in present]):
        raise ValueError(
            f"The equation needs the columns {listed(missing, 20)}, which X lacks. X has "
            f"{listed(present, 20)}. Add or rename them; each category and each transformed value "
            "needs a column of its own."
        )
    given = {f"X[{name!r}]": take_column(X, name, "coefficients") for name in names}
    check_same_row_order(given)
    columns = {label: as_column(as_numbers(part, label), label) for label, part in given.items()}
    check_same_length(columns)
    for label, column in columns.items():
        if np.isinf(column).any():
            raise ValueError(
                f"{label} is infinite in {which_rows(np.isinf(column))}. If it is a logarithm, "
                "see what the equation's authors add to a 0."
            )
    return np.array(list(columns.values()))


def warn_of_absurd_risks(
    risk: Floats, time: float, terms: Mapping[Any, float], offset: float
) -> None:
    """Warn if nearly everyone's risk is close to 0 or to 1, as with wrong units or a wrong offset.

    `terms` has the mean of each column times its coefficient.
    """
    if len(risk) < _LEAST_ROWS:
        return
    for is_absurd, side in (
        (risk > _MOST_RISK, f"above {_MOST_RISK:.0%}"),
        (risk < _LEAST_RISK, f"below {_LEAST_RISK:.2%}"),
    ):
        if is_absurd.mean() >= _NEARLY_EVERYONE:
            largest = max(terms, key=lambda name: abs(terms[name]))
            warn(
                f"The equation gives nearly everyone a risk {side} by time {time:g}. The sum of "
                f"its terms averages {sum(terms.values()):.2g}, against offset={offset:g}, and "
                f"its largest term is that of {largest!r}. Check the columns' units, that the "
                "coefficients are logarithms of hazard ratios, and whether the paper subtracts a "
                "mean, which goes in offset=.",
                ModelWarning,
            )
