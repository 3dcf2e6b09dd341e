"""Looking through a call's columns and indexes for an id that nobody declared."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .arrays import Ints
from .fields import column_names, find_fields
from .same_outcome import FEWEST_REPEATS, are_restarted_landmarks, behaves_as_id
from .target import Target
from .tensors import without_tensors

# Ids stand at either end of a wide table, such as one of genes, so the middle is passed over.
_COLUMNS_AT_EACH_END = 30
# In a larger cohort, a column is first tried on about this many rows.
_SAMPLE_SIZE = 1000

# This matches a whole name in lower case, without its punctuation and spaces.
_PERSON = "u?subj(?:ect)?|pat(?:ient)?|person|participant|individual"
_SUBJECT_NAME = re.compile(f"(?:id)?(?:{_PERSON})(?:id|no|nr|num|number)?|pt?id")


class HiddenId(NamedTuple):
    """`where` names the column or index, for a message. `label` numbers its values from 0."""

    where: str
    label: Ints


class _Candidate(NamedTuple):
    where: str
    values: Any
    may_be_a_time: bool = True


def find_ids(target: Target, rows: Ints | None, inputs: Mapping[str, Any]) -> Iterator[HiddenId]:
    """Yield the columns and indexes whose equal values go with equal outcomes.

    `inputs` are by the names of their arguments. Only `rows` are looked at, or all if it is None.
    """
    looked_at = target if rows is None else target.take(rows)
    if not len(sample := _sample_with_ties(looked_at)):
        return
    sampled, places = looked_at.take(sample), sample if rows is None else rows[sample]
    for candidate in _candidates(inputs, len(target)):
        if len(sample) < len(looked_at) and _read_as_id(candidate, places, sampled) is None:
            continue
        if (label := _read_as_id(candidate, rows, looked_at)) is not None:
            yield HiddenId(candidate.where, label)


def find_ids_of_restarted_landmarks(
    target: Target, rows: Ints | None, inputs: Mapping[str, Any]
) -> Iterator[HiddenId]:
    """Yield the columns and indexes whose equal values go with one event, seen from landmarks.

    The arguments are those of `find_ids`.
    """
    if target.entry is not None:
        return
    looked_at = target if rows is None else target.take(rows)
    sample = _random_sample(looked_at)
    sampled, places = looked_at.take(sample), sample if rows is None else rows[sample]
    for candidate in _candidates(inputs, len(target)):
        if len(sample) < len(looked_at):
            label = _number(_take(candidate.values, places))
            if not are_restarted_landmarks(sampled, label, is_sample=True):
                continue
        label = _number(_take(candidate.values, rows))
        if are_restarted_landmarks(looked_at, label):
            yield HiddenId(candidate.where, label)


def find_named_subjects(y: Any, name: str, size: int, rows: Ints | None) -> Iterator[HiddenId]:
    """Yield the target's ignored columns that repeat and are named for a person.

    Where a person's rows have different outcomes, as two eyes do, the name is all the evidence.
    """
    for column in _ignored_columns(y, name):
        letters = re.sub(r"[\W_]", "", str(column).casefold())
        if _SUBJECT_NAME.fullmatch(letters) and _is_column(y[column], size):
            values = _take(y[column], rows)
            label = _number(values)
            n_values = len(np.unique(label[~pd.isna(values)]))
            if n_values > 2 and label.max() + 1 < len(label):  # two values are patient or control
                yield HiddenId(f"the column {column!r} of {name}", label)


def _ignored_columns(y: Any, name: str) -> list[Any]:
    names = column_names(y) or []
    if len(names) <= 2:
        return []
    used = find_fields(y, name).values()
    return [column for column in names if column not in used]


def _candidates(inputs: Mapping[str, Any], size: int) -> Iterator[_Candidate]:
    for name, value in inputs.items():
        for candidate in chain(_indexes(name, value), _columns(name, value)):
            if _is_column(candidate.values, size):
                yield candidate


def _columns(name: str, value: Any) -> Iterator[_Candidate]:
    names = _ignored_columns(value, name) if name in ("y", "y_true") else column_names(value)
    if names is not None:
        for place in _both_ends(len(names)):
            yield _Candidate(f"the column {names[place]!r} of {name}", value[names[place]])
    elif isinstance(value, np.ndarray) and value.ndim == 2 and name == "X":
        for place in _both_ends(value.shape[1]):
            yield _Candidate(f"column {place} of {name}", value[:, place])
    elif isinstance(value, np.ndarray) and value.ndim == 2 and value.shape[1]:
        yield _Candidate(name, value[:, -1])  # a score's columns all tell the same
    else:
        yield _Candidate(name, value)


def _both_ends(n_columns: int) -> list[int]:
    first = range(min(n_columns, _COLUMNS_AT_EACH_END))
    return [*first, *range(max(n_columns - _COLUMNS_AT_EACH_END, len(first)), n_columns)]


def _indexes(name: str, value: Any) -> Iterator[_Candidate]:
    if isinstance(value, Mapping):
        value = next(iter(value.values()), None)
    if not isinstance(value, pd.Series | pd.DataFrame) or isinstance(value.index, pd.RangeIndex):
        return
    for level in range(value.index.nlevels):
        index = value.index.get_level_values(level)
        yield _Candidate(f"the index of {name}", index, may_be_a_time=index.name is not None)


def _is_column(values: Any, size: int) -> bool:
    if isinstance(values, list | tuple) or hasattr(values, "to_pylist"):  # or one of Arrow's
        return len(values) == size
    return getattr(values, "shape", None) in ((size,), (size, 1))


def _take(values: Any, rows: Ints | None) -> Any:
    """Return some rows of a column as an array, however faulty: nobody asked for it to be read."""
    if rows is not None and isinstance(values, pd.Series | pd.Index):
        return np.asarray(values.take(rows))  # text is slow to convert, so it is cut first
    if isinstance(values, list | tuple):
        array = np.fromiter(values, dtype=object, count=len(values))
    else:
        array = np.asarray(without_tensors(values)).ravel()
    return array if rows is None else array[rows]


def _number(values: Any) -> Ints:
    """Number the distinct values from 0. Each missing value is a label of its own."""
    try:
        label: Ints = pd.factorize(values)[0]
    except (TypeError, ValueError, NotImplementedError):  # such as a list in each cell
        return np.arange(len(values))
    is_missing = label < 0
    label[is_missing] = label.max() + 1 + np.arange(is_missing.sum())
    return label


def _sample_with_ties(target: Target) -> Ints:
    """Choose rows that would show an id; none if too few events are tied for there to be one."""
    events = np.flatnonzero(target.event > 0)
    if len(events) < 2 * FEWEST_REPEATS:
        return events[:0]
    time = target.time[events]
    if len(events) > _SAMPLE_SIZE:
        # All the events of a stretch of time, so that no row is taken without its copies.
        spread = np.sort(time[:: len(events) // _SAMPLE_SIZE])
        middle, reach = len(spread) // 2, _SAMPLE_SIZE * len(spread) // (2 * len(events))
        is_taken = (time >= spread[middle - reach]) & (time <= spread[middle + reach])
        events, time = events[is_taken], time[is_taken]
    if np.count_nonzero(np.diff(np.sort(time)) == 0) < FEWEST_REPEATS:
        return events[:0]
    if len(target) <= 2 * _SAMPLE_SIZE:
        return np.arange(len(target))
    # Rows from all of follow-up show up a covariate, whose values recur with other outcomes.
    is_chosen = np.zeros(len(target), dtype=bool)
    is_chosen[events] = is_chosen[:: len(target) // _SAMPLE_SIZE] = True
    return np.flatnonzero(is_chosen)


def _random_sample(target: Target) -> Ints:
    """Choose enough events for some hundreds of pairs to be one person's, and as many others."""
    if len(target) <= 2 * _SAMPLE_SIZE:
        return np.arange(len(target))
    generator, chosen = np.random.default_rng(0), []
    for rows in (np.flatnonzero(target.event > 0), np.flatnonzero(target.event == 0)):
        size = max(_SAMPLE_SIZE, int(20 * np.sqrt(len(rows))))
        chosen.append(generator.choice(rows, min(size, len(rows)), replace=False))
    return np.concatenate(chosen)


def _read_as_id(candidate: _Candidate, rows: Ints | None, outcomes: Target) -> Ints | None:
    """Return the labels of these rows, whose outcomes are given, if they behave as an id."""
    values = _take(candidate.values, rows)
    label = _number(values)
    if len(label) - label.max() <= FEWEST_REPEATS or not behaves_as_id(outcomes, label):
        return None
    if candidate.may_be_a_time and _follows_the_time(values, outcomes):
        return None
    return label


def _follows_the_time(values: Any, outcomes: Target) -> bool:
    """Notice the time in another unit, a date of death, or anything else that is made from it."""
    for cause in np.unique(outcomes.event[outcomes.event > 0]):
        is_case = (outcomes.event == cause) & ~pd.isna(values)
        try:
            steps = np.diff(outcomes.time[is_case][np.argsort(values[is_case])])
        except TypeError:  # numbers and text together have no order
            return False
        if (steps > 0).any() and (steps < 0).any():
            return False
    return True
