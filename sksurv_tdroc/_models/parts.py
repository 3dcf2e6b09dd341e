"""The models inside a model: those that it holds, and those that its searches may try."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sklearn.frozen import FrozenEstimator

from .adapters import adapter_for
from .classes import comes_from
from .wrappers import fit_route, is_search, layers, wrapped

# Of each setting in a search, so many values are enough to meet every loss or objective.
_MOST_VALUES = 8


def candidates(search: Any) -> list[Any]:
    """Return the models that a search may put in the place of its own."""
    values = (value for _, value in _searched(search))
    return [value for value in values if _is_predictor(value)]


def variants(search: Any) -> Iterator[Any]:
    """Yield the search's final model with each value of each searched setting, one at a time."""
    last = fit_route(search)[1][-1]
    if not hasattr(last, "set_params") or is_search(last) or isinstance(last, FrozenEstimator):
        return
    for path, value in _searched(search, _MOST_VALUES):
        # A setting of another step, or a bad value, is the search's own to report.
        with suppress(ValueError, TypeError):
            if _leads_to(search, path, last):
                yield adapter_for(last).copy(last).set_params(**{path.rpartition("__")[2]: value})


def weighted_models(model: Any) -> Iterator[Any]:
    """Yield every model that the weights given to this one's fit may reach."""
    if isinstance(model, FrozenEstimator):
        return
    yield model
    if is_calibrated(model) or is_by_landmark(model):
        return
    inner = wrapped(model) or list(layers(model, guess=True))[1:2]
    if is_search(model):
        inner = [*inner, *candidates(model), *variants(model)]
    for part in inner:
        yield from weighted_models(part)


def trained_parts(model: Any) -> Iterator[Any]:
    """Yield the model, and every estimator at any depth of its settings that its fit trains."""
    if isinstance(model, FrozenEstimator):
        return
    yield model
    # These pass groups on by themselves, and warn of what they cannot keep together.
    passes_groups_on = comes_from(
        model, "sksurv_tdroc", "CalibratedModel", "LandmarkModel", "StandIn"
    )
    if passes_groups_on or not hasattr(model, "get_params"):
        return
    inner = list(_estimators_in(list(adapter_for(model).settings(model).values())))
    if is_search(model):
        inner += [*_estimators_in([value for _, value in _searched(model)]), *variants(model)]
    for part in inner:
        yield from trained_parts(part)


def is_calibrated(model: Any) -> bool:
    """Tell a CalibratedModel, which itself hands weights and groups on to the model inside it."""
    return comes_from(model, "sksurv_tdroc", "CalibratedModel")


def is_by_landmark(model: Any) -> bool:
    """Tell a LandmarkModel, which fits the model inside it to rows of its own choosing."""
    return comes_from(model, "sksurv_tdroc", "LandmarkModel")


def _estimators_in(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple):
        for member in value:
            yield from _estimators_in(member)
    elif hasattr(value, "fit") and hasattr(value, "get_params") and not isinstance(value, type):
        yield value


def _searched(search: Any, most: int | None = None) -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each setting that is tried; of a distribution, one draw."""
    grid = vars(search).get("param_grid") or vars(search).get("param_distributions") or {}
    for part in grid if isinstance(grid, list) else [grid]:
        for path, values in part.items():
            if hasattr(values, "__len__"):
                yield from ((path, value) for value in list(values)[:most])
            elif comes_from(values, "scipy") and hasattr(values, "rvs"):
                yield path, values.rvs(random_state=0)


def _leads_to(search: Any, path: str, model: Any) -> bool:
    """Tell whether a searched name, such as ``step__loss``, is a setting of this model."""
    (tuned,), owner = wrapped(search), path.rpartition("__")[0]
    return (tuned.get_params().get(owner) if owner else tuned) is model


def _is_predictor(value: Any) -> bool:
    return hasattr(value, "predict") and not hasattr(value, "transform")
