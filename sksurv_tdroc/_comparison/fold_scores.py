"""Fitting and scoring one model on one fold."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._data.arrays import Ints
from .._data.rows import take_rows
from .._data.target import read_target
from .._model_selection.scorer_base import Scorer
from .._models.fitting import fit_copy, is_model, takes_kernel
from .._results.curve import Curve
from .._results.result import Estimate


class Split(NamedTuple):
    train: Ints | None
    test: Ints


class FoldResult(NamedTuple):
    """One metric of one model on one fold: its number, and its curve if it has one."""

    number: Estimate
    curve: Curve | None


@dataclass(frozen=True)
class Study:
    """All that the tasks of a comparison share."""

    models: dict[Any, Any]
    scorers: dict[Any, Scorer]
    X: Any
    y: Any
    sample_weight: Any
    #: What a nested search must keep together, if anything: the groups, or else the subjects.
    groups: Any
    splits: list[Split]
    n_resamples: int
    seed: int


def evaluate_on_fold(study: Study, task: tuple[Any, int]) -> dict[Any, FoldResult | str]:
    """Return each metric's result, or else the error that prevented it."""
    name, fold = task
    model, (train, test) = study.models[name], study.splits[fold]
    X: Any = None if study.X is None else take_rows(study.X, test)
    try:
        if is_model(model) and train is not None:
            X_train = take_rows(study.X, train)
            if takes_kernel(model):
                X_train, X = (np.asarray(kernel)[:, train] for kernel in (X_train, X))
            y, groups = take_rows(study.y, train), study.groups
            groups = None if groups is None else groups[train]
            model = fit_copy(model, X_train, read_target(y, "y"), y, groups)
    except Exception as error:  # whatever a user's model raises is reported, not fatal
        return dict.fromkeys(study.scorers, _describe(error))
    results: dict[Any, FoldResult | str] = {}
    for metric, scorer in study.scorers.items():
        try:
            results[metric] = _score(study, scorer, model, X, fold)
        except Exception as error:
            results[metric] = _describe(error)
    return results


def _score(study: Study, scorer: Scorer, model: Any, X: Any, fold: int) -> FoldResult:
    test = study.splits[fold].test
    y = take_rows(study.y, test)
    weight = None if study.sample_weight is None else study.sample_weight[test]
    if is_model(model):
        result = scorer.evaluate(model, X, y, weight)
    else:
        result = scorer.evaluate_scores(model[test], X, y, weight)
    if not result.has_uncertainty:
        # All models draw the same resamples of a fold, so that their differences are paired.
        result = result.bootstrap(
            study.n_resamples, random_state=study.seed + fold, n_jobs=1, progress=False
        )
    scored = (
        FoldResult(result.mean(), result) if isinstance(result, Curve) else FoldResult(result, None)
    )
    for part in filter(None, scored):
        _ = part.standard_error  # worked out here, in parallel, and kept by the result
    return scored


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
