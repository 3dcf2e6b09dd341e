"""A table of visits and a table of outcomes, merged into start/stop rows."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .arrays import Floats, Ints
from .coding import warn_of_one_and_two
from .columns import as_amounts, as_array, as_column, as_numbers, refuse_lazy
from .fields import column_names
from .messages import listed, shown, warn, which_rows
from .target import make_target
from .typing import Frame
from .warning_classes import InputWarning

# Visits in years, beside follow-up in days, cover less than this share of it.
_LEAST_SPAN = 0.015


def merge_visits(
    visits: Frame | Mapping[Any, Any],
    outcomes: Frame | Mapping[Any, Any],
    *,
    subject: Hashable,
    visit_time: Hashable,
    time: Hashable,
    event: Hashable,
    censored: Any = None,
    causes: Any = None,
) -> tuple[pd.DataFrame, NDArray[np.void]]:
    """Turn visits and outcomes into covariates and a target with a row for each stretch of time.

    A value holds from its visit to the next, and never before it. A missing value is carried
    forward from an earlier visit. Follow-up starts at time 0, where the latest values from then or
    before hold.

    Parameters
    ----------
    visits : DataFrame or dict of columns
        A row for each visit, in any order. Two rows for one subject and time are merged if they
        agree in every value that both have, and are otherwise refused.
    outcomes : DataFrame or dict of columns
        A row for each subject, with any covariates that do not change. A subject who has visits
        and no outcome is refused.
    subject : column name
        The subject's id, in both tables.
    visit_time : column name
        The time of the visit, in `visits`, on the clock of `time`.
    time, event : column name
        When follow-up ended and how, in `outcomes`. Copies of them in `visits` stay out of ``X``.
    censored, causes : optional
        How `event` is coded, as in :func:`make_target`.

    Returns
    -------
    X : DataFrame
        All the other columns of both tables, by subject in the order of `outcomes`, then by time.
    y : structured array
        ``event``, ``time``, ``entry`` and ``subject``, for the same rows.

    Warns
    -----
    InputWarning
        If visits are left out because they are at or after the end of follow-up; and if subjects
        have no visit by time 0, so that their first row has missing values.

    References
    ----------
    Therneau TM, Grambsch PM (2000). Modeling Survival Data: Extending the Cox Model. Springer.

    Examples
    --------
    >>> from sksurv_tdroc import merge_visits
    >>> visits = {"id": [1, 1, 2], "day": [0, 30, 0], "marker": [1.5, 2.5, 0.7]}
    >>> outcomes = {"id": [1, 2], "end": [50, 80], "died": [1, 0], "age": [61, 48]}
    >>> columns = {"subject": "id", "visit_time": "day", "time": "end", "event": "died"}
    >>> X, y = merge_visits(visits, outcomes, **columns)
    >>> X
       marker  age
    0     1.5   61
    1     2.5   61
    2     0.7   48
    >>> y.tolist()
    [(False, 30.0, 0.0, 1), (True, 50.0, 30.0, 1), (False, 80.0, 0.0, 2)]
    """
    measured = _as_frame(visits, "visits", {"subject": subject, "visit_time": visit_time})
    fixed = _as_frame(outcomes, "outcomes", {"subject": subject, "time": time, "event": event})
    ids, owner = _match_subjects(measured[subject], fixed[subject])
    end = as_amounts(fixed[time], f"outcomes[{time!r}]")
    if (is_empty := end == 0).any():
        raise ValueError(
            f"outcomes[{time!r}] is 0 in {which_rows(is_empty)}, and a row must have some length. "
            "Give those subjects a small positive time, or remove them from both tables."
        )
    coding = {"causes": causes} if censored is None else {"causes": causes, "censored": censored}
    codes = make_target(end, fixed[event], **coding)["event"]
    if censored is None and causes is None:  # the rows before the last will hide this with zeros
        warn_of_one_and_two(codes, "outcomes")
    when = as_column(as_numbers(measured[visit_time], f"visits[{visit_time!r}]"), "visit_time")

    fixed = fixed.drop(columns=[subject, time, event])
    measured = measured.drop(columns=[subject, visit_time, time, event], errors="ignore")
    measured = _without_copies_of_fixed(measured, fixed, owner)
    is_late = when >= end[owner]
    if is_late.any():
        warn(
            f"{is_late.sum():,} of {len(when):,} visits are at or after the end of their subject's "
            f"follow-up, the first that of subject {shown(ids[owner[is_late][0]])}. They are left "
            f"out. If that is not expected, check that {visit_time!r} and {time!r} share a clock.",
            InputWarning,
        )
    if 0 < when.max(initial=0) < _LEAST_SPAN * np.median(end):
        warn(
            f"The last visit is at time {when.max():g}, and half of the subjects are followed for "
            f"{np.median(end):g} or more. Check that {visit_time!r} and {time!r} have one unit.",
            InputWarning,
        )
    values, owner, entry = _values_over_time(
        measured[~is_late], owner[~is_late], when[~is_late], ids
    )

    is_last = np.r_[owner[1:] != owner[:-1], True]
    stop = np.where(is_last, end[owner], np.roll(entry, -1))
    X = pd.concat([values, fixed.iloc[owner].reset_index(drop=True)], axis=1)
    y = make_target(stop, codes[owner] * is_last, censored=0, entry=entry, subject=ids[owner])
    return X, y


def _as_frame(table: Any, name: str, needed: Mapping[str, Any]) -> pd.DataFrame:
    refuse_lazy(table, name)
    if (columns := column_names(table)) is None:
        raise TypeError(f"{name} must be a data frame or a dict of columns; got {table!r:.60}.")
    for option, column in needed.items():
        if column not in columns:
            raise ValueError(
                f"{option}={shown(column)} is not a column of {name}, which has {listed(columns)}."
            )
    if len(set(needed.values())) < len(needed) or len(set(columns)) < len(columns):
        raise ValueError(f"{listed(needed)} must be different columns of {name}, each named once.")
    if not isinstance(table, pd.DataFrame):
        has_converter = hasattr(table, "to_pandas")
        table = table.to_pandas() if has_converter else pd.DataFrame({c: table[c] for c in columns})
    return table.reset_index(drop=True)


def _match_subjects(of_visits: pd.Series, of_outcomes: pd.Series) -> tuple[NDArray[Any], Ints]:
    """Return the ids, and for each visit the position of its subject among them."""
    ids = as_array(of_outcomes, "The subject in outcomes")
    if not len(ids):
        raise ValueError("outcomes has no rows.")
    if (is_repeated := of_outcomes.duplicated().to_numpy()).any():
        raise ValueError(
            f"outcomes has several rows for the subjects {listed(pd.unique(ids[is_repeated]))}. It "
            "needs one for each; values that change belong in visits."
        )
    visitors = as_array(of_visits, "The subject in visits")
    owner: Ints = pd.Index(ids).get_indexer(visitors)
    if (owner < 0).any():
        raise ValueError(
            f"The subjects {listed(pd.unique(visitors[owner < 0]))} have visits and no outcome; "
            f"outcomes has ids such as {listed(ids[:3])}. Add their outcomes, or remove the visits."
        )
    return ids, owner


def _without_copies_of_fixed(
    measured: pd.DataFrame, fixed: pd.DataFrame, owner: Ints
) -> pd.DataFrame:
    """A column that both tables have is kept once, provided that it is the same."""
    shared = [column for column in measured if column in fixed]
    for column in shared:
        is_known = measured[column].notna().to_numpy()
        ours, theirs = (
            measured[column].to_numpy()[is_known],
            fixed[column].to_numpy()[owner[is_known]],
        )
        if pd.isna(theirs).any() or (ours != theirs).any():
            raise ValueError(
                f"Both tables have the column {shown(column)}, with different values. Rename one, "
                "such as the value at baseline, or drop it."
            )
    return measured.drop(columns=shared)


def _values_over_time(
    measured: pd.DataFrame, owner: Ints, when: Floats, ids: NDArray[Any]
) -> tuple[pd.DataFrame, Ints, Floats]:
    """Return the values that hold from each change on, with the subject and time of that change."""
    by_visit = measured.groupby([owner, when])
    if len(owner) > by_visit.ngroups and (conflicts := by_visit.nunique() > 1).any(axis=None):
        (position, at), column = conflicts.any(axis=1).idxmax(), conflicts.any(axis=0).idxmax()
        raise ValueError(
            f"Subject {shown(ids[position])} has several visits at time {at:g} that disagree, as "
            f"in the column {shown(column)}. Keep one of them, or average them."
        )
    if unseen := np.setdiff1d(np.arange(len(ids)), owner[when <= 0]).tolist():
        warn(
            f"{len(unseen):,} of {len(ids):,} subjects have no visit by time 0, such as "
            f"{listed(ids[unseen[:3]])}. Until their first, the values of visits are missing in X. "
            "Use an imputer in the model, or landmarks after those first visits.",
            InputWarning,
        )
    merged = by_visit.first()
    starts = pd.MultiIndex.from_arrays([np.arange(len(ids)), np.zeros(len(ids))])
    changes = merged.index.union(starts).sort_values()
    values = merged.reindex(changes).groupby(level=0).ffill()
    is_followed = changes.get_level_values(1) >= 0
    owner, entry = (changes.get_level_values(k)[is_followed].to_numpy() for k in (0, 1))
    return values[is_followed].reset_index(drop=True), owner.astype(np.intp), entry.astype(float)


merge_visits.__module__ = "sksurv_tdroc"
