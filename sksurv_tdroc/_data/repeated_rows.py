"""Warnings about rows that are counted as people, although several of them are one person."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .hidden_ids import HiddenId, find_ids, find_ids_of_restarted_landmarks, find_named_subjects
from .messages import warn
from .same_outcome import (
    are_copies,
    are_stacked_landmarks,
    holds_copies_together,
    is_one_person_each,
    number_of_copies,
)
from .target import WAYS_TO_SCORE_A_STACK, Target
from .warning_classes import InputWarning


class Use(Enum):
    """What the rows are for, which decides what harm copies do and what mends it."""

    #: An estimate with its standard error.
    METRIC = auto()
    #: A bare number, perhaps of a test fold whose groups the caller has kept together.
    SCORE = auto()
    FOLDS = auto()
    REPORT = auto()


_HARM_AND_FIX = {
    Use.METRIC: "They count as independent subjects, so intervals are too narrow and p-values too "
    "small. Name each row's subject with make_target(..., subject=...).",
    Use.SCORE: "They count as independent subjects. In cross-validation, pass the subjects as "
    "groups= to SurvivalKFold or another group splitter, or a model is tested on subjects that it "
    "was fitted to. If you have, give each row a sample_weight of 1 / its subject's number of "
    "rows, or subjects with more rows count for more.",
    Use.FOLDS: "They are split between the folds, so a model is tested on subjects that it was "
    "fitted to, and even noise can score well. Pass each row's subject as groups=.",
    Use.REPORT: "They count as independent subjects, so intervals are too narrow, and a model that "
    "is fitted to some of a subject's rows and tested on others looks better than it is. Pass each "
    "row's subject as groups=.",
}
_IS_BARE_SCORE: ContextVar[bool] = ContextVar("is_bare_score", default=False)
_IS_IN_A_FIT: ContextVar[bool] = ContextVar("is_in_a_fit", default=False)


class _Rows(NamedTuple):
    """The rows of positive weight. `places` are their positions in the input; None for all."""

    target: Target
    weight: Floats | None
    places: Ints | None


class _Copies(NamedTuple):
    """Evidence that several rows are one person, although the call does not name that person."""

    #: A sentence for the warning.
    evidence: str
    #: Whether a person's rows are in several of the units that count as independent.
    are_split: bool
    #: Each row's person, if some column shows it and the rows repeat one time.
    person: Ints | None = None
    enter_at_landmarks: bool = False
    may_be_imputed: bool = False


@contextmanager
def bare_score() -> Iterator[None]:
    """Say that only the number will be kept of a metric that is called here, not its error."""
    token = _IS_BARE_SCORE.set(True)
    try:
        yield
    finally:
        _IS_BARE_SCORE.reset(token)


@contextmanager
def fitting_checked_rows() -> Iterator[None]:
    """Keep a search's scorers quiet: we have checked its rows, and may repeat them on purpose."""
    token = _IS_IN_A_FIT.set(True)
    try:
        yield
    finally:
        _IS_IN_A_FIT.reset(token)


def warn_of_repeated_rows(
    target: Target,
    weight: Floats | None,
    beside: Mapping[str, Any],
    use: Use,
    *,
    starts_at_entry: bool = False,
) -> None:
    """Warn if several rows are one person, and the call does not allow for that.

    `beside` holds the call's other inputs with a value per row, by name. `starts_at_entry` says
    that each row is followed from its own entry, which is the way to score stacked landmarks.
    """
    if target.source is None:  # these are some rows of a target that has been checked
        return
    if use is Use.METRIC and _IS_BARE_SCORE.get():
        use = Use.SCORE
    if use is Use.SCORE and _IS_IN_A_FIT.get():
        return
    name, y = target.source
    places = None if weight is None or weight.all() else np.flatnonzero(weight)
    rows = _Rows(target, weight, None)
    if weight is not None and places is not None:
        rows = _Rows(target.take(places), weight[places], places)

    problem = next(
        filter(None, _problems(rows, target, {name: y, **beside}, use, starts_at_entry)), None
    )
    if problem is not None:
        warn(problem, InputWarning)


def warn_of_split_copies(target: Target, X: Any, unit: Ints) -> None:
    """Warn if folds that keep each `unit` whole may still put one person on both sides."""
    warn_of_repeated_rows(replace(target, cluster=unit), None, {"X": X}, Use.FOLDS)


