"""Warnings about a target that can be read, but may not mean what it is read as."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .arrays import Floats, Ints
from .fields import column_names, may_mean_censored
from .messages import warn
from .tensors import without_tensors
from .warning_classes import InputWarning

# The layouts of scikit-survival's AIDS data, in which True is an event.
_KNOWN_LAYOUTS = (("censor", "time"), ("censor_d", "time_d"))

# This matches a whole name in lower case, without its punctuation and spaces.
_CLOCK = "(?:t|time|age|days?|weeks?|months?|years?|yrs?|at|of|to|in|study|fu|followup|interval)*"
_ENTRY = "(?:delayed|late)?entry|enter(?:ed)?|start|begin|(?:left)?trunc(?:ation|ated)?|enroll?ment"
_ENTRY_NAME = re.compile(f"{_CLOCK}(?:{_ENTRY}){_CLOCK}|t0|time0|agein|timein")


def warn_of_censoring_flag(event: Any, codes: NDArray[Any]) -> None:
    """Notice that make_target's `event`, read with 0 for censored, is named for the opposite."""
    names = column_names(event) or [getattr(event, "name", "")]
    if may_mean_censored(names[0]):
        reasons = [int(code) for code in np.unique(codes) if code]
        warn(
            f"event is named {names[0]!r}, so 1 or True may mean censored, but it is read as an "
            f"event. Pass censored={reasons if len(reasons) > 1 else 1} if it means censored, or "
            "censored=0 if the reading is right.",
            InputWarning,
        )


def warn_of_censoring_field(y: Any, field: Any, name: str) -> None:
    # A record array comes from a user's frame, never from scikit-survival.
    known = type(y) is np.ndarray and y.dtype.names in _KNOWN_LAYOUTS
    if may_mean_censored(field) and not known:
        warn(
            f"{name} has a field {field!r}, in which True may mean censored, but it is read as an "
            "event. Say which with make_target(time, event, censored=True) or censored=False.",
            InputWarning,
        )


def warn_of_one_and_two(event: Ints, name: str) -> None:
    if event.max() == 2 and event.min() == 1:
        warn(
            f"The event column of {name} holds only 1 and 2, which are read as two causes with "
            "nobody censored. If 1 means censored, as in R, use make_target(..., censored=1).",
            InputWarning,
        )


def warn_of_visits_without_entry(event: Ints, time: Floats, subject: Ints, name: str) -> None:
    last = np.zeros(subject.max() + 1)
    np.maximum.at(last, subject, time)
    earlier = time < last[subject]
    if earlier.sum() >= 10 and not event[earlier].any():
        warn(
            f"{name} has several rows per subject with events in the last row only, as visits "
            "do, but no entry times, so every row counts as at risk from time 0. For visits, pass "
            "the start of each row: make_target(time, event, entry=..., subject=...).",
            InputWarning,
        )


def warn_of_ignored_entry(y: Any, fields: Mapping[str, Any], time: Floats, name: str) -> None:
    """Notice a column that has both the name and the values of an entry time."""
    names = column_names(y) or ()
    if "entry" in fields or len(names) == len(fields):
        return
    for column in names:
        letters = re.sub(r"[\W_]", "", str(column).casefold())
        if _ENTRY_NAME.fullmatch(letters) and _could_be_entry(
            _values(y[column], len(time)), time, is_age="age" in letters
        ):
            warn(
                f"The column {column!r} of {name} looks like an entry time, but is ignored, so "
                "every row counts as at risk from time 0. Rename it 'entry' to use it, or leave "
                "it out of the target.",
                InputWarning,
            )


def _values(column: Any, n_rows: int) -> pd.Series:
    """Return a column as it is, however faulty; no values if it is not one value per row."""
    column = without_tensors(column)
    values = np.asarray(column, dtype=object if isinstance(column, list | tuple) else None)
    return pd.Series(values.ravel() if values.shape in ((n_rows,), (n_rows, 1)) else [])


def _could_be_entry(values: pd.Series, time: Floats, *, is_age: bool) -> bool:
    if values.empty or pd.api.types.infer_dtype(values).startswith(("bool", "date", "time")):
        return False
    entry = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    entry = np.nan_to_num(entry)  # a blank often stands for entry at the start
    in_order = np.mean((entry >= 0) & (entry <= time))
    if is_age:  # an ordinary covariate, unless the time is an age too
        return bool(in_order >= 0.99 and np.median(entry) > np.median(time) / 3)
    return bool(in_order >= 0.9 and ((entry > 0) & (entry < time)).any())
