"""Which of a report's numbers each table shows, and what its rows are called."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._table.views import rows_of, select
from . import words
from .findings import Findings, label_of, last_rows

Row: TypeAlias = dict[str, Any]

# More named horizons than this go to the table by horizon; and so many thresholds are shown.
_MOST_HORIZONS, _MOST_THRESHOLDS = 10, 5
_KINDS = ("metric", "skill", "calibration", "net_benefit", "roc", "expected_auc")
_TITLES = {
    "skill": "Skill: the share of the null Brier score that the model removes",
    "null_brier": "Null Brier score: that of the same risk for all",
    "expected_auc": "Expected AUC: what it would be here if the risks were right",
    "observed_expected": "Observed / expected (ideal: 1)",
    "intercept": "Intercept (ideal: 0)",
    "slope": "Slope (ideal: 1)",
    "ici": "Mean error (ICI)",
    "e50": "Median error (E50)",
    "e90": "90th percentile of the errors (E90)",
    "net_benefit": "Net benefit",
}
MAIN_CALIBRATION = ["observed_expected", "slope", "ici"]


class Line(NamedTuple):
    """One quantity under a heading, with a row of the table for each model."""

    heading: str
    label: str
    rows: dict[Any, Row]


def lines(rows: pd.DataFrame, names: Callable[[Row], tuple[str, str]]) -> list[Line]:
    """Gather rows by the heading and the label that `names` gives them, in the order found."""
    found: dict[str, dict[str, dict[Any, Row]]] = {}
    for row in rows.to_dict("records"):
        heading, label = names(row)
        found.setdefault(heading, {}).setdefault(label, {}).setdefault(row["model"], row)
    return [Line(h, label, own) for h, labels in found.items() for label, own in labels.items()]


class Namer:
    """The words for a row's measure, horizon and subgroup."""

    def __init__(self, findings: Findings) -> None:
        self._findings, self._scopes = findings, dict[Any, str]()

    def what(self, row: Row) -> str:
        if row["kind"] != "metric":
            return _TITLES.get(row["measure"], str(row["measure"]))
        label = label_of(self._findings, row["measure"])
        remarks = [label.remark] if label.remark else []
        if label.lower_is_better:
            remarks.append("lower is better")
        return label.title + (f" ({'; '.join(remarks)})" if remarks else "")

    def when(self, row: Row) -> str:
        if not np.isnan(row["time"]):
            return f"At {words.horizon(row['time'], row['landmark'], self._findings.time_unit, 4)}"
        if (key := (row["kind"], row["measure"])) not in self._scopes:
            self._scopes[key] = scope_of(self._findings, row["measure"], row["kind"])
        return self._scopes[key]

    def by_horizon(self, row: Row) -> tuple[str, str]:
        return self.what(row), self.when(row)

    def by_measure(self, row: Row) -> tuple[str, str]:
        return self.when(row), self.what(row)

    def quantity(self, row: Row) -> str:
        threshold = "" if np.isnan(row["threshold"]) else f". {above(row)}"
        return f"{self.what(row)}. {self.when(row)}{threshold}"

    def subgroup(self, row: Row) -> str:
        return words.subgroup(row["subgroup"], self._findings.subgroup_name)

    def by_subgroup(self, row: Row) -> tuple[str, str]:
        return self.quantity(row), counted(self.subgroup(row), row)

    def by_threshold(self, row: Row) -> tuple[str, str]:
        return self.when(row), above(row)

    def part(self, row: Row) -> str:
        """Name a row's site, period or fold."""
        if periods := self._findings.periods:
            return periods[row["part"]]
        return str(row["part"]) if len(self._findings.sites) else f"Fold {row['part']}"

    def by_part(self, row: Row) -> tuple[str, str]:
        return self.quantity(row), counted(self.part(row), row)


def counted(name: Any, row: Row) -> str:
    events = row["n_events_ever"] if np.isnan(row["n_events"]) else row["n_events"]
    return f"{name}\n({words.count(row['n_subjects'], 'subject')}, {words.count(events, 'event')})"


def above(row: Row) -> str:
    return f"Risk above {words.percent(row['threshold'])}"


