"""The small table that opens a report, with a row of verdicts for each model."""

from collections.abc import Callable, Sequence

import numpy as np

from . import words
from .findings import Findings, last_horizon, short_title
from .lines import Namer
from .sections import Table
from .verdicts import Answer, Verdict, has_interval, is_better


def verdict_table(findings: Findings, verdicts: Sequence[Verdict]) -> Table:
    """Put each answer above its numbers, and omit questions that no model has results for."""
    columns: dict[str, Callable[[Findings, Verdict], str]] = {}
    if rankings := [verdict.ranking for verdict in verdicts if verdict.ranking]:
        what, when = (
            short_title(findings, rankings[0]["measure"]),
            Namer(findings).when(rankings[0]),
        )
        when = "mean over the landmarks" if is_over_landmarks(findings, rankings[0]) else when
        columns[f"Does it rank?\n{words.capitalised(what)}, {words.in_sentence(when)}"] = _ranking
    if any(verdict.ratios for verdict in verdicts):
        by = "over the landmarks" if len(findings.landmarks) else f"by {last_horizon(findings)}"
        columns[f"Are its risks right?\nObserved / expected, {by}"] = _risks
    if any(len(verdict.benefits) for verdict in verdicts):
        columns["Is it useful?\nAgainst treating all or none"] = _usefulness
    if len(verdicts) > 1:
        columns[f"Does it differ?\nFrom {' '.join(str(findings.reference).split())}"] = _difference
    rows = [
        [str(verdict.model), *(cell(findings, verdict) for cell in columns.values())]
        for verdict in verdicts
    ]
    return Table(["Model", *columns], rows, n_labels=1 + len(columns), keeps_lines=True)


def is_over_landmarks(findings: Findings, row: dict[str, float]) -> bool:
    """Tell a mean over several landmarks from a number that is about one of them."""
    return len(findings.landmarks) > 0 and bool(np.isnan(row["landmark"]))


def table_note(findings: Findings, verdicts: Sequence[Verdict]) -> str:
    note = f"Brackets hold {words.percent(findings.confidence_level)} confidence intervals."
    if any(verdict.ranking for verdict in verdicts):
        note += " In ranking, 0.5 is chance and 1 is perfect."
    note += " What was not shown may still be so."
    if any(verdict.is_useful is Answer.YES and len(verdict.benefits) > 1 for verdict in verdicts):
        note += " Each threshold is judged by itself."
    if len(findings.landmarks) and any(verdict.ratios for verdict in verdicts):
        note += " Faults in the risks allow for the number of landmarks."
    return note


def _ranking(findings: Findings, verdict: Verdict) -> str:
    row = verdict.ranking
    if row is None or verdict.ranks is Answer.TOO_FEW:
        return verdict.ranks
    return f"{verdict.ranks}\n{words.with_limits(row['estimate'], row['low'], row['high'])}"


def _risks(findings: Findings, verdict: Verdict) -> str:
    if verdict.risks_are_right in (Answer.NO_RESULT, Answer.TOO_FEW):
        return verdict.risks_are_right
    ratios = list(filter(has_interval, verdict.ratios))
    if not len(findings.landmarks):
        (row,), faults = ratios, list(verdict.faults)
        numbers = words.with_limits(row["estimate"], row["low"], row["high"])
        for slope in (verdict.faults.get(fault) for fault in ("too alike", "too extreme")):
            numbers += f"\nslope {words.number(slope[0]['estimate'])}" if slope else ""
    else:
        total, estimates = len(verdict.ratios), [row["estimate"] for row in ratios]
        faults = [f"{fault} at {len(rows)} of {total}" for fault, rows in verdict.faults.items()]
        numbers = f"from {words.limits(min(estimates), max(estimates))}"
    return f"{words.capitalised(', '.join(faults)) or 'No fault shown'}\n{numbers}"


def _usefulness(findings: Findings, verdict: Verdict) -> str:
    if verdict.is_useful is not Answer.YES:
        return verdict.is_useful
    rows = verdict.benefits
    if len(findings.landmarks):
        by_landmark = rows.groupby("landmark")["is_shown"].any()
        return f"Yes\nat {by_landmark.sum()} of {len(by_landmark)} landmarks"
    first, last = np.flatnonzero(rows["is_shown"])[[0, -1]]
    lowest, highest = map(words.percent, rows["threshold"].iloc[[first, last]])
    if first == last:
        return f"Yes\nat a risk of {lowest}"
    some = "" if rows["is_shown"].iloc[first:last].all() else "some "
    return f"Yes\nat {some}risks of {lowest} to {highest}"


def _difference(findings: Findings, verdict: Verdict) -> str:
    rows = verdict.differences
    if not rows:
        return verdict.differs
    if verdict.differs is Answer.NOT_SHOWN:
        rows = rows[:1]
    lines: list[str] = [verdict.differs]
    for row in rows:
        title = short_title(findings, row["measure"])
        title = f"mean {title}" if Namer(findings).when(row).startswith("Mean") else title
        if verdict.differs is Answer.NOT_SHOWN:
            lines.append(
                f"{title} {words.with_limits(row['estimate'], row['low'], row['high'], '+')}"
            )
        elif verdict.differs is Answer.MIXED:
            lines.append(f"{title} {'better' if is_better(findings, row) else 'worse'}")
        else:
            lines.append(f"{title} {words.number(row['estimate'], '+')}")
    return "\n".join(lines)
