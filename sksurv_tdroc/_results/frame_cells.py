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


def is_table(value: Any) -> bool:
    """Tell whether this is a data frame, or the columns or records that JSON makes of one."""
    if isinstance(value, list):
        return bool(value) and all(isinstance(row, Mapping) for row in value)
    return isinstance(value, Mapping) or hasattr(value, "columns")


def tidied(table: Any) -> pd.DataFrame:
    """Return the table as a pandas frame, with lower-case column names and no empty rows."""
    if isinstance(table, Mapping | list):
        table = pd.DataFrame(table)
    names = list(getattr(table, "column_names", None) or table.columns)
    tidy_names = ["_".join(str(name).strip("\ufeff").lower().split()) for name in names]
    if repeated := [name for name in tidy_names if tidy_names.count(name) > 1]:
        raise ValueError(f"The frame has several columns named {repeated[0]!r}. {ADVICE}")
    columns = ([_cell(cell) for cell in np.asarray(table[name], dtype=object)] for name in names)
    return pd.DataFrame(dict(zip(tidy_names, columns, strict=True)), dtype=object).dropna(how="all")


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
    """Return the error for a cell whose value cannot have come from ``to_pooling_frame()``."""
    return ValueError(f"The frame's {column} has {shown(value)}, which no result gives. {advice}")


def read_numbers(rows: pd.DataFrame, column: str, infinite: float | None = None) -> Floats:
    """Return a column as floats, or raise an error that names the damaged cell.

    `infinite` is the infinity that this column may hold, if any. It replaces empty cells and
    spreadsheet errors, because JSON writes an infinity as null, and a spreadsheet takes -inf for a
    formula.
    """
    numbers = np.empty(len(rows))
    for position, cell in enumerate(rows[column]):
        if infinite is not None and (cell != cell or str(cell).startswith(("#", "=", "Err:"))):
            cell = infinite
        try:
            numbers[position] = float(cell)
        except (TypeError, ValueError):
            hint = 'If the file has decimal commas, read it with pd.read_csv(..., decimal=",").'
            raise damaged(column, cell, hint if "," in str(cell) else ADVICE) from None
    return numbers


def read_flags(rows: pd.DataFrame, column: str) -> Bools:
    """Return a column as booleans, or raise an error that names the damaged cell."""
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
