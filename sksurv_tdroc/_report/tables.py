"""A comparison's frames as tables of text."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from . import words
from .findings import Findings, label_of, last_time, rows_of
from .sections import Table
from .views import TESTS

# More named horizons than this go to the table by horizon, and more models get a row each.
_MOST_HORIZONS, _MOST_COLUMNS = 10, 4
_WITH_SECTIONS = ("metric", "calibration", "net_benefit")
_MEASURES = {
    "observed_expected": "Observed / expected (ideal: 1)",
    "intercept": "Intercept (ideal: 0)",
    "slope": "Slope (ideal: 1)",
    "ici": "Mean error (ICI)",
    "e50": "Median error (E50)",
    "e90": "90th percentile (E90)",
}


class Line(NamedTuple):
    """One quantity under a heading, and the rows of a frame that give it for each model."""

    heading: str
    label: str
    rows: pd.DataFrame


def _heading(findings: Findings, metric: Any) -> str:
    label = label_of(findings, metric)
    remarks = [label.remark] * bool(label.remark) + ["lower is better"] * label.lower_is_better
    return label.title + (f" ({'; '.join(remarks)})" if remarks else "")


def _by_horizon(findings: Findings, curves: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    axis, found = [name for name in ("time", "landmark") if name in curves], []
    for (time, *landmark), rows in curves.groupby(axis, dropna=False):
        label = "Overall" if np.isnan(time) else f"At {words.moment(time, findings.time_unit, 4)}"
        if landmark and not np.isnan(landmark[0]):
            label += f", from {words.moment(landmark[0], findings.time_unit, 4)}"
        found.append((label, rows))
    return found


def scope_of(findings: Findings, metric: Any) -> str:
    """Say what a metric's one number is of. A mean is always called one."""
    curves = rows_of(findings.curves, "metric", metric)
    horizons = _by_horizon(findings, curves[curves["n_folds"] > 0])
    if len(horizons) < 2:
        return horizons[0][0] if horizons else label_of(findings, metric).scope
    first, last = (horizons[end][1]["time"].iloc[0] for end in (0, -1))
    if first == last:
        return f"Mean of {len(horizons)} landmarks, at {words.moment(last, findings.time_unit, 4)}"
    return f"Mean of {len(horizons)} horizons, {words.period(first, last, findings.time_unit)}"


def _is_listed(findings: Findings, metric: Any, n_horizons: int) -> bool:
    return label_of(findings, metric).is_named and n_horizons <= _MOST_HORIZONS


def main_lines(findings: Findings, *, tested: bool) -> Iterator[Line]:
    """Yield each metric at the horizons that the user named, and then as one number."""
    numbers, curves = findings.scores, findings.curves
    if tested:
        numbers, curves = findings.differences, findings.curve_differences
    horizons = {
        m: _by_horizon(findings, rows_of(curves, "metric", m)) for m in numbers["metric"].unique()
    }
    for metric, own in horizons.items():
        heading, scope = _heading(findings, metric), scope_of(findings, metric)
        if _is_listed(findings, metric, len(own)):
            yield from (Line(heading, *horizon) for horizon in own if horizon[0] != scope)
        yield Line(heading, scope, rows_of(numbers, "metric", metric))


def other_horizon_lines(findings: Findings, *, tested: bool) -> Iterator[Line]:
    curves = findings.curve_differences if tested else findings.curves
    for metric, own in curves.groupby("metric", sort=False):
        horizons = _by_horizon(findings, own)
        if len(horizons) > 1 and not _is_listed(findings, metric, len(horizons)):
            yield from (Line(_heading(findings, metric), *horizon) for horizon in horizons)


def calibration_lines(findings: Findings) -> Iterator[Line]:
    for measure, rows in findings.calibration.groupby("measure", sort=False):
        heading = f"At {words.moment(last_time(findings), findings.time_unit)}"
        yield Line(heading, _MEASURES[measure], rows)


