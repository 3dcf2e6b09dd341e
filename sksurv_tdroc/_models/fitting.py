"""Fitting a copy of any model to our target, and what else a study asks about a model."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from .._data.arrays import Floats, Ints
from .._data.rows import take_rows
from .._data.target import Target, make_target
from .adapter import CURVES
from .adapters import adapter_for
from .adapters.scikit_survival import plain_cox_settings as plain_cox_settings
from .classes import comes_from
from .description import describe as describe
from .description import libraries as libraries
from .inner_folds import keeping_together, splitters_of_parts
from .refits import refit_options
from .weights import (
    MOST_REPEATS,
    repeated_rows,
    unweighted_part,
    warn_of_unweighted_parts,
    why_weights_fall_short,
)
from .weights import weight_option as weight_option
from .wrappers import is_search, layers, listed_wrapper


def is_model(value: Any) -> bool:
    """Tell a model from ready scores, or from a target."""

    def has_any(names: Iterable[str]) -> bool:
        return any(callable(getattr(value, name, None)) for name in names)

    if value is None:
        return False
    return has_any(("fit", "predict", *CURVES)) or has_any(adapter_for(value).synonyms)


def is_refitted(model: Any) -> bool:
    """Tell whether cross-validation trains anything in this model."""
    if isinstance(model, Pipeline):
        last = model.steps[-1][1]
        if is_model(last) and not isinstance(last, FrozenEstimator):
            return is_refitted(last)  # a model that stays needs the steps that it was trained on
        return any(is_refitted(step) for _, step in model.steps)
    return not isinstance(model, FrozenEstimator) and adapter_for(model).is_refitted(model)


def takes_kernel(model: Any) -> bool:
    """Tell whether the columns of X stand for the training rows."""
    return bool(getattr(input_tags(model), "pairwise", False))


def input_tags(model: Any) -> Any:
    """Return scikit-learn's tags for the model's input, or None if it has none."""
    try:
        return get_tags(model).input_tags if hasattr(model, "__sklearn_tags__") else None
    except AttributeError:  # a wrapper around a model from outside scikit-learn
        return None


def own_cause(model: Any) -> int | None:
    """Return the cause that a model's score is about, if it says."""
    causes = (adapter_for(layer).cause(layer) for layer in layers(model, guess=True))
    return next((cause for cause in causes if cause is not None), None)


def for_scoring(model: Any, y: Any, X: Any = None) -> Any:
    """Return a target that the metrics read. Only the model says that a sign means anything.

    If y is None, the labels are taken from X, provided that it is the library's own container.
    """
    if isinstance(y, Target) or not is_model(model):
        return y
    read = (adapter_for(layer).read_own_target(layer, y, X) for layer in layers(model, guess=True))
    return next((target for target in read if target is not None), y)


def copy_of(model: Any) -> Any:
    """Return an unfitted copy, or the model itself if it is used as it is."""
    if not is_refitted(model):
        return model
    if comes_from(model, "sksurv_tdroc") and hasattr(model, "estimator"):
        shell = copy.copy(model)
        shell.estimator = None
        return clone(shell).set_params(estimator=copy_of(model.estimator))
    if not isinstance(model, Pipeline):
        return adapter_for(model).copy(model)
    name, last = model.steps[-1]
    head = copy.copy(model)
    head.steps = [*model.steps[:-1], (name, "passthrough")]
    pipeline = clone(head)
    pipeline.steps[-1] = (name, copy_of(last))
    return pipeline


def fit_copy(
    model: Any,
    X: Any,
    target: Target,
    y: Any,
    groups: Any = None,
    options: dict[str, Any] | None = None,
    *,
    weight: Floats | None = None,
    rows: Ints | None = None,
) -> Any:
    """Return a fitted copy. `y` is the user's own form of `target`, for models we do not know.

    `groups` is what any splitter inside the model must keep together; `options` go to its fit.
    `weight` has a value for each row of X. `rows` are those to fit to, by default all; a row may be
    repeated, and no splitter inside the model parts its copies. A kernel has a column for each.
    """
    if not is_refitted(model):
        return model
    given, weighting = options or {}, {}
    if weight is not None:
        chosen = np.arange(len(target)) if rows is None else rows
        if (repeats := _repeats(model, weight[chosen])) is not None:
            rows = chosen[repeats]
        else:
            warn_of_unweighted_parts(model)
            if not (weight.all() or takes_kernel(model)):  # some libraries refuse a weight of 0
                rows = chosen[weight[chosen] > 0]
            weighting = {str(weight_option(model)): weight if rows is None else weight[rows]}
    if rows is not None:
        X, target, y = take_rows(X, rows), target.take(rows), take_rows(y, rows)
        groups = None if groups is None else np.asarray(groups)[rows]
        if target.entry is not None and target.subject is not None:
            target, y = _with_copies_apart(target, y, rows)
    options = refit_options(model, X, target, given | weighting, weight is not None)
    model = copy_of(model)
    # Routing would refuse an option that the model has not requested.
    routing = {"enable_metadata_routing": False} if options.keys() - given else {}
    with config_context(**routing), keeping_together(model, groups, options, rows) as passed:
        _fit(model, X, target, y, passed)
    return model


