"""Selecting rows of covariates or targets in any container."""

from typing import Any

import pandas as pd
from scipy import sparse

from .arrays import Ints


def count_rows(X: Any) -> int:
    return int(X.shape[0]) if hasattr(X, "shape") else len(X)


def take_rows(X: Any, rows: Ints) -> Any:
    """Select rows by position, keeping the container's type."""
    if isinstance(X, pd.DataFrame | pd.Series):
        return X.iloc[rows]
    if isinstance(X, dict):
        return {name: take_rows(column, rows) for name, column in X.items()}
    if isinstance(X, list | tuple):
        return [X[row] for row in rows]
    if sparse.issparse(X):
        return sparse.csr_array(X)[rows]
    return X.take(rows) if hasattr(X, "column_names") else X[rows]
