"""Fitting a copy of any model to our target, and what else a study asks about a model."""

import copy
from collections.abc import Iterable
from typing import Any

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from .._data.target import Target
from .adapter import CURVES
from .adapters import adapter_for
from .adapters.scikit_survival import plain_cox_settings as plain_cox_settings
from .description import describe as describe
from .description import libraries as libraries
from .inner_folds import keeping_together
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
) -> Any:
    """Return a fitted copy. `y` is the user's own form of `target`, for models we do not know.

    `groups` is what any splitter inside the model must keep together; `options` go to its fit.
    """
    if not is_refitted(model):
        return model
    model = copy_of(model)
    with keeping_together(model, groups, options or {}) as passed:
        _fit(model, X, target, y, passed)
    return model


def weight_option(model: Any) -> str | None:
    """Return the name under which fit takes the rows' weights, without routing, if it does."""
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        inner = weight_option(last)
        return inner and f"{name}__{inner}"
    return "sample_weight" if adapter_for(model).takes_weights(model) else None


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
