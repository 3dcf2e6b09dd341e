"""Selecting rows and columns of covariates or targets in any container."""

from collections import Counter
from collections.abc import Mapping, Sequence, Set, Sized
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .arrays import Ints
from .columns import refuse_lazy
from .fields import column_names, find_fields
from .messages import listed, shown
from .target import Target, pack_columns
from .tensors import without_tensors


def count_rows(X: Any) -> int:
    refuse_lazy(X, "X")
    if isinstance(X, Mapping):
        lengths = Counter(count_rows(column) for column in X.values() if _has_rows(column))
        return max(lengths, key=lambda length: (lengths[length], length), default=0)
    if _is_dmatrix(X):
        return int(X.num_row())
    return int(X.shape[0]) if hasattr(X, "shape") else len(X)


def take_rows(X: Any, rows: Ints) -> Any:
    """Select rows by position, keeping the container's type. A mapping becomes a dict."""
    if isinstance(X, pd.DataFrame | pd.Series):
        return X.iloc[rows]
    if isinstance(X, Mapping):
        size = count_rows(X)
        return {
            name: take_rows(part, rows) if _has_rows(part) and count_rows(part) == size else part
            for name, part in X.items()
        }
    if isinstance(X, Sequence):
        return [X[row] for row in rows]
    if sparse.issparse(X):
        return X.tocsr()[rows]
    if _is_dmatrix(X):
        return X.slice(rows)
    if isinstance(X, Target) or hasattr(X, "to_pylist"):  # Arrow's tables and arrays
        return X.take(rows)
    return X[np.ascontiguousarray(rows)]  # tensors refuse an index that runs backwards in memory


def with_outcomes(y: Any, target: Target) -> Any:
    """Return a copy of a target in the user's own form, with the times and events of another."""
    if isinstance(y, Target):
        return target
    fields = find_fields(y, "y")
    is_boolean = np.asarray(without_tensors(y[fields["event"]])).dtype == bool
    changed = {
        fields["time"]: target.time,
        fields["event"]: target.event > 0 if is_boolean else target.event,
    }
    if isinstance(y, pd.DataFrame):
        y = y.copy()
        for name, values in changed.items():
            y[name] = values
        return y
    if isinstance(y, Mapping):
        return {**y, **changed}
    return pack_columns({name: np.asarray(y[name]) for name in column_names(y) or ()} | changed)


def take_column(X: Any, key: Any, option: str) -> Any:
    """Return the column of X with this name; failing that, a number is a position."""
    if X is None:
        raise ValueError(f"{option}={shown(key)} names a column of X, so X is needed.")
    names = column_names(X)
    if names is not None:
        if key not in names:
            # Among numbered columns, a position could be taken for a name.
            if not (all(isinstance(name, str) for name in names) and _is_position(key, len(names))):
                raise ValueError(
                    f"{option}={shown(key)} is not a column of X, which has {listed(names)}."
                )
            key = names[key]
        return X[key]
    table = without_tensors(X)
    if not (sparse.issparse(table) or isinstance(table, np.ndarray)):
        table = np.asarray(table, dtype=object)
    if table.ndim != 2 or not _is_position(key, table.shape[1]):
        raise ValueError(
            f"{option}={shown(key)} is not a column of X, which has shape {table.shape} and no "
            "column names. Give the column's position, or pass a data frame."
        )
    return sparse.csc_array(table)[:, [key]].toarray() if sparse.issparse(table) else table[:, key]


def _is_position(key: Any, n_columns: int) -> bool:
    return isinstance(key, Integral) and -n_columns <= int(key) < n_columns


def _is_dmatrix(X: Any) -> bool:
    return hasattr(X, "num_row") and hasattr(X, "slice")


def _has_rows(value: Any) -> bool:
    """Tell a column from a note kept beside the columns, such as a unit or a study's name."""
    if hasattr(value, "shape"):
        return len(value.shape) > 0
    if isinstance(value, Mapping):
        return count_rows(value) > 0
    return isinstance(value, Sized) and not isinstance(value, str | bytes | Set)
