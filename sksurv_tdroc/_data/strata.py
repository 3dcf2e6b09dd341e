"""Reading the strata."""

import inspect
from numbers import Integral
from typing import Any

import pandas as pd

from .arrays import Ints
from .cohort import Cohort
from .columns import as_array, as_column
from .messages import shown

_SELECTORS = ("SequentialFeatureSelector", "RFECV")


def read_strata(strata: Any, cohort: Cohort) -> Ints:
    """Return a code for each row's stratum, in the cohort's order."""
    labels = as_array(strata, "strata")
    if labels.ndim == 2 and labels.shape[1] > 1:
        raise ValueError(
            f"strata must be one label per row; got shape {labels.shape}. Combine several columns "
            "into one with frame.groupby([...]).ngroup()."
        )
    labels = as_column(labels, "strata")
    if len(labels) != cohort.n_input:
        raise ValueError(
            f"strata has {len(labels)} rows and y_true has {cohort.n_input}; pass one label each."
        )
    codes: Ints = pd.factorize(labels)[0].take(cohort.rows)
    return codes


def check_column_key(key: Any) -> None:
    if isinstance(key, bool) or not isinstance(key, str | Integral):
        raise TypeError(
            "A scorer's strata must name one column of X, or give its position, since each fold "
            f"has other rows; got {shown(key)}. Add the labels to X as a column."
        )


def refuse_position_in_selection(key: Any) -> None:
    """A selector hands its scorer some of the columns, and only the call stack shows that."""
    frame = None if isinstance(key, str) else inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_globals.get("__name__", "").startswith("sklearn.feature_selection") and (
            (selector := type(frame.f_locals.get("self")).__name__) in _SELECTORS
        ):
            raise ValueError(
                f"strata={key} is a position in X, and {selector} scores "
                "changing sets of columns, so it would stand for whichever was selected. Select "
                "without strata, or search over sets of columns with GridSearchCV and a "
                "ColumnTransformer, which leaves X whole."
            )
