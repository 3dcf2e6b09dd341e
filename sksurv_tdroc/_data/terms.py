"""Columns of X as the terms of a regression, with an indicator for each level of a category."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .arrays import Floats
from .columns import as_column, as_numbers, parse_number
from .messages import listed, shown, which_rows
from .rows import take_column

# More levels than this are likelier an id, or numbers that were read as text.
_MOST_LEVELS = 30


class Term(NamedTuple):
    column: Hashable
    #: For a category, the level that is set against its first. Both are None for a number.
    level: Any
    against: Any
    values: Floats


def read_terms(X: Any, columns: Sequence[Hashable], option: str) -> list[Term]:
    return [term for key in columns for term in _terms_of(key, take_column(X, key, option))]


def _terms_of(key: Hashable, given: Any) -> list[Term]:
    name = f"The column {shown(key)}"
    if hasattr(given, "to_pandas"):  # which keeps the order of its categories
        given = given.to_pandas()
    values = (
        given if isinstance(given, pd.Series) else pd.Series(as_column(np.asarray(given), name))
    )
    if (is_missing := values.isna().to_numpy()).any():
        raise ValueError(
            f"{name} is missing in {which_rows(is_missing)}. Both models need the same rows: "
            "impute it, or remove those rows from X and y."
        )
    values = values.infer_objects()
    if values.dtype.kind in "biufmM":
        numbers = as_numbers(values, name)
        if (is_infinite := np.isinf(numbers)).any():
            raise ValueError(
                f"{name} is infinite in {which_rows(is_infinite)}, as the logarithm of 0 is. Give "
                "those rows a finite value."
            )
        return [Term(key, None, None, numbers)]
    codes, levels = pd.factorize(values, sort=True)
    are_text = all(isinstance(level, str) for level in levels)
    mostly_numbers = are_text and np.mean([parse_number(v) is not None for v in levels]) > 0.5
    if len(levels) > _MOST_LEVELS or (mostly_numbers and values.dtype != "category"):
        raise ValueError(
            f"{name} is text with {len(levels):,} values, such as {listed(levels[:3])}. If these "
            "are numbers, convert them with pandas.to_numeric. If they are categories, at most "
            f"{_MOST_LEVELS}, say so with astype('category')."
        )
    if len(levels) < 2:
        raise ValueError(f"{name} is {shown(levels[0])} in every row. Leave it out.")
    return [Term(key, levels[k], levels[0], 1.0 * (codes == k)) for k in range(1, len(levels))]
