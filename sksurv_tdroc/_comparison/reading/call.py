"""A call of ``compare_models``, checked and divided into the study and its models."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._data.arrays import Floats
from ..._data.cohort import read_weights, sort_target
from ..._data.columns import as_amounts, check_same_length, check_same_row_order
from ..._data.horizons import AT_ENTRY
from ..._data.messages import held_back
from ..._data.repeated_rows import Use, warn_of_repeated_rows
from ..._data.rows import count_rows
from ..._data.scores import DeferredScores
from ..._data.target import Target, read_groups, read_target
from ..._model_selection.scorer_base import Scorer
from ..._models.fitting import for_scoring, is_model, is_refitted
from ..._models.parts import is_by_landmark
from ..._models.wrappers import core
from ..._table.procedure import Provenance, Settings
from ..._table.question import Output, Question, as_option
from ..designs.given_splits import read_fold_labels
from ..fitting.given import GivenValues, read_given_values, unwrapped
from ..out_of_fold import OutOfFold
from ..study import Evaluator, Labelled, Study
from .question import QuestionOptions, Reading, read_question
from .row_labels import name_of_labels, read_labels


class RowOptions(NamedTuple):
    """The arguments that have a value for each row, as they were passed."""

    sample_weight: Any
    fit_weight: Any
    groups: Any
    by: Any
    sites: Any


class Call(NamedTuple):
    study: Study
    #: By name: an estimator, a fitted model, or GivenValues. An OutOfFold has its first fit here.
    models: dict[Any, Any]
    out_of_fold: dict[Any, OutOfFold]
    #: How to read the models, for each of the question's requests.
    scorers: dict[Any, Scorer]


def read_call(
    models: Mapping[Any, Any],
    X: Any,
    y: Any,
    options: QuestionOptions,
    by_row: RowOptions,
    settings: Settings,
) -> Call:
    brought = {name: model for name, model in models.items() if isinstance(model, OutOfFold)}
    # For all that is read from a model before it predicts, one of its fits stands for the rest.
    models = {**models, **{name: _fit_or_values(model) for name, model in brought.items()}}
    given = {f"models[{name!r}]": unwrapped(m) for name, m in models.items() if not is_model(m)}
    folds = {f"models[{name!r}].fold": model.fold for name, model in brought.items()}
    check_same_row_order({"y": y, "X": X, **by_row._asdict(), **given, **folds})
    for model in models.values():
        y = for_scoring(model, y, X)
    target = read_target(y, "y")
    _check_covariates(models, X, len(target))
    if by_row.groups is not None:
        target = replace(target, cluster=read_groups(by_row.groups, target))
    weight = read_weights(by_row.sample_weight, target, "y")
    cohort = sort_target(target, weight)
    if cohort.unit is not None and cohort.unit.min() == cohort.unit.max():
        unit = "subject" if by_row.groups is None else "group"
        raise ValueError(f"All rows have the same {unit}, and uncertainty needs at least two.")

    # The rows are checked once, here, and not again by each metric in each fold.
    as_passed, target = target, replace(target, source=None)
    reading = read_question(options, models.values(), target, cohort, weight)
    question = reading.question
    at_entry = question.landmark == AT_ENTRY
    warn_of_repeated_rows(
        as_passed, weight, {"X": X, **given}, Use.REPORT, starts_at_entry=at_entry
    )
    if options.censoring is not None:
        _try_censoring(reading, X, target, weight)
    subgroups = Labelled([], np.empty(0, int))
    if by_row.by is not None:
        subgroups = read_labels(by_row.by, "by", X, target)
    for name, model in models.items():
        if not is_model(model):
            tested = (
                read_fold_labels(brought[name].fold, "fold").codes >= 0 if name in brought else None
            )
            models[name] = read_given_values(
                f"models[{name!r}]", model, question, len(target), tested
            )
    study = Study(
        question=question,
        settings=settings,
        provenance={name: _provenance(model, name in brought) for name, model in models.items()},
        X=X,
        y=y,
        groups=by_row.groups,
        censoring=reading.censoring,
        target=target,
        weight=weight,
        fit_weight=_read_fit_weight(by_row.fit_weight, target),
        subgroups=subgroups,
        subgroup_name=name_of_labels(by_row.by, subgroups),
        sites=None if by_row.sites is None else read_labels(by_row.sites, "sites", X, target),
        evaluators=_evaluators(question, reading.scorers),
    )
    return Call(study, models, brought, reading.scorers)


def _fit_or_values(out_of_fold: OutOfFold) -> Any:
    fits = out_of_fold.fits
    return out_of_fold.predictions if fits is None else fits[0]


def _provenance(model: Any, is_out_of_fold: bool) -> Provenance:
    if isinstance(model, GivenValues):
        return Provenance(is_model=False, is_trained=is_out_of_fold, are_risks=model.are_risks)
    is_trained = is_out_of_fold or is_refitted(model)
    return Provenance(True, is_trained, is_by_landmark=is_by_landmark(core(model)))


def _evaluators(question: Question, scorers: Mapping[Any, Scorer]) -> dict[Any, Evaluator]:
    evaluators: dict[Any, Evaluator] = {m: scorers[m].evaluate_scores for m in question.metrics}
    for horizon in question.horizons if Output.SCORES in scorers else ():
        landmark = {} if horizon.landmark is None else {"landmark": as_option(horizon.landmark)}
        at_horizon = scorers[Output.SCORES].changed(times=horizon.time, **landmark)
        evaluators[Output.SCORES, horizon] = at_horizon.evaluate_scores
    return evaluators


def _check_covariates(models: Mapping[Any, Any], X: Any, n_rows: int) -> None:
    if X is None and any(is_model(model) for model in models.values()):
        raise ValueError("X is None, but some models are estimators; pass their covariates.")
    if X is not None and count_rows(X) != n_rows:
        raise ValueError(
            f"X has {count_rows(X)} rows and y has {n_rows}; they must be the same rows."
        )


def _try_censoring(reading: Reading, X: Any, target: Target, weight: Floats | None) -> None:
    """Fit a censoring model once, so that it fails before any other model has been fitted."""
    if is_model(reading.censoring) and X is None:
        raise ValueError("censoring= is a model, and X is None; pass its covariates as X.")
    scorer = next(
        scorer
        for scorer in reversed(reading.scorers.values())
        if scorer.metric_options().get("censoring") is not None
    )
    try:
        with held_back(Warning):
            constant = DeferredScores(lambda times: np.zeros((len(target), len(times))))
            scorer.evaluate_scores(constant, X, target, weight)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"censoring= must be a target, or a survival model for X. {error}") from error


def _read_fit_weight(given: Any, target: Target) -> Floats | None:
    if given is None:
        return None
    weight = as_amounts(given, "fit_weight")
    check_same_length({"y": target.time, "fit_weight": weight})
    if not weight.any():
        raise ValueError("fit_weight is 0 in every row; give some rows a positive weight.")
    return weight
