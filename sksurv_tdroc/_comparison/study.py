"""Reading the models, scorers and splits of a comparison."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from .._data.cohort import Cohort, read_cause
from .._data.columns import as_numbers
from .._data.messages import listed
from .._data.options import check_choice
from .._data.rows import count_rows
from .._data.target import Target
from .._model_selection.folds import SurvivalKFold
from .._model_selection.scorer_base import Scorer
from .._model_selection.scorers import (
    CompetingRiskAUCScorer,
    ConcordanceScorer,
    CumulativeDynamicAUCScorer,
    IncidentDynamicAUCScorer,
)
from .._models.fitting import is_model
from .._models.wrappers import own_cause
from .fold_scores import Split


def read_models(models: Mapping[Any, Any], X: Any, n_rows: int) -> dict[Any, Any]:
    if X is None and any(is_model(model) for model in models.values()):
        raise ValueError("X is None, but some models are estimators; pass their covariates.")
    if X is not None and count_rows(X) != n_rows:
        raise ValueError(
            f"X has {count_rows(X)} rows and y has {n_rows}; they must be the same rows."
        )
    read = dict(models)
    for name, model in models.items():
        if not is_model(model):
            read[name] = as_numbers(model, f"models[{name!r}]")
            if len(read[name]) != n_rows:
                raise ValueError(
                    f"models[{name!r}] has shape {read[name].shape} and y has shape ({n_rows},); "
                    "ready scores need one row for each row of y."
                )
    return read


def default_scoring(models: Mapping[Any, Any], cohort: Cohort, y: Any) -> dict[Any, Scorer]:
    causes, cause = cohort.causes(), None
    if len(causes) > 1:
        named = {own_cause(model) for model in models.values()} - {None}
        if len(named) > 1:
            raise ValueError(
                f"The models are for different causes, {listed(named)}. Say which to compare them "
                "on, as in scoring=CompetingRiskAUCScorer(cause=1)."
            )
        # Codes 1 and 2 alone are more likely R's coding than two causes and no censoring, so
        # no cause is assumed for them, and read_cause says so.
        if named:
            cause = named.pop()
        elif not (causes == [1, 2] and cohort.event.all()):
            cause = causes[0]
        cause = read_cause(cohort, cause, y)
    auc: Scorer = CumulativeDynamicAUCScorer()
    if cohort.entry is not None:
        auc = IncidentDynamicAUCScorer(cause=cause)
    elif cause is not None:
        auc = CompetingRiskAUCScorer(cause=cause)
    return {_name(scorer): scorer for scorer in (ConcordanceScorer(cause=cause), auc)}


def _name(scorer: Scorer) -> str:
    cause = getattr(scorer, "cause", None)
    return scorer.__name__ + ("" if cause is None else f"_cause_{cause}")


def read_scoring(scoring: Any) -> dict[Any, Scorer]:
    if isinstance(scoring, Scorer):
        return {_name(scoring): scoring}
    if (
        isinstance(scoring, Mapping)
        and scoring
        and all(isinstance(s, Scorer) for s in scoring.values())
    ):
        return dict(scoring)
    raise TypeError(
        "scoring must be one of this package's scorers, such as ConcordanceScorer(), or a dict of "
        f"them; got {scoring!r:.80}."
    )


def groups_for_searches(groups: Any, target: Target) -> Any:
    """Return what a nested search must keep together: the groups, or else repeated subjects."""
    if groups is not None:
        return np.asarray(groups)
    repeated = target.subject is not None and target.subject.max() + 1 < len(target.time)
    return target.subject if repeated else None


def read_splits(cv: Any, X: Any, y: Any, groups: Any, target: Target) -> list[Split]:
    rows = np.arange(len(target.time))
    if isinstance(cv, str):
        check_choice("cv, if it is text,", cv, ("prefit",))
        if groups is not None:
            raise ValueError("cv='prefit' makes no folds, so it cannot use groups; leave it out.")
        return [Split(None, rows)]
    splitter = (
        SurvivalKFold(int(cv))
        if isinstance(cv, Integral)
        else check_cv(SurvivalKFold() if cv is None else cv)
    )
    pairs = list(splitter.split(rows[:, None] if X is None else X, y, groups))
    if not pairs:
        raise ValueError("cv gave no splits; if it is a generator, it may be used up.")
    subject = rows if target.subject is None else target.subject
    for fold, (train, test) in enumerate(pairs):
        if np.isin(subject[test], subject[train]).any():
            raise ValueError(
                f"In fold {fold}, cv puts rows of one subject in both the training and the test "
                "set. Use SurvivalKFold, or a group splitter with groups=."
            )
    return [Split(rows[train], rows[test]) for train, test in pairs]
