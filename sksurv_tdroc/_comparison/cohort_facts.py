"""Who was followed, and for how long. Rows of positive weight count, without their weights."""

import numpy as np
import pandas as pd

from .._counting.product_limit import ProductLimit
from .._counting.risk_sets import count_controls
from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort
from .._plotting.over_time import round_times
from .._report import words


def _subjects(cohort: Cohort) -> Ints:
    return cohort.rows if cohort.subject is None else cohort.subject


def count_subjects(cohort: Cohort) -> int:
    return int(np.count_nonzero(np.bincount(_subjects(cohort))))


def count_events(cohort: Cohort, cause: int | None, until: float = np.inf) -> int:
    is_case = cohort.event > 0 if cause is None else cohort.event == cause
    return int(np.count_nonzero(is_case & (cohort.time <= until)))


def describe_cohort(cohort: Cohort, horizon: float | None, unit: str | None) -> dict[str, str]:
    """`horizon` is the last time that the metrics look at, if there is one."""
    n_subjects, causes = count_subjects(cohort), cohort.causes()
    by = "" if horizon is None else words.moment(horizon, unit, 4)
    counts = {"Subjects": n_subjects}
    if cohort.cluster is not None:
        counts["Groups"] = len(np.unique(cohort.cluster))
    if n_subjects != len(cohort):
        counts["Rows"] = len(cohort)
    for cause in causes:
        name = "Events" if len(causes) == 1 else f"Events of cause {cause}"
        if horizon is not None:
            counts[f"{name} by {by}"] = count_events(cohort, cause, horizon)
        counts[name] = count_events(cohort, cause)
    last = np.arange(len(cohort))
    if cohort.entry is not None:  # only a subject's last row ends its follow-up
        last = np.sort(len(cohort) - 1 - np.unique(_subjects(cohort)[::-1], return_index=True)[1])
    censored, time = cohort.event[last] == 0, cohort.time[last]
    if horizon is not None:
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