def net_benefit_lines(findings: Findings) -> Iterator[Line]:
    """Yield a few round thresholds; the figure has them all."""
    frame = findings.net_benefit
    percents = (100 * frame["threshold"].to_numpy(float)).round(6)
    shown = [own for own in (1, 2, 5, 10, 20, 30, 50) if own in percents][-5:]
    for threshold, rows in frame[np.isin(percents, shown)].groupby("threshold"):
        heading = f"At {words.moment(last_time(findings), findings.time_unit)}"
        everyone = words.number(rows["treat_all"].iloc[0])
        yield Line(heading, f"Risk above {words.percent(threshold)}\n(treat all: {everyone})", rows)


def other_measure_lines(findings: Findings) -> Iterator[Line]:
    """Yield the measures that have no section of their own."""
    table = findings.table
    rows = table[~table["kind"].isin(_WITH_SECTIONS) & table["subgroup"].isna()]
    for measure, own in rows[rows["reference"].isna()].groupby("measure", sort=False):
        for label, same in _by_horizon(findings, own.drop(columns=TESTS)):
            yield Line(str(measure), label, same)


def subgroup_lines(findings: Findings) -> Iterator[Line]:
    for metric, own in findings.subgroups.groupby("metric", sort=False):
        heading = f"{_heading(findings, metric)}. {scope_of(findings, metric)}"
        for subgroup, rows in own.groupby("subgroup", sort=False):
            n_subjects, n_events = rows[["n_subjects", "n_events"]].iloc[0]
            yield Line(heading, f"{subgroup}\n({n_subjects:,} subjects, {n_events:,} events)", rows)


def estimate_table(lines: list[Line], level: float, *, wide: bool) -> Table:
    """Give each model a column if `wide` and they are few, and otherwise a row."""
    models = list(dict.fromkeys(model for line in lines for model in line.rows["model"]))
    tested = "pvalue" in lines[0].rows
    sign, wide = "+" * tested, wide and len(models) <= _MOST_COLUMNS
    rows: list[list[str]] = []
    for place, (heading, label, frame) in enumerate(lines):
        if not place or heading != lines[place - 1].heading:
            rows.append([heading])
        records = frame.to_dict("records")
        if wide:
            cells = {record["model"]: _wide_cell(record, sign) for record in records}
            rows.append([label, *(cells.get(model, "\N{EN DASH}") for model in models)])
        else:
            labels = [label, *[""] * (len(records) - 1)]
            rows += [[own, *_cells(r, sign)] for own, r in zip(labels, records, strict=True)]
    if wide:
        return Table(["", *map(str, models)], rows)
    last = ["p", "Adjusted p"] if tested else ["SE"]
    title, interval = "Difference" if tested else "Estimate", f"{words.percent(level)} interval"
    return Table(["", "Model", title, interval, *last], rows, n_labels=2)


def _cells(record: dict[str, Any], sign: str) -> list[str]:
    cells = [str(record["model"]), words.number(record["estimate"], sign)]
    cells.append(words.limits(record["low"], record["high"], sign))
    if "pvalue" in record:
        return [*cells, words.pvalue(record["pvalue"]), words.pvalue(record["adjusted_pvalue"])]
    return [*cells, cells[-1] and words.number(record["standard_error"])]


def _wide_cell(record: dict[str, Any], sign: str) -> str:
    cell = words.with_limits(record["estimate"], record["low"], record["high"], sign, gap="\n")
    if np.isnan(record.get("pvalue", np.nan)):
        return cell
    single, adjusted = (words.pvalue(record[name]) for name in ("pvalue", "adjusted_pvalue"))
    return f"{cell}\np {single}, adjusted {adjusted}"


def failure_table(findings: Findings) -> Table:
    rows = [
        [
            str(model),
            ", ".join(label_of(findings, metric).title for metric in same["metric"].unique()),
            ", ".join(map(str, same["fold"].unique())),
            " ".join(error.split()),
        ]
        for (model, error), same in findings.failures.groupby(["model", "error"], sort=False)
    ]
    return Table(["Model", "Metric", "Fold", "Error"], rows, n_labels=4)
