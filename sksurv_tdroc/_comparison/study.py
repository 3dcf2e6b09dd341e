"""The arguments of a comparison, read once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.cohort import read_weights, sort_target
from .._data.columns import as_amounts, check_same_length, check_same_row_order
from .._data.horizons import AT_ENTRY
from .._data.messages import held_back
from .._data.repeated_rows import Use, warn_of_repeated_rows
from .._data.rows import count_rows
from .._data.same_outcome import is_one_person_each
from .._data.scores import DeferredScores
from .._data.target import Target, read_groups, read_target
from .._model_selection.landmark_risks import Outcomes
from .._models.fitting import for_scoring, is_model
from .fitting.given import given_values, read_ready
from .question import Question
from .reading.asking import Options, read_question
from .reading.row_labels import Labelled as Labelled
from .reading.row_labels import name_of_labels, read_labels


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
    fit_weight: Floats | None
    groups: Any
    subgroups: Labelled
    #: The name of the column that the subgroups come from, if it is one and has a name.
    subgroup_name: str | None
    sites: Labelled | None

    @cached_property
    def causes(self) -> list[int]:
        return Outcomes.of(self.target).causes

    @cached_property
    def person(self) -> Ints | None:
        """Each row's group or subject, if the rows of each show one outcome several times.

        It is None for families, paired organs and recurrent events, whose events all count.
        """
        units = (unit for unit in (self.target.cluster, self.target.subject) if unit is not None)
        return next((unit for unit in units if is_one_person_each(self.target, unit)), None)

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
    asked: Options,
    settings: Settings,
    *,
    groups: Any,
    by: Any,
    sites: Any,
    sample_weight: Any,
    fit_weight: Any,
) -> Study:
    ready = {f"models[{name!r}]": given_values(m) for name, m in models.items() if not is_model(m)}
    labels = {"groups": groups, "by": by, "sites": sites}
    weights = {"sample_weight": sample_weight, "fit_weight": fit_weight}
    check_same_row_order({"y": y, "X": X, **weights, **labels, **ready})
    for model in models.values():
        y = for_scoring(model, y, X)
    target = read_target(y, "y")
    _check_covariates(models, X, len(target))
    if groups is not None:
        target = replace(target, cluster=read_groups(groups, target))
    weight = read_weights(sample_weight, target, "y")
    cohort = sort_target(target, weight)
    if cohort.unit is not None and cohort.unit.min() == cohort.unit.max():
        name = "subject" if groups is None else "group"
        raise ValueError(f"All rows have the same {name}, and uncertainty needs at least two.")

    # The rows are checked once, here, and not again by each metric in each fold.
    as_passed, target = target, replace(target, source=None)
    question = read_question(models, target, cohort, weight, asked)
    at_entry = question.landmark == AT_ENTRY
    warn_of_repeated_rows(
        as_passed, weight, {"X": X, **ready}, Use.REPORT, starts_at_entry=at_entry
    )
    if asked.censoring is not None:
        _try_censoring(question, X, target, weight)
    subgroups = Labelled([], np.empty(0, int)) if by is None else read_labels(by, "by", X, target)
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
        fit_weight=None if fit_weight is None else _read_fit_weight(fit_weight, target),
        groups=groups,
        subgroups=subgroups,
        subgroup_name=name_of_labels(by, subgroups),
        sites=None if sites is None else read_labels(sites, "sites", X, target),
    )


def _check_covariates(models: Mapping[Any, Any], X: Any, n_rows: int) -> None:
    if X is None and any(is_model(model) for model in models.values()):
        raise ValueError("X is None, but some models are estimators; pass their covariates.")
    if X is not None and count_rows(X) != n_rows:
        raise ValueError(
            f"X has {count_rows(X)} rows and y has {n_rows}; they must be the same rows."
        )


def _try_censoring(question: Question, X: Any, target: Target, weight: Floats | None) -> None:
    """A censoring model that cannot be fitted is to be found out before any other is."""
    if is_model(question.censoring) and X is None:
        raise ValueError("censoring= is a model, and X is None; pass its covariates as X.")
    scorer = next(
        reader
        for reader in reversed(question.readers.values())
        if getattr(reader, "censoring", None) is not None
    )
    try:
        with held_back(Warning):
            flat = DeferredScores(lambda times: np.zeros((len(target), len(times))))
            scorer.evaluate_scores(flat, X, target, weight)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"censoring= must be a target, or a survival model for X. {error}") from error


def _read_fit_weight(given: Any, target: Target) -> Floats:
    weight = as_amounts(given, "fit_weight")
    check_same_length({"y": target.time, "fit_weight": weight})
    if not weight.any():
        raise ValueError("fit_weight is 0 in every row; give some rows a positive weight.")
    return weight
