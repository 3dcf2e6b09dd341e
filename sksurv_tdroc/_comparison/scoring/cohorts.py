"""Who was followed, and for how long. Rows of positive weight count, without their weights.

Where a person's one outcome is repeated in several rows, it counts once.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._counting.product_limit import ProductLimit
from ..._counting.risk_sets import count_controls
from ..._counting.sums import sum_by
from ..._data.arrays import Floats, Ints
from ..._data.cohort import Cohort, sort_target
from ..._data.landmark import followed_from, time_between
from ..._data.ordering import time_order
from ..._plotting.over_time import round_times
from ..._report import words
from ..designs.design import Design
from ..study import Study


def tested_cohort(study: Study, rows: Ints, landmark: float | None) -> Cohort:
    """Return those of these rows that are at risk at the landmark, if there is one."""
    return followed_from(sort_target(study.target.take(rows), study.weights(rows)), landmark)


def _one_row_each(cohort: Cohort, person: Ints, *, longest: bool = False) -> Cohort:
    """Keep each person's first row with an event; without one, or if `longest`, the last row."""
    person = pd.factorize(person)[0]
    kept = np.zeros(person.max(initial=-1) + 1, dtype=np.intp)
    np.maximum.at(kept, person, np.arange(len(cohort)))
    if not longest:
        events = np.flatnonzero(cohort.event)
        np.minimum.at(kept, person[events], events)
    kept.sort()
    entry = None
    if cohort.entry is not None:
        first_entry = np.full(len(kept), np.inf)
        np.minimum.at(first_entry, person, cohort.entry)
        entry = first_entry[person[kept]]
    return Cohort(
        time=cohort.time[kept],
        event=cohort.event[kept],
        entry=entry,
        subject=None,
        weight=cohort.weight[kept],
        rows=cohort.rows[kept],
        n_input=cohort.n_input,
        cluster=None if cohort.cluster is None else cohort.cluster[kept],
    )


class Cohorts:
    """Those who were tested: all, or those of a subgroup and of a split, by their numbers."""

    def __init__(self, design: Design) -> None:
        self._design, self._known = design, dict[Any, Cohort]()
        study, rows = design.study, design.tested_rows
        #: The rows that the question is about, at its last horizon.
        self.every_row = tested_cohort(study, rows, study.question.landmark)
        #: The same, without the copies of any outcome.
        self.whole = self._without_copies(self.every_row, rows)
        #: The same, with the copy that is followed for longest. Copies of landmarks differ in that.
        self.followed = self._without_copies(self.every_row, rows, longest=True)
        self._known[None, None, study.question.landmark] = self.whole

    def of(self, subgroup: int | None, split: int | None, landmark: float | None) -> Cohort:
        if (key := (subgroup, split, landmark)) not in self._known:
            design, study = self._design, self._design.study
            rows = design.tested_rows if split is None else design.splits[split].test
            rows = rows if subgroup is None else rows[study.subgroups.codes[rows] == subgroup]
            self._known[key] = self._without_copies(tested_cohort(study, rows, landmark), rows)
        return self._known[key]

    def _without_copies(self, cohort: Cohort, rows: Ints, *, longest: bool = False) -> Cohort:
        """`cohort` was made from these rows of the study."""
        if (person := self._design.study.person) is None:
            return cohort
        return _one_row_each(cohort, person[rows[cohort.rows]], longest=longest)

    def count_lost(self, until: float) -> int:
        """Count those whose follow-up ends without an event before this time."""
        cohort, person = self.every_row, self._design.study.person
        if person is not None and cohort.entry is None:
            # Where the clock restarts in each row, a person may be lost in only some of them.
            lost = cohort.rows[(cohort.event == 0) & (cohort.time < until)]
            return len(np.unique(person[self._design.tested_rows[lost]]))
        last = _last_rows(self.whole)
        return int(np.sum((self.whole.event[last] == 0) & (self.whole.time[last] < until)))

    def counts(
        self,
        subgroup: int | None,
        split: int | None,
        cause: int | None,
        at: Mapping[str, Any],
        size: int,
    ) -> dict[str, Ints]:
        """Count for each row of a series, whose axis is `at`."""
        landmarks = at["landmark"].tolist() if "landmark" in at else [None] * size
        ends = at.get("time", at.get("until", np.full(size, np.inf)))
        counts = np.zeros((3, size), int)
        for landmark in set(landmarks):
            cohort, own = self.of(subgroup, split, landmark), np.array(landmarks) == landmark
            cases = cohort.time[cohort.event > 0 if cause is None else cohort.event == cause]
            counts[0, own], counts[2, own] = count_subjects(cohort), len(cases)
            counts[1, own] = cases.searchsorted(ends[own], "right")
        return dict(zip(("n_subjects", "n_events", "n_events_ever"), counts, strict=True))