def _problems(
    rows: _Rows, target: Target, inputs: Mapping[str, Any], use: Use, starts_at_entry: bool
) -> Iterator[str | None]:
    """Yield what each kind of evidence shows, if anything, from the strongest to the weakest."""
    units = [unit for unit in (rows.target.cluster, rows.target.subject) if unit is not None]
    declared = next((unit for unit in units if are_copies(rows.target, unit)), None)
    if declared is not None:
        yield _harm_of_copies_kept_together(rows, declared, use, starts_at_entry)

    # One kind of copy may be kept together and another split, as with the tiles of several slides.
    kept_together = None
    for copies in _find_copies(rows, target, inputs, use):
        if copies.are_split:
            yield _harm_of_split_copies(rows, copies, use, starts_at_entry)
            break
        kept_together = kept_together or copies
    if kept_together is not None and declared is None:  # as with slides, in groups of hospitals
        if kept_together.person is not None:
            yield _harm_of_copies_kept_together(rows, kept_together.person, use, starts_at_entry)
        if kept_together.enter_at_landmarks and use is not Use.FOLDS and not starts_at_entry:
            yield _stacked_landmarks(f" {kept_together.evidence}")
        if use is Use.REPORT and not any(is_one_person_each(rows.target, unit) for unit in units):
            yield _harm_of_counting_rows(rows, kept_together)
    if target.subject is None:
        name, y = next(iter(inputs.items()))
        for named in find_named_subjects(y, name, len(target), rows.places):
            yield _harm_of_ignored_subject(rows, named)


def _find_copies(
    rows: _Rows, all_rows: Target, inputs: Mapping[str, Any], use: Use
) -> Iterator[_Copies]:
    """Yield the evidence of copies: first from columns that behave as ids, then from outcomes."""
    target, unit = rows.target, rows.target.unit
    for hidden_id in find_ids(all_rows, rows.places, inputs):
        person = hidden_id.label
        is_stack = _enter_at_several_times(target, person)
        yield _Copies(
            f"Rows with the same value of {hidden_id.where} have the same outcome, so these "
            f"{len(target):,} rows seem to be copies of {person.max() + 1:,} subjects.",
            _spans_units(person, target),
            person,
            enter_at_landmarks=is_stack,
            may_be_imputed=not is_stack and np.ptp(np.bincount(person)) == 0,
        )
    if are_stacked_landmarks(target):
        yield _Copies(
            "The events of the rows with one entry time recur in the rows with the next.",
            unit is None or not are_stacked_landmarks(target, within=unit),
            enter_at_landmarks=True,
        )
    if use is Use.SCORE:  # the other kinds change only the error, which is not kept
        return
    for hidden_id in find_ids_of_restarted_landmarks(all_rows, rows.places, inputs):
        yield _Copies(
            f"Rows with the same value of {hidden_id.where} have events at times that differ by "
            f"fixed gaps, so these {len(target):,} rows seem to be copies of "
            f"{hidden_id.label.max() + 1:,} subjects, followed from several landmarks.",
            _spans_units(hidden_id.label, target),
        )
    # A life table has each outcome once for every pattern of covariates, with counts as weights.
    is_weighted = rows.weight is not None and np.ptp(rows.weight) > 0
    if not is_weighted and (count := number_of_copies(target)) > 1:
        yield _Copies(
            f"Every outcome occurs {count} times, or a multiple of that, so these {len(target):,} "
            f"rows seem to be copies of {len(target) // count:,} subjects.",
            unit is None or not holds_copies_together(target, unit, count),
            may_be_imputed=True,
        )


def _harm_of_copies_kept_together(
    rows: _Rows, person: Ints, use: Use, starts_at_entry: bool
) -> str | None:
    """Errors and folds keep these rows together, but the estimate still counts each row."""
    if use is Use.FOLDS:
        return None
    if _enter_at_several_times(rows.target, person):
        return None if starts_at_entry else _stacked_landmarks("")
    if not _counts_unequally(person, rows.weight):
        return None
    n_rows = np.bincount(person)
    return (
        f"Each subject has one outcome, which is repeated in {n_rows.min()} to {n_rows.max()} "
        "rows, so subjects with more rows count for more. If the number of rows depends on the "
        "outcome, as that of slides or visits can, the results are biased. Keep one row per "
        "subject, or give each row a sample_weight of 1 / its subject's number of rows."
    )


