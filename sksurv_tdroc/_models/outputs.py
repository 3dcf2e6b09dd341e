"""Putting what a model returns in the order of X's rows and of the times."""

from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Floats
from .._data.columns import as_numbers
from .._data.messages import warn
from .._data.score_labels import check_score_labels
from .._data.warning_classes import ModelWarning


def by_row(output: Any, X: Any, times: Floats | None, source: str) -> Floats:
    """Return the output as numbers. Its labels, if it has any, outrank its positions."""
    index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
    if isinstance(output, pd.DataFrame) and times is not None:
        output = _by_time(output, index, times, source)
    if isinstance(output, pd.DataFrame | pd.Series):
        output = _aligned(output, index, source)
    return as_numbers(output, "The model's y_score")


def _by_time(frame: pd.DataFrame, index: Any, times: Floats, source: str) -> pd.DataFrame:
    if (
        _positions(frame.index, times) is not None
        and _positions(frame.columns, times) is None
        and not (index is not None and frame.index.equals(index))
        and not isinstance(frame.index, pd.RangeIndex)
    ):
        frame = frame.T
    labels = frame.columns
    are_counts = any(labels.equals(pd.RangeIndex(k, k + len(labels))) for k in (0, 1))
    positions = _positions(labels, times)
    if positions is not None and (labels.dtype.kind == "f" or not are_counts):
        return frame.iloc[:, positions]
    check_score_labels(frame, times, f"what {source} returned")
    return frame


def _positions(labels: pd.Index, times: Floats) -> Any:
    """Return where each time is among the labels, or None unless the labels are the times."""
    if labels.dtype.kind not in "iuf" or len(labels) != len(times):
        return None
    order = np.argsort(labels.to_numpy(), kind="stable")
    if not np.allclose(labels.to_numpy()[order], np.sort(times), rtol=1e-6, atol=0):
        return None
    return order[np.argsort(np.argsort(times, kind="stable"))]


def _aligned(output: Any, index: Any, source: str) -> Any:
    own, counting = output.index, pd.RangeIndex(len(output))
    rows = counting if index is None else index
    is_fresh = isinstance(own, pd.RangeIndex) and own.equals(counting)
    if is_fresh or len(own) != len(rows) or own.equals(rows) or set(own) != set(rows):
        return output
    if index is None or own.equals(counting) or not rows.is_unique:
        # X has no labels, or they repeat, or 0, 1, 2, ... may be no labels at all.
        warn(
            f"The index of what {source} returned may be X's rows in another order, but that is "
            "not certain, so rows are matched by position. Pass X as a data frame after "
            "reset_index(drop=True), or return a plain array in the order of X.",
            ModelWarning,
        )
        return output
    return output.iloc[own.get_indexer(rows)]
