"""Fitting a copy of any model to our target."""

from typing import Any

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from .._data.target import Target
from .description import describe as describe
from .description import libraries as libraries
from .targets import for_fitting
from .targets import for_scoring as for_scoring
from .wrappers import is_search
from .wrappers import own_cause as own_cause


def is_model(value: Any) -> bool:
    """Tell a model from ready scores, or from a target."""
    return hasattr(value, "fit") or hasattr(value, "predict")


def is_refitted(model: Any) -> bool:
    """Tell whether cross-validation trains anything in this model."""
    if isinstance(model, Pipeline):
        return any(is_refitted(step) for _, step in model.steps)
    return hasattr(model, "fit") and not isinstance(model, FrozenEstimator)


def takes_kernel(model: Any) -> bool:
    """Tell whether the columns of X stand for the training rows."""
    return hasattr(model, "__sklearn_tags__") and bool(get_tags(model).input_tags.pairwise)


def plain_cox_settings(model: Any) -> tuple[Any, str] | None:
    """Return `alpha` and `ties` of a CoxPHSurvivalAnalysis; None for a subclass or all else."""
    kind = type(model)
    if kind.__module__.startswith("sksurv.") and kind.__name__ == "CoxPHSurvivalAnalysis":
        return model.alpha, model.ties
    return None


def fit_copy(model: Any, X: Any, target: Target, y: Any, groups: Any = None) -> Any:
    """Return a fitted copy. `y` is the user's own form of `target`, for models we do not know.

    `groups` is what any search inside the model must keep together.
    """
    model = clone(model)
    options = {} if groups is None else _inner_groups(model, groups)
    model.fit(X, for_fitting(model, target, y), **options)
    return model


def _inner_groups(model: Any, groups: Any) -> dict[str, Any]:
    if isinstance(model, Pipeline):
        step, last = model.steps[-1]
        return {f"{step}__{name}": value for name, value in _inner_groups(last, groups).items()}
    return {"groups": groups} if is_search(model) else {}
