"""Reading the strata."""

from numbers import Integral
from typing import Any

import pandas as pd

from .arrays import Ints
from .cohort import Cohort
from .columns import as_array, as_column
from .messages import shown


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
