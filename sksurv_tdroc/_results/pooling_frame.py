"""The frame in which results travel between sites: writing it, and reading it back."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Bools, Floats
from .._data.horizons import AT_ENTRY, as_passed
from .._data.messages import listed
from .inference import Inference
from .measure import Measure
from .portable import AXES, Portable, Question, Totals
from .scale import Scale

_ERRORS = ("standard_error", "adjusted_error", "effective_size")
# These hold for a whole measure, and are repeated in each of its rows.
_SHARED = ("name", "options", "is_curve", "link", "lowest", "highest", "is_share", "chance")
_COLUMNS = ("measure", *AXES, "estimate", *_ERRORS, "is_extreme", *Totals._fields, *_SHARED)
_ADVICE = "Pass the frame of one result's to_pooling_frame(), unchanged."


def to_columns(parts: Iterable[Portable]) -> dict[str, list[Any]]:
    """Return the frame's columns, as lists of plain numbers and text."""
    columns: dict[str, list[Any]] = {name: [] for name in _COLUMNS}
    for part in parts:
        found, scale, chance = part.inference, part.inference.scale, part.measure.chance
        cells: tuple[Any, ...] = (
            *(part.measure.name, *map(as_passed, part.question.axes)),
            *(found.values, found.standard_error, found.errors, found.sizes, found.extreme),
            *(*part.totals, part.name, json.dumps(part.question.options), part.is_curve),
            *(scale.link, scale.low, scale.high, scale.is_share),
            np.nan if chance is None else chance,
        )
        for column, cell in zip(columns.values(), cells, strict=True):
            column += np.broadcast_to(cell, found.values.shape).tolist()
    return columns


def to_pooling_frame(parts: Iterable[Portable]) -> pd.DataFrame:
    return pd.DataFrame(to_columns(parts))


def read_pooling_frame(frame: pd.DataFrame) -> list[Portable]:
    """Return one record per measure. Columns that the user has added are not read."""
    if missing := [name for name in _COLUMNS if name not in frame.columns]:
        raise ValueError(
            f"The frame lacks the columns {listed(missing, 4)}. Make it with to_pooling_frame(), "
            "since to_frame() does not say how a result was computed."
        )
    if frame.empty or frame["measure"].isna().any():
        raise ValueError(f"The frame is empty, or has rows without a measure. {_ADVICE}")
    return [_read_measure(str(name), rows) for name, rows in frame.groupby("measure", sort=False)]


def _read_measure(measure: str, rows: pd.DataFrame) -> Portable:
    rows = rows.assign(
        landmark=rows["landmark"].astype(object).where(lambda at: at != "entry", AT_ENTRY)
    )
    is_curve = bool(_flags(rows, "is_curve")[0])
    mixed = (rows[[*_SHARED, *Totals._fields]].nunique(dropna=False) > 1).any()
    if mixed or (len(rows) > 1 and not is_curve):
        raise ValueError(f"The frame has the rows of several results. {_ADVICE}")
    name, options, link = rows[["name", "options", "link"]].iloc[0]
    low, high, chance, n_subjects, n_events, follow_up = (
        float(_numbers(rows, column)[0])
        for column in ("lowest", "highest", "chance", *Totals._fields)
    )
    values, standard_error, errors, sizes = (_numbers(rows, c) for c in ("estimate", *_ERRORS))
    faults = {
        "link": link not in ("identity", "logit", "log"),
        "lowest or highest": not low < high,
        "estimate": ((values < low - 1e-9) | (values > high + 1e-9) | np.isinf(values)).any(),
        "standard_error": (standard_error < 0).any(),
        "adjusted_error": (errors < 0).any(),
        "effective_size": not (sizes >= 0).all(),
        "n_subjects or n_events": not np.isfinite(n_subjects + n_events),
    }
    for column, is_faulty in faults.items():
        if is_faulty:
            raise _damaged(column)
    scale = Scale(low, high, str(link), bool(_flags(rows, "is_share")[0]))
    extreme = _flags(rows, "is_extreme")
    return Portable(
        Measure(measure, str(name), scale, None if np.isnan(chance) else chance),
        str(name),
        Question(_options(options), np.array([_numbers(rows, axis) for axis in AXES])),
        is_curve,
        Inference(scale.clip(values), standard_error, errors, sizes, scale, extreme),
        Totals(int(n_subjects), int(n_events), follow_up),
    )


def _damaged(column: str) -> ValueError:
    return ValueError(f"The frame's {column} has a value that no result gives. {_ADVICE}")


def _numbers(rows: pd.DataFrame, column: str) -> Floats:
    try:
        numbers: Floats = rows[column].to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError):
        raise _damaged(column) from None
    return numbers


def _flags(rows: pd.DataFrame, column: str) -> Bools:
    if not np.isin(numbers := _numbers(rows, column), (0, 1)).all():
        raise _damaged(column)
    flags: Bools = numbers == 1
    return flags


def _options(text: Any) -> dict[str, str]:
    try:
        return {name: str(value) for name, value in json.loads(text).items()}
    except (AttributeError, TypeError, ValueError):
        raise _damaged("options") from None
