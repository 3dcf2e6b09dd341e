"""Reading the subgroups."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.arrays import Ints
from .._data.columns import as_array, as_column, check_same_length
from .._data.rows import take_column
from .._data.target import Target

_MOST_SUBGROUPS = 100


class Subgroups(NamedTuple):
    """`codes` gives each row's position in `labels`."""

    labels: list[Any]
    codes: Ints


def read_subgroups(by: Any, X: Any, target: Target) -> Subgroups:
    if isinstance(by, str | int | np.integer):
        by = take_column(X, by, "by")
    values = as_column(as_array(by, "by"), "by")
    check_same_length({"y": target.time, "by": values})
    is_ordered = isinstance(getattr(by, "dtype", None), pd.CategoricalDtype)
    codes, labels = pd.factorize(by if is_ordered else values, sort=True)
    if len(labels) > _MOST_SUBGROUPS:
        raise ValueError(
            f"by has {len(labels):,} distinct values, and the limit is {_MOST_SUBGROUPS} "
            "subgroups. Group a continuous variable first, as with pandas.cut."
        )
    return Subgroups(labels.tolist(), codes)
