"""Who was followed, and for how long. Rows of positive weight count, without their weights."""

import numpy as np
import pandas as pd

from .._counting.product_limit import ProductLimit
from .._counting.risk_sets import count_controls
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, sort_target
from .._plotting.over_time import round_times
from .._report import words
from .designs.design import Design
from .question import Question


class Cohorts:
    """The whole cohort, and each subgroup by its code."""

    def __init__(self, design: Design) -> None:
        study, codes = design.study, design.study.subgroups.codes
        self._cause, self.whole = study.question.cause, sort_target(study.target, study.weight)
        members = (np.flatnonzero(codes == code) for code in range(len(study.subgroups.labels)))
        self._subgroups = [sort_target(study.target.take(r), study.weights(r)) for r in members]

    def counts(self, subgroup: int | None, size: int) -> dict[str, Ints]:
        cohort = self.whole if subgroup is None else self._subgroups[subgroup]
        return {
            "n_subjects": np.full(size, count_subjects(cohort)),
            "n_events_ever": np.full(size, count_events(cohort, self._cause)),
        }


def _subjects(cohort: Cohort) -> Ints:
    return cohort.rows if cohort.subject is None else cohort.subject


def count_subjects(cohort: Cohort) -> int:
    return int(np.count_nonzero(np.bincount(_subjects(cohort))))


def count_events(cohort: Cohort, cause: int | None, until: float = np.inf) -> int:
    is_case = cohort.event > 0 if cause is None else cohort.event == cause
    return int(np.count_nonzero(is_case & (cohort.time <= until)))


def describe_cohort(cohort: Cohort, question: Question) -> dict[str, str]:
    n_subjects, causes = count_subjects(cohort), cohort.causes()
    horizon, unit = question.horizon, question.unit
    by = words.moment(horizon, unit, 4)
    counts = {"Subjects": n_subjects}
    if cohort.cluster is not None:
        counts["Groups"] = len(np.unique(cohort.cluster))
    if n_subjects != len(cohort):
        counts["Rows"] = len(cohort)
    for cause in causes:
        name = "Events" if len(causes) == 1 else f"Events of cause {cause}"
        if horizon < np.inf:
            counts[f"{name} by {by}"] = count_events(cohort, cause, horizon)
        counts[name] = count_events(cohort, cause)
    last = np.arange(len(cohort))
    if cohort.entry is not None:  # only a subject's last row ends its follow-up
        last = np.sort(len(cohort) - 1 - np.unique(_subjects(cohort)[::-1], return_index=True)[1])
    censored, time = cohort.event[last] == 0, cohort.time[last]
    if horizon < np.inf:
        counts[f"Censored before {by}"] = int((censored & (time < horizon)).sum())
    counts["Censored"] = int(censored.sum())
    halved = ProductLimit(np.ones(len(last)), censored).survival[1:] <= 0.5
    median = words.duration(time[halved.argmax()], unit) if halved.any() else "not reached"
    return {name: f"{count:,}" for name, count in counts.items()} | {
        "Median follow-up (reverse Kaplan-Meier)": median,
        "Longest follow-up": words.duration(time[-1], unit),
    }


def numbers_at_risk(cohort: Cohort, horizons: list[Floats]) -> pd.DataFrame:
    """Count those at risk at each metric's horizons, and at the round times of its plot."""
    ticks = [round_times(own.max()) for own in horizons if own.size]
    times = np.unique(np.concatenate([np.empty(0), *horizons, *ticks]))
    # Those who enter at time 0 are at risk from just after it.
    counts = count_controls(cohort, np.maximum(times, np.finfo(float).tiny), and_failing=True)
    return pd.DataFrame({"time": times, "n_at_risk": counts})
