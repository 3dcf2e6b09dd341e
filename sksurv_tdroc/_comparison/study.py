"""The arguments of a comparison, read once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.cohort import Cohort, read_weights, sort_target
from .._data.columns import as_numbers, check_same_row_order
from .._data.rows import count_rows
from .._data.score_labels import check_score_labels
from .._data.target import Target, read_target
from .._model_selection.folds import SurvivalKFold
from .._model_selection.scorer_base import Scorer
from .._models.fitting import for_scoring, is_model, is_refitted
from .scoring import default_cause, default_scoring, read_scoring
from .splits import Split, choose_splitter, make_splits, read_groups


@dataclass(frozen=True)
class Study:
    """All that the tasks of a comparison share. `y` and `groups` are as the user passed them."""

    models: dict[Any, Any]
    scorers: dict[Any, Scorer]
    X: Any
    y: Any
    target: Target
    cohort: Cohort
    weight: Floats | None
    groups: Any
    #: The name of the splitter, if there is one.
    splitter: str | None
    splits: list[Split]

    def is_trained(self, model: Any) -> bool:
        """Tell whether the model of this name is fitted in the folds."""
        return self.splits[0].train is not None and is_refitted(self.models[model])

    def weights(self, rows: Ints) -> Floats | None:
        return None if self.weight is None else self.weight[rows]

    def kept_together(self, rows: Ints) -> Any:
        """Return what a search on these rows must not split: groups, or else repeated subjects."""
        if self.groups is not None:
            return np.asarray(self.groups)[rows]
        subject = self.target.subject
        return None if subject is None or subject.max() + 1 == len(subject) else subject[rows]


def read_study(
    models: Mapping[Any, Any], X: Any, y: Any, *, scoring: Any, cv: Any, groups: Any, weight: Any
) -> Study:
    ready = {f"models[{name!r}]": model for name, model in models.items() if not is_model(model)}
    check_same_row_order({"y": y, "X": X, "sample_weight": weight, "groups": groups, **ready})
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

    if scoring is None:
        scorers = default_scoring(cohort, default_cause(models, cohort))
    else:
        scorers = read_scoring(scoring)
    scorers = {name: scorer.with_named_horizons(target, weight) for name, scorer in scorers.items()}
    read = {
        name: model if is_model(model) else _read_ready(name, model, scorers, len(target))
        for name, model in models.items()
    }
    splitter = choose_splitter(cv, target, any_refitted=any(map(is_refitted, read.values())))
    splits = make_splits(splitter, X, y, groups, target)
    label = (
        type(splitter).__name__
        if hasattr(cv, "split") or isinstance(splitter, SurvivalKFold)
        else None
    )
    return Study(read, scorers, X, y, target, cohort, weight, groups, label, splits)


def _check_covariates(models: Mapping[Any, Any], X: Any, n_rows: int) -> None:
    if X is None and any(is_model(model) for model in models.values()):
        raise ValueError("X is None, but some models are estimators; pass their covariates.")
    if X is not None and count_rows(X) != n_rows:
        raise ValueError(
            f"X has {count_rows(X)} rows and y has {n_rows}; they must be the same rows."
        )


def _read_ready(model: Any, given: Any, scorers: dict[Any, Scorer], n_rows: int) -> Floats:
    name = f"models[{model!r}]"
    scores = as_numbers(given, name)
    if len(scores) != n_rows:
        raise ValueError(
            f"{name} has shape {scores.shape} and y has shape ({n_rows},); ready scores need one "
            "row for each row of y."
        )
    for scorer in scorers.values():
        check_score_labels(given, getattr(scorer, "times", None), name)
        if not scorer.higher_is_risk:
            raise ValueError(
                f"higher_is_risk=False cannot apply to {name}: in ready scores, higher always "
                "means higher risk. Negate them, and leave higher_is_risk at 'auto'."
            )
    return scores
