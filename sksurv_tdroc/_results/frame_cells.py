"""Reading a pooling frame's cells, after a CSV file, JSON or a spreadsheet has carried them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Bools, Floats
from .._data.messages import shown

ADVICE = "Pass the frame of one result's to_pooling_frame(), unchanged."

_EMPTY = ("", "na", "nan", "null", "none")
_FLAGS = {"true": 1.0, "false": 0.0}


def is_table(given: Any) -> bool:
    """Tell whether it is a data frame, or the columns or records that JSON makes of one."""
    if isinstance(given, list):
        return bool(given) and all(isinstance(row, Mapping) for row in given)
    return isinstance(given, Mapping) or hasattr(given, "columns")


def tidied(table: Any) -> pd.DataFrame:
    """Return the table in pandas, with plain names and without its empty rows."""
    if isinstance(table, Mapping | list):
        table = pd.DataFrame(table)
    names = list(getattr(table, "column_names", None) or table.columns)
    plain = ["_".join(str(name).strip("\ufeff").lower().split()) for name in names]
    if repeated := [name for name in plain if plain.count(name) > 1]:
        raise ValueError(f"The frame has several columns named {repeated[0]!r}. {ADVICE}")
    columns = ([_cell(cell) for cell in np.asarray(table[name], dtype=object)] for name in names)
    return pd.DataFrame(dict(zip(plain, columns, strict=True)), dtype=object).dropna(how="all")


def _cell(cell: Any) -> Any:
    """Return NaN for an empty cell, a float for a number or a flag, and otherwise the text."""
    if not isinstance(cell, str):
        return np.nan if pd.isna(cell) is True else cell
    text = cell.strip()
    if text.lower() in _EMPTY:
        return np.nan
    try:
        return float(_FLAGS.get(text.lower(), text))
    except ValueError:
        return text


def damaged(column: str, value: Any, advice: str = ADVICE) -> ValueError:
    return ValueError(f"The frame's {column} has {shown(value)}, which no result gives. {advice}")


def read_numbers(rows: pd.DataFrame, column: str, infinite: float | None = None) -> Floats:
    """`infinite` is the column's infinite value, if it can have one.

    JSON writes that as null, and a spreadsheet takes -inf for a formula, and shows an error.
    """
    numbers = np.empty(len(rows))
    for place, cell in enumerate(rows[column]):
        if infinite is not None and (cell != cell or str(cell).startswith(("#", "=", "Err:"))):
            cell = infinite
        try:
            numbers[place] = float(cell)
        except (TypeError, ValueError):
            hint = 'If the file has decimal commas, read it with pd.read_csv(..., decimal=",").'
            raise damaged(column, cell, hint if "," in str(cell) else ADVICE) from None
    return numbers


def read_flags(rows: pd.DataFrame, column: str) -> Bools:
    for cell in rows[column]:
        if isinstance(cell, str):
            hint = (
                "It must be True or False. If a spreadsheet has translated these, name its words: "
                "pd.read_csv(..., true_values=[...], false_values=[...])."
            )
            raise damaged(column, cell, hint)
        if cell not in (0, 1):
            raise damaged(column, cell)
    flags: Bools = read_numbers(rows, column) == 1
    return flags
