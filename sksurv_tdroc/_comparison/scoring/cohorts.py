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
from ..._table.procedure import CohortCounts
from ..._table.views import COLUMNS
from ..designs.design import Design
from ..predictions import Part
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
    """The tested subjects: all of them, or those in one subgroup, in one split, or in both."""

    def __init__(self, design: Design) -> None:
        self._design, self._known = design, dict[Any, Cohort]()
        #: The number of subjects and the times of the cases, for each cohort and cause.
        self._cases: dict[Any, tuple[int, Floats]] = {}
        study, rows = design.study, design.tested_rows
        #: The rows that the question is about, at its last horizon.
        self.every_row = tested_cohort(study, rows, study.question.landmark)
        #: The same, without the copies of any outcome.
        self.whole = self._without_copies(self.every_row, rows)
        # Stacked landmarks make copies that differ in how long they are followed.
        self._longest_followed = self._without_copies(self.every_row, rows, longest=True)
        self._known[None, None, study.question.landmark] = self.whole

    def of(self, subgroup: int | None, part: Part | None, landmark: float | None) -> Cohort:
        """`part` is None for all the splits."""
        if (key := (subgroup, part, landmark)) not in self._known:
            design, study = self._design, self._design.study
            rows = design.tested_rows if part is None else design.rows(part)
            rows = rows if subgroup is None else rows[study.subgroups.codes[rows] == subgroup]
            self._known[key] = self._without_copies(tested_cohort(study, rows, landmark), rows)
        return self._known[key]

    def _without_copies(self, cohort: Cohort, rows: Ints, *, longest: bool = False) -> Cohort:
        """`cohort` was made from these rows of the study."""
        if (person := self._design.study.person) is None:
            return cohort
        return _one_row_each(cohort, person[rows[cohort.rows]], longest=longest)

    def summary(self) -> CohortCounts:
        study, cohort = self._design.study, self.whole
        question, causes = study.question, cohort.causes()
        median, longest = _follow_up(self._longest_followed, question.landmark)
        return CohortCounts(
            n_rows=len(self.every_row),
            n_subjects=count_subjects(cohort),
            n_groups=None if cohort.cluster is None else len(np.unique(cohort.cluster)),
            has_copies=study.person is not None,
            n_events={cause: count_events(cohort, cause, question.until) for cause in causes},
            n_events_ever={cause: count_events(cohort, cause) for cause in causes},
            n_lost=self._count_lost(question.until),
            n_censored=int(np.sum(cohort.event[_last_rows(cohort)] == 0)),
            median_follow_up=median,
            longest_follow_up=longest,
        )

    def at_landmarks(self) -> pd.DataFrame:
        """Count those at risk at each horizon's landmark, and what becomes of them by its time."""
        question, rows = self._design.study.question, []
        for horizon in question.horizons if question.has_several_landmarks else ():
            cohort = self.of(None, None, horizon.landmark)
            n_cases = count_events(cohort, question.cause, horizon.time)
            n_competing = count_events(cohort, None, horizon.time) - n_cases
            n_lost = np.count_nonzero((cohort.event == 0) & (cohort.time < horizon.time))
            counts = count_subjects(cohort), n_cases, n_competing, n_lost
            rows.append((horizon.landmark, horizon.time, *counts))
        return pd.DataFrame(sorted(rows), columns=COLUMNS["landmarks"])

    def _count_lost(self, until: float) -> int:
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
        part: Part | None,
        cause: int | None,
        at: Mapping[str, Any],
        size: int,
    ) -> dict[str, Ints]:
        """Count subjects and events for each of a quantity's `size` rows, whose axis is `at`."""
        ends = at.get("time", at.get("until", np.full(size, np.inf)))
        counts, starts = np.zeros((3, size), int), at.get("landmark", at.get("since"))
        for landmark in [None] if starts is None else set(starts.tolist()):
            if (key := (subgroup, part, landmark, cause)) not in self._cases:
                cohort = self.of(subgroup, part, landmark)
                self._cases[key] = count_subjects(cohort), _event_times(cohort, cause)
            n_subjects, cases = self._cases[key]
            rows = slice(None) if landmark is None else starts == landmark
            counts[0, rows], counts[2, rows] = n_subjects, len(cases)
            counts[1, rows] = cases.searchsorted(ends[rows], "right")
        return dict(zip(("n_subjects", "n_events", "n_events_ever"), counts, strict=True))


def _subjects(cohort: Cohort) -> Ints:
    return cohort.rows if cohort.subject is None else cohort.subject


def count_subjects(cohort: Cohort) -> int:
    return int(np.count_nonzero(np.bincount(_subjects(cohort))))


def _event_times(cohort: Cohort, cause: int | None) -> Floats:
    """Return the time of each event of this cause, or of any cause if that is None."""
    return cohort.time[cohort.event > 0 if cause is None else cohort.event == cause]


def count_events(cohort: Cohort, cause: int | None, until: float = np.inf) -> int:
    return int(np.count_nonzero(_event_times(cohort, cause) <= until))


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


def _follow_up(cohort: Cohort, landmark: float | None) -> tuple[float | None, float]:
    """Return its median by the reverse Kaplan-Meier curve, if that has one, and the longest."""
    last = _last_rows(cohort)
    time, censored = _time_observed(cohort, landmark)[last], cohort.event[last] == 0
    order = time_order(time, censored)
    is_halved = ProductLimit(np.ones(len(time)), censored[order]).survival[1:] <= 0.5
    median = float(time[order[is_halved.argmax()]]) if is_halved.any() else None
    return median, float(time.max(initial=0))


def numbers_at_risk(cohort: Cohort, horizons: list[Floats]) -> pd.DataFrame:
    """Count those at risk at each metric's horizons, and at the round times of its plot."""
    ticks = [round_times(times.max()) for times in horizons if times.size]
    times = np.unique(np.concatenate([np.empty(0), *horizons, *ticks]))
    # Those who enter at time 0 are at risk from just after it.
    counts = count_controls(cohort, np.maximum(times, np.finfo(float).tiny), and_failing=True)
    return pd.DataFrame({"time": times, "n_at_risk": counts})
