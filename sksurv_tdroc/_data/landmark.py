"""The cohort of those still at risk after a landmark time."""

from dataclasses import replace

import numpy as np

from .arrays import Bools, Floats, Ints
from .cohort import Cohort, sort_target
from .horizons import AT_ENTRY
from .messages import warn, which_rows
from .target import Target
from .warning_classes import InputWarning


def at_landmark(cohort: Cohort, landmark: float | None, name: str = "y_true") -> Cohort:
    """Return one row per subject at risk just after `landmark`, followed to its outcome.

    The result's `rows` point into `cohort`, at the rows that hold just after the landmark. With
    AT_ENTRY these are each subject's first, and times become lengths of follow-up.
    """
    if landmark is None:
        _refuse_late_entry(cohort, name)
        return cohort
    start = _first_entry(cohort) if landmark == AT_ENTRY else landmark
    rows = np.flatnonzero(holds_at(start, cohort.entry, cohort.time))
    outcome = _outcome_rows(cohort, rows, landmark)
    time = cohort.time[outcome]
    if landmark == AT_ENTRY and cohort.entry is not None:
        time = time_between(cohort.entry[rows], time)
    followed = Target(cohort.event[outcome], time, entry=None, subject=None)
    survivors = sort_target(followed, cohort.weight[rows])
    return replace(survivors, rows=rows[survivors.rows], n_input=len(cohort))


def holds_at(landmark: Floats | float, entry: Floats | None, time: Floats) -> Bools:
    """Mark the rows that are at risk just after a landmark."""
    return time > landmark if entry is None else (entry <= landmark) & (time > landmark)


def followed_from(cohort: Cohort, landmark: float | None) -> Cohort:
    """Return those at a landmark, if any, as a cohort of its own, made from the same input."""
    if landmark is None:
        return cohort
    survivors = at_landmark(cohort, landmark)
    subject, cluster = (
        None if unit is None else unit.take(survivors.rows)
        for unit in (cohort.subject, cohort.cluster)
    )
    rows = cohort.rows.take(survivors.rows)
    return replace(survivors, rows=rows, n_input=cohort.n_input, subject=subject, cluster=cluster)


def time_between(start: Floats, stop: Floats) -> Floats:
    """Subtract without the rounding that would put 70.3 - 60.3 on either side of 10."""
    digits = 11 - int(np.floor(np.log10(stop.max(initial=np.finfo(float).eps))))
    lengths: Floats = (stop - start).round(digits)
    return lengths


def _first_entry(cohort: Cohort) -> Floats | float:
    if cohort.entry is None or cohort.subject is None:
        return AT_ENTRY if cohort.entry is None else cohort.entry
    first = np.full(cohort.subject.max() + 1, np.inf)
    np.minimum.at(first, cohort.subject, cohort.entry)
    return first.take(cohort.subject)


def _outcome_rows(cohort: Cohort, rows: Ints, landmark: float) -> Ints:
    """Find each subject's first event after the landmark, or else its last row."""
    if cohort.entry is None or cohort.subject is None:
        return rows
    outcome = np.zeros(cohort.subject.max() + 1, dtype=np.intp)
    np.maximum.at(outcome, cohort.subject, np.arange(len(cohort)))
    events = np.flatnonzero((cohort.event > 0) & (cohort.time > landmark))
    np.minimum.at(outcome, cohort.subject[events], events)
    return outcome.take(cohort.subject[rows])


def warn_of_visits_without_subject(cohort: Cohort) -> None:
    if cohort.entry is None or cohort.subject is not None:
        return
    entries, n_entering = np.unique(cohort.entry[cohort.entry > 0], return_counts=True)
    lost = cohort.time[cohort.event == 0]
    if (lost.searchsorted(entries, "right") - lost.searchsorted(entries) >= n_entering).all():
        warn(
            "Every late row of y_true starts where a censored one ends, as visits do, but there is "
            "no subject column, so each visit's end counts as a loss to follow-up. For visits, "
            "pass make_target(..., subject=...).",
            InputWarning,
        )


def _refuse_late_entry(cohort: Cohort, name: str) -> None:
    if cohort.entry is not None:
        late = np.zeros(cohort.n_input, dtype=bool)
        late[cohort.rows] = cohort.entry > 0
        raise ValueError(
            f"{name} has start/stop rows or delayed entry ({which_rows(late)}), and a measure by "
            "a horizon needs one starting point. Pass landmark= to follow those at risk at that "
            "time, landmark='entry' to follow each from its own entry, or use "
            "incident_dynamic_auc."
        )