def _subjects(cohort: Cohort) -> Ints:
    return cohort.rows if cohort.subject is None else cohort.subject


def count_subjects(cohort: Cohort) -> int:
    return int(np.count_nonzero(np.bincount(_subjects(cohort))))


def count_events(cohort: Cohort, cause: int | None, until: float = np.inf) -> int:
    is_case = cohort.event > 0 if cause is None else cohort.event == cause
    return int(np.count_nonzero(is_case & (cohort.time <= until)))


def describe_cohort(cohorts: Cohorts, design: Design) -> dict[str, str]:
    cohort = cohorts.whole
    question, n_subjects, causes = design.study.question, count_subjects(cohort), cohort.causes()
    until, unit, by = question.until, question.unit, question.by_horizon()
    counts = {"Subjects": n_subjects}
    if design.part_names:
        counts[f"{design.part_word.capitalize()}s"] = len(design.part_names)
    if cohort.cluster is not None:
        counts["Groups"] = len(np.unique(cohort.cluster))
    if n_subjects != len(cohorts.every_row):
        counts["Rows"] = len(cohorts.every_row)
    for cause in causes:
        name = "Events" if len(design.study.causes) == 1 else f"Events of cause {cause}"
        name = f"Events ({question.event_names[cause]})" if cause in question.event_names else name
        if until < np.inf:
            counts[name + by] = count_events(cohort, cause, until)
        counts[name] = count_events(cohort, cause)
    if until < np.inf:
        counts["Censored before" + by.removeprefix(" by")] = cohorts.count_lost(until)
    counts["Censored"] = int(np.sum(cohort.event[_last_rows(cohort)] == 0))
    facts = {name: f"{count:,}" for name, count in counts.items()}
    if question.landmark is not None:
        facts["Followed from"] = words.since(question.landmark, unit).removeprefix(", from ")
    return facts | _follow_up(cohorts.followed, question.landmark, unit)


def _last_rows(cohort: Cohort) -> Ints:
    """Return the rows that end someone's follow-up: of start/stop rows, each subject's last."""
    if cohort.entry is None:
        return np.arange(len(cohort))
    return np.sort(len(cohort) - 1 - np.unique(_subjects(cohort)[::-1], return_index=True)[1])


def _time_observed(cohort: Cohort, landmark: float | None) -> Floats:
    """Return how long each row's subject was under observation, from the landmark if any."""
    if cohort.entry is None:
        return cohort.time - max(landmark or 0, 0)
    subjects = _subjects(cohort)
    return sum_by(subjects, time_between(cohort.entry, cohort.time), 0).take(subjects)


def _follow_up(cohort: Cohort, landmark: float | None, unit: str | None) -> dict[str, str]:
    last = _last_rows(cohort)
    time, censored = _time_observed(cohort, landmark)[last], cohort.event[last] == 0
    order = time_order(time, censored)
    halved = ProductLimit(np.ones(len(time)), censored[order]).survival[1:] <= 0.5
    median = words.duration(time[order[halved.argmax()]], unit) if halved.any() else "not reached"
    return {
        "Median follow-up (reverse Kaplan-Meier)": median,
        "Longest follow-up": words.duration(time.max(initial=0), unit),
    }


def numbers_at_risk(cohort: Cohort, horizons: list[Floats]) -> pd.DataFrame:
    """Count those at risk at each metric's horizons, and at the round times of its plot."""
    ticks = [round_times(own.max()) for own in horizons if own.size]
    times = np.unique(np.concatenate([np.empty(0), *horizons, *ticks]))
    # Those who enter at time 0 are at risk from just after it.
    counts = count_controls(cohort, np.maximum(times, np.finfo(float).tiny), and_failing=True)
    return pd.DataFrame({"time": times, "n_at_risk": counts})
