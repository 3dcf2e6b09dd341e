"""Fitting with weights: in the library's own way, or else to repeated rows."""

from typing import Any

import numpy as np

from .._data.arrays import Floats, Ints
from .._data.messages import warn
from .._data.warning_classes import ModelWarning
from .adapters import adapter_for
from .inner_folds import splitters_of_parts
from .parts import candidates, weighted_models
from .wrappers import fit_route, is_search, takes_kernel

#: Whole-number weights are turned into repeated rows up to this many times the rows.
MOST_REPEATS = 100


def weight_option(model: Any) -> str | None:
    """Return the name under which fit takes the rows' weights, without routing, if it does."""
    return None if unweighted_part(model) else f"{fit_route(model)[0]}sample_weight"


def unweighted_part(model: Any) -> str | None:
    """Name the model, or a search's candidate for its place, if that takes no weights."""
    searches = filter(is_search, fit_route(model)[1])
    others = [candidate for search in searches for candidate in candidates(search)]
    fitted = (fit_route(part)[1][-1] for part in (model, *others))
    return next((type(m).__name__ for m in fitted if not adapter_for(m).takes_weights(m)), None)


def why_weights_fall_short(model: Any) -> str | None:
    """Say what the weights do not reach, in a model that takes them."""
    reasons = (adapter_for(part).why_weights_fall_short(part) for part in weighted_models(model))
    return next(filter(None, reasons), None)


def why_not_repeated(model: Any, weight: Floats) -> str | None:
    """Say why repeated rows cannot stand for these weights in this model, if they cannot."""
    if (rows := repeated_rows(weight)) is None:
        return f"these weights are not whole numbers with a mean of at most {MOST_REPEATS}"
    if takes_kernel(model):
        return "X is a precomputed kernel"
    if splitters := splitters_of_parts(model):
        return f"the folds of {splitters[0]} would part the copies of a row"
    copies = int(np.bincount(rows).max())
    reasons = (adapter_for(part).why_copies_harm(part, copies) for part in weighted_models(model))
    return next(filter(None, reasons), None)


def warn_of_unweighted_parts(model: Any, obstacle: str | None) -> None:
    """Warn of what the weights will not reach. `obstacle` is why rows are not repeated."""
    if obstacle and (reason := why_weights_fall_short(model)):
        warn(
            f"{reason} Rows cannot be repeated instead, since {obstacle}. Use small whole numbers "
            "as weights, or a model that follows any weights, such as RandomSurvivalForest or "
            "lifelines' CoxPHFitter.",
            ModelWarning,
        )
    for layer in fit_route(model)[1]:
        if is_search(layer) and fit_route(layer)[0]:
            warn(
                f"{type(layer).__name__} fits a pipeline with the weights, but scikit-learn then "
                "compares its settings without them. Put the search at the pipeline's end.",
                ModelWarning,
            )


def is_constant(weight: Floats) -> bool:
    """Tell whether all rows that count at all count alike, so that the weights say nothing more."""
    positive = weight[weight > 0]
    return bool(positive.max() - positive.min() <= 1e-12 * positive.max())


def repeated_rows(weight: Floats) -> Ints | None:
    """Express the weights as repeats, which every model can be fitted to."""
    if is_constant(weight):  # copies of every row would only weaken a penalty, and tie the times
        return np.flatnonzero(weight)
    for counts in (weight, weight / weight[weight > 0].min()):
        whole = np.rint(counts)
        if np.allclose(counts, whole, atol=0) and whole.sum() <= MOST_REPEATS * len(weight):
            return np.repeat(np.arange(len(weight)), whole.astype(np.intp))
    return None