def _harm_of_split_copies(
    rows: _Rows, copies: _Copies, use: Use, starts_at_entry: bool
) -> str | None:
    person = copies.person
    if person is not None and use in (Use.METRIC, Use.SCORE) and _is_a_resample(person):
        return None
    if copies.enter_at_landmarks:
        if use is not Use.FOLDS and not starts_at_entry:
            return _stacked_landmarks(f" {copies.evidence}")
    elif use is Use.SCORE and (person is None or not _counts_unequally(person, rows.weight)):
        return None

    sentences, unit = [copies.evidence], rows.target.unit
    if unit is not None and unit.max() + 1 < len(unit):
        argument = "subject=" if rows.target.cluster is None else "groups="
        sentences.append(f"What was passed as {argument} does not keep a subject's rows together.")
    sentences.append(_HARM_AND_FIX[use])
    if copies.may_be_imputed and use in (Use.METRIC, Use.REPORT):
        sentences.append(
            "If the copies are imputations, score each by itself and use pool_imputations."
        )
    return " ".join(sentences)


def _harm_of_counting_rows(rows: _Rows, copies: _Copies) -> str:
    fix = "Name each row's subject with make_target(..., subject=...), and keep the groups."
    if rows.target.entry is not None:
        fix = "Rows that overlap in time cannot share a subject=, so pass the subjects as groups=."
    return (
        f"{copies.evidence} The groups keep a subject's rows together, so intervals and folds "
        "allow for that. But a report's counts of subjects and events are counts of rows, and it "
        f"may not notice that events are few. {fix}"
    )


def _harm_of_ignored_subject(rows: _Rows, found: HiddenId) -> str | None:
    unit = rows.target.unit
    if unit is not None and not _count_varying(found.label, unit):
        return None
    return (
        f"T{found.where[1:]} looks like a subject with several rows, but is ignored, so all rows "
        "count as independent. Rename it 'subject' to use it, or leave it out of the target."
    )


def _stacked_landmarks(evidence: str) -> str:
    return (
        "The rows look like landmark data sets that were stacked, in which a subject is at risk in "
        f"several rows at once, and is counted in each of them.{evidence} {WAYS_TO_SCORE_A_STACK}"
    )


def _enter_at_several_times(target: Target, person: Ints) -> bool:
    """Tell stacked landmarks from plain copies of subjects with delayed entry."""
    return target.entry is not None and _often_varies(person, target.entry, target)


def _spans_units(person: Ints, target: Target) -> bool:
    """Tell whether a person's rows are in several of the units that count as independent."""
    return target.unit is None or _often_varies(person, target.unit, target)


def _often_varies(person: Ints, values: Floats | Ints, target: Target) -> bool:
    """Tell whether the values differ between the rows of more than a few of the cases.

    A few are allowed for, since `person` may come from a covariate that two people happen to share.
    """
    is_event = target.event > 0
    n_repeated = np.sum(np.bincount(person[is_event]) > 1)
    return bool(_count_varying(person[is_event], values[is_event]) > n_repeated / 10)


def _count_varying(label: Ints, values: Floats | Ints) -> int:
    """Count the labels whose rows do not all have the same value."""
    any_one = np.empty(label.max(initial=0) + 1, dtype=values.dtype)
    any_one[label] = values
    return len(np.unique(label[any_one[label] != values]))


def _counts_unequally(person: Ints, weight: Floats | None) -> bool:
    """Tell whether subjects with more rows carry more weight in all."""
    n_rows = np.bincount(person)
    if np.ptp(n_rows) == 0:
        return False
    # The slope is 1 without weights, and 0 once they are divided by the number of rows. Sampling
    # weights may be in them too, so the nearer of the two is taken.
    slope = np.polyfit(np.log(n_rows), np.log(np.bincount(person, weight)), 1)[0]
    return bool(slope > 0.5)


def _is_a_resample(person: Ints) -> bool:
    """Notice a user's own bootstrap, in which rows are repeated on purpose.

    Its rows are in random order, and the number of times that a subject is drawn is Poisson(1).
    """
    if (np.diff(person) >= 0).all():
        return False
    size, n_rows = len(person), np.bincount(person)
    # The subjects drawn never, once and twice, with their means and variances for each row.
    found = np.array([size - len(n_rows), np.sum(n_rows == 1), np.sum(n_rows == 2)])
    mean, variance = np.array([0.368, 0.368, 0.184]), np.array([0.097, 0.233, 0.116])
    return bool((np.abs(found - size * mean) < 4.5 * np.sqrt(size * variance)).all())
