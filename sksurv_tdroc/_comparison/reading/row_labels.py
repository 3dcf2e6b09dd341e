"""Reading ``by=`` and ``sites=``: a label for each row, or the columns of X that hold them."""

from typing import Any

import numpy as np
import pandas as pd

from ..._data.columns import as_array, as_column, check_same_length
from ..._data.fields import column_names
from ..._data.messages import listed
from ..._data.rows import take_column
from ..._data.target import Target
from ..._report import words
from ..study import Labelled

_MOST_LABELS = {"by": 100, "sites": 1000}
# A longer list that is not one label per row is more likely the labels of other rows.
_MOST_COLUMNS = 5


def read_labels(given: Any, option: str, X: Any, target: Target) -> Labelled:
    """Several columns give the combinations that occur, labelled as in "sex female, stage 2"."""
    keys = keys_in_X(given, option, X, len(target))
    columns = {key: take_column(X, key, option) for key in keys} or _own_columns(given)
    each = [_read_column(values, option, target) for values in columns.values()]
    if len(each) == 1:
        found = each[0]._replace(column=keys[0] if keys else None)
    else:
        found = _combined(each, [_title(key) for key in columns])
        found = found._replace(column=", ".join(map(str, keys)) or None)
    if len(found.labels) > (most := _MOST_LABELS[option]):
        raise ValueError(
            f"{option} has {len(found.labels):,} distinct values, and the limit is {most:,} "
            f"{'subgroups' if option == 'by' else option}. Group a continuous variable first, "
            "as with pandas.cut."
        )
    return found


def name_of_labels(given: Any, labelled: Labelled) -> str | None:
    """Return the name of the one column that the labels came from, if it has a name."""
    if labelled.column is not None:
        names = [given] if _is_key(given) else list(given)
    else:
        names = column_names(given) or [getattr(given, "name", None)]
    return names[0] if len(names) == 1 and isinstance(names[0], str) and names[0] else None


def _is_key(value: Any) -> bool:
    return isinstance(value, str | int | np.integer)


def keys_in_X(given: Any, option: str, X: Any, n_rows: int) -> list[Any]:
    """Return the columns that `given` names. A list with a value for each row is never names."""
    if _is_key(given):
        return [given]
    if not isinstance(given, list | tuple) or len(given) == n_rows:
        return []
    if len(given) > _MOST_COLUMNS or not all(map(_is_key, given)) or len(set(given)) < len(given):
        return []
    if X is None and given:
        raise ValueError(
            f"{option}=[{listed(given)}] is not one label for each of the {n_rows:,} rows, and X "
            "is None, so it cannot name columns. Pass X, or the columns themselves as a data frame."
        )
    return list(given)


def _own_columns(given: Any) -> dict[Any, Any]:
    names = column_names(given)
    return {name: given[name] for name in names} if names else {None: given}


def _title(key: Any) -> str:
    return key if isinstance(key, str) else f"column {key}:"


def _read_column(given: Any, option: str, target: Target) -> Labelled:
    values = as_column(as_array(given, option), option)
    check_same_length({"y": target.time, option: values})
    is_ordered = isinstance(getattr(given, "dtype", None), pd.CategoricalDtype)
    codes, labels = pd.factorize(given if is_ordered else values, sort=True)
    return Labelled(labels.tolist(), codes)


def _combined(columns: list[Labelled], titles: list[str]) -> Labelled:
    stacked = np.column_stack([column.codes for column in columns])
    combinations, codes = np.unique(stacked, axis=0, return_inverse=True)
    labels = [
        ", ".join(
            words.value_of(title, column.labels[code])
            for title, column, code in zip(titles, columns, combination, strict=True)
        )
        for combination in combinations
    ]
    return Labelled(labels, codes.ravel())
