"""A report as JSON, and back. Reading builds only numbers, text, containers and data frames.

Any object in the JSON below its top level has a single key, which names its type. Users store these
files, so a change to what is written needs a new version, and a way to read the old one.
"""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._table.views import COLUMNS, FIGURES
from .._version import __version__
from .findings import Findings, MetricLabel

_FORMAT, _VERSION = "sksurv-tdroc report", 1
# These hold a row for each subject, or models that were fitted to those.
_LEFT_OUT = ("predictions", "instability", "estimators")
# Instability is written as means over groups of subjects, within these limits.
_MOST_GROUPS, _LEAST_IN_GROUP = 100, 5
# What the attributes other than frames must be. Those that are not listed are text.
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("references", "caveats", "models", "periods", "caveat_records"), list),
    **dict.fromkeys(("cohort", "labels", "settings", "asked", "outcomes", "earlier_figures"), dict),
    **dict.fromkeys(("time_unit", "event", "subgroup_name"), str | None),
    **dict.fromkeys(("n_splits", "n_imputations"), int),
    "confidence_level": float,
    "times": np.ndarray | None,
    "landmark": float | str | None,
    "reference": object,
}


def write_json(findings: Findings) -> str:
    state = {f.name: getattr(findings, f.name) for f in fields(findings) if f.name not in _LEFT_OUT}
    if len(findings.instability):
        state["grouped_instability"] = _in_groups(findings.instability)
    document = {"format": _FORMAT, "format_version": _VERSION, "written_by": __version__}
    document["report"] = {name: _encoded(value) for name, value in state.items()}
    return json.dumps(document, allow_nan=False)


def _in_groups(instability: pd.DataFrame) -> pd.DataFrame:
    rows, columns = [], COLUMNS["grouped_instability"]
    for model, subjects in instability.groupby("model", sort=False):
        numbers = subjects.sort_values("risk")[columns[1:]].to_numpy(float)
        n_groups = min(_MOST_GROUPS, max(len(numbers) // _LEAST_IN_GROUP, 1))
        rows += [[model, *group.mean(axis=0)] for group in np.array_split(numbers, n_groups)]
    return pd.DataFrame(rows, columns=columns)


def _encoded(value: Any) -> Any:
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return [_encoded(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _encoded(list(value))}
    if isinstance(value, Mapping):
        return {"dict": [_encoded(list(pair)) for pair in value.items()]}
    if isinstance(value, np.ndarray):
        return {"array": _encoded(value.tolist())}
    if isinstance(value, pd.Interval):  # as pandas.cut makes them, for subgroups
        return {"interval": _encoded([value.left, value.right, value.closed])}
    if isinstance(value, pd.DataFrame):
        return {"frame": [[name, *_encoded_column(value[name])] for name in value]}
    return str(value)  # a name of any other type is only ever shown


def _encoded_column(column: pd.Series) -> tuple[str, list[Any]]:
    if column.dtype.kind == "f":
        return "float", [None if math.isnan(x) else _encoded(x) for x in column.tolist()]
    kind = "int" if column.dtype.kind in "iu" else "object" if column.dtype == object else "labels"
    return kind, _encoded(column.tolist())


def read_json(source: str | bytes | os.PathLike[str]) -> dict[str, Any]:
    """Return the attributes of the report in a JSON text, or in the file at a path."""
    try:
        document = json.loads(_text_of(source))
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"This is not complete JSON: {error}. The file may have been cut short, or be of "
            "another kind. Write it again with to_json()."
        ) from None
    if not (isinstance(document, dict) and document.get("format") == _FORMAT):
        raise ValueError("This JSON is not a report. Write one with a report's to_json().")
    version = document.get("format_version")
    if type(version) is int and version > _VERSION:
        raise ValueError(
            f"This report has format version {version}, from a newer sksurv-tdroc, and version "
            f"{__version__} reads only up to {_VERSION}. Upgrade sksurv-tdroc to open it."
        )
    name, state = "format_version", {}
    try:
        if version != _VERSION:
            raise ValueError
        for name in (f.name for f in fields(Findings) if f.name not in _LEFT_OUT):
            state[name] = _decoded(document["report"][name])
            _check(name, state[name])
    except (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError):
        raise ValueError(
            f"This report is damaged: its {name!r} is missing, or not as it was written. Write it "
            "again with to_json()."
        ) from None
    return state


def _text_of(source: Any) -> str | bytes:
    if isinstance(source, bytes):
        return source
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"Pass the text of to_json(), or the path of its file; got {source!r:.60}.")
    if isinstance(source, str):
        text = source.lstrip("\ufeff \t\r\n")
        if text[:1] in ("", "{") or "\n" in text or (text.startswith("[") and text.endswith("]")):
            return text
    return Path(source).read_bytes()  # json detects the encoding, and any byte order mark


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    content = _decoded(content)
    if kind == "frame":
        columns = {name: _decoded_column(*column) for name, *column in content}
        if len({len(column) for column in columns.values()}) > 1:
            raise ValueError
        return pd.DataFrame(columns)
    if kind == "interval":
        return pd.Interval(*content)
    if kind == "array":
        return np.array(content, dtype=float)
    return {"float": float, "tuple": tuple, "dict": dict}[kind](content)


def _decoded_column(kind: str, values: list[Any]) -> pd.Series:
    return pd.Series(
        values, dtype={"float": float, "int": int, "object": object, "labels": None}[kind]
    )


def _check(name: str, value: Any) -> None:
    """Raise if a decoded attribute has the wrong type or columns. `read_json` words the error."""
    is_frame = Findings.__annotations__[name] is pd.DataFrame
    if not isinstance(value, pd.DataFrame if is_frame else _TYPES.get(name, str)):
        raise TypeError
    if is_frame and not set(COLUMNS.get(name, ["metric", "model"])) <= set(value):
        raise KeyError
    if name in ("references", "caveats", "periods") and not all(isinstance(v, str) for v in value):
        raise TypeError
    if name == "earlier_figures":
        for (time, _), frames in value.items():
            if not isinstance(time, float) or set(frames) != set(FIGURES):
                raise TypeError
            for frame, rows in frames.items():
                _check(frame, rows)
    if name == "labels":
        for label in value.values():
            MetricLabel(**label)
