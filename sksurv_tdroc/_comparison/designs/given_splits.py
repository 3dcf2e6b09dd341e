"""Splits that are settled before a report is made: by fold labels, or by an earlier report."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._data.arrays import Ints
from ..._data.columns import as_column
from ..._data.messages import listed, shown, warn, which_rows
from ..._data.tensors import without_tensors
from ..._data.warning_classes import InputWarning
from ..predictions import Split
from ..study import Labelled


class GivenSplits(NamedTuple):
    splits: list[Split]
    names: Sequence[Any]
    #: What the report says of the splitter that made them, if that is known.
    splitter_facts: dict[str, Any] | None = None


def are_labels(cv: Any) -> bool:
    """Tell a column of fold labels from a splitter, or from pairs of training and test rows."""
    if isinstance(cv, str) or hasattr(cv, "get_n_splits") or not hasattr(cv, "__len__"):
        return False
    if isinstance(cv, list | tuple):
        return (len(cv) > 0 and not hasattr(cv[0], "__iter__")) or _begins_with_text(cv)
    shape = getattr(cv, "shape", None)
    if shape is None:
        return isinstance(cv, range) or hasattr(cv, "to_pylist")
    return len(shape) == 1 or tuple(shape[1:]) == (1,)


def _begins_with_text(values: Sequence[Any]) -> bool:
    return len(values) > 0 and isinstance(values[0], str)


def read_fold_labels(given: Any, name: str) -> Labelled:
    """Return the labels in their sorted order. A row without one has the code -1."""
    is_list = isinstance(given, list | tuple)
    values = np.array(given, dtype=object) if is_list else np.asarray(without_tensors(given))
    if values.ndim == 0:
        raise TypeError(f"{name} must hold the label of each row's test fold; got {shown(given)}.")
    codes, labels = pd.factorize(as_column(values, name), sort=True)
    if labels.dtype.kind == "M":  # tolist() would turn these into nanoseconds
        labels = np.datetime_as_string(labels, unit="auto")
    return Labelled(labels.tolist(), codes)


def splits_from_labels(folds: Labelled, name: str, n_rows: int) -> GivenSplits:
    """Each fold is tested in turn, by models that are fitted to all the others."""
    check_fold_length(folds.codes, name, n_rows)
    if (is_missing := folds.codes < 0).any():
        raise ValueError(
            f"{name} is missing in {which_rows(is_missing)}. Give every row a fold. If some rows "
            "are only for training, state the splits as cv=, by a splitter or a Backtest."
        )
    if len(folds.labels) < 2:
        raise ValueError(
            f"{name} has only the label {listed(folds.labels)}, and folds need at least two. For "
            "predictions on one held-out set, pass them as they are, with cv='prefit'."
        )
    if len(folds.labels) == n_rows:
        raise ValueError(
            f"{name} has another label in every row, and a fold of one row cannot be scored. It "
            "must hold each row's test fold, and not its id."
        )
    if training := [k for k in folds.labels if str(k).lower() in ("train", "training")]:
        raise ValueError(
            f"{name} has the label {listed(training)}, and each label would be tested in turn. For "
            "one held-out set, pass cv=PredefinedSplit(np.where(is_training, -1, 0))."
        )
    if folds.labels[0] == -1:
        warn(
            f"{name} has the label -1, which is tested like any other fold. If it marks rows that "
            "are only for training, pass cv=PredefinedSplit(labels), and give an OutOfFold NaN in "
            "place of -1.",
            InputWarning,
        )
    splits = [
        Split(np.flatnonzero(folds.codes != code), np.flatnonzero(folds.codes == code))
        for code in range(len(folds.labels))
    ]
    return GivenSplits(splits, folds.labels)


def check_fold_length(codes: Ints, name: str, n_rows: int) -> None:
    if len(codes) != n_rows:
        raise ValueError(
            f"{name} has {len(codes):,} fold labels, and y has {n_rows:,} rows. It needs the test "
            "fold of each row of y, in the same order."
        )
