"""Fitting with weights: in the library's own way, or else to repeated rows."""

from typing import Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.messages import warn
from .._data.warning_classes import ModelWarning
from .adapters import adapter_for
from .wrappers import fit_route, is_search

#: Whole-number weights are turned into repeated rows up to this many times the rows.
MOST_REPEATS = 100


def weight_option(model: Any) -> str | None:
    """Return the name under which fit takes the rows' weights, without routing, if it does."""
    return None if unweighted_part(model) else f"{fit_route(model)[0]}sample_weight"


def unweighted_part(model: Any) -> str | None:
    """Name the model, or a search's candidate for its place, if that takes no weights."""
    fitted = (fit_route(part)[1][-1] for part in (model, *_candidates(fit_route(model)[1])))
    return next((type(m).__name__ for m in fitted if not adapter_for(m).takes_weights(m)), None)


def why_weights_fall_short(model: Any) -> str | None:
    """Say what the weights do not reach, in a model that takes them."""
    last = fit_route(model)[1][-1]
    return adapter_for(last).why_weights_fall_short(last)


def warn_of_unweighted_parts(model: Any) -> None:
    if reason := why_weights_fall_short(model):
        warn(f"{reason} Use whole-number weights, for which rows are repeated.", ModelWarning)
    for layer in fit_route(model)[1]:
        if is_search(layer) and fit_route(layer)[0]:
            warn(
                f"{type(layer).__name__} fits a pipeline with the weights, but scikit-learn then "
                "compares its settings without them. Put the search at the pipeline's end.",
                ModelWarning,
            )


def repeated_rows(weight: Floats) -> Ints | None:
    """Express the weights as repeats, which every model can be fitted to."""
    for counts in (weight, weight / weight[weight > 0].min()):
        whole = np.rint(counts)
        if np.allclose(counts, whole, atol=0) and whole.sum() <= MOST_REPEATS * len(weight):
            return np.repeat(np.arange(len(weight)), whole.astype(np.intp))
    return None


def _candidates(route: list[Any]) -> list[Any]:
    """Return the models that a search may put in the place of its own."""
    grids = [
        vars(layer).get("param_grid") or vars(layer).get("param_distributions") or {}
        for layer in filter(is_search, route)
    ]
    parts = [part for grid in grids for part in (grid if isinstance(grid, list) else [grid])]
    values = [
        v for part in parts for vs in part.values() if isinstance(vs, list | tuple) for v in vs
    ]
    return [v for v in values if hasattr(v, "predict") and not hasattr(v, "transform")]