def scope_of(findings: Findings, measure: Any, kind: str = "metric") -> str:
    """Say what a measure's one number is of. A mean is always called one."""
    rows, unit = rows_of(select(findings.table, kind), "measure", measure), findings.time_unit
    rows = rows[rows["time"].notna() & (rows["n_folds"] > 0)]
    horizons = rows[["time", "landmark"]].drop_duplicates().sort_values("time").to_numpy(float)
    if len(horizons) < 2:
        if len(horizons):
            return f"At {words.horizon(horizons[0, 0], horizons[0, 1], unit, 4)}"
        return label_of(findings, measure).scope if kind == "metric" else "Overall"
    (first, start), (last, _), count = horizons[0], horizons[-1], f"{len(horizons)}"
    if first == last:
        return f"Mean of {count} landmarks, at {words.moment(last, unit, 4)}"
    if kind == "metric" and not label_of(findings, measure).is_named and np.ptp(rows["n_folds"]):
        count = f"up to {count}"  # each fold's mean is over those that it has
    if np.ptp(horizons[:, 1]) > 0:
        return f"Mean of {count} windows, ending at {words.period(first, last, unit)}"
    return f"Mean of {count} horizons, {words.period(first, last, unit)}{words.since(start, unit)}"


def in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Put each measure's horizons first and its mean last, keeping the measures' own order."""
    measure = pd.factorize(rows["kind"].astype(str) + rows["measure"].astype(str))[0]
    return rows.iloc[np.lexsort((rows["landmark"], rows["time"], measure))]


def is_listed(findings: Findings, rows: pd.DataFrame) -> pd.Series:
    """Mark the means, and the horizons that the user named if they are few."""
    own = select(findings.table, "metric")
    few = [
        metric
        for metric, same in own.groupby("measure", sort=False)
        if label_of(findings, metric).is_named
        and len(same[["time", "landmark"]].dropna(how="all").drop_duplicates())
        <= _MOST_HORIZONS + 1
    ]
    return rows["time"].isna() | rows["measure"].isin(few)


def score_lines(findings: Findings, namer: Namer) -> list[Line]:
    rows, skills = select(findings.table, "metric"), select(findings.table, "skill")
    skills = skills[skills["time"].notna()]
    if skills["time"].nunique() > _MOST_HORIZONS:
        skills = last_rows(findings, skills)
    nulls = rows_of(skills, "measure", "null_brier").to_dict("records")
    null = {namer.when(row): words.number(row["estimate"]) for row in nulls}

    def with_null(row: Row) -> tuple[str, str]:
        when = namer.when(row)
        return namer.what(row), when + (
            f"\n(null Brier score: {null[when]})" if when in null else ""
        )

    own = lines(in_order(rows[is_listed(findings, rows)]), namer.by_horizon)
    return own + lines(in_order(rows_of(skills, "measure", "skill")), with_null)


def shown_thresholds(findings: Findings, rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the net benefit at the thresholds that were chosen, or else at a few round ones."""
    percents = (100 * rows["threshold"]).round(6)
    shown = percents.unique()
    if findings.asked.get("thresholds") is None:
        shown = [own for own in (1, 2, 5, 10, 20, 30, 50) if own in shown][-_MOST_THRESHOLDS:]
    elif len(shown) > 2 * _MOST_THRESHOLDS:
        shown = np.sort(shown)[np.linspace(0, len(shown) - 1, _MOST_THRESHOLDS).round().astype(int)]
    rows = rows[percents.isin(shown)]
    return rows.iloc[np.lexsort((rows["threshold"], rows["landmark"], rows["time"]))]


def net_benefit_lines(rows: pd.DataFrame, namer: Namer) -> list[Line]:
    def where(row: Row) -> tuple[str, str]:
        subgroup = "" if row["subgroup"] is None else f"{namer.subgroup(row)}. "
        return subgroup + namer.when(row), above(row)

    records = rows_of(rows, "measure", "treat_all").to_dict("records")
    everyone = {where(row): f"\n(treat all: {words.number(row['estimate'])})" for row in records}
    found = lines(rows_of(rows, "measure", "net_benefit"), where)
    return [line._replace(label=line.label + everyone.get(line[:2], "")) for line in found]


def other_measures(findings: Findings, **which: bool) -> pd.DataFrame:
    """Return the rows that have no section of their own. `which` is as for `select`."""
    rows = select(findings.table, **which)
    return in_order(rows[~rows["kind"].isin(_KINDS)])


def over_landmarks(findings: Findings) -> pd.DataFrame:
    """Return the models' own rows, for the measures that are known at several landmarks."""
    rows = select(findings.table).dropna(subset=["landmark", "time"])
    n_landmarks = rows.groupby(["kind", "measure"], sort=False)["landmark"].transform("nunique")
    return rows[n_landmarks > 1]


def headline(findings: Findings, **which: bool) -> pd.DataFrame:
    """Return each metric as one number, and the main measures of calibration at the last time."""
    metrics = select(findings.table, "metric", **which)
    calibration = last_rows(findings, select(findings.table, "calibration", **which))
    main = calibration[calibration["measure"].isin(MAIN_CALIBRATION[:2])]
    return findings.table.loc[[*metrics.index[metrics["time"].isna()], *in_order(main).index]]
