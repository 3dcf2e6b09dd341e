"""Each model's answer to four questions: does it rank, are its risks right, is it useful, and does
it differ from the reference? The manual's page on the report states the rules.
"""

from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._results.inference_columns import SCALE, from_columns, scale_from
from .._table.views import OVER_ALL, rows_of, select
from .findings import Findings, label_of, last_rows, models_of
from .lines import Row


class Answer(StrEnum):
    """The values are what the table of findings says."""

    YES = "Yes"
    NO = "No"
    NOT_SHOWN = "Not shown"
    TOO_FEW = "Too few data"
    NO_RESULT = "Not assessed"
    BACKWARDS = "Backwards"
    BETTER = "Better"
    WORSE = "Worse"
    MIXED = "Better and worse"
    IDENTICAL = "Identical"
    REFERENCE = "Reference"


class Verdict(NamedTuple):
    model: Any
    ranks: Answer
    #: The row of the table by which the ranking is judged.
    ranking: Row | None
    #: NO if a fault was shown, and NOT_SHOWN if none was: data cannot show that risks are right.
    risks_are_right: Answer
    #: Such as "too low", each with the rows that show it.
    faults: dict[str, list[Row]]
    #: Its observed / expected, at the last horizon or at each landmark.
    ratios: list[Row]
    is_useful: Answer
    #: Its net benefits, with ``is_shown`` where one was shown to beat treating all and none.
    benefits: pd.DataFrame
    differs: Answer
    #: Its differences that were shown; without any, all that have an interval.
    differences: list[Row]


def verdicts(findings: Findings) -> list[Verdict]:
    rankings = {row["model"]: row for row in main_rankings(findings)}
    calibration, benefits = (
        judged_rows(findings, select(findings.table, kind))
        for kind in ("calibration", "net_benefit")
    )
    tested = select(findings.table, "metric", tested=True)
    return [
        Verdict(
            model,
            _ranks(rankings.get(model)),
            rankings.get(model),
            *risk_faults(findings, rows_of(calibration, "model", model)),
            *_usefulness(rows_of(benefits, "model", model)),
            *_differs(findings, model, rows_of(tested[tested["time"].isna()], "model", model)),
        )
        for model in models_of(findings)
    ]


def has_interval(row: Row, prefix: str = "") -> bool:
    """With too few cases or controls, limits are missing, or span all possible values."""
    low, high = row.get(f"{prefix}low", np.nan), row.get(f"{prefix}high", np.nan)
    is_whole_range = low <= row.get("lowest", -np.inf) and high >= row.get("highest", np.inf)
    return bool(np.isfinite([low, high]).all() and not is_whole_range)


def judged_rows(findings: Findings, rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows at the last horizon, or at all of them if there are several landmarks."""
    return rows if len(findings.landmarks) else last_rows(findings, rows)


def main_rankings(findings: Findings) -> list[Row]:
    """Return the first measure of ranking: at the last horizon if it has that, else overall.

    With several landmarks it is always the mean, so that it speaks of them all.
    """
    rows = select(findings.table, "metric")
    for metric, of_metric in rows.groupby("measure", sort=False):
        if label_of(findings, metric).is_ranking:
            chosen = last_rows(findings, of_metric).dropna(subset="estimate")
            if chosen.empty or len(findings.landmarks):
                chosen = of_metric[of_metric["time"].isna()].dropna(subset="estimate")
            records: list[Row] = chosen.drop_duplicates("model").to_dict("records")
            return records
    return []


def _ranks(row: Row | None) -> Answer:
    if row is None:
        return Answer.NO_RESULT
    if not has_interval(row):
        return Answer.TOO_FEW
    if row["high"] < 0.5:
        return Answer.BACKWARDS
    return Answer.YES if row["low"] > 0.5 else Answer.NOT_SHOWN


def risk_faults(
    findings: Findings, rows: pd.DataFrame
) -> tuple[Answer, dict[str, list[Row]], list[Row]]:
    """Judge one model's rows of calibration; return the answer, the faults, and its ratios."""
    ratios, slopes = (
        rows_of(rows, "measure", measure).sort_values(["landmark", "time"]).to_dict("records")
        for measure in ("observed_expected", "slope")
    )
    if not any(map(has_interval, ratios)):
        return Answer.TOO_FEW if ratios else Answer.NO_RESULT, {}, ratios
    # Among many landmarks or horizons, one would miss its ideal by chance (Bonferroni's rule).
    level = 1 - (1 - findings.confidence_level) / len(ratios)
    faults: dict[str, list[Row]] = {}
    sides = (ratios, "too low", "too high"), (slopes, "too alike", "too extreme")
    for of_measure, if_above, if_below in sides:
        for row in filter(has_interval, of_measure):
            low, high = (row["low"], row["high"]) if len(ratios) == 1 else _limits(row, level)
            if low > 1 or high < 1:
                faults.setdefault(if_above if low > 1 else if_below, []).append(row)
    return Answer.NO if faults else Answer.NOT_SHOWN, faults, ratios


def _limits(row: Row, level: float) -> tuple[float, float]:
    scale = scale_from(*(row[name] for name in SCALE))
    low, high = from_columns({name: [value] for name, value in row.items()}, scale).interval(level)
    return low[0], high[0]


def _usefulness(rows: pd.DataFrame) -> tuple[Answer, pd.DataFrame]:
    benefit, gain = (
        rows_of(rows, "measure", measure).sort_values(["landmark", "time", "threshold"])
        for measure in ("net_benefit", OVER_ALL)
    )
    if gain.empty:
        return Answer.NO_RESULT, gain
    is_shown, is_higher = (
        (benefit[column].to_numpy() > 1e-9) & (gain[column].to_numpy() > 1e-9)
        for column in ("low", "estimate")
    )
    answer = Answer.YES if is_shown.any() else Answer.NOT_SHOWN if is_higher.any() else Answer.NO
    return answer, benefit.assign(is_shown=is_shown)


def is_better(findings: Findings, difference: Row) -> bool:
    is_lower = bool(difference["estimate"] < 0)
    return is_lower == label_of(findings, difference["measure"]).lower_is_better


def _differs(findings: Findings, model: Any, rows: pd.DataFrame) -> tuple[Answer, list[Row]]:
    if model == findings.reference:
        return Answer.REFERENCE, []
    if not (judged := list(filter(has_interval, rows.to_dict("records")))):
        return Answer.TOO_FEW if len(rows) else Answer.NO_RESULT, []
    if all(row["low"] == row["high"] == 0 for row in judged):
        return Answer.IDENTICAL, []
    shown = [row for row in judged if row["adjusted_pvalue"] < 1 - findings.confidence_level]
    if not shown:
        return Answer.NOT_SHOWN, judged
    n_better = sum(is_better(findings, row) for row in shown)
    return {0: Answer.WORSE, len(shown): Answer.BETTER}.get(n_better, Answer.MIXED), shown