def _with_copies_apart(target: Target, y: Any, rows: Ints) -> tuple[Target, Any]:
    """One subject's start/stop rows may not overlap, so each copy becomes a subject of its own."""
    number = pd.Series(rows).groupby(rows).cumcount().to_numpy()
    if not number.any():
        return target, y
    assert target.subject is not None
    subject = pd.factorize(target.subject * (number.max() + 1) + number)[0]
    y = make_target(target.time, target.event, entry=target.entry, subject=subject)
    return replace(target, subject=subject), y


def check_fit_weight(model: Any, weight: Floats) -> None:
    """Raise, before any fit, if `fit_copy` could not fit the model with these weights."""
    if is_refitted(model):
        _repeats(model, weight)


def _repeats(model: Any, weight: Floats) -> Ints | None:
    """Return the repeated rows that stand for the weights; None if the model takes them itself."""
    if not weight.any():
        raise ValueError("The weights for fitting are 0 in every training row.")
    unweighted = unweighted_part(model)
    if not unweighted and not why_weights_fall_short(model):
        return None
    if (rows := repeated_rows(weight)) is None:
        obstacle = (
            f"these weights are not whole numbers with a mean of at most {MOST_REPEATS}, so rows "
            "cannot be repeated instead. Round them, or use"
        )
    elif takes_kernel(model):
        obstacle = "the rows of a precomputed kernel cannot be repeated instead. Use"
    elif splitters := splitters_of_parts(model):
        obstacle = f"the folds of {splitters[0]} would part the copies of a repeated row. Use"
    else:
        return rows
    if not unweighted:
        return None
    raise ValueError(
        f"{unweighted} takes no sample_weight, and {obstacle} a model that takes weights, such "
        "as RandomSurvivalForest or lifelines' CoxPHFitter."
    )


def with_best_settings(model: Any) -> Any:
    """Replace a fitted search, also at the end of a pipeline, by the model that it chose."""
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        model = copy.copy(model)
        model.steps = [*model.steps[:-1], (name, with_best_settings(last))]
    elif is_search(model) and hasattr(model, "best_estimator_"):
        return with_best_settings(model.best_estimator_)
    return model


def _fit(model: Any, X: Any, target: Target, y: Any, options: dict[str, Any]) -> None:
    last = model
    while isinstance(last, Pipeline):
        last = last.steps[-1][1]
    if not adapter_for(last).has_own_fit(last):
        *_, inner = layers(model)
        X = adapter_for(inner).covariates(inner, X)
        model.fit(X, _for_fitting(model, target, y), **options)
    elif last is model:
        adapter_for(model).fit(model, X, target, **options)
    else:
        name, last = model.steps[-1]
        own = {key: value for key, value in options.items() if key.startswith(f"{name}__")}
        if len(model.steps) > 1:
            head = model[:-1]
            X = head.fit_transform(X, y, **{k: v for k, v in options.items() if k not in own})
            model.steps[:-1] = head.steps
        _fit(last, X, target, y, {key.removeprefix(f"{name}__"): own[key] for key in own})


def _for_fitting(model: Any, target: Target, y: Any) -> Any:
    """Return the target in the form that the model's library wants, or else as it is."""
    for layer in layers(model):
        adapter = adapter_for(layer)
        if reason := adapter.why_own_fit(layer):
            raise TypeError(f"{type(model).__name__} cannot fit {type(layer).__name__}. {reason}")
        if (form := adapter.target(layer, target, y)) is not None:
            return form
        if (wrapper := listed_wrapper(layer)) and not wrapper.same_target:
            break
    for layer in layers(model, guess=True):
        if (adapter := adapter_for(layer)).decides_target(layer):
            return adapter.target(layer, target, y)
    return y
