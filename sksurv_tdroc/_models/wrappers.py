"""The wrappers that we look through, because we know what they do to a model's output."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from .classes import comes_from, overrides


class Wrapper(NamedTuple):
    package: str
    classes: tuple[str, ...]
    #: Where it keeps the models whose output it passes on or averages; fitted ones come first.
    attributes: tuple[str, ...]
    #: Whether they are fitted to the wrapper's own y.
    same_target: bool = True
    #: Whether they are fitted to all the wrapper's rows, in their order.
    same_rows: bool = False
    #: Whether they get the options of the wrapper's fit, under the same names.
    same_options: bool = False
    #: Whether its output is that of its one model, on X or on the columns that it selects.
    same_output: bool = False


_ONE = ("estimator_", "estimator")
_SEVERAL = ("estimators_", "estimators", "estimator")
_SCORE_OVERRIDES = (
    "as_concordance_index_ipcw_scorer",
    "as_cumulative_dynamic_auc_scorer",
    "as_integrated_brier_score_scorer",
)
#: Besides these, pipelines and searches.
WRAPPERS = [
    Wrapper("sklearn", ("FrozenEstimator",), ("estimator",), same_target=False, same_output=True),
    Wrapper("sklearn", ("RFECV",), _ONE, same_output=True),
    Wrapper("sklearn", ("RFE",), _ONE, same_rows=True, same_options=True, same_output=True),
    Wrapper("sklearn", ("RANSACRegressor",), _ONE),
    Wrapper("sklearn", ("TransformedTargetRegressor",), ("regressor_", "regressor"), False),
    Wrapper("sklearn", ("AdaBoostRegressor", "BaggingRegressor", "VotingRegressor"), _SEVERAL),
    Wrapper("sklearn", ("StackingRegressor",), ("final_estimator_", "final_estimator")),
    Wrapper("sksurv", _SCORE_OVERRIDES, _ONE, same_rows=True, same_options=True, same_output=True),
    Wrapper("sksurv", ("EnsembleAverage",), ("base_estimators",)),
    Wrapper("sksurv", ("Stacking",), ("final_estimator_", "meta_estimator")),
    Wrapper("sksurv_tdroc", ("CauseSpecificModel",), _SEVERAL, same_rows=True, same_options=True),
    Wrapper("sksurv_tdroc", ("StandIn",), _ONE, same_options=True, same_output=True),
]
# Where a wrapper that we do not know is likely to keep its model.
_USUAL = ("best_estimator_", "final_estimator_", "regressor_", *_ONE, "regressor")


def is_search(model: Any) -> bool:
    """Tell a search, from any library, by its own settings: wrappers pass on their model's."""
    return {"refit", "cv"} <= getattr(model, "__dict__", {}).keys()


def takes_kernel(model: Any) -> bool:
    """Tell whether the columns of X stand for the training rows."""
    return bool(getattr(input_tags(model), "pairwise", False))


def input_tags(model: Any) -> Any:
    """Return scikit-learn's tags for the model's input, or None if it has none."""
    try:
        return get_tags(model).input_tags if hasattr(model, "__sklearn_tags__") else None
    except AttributeError:  # a wrapper around a model from outside scikit-learn
        return None


def listed_wrapper(model: Any) -> Wrapper | None:
    return next((w for w in WRAPPERS if comes_from(model, w.package, *w.classes)), None)


def held(model: Any, attributes: tuple[str, ...]) -> list[Any]:
    """Return the models in the first of these attributes that holds any."""
    own = getattr(model, "__dict__", {})
    for value in map(own.get, attributes):
        members = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
        members = [m[-1] if isinstance(m, tuple) else m for m in members]
        if members := [m for m in members if hasattr(m, "fit") or hasattr(m, "predict")]:
            return members
    return []


def wrapped(model: Any) -> list[Any]:
    """Return the models whose output a known wrapper passes on or averages."""
    if isinstance(model, Pipeline):
        return [model.steps[-1][1]]
    if is_search(model):
        return held(model, ("best_estimator_", *_ONE))
    wrapper = listed_wrapper(model)
    return [] if wrapper is None else held(model, wrapper.attributes)


def layers(model: Any, *, guess: bool = False) -> Iterator[Any]:
    """Yield the model, what it wraps, and so on inwards.

    With `guess`, go on into unknown wrappers. That may choose the form of a target, where a
    mistake is an error, but never the direction of a score.
    """
    while model is not None:
        yield model
        model = next(iter(wrapped(model) or held(model, _USUAL if guess else ())), None)


def fit_route(model: Any) -> tuple[str, list[Any]]:
    """Return the prefix that takes an option of fit inwards, and the layers that it reaches."""
    prefix, route = "", []
    for layer in layers(model):
        route.append(layer)
        if isinstance(layer, Pipeline):
            prefix += f"{layer.steps[-1][0]}__"
        elif not (
            is_search(layer) or ((wrapper := listed_wrapper(layer)) and wrapper.same_options)
        ):
            break
    return prefix, route


def _route(model: Any, method: str) -> list[Any]:
    """Return the layers down to the one that does the work of this method."""
    route = []
    for layer in layers(model):
        route.append(layer)
        package = "sklearn"
        if not (isinstance(layer, Pipeline) or is_search(layer)):
            if not ((wrapper := listed_wrapper(layer)) and wrapper.same_output):
                break
            package = wrapper.package
        if overrides(layer, method, package) and hasattr(layer, method):
            break
    return route


def core(model: Any, method: str = "") -> Any:
    """Return the model inside any pipelines, searches and wrappers that pass on its output."""
    return _route(model, method)[-1]


def reach(model: Any, method: str, X: Any) -> tuple[Any, Any]:
    """Return the model to call the method on, and X as that model sees it."""
    *wrappers, model = _route(model, method)
    for wrapper in wrappers:
        if isinstance(wrapper, Pipeline):
            for _, step in wrapper.steps[:-1]:
                if hasattr(step, "transform"):  # not "passthrough", None or a resampler
                    X = step.transform(X)
        elif comes_from(wrapper, "sklearn", "RFE"):
            with config_context(transform_output="default"):  # its model was fitted to an array
                X = wrapper.transform(X)
        elif is_search(wrapper) and not held(wrapper, ("best_estimator_", "estimator_")):
            raise NotFittedError(
                f"This {type(wrapper).__name__} has no best_estimator_. Fit it, with refit=True."
            )
    return model, X
