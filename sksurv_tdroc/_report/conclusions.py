"""The findings in plain sentences. The manual's page on the report states their rules."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._table.views import OVER_ALL, rows_behind, rows_of, select
from . import words
from .findings import Findings, label_of, last_horizon, last_rows, models_of
from .lines import Namer, Row
from .words import name, series

# With more models, or differences, than this, a sentence gives only their range or number.
_MOST_NAMED = 4


def conclusions(findings: Findings) -> list[str]:
    main, namer = _main_rows(findings), Namer(findings)
    found = [*_ranking(findings, main, namer), *_case_mix(findings)]
    fits = last_rows(findings, select(findings.table, "calibration"))
    for model in list(dict.fromkeys(fits["model"]))[: 2 * _MOST_NAMED]:
        found.append(" ".join([*_risks(findings, model), *_usefulness(findings, model)]))
    found += [*_differences(findings, namer), *_subgroups(findings), *_sites(findings, main)]
    found += _drift(findings, main)
    return [sentences for sentences in found if sentences]


def _stated(row: Row, sign: str = "") -> str:
    return words.with_limits(row["estimate"], row["low"], row["high"], sign)


def _has_interval(row: Row, prefix: str = "") -> bool:
    """With too few cases or controls, limits are missing, or span all possible values."""
    low, high = row.get(f"{prefix}low", np.nan), row.get(f"{prefix}high", np.nan)
    is_whole_range = low <= row.get("lowest", -np.inf) and high >= row.get("highest", np.inf)
    return bool(np.isfinite([low, high]).all() and not is_whole_range)


def _title(findings: Findings, metric: Any) -> str:
    label = label_of(findings, metric)
    return (
        words.in_sentence(label.title) if label.title.startswith(label.axis) else name(label.title)
    )


def _main_rows(findings: Findings) -> list[Row]:
    """Return the first measure of ranking: at the last horizon if it has that, else overall."""
    rows = select(findings.table, "metric")
    for metric, own in rows.groupby("measure", sort=False):
        if label_of(findings, metric).is_ranking:
            last = last_rows(findings, own).dropna(subset="estimate")
            chosen = last if len(last) else own[own["time"].isna()].dropna(subset="estimate")
            records: list[Row] = chosen.drop_duplicates("model").to_dict("records")
            return records
    return []


def _ranking(findings: Findings, rows: list[Row], namer: Namer) -> Iterator[str]:
    if not rows:
        return
    what, when = _title(findings, rows[0]["measure"]), words.in_sentence(namer.when(rows[0]))
    what += f" {when}" if when.startswith(("at ", "up to ")) else f" ({when})"
    unjudged = [name(row["model"]) for row in rows if not _has_interval(row)]
    if not (rows := [row for row in rows if _has_interval(row)]):
        yield f"Ranking: the data are too few to give the {what} an interval."
        return
    values = series(f"{_stated(row)} for {name(row['model'])}" for row in rows)
    if len(rows) > _MOST_NAMED:
        ends = (end(rows, key=lambda row: row["estimate"]) for end in (min, max))
        values = "from " + " to ".join(f"{_stated(row)} for {name(row['model'])}" for row in ends)
    text = f"Ranking: the {what} was {values}; 0.5 is chance and 1 is perfect."
    if worse := [name(row["model"]) for row in rows if row["high"] < 0.5]:
        text += f" The ranking of {series(worse)} was worse than chance."
    if unclear := [name(row["model"]) for row in rows if row["low"] <= 0.5 <= row["high"]]:
        text += f" The ranking of {series(unclear)} was not shown to beat chance."
    if unjudged:
        text += f" There is no interval for {series(unjudged)}."
    if corrected := [row for row in rows if row.get("optimism", 0) > 0][:_MOST_NAMED]:
        lost = (f"{words.number(row['optimism'])} for {name(row['model'])}" for row in corrected)
        text += f" This is after taking off an optimism of {series(lost)}."
    yield text


def _case_mix(findings: Findings) -> Iterator[str]:
    """Explain the expected AUC, where the models come from other data."""
    if findings.asked.get("whether models are fitted", True):
        return
    rows = last_rows(findings, select(findings.table, "expected_auc")).to_dict("records")
    if not (rows := [row for row in rows if _has_interval(row)][:_MOST_NAMED]):
        return
    values = series(f"{_stated(row)} for {name(row['model'])}" for row in rows)
    controls = "" if findings.asked.get("cause") is None else ", with all non-cases as controls,"
    yield (
        f"Case mix: if the risks were right, the AUC at {last_horizon(findings)}{controls} would "
        f"be {values} in subjects like these, so a fall from the original study's AUC to this "
        "value points to a narrower case mix, and any further fall to a model that is wrong here."
    )


def _risks(findings: Findings, model: Any) -> Iterator[str]:
    rows = rows_of(last_rows(findings, select(findings.table, "calibration")), "model", model)
    ratio, slope = (
        rows_of(rows, "measure", measure).to_dict("records")[0]
        for measure in ("observed_expected", "slope")
    )
    whose = f"Risks of {name(model)} by {last_horizon(findings)}:"
    if np.isnan(ratio["estimate"]):
        yield f"{whose} observed / expected events could not be estimated."
    elif not _has_interval(ratio):
        yield f"{whose} the data are too few to tell whether they ran high or low."
    else:
        how = _side(ratio, "ran low", "ran high", "were not shown to run high or low")
        yield f"{whose} overall they {how}, with observed / expected events at {_stated(ratio)}."
        if how := _side(slope, "too alike", "too extreme", ""):
            yield f"They were {how}, with a slope of {_stated(slope)}."


def _side(row: Row, above: str, below: str, neither: str) -> str:
    return above if row["low"] > 1 else below if row["high"] < 1 else neither


def _usefulness(findings: Findings, model: Any) -> Iterator[str]:
    rows = rows_of(last_rows(findings, select(findings.table, "net_benefit")), "model", model)
    own, gain = (
        rows_of(rows, "measure", measure).sort_values("threshold")
        for measure in ("net_benefit", OVER_ALL)
    )
    if gain.empty:
        return
    at = own["threshold"].to_numpy()
    is_shown, is_higher = (
        (own[column].to_numpy() > 1e-9) & (gain[column].to_numpy() > 1e-9)
        for column in ("low", "estimate")
    )
    rivals = "treating all or none"
    if is_shown.any():
        text = f"Acting on them was shown to beat {rivals} at {_thresholds(at, is_shown)}"
        if len(at) > _MOST_NAMED:
            text += f", with no allowance for trying {len(at)} thresholds"
        yield f"{text}."
    elif is_higher.any():
        yield (
            f"Acting on them was not shown to beat {rivals}, though its net benefit was higher at "
            f"{_thresholds(at, is_higher)}."
        )
    else:
        yield f"Acting on them did not beat {rivals} at {_thresholds(at, ~is_higher)}."


def _thresholds(at: Any, chosen: Any) -> str:
    percents = [words.percent(threshold) for threshold in at[chosen]]
    if len(percents) <= _MOST_NAMED:
        return f"{'a threshold' if len(percents) == 1 else 'thresholds'} of {series(percents)}"
    first, last = np.flatnonzero(chosen)[[0, -1]]
    some = (
        "" if len(percents) == last - first + 1 else f"{len(percents)} of the {last - first + 1} "
    )
    return f"{some}thresholds from {percents[0]} to {percents[-1]}"


def _differences(findings: Findings, namer: Namer) -> Iterator[str]:
    tested = select(findings.table, "metric", tested=True)
    rows = tested[tested["time"].isna()].to_dict("records")
    if not (rows := [row for row in rows if _has_interval(row)]):
        return
    reference = name(findings.reference)
    shown = [row for row in rows if row["adjusted_pvalue"] < 1 - findings.confidence_level]

    def what(row: Row) -> str:
        title = _title(findings, row["measure"])
        return f"the mean {title}" if namer.when(row).startswith("Mean") else f"the {title}"

    if all(row["low"] == row["high"] == 0 for row in rows):
        yield f"Differences: the results are exactly those of {reference}."
        return
    if not shown:
        yield (
            f"Differences: none from {reference} was shown overall, allowing for the number of "
            f"tests. There may still be one: in {what(rows[0])}, {name(rows[0]['model'])} minus "
            f"{reference} was {_stated(rows[0], '+')}."
        )
        return
    claims: dict[str, list[str]] = {}
    for row in shown[: 2 * _MOST_NAMED]:
        is_better = (row["estimate"] < 0) == label_of(findings, row["measure"]).lower_is_better
        claim = f"{name(row['model'])} did {'better' if is_better else 'worse'} than {reference}"
        claims.setdefault(claim, []).append(f"{what(row)}, which differed by {_stated(row, '+')}")
    text = " ".join(f"{claim} in {'; and in '.join(each)}." for claim, each in claims.items())
    more = " The table has more." if len(shown) > 2 * _MOST_NAMED else ""
    rest = " No other overall difference was shown." if len(shown) < len(rows) else ""
    yield f"Differences: {text}{more}{rest}"


def _subgroups(findings: Findings) -> Iterator[str]:
    rows = last_rows(findings, select(findings.table, "calibration", subgroups=True))
    rows = rows_of(rows, "measure", "observed_expected")
    is_judged = np.array([_has_interval(row) for row in rows.to_dict("records")], dtype=bool)
    rows, n_passed_over = rows[is_judged], rows["subgroup"][~is_judged].nunique()
    written = [words.subgroup(label, findings.subgroup_name) for label in rows["subgroup"]]
    rows = rows.assign(subgroup=written)
    clauses: list[str] = []
    verdicts = ""
    for model in models_of(findings):
        own: pd.DataFrame = rows_of(rows, "model", model)
        if len(own) and len(own) + n_passed_over > 1 and len(clauses) < _MOST_NAMED:
            ends = own.sort_values("estimate").iloc[[0, -1][: len(own)]].to_dict("records")
            span = " to ".join(f"{_stated(row)} in {name(row['subgroup'])}" for row in ends)
            clauses.append(f"{'from' if len(own) > 1 else 'at'} {span} for {name(model)}")
            for how, is_so in (("low", own["low"] > 1), ("high", own["high"] < 1)):
                if where := [*map(name, own["subgroup"][is_so])]:
                    verdicts += f" The risks of {name(model)} ran {how} in {series(where)}."
    if clauses:
        if n_passed_over:
            passed_over = words.count(n_passed_over, "subgroup")
            verdicts += f" This leaves out {passed_over} with no interval."
        yield f"Subgroups: observed / expected ran {series(clauses)}.{verdicts}"


def _sites(findings: Findings, main: list[Row]) -> Iterator[str]:
    def ranges(rows: list[Row]) -> str:
        known = [row for row in rows if _has_interval(row, "prediction_")]
        each = [
            words.limits(row["prediction_low"], row["prediction_high"])
            + f" for {name(row['model'])}"
            for row in known[:_MOST_NAMED]
        ]
        return series(each) if each else ""

    fits = last_rows(findings, select(findings.table, "calibration"))
    ratios = rows_of(fits, "measure", "observed_expected").to_dict("records")
    found = {f"the {_title(findings, row['measure'])}": ranges(main) for row in main[:1]}
    found["observed / expected"] = ranges(ratios)
    if clauses := [f"{what} to lie from {limits}" for what, limits in found.items() if limits]:
        yield f"Sites: at a new site, expect {'; and '.join(clauses)}."


def _drift(findings: Findings, main: list[Row]) -> Iterator[str]:
    """Set a backtest's last period beside its first, since the mean can hide a decline."""
    if len(findings.periods) < 2 or not main:
        return
    rows, clauses = rows_behind(findings.table, main[0]).dropna(subset="estimate"), []
    for model in [row["model"] for row in main][:_MOST_NAMED]:
        if len(periods := rows_of(rows, "model", model).to_dict("records")) > 1:
            first, last = periods[0], periods[-1]
            clauses.append(f"from {_stated(first)} to {_stated(last)} for {name(model)}")
    if clauses:
        earliest, latest = (findings.periods[row["part"]] for row in (first, last))
        yield (
            f"Periods: between the first period with a result ({earliest}) and the last "
            f"({latest}), the {_title(findings, main[0]['measure'])} went {series(clauses)}."
        )
