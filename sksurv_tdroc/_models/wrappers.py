"""Looking through pipelines, searches and other wrappers at the model inside."""

from collections.abc import Iterator
from numbers import Real
from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

# Where wrappers keep their model; the fitted one comes before the template.
_INNER = (
    "best_estimator_",
    "final_estimator_",
    "regressor_",
    "estimator_",
    "estimator",
    "regressor",
)
_MEMBERS = ("fitted_models_", "estimators_", "base_estimators")


def layers(estimator: Any) -> Iterator[Any]:
    """Yield the estimator, what it wraps, and so on inwards."""
    while estimator is not None:
        yield estimator
        if isinstance(estimator, Pipeline):
            estimator = estimator.steps[-1][1]
        else:
            own = getattr(estimator, "__dict__", {})
            inner = (own[name] for name in _INNER if hasattr(own.get(name), "fit"))
            estimator = next(inner, None)


def declared(estimator: Any, attribute: str) -> Any:
    """Return an attribute from the outermost layer that has it, or None."""
    values = (getattr(layer, attribute, None) for layer in layers(estimator))
    return next((value for value in values if value is not None), None)


def own_cause(estimator: Any) -> int | None:
    """Return the cause that a model's `predict` is about, if it says."""
    cause = declared(estimator, "cause")
    return int(float(cause)) if isinstance(cause, Real) else None


def is_search(estimator: Any) -> bool:
    return hasattr(estimator, "refit") and hasattr(estimator, "cv")


def has_objective(estimator: Any, objective: str) -> bool:
    found = declared(estimator, "objective")
    return isinstance(found, str) and found == objective


def predicts_risk(estimator: Any) -> bool:
    """Tell whether a fitted model's `predict` rises with risk, rather than with survival time."""
    for layer in layers(estimator):
        # scikit-survival has no public name for this, and wrappers do not pass it on.
        if (says := getattr(layer, "_predict_risk_score", None)) is not None:
            return bool(says)
        if members := _averaged_members(layer):
            directions = {predicts_risk(member) for member in members}
            if len(directions) > 1:
                raise ValueError(
                    f"{type(layer).__name__} averages models that predict risk with models that "
                    "predict time. Say which way its output runs with higher_is_risk=."
                )
            return directions.pop()
    return not has_objective(estimator, "survival:aft")


def _averaged_members(layer: Any) -> list[Any]:
    """Return the fitted members of an ensemble that averages them without learning a direction."""
    own = getattr(layer, "__dict__", {})
    combiner = own.get("meta_estimator", own.get("final_estimator_"))
    if combiner is not None and not type(combiner).__name__.startswith("Mean"):
        return []
    members = next((own[name] for name in _MEMBERS if name in own), ())
    return [member for member in members if hasattr(member, "predict")]


def offers(estimator: Any, method: str) -> bool:
    """Tell whether calling this method can work; hasattr alone is too hopeful."""
    return _route(estimator, method) is not None and why_no_curves(estimator, method) is None


def why_no_curves(estimator: Any, method: str) -> str | None:
    """Name the setting, if any, that makes a scikit-survival model's curves fail."""
    if method in ("predict_survival_function", "predict_cumulative_hazard_function"):
        if declared(estimator, "fit_baseline_model") is False:
            return "fit_baseline_model=True"
        if declared(estimator, "low_memory") is True:
            return "low_memory=False"
        if declared(estimator, "loss") in ("squared", "ipcwls"):
            return "loss='coxph'"
    return None


def _route(estimator: Any, method: str) -> list[Any] | None:
    """Return the layers from the estimator down to the one to call the method on."""
    route = []
    for layer in layers(estimator):
        route.append(layer)
        if not (isinstance(layer, Pipeline | FrozenEstimator) or is_search(layer)):
            break
    if hasattr(route[-1], method):
        return route
    return [estimator] if hasattr(estimator, method) else None


def reach(estimator: Any, method: str, X: Any) -> tuple[Any, Any]:
    """Return the model that has the method, and X as that model sees it."""
    *wrappers, model = _route(estimator, method) or [estimator]
    for wrapper in wrappers:
        if isinstance(wrapper, Pipeline):
            for _, step in wrapper.steps[:-1]:
                if hasattr(step, "transform"):  # not "passthrough", None or a resampler
                    X = step.transform(X)
    return model, X
