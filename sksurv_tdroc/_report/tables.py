"""A report's numbers as tables of text."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._data.messages import shown
from .._table.views import REFIT
from . import words
from .findings import Findings, label_of, part_names, part_noun
from .lines import Line, Row
from .sections import Table

# More models than this get a row each.
_MOST_COLUMNS = 4


def estimate_table(lines: list[Line], level: float, *, wide: bool) -> Table:
    """Give each model a column if `wide` and they are few, and otherwise a row."""
    tested = next(iter(lines[0].rows.values()))["reference"] is not None
    sign = "+" if tested else ""
    if wide and len(_models_of(lines)) <= _MOST_COLUMNS:
        return _column_table(lines, lambda row: _wide_cell(row, sign))
    # No standard error is shown. Limits also allow for few cases and for a misshapen fit, so
    # beside them it would look like a misprint.
    last = ["p", "Adjusted p"] if tested else []
    header = ["Difference" if tested else "Estimate", f"{words.percent(level)} interval", *last]
    return row_table(lines, header, lambda row: _cells(row, sign))


def _models_of(lines: list[Line]) -> list[Any]:
    return list(dict.fromkeys(model for line in lines for model in line.rows))


def _column_table(lines: list[Line], cell: Callable[[Row], str]) -> Table:
    """Give each model a column."""
    models = _models_of(lines)

    def across(line: Line) -> list[list[str]]:
        cells = (cell(line.rows[m]) if m in line.rows else "\N{EN DASH}" for m in models)
        return [[line.label, *cells]]

    return Table(["", *map(str, models)], _headed(lines, across))


def row_table(lines: list[Line], header: list[str], cells: Callable[[Row], list[str]]) -> Table:
    """Give each model a row."""

    def down(line: Line) -> list[list[str]]:
        rows = enumerate(line.rows.items())
        return [["" if k else line.label, str(model), *cells(row)] for k, (model, row) in rows]

    return Table(["", "Model", *header], _headed(lines, down), n_labels=2)


def _headed(lines: list[Line], rows_of: Callable[[Line], list[list[str]]]) -> list[list[str]]:
    rows: list[list[str]] = []
    for place, line in enumerate(lines):
        if not place or line.heading != lines[place - 1].heading:
            rows.append([line.heading])
        rows += rows_of(line)
    return rows


def _cells(row: Row, sign: str) -> list[str]:
    cells = [words.number(row["estimate"], sign), words.limits(row["low"], row["high"], sign)]
    if sign:
        return [*cells, words.pvalue(row["pvalue"]), words.pvalue(row["adjusted_pvalue"])]
    return cells


def _wide_cell(row: Row, sign: str = "") -> str:
    cell = words.with_limits(row["estimate"], row["low"], row["high"], sign, gap="\n")
    if row.get("weight") == 0 and not np.isnan(row["estimate"]):
        return f"{cell}\nnot pooled"
    if np.isnan(row["pvalue"]):
        return cell
    single, adjusted = (words.pvalue(row[name]) for name in ("pvalue", "adjusted_pvalue"))
    return f"{cell}\np {single}, adjusted {adjusted}"


def optimism_table(lines: list[Line]) -> Table:
    def cells(row: Row) -> list[str]:
        return [words.number(row["apparent"]), words.number(row["optimism"]), _wide_cell(row)]

    return row_table(lines, ["Apparent", "Optimism", "Corrected"], cells)


def heterogeneity_table(lines: list[Line]) -> Table:
    def cells(row: Row) -> list[str]:
        share = "" if np.isnan(row["i2"]) else f"{row['i2']:.0%}"
        return [_wide_cell(row), words.limits(row["prediction_low"], row["prediction_high"]), share]

    return row_table(lines, ["Mean", "At a new site", "I\N{SUPERSCRIPT TWO}"], cells)


def missing_information_table(lines: list[Line]) -> Table:
    def cells(row: Row) -> list[str]:
        share = row["missing_information"]
        return ["" if np.isnan(share) else f"{share:.0%}"]

    return row_table(lines, ["Missing information"], cells)


def subgroup_test_table(lines: list[Line], *, wide: bool) -> Table:
    def cells(row: Row) -> list[str]:
        pvalues = (words.pvalue(row[name]) for name in ("pvalue", "adjusted_pvalue"))
        return [str(row["n_subgroups"]), f"{row['statistic']:.1f}", *pvalues]

    def in_one_cell(row: Row) -> str:
        n_subgroups, statistic, single, adjusted = cells(row)
        return f"p {single}, adjusted {adjusted}\nQ {statistic}, {n_subgroups} subgroups"

    if wide and len(_models_of(lines)) <= _MOST_COLUMNS:
        return _column_table(lines, in_one_cell)
    return row_table(lines, ["Subgroups", "Q", "p", "Adjusted p"], cells)


def landmark_table(findings: Findings) -> Table:
    counts = {"n_subjects": "At risk at its start", "n_events": "Events"}
    if findings.landmarks["n_competing"].any():
        counts["n_competing"] = "Competing events"
    counts["n_censored"] = "Censored"
    rows = [
        [
            words.capitalised(words.period(row["landmark"], row["time"], findings.time_unit)),
            *(f"{row[name]:,}" for name in counts),
        ]
        for row in findings.landmarks.to_dict("records")
    ]
    return Table(["Window", *counts.values()], rows)


def failure_table(findings: Findings) -> Table:
    names, part = part_names(findings), part_noun(findings).capitalize()

    def where(metric: str, folds: list[int]) -> str:
        if metric == REFIT:
            return words.count(len(folds), "resample")
        return ", ".join(str(names[fold] if names else fold) for fold in folds)

    rows = [
        [
            str(model),
            ", ".join(label_of(findings, metric).title for metric in same["metric"].unique()),
            where(same["metric"].iloc[0], same["fold"].unique().tolist()),
            " ".join(error.split()),
        ]
        for (model, error), same in findings.failures.groupby(["model", "error"], sort=False)
    ]
    return Table(["Model", "Metric", part, "Error"], rows, n_labels=4)


def choice_table(findings: Findings) -> Table:
    """List, for each tuned setting, the folds or sites that chose each of its values."""
    names = part_names(findings)
    folds_by_value: dict[tuple[str, str], dict[str, dict[str, None]]] = {}
    for choice in findings.chosen_settings.to_dict("records"):
        setting = choice["setting"]
        if pd.notna(choice["cause"]):
            setting += f" (cause {choice['cause']})"
        by_value = folds_by_value.setdefault((str(choice["model"]), setting), {})
        fold = names[choice["fold"]] if names else choice["fold"]
        by_value.setdefault(shown(choice["value"]), {})[str(fold)] = None
    rows = [
        [*(("", "") if k else labels), value, ", ".join(folds)]
        for labels, by_value in folds_by_value.items()
        for k, (value, folds) in enumerate(by_value.items())
    ]
    if findings.n_splits == 1:
        return Table(["Model", "Setting", "Value"], [row[:3] for row in rows], n_labels=3)
    part = f"{part_noun(findings).capitalize()}s"
    return Table(["Model", "Setting", "Value", part], rows, n_labels=4)
