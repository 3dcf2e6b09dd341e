"""Reading the strata, given as labels or as a column of the covariates."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .arrays import Ints
from .cohort import Cohort
from .columns import as_array, as_column
from .fields import column_names
from .messages import listed, shown
from .tensors import without_tensors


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


def strata_column(X: Any, key: Any) -> Any:
    """Return the column of X with this name; failing that, a number is a position."""
    if X is None:
        raise ValueError(f"strata={shown(key)} names a column of X, so X is needed.")
    names = column_names(X)
    if names is not None:
        if key not in names:
            # Among numbered columns, a position could be taken for a name.
            if not (all(isinstance(name, str) for name in names) and _is_position(key, len(names))):
                raise ValueError(
                    f"strata={shown(key)} is not a column of X, whose columns are {listed(names)}."
                )
            key = names[key]
        return X[key]
    table = without_tensors(X)
    if not (sparse.issparse(table) or isinstance(table, np.ndarray)):
        table = np.asarray(table, dtype=object)
    if table.ndim != 2 or not _is_position(key, table.shape[1]):
        raise ValueError(
            f"strata={shown(key)} is not a column of X, which has shape {table.shape} and no "
            "column names. Give the column's position, or pass a data frame."
        )
    return sparse.csc_array(table)[:, [key]].toarray() if sparse.issparse(table) else table[:, key]


def _is_position(key: Any, n_columns: int) -> bool:
    return isinstance(key, Integral) and -n_columns <= int(key) < n_columns
