"""Comparing models by cross-validation, or on held-out data."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from sklearn.exceptions import FitFailedWarning

from .._data.cohort import read_weights, sort_target
from .._data.columns import check_same_row_order
from .._data.messages import listed, warn
from .._data.options import check_choice, read_confidence_level, read_count
from .._data.target import read_target
from .._models.fitting import is_model
from .._models.targets import for_scoring
from .._parallel import run_tasks
from .._report.report import ModelComparison
from .._results.bootstrap import draw_seed
from .fold_scores import FoldResult, Study, evaluate_on_fold
from .methods_text import describe_cohort, describe_methods
from .pooling import Pooling
from .study import (
    default_scoring,
    groups_for_searches,
    read_models,
    read_scoring,
    read_splits,
)


def compare_models(
    models: Mapping[Any, Any],
    X: Any,
    y: Any,
    *,
    scoring: Any = None,
    cv: Any = 5,
    reference: Any = None,
    correction: str | None = "nadeau_bengio",
    confidence_level: float = 0.95,
    groups: Any = None,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    progress: bool = True,
    n_resamples: int = 200,
    random_state: Any = 0,
) -> ModelComparison:
    """Find which model discriminates best, at which horizons, and whether the difference is real.

    Parameters
    ----------
    models : dict
        Maps names to estimators, pipelines or searches, or to arrays of ready risk scores.
    X : array-like of shape (n, n_features)
        The covariates; may be None if all models are ready scores.
    y : structured array, DataFrame or dict of columns
        The target. Models of scikit-survival, hazardous, comprisk and XGBoost each get it in
        their own form.
    scoring : scorer or dict of scorers, optional
        This package's scorers. By default, the concordance and the AUC that fits the target.
    cv : int, splitter, iterable of splits or "prefit", default=5
        An integer means :class:`SurvivalKFold`. "prefit" scores fitted models on held-out `X`, `y`.
    reference : name, optional
        The model that the others are compared with; the first by default.
    correction : "nadeau_bengio" or None, default="nadeau_bengio"
        Widens the errors for the overlap of training sets. None speaks only of these fitted models,
        as "prefit" always does.
    confidence_level : float, default=0.95
        The level of all intervals.
    groups : array-like of shape (n,), optional
        Passed to the splitter and to nested searches, which otherwise get the target's subjects.
        Standard errors cluster by subject, not by these.
    sample_weight : array-like of shape (n,), optional
        Weights for the metrics. Models are fitted without them.
    n_jobs : int, optional
        The number of joblib workers over models and folds.
    progress : bool, default=True
        Whether to show a bar after a few seconds.
    n_resamples : int, default=200
        Bootstrap resamples per fold, for methods without an analytic error.
    random_state : int, RandomState, Generator or None, default=0
        Fixes those resamples.

    Returns
    -------
    ModelComparison
        A model that fails on a fold is left out with a warning, and listed in ``failures``.
    """
    check_choice("correction", correction, ("nadeau_bengio", None))
    level = read_confidence_level(confidence_level)
    if not isinstance(models, Mapping) or not models:
        raise TypeError(
            f"models must be a dict from names to models or scores; got {models!r:.80}."
        )
    reference = next(iter(models)) if reference is None else reference
    if reference not in models:
        raise ValueError(f"reference={reference!r} is not among the models: {listed(models)}.")
    scores = {f"models[{name!r}]": m for name, m in models.items() if not is_model(m)}
    check_same_row_order(
        {"y": y, "X": X, "sample_weight": sample_weight, "groups": groups, **scores}
    )
    for model in models.values():
        y = for_scoring(model, y)
    target = read_target(y, "y")
    weight = read_weights(sample_weight, target, "y")
    cohort = sort_target(target, weight)
    scorers = default_scoring(models, cohort, y) if scoring is None else read_scoring(scoring)
    scorers = {name: s.with_named_horizons(target, weight) for name, s in scorers.items()}
    if scores and not all(scorer.higher_is_risk for scorer in scorers.values()):
        raise ValueError(
            f"higher_is_risk=False cannot apply to {next(iter(scores))}: in ready scores, higher "
            "always means higher risk. Negate them, and leave higher_is_risk at 'auto'."
        )
    study = Study(
        read_models(models, X, len(target.time)),
        scorers,
        X,
        y,
        weight,
        groups_for_searches(groups, target),
        read_splits(cv, X, y, groups, target),
        read_count("n_resamples", n_resamples, 2),
        draw_seed(random_state),
    )
    results, failures = _run(study, n_jobs, progress)
    corrected = correction is not None and study.splits[0].train is not None
    pooling = Pooling(results, study.splits, corrected, level)
    methods, references = describe_methods(study, pooling, cohort, cv)
    return ModelComparison(
        scores=pooling.scores(),
        differences=pooling.differences(reference),
        curves=pooling.curves(),
        curve_differences=pooling.curve_differences(reference),
        failures=failures,
        reference=reference,
        confidence_level=level,
        n_splits=len(study.splits),
        cohort=describe_cohort(cohort),
        methods=methods,
        references=references,
    )


def _run(
    study: Study, n_jobs: int | None, progress: bool
) -> tuple[dict[tuple[Any, Any], list[FoldResult]], pd.DataFrame]:
    """Return the results of each metric and model that worked on all folds, and the failures."""
    tasks = [(model, fold) for fold in range(len(study.splits)) for model in study.models]
    answers = run_tasks(
        evaluate_on_fold, study, tasks, n_jobs=n_jobs, progress=progress, label="Models and folds"
    )
    results: dict[tuple[Any, Any], list[FoldResult]] = {
        (metric, model): [] for metric in study.scorers for model in study.models
    }
    failures = []
    for (model, fold), answer in zip(tasks, answers, strict=True):
        for metric, result in answer.items():
            if isinstance(result, str):
                failures.append((metric, model, fold, result))
            else:
                results[metric, model].append(result)
    # A mean over the remaining folds would not be comparable with the other models'.
    results = {key: folds for key, folds in results.items() if len(folds) == len(study.splits)}
    first_errors = {model: (fold, error) for _, model, fold, error in reversed(failures)}
    summary = " ".join(
        f"Model {model!r} failed on fold {fold} with {error}"
        for model, (fold, error) in reversed(first_errors.items())
    )
    if not results:
        raise ValueError(f"No model could be scored on every fold. {summary}")
    if failures:
        warn(f"Some results are left out; see the report's failures. {summary}", FitFailedWarning)
    return results, pd.DataFrame(failures, columns=["metric", "model", "fold", "error"])
