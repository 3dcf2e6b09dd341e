"""Calling a model's fit in the way that its library needs, also at the end of a pipeline."""

from typing import Any

from sklearn import get_config
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from .._data.target import Target
from .adapter import HeldOut
from .adapters import adapter_for
from .wrappers import layers, listed_wrapper


def end_of_pipelines(model: Any) -> tuple[str, Any]:
    """Return the prefix that takes an option of fit to the last step, and that step."""
    prefix = ""
    while isinstance(model, Pipeline):
        name, model = model.steps[-1]
        prefix += f"{name}__"
    return prefix, model


def call_fit(
    model: Any, X: Any, target: Target, y: Any, options: dict[str, Any], held_out: HeldOut | None
) -> Any:
    """Fit the model, and return it. A booster that stops on `held_out` rows may be a new object."""
    last = end_of_pipelines(model)[1]
    adapter = adapter_for(last)
    if held_out is None and not adapter.has_own_fit(last):
        *_, inner = layers(model)
        X = adapter_for(inner).covariates(inner, X)
        model.fit(X, _for_fitting(model, target, y), **options)
    elif last is not model:
        if not adapter.has_own_fit(last):  # the earlier steps get the y that the last one takes
            y = _for_fitting(model, target, y)
        _fit_step_by_step(model, X, target, y, options, held_out)
    elif held_out is None:
        adapter.fit(model, X, target, **options)
    else:
        return adapter.fit_until_stopped(model, X, target, held_out, **options)
    return model


def _fit_step_by_step(
    pipeline: Any, X: Any, target: Target, y: Any, options: dict[str, Any], held_out: HeldOut | None
) -> None:
    """Fit a pipeline whose last step needs more than ``fit(X, y)``."""
    head_options, last_options = _options_by_step(pipeline, options)
    if held_out is not None:
        held_out = held_out._replace(options=_options_by_step(pipeline, held_out.options)[1])
    if len(pipeline.steps) > 1:
        head = pipeline[:-1]
        X = head.fit_transform(X, y, **head_options)
        pipeline.steps[:-1] = head.steps
        if held_out is not None:
            held_out = held_out._replace(X=head.transform(held_out.X))
    name, last = pipeline.steps[-1]
    pipeline.steps[-1] = name, call_fit(last, X, target, y, last_options, held_out)


def _options_by_step(
    pipeline: Any, options: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options of fit for the pipeline's earlier steps, and those for its last."""
    name, last = pipeline.steps[-1]
    prefix = f"{name}__"
    for_head = {key: value for key, value in options.items() if not key.startswith(prefix)}
    for_last = {key.removeprefix(prefix): options[key] for key in options.keys() - for_head}
    if for_head and get_config()["enable_metadata_routing"]:
        for key in get_routing_for_object(last).consumes("fit", list(for_head)):
            for_last[key] = for_head[key]
            if not get_routing_for_object(pipeline[:-1]).consumes("fit_transform", [key]):
                del for_head[key]
    return for_head, for_last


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
