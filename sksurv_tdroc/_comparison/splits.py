"""The training and test rows of a comparison."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import check_cv

from .._data.arrays import Ints
from .._data.options import check_choice
from .._data.target import Target
from .._model_selection.folds import SurvivalKFold

_FOLDS = 5


class Split(NamedTuple):
    """`train` is None where models are scored as they are."""

    train: Ints | None
    test: Ints


def choose_splitter(cv: Any, target: Target, *, any_refitted: bool) -> Any:
    """Return the splitter that `cv` stands for; None for "prefit"."""
    if isinstance(cv, str):
        check_choice("cv, if it is text,", cv, ("auto", "prefit"))
        if cv == "prefit" or not any_refitted:
            return None
        n_groups = _FOLDS if target.cluster is None else int(target.cluster.max()) + 1
        return SurvivalKFold(min(_FOLDS, n_groups))
    if cv is None or isinstance(cv, Integral):
        return SurvivalKFold(_FOLDS if cv is None else int(cv))
    return check_cv(cv)


def make_splits(splitter: Any, X: Any, y: Any, groups: Any, target: Target) -> list[Split]:
    rows = np.arange(len(target))
    if splitter is None:
        return [Split(None, rows)]
    y = target if type(splitter) is SurvivalKFold else y
    pairs = splitter.split(rows[:, None] if X is None else X, y, groups)
    splits = [Split(rows[train], rows[test]) for train, test in pairs]
    if not splits:
        raise ValueError("cv gave no splits; if it is a generator, it may be used up.")
    units = {"subject": rows if target.subject is None else target.subject, "group": target.cluster}
    for fold, (train, test) in enumerate(splits):
        for name, unit in units.items():
            if unit is not None and np.isin(unit[test], unit[train]).any():
                raise ValueError(
                    f"In fold {fold}, cv puts rows of one {name} in both the training and the "
                    "test set. Use SurvivalKFold, or a group splitter with groups=."
                )
    return splits
