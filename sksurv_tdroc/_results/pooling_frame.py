"""The frame in which results travel between sites: writing it, and reading it back."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._counting.sums import ratio
from .._data.arrays import Floats
from .._data.horizons import AT_ENTRY, as_passed
from .._data.messages import listed
from . import inference_columns
from .frame_cells import ADVICE, damaged, read_flags, read_numbers, tidied
from .measure import Measure
from .portable import AXES, Portable, Question, Totals
from .site_terms import SiteTerms

_ERRORS = ("standard_error", "adjusted_error", "effective_size")
# These hold for a whole measure, and are repeated in each of its rows.
_SHARED = ("name", "options", "is_curve", "link", "lowest", "highest", "is_share", "chance")
# Every release has written these. The columns of SiteTerms are optional.
_COLUMNS = ("measure", *AXES, "estimate", *_ERRORS, "is_extreme", *Totals._fields, *_SHARED)
_INFINITE = {"lowest": -np.inf, "highest": np.inf, "effective_size": np.inf}


def to_columns(parts: Iterable[Portable]) -> dict[str, list[Any]]:
    """Return the frame's columns, as lists of plain numbers and text."""
    columns: dict[str, list[Any]] = {name: [] for name in (*_COLUMNS, *SiteTerms._fields)}
    for part in parts:
        chance = part.measure.chance
        cells = {
            "measure": part.measure.name,
            **dict(zip(AXES, map(as_passed, part.question.axes), strict=True)),
            **inference_columns.to_columns(part.inference),
            **part.totals._asdict(),
            "name": part.name,
            "options": json.dumps(part.question.options),
            "is_curve": part.is_curve,
            "chance": np.nan if chance is None else chance,
            **part.terms._asdict(),
        }
        for name, column in columns.items():
            column += np.broadcast_to(cells[name], part.inference.values.shape).tolist()
    return columns


def to_pooling_frame(parts: Iterable[Portable]) -> pd.DataFrame:
    return pd.DataFrame(to_columns(parts))


def read_pooling_frame(table: Any) -> list[Portable]:
    """Return one record per measure. Columns that the user has added are not read."""
    frame = tidied(table)
    if missing := [name for name in _COLUMNS if name not in frame.columns]:
        raise ValueError(f"The frame lacks the columns {listed(missing, 4)}. {_why_lacking(frame)}")
    if frame.empty or frame["measure"].isna().any():
        raise ValueError(f"The frame is empty, or has rows without a measure. {ADVICE}")
    groups = frame.groupby("measure", sort=False)
    parts = [_read_measure(str(name), rows) for name, rows in groups]
    return parts if "expected_risk" in frame else _with_expected_risk(parts)


def _why_lacking(frame: pd.DataFrame) -> str:
    header = "".join(frame.columns)
    for separator, written in ((";", ";"), (",", ","), ("|", "|"), ("_", "\\t")):
        if f"measure{separator}time" in header.replace('"', ""):
            return (
                f"Its file was not split into columns: read it with pd.read_csv(..., "
                f'sep="{written}"), and with decimal="," if it has decimal commas.'
            )
    if frame.isin(["measure"]).any(axis=None):
        return "Its header is among its rows: skip the lines above it, with skiprows=."
    return (
        "Make it with to_pooling_frame(), since to_frame() does not say how a result was computed."
    )


def _read_measure(measure: str, rows: pd.DataFrame) -> Portable:
    rows = rows.assign(landmark=rows["landmark"].where(lambda at: at != "entry", AT_ENTRY))
    is_curve = bool(read_flags(rows, "is_curve")[0])
    mixed = (rows[[*_SHARED, *Totals._fields]].nunique(dropna=False) > 1).any()
    if mixed or (len(rows) > 1 and not is_curve):
        raise ValueError(f"The frame has the rows of several results. {ADVICE}")
    name, options, link = rows[["name", "options", "link"]].iloc[0]
    if link not in ("identity", "logit", "log"):
        raise damaged("link", link)
    terms = [column for column in SiteTerms._fields if column in rows]
    columns = ["estimate", *_ERRORS, *Totals._fields, "lowest", "highest", "chance", *terms]
    numbers = {column: read_numbers(rows, column, _INFINITE.get(column)) for column in columns}
    _check_numbers(numbers, link)
    low, high, chance, n_subjects, n_events, follow_up = (
        float(numbers[column][0]) for column in ("lowest", "highest", "chance", *Totals._fields)
    )
    scale = inference_columns.scale_from(link, low, high, read_flags(rows, "is_share")[0])
    cells = {
        "estimate": scale.clip(numbers["estimate"]),
        "is_extreme": read_flags(rows, "is_extreme"),
    }
    inference = inference_columns.from_columns({**numbers, **cells}, scale)
    # A large-sample comparison has no effective size.
    n_cases = np.where(np.isfinite(inference.sizes), inference.sizes, n_events)
    return Portable(
        Measure(measure, str(name), scale, None if np.isnan(chance) else chance),
        str(name),
        Question(_options(options), np.array([read_numbers(rows, axis) for axis in AXES])),
        is_curve,
        inference,
        Totals(int(n_subjects), int(n_events), follow_up),
        SiteTerms.from_columns(numbers, numbers["n_subjects"], n_cases),
    )


def _check_numbers(numbers: dict[str, Floats], link: str) -> None:
    """A spreadsheet that takes decimal points for thousands separators is caught here too."""
    values, low, high = (numbers[column] for column in ("estimate", "lowest", "highest"))
    faults = {
        "lowest": (low >= high) | ((low != 0) & (link != "identity")),
        "highest": (high != 1) & (link == "logit"),
        "estimate": (values < low - 1e-9) | (values > high + 1e-9) | np.isinf(values),
        **{column: numbers[column] < 0 for column in _ERRORS},
        **{column: ~np.isfinite(numbers[column]) for column in ("n_subjects", "n_events")},
    }
    if "expected_risk" in numbers:
        faults["expected_risk"] = (numbers["expected_risk"] < 0) | (numbers["expected_risk"] > 1)
    for column, is_faulty in faults.items():
        if is_faulty.any():
            raise damaged(column, numbers[column][is_faulty][0])


def _with_expected_risk(parts: list[Portable]) -> list[Portable]:
    """A calibration's frame of release 0.3.0 does not state this risk, but implies it."""
    values = {part.measure.name: part.inference.values for part in parts}
    if not values.keys() >= {"observed", "observed_expected"}:
        return parts
    risk = ratio(values["observed"], values["observed_expected"])
    return [replace(part, terms=part.terms._replace(expected_risk=risk)) for part in parts]


def _options(text: Any) -> dict[str, str]:
    try:
        return {name: str(value) for name, value in json.loads(text).items()}
    except (AttributeError, TypeError, ValueError):
        raise damaged("options", text) from None
