"""Columns in any container, read as plain arrays."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .arrays import Floats
from .messages import which_rows
from .tensors import without_tensors

_DATE_TYPES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)


def refuse_lazy(table: Any, name: str) -> None:
    if hasattr(type(table), "collect") and not hasattr(type(table), "__len__"):
        raise TypeError(
            f"{name} is a {type(table).__name__}, which has no rows yet. Pass {name}.collect()."
        )


def as_array(values: Any, name: str) -> NDArray[Any]:
    """Return the values as an array with none missing. It may share the input's memory."""
    values = without_tensors(values)
    if np.ma.isMaskedArray(values) and values.dtype.names is None:
        values = np.ma.filled(values.astype(object), np.nan)
    try:
        array = np.asarray(values)
        if array.dtype.kind == "U" and isinstance(values, list | tuple):
            array = np.array(values, dtype=object)  # or NaN among labels becomes "nan"
    except ValueError as error:
        raise ValueError(f"{name} has rows of unequal length; pass a plain array.") from error
    if array.dtype.names is not None:
        raise TypeError(
            f"{name} must be plain values; got a structured array with fields {array.dtype.names}."
        )
    if array.ndim == 0:
        raise TypeError(f"{name} must hold one value per row; got {values!r:.80}.")
    if array.dtype.kind in "ST":
        array = array.astype(object) if array.dtype.kind == "T" else array.astype(str)
    missing = pd.isna(array)
    if missing.any():
        raise ValueError(
            f"{name} is missing (NaN) in {which_rows(missing)}. Fill these values in, or remove "
            "those rows from every input."
        )
    return array


def as_column(array: NDArray[Any], name: str) -> NDArray[Any]:
    if array.ndim == 2 and array.shape[1] == 1:
        return array[:, 0]
    if array.ndim != 1:
        raise ValueError(f"{name} must be one column, of shape (n,); got shape {array.shape}.")
    return array


def parse_number(value: Any) -> float | None:
    """Return the number that a value is or spells, if any."""
    if isinstance(value, str) and "_" in value:
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return None if np.isnan(number) else number


def as_numbers(values: Any, name: str) -> Floats:
    """Return the values as floats. Numbers that arrive as text are read."""
    array = as_array(values, name)
    kind = array.dtype.kind
    if kind in "biuf":
        return array.astype(np.float64, copy=False)
    if kind in "mM" or any(isinstance(value, _DATE_TYPES) for value in array.flat):
        raise TypeError(
            f"{name} must be numbers; got dates or time spans, such as {array.flat[0]}. Subtract "
            "the start date and divide by a unit: (end - start) / pd.Timedelta(days=1)."
        )
    if array.size and callable(array.flat[0]):
        raise TypeError(
            f"{name} holds functions, not numbers. Evaluate survival curves at the horizons and "
            "pass one minus the values, or use a scorer with "
            "response_method='predict_survival_function'."
        )
    if kind == "c":
        raise TypeError(f"{name} must be real numbers; got {array.dtype}.")
    numbers = np.array([parse_number(value) for value in array.flat], dtype=np.float64)
    unread = np.isnan(numbers).reshape(array.shape)
    if unread.any():
        raise ValueError(
            f"{name} is not a number in {which_rows(unread, array)}. Give labels numeric codes; "
            "for numbers from a file, set decimal=, thousands= or na_values= in pandas.read_csv."
        )
    return numbers.reshape(array.shape)


def as_amounts(values: Any, name: str) -> Floats:
    """Return one column of finite numbers, none negative: times or weights."""
    numbers = as_column(as_numbers(values, name), name)
    if numbers.size and not (numbers.min() >= 0 and numbers.max() < np.inf):
        faulty = (numbers < 0) | np.isinf(numbers)
        raise ValueError(
            f"{name} is negative or infinite in {which_rows(faulty, numbers)}. Correct these "
            "values: they must be finite and at least 0."
        )
    return numbers


def check_same_length(columns: Mapping[str, NDArray[Any]]) -> None:
    if len({len(column) for column in columns.values()}) > 1:
        shapes = ", ".join(f"{name} {column.shape}" for name, column in columns.items())
        raise ValueError(f"Each input needs one value per row; got the shapes {shapes}.")


def check_same_row_order(inputs: Mapping[str, Any]) -> None:
    """Refuse pandas inputs that hold the same index labels in different orders."""
    for name, value in inputs.items():
        refuse_lazy(value, name)
    indexes = [
        (name, part.index)
        for name, value in inputs.items()
        for part in (value.values() if isinstance(value, Mapping) else [value])
        if isinstance(part, pd.Series | pd.DataFrame)
    ]
    for later, (name, index) in enumerate(indexes):
        for other_name, other in indexes[:later]:
            if (
                len(index) == len(other)
                and not index.equals(other)
                and set(index) == set(other)
                and list(index) != list(other)
            ):
                raise ValueError(
                    f"The index of {name} holds the same labels as that of {other_name}, in "
                    "another order, and rows are matched by position. Align them with "
                    f"{name}.loc[{other_name}.index], or pass {name}.to_numpy() if the positions "
                    "are right."
                )
