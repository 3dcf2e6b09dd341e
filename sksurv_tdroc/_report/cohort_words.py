"""Who was studied, in words: a report's opening sentence, and the table beneath it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._table.procedure import CohortCounts, Procedure
from .._table.question import Question
from . import words
from .design_words import words_for_design
from .question_words import at_risk, by_horizon


def summarise(
    question: Question, procedure: Procedure, counts: CohortCounts, windows: pd.DataFrame
) -> str:
    """`windows` has the counts at each landmark, if there are several."""
    n_events = (
        windows["n_events"] if len(windows) else [counts.n_events.get(question.main_cause, 0)]
    )
    events = f"{_range(n_events)} events"
    if question.main_cause in question.event_names:
        events += f" ({question.event_names[question.main_cause]})"
    elif question.cause is not None:
        events += f" of cause {question.cause}"
    title, who = words_for_design(question, procedure).title, _who(procedure, counts)
    summary = f"{title}, on {who}{at_risk(question)} with {events}{by_horizon(question)}."
    if len(windows):
        summary = (
            f"{title}, on {_range(windows['n_subjects'])} subjects at risk at each of "
            f"{windows['landmark'].nunique()} landmarks, with {events} in a window."
        )
    if counts.has_copies:
        summary += " An event that is repeated in several rows is counted once."
    if procedure.has_sample_weight:
        summary += " Results are weighted, and counts are not."
    return summary


def _range(counts: Iterable[int]) -> str:
    return " to ".join(dict.fromkeys(f"{end(counts):,}" for end in (min, max)))


def _who(procedure: Procedure, counts: CohortCounts) -> str:
    """Write "312 subjects", "1,350 rows of 312 subjects" or "1,350 rows in 312 groups"."""
    rows, subjects = words.count(counts.n_rows, "row"), words.count(counts.n_subjects, "subject")
    if counts.n_groups is not None and not procedure.has_subjects:
        # A group may be a family, or one person's visits, so its rows need not be subjects.
        return f"{rows} in {words.count(counts.n_groups, 'group')}"
    return f"{rows} of {subjects}" if counts.has_copies else subjects


def describe_cohort(
    question: Question, procedure: Procedure, counts: CohortCounts
) -> dict[str, str]:
    """Return the rows of the table, by their headings."""
    has_horizon, by = question.until < np.inf, by_horizon(question)
    numbers = {"Subjects": counts.n_subjects}
    if procedure.site_names:
        numbers["Sites"] = len(procedure.site_names)
    if counts.n_groups is not None:
        numbers["Groups"] = counts.n_groups
    if counts.n_rows != counts.n_subjects:
        numbers["Rows"] = counts.n_rows
    for cause, n_events in counts.n_events.items():
        heading = "Events" if len(question.causes) == 1 else f"Events of cause {cause}"
        if cause in question.event_names:
            heading = f"Events ({question.event_names[cause]})"
        if has_horizon:
            numbers[heading + by] = n_events
        numbers[heading] = counts.n_events_ever[cause]
    if has_horizon:
        numbers["Censored before" + by.removeprefix(" by")] = counts.n_lost
    numbers["Censored"] = counts.n_censored

    rows, unit = {heading: f"{number:,}" for heading, number in numbers.items()}, question.unit
    if question.landmark is not None:
        rows["Followed from"] = words.since(question.landmark, unit).removeprefix(", from ")
    median = counts.median_follow_up
    rows["Median follow-up (reverse Kaplan-Meier)"] = (
        "not reached" if median is None else words.duration(median, unit)
    )
    rows["Longest follow-up"] = words.duration(counts.longest_follow_up, unit)
    return rows
