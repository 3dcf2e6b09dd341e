"""The arguments of a comparison, read once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.arrays import Floats, Ints
from .._data.cohort import read_weights, sort_target
from .._data.columns import as_array, as_column, check_same_length, check_same_row_order
from .._data.rows import count_rows, take_column
from .._data.target import Target, read_groups, read_target
from .._models.fitting import for_scoring, is_model
from .question import Question, read_question
from .ready import given_values, read_ready

_MOST_LABELS = 100


class Settings(NamedTuple):
    """How a study is analysed. `seed` was drawn from the user's `random_state`."""

    reference: Any
    correction: str | None
    asymptotic: bool
    confidence_level: float
    n_resamples: int
    random_state: Any
    seed: int
    n_jobs: int | None
    progress: bool


class Labelled(NamedTuple):
    """`codes` gives each row's position in `labels`."""

    labels: list[Any]
    codes: Ints


@dataclass(frozen=True, kw_only=True)
class Study:
    """`y` and `groups` are as the user passed them."""

    models: dict[Any, Any]
    question: Question
    settings: Settings
    X: Any
    y: Any
    target: Target
    weight: Floats | None
    groups: Any
    subgroups: Labelled

    def weights(self, rows: Ints) -> Floats | None:
        return None if self.weight is None else self.weight[rows]

    def kept_together(self, rows: Ints) -> Any:
        """Return what a search on these rows must not split: groups, or else repeated subjects."""
        if self.groups is not None:
            return np.asarray(self.groups)[rows]
        subject = self.target.subject
        return None if subject is None or subject.max() + 1 == len(subject) else subject[rows]


def read_study(
    models: Mapping[Any, Any],
    X: Any,
    y: Any,
    settings: Settings,
    *,
    groups: Any,
    by: Any,
    weight: Any,
    **asked: Any,
) -> Study:
    """`asked` holds the options of the question."""
    ready = {f"models[{name!r}]": given_values(m) for name, m in models.items() if not is_model(m)}
    check_same_row_order(
        {"y": y, "X": X, "sample_weight": weight, "groups": groups, "by": by, **ready}
    )
    for model in models.values():
        y = for_scoring(model, y, X)
    target = read_target(y, "y")
    _check_covariates(models, X, len(target))
    if groups is not None:
        target = replace(target, cluster=read_groups(groups, target))
    weight = read_weights(weight, target, "y")
    cohort = sort_target(target, weight)
    if cohort.unit is not None and cohort.unit.min() == cohort.unit.max():
        name = "subject" if groups is None else "group"
        raise ValueError(f"All rows have the same {name}, and uncertainty needs at least two.")

    question = read_question(models, target, cohort, weight, **asked)
    return Study(
        models={
            name: model if is_model(model) else read_ready(name, model, question, len(target))
            for name, model in models.items()
        },
        question=question,
        settings=settings,
        X=X,
        y=y,
        target=target,
        weight=weight,
        groups=groups,
        subgroups=Labelled([], np.empty(0, int))
        if by is None
        else _read_labels(by, "by", X, target),
    )


def _check_covariates(models: Mapping[Any, Any], X: Any, n_rows: int) -> None:
    if X is None and any(is_model(model) for model in models.values()):
        raise ValueError("X is None, but some models are estimators; pass their covariates.")
    if X is not None and count_rows(X) != n_rows:
        raise ValueError(
            f"X has {count_rows(X)} rows and y has {n_rows}; they must be the same rows."
        )


def _read_labels(given: Any, name: str, X: Any, target: Target) -> Labelled:
    if isinstance(given, str | int | np.integer):
        given = take_column(X, given, name)
    values = as_column(as_array(given, name), name)
    check_same_length({"y": target.time, name: values})
    is_ordered = isinstance(getattr(given, "dtype", None), pd.CategoricalDtype)
    codes, labels = pd.factorize(given if is_ordered else values, sort=True)
    if len(labels) > _MOST_LABELS:
        raise ValueError(
            f"{name} has {len(labels):,} distinct values, and the limit is {_MOST_LABELS} "
            "subgroups. Group a continuous variable first, as with pandas.cut."
        )
    return Labelled(labels.tolist(), codes)
